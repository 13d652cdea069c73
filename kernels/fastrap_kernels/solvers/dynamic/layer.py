"""The states of one stage of the dynamic program, and how they are merged and truncated."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._bits import float_bits
from ..._jit import by_reference, inline, routine
from ..._random import mix
from ..._select import quickselect
from ..._types import Floats, int64

EMPTY = -1


@by_reference
class Layer(NamedTuple):
    """The partial designs of one stage, a row for each.

    Attributes:
        totals: (capacity, 1 + m) The cost and the uses so far.
        bound: (capacity,) A lower bound on the cost of any completion.
        node: (capacity,) The node of `beam.Workspace.links` at which the earlier choices end.
        row: (capacity,) The row of the table chosen at this stage.
    """

    totals: Floats
    bound: Floats
    node: NDArray[np.int32]
    row: NDArray[np.int32]


def new_layer(capacity: int, m: int) -> Layer:
    """Allocate a layer for ``capacity`` states and m limits."""
    node, row = np.empty((2, capacity), np.int32)
    return Layer(np.empty((capacity, m + 1)), np.empty(capacity), node, row)


@inline
def move_state(layer: Layer, source: int, target: int) -> None:
    """Overwrite state ``target`` with state ``source``."""
    for column in range(layer.totals.shape[1]):
        layer.totals[target, column] = layer.totals[source, column]
    layer.bound[target] = layer.bound[source]
    layer.node[target], layer.row[target] = layer.node[source], layer.row[source]


@inline
def merge_state(
    layer: Layer, state: int, slots: NDArray[np.int32], mask: int, unhashed: int
) -> bool:
    """Enter a state in the hash table ``slots[:mask + 1]``, and return whether it is new.

    Of two states that differ at most in column ``unhashed``, the better takes the older's place.
    Collisions are resolved by linear probing.
    """
    totals, code = layer.totals, np.uint64(0)
    for column in range(totals.shape[1]):
        if column != unhashed:
            code = mix(code + float_bits(totals[state, column]))
    slot = int64(code >> np.uint64(1)) & mask
    while slots[slot] != EMPTY:
        other, same = slots[slot], True
        for column in range(totals.shape[1]):
            same &= column == unhashed or totals[other, column] == totals[state, column]
        if same:
            if totals[state, unhashed] < totals[other, unhashed]:
                move_state(layer, state, other)
            return False
        slot = (slot + 1) & mask
    slots[slot] = state
    return True


@routine
def index_states(
    layer: Layer, count: int, slots: NDArray[np.int32], mask: int, unhashed: int
) -> None:
    """Rebuild the hash table ``slots[:mask + 1]`` from the first ``count`` states."""
    for slot in range(mask + 1):
        slots[slot] = EMPTY
    for state in range(count):
        merge_state(layer, state, slots, mask, unhashed)


@routine
def truncate(layer: Layer, count: int, width: int, scratch: Floats) -> float:
    """Keep the ``width`` states of least bound, and return the least bound of those dropped."""
    if count <= width:
        return math.inf
    for state in range(count):
        scratch[state] = layer.bound[state]
    threshold, ties = quickselect(scratch, count, width)
    kept, dropped = 0, math.inf
    for state in range(count):
        bound = layer.bound[state]
        if bound < threshold or (bound == threshold and ties > 0):
            ties -= bound == threshold
            move_state(layer, state, kept)
            kept += 1
        else:
            dropped = min(dropped, bound)
    return dropped
