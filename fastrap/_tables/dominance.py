"""Filters dominated rows out of tables whose columns are all minimised."""

import numpy as np

from fastrap_kernels._types import Flags, Floats, Ints
from fastrap_kernels.solvers import relaxation


def nondominated(points: Floats) -> Flags:
    """Mark the rows of (points, objectives) that no other dominates. Of equals, mark the first."""
    import moocore  # It is slow to load, and a plain solve never needs it.

    return moocore.is_nondominated(points) if len(points) else np.zeros(0, np.bool_)


def undominated(table: Floats, start: Ints) -> tuple[Ints, Ints]:
    """Find the rows that no other in their group ``start[i]:start[i + 1]`` dominates.

    A huge group may keep some dominated rows: see `relaxation.mark_undominated`.

    Returns:
        The indices of those rows, by group and then by rising column 0, and the start of each group
            among them, as (groups + 1,).
    """
    group = np.repeat(np.arange(start.size - 1), np.diff(start))
    order, keep = np.lexsort((*table.T[::-1], group)), np.empty(len(table), np.bool_)
    relaxation.mark_undominated(start, table[order], np.empty(order.size, np.int64), keep)
    return order[keep], kept_start(start, keep)


def mostly_undominated(table: Floats, m: int) -> Ints:
    """Find the rows that a quick filter leaves, by the rising sum of their first m columns."""
    order = (table[:, :m].sum(axis=1) if m else table[:, 0]).argsort()
    keep, scratch = np.empty(order.size, np.bool_), np.empty_like(order)
    relaxation.mark_undominated(np.array([0, order.size]), table.take(order, axis=0), scratch, keep)
    return order[keep]


def kept_start(start: Ints, keep: Flags) -> Ints:
    """Return where each group starts once only the rows in the mask ``keep`` remain."""
    kept_before: Ints = np.concatenate([[0], keep.cumsum()])
    return kept_before[start]
