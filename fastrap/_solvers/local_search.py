"""Improves designs: their reliabilities by a polish, and their options by exchanges."""

import math
from functools import cached_property

import numpy as np

from fastrap_kernels._types import Flags, Floats, Ints, StopFlag
from fastrap_kernels.solvers import relaxation
from fastrap_kernels.solvers.genetic.workspace import UNLIMITED
from fastrap_kernels.solvers.rrap import exchange, polish
from fastrap_kernels.solvers.rrap.polish import LEAST, Batch

from .._systems.rrap import RrapSystem
from .._systems.rrap_knapsack import RrapKnapsack
from .._tables.knapsack import big_m
from .._tables.quantities import greatest_total
from .._tables.real_genes import joined, split

_MOST_ROUNDS, _MOST_CORRECTIONS = 100, 12


def part_of(batch: Batch, chosen: Flags | Ints) -> Batch:
    return Batch._make(array[chosen] for array in batch)


def multipliers_for(start: Ints, table: Floats, caps: Floats) -> Floats:
    """Return the multipliers of the linear relaxation of a multiple-choice knapsack.

    Args:
        start: (s + 1,) The rows of each subsystem.
        table: (rows, 1 + m) The cost and the uses, of any sign.
        caps: (m,) The limits on the uses, which may be infinite.
    """
    least, multipliers = np.minimum.reduceat(table, start[:-1]), np.zeros(caps.size)
    table, slack = table - least.repeat(np.diff(start), axis=0), caps - least[:, 1:].sum(axis=0)
    binds = (greatest_total(table[:, 1:], start) > slack) & (slack >= 0)
    if binds.any():
        slack, simplex = slack[binds], relaxation.new_simplex(int(binds.sum()))
        table = np.ascontiguousarray(table[:, np.append(True, binds)])
        scale = slack + 1e-6 * np.abs(caps[binds]) + 1e-100
        relaxation.find_multipliers(start, table, 0, slack, scale, big_m(start, table), simplex)
        multipliers[binds] = simplex.multipliers
    return multipliers


class LocalSearch:
    """The local search of one problem. It may not be shared between threads.

    Attributes:
        goal: The row that a polish minimises. It is -log R if the cost does not depend on r.
        probes: The points and the changes that have been scored.
        allowance: The most that `probes` may reach.
        stop: (1,) The flag that the kernels poll.
    """

    def __init__(self, knapsack: RrapKnapsack, stop: StopFlag) -> None:
        self.system: RrapSystem = knapsack.system
        self.knapsack, self.stop, self.goal = knapsack, stop, knapsack.goal or 0
        self.probes, self.allowance = 0, UNLIMITED
        self.segments, self.curves = self.system.segments, self.system.option_curves.approximate
        structure = self.system.gates, self.system.modules
        self._work = polish.new_workspace(self.curves, self.system.tables.s, *structure)

    def batch_of(self, designs: Floats) -> Batch:
        """Prepare some designs for a polish, each r within its segment."""
        options, r = split(designs)
        at = self.segments.of(options, r)
        return self.batch_within(options, r, self.segments.low[at], self.segments.high[at])

    def batch_within(self, options: Ints, r: Floats, low: Floats, high: Floats) -> Batch:
        (size, s), knapsack = options.shape, self.knapsack
        caps, aims, totals, multipliers = np.empty((4, size, knapsack.aims.size))
        caps[:], aims[:] = knapsack.row_caps, knapsack.aims
        found = totals, multipliers, np.empty((size, 3, s)), np.empty((size, 2, s))
        return Batch(options, r.clip(low, high), low, high, caps, aims, *found)

    def polish(self, batch: Batch) -> Batch:
        """Polish some designs, and return as many as the allowance and a stop have let it."""
        left = self.allowance - self.probes
        done, probes = polish.polish(self.curves, batch, self.goal, self._work, left, self.stop)
        self.probes += probes
        return batch if done == len(batch.r) else part_of(batch, np.arange(done))

    def misses(self, batch: Batch) -> Flags:
        """Say which polished designs break the cap on a row other than the goal."""
        over = ~(batch.totals <= batch.caps)
        over[:, self.goal] = False
        return np.asarray(over.any(axis=1))

    def improve(self, designs: Floats) -> Floats:
        """Polish some designs, and exchange their options for as long as that gains."""
        designs, batch = designs.copy(), self.polish(self.batch_of(designs))
        active, before = np.arange(len(batch.r)), self._scores(batch)
        designs[active] = joined(batch.options, batch.r)
        # In a structure the prices of one move say little of the next.
        most_moves = 1 if len(self.system.gates) else 2 * self.system.tables.s
        moves = np.full(active.size, most_moves)
        for _ in range(_MOST_ROUNDS):
            if not active.size:
                break
            changed, moved = self._exchanged(batch, moves, int(np.lexsort(before[::-1])[0]))
            trial = self.polish(self.batch_of(moved))
            changed, after = changed[: len(trial.r)], self._scores(trial)
            gains = _is_better(after, before[:, changed])
            designs[active[changed[gains]]] = joined(trial.options[gains], trial.r[gains])
            for old, new in zip(batch, trial, strict=True):
                old[changed[gains]] = new[gains]
            before[:, changed[gains]] = after[:, gains]
            # After a loss, a design tries again with fewer moves at a time.
            moves[changed[~gains]] //= 4
            kept = changed[moves[changed] > 0]
            active, batch, before, moves = (
                active[kept],
                part_of(batch, kept),
                before[:, kept],
                moves[kept],
            )
        return designs

    def confirmed(self, design: Floats) -> Floats | None:
        """Return a design, or one very near it, that `evaluate` finds within the limits.

        The compiled totals differ from the true ones by rounding, and by the error of a spline. The
        design is polished again with its caps moved by that difference.
        """
        knapsack, system, best = self.knapsack, self.system, None
        names, margin = system.names[: knapsack.aims.size], 0.0
        for attempt in range(_MOST_CORRECTIONS):
            true = np.array([system.total(name, design) for name in names])
            if (true <= knapsack.row_caps).all():
                best = design
                if attempt or not system.option_curves.functions:
                    break
            error = true - system.rows(design[np.newaxis], exactly=False)[: true.size, 0]
            batch, margin = self.batch_of(design[np.newaxis]), 8 * margin + 1e-13
            batch.caps[0] = batch.aims[0] = knapsack.aims * (1 - margin) - np.nan_to_num(error)
            polish.polish(self.curves, batch, self.goal, self._work, UNLIMITED, self.stop)
            design = joined(batch.options, batch.r)[0]
        return best

    def _scores(self, batch: Batch) -> Floats:
        return np.array(self.knapsack.scores_from(batch.options, batch.totals))

    @cached_property
    def _market(self) -> exchange.Market:
        """Lay out the segments. The least use of a resource that depends on r is a column too."""
        segments, knapsack, is_series = self.segments, self.knapsack, not len(self.system.gates)
        grid = segments.values[1:].transpose(1, 0, 2).copy()
        if is_series:
            grid[:, 0] = neg_logs(*segments.values[:2])
        least = grid[:, 1:].min(axis=2) * (1 - 1e-12)
        uses = np.hstack([knapsack.uses[segments.option], least])
        caps = np.append(knapsack.caps, knapsack.row_caps[1:])
        binds = greatest_total(uses, segments.start) > caps
        uses, caps = uses[:, binds], caps[binds]
        if knapsack.goal is None:
            uses = np.column_stack([uses, knapsack.cost[segments.option]])
            caps = np.append(caps, math.inf)
        layout = segments.start, segments.option, segments.knots, grid, is_series
        return exchange.new_market(self.curves, layout, uses, caps)

    def _exchanged(self, batch: Batch, moves: Ints, best: int) -> tuple[Ints, Floats]:
        """Return which of some polished designs an exchange alters, and what it makes of those.

        The prices of the design ``best`` give the multipliers that order the trials of all.
        """
        goals, slack = self._goals(batch)
        designs, market = self.segments.of(batch.options, batch.r), self._market

        def run(at: Ints, most_moves: Ints) -> tuple[Ints, Floats]:
            own, moved, left = part_of(batch, at), designs[at], self.allowance - self.probes
            arguments = moved, goals[at], slack[at], most_moves, left, self.stop
            self.probes += exchange.exchange(self.curves, market, own, *arguments)
            return moved, own.r

        market.multipliers[:] = market.table[:, 0] = 0.0
        run(np.array([best]), 0 * moves)
        caps = np.append(market.table[designs[best], 0].sum() + slack[best], market.caps[1:])
        order = np.argsort(np.arange(caps.size) != goals[best], kind="stable")
        table = market.table[:, order]
        market.multipliers[order[1:]] = multipliers_for(market.start, table, caps[order[1:]])
        moved, r = run(np.arange(len(designs)), moves)
        changed = np.flatnonzero((moved != designs).any(axis=1))
        return changed, joined(self.segments.option[moved[changed]], r[changed])

    def _goals(self, batch: Batch) -> tuple[Ints, Floats]:
        """Return the column that each design is to lower, and how far its prices may rise.

        If the cost does not depend on r, it is the last column, and the prices stand for the caps
        on the rows. A design that breaks those lowers its prices first.
        """
        goals, slack = np.zeros(len(batch.r), np.int64), np.full(len(batch.r), math.inf)
        if self.knapsack.goal is None:
            fits = (batch.totals <= batch.caps).all(axis=1)
            goals[fits] = self._market.caps.size - 1
            if self.knapsack.row_caps[0] < math.inf:
                room = np.where(np.isfinite(batch.caps), batch.caps - batch.totals, 0.0)
                slack[fits] = (batch.multipliers[fits] * room[fits]).sum(axis=1)
        return goals, slack


def neg_logs(works: Floats, fails: Floats) -> Floats:
    """Return -log p from p and 1 - p, with p taken as at least LEAST."""
    return np.where(fails < 0.5, -np.log1p(-np.minimum(fails, 0.5)), -np.log(works.clip(LEAST)))


def _is_better(new: Floats, old: Floats) -> Flags:
    """Compare (3, designs) scores in order: the violation, the cost, and then -log R."""
    is_less, is_more = new < old * (1 - 1e-12), new > old * (1 + 1e-12)
    return np.asarray(is_less[0] | ~is_more[0] & (is_less[1] | ~is_more[1] & is_less[2]))
