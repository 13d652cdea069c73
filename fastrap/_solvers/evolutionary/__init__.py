"""The metaheuristics: the genetic algorithm (GA), BBO and NSGA-II."""
