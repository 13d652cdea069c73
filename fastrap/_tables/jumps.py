"""Finds where the formulas of r jump or turn a corner, and settles their values there.

Right at a jump, rounding decides the side: in floats 100 x 0.57 is less than 57. The value of a
formula is the one in decimal arithmetic, so a compiled value is not trusted at such a point.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fastrap_kernels._types import Flags, Floats, Ints
from fastrap_kernels.models import curves as kernels
from fastrap_kernels.models.enclosures import enclose

from .curves import OptionCurves

_NARROWEST = 2.0**-50  # Bisection ends at this share of r.
# An option with more doubtful intervals than this, or its share of the total, is not cut further.
_MOST_CUTS, _MOST_CUTS_IN_ALL = 256, 50_000
SAME_USE = 1e-11  # Two uses that differ by a greater share have a jump between them.


class Pieces(NamedTuple):
    """Intervals of r that cover every option's range, sorted by option and then by r.

    Attributes:
        option: (pieces,) The option of each.
        ends: (2, pieces) They reach one float beyond each end of the option's range, since a typed
            r stands for its decimal.
        is_smooth: (pieces,) Whether every formula is smooth there. Any other piece is a few floats
            wide, unless its option has too many jumps to list.
    """

    option: Ints
    ends: Floats
    is_smooth: Flags


class Jumps:
    """The jumps and the corners of one problem's formulas.

    Attributes:
        are_possible: Whether any formula has an operation that is not smooth.
    """

    def __init__(self, curves: OptionCurves) -> None:
        self._curves, self._exact_use = curves, lru_cache(2**16)(curves.use)
        operations = curves.compiled.program[:, 0]
        self.are_possible = bool(
            ((operations >= kernels.MIN) & (operations <= kernels.SELECT)).any()
        )
        ends = np.array([np.nextafter(curves.low, 0.0), np.nextafter(curves.high, 1.0)])
        options = np.arange(curves.low.size)
        whole = Pieces(options, ends, options >= 0)
        self.pieces = _bisected(curves, ends) if self.are_possible else whole
        low, high = self.pieces.ends[:, ~self.pieces.is_smooth]
        order = np.argsort(low)
        self._lows, self._reach = low[order], np.append(-1.0, np.maximum.accumulate(high[order]))

    def correct(self, options: Ints, r: Floats, totals: Floats) -> bool:
        """Correct the compiled totals of the designs that have an r at a jump.

        Args:
            options, r: (designs, s) The designs.
            totals: (v, designs) Their compiled uses, which are changed in place.

        Returns:
            Whether any total changed.
        """
        curves = self._curves
        is_near = (r <= self._reach[np.searchsorted(self._lows, r, "right")]) & curves.is_open[
            options
        ]
        designs, options, r = np.nonzero(is_near)[0], options[is_near], r[is_near]
        found = enclosures(curves, options, np.array([np.nextafter(r, 0.0), np.nextafter(r, 1.0)]))
        least, most = found[:, :, 0], found[:, :, 1]
        is_doubtful = ~np.isclose(least, most, rtol=SAME_USE, atol=0.0)
        compiled, has_changed = curves.values(options, r, with_splines=False)[2:], False
        for at, j in np.argwhere(is_doubtful).tolist():
            exact = self._exact_use(j, int(options[at]), float(r[at]))
            if abs(error := exact - compiled[j, at]) > SAME_USE * exact:
                totals[j, designs[at]] += error
                has_changed = True
        return has_changed


def enclosures(curves: OptionCurves, options: Ints, ends: Floats) -> Floats:
    """Enclose each formula and its derivative over (2, intervals) of r, as (intervals, v, 4)."""
    compiled, out = curves.compiled, np.empty((options.size, len(curves.names), 4))
    enclose(compiled, options, ends, np.empty((len(compiled.program), 4)), out)
    return out


def _bisected(curves: OptionCurves, ends: Floats) -> Pieces:
    """Bisect wherever a derivative is unbounded, and join the neighbours that are alike."""
    options = np.arange(ends.shape[1])
    most = min(_MOST_CUTS, max(_MOST_CUTS_IN_ALL // options.size, 8))
    done: list[tuple[Ints, Floats, Flags, Flags]] = []
    while options.size:
        slopes = enclosures(curves, options, ends)[:, :, 2:]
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
    is_smooth &= (np.bincount(options, is_crowded) == 0)[options]
    order = np.lexsort((ends[0], options))
    options, ends, is_smooth = options[order], ends[:, order], is_smooth[order]
    first = np.flatnonzero(np.append(True, (np.diff(options) != 0) | np.diff(is_smooth)))
    last = np.append(first[1:], options.size) - 1
    return Pieces(options[first], np.array([ends[0, first], ends[1, last]]), is_smooth[first])
