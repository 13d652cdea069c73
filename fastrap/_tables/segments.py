"""Cuts each option's range of r into segments, at the jumps and corners of its formulas.

A local method needs smooth functions. So each price tier, say, becomes a discrete choice like a
type or a count. What lies between two tiers, a few floats wide, is a *narrow* segment.
"""

import math
from typing import NamedTuple

import numpy as np

from fastrap_kernels._types import Floats, Ints

from .curves import OptionCurves, spaced
from .jumps import SAME_USE, Jumps, enclosures

KNOTS = 33
_NARROW = 1e-13  # What bisection leaves around a jump is narrower than this.
_MOST_FLOATS = 500  # of a narrow interval, for each to be evaluated


class _Piece(NamedTuple):
    """A segment. If it is narrow it has one r, and perhaps (v,) least uses over all its floats."""

    option: int
    low: float
    high: float
    r: float | None = None
    least: Floats | None = None


class Segments:
    """Intervals of r that cover every option's range, sorted by option and then by r.

    Attributes:
        start: (s + 1,) The segments of subsystem i are ``start[i]:start[i + 1]``.
        option, subsystem: (segments,) Those of each segment.
        ends: (2, segments) The interval that a bound must cover, as in `Pieces`.
        low, high: (segments,) The r that a design may take. A narrow segment has a single one.
        is_listed: (segments,) Whether the uses were found at every float of the segment.
        least: (segments, v) The least of those, where they were.
        knots: (segments, KNOTS) Values of r from ``low`` to ``high``.
        values: (2 + v, segments, KNOTS) R, 1 - R and the uses at those.
    """

    def __init__(self, curves: OptionCurves, jumps: Jumps) -> None:
        (self.option, self.ends, _), pieces = jumps.pieces, []
        if jumps.are_possible:
            whole = map(_Piece, self.option.tolist(), *self.ends.tolist())
            pieces = [own for piece in whole for own in _refined(curves, piece)]
            self.option = np.array([piece.option for piece in pieces])
            self.ends = np.array([piece[1:3] for piece in pieces]).T.copy()
        self.start: Ints = np.searchsorted(self.option, curves.tables.start)
        self.subsystem: Ints = curves.compiled.subsystem[self.option]
        self.low, self.high = self.ends.clip(curves.low[self.option], curves.high[self.option])
        self.is_listed = np.zeros(self.option.size, np.bool_)
        self.least = np.zeros((self.option.size, len(curves.names)))
        for at, piece in enumerate(pieces):
            if piece.r is not None:
                self.low[at] = self.high[at] = piece.r
            if piece.least is not None:
                self.is_listed[at], self.least[at] = True, piece.least
        self.knots = spaced(self.low, self.high, KNOTS)
        values = curves.values(self.option.repeat(KNOTS), self.knots.ravel())
        self.values = values.reshape(-1, *self.knots.shape)

    def of(self, options: Ints, r: Floats) -> Ints:
        """Return the segment that holds each of some points."""
        if self.option.size == self.option[-1] + 1:
            return options.copy()
        # Complex numbers sort by their real parts first.
        return np.searchsorted(self.option + 1j * self.ends[0], options + 1j * r, "right") - 1


def _refined(curves: OptionCurves, piece: _Piece) -> list[_Piece]:
    """Give a narrow piece its r: a short decimal if that uses as little as any, or else an end.

    If no such r reaches the enclosures of the uses, as where two jumps coincide, every float of the
    piece is evaluated in decimal, and each run of floats with the same uses is a piece.
    """
    option = piece.option
    low, high = np.clip(piece[1:3], curves.low[option], curves.high[option]).tolist()
    if piece.high - piece.low > _NARROW or not curves.is_open[option]:
        return [piece]
    candidates = np.array([_shortest(low, high), low, high])
    uses = curves.values(np.full(3, option), candidates)[2:]
    least = enclosures(curves, np.array([option]), np.array([[piece.low], [piece.high]]))[0, :, 0]
    least = (least.clip(0.0) + curves.compiled.base[:, option]) * (1 + SAME_USE)
    formulas = [j for j in range(least.size) if j not in curves.functions]
    for r, own in zip(candidates.tolist(), uses.T, strict=True):
        if all(max(own[j], curves.use(j, option, r)) <= least[j] for j in formulas):
            return [piece._replace(r=r)]
    if high - low > _MOST_FLOATS * math.ulp(low) or curves.functions:
        return [piece._replace(r=float(candidates[0]))]
    lowest, highest = np.array([low, high]).view(np.int64)
    floats = np.arange(lowest, highest + 1).view(np.float64).tolist()
    uses = np.array([[curves.use(j, option, r) for j in range(least.size)] for r in floats])
    jumps = (np.abs(np.diff(uses, axis=0)) > SAME_USE * uses[1:]).any(axis=1)
    firsts = [0, *(np.flatnonzero(jumps) + 1).tolist()]
    return [
        _Piece(
            option,
            floats[first] if first else piece.low,
            math.nextafter(floats[end - 1], 1.0),
            _shortest(floats[first], floats[end - 1]),
            uses[first:end].min(axis=0),
        )
        for first, end in zip(firsts, [*firsts[1:], len(floats)], strict=True)
    ]


def _shortest(low: float, high: float) -> float:
    """Return the decimal of 12 places in a narrow interval, or else its middle."""
    middle = (low + high) / 2
    return short if low <= (short := round(middle, 12)) <= high else middle
