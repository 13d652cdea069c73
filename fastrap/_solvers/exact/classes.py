"""Branch and bound on how many subsystems take each class of similar options.

Where subsystems are alike, the linear relaxation gives a fraction of one of them an option, and
forbidding that only moves the fraction to the next. The number of subsystems that take some option
of a class must be whole as well, and a branch on that number does raise the bound. It also treats
all permutations of identical subsystems at once.

A class is a set of options whose uses are close to each other and clear of all others. A branch
whose numbers are all whole is a knapsack with some more limits, for the dynamic program.
"""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from fastrap_kernels._types import Flags, Floats, Ints
from fastrap_kernels.solvers.relaxation import MARGIN

from ..._tables.dominance import kept_start
from ..._tables.knapsack import Knapsack, ReducedKnapsack
from ..._tables.outcome import Outcome
from ..monitor import SolverMonitor
from .dynamic import DynamicProgram
from .race import Prover
from .zero_one import add_row

_LEAST_MEMBERS, _MOST_CENTRES = 3, 32
_LEAST_CLEARANCE = 0.25  # from a class to the next option, as a share of the class's radius
_FRACTIONAL = 1e-6
_SCALED_COST, _PENALTY = 1e4, 1e3  # a design's cost for HiGHS, and infeasibility's over that
# The work of a linear program, of each of its columns, and of preparing a branch's knapsack.
_PROGRAM_WORK, _COLUMN_WORK, _KNAPSACK_WORK = 600_000, 2_000, 1_500_000
_LEAST_STEP_WORK, _MOST_BRANCHES = 1e7, 200_000
_OPTIONS: dict[str, float | str] = {"output_flag": False, "threads": 1, "presolve": "off"}
_OPTIONS |= {"simplex_scale_strategy": 0}
_OPTIONS |= {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-8}
_OPTIONS |= {"simplex_iteration_limit": 200}  # for each call, so that a stop is seen
# For some sets of options, by their numbers: the most subsystems that may take one.
Caps = dict[int, int]


class _Leaf(NamedTuple):
    """A branch as a knapsack of its own, with the option that each of its rows stands for."""

    program: DynamicProgram
    options: Ints


class ClassCounts(Prover):
    """Takes the branches of least bound first."""

    name = "branching on counts"

    def __init__(self, knapsack: Knapsack, monitor: SolverMonitor) -> None:
        super().__init__(knapsack, monitor)
        self._open: list[tuple[float, int, Caps | _Leaf]] = [(-math.inf, 0, {})]
        self._order = itertools.count(1)
        self._program: _Relaxation | None = None
        self.joins_after = 1e8 + 10.0 * knapsack.start.size**2  # The first program takes that long.

    @property
    def work_after_step(self) -> float:
        return self.work + max(self.work / 4, _LEAST_STEP_WORK)

    def step(self, best: Outcome) -> Ints | None:
        knapsack, design, end = self.knapsack, best.options, self.work_after_step
        assert knapsack.reduced is not None
        cutoff = knapsack.cutoff(design)
        if self._program is None:
            self._program = _Relaxation(knapsack, knapsack.reduced.within(cutoff), self.monitor)
        while self._open and self._open[0][0] < cutoff and self.work < end and not self.is_spent:
            bound, _, branch = heapq.heappop(self._open)
            if isinstance(branch, _Leaf):
                found = self._search(branch, bound, cutoff)
            else:
                found = self._divide(self._program, branch, bound, cutoff)
            if found is not None and knapsack.cost_of(found) < cutoff:
                design, cutoff = found, knapsack.cutoff(found)
            self.is_spent |= self.monitor.stopped or len(self._open) > _MOST_BRANCHES
        self.bound = self._open[0][0] if self._open else math.inf
        return design

    def _push(self, bound: float, branch: Caps | _Leaf) -> None:
        heapq.heappush(self._open, (bound, -next(self._order), branch))

    def _divide(
        self, program: "_Relaxation", caps: Caps, known: float, cutoff: float
    ) -> Ints | None:
        """Bound a branch, and replace it by two, or by a leaf. Return any design that is found."""
        self.work += _PROGRAM_WORK + _COLUMN_WORK * program.cost.size
        solution = program.solve(caps)
        if (bound := max(solution.bound, known)) >= cutoff:
            return None
        may_improve = solution.reduced_cost <= cutoff - solution.bound
        if (members := program.fractional_class(solution.shares)) is not None:
            count, subsystems = math.floor(solution.shares[members].sum()), program.start.size - 1
            sides = {
                program.number(members): count,
                program.number(~members): subsystems - count - 1,
            }
            if all(cap < caps.get(number, math.inf) for number, cap in sides.items()):
                for number, cap in sides.items():
                    self._push(bound, caps | {number: cap})
                return None
        if not caps:
            self._push(bound, caps)
            self.is_spent = True  # With no class, this would only repeat the dynamic program.
            return None
        if leaf := self._leaf(program, may_improve, solution.binding):
            self._push(max(bound, leaf.program.bound), leaf)
        # Among the few options that the relaxation uses, a design with the same counts is likely.
        used = self._leaf(program, solution.shares > _FRACTIONAL, {})
        return self._run(used, cutoff) if used and used.program.bound < cutoff else None

    def _leaf(self, program: "_Relaxation", keep: Flags, caps: Caps) -> _Leaf | None:
        """Restrict the knapsack to some options and to some caps, unless that is infeasible."""
        self.work += _KNAPSACK_WORK
        knapsack, options, start = (
            self.knapsack,
            program.options[keep],
            kept_start(program.start, keep),
        )
        if not np.diff(start).all():
            return None
        uses = np.column_stack([knapsack.uses[options], *(program.sets[n][keep] for n in caps)])
        all_caps = np.append(knapsack.caps, list(caps.values()))
        own = Knapsack(start, knapsack.cost[options], knapsack.step, uses, all_caps)
        return None if own.reduced is None else _Leaf(DynamicProgram(own, self.monitor), options)

    def _run(self, leaf: _Leaf, cutoff: float) -> Ints | None:
        before, found = leaf.program.work, leaf.program.search(cutoff, True)
        self.work += leaf.program.work - before
        return None if found is None else leaf.options[found]

    def _search(self, leaf: _Leaf, bound: float, cutoff: float) -> Ints | None:
        found = self._run(leaf, cutoff)
        self._push(max(bound, leaf.program.bound), leaf)
        self.is_spent = leaf.program.is_spent and leaf.program.bound < cutoff
        return found


class _Solution(NamedTuple):
    """The solution of a branch's relaxation.

    Attributes:
        shares: (options,) The fraction of each option that it takes.
        bound, reduced_cost: As in `ReducedKnapsack`.
        binding: The branch's caps that have a positive multiplier.
    """

    shares: Floats
    bound: float
    reduced_cost: Floats
    binding: Caps


class _Relaxation:
    """The linear program of all branches, on HiGHS. Only its multipliers enter a bound.

    Attributes:
        options, start, cost: Of the options that the program has, as in `ReducedKnapsack`.
        sets: The mask of each set of options that a branch has capped.
    """

    def __init__(
        self, knapsack: Knapsack, reduced: ReducedKnapsack, monitor: SolverMonitor
    ) -> None:
        from highspy import Highs

        self._monitor = monitor
        self.options, self.start, self.cost = reduced.options, reduced.start, reduced.table[:, 0]
        self.sets, self._numbers = list[Flags](), dict[bytes, int]()
        n, s, typical = self.cost.size, self.start.size - 1, np.maximum(reduced.slack, 1.0)
        self._uses, self._slack = (
            reduced.table[:, 1:] * (s / typical),
            reduced.slack * (s / typical),
        )
        self._points = np.ascontiguousarray((knapsack.uses[self.options] / typical).T)
        self._points = self._points[self._uses.any(axis=0)]
        self._scale = _SCALED_COST / max(reduced.lower_bound, 1e-6 * self.cost.max(), 1e-280)
        highs = self._highs = Highs()  # type: ignore[no-untyped-call]
        for name, value in _OPTIONS.items():
            highs.setOptionValue(name, value)
        columns = np.arange(n, dtype=np.int32)
        highs.addVars(n, np.zeros(n), np.full(n, np.inf))
        highs.changeColsCost(n, columns, self.cost * self._scale)
        firsts = self.start[:-1].astype(np.int32)
        highs.addRows(s, np.ones(s), np.ones(s), n, firsts, columns, np.ones(n))
        # A costly design that uses nothing keeps every branch feasible, so that it has multipliers.
        highs.addCol(
            _PENALTY * _SCALED_COST, 0, np.inf, s, np.arange(s, dtype=np.int32), np.ones(s)
        )
        for uses, slack in zip(self._uses.T, self._slack, strict=True):
            add_row(highs, uses, slack)
        self._caps: Caps = {}

    def number(self, members: Flags) -> int:
        """Return the number of a set of options, and give the program a row for it if it is new."""
        number = self._numbers.setdefault(members.tobytes(), len(self.sets))
        if number == len(self.sets):
            self.sets.append(members)
            add_row(self._highs, members.astype(np.float64), math.inf)
        return number

    def solve(self, caps: Caps) -> _Solution:
        s, m = self.start.size - 1, self._slack.size
        for number in sorted({*caps, *self._caps}):
            self._highs.changeRowBounds(s + m + number, -math.inf, caps.get(number, math.inf))
        self._caps = caps
        for _ in range(10 + (s + m) // 20):
            self._highs.run()
            if self._highs.getModelStatus().name != "kIterationLimit" or self._monitor.stopped:
                break
        solution = self._highs.getSolution()
        duals = np.resize(solution.row_dual, s + m + len(self.sets))[s:]
        multipliers = np.nan_to_num(-duals / self._scale, posinf=0.0).clip(0.0)
        binding = {number: cap for number, cap in caps.items() if multipliers[m + number] > 0}
        penalised = self.cost + (self._uses * multipliers[:m]).sum(axis=1)
        constant = (multipliers[:m] * self._slack).sum()
        for number, cap in binding.items():
            penalised += multipliers[m + number] * self.sets[number]
            constant += multipliers[m + number] * cap
        least = np.minimum.reduceat(penalised, self.start[:-1])
        bound = float(least.sum() * (1 - MARGIN) - constant * (1 + MARGIN))
        reduced_cost = penalised - np.repeat(least, np.diff(self.start))
        return _Solution(
            np.resize(solution.col_value, self.cost.size), bound, reduced_cost, binding
        )

    def fractional_class(self, shares: Floats) -> Flags | None:
        """Return the mask of a class whose count is fractional, or None if there is none.

        Each candidate is all the options within some distance of a fractional one. The best is
        that whose count is furthest from whole, weighted by its clearance from the other options.
        """
        centres = np.flatnonzero((shares > _FRACTIONAL) & (shares < 1 - _FRACTIONAL))[
            :_MOST_CENTRES
        ]
        if not centres.size or shares.size <= _LEAST_MEMBERS:
            return None
        distances = np.zeros((centres.size, shares.size))
        for uses in self._points:
            distances += np.abs(uses - uses[centres, np.newaxis])
        order = distances.argsort(axis=1)
        radii, counts = np.take_along_axis(distances, order, axis=1), shares[order].cumsum(axis=1)
        clearance, fraction = np.diff(radii, axis=1), np.abs(counts - np.rint(counts))[:, :-1]
        is_class = (clearance > _LEAST_CLEARANCE * radii[:, :-1]) & (fraction > 10 * _FRACTIONAL)
        is_class[:, : _LEAST_MEMBERS - 1] = False
        scores = is_class * clearance * fraction
        centre, last = np.unravel_index(scores.argmax(), scores.shape)
        return distances[centre] <= radii[centre, last] if scores[centre, last] else None
