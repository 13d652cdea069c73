"""pygmo and pymoors, both compiled, with fastrap's population kernel as their objective."""

from functools import partial
from importlib.util import find_spec

import numpy as np

from .peers import LookUp


class Objective:
    """A function from rows of free genes, each from 0 to its span, to a column per objective."""

    def __init__(self, problem):
        look_up = LookUp(problem)
        self.problem, self.low = problem, look_up.low.astype(np.int8)
        self.free = np.flatnonzero(look_up.high > look_up.low)
        self.span = (look_up.high - look_up.low).ravel()[self.free]
        self.calls = 0

    def __call__(self, genes):
        X = np.tile(self.low.ravel(), (len(genes), 1))
        X[:, self.free] += genes.astype(np.int8)
        scores = self.problem.evaluate_population(X.reshape(len(X), 3, -1), threads=1)
        self.calls += len(X)
        if len(self.problem.objectives) == 1:
            return (10 * scores.violation - scores.log_reliability)[:, np.newaxis]
        resources = [scores.resources[name] for name in self.problem.objectives[1:]]
        return np.column_stack([-scores.reliability, *resources])

    def of_fractions(self, fractions):
        """Evaluate genes given as fractions of their ranges. pymoors has one range for all."""
        return self(np.minimum(np.clip(fractions, 0, 1) * (self.span + 1), self.span))


class _PygmoProblem:
    def __init__(self, objective):
        self.objective = objective

    def __deepcopy__(self, memo):
        return self

    def get_bounds(self):
        return 0 * self.objective.span, self.objective.span

    def get_nix(self):
        return self.objective.span.size

    def get_nobj(self):
        return len(self.objective.problem.objectives)

    def fitness(self, x):
        return self.objective(x[np.newaxis])[0]

    def batch_fitness(self, flat):
        return self.objective(flat.reshape(-1, self.get_nix())).ravel()


def with_pygmo(objective, pop_size, generations, seed):
    """Run pygmo's NSGA-II or GA, and return the points. Only NSGA-II takes a batch objective."""
    import pygmo

    batches = pygmo.bfe(pygmo.member_bfe())
    if len(objective.problem.objectives) == 1:
        algorithm = pygmo.sga(generations, crossover="single", mutation="uniform", seed=seed)
    else:
        algorithm = pygmo.nsga2(generations, m=0.05, seed=seed)
        algorithm.set_bfe(batches)
    population = pygmo.population(_PygmoProblem(objective), pop_size, b=batches, seed=seed)
    return pygmo.algorithm(algorithm).evolve(population).get_f()


def with_pymoors(objective, pop_size, generations, seed):
    """Run pymoors's NSGA-II or GA, with duplicates allowed, and return the points."""
    import pymoors

    single = len(objective.problem.objectives) == 1
    algorithm = (pymoors.GeneticAlgorithmSOO if single else pymoors.Nsga2)(
        sampler=pymoors.RandomSamplingFloat(0, 1),
        crossover=pymoors.UniformBinaryCrossover(),
        mutation=pymoors.GaussianMutation(0.1, 0.25),
        fitness_fn=(lambda X: objective.of_fractions(X)[:, 0])
        if single
        else objective.of_fractions,
        num_vars=objective.span.size,
        population_size=pop_size,
        num_offsprings=pop_size,
        num_iterations=generations,
        mutation_rate=0.3,
        verbose=False,
        seed=seed,
    )
    algorithm.run()
    return np.reshape(algorithm.population.fitness, (pop_size, -1))


def installed_rivals(problem, pop_size, generations):
    """Map each installed library's name to a function that runs it and returns its points."""
    objective = Objective(problem)

    def run(search):
        objective.calls = 0
        points = search(objective, pop_size, generations, 1)
        assert objective.calls >= pop_size * (generations + 1)
        return points

    searches = {"pygmo": with_pygmo, "pymoors": with_pymoors}
    return {name: partial(run, search) for name, search in searches.items() if find_spec(name)}
