"""Finds the exact front of a series with one measure of several cases, by dynamic programming.

A state is a partial design's resources, and its probability of working in each case. The remaining
subsystems multiply those by some factors. Where the cases can be ordered from the hardest to the
easiest the factors rise, and they are at least some z if the design is to reach a given measure.
Such factors are a mixture of the steps (z, ..., z, 1, ..., 1). So a state dominates another if it
is no worse under each step. With z near 1 that is nearly a single comparison, and so the front is
found in bands of the measure. With no such order, states are compared in every case.
"""

import math
from typing import NamedTuple

import numpy as np

from fastrap_kernels._types import Floats, Indices, Ints

from ..._errors import TooLargeError
from ..._sizes import MAX_FRONT_POINTS
from ..._systems.tradeoff import Tradeoff
from ..._tables.dominance import kept_start, mostly_undominated, undominated
from ..monitor import SolverMonitor
from .modules import Modules

# The most 1 - p in each band, as a share of the hardest case's weight.
_BANDS = (1e-6, 1e-3, 1e-2, 0.1, 0.3, 0.7)
_CELLS_AT_ONCE, _MOST_TRAIL = 2**21, 2**27
_WORK_PER_CASE = 6  # of a sum, in units of a plain series's


class _States(NamedTuple):
    """Some partial designs, or options. Each array has a row for each.

    Attributes:
        uses: The totals of the columns of `Tradeoff.values`, but for the measure's own.
        works, fails: The probabilities of working in each case, and of failing.
    """

    uses: Floats
    works: Floats
    fails: Floats

    def take(self, rows: Ints) -> "_States":
        return _States(*(own.take(rows, axis=0) for own in self))

    def joined(self, rows: Ints, other: "_States", others: Ints) -> "_States":
        """Put each of some rows in series with a row of ``other``."""
        one, two = self.take(rows), other.take(others)
        return _States(
            one.uses + two.uses, one.works * two.works, one.fails + one.works * two.fails
        )


def candidates_with_cases(
    tradeoff: Tradeoff, modules: Modules, monitor: SolverMonitor, most_work: float
) -> Indices | None:
    """Return designs that include every point of the front, or None after a stop.

    Raise TooLargeError if that would take over ``most_work``, or too much memory.
    """
    (term,), program = modules.terms, _Program(modules, monitor, most_work)
    caps, most_fails = tradeoff.caps[program.columns], -math.expm1(-term.cap) * (1 + 1e-9)
    others = np.flatnonzero(np.isin(program.columns, tradeoff.columns))
    has_bands = program.is_ordered and others.size == 1 and term.columns[0] in tradeoff.columns
    bands = [share * program.weights[0] for share in _BANDS if has_bands]
    found = []
    for fails in [*(fails for fails in bands if fails < most_fails), most_fails]:
        if (designs := program.run(caps, fails)) is None:
            return None
        found.append(designs := modules.expanded(designs).astype(np.uint32))
        if len(designs) and bands:  # What uses more than these and is less available is dominated.
            caps[others] = tradeoff.totals(designs)[:, program.columns[others]].min()
    return np.concatenate(found)


class _Program:
    def __init__(self, modules: Modules, monitor: SolverMonitor, most_work: float) -> None:
        (term,), self.start = modules.terms, modules.start
        self.is_ordered = (order := term.measure.hardest_first) is not None
        cases = slice(None) if order is None else order
        self.monitor, self.work_left, self.weights = monitor, most_work, term.measure.weights[cases]
        self.columns = np.delete(np.arange(modules.caps.size), term.columns[0])
        self.options = _States(modules.amounts[:, self.columns], *term.measure.rows[:2, :, cases])

    def run(self, caps: Floats, most_fails: float) -> Indices | None:
        """Return designs that include the front of those within some caps and a limit on 1 - p."""
        least_factor = 1 - min(most_fails / max(self.weights[0], 1e-300), 1.0)
        rows, start = self._usable(caps, most_fails, least_factor)
        s, options = start.size - 1, self.options.take(rows)
        if not np.diff(start).all():
            return np.empty((0, s), np.uint32)
        states, trail, rests = _nothing(options), list[Indices](), _best_of_the_rest(options, start)
        for stage, rest in enumerate(rests):
            own = options.take(np.arange(start[stage], start[stage + 1]))
            self.work_left -= len(states.uses) * own.works.size * _WORK_PER_CASE
            size = max(len(states.uses), sum(map(len, trail)) * MAX_FRONT_POINTS // _MOST_TRAIL)
            if self.work_left < 0 or size > MAX_FRONT_POINTS:
                done = f"after {stage:,} of {s:,} subsystems"
                raise TooLargeError(f"{len(states.uses):,} partial designs {done}")
            factor = least_factor if stage < s - 1 else 1.0
            pairs = self._extend(states, own, rest, caps, most_fails, factor)
            if self.monitor.stopped:
                return None
            states = states.joined(pairs[:, 0], own, pairs[:, 1])
            trail.append(pairs.astype(np.uint32))
        designs, state = np.empty((len(states.uses), s), np.uint32), np.arange(len(states.uses))
        for stage in reversed(range(s)):
            state, step = trail[stage][state].T
            designs[:, stage] = rows[start[stage] + step]
        return designs

    def _usable(self, caps: Floats, most_fails: float, least_factor: float) -> tuple[Ints, Ints]:
        """Return the options that may fit and are undominated, and each subsystem's start."""
        own, firsts = self.options, self.start[:-1]
        least = np.minimum.reduceat(own.uses, firsts)
        room = np.repeat(least + (caps - least.sum(axis=0)), np.diff(self.start), axis=0)
        keep = (own.uses <= room).all(axis=1) & (own.fails @ self.weights <= most_fails)
        rows = np.flatnonzero(keep)
        kept, start = undominated(
            self._keys(own.take(rows), least_factor), kept_start(self.start, keep)
        )
        return rows[kept], start

    def _keys(self, states: _States, least_factor: float) -> Floats:
        """Return the uses, and the odds of failing under each step, as (states, m + steps)."""
        steps = np.where(np.tri(self.weights.size), 1.0, least_factor) * self.weights[:, np.newaxis]
        steps = steps if self.is_ordered else np.column_stack([self.weights, np.diag(self.weights)])
        steps = steps[:, :1] if least_factor == 1 else steps
        odds = (states.fails @ steps) / np.maximum(states.works @ steps, 1e-308)
        return np.hstack([states.uses, odds])

    def _extend(
        self,
        states: _States,
        options: _States,
        rest: _States,
        caps: Floats,
        most_fails: float,
        least_factor: float,
    ) -> Ints:
        """Return the state and the option of each undominated extension, as (extensions, 2).

        ``rest`` is the best that the later subsystems can add.
        """
        count, m = len(options.uses), caps.size
        ideal = options.joined(np.arange(count), rest, np.zeros(count, np.int64))
        pairs = np.empty((0, 2), np.int64)
        keys = self._keys(states.take(pairs[:, 0]), least_factor)
        at_once = max(_CELLS_AT_ONCE // (count * (m + self.weights.size)), 1)
        for first in range(0, len(states.uses), at_once):
            some = states.take(np.arange(first, min(first + at_once, len(states.uses))))
            fails = (some.works * self.weights) @ ideal.fails.T
            fits = fails + (some.fails @ self.weights)[:, np.newaxis] <= most_fails
            for j in range(m):
                fits &= some.uses[:, [j]] + ideal.uses[:, j] <= caps[j]
            rows, others = np.nonzero(fits)
            keys = np.vstack([keys, self._keys(some.joined(rows, options, others), least_factor)])
            pairs = np.vstack([pairs, np.column_stack([first + rows, others])])
            kept = mostly_undominated(keys, m)
            pairs, keys = pairs[kept], keys[kept]
            self.monitor.report(None)
            if self.monitor.stopped or len(pairs) > 2 * MAX_FRONT_POINTS:
                break
        if len(pairs) > 2 * MAX_FRONT_POINTS:
            raise TooLargeError(f"{len(pairs):,} partial designs at once")
        return np.asarray(pairs[undominated(keys, np.array([0, len(keys)]))[0]])


def _nothing(like: _States) -> _States:
    """Return the one state of no subsystems."""
    return _States(0 * like.uses[:1], 0 * like.works[:1] + 1, 0 * like.fails[:1])


def _best_of_the_rest(options: _States, start: Ints) -> list[_States]:
    """List, for each subsystem, a state that is no worse than any choice for the later ones."""
    reducers = np.minimum, np.maximum, np.minimum
    best = _States(*(f.reduceat(own, start[:-1]) for f, own in zip(reducers, options, strict=True)))
    rests, first = [_nothing(options)], np.zeros(1, np.int64)
    for stage in range(start.size - 2, 0, -1):
        rests.append(rests[-1].joined(first, best, first + stage))
    return rests[::-1]
