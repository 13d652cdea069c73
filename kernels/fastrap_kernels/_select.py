"""Order statistics without a sort."""

from ._jit import routine
from ._random import below, draw
from ._types import Floats


@routine
def quickselect(values: Floats, count: int, keep: int) -> tuple[float, int]:
    """Find the threshold that selects the ``keep`` smallest of ``values[:count]``.

    This is quickselect with a median-of-three pivot. It takes O(count) on average, ties included,
    with no branch on the data inside a pass. It overwrites ``values``.

    Returns:
        The largest of the ``keep`` smallest values, and how many of those ``keep`` equal it.
    """
    while True:
        first, second = values[0], values[count - 1]
        third = values[below(draw(count, keep), count)]
        pivot = max(min(first, third), min(max(first, third), second))
        smaller = equal = 0
        for i in range(count):
            smaller += values[i] < pivot
            equal += values[i] == pivot
        if smaller < keep <= smaller + equal:
            return pivot, keep - smaller
        kept = 0
        if keep <= smaller:
            for i in range(count):
                value = values[kept] = values[i]
                kept += value < pivot
        else:
            keep -= smaller + equal
            for i in range(count):
                value = values[kept] = values[i]
                kept += value > pivot
        count = kept
