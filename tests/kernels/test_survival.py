import numpy as np
import pytest

from fastrap._solvers.evolutionary.ga import GA
from fastrap_kernels.solvers.genetic.population import PENALTY
from tests.cases import divide_into, started


@pytest.mark.parametrize("preset", ["default", "published"])
@pytest.mark.parametrize(("size", "parts"), [(2, 1), (7, 1), (7, 9), (300, 1), (300, 17)])
def test_survivors_are_those_that_a_sort_would_keep(aghaei, monkeypatch, preset, size, parts):
    divide_into(monkeypatch, 1, 1, parts)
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
            totals = run.space.values[population.designs[:, :14]].sum(axis=1)
            fitness = fitness[np.unique(totals, axis=0, return_index=True)[1]]
        run.end_generation()
        survivors = population.cost[:size] + penalty * population.violation[:size]
        if len(fitness) >= size:
            assert np.array_equal(np.sort(survivors), np.sort(fitness)[:size])
        costs = run.space.values[run.parents()[:, :14], 0].sum(axis=1)
        assert np.allclose(costs, population.cost[:size], rtol=1e-14)
