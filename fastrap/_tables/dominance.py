"""Rows that other rows beat in every column, all of which are minimised."""

import numpy as np

from fastrap_kernels._types import Flags, Floats, Ints
from fastrap_kernels.solvers import relaxation


def nondominated(points: Floats) -> Flags:
    """Of equal points, the first counts."""
    import moocore  # slow to load, and a plain solve never needs it

    return moocore.is_nondominated(points) if len(points) else np.zeros(0, np.bool_)


def undominated(table: Floats, start: Ints) -> tuple[Ints, Ints]:
    """The rows that no other of their group beats in every column, by column 0, and their start."""
    group = np.repeat(np.arange(start.size - 1), np.diff(start))
    order, keep = np.lexsort((*table.T[::-1], group)), np.empty(len(table), np.bool_)
    relaxation.mark_undominated(start, table[order], np.empty(order.size, np.int64), keep)
    return order[keep], kept_start(start, keep)


def kept_start(start: Ints, keep: Flags) -> Ints:
    kept_before: Ints = np.concatenate([[0], keep.cumsum()])
    return kept_before[start]
