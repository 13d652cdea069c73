"""Cuts each option's range of r into segments, at the jumps and corners of its formulas.

A local method needs smooth functions. So each price tier, say, becomes a discrete choice like a
type or a count. What lies between two tiers, a few floats wide, is a *narrow* segment.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastrap_kernels._types import Flags, Floats, Ints
from fastrap_kernels.models import curves as kernels
from fastrap_kernels.models.enclosures import enclose

from .curves import OptionCurves, spaced

KNOTS = 33
# Bisection ends at the first share of r. Its leftovers add up to less than the second.
_NARROWEST, _NARROW = 2.0**-50, 1e-13
# An option with more doubtful intervals than this, or its share of the total, is not cut further.
_MOST_CUTS, _MOST_CUTS_IN_ALL = 256, 50_000
_MOST_FLOATS = 500  # of a narrow interval, for each to be evaluated
_SAME_USE = 1e-11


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
        ends: (2, segments) The interval that a bound must cover. It reaches one float beyond each
            end of the option's range, since a typed r stands for its decimal.
        low, high: (segments,) The r that a design may take. A narrow segment has a single one.
        is_listed: (segments,) Whether the uses were found at every float of the segment.
        least: (segments, v) The least of those, where they were.
        knots: (segments, KNOTS) Values of r from ``low`` to ``high``.
        values: (2 + v, segments, KNOTS) R, 1 - R and the uses at those.
    """

    def __init__(self, curves: OptionCurves) -> None:
        ends = np.array([np.nextafter(curves.low, 0.0), np.nextafter(curves.high, 1.0)])
        self.option, self.ends, pieces = np.arange(curves.low.size), ends, []
        operations = curves.compiled.program[:, 0]
        if ((operations >= kernels.MIN) & (operations <= kernels.SELECT)).any():
            pieces = [
                own for piece in _smooth_pieces(curves, ends) for own in _refined(curves, piece)
            ]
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


def _smooth_pieces(curves: OptionCurves, ends: Floats) -> Iterator[_Piece]:
    """Bisect wherever a derivative is unbounded, and join the neighbours that are alike."""
    options = np.arange(ends.shape[1])
    most = min(_MOST_CUTS, max(_MOST_CUTS_IN_ALL // options.size, 8))
    done: list[tuple[Ints, Floats, Flags, Flags]] = []
    while options.size:
        slopes = _enclosures(curves, options, ends)[:, :, 2:]
        is_smooth = np.isfinite(slopes).all(axis=(1, 2)) | ~curves.is_open[options]
        is_open = ~is_smooth & (ends[1] - ends[0] > _NARROWEST * np.maximum(ends[1], 0.01))
        is_crowded = np.bincount(options, is_open)[options] > most
        rest = ~is_open | is_crowded
        done.append((options[rest], ends[:, rest], is_smooth[rest], is_crowded[rest]))
        (low, high), options = ends[:, ~rest], np.tile(options[~rest], 2)
        ends = np.array([np.append(low, (low + high) / 2), np.append((low + high) / 2, high)])
    options, ends, is_smooth, is_crowded = (
        np.concatenate(own, axis=-1) for own in zip(*done, strict=True)
    )
    kind = is_smooth | (np.bincount(options, is_crowded) > 0)[options]
    order = np.lexsort((ends[0], options))
    options, ends, kind = options[order], ends[:, order], kind[order]
    first = np.flatnonzero(np.append(True, (np.diff(options) != 0) | (kind[1:] != kind[:-1])))
    last = np.append(first[1:], options.size) - 1
    return map(_Piece, options[first].tolist(), ends[0, first].tolist(), ends[1, last].tolist())


def _enclosures(curves: OptionCurves, options: Ints, ends: Floats) -> Floats:
    compiled, out = curves.compiled, np.empty((options.size, len(curves.names), 4))
    enclose(compiled, options, ends, np.empty((len(compiled.program), 4)), out)
    return out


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
    least = _enclosures(curves, np.array([option]), np.array([[piece.low], [piece.high]]))[0, :, 0]
    least = least.clip(0.0) + curves.compiled.base[:, option]
    reaches = (least * (1 + _SAME_USE) >= uses.T).all(axis=1)
    if reaches.any() or high - low > _MOST_FLOATS * math.ulp(low) or curves.functions:
        return [piece._replace(r=float(candidates[reaches.argmax()]))]
    floats = np.arange(*(np.array([low, high]).view(np.int64) + [0, 1])).view(np.float64).tolist()
    uses = np.array([[curves.use(j, option, r) for j in range(least.size)] for r in floats])
    jumps = (np.abs(np.diff(uses, axis=0)) > _SAME_USE * uses[1:]).any(axis=1)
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
