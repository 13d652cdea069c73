"""Finds the optimum of a tree by merging partial designs upward, gate by gate.

A state is a partial design: a row of its -log R, cost and uses. It is discarded when another is no
worse in every column, or when its bound reaches the cutoff. As in `dynamic`, a beam search keeps a
limited number of states at each gate, and widens until it drops none that could be better.
"""

import math

import numpy as np

from fastrap_kernels._types import Floats, Indices, Ints
from fastrap_kernels.solvers.tree import pairs
from fastrap_kernels.systems.diagram import FIRST_SUBSYSTEM, WORKS

from ..._systems.terms import TermKnapsack
from ..._tables.dominance import nondominated
from ..._tables.outcome import Outcome
from ..monitor import SolverMonitor
from .race import Prover, race
from .tree_bounds import Relaxation, as_points
from .tree_shape import trace_back

_MEMORY_BYTES = 2**30
_FIRST_WIDTH, _GROWTH = 32, 4
_PAIRS_PER_STATE = 8
_DESIGNS_TRIED = 8
_GATE_WORK, _STATE_WORK = 150_000, 1_500


def solve_tree(
    knapsack: TermKnapsack,
    monitor: SolverMonitor,
    known: Ints | None = None,
    most_work: float = math.inf,
    memory: int = _MEMORY_BYTES,
) -> Outcome:
    """Return the optimum of a tree, or else the best design found and a lower bound.

    ``known`` is a feasible design to beat. It ends early at a stop, at ``most_work``, or when a
    beam search would need over ``memory`` bytes.
    """
    relaxation = Relaxation(knapsack, monitor)
    outcome = monitor.share(knapsack.improved(relaxation.solve(), known, None))
    if knapsack.is_decided(outcome) or monitor.stopped:
        return outcome
    return race(knapsack, [_BeamSearch(relaxation, memory)], outcome, monitor, most_work)


class _BeamSearch(Prover):
    name = "dynamic programming"

    def __init__(self, relaxation: Relaxation, memory: int) -> None:
        super().__init__(relaxation.knapsack, relaxation.monitor)
        self.relaxation, self.shape, self._width = relaxation, relaxation.shape, _FIRST_WIDTH
        self.cuts, self.memory = relaxation.cuts(), memory
        self.knots, self.completions = relaxation.completions(self.cuts)

    def step(self, best: Outcome) -> Ints | None:
        found, dropped = self.run(self._width, self.knapsack.cutoff(best.options))
        self.bound, self.is_spent = max(self.bound, dropped), dropped == -math.inf
        self._width *= _GROWTH
        return found

    def run(self, width: int, cutoff: float) -> tuple[Ints | None, float]:
        """Return a design under the cutoff if one is found, and a lower bound on those dropped.

        The bound is -inf if the search could not finish.
        """
        tree, table = self.shape.tree, self.relaxation.table
        capacity, s = _PAIRS_PER_STATE * width, tree.first.size - 1
        used = capacity * (64 + 24 * table.shape[1]) + width * 32 * len(self.cuts)
        if used > self.memory:
            return None, -math.inf
        buffer = pairs.Pairs(np.empty((capacity, 2), np.uint32), *np.empty((3, capacity)))
        states, trail, dropped = {WORKS: np.zeros((1, table.shape[1]))}, {}, math.inf
        for column in range(s):
            rows = np.arange(tree.first[column], tree.first[column + 1], dtype=np.uint32)
            states[FIRST_SUBSYSTEM + column], trail[FIRST_SUBSYSTEM + column] = table[rows], rows
        for gate in range(tree.left.size):
            register = FIRST_SUBSYSTEM + s + gate
            left, right = states.pop(tree.left[gate]), states.pop(tree.right[gate])
            limit = min(cutoff, dropped)
            merged, origins, bounds, overflow = self._merge(gate, left, right, limit, buffer)
            dropped = min(dropped, overflow)
            self.work += _GATE_WORK + _STATE_WORK * len(merged)
            if len(merged) > width and gate + 1 < tree.left.size:
                order = bounds.argpartition(width)
                dropped = min(dropped, bounds[order[width]])
                merged, origins = merged[order[:width]], origins[order[:width]]
            states[register], trail[register] = merged, origins
            used += origins.nbytes
            if used + sum(held.nbytes for held in (merged, left, right)) * 4 > self.memory:
                return None, -math.inf
            if not len(merged):
                return None, dropped
        return self._best(merged, trail, cutoff, dropped)

    def _merge(
        self, gate: int, left: Floats, right: Floats, cutoff: float, buffer: pairs.Pairs
    ) -> tuple[Floats, Indices, Floats, float]:
        """Join the states of a gate's two inputs, and keep the undominated pairs under the cutoff.

        Returns:
            The new states, their rows of ``left`` and ``right`` as (states, 2), their lower bounds,
                and a lower bound on the pairs that did not fit in the buffer.
        """
        swapped = len(left) > len(right)
        left, right = (right, left) if swapped else (left, right)
        penalised = self.relaxation.penalised(right[:, 1:], self.cuts)
        by_neg_log, size = right[:, 0].argsort(), max(math.isqrt(4 * len(right)), 16)
        order = by_neg_log[np.lexsort((penalised[by_neg_log, 0], np.arange(len(right)) // size))]
        places, begins = np.empty_like(order), np.arange(0, len(right), size)
        places[order] = np.arange(len(right))
        ends = np.minimum(begins + size, len(right))
        groups = np.column_stack([begins, ends, places[by_neg_log[begins]]])
        made, overflow = pairs.join(
            self.shape.tree.parallel[gate],
            gate,
            _side(left, self.relaxation.penalised(left[:, 1:], self.cuts)),
            _side(right[order], penalised[order]),
            groups,
            self.shape.caps[gate - self.shape.tree.left.size],
            self.knots,
            self.completions,
            cutoff,
            buffer,
            self.monitor.stop,
        )
        one, other = buffer.origins[:made, 0], order[buffer.origins[:made, 1]].astype(np.uint32)
        merged = left[one] + right[other]
        merged[:, 0] = buffer.neg_log_r[:made]
        # The last gate needs no test of dominance, and a cost of all zeros is left out of the test.
        is_last = gate + 1 == self.shape.tree.left.size
        compared = merged if self.relaxation.knapsack.cost.any() else np.delete(merged, 1, axis=1)
        kept = slice(None) if is_last else nondominated(compared)
        origins = np.column_stack([other, one] if swapped else [one, other])
        return merged[kept], origins[kept], buffer.bound[:made][kept], overflow

    def _best(
        self, states: Floats, trail: dict[int, Indices], cutoff: float, dropped: float
    ) -> tuple[Ints | None, float]:
        """Return the root's best feasible design under the cutoff, if any, and ``dropped``."""
        knapsack, neg_logs = self.relaxation.knapsack, states[:, 0]
        costs = states[:, 1] + knapsack.term.per_neg_log * neg_logs
        costs -= knapsack.term.per_failure * np.expm1(-neg_logs)
        order = np.lexsort((neg_logs, costs))
        order = order[costs[order] < cutoff]
        # Rounding may put a design on the other side of the limit on -log R.
        for first in range(0, order.size, _DESIGNS_TRIED):
            states_tried = order[first : first + _DESIGNS_TRIED]
            for design in trace_back(self.shape.tree, trail, states_tried, self.relaxation.options):
                options = design.astype(np.int64)
                if knapsack.admits(options):
                    return (options if knapsack.cost_of(options) < cutoff else None), dropped
        return None, dropped


def _side(states: Floats, penalised: Floats) -> pairs.Side:
    return pairs.Side(as_points(states[:, 0]), np.ascontiguousarray(states[:, 1:]), penalised)
