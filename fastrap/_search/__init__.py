"""The metaheuristics, on arrays."""
