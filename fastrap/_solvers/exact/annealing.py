"""Finds good designs of a network by simulated annealing, so that the exact search prunes more."""

import math

import numpy as np

from fastrap_kernels._types import Ints
from fastrap_kernels.solvers.network import anneal

from ..._systems.terms import TermKnapsack
from ..._tables.outcome import Outcome
from ..monitor import SolverMonitor
from .network_search import Layout, goal_of
from .race import Prover
from .reductions import diagram_of

# As shares of the typical effect of one subsystem. These were tuned on grids of 30 and 40 nodes.
_HOTTEST, _COLDEST, _STIFFNESS = 0.25, 0.03, 0.3
_FIRST_SWEEPS, _SWEEPS_PER_SUBSYSTEM = 250, 50
_NODE_WORK, _ROW_WORK = 4, 30  # in each sweep
_PATIENCE = 8  # Its share of the work is halved after this many coolings with no better design.


class Annealing(Prover):
    """Heats and cools one walk in each step. It gives no bound."""

    name = "annealing"
    joins_after = 6e6
    knapsack: TermKnapsack

    def __init__(self, knapsack: TermKnapsack, monitor: SolverMonitor, layout: Layout):
        super().__init__(knapsack, monitor)
        self._layout, self._sweeps, self._steps, self._failures = layout, _FIRST_SWEEPS, 0, 0
        self._state: tuple[anneal.Levels, anneal.Walk] | None = None

    @property
    def work_after_step(self) -> float:
        return self.work * (1 + 1 / (self._steps + 1))

    def step(self, best: Outcome) -> Ints | None:
        knapsack, self._state = self.knapsack, self._state or self._start()
        if self._state is None:
            self.is_spent = True
            return None
        (levels, walk), temperatures = self._state, np.geomspace(_HOTTEST, _COLDEST, self._sweeps)
        heats = np.column_stack([temperatures, _STIFFNESS * temperatures])
        walk.scalars[anneal.BEST_COST], goal = math.inf, goal_of(knapsack, math.inf)
        network = self._layout.network
        anneal.anneal(network, levels, goal, walk, heats, self._steps, self.monitor.stop)
        s, design = walk.rows.size, self._layout.design(walk.best)
        self.work += self._sweeps * (_NODE_WORK * walk.fails.size + _ROW_WORK * len(network.table))
        fits = knapsack.admits(design)
        is_better = fits and knapsack.cost_of(design) < knapsack.cutoff(best.options)
        self._steps, self._failures = self._steps + 1, 0 if is_better else self._failures + 1
        most_sweeps = _SWEEPS_PER_SUBSYSTEM * s * (1 + self._steps / (4 * _PATIENCE))
        self._sweeps = int(min(2 * self._sweeps, most_sweeps))
        self.trailing_share = 1 / (1 + self._failures / _PATIENCE)
        return design if is_better else None

    def _start(self) -> tuple[anneal.Levels, anneal.Walk] | None:
        network, groups = self._layout
        if (diagram := diagram_of(network.gates, len(groups))) is None:
            return None
        first, table, s = network.first, network.table, len(diagram.order)
        nodes = np.array([(-1, 0, 0), (-1, 0, 0), *diagram.nodes.values()])
        firsts = np.searchsorted(nodes[:, 0], np.arange(s + 1))
        levels = anneal.Levels(np.array(diagram.order), firsts, nodes[:, 1:].astype(np.uint32))
        means = np.add.reduceat(table, first[:-1]) / np.diff(first)[:, np.newaxis]
        spreads = np.sqrt(((table - np.repeat(means, np.diff(first), axis=0)) ** 2).mean(axis=0))
        multipliers, totals = np.zeros((2, table.shape[1]))
        rows, scalars = (first[1:] - 1, first[1:] - 1), np.array([min(2 / s, 1), 0.0, math.inf])
        units, scratch = np.maximum(spreads, 1e-12), np.zeros((2, len(nodes)))
        return levels, anneal.Walk(*rows, scalars, multipliers, units, totals, *scratch)
