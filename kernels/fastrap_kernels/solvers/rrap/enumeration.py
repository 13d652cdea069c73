"""Lists the designs, as one segment for each subsystem, that some linear cuts leave."""

from ..._jit import kernel
from ..._types import Floats, Ints, int64

EXHAUSTED, FOUND, PAUSED = range(3)


@kernel
def next_design(
    start: Ints, cuts: Floats, room: Floats, position: Ints, sums: Floats, most_nodes: int
) -> int:
    """Go on with a depth-first search, in O(cuts) for each node.

    Cuts may be added or tightened between two calls.

    Args:
        start: (s + 1,) The rows of level i are ``start[i]:start[i + 1]``.
        cuts: (rows, cuts or more) The coefficients, none negative.
        room: (cuts,) The most that a design may total in each cut.
        position: (s,) The row at each level from which to go on. It receives the design that is
            found, or the place of a pause. To pass a design, add 1 to the last.
        sums: (s + 1, cuts or more) Scratch space, whose first row is 0.
        most_nodes: The number of nodes after which to pause.

    Returns:
        EXHAUSTED, FOUND or PAUSED.
    """
    level, is_resuming = int64(0), True
    for _ in range(most_nodes + position.size):
        row, is_cut = position[level], True
        if row < start[level + 1]:
            before, after, own, over = sums[level], sums[level + 1], cuts[row], 0
            for cut in range(room.size):
                after[cut] = before[cut] + own[cut]
                over |= after[cut] > room[cut]
            is_cut = over != 0
        if not is_cut:
            if level == position.size - 1:
                return FOUND
            level += 1
            continue
        for deeper in range(level + 1, position.size if is_resuming else 0):
            position[deeper] = start[deeper]
        is_resuming = False
        if row >= start[level + 1]:
            if level == 0:
                return EXHAUSTED
            position[level] = start[level]
            level -= 1
        position[level] += 1
    return PAUSED
