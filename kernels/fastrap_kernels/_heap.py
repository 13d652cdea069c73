"""A binary heap of keys with their labels, the least key first."""

from ._jit import inline, routine
from ._sort import Keyed


@inline
def sift_down(heap: Keyed, size: int, at: int, key: float, label: int) -> None:
    """Put a key and a label at place ``at`` of a heap of ``size``, and sift them down."""
    keys, labels = heap
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += keys[min(child + 1, size - 1)] < keys[child]
        if keys[child] >= key:
            break
        keys[at], labels[at] = keys[child], labels[child]
        at = child
    keys[at], labels[at] = key, label


@routine
def heapify(heap: Keyed, size: int) -> None:
    """Make a heap of the first ``size`` keys and labels, in O(size)."""
    for at in range(size // 2 - 1, -1, -1):
        sift_down(heap, size, at, heap.keys[at], heap.labels[at])
