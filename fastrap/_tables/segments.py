"""Cuts each option's range of r into segments, at the jumps and corners of its formulas.

A local method needs smooth functions. So each price tier, say, becomes a discrete choice like a
type or a count. What lies between two tiers, a few floats wide, is a segment too.
"""

import numpy as np

from fastrap_kernels._types import Flags, Floats, Ints
from fastrap_kernels.models import curves as kernels
from fastrap_kernels.models.enclosures import enclose

from .curves import OptionCurves, spaced

KNOTS = 33
_NARROWEST = 2.0**-49
# An option with more doubtful intervals than this, or its share of the total, is not cut further.
_MOST_CUTS, _MOST_CUTS_IN_ALL = 256, 50_000


class Segments:
    """Intervals of r that cover every option's range, sorted by option and then by r.

    Attributes:
        start: (s + 1,) The segments of subsystem i are ``start[i]:start[i + 1]``.
        option, subsystem: (segments,) Those of each segment.
        ends: (2, segments) The interval that a bound must cover. It reaches one float beyond each
            end of the option's range, since a typed r stands for its decimal.
        low, high: (segments,) The r that a design may take. Between two tiers it is a single value.
        knots: (segments, KNOTS) Values of r from ``low`` to ``high``.
        values: (2 + v, segments, KNOTS) R, 1 - R and the uses at those.
    """

    def __init__(self, curves: OptionCurves) -> None:
        ends = np.array([np.nextafter(curves.low, 0.0), np.nextafter(curves.high, 1.0)])
        self.option, self.ends = np.arange(curves.low.size), ends
        operations = curves.compiled.program[:, 0]
        if ((operations >= kernels.MIN) & (operations <= kernels.SELECT)).any():
            self.option, self.ends = _smooth_pieces(curves, ends)
        self.start: Ints = np.searchsorted(self.option, curves.tables.start)
        self.subsystem: Ints = curves.compiled.subsystem[self.option]
        self.low, self.high = self.ends.clip(curves.low[self.option], curves.high[self.option])
        for at in np.flatnonzero((self.low < self.high) & (self.high - self.low < 1e-13)).tolist():
            self.low[at] = self.high[at] = self._representative(curves, at)
        self.knots = spaced(self.low, self.high, KNOTS)
        values = curves.values(self.option.repeat(KNOTS), self.knots.ravel())
        self.values = values.reshape(-1, *self.knots.shape)

    def of(self, options: Ints, r: Floats) -> Ints:
        """Return the segment that holds each of some points."""
        if self.option.size == self.option[-1] + 1:
            return options.copy()
        # Complex numbers sort by their real parts first.
        return np.searchsorted(self.option + 1j * self.ends[0], options + 1j * r, "right") - 1

    def _representative(self, curves: OptionCurves, at: int) -> float:
        """Choose the r of a narrow segment: a short decimal, unless one end uses much less."""
        low, high, option = float(self.low[at]), float(self.high[at]), self.option[at]
        candidates = np.array([min(max(round((low + high) / 2, 12), low), high), low, high])
        uses = curves.values(np.full(3, option), candidates)[2:]
        relative = (uses / (uses.max(axis=1, keepdims=True) + 1e-300)).sum(axis=0)
        return float(candidates[(relative <= relative.min() + 1e-9).argmax()])


def _smooth_pieces(curves: OptionCurves, ends: Floats) -> tuple[Ints, Floats]:
    """Bisect wherever a derivative is unbounded, and join the neighbours that are alike."""
    options = np.arange(ends.shape[1])
    most = min(_MOST_CUTS, max(_MOST_CUTS_IN_ALL // options.size, 8))
    done: list[tuple[Ints, Floats, Flags]] = []
    while options.size:
        is_smooth = _is_smooth(curves, options, ends)
        is_crowded = np.bincount(options, ~is_smooth)[options] > most
        goes_on = ~is_smooth & ~is_crowded & (ends[1] - ends[0] > _NARROWEST)
        done.append((options[~goes_on], ends[:, ~goes_on], is_smooth[~goes_on]))
        (low, high), options = ends[:, goes_on], np.tile(options[goes_on], 2)
        ends = np.array([np.append(low, (low + high) / 2), np.append((low + high) / 2, high)])
    options, ends, is_smooth = (np.concatenate(own, axis=-1) for own in zip(*done, strict=True))
    is_whole = np.bincount(options, ~is_smooth & (ends[1] - ends[0] > _NARROWEST)) > 0
    order = np.lexsort((ends[0], options))
    options, ends, kind = options[order], ends[:, order], (is_smooth | is_whole[options])[order]
    first = np.flatnonzero(np.append(True, (np.diff(options) != 0) | (kind[1:] != kind[:-1])))
    last = np.append(first[1:], options.size) - 1
    return options[first], np.array([ends[0, first], ends[1, last]])


def _is_smooth(curves: OptionCurves, options: Ints, ends: Floats) -> Flags:
    compiled = curves.compiled
    out = np.empty((options.size, len(curves.names), 4))
    enclose(compiled, options, ends, np.empty((len(compiled.program), 4)), out)
    return np.asarray(np.isfinite(out[:, :, 2:]).all(axis=(1, 2)) | ~curves.is_open[options])
