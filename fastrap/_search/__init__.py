"""The genetic algorithm, on arrays."""
