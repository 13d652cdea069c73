from dataclasses import replace

import numpy as np
import pytest

from fastrap._search.evolution import Evolution
from fastrap._search.presets import DEFAULT, PUBLISHED
from fastrap._tables.watch import Watch
from fastrap_kernels.search.pool import PENALTY


@pytest.mark.parametrize("preset", [DEFAULT, PUBLISHED], ids=["default", "published"])
@pytest.mark.parametrize("size", [2, 7, 300])
def test_survivors_are_those_that_a_sort_would_keep(aghaei, preset, size):
    preset = replace(preset, pop_size=size, restart_after=10**6)
    run = Evolution(aghaei._model, preset, 1, 1, Watch())
    run.advance(1)
    pool = run.pool
    for generation in range(1, 60):
        run.breed()
        penalty = run.plan.penalty_step * generation if preset.published else pool.levels[PENALTY]
        fitness = pool.cost + penalty * pool.violation
        if not preset.published:
            totals = run.space.values[pool.designs[pool.members, :14]].sum(axis=1)
            fitness = fitness[np.unique(totals, axis=0, return_index=True)[1]]
        run.end_generation()
        survivors = pool.cost[:size] + penalty * pool.violation[:size]
        if len(fitness) >= size:
            assert np.array_equal(np.sort(survivors), np.sort(fitness)[:size])
        assert sorted(pool.members) == list(range(2 * size))
        costs = run.space.values[run.parents()[:, :14], 0].sum(axis=1)
        assert np.allclose(costs, pool.cost[:size], rtol=1e-14)
