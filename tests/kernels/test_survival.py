import numpy as np
import pytest

from fastrap._solvers.evolutionary.ga import GA
from fastrap_kernels.solvers.genetic.population import PENALTY
from tests.cases import started


@pytest.mark.parametrize("preset", ["default", "published"])
@pytest.mark.parametrize("size", [2, 7, 300])
def test_survivors_are_those_that_a_sort_would_keep(aghaei, preset, size):
    solver = GA.configured(preset, pop_size=size, restart_after=10**6)
    run = started(aghaei, solver)
    run.advance(1)
    population = run.population
    for generation in range(1, 60):
        run.breed()
        penalty = (
            run.parameters.penalty_step * generation
            if solver.published
            else population.scalars[PENALTY]
        )
        fitness = population.cost + penalty * population.violation
        if not solver.published:
            totals = run.space.values[population.designs[population.members, :14]].sum(axis=1)
            fitness = fitness[np.unique(totals, axis=0, return_index=True)[1]]
        run.end_generation()
        survivors = population.cost[:size] + penalty * population.violation[:size]
        if len(fitness) >= size:
            assert np.array_equal(np.sort(survivors), np.sort(fitness)[:size])
        assert sorted(population.members) == list(range(2 * size))
        costs = run.space.values[run.parents()[:, :14], 0].sum(axis=1)
        assert np.allclose(costs, population.cost[:size], rtol=1e-14)
