"""Non-dominated sorting, with no matrix of comparisons.

In lexicographic order no point is dominated by a later one, so each point's front is found by a
binary search over the fronts so far. Testing whether a front dominates the point takes O(1) with
two objectives and at most O(log n) with three, for O(n log n) and O(n log^2 n) in all for n points.
With more it is a scan, and the worst case is O(m n^2).

Threads share the work as a pipeline. Each takes a *band* of consecutive fronts and goes through the
points a *chunk* at a time, leaving to the next band those that its last front dominates.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._atomics import read_shared, write_shared
from ..._bits import choose, is_raised, lowest_bit
from ..._jit import by_reference, inline, routine
from ..._schedule import Schedule, end_early, has_ended, wait
from ..._types import Floats, Indices, Ints, StopFlag, int64
from .level_staircase import LevelStaircases, level_clear, level_covers, level_insert, new_levels
from .short_staircase import ShortStaircases, new_short, short_covers, short_insert
from .staircase import NONE, covers, insert

UNRANKED, REPEAT = 0xFFFFFFFE, 0xFFFFFFFF  # ranks of points that are in no front
# A band's place in Fronts.progress, which is a cache line long: the chunks that it has finished,
# the points in its fronts, and one past its last front.
_CHUNKS, _HELD, _MADE = range(3)
_LINE = 16
# Within a sort, each band numbers its fronts this much higher than the band before, so that two
# threads never count in one cache line.
_GAP = 32
_BLOCK = 32  # points that are tested together


@by_reference
class Fronts(NamedTuple):
    """The input, the output and the scratch space of `rank_band`.

    Attributes:
        m: The number of objectives.
        pending: (points,) The points to rank, in lexicographic order, at the start of each chunk.
        chunks: (chunks, 2) Where each chunk's pending points begin and end.
        ranks: (points,) The front of each point, counted from 0. It must start as REPEAT for a copy
            of the point before, and otherwise as UNRANKED.
        places: (points,) Each point's place in its front, and until it is ranked its `level_code`.
        sizes: (points and gaps,) The number of points in each front. `count_fronts` turns it into
            the number in the fronts before each.
        edges: (bands + 1,) The first front of each band.
        progress: (bands x _LINE,) What each band has done so far.
        links: (3 x points and gaps,) Two links for each point, and then the head of each front.
            A front is a treap (see `staircase`) with three objectives, and otherwise a linked list.
        levels: With three objectives, the first fronts are kept here instead, if their values allow
            it. See `LevelStaircases`.
        short: If they do not, the first fronts keep their points here, and in the treap only those
            that do not fit. See `ShortStaircases`.
    """

    m: int
    pending: Indices
    chunks: Ints
    ranks: Indices
    places: Indices
    sizes: Indices
    edges: Ints
    progress: Ints
    links: NDArray[np.int32]
    levels: LevelStaircases
    short: ShortStaircases


def new_fronts(
    points: int, m: int, chunks: int, bands: int, ranges: tuple[float, float, float] | None
) -> Fronts:
    """Allocate the space for ranking up to ``points`` points.

    ``ranges`` is what `new_levels` takes, or None if the objectives do not suit it.
    """
    root, gaps = math.isqrt(points), _GAP * (bands - 1)
    pending, ranks, places, sizes = np.empty((4, points + gaps + 1), np.uint32)
    return Fronts(
        m,
        pending,
        np.zeros((chunks, 2), np.int64),
        ranks,
        places,
        sizes,
        np.array([*range(bands), points], np.int64),
        np.zeros(bands * _LINE, np.int64),
        np.empty(3 * points + gaps, np.int32),
        new_levels(2 * root + gaps, *ranges) if ranges else new_levels(0, 0.0, 0.0, 0.0),
        new_short(root + gaps if m == 3 and not ranges else 0),
    )


@inline
def _dominates(fronts: Fronts, front: int, points: Floats, point: int) -> bool:
    """Return whether a front dominates a point that differs from its members and follows them."""
    links, head = fronts.links, 2 * points.shape[0] + front
    if front < len(fronts.levels.table):
        return level_covers(fronts.levels, front, int64(fronts.places[point]))
    if fronts.m == 3:
        y, z = points[point, 1], points[point, 2]
        covered = front < fronts.short.blocks.size and short_covers(fronts.short, front, y, z)
        return covered | covers(links, head, points, y, z)
    member = int64(links[head])
    if fronts.m == 2:
        return bool(points[member, 1] <= points[point, 1])
    while member != NONE:
        no_worse = True
        for column in range(1, fronts.m):
            no_worse &= points[member, column] <= points[point, column]
        if no_worse:
            return True
        member = int64(links[member])
    return False


@inline
def _open(fronts: Fronts, front: int, points: Floats) -> None:
    """Begin an empty front."""
    fronts.links[2 * points.shape[0] + front], fronts.sizes[front] = NONE, 0
    if front < len(fronts.levels.table):
        level_clear(fronts.levels, front)
    if front < fronts.short.blocks.size:
        fronts.short.blocks[front] = 0


@inline
def _enter(fronts: Fronts, front: int, points: Floats, point: int) -> None:
    """Add to a front a point that follows its members in lexicographic order."""
    links, head = fronts.links, 2 * points.shape[0] + front
    if front < len(fronts.levels.table):
        level_insert(fronts.levels, front, int64(fronts.places[point]))
    elif fronts.m != 3:
        links[point], links[head] = links[head], point
    elif front >= fronts.short.blocks.size or not short_insert(
        fronts.short, front, points[point, 1], points[point, 2]
    ):
        insert(links, head, points, point)


@inline
def _front_of(fronts: Fronts, low: int, made: int, points: Floats, point: int) -> int:
    """Return the first of the fronts ``low:made`` that does not dominate a point, or ``made``."""
    levels, size = fronts.levels, made - low + 1
    if made <= len(levels.table):
        code = int64(fronts.places[point])
        while size > 1:
            half = size >> 1
            low = choose(level_covers(levels, low + half - 1, code), low + half, low)
            size -= half
        return low
    if made == low or _dominates(fronts, made - 1, points, point):
        return made
    size -= 1
    while size > 1:
        half = size >> 1
        low = choose(_dominates(fronts, low + half - 1, points, point), low + half, low)
        size -= half
    return low


@inline
def _undominated(fronts: Fronts, front: int, first: int, last: int) -> int:
    """Return a bit for each of the pending points ``first:last``, clear if a front dominates it.

    The front must be in ``fronts.levels``. A copy of the point before always has its bit set.
    """
    bits = 0
    for at in range(last - 1, first - 1, -1):
        point = fronts.pending[at]
        is_covered = level_covers(fronts.levels, front, int64(fronts.places[point]))
        bits = 2 * bits + ((not is_covered) | (fronts.ranks[point] == REPEAT))
    return bits


@inline
def _held_before(fronts: Fronts, band: int, chunk: int, schedule: Schedule) -> int:
    """Wait until the band before has finished a chunk, and count the points of all those before.

    If the schedule is ended meanwhile, return -1.
    """
    tries, held = 0, 0
    while band and read_shared(fronts.progress, (band - 1) * _LINE + _CHUNKS) <= chunk:
        if has_ended(schedule):
            return -1
        tries += 1
        wait(tries)
    for earlier in range(band):
        held += read_shared(fronts.progress, earlier * _LINE + _HELD)
    return held


@routine
def rank_band(
    points: Floats, fronts: Fronts, band: int, wanted: int, schedule: Schedule, stop: StopFlag
) -> None:
    """Find the points of one band of fronts. The bands before it must be under way or finished.

    Args:
        points: (points, m or more) The objectives.
        fronts: The points to rank, and the results. See `Fronts`.
        band: The band's number.
        wanted: Fronts beyond those that hold this many points may be left unmade or incomplete.
        schedule: The schedule that this is a task of. See `Schedule`.
        stop: (1,) A flag that ends the schedule. It is read only with over three objectives.
    """
    pending, ranks, sizes, own = fronts.pending, fronts.ranks, fronts.sizes, band * _LINE
    gap = band * _GAP
    low, high = fronts.edges[band] + gap, fronts.edges[band + 1] + gap
    made, held = low, 0
    for chunk in range(len(fronts.chunks)):
        before = _held_before(fronts, band, chunk, schedule)
        if not 0 <= before < wanted:
            break
        left = first = fronts.chunks[chunk, 0]
        end = fronts.chunks[chunk, 1]
        for begin in range(first, end, _BLOCK):
            last = min(begin + _BLOCK, end)
            # Most points are for later bands, and a test of all at once saves a branch for each.
            if low < made <= len(fronts.levels.table) and (made == high or before + held >= wanted):
                todo = _undominated(fronts, made - 1, begin, last)
            else:
                todo = (1 << last - begin) - 1
            while todo:
                point, todo = int64(pending[begin + lowest_bit(todo)]), todo & (todo - 1)
                if ranks[point] == REPEAT:
                    rank = ranks[point - 1] + gap
                else:
                    if fronts.m > 3 and is_raised(stop):
                        end_early(schedule)
                        return
                    rank = _front_of(fronts, low, made, points, point)
                    if rank == made < high and before + held < wanted:
                        _open(fronts, rank, points)
                        made += 1
                    if rank < made:
                        _enter(fronts, rank, points, point)
                if rank < made:
                    ranks[point], fronts.places[point], held = rank - gap, sizes[rank], held + 1
                    sizes[rank] += 1
                    while before + held - sizes[made - 1] >= wanted:
                        made -= 1
                        held -= sizes[made]
            for at in range(begin, last):
                pending[left] = pending[at]
                left += ranks[pending[left]] >= UNRANKED
        fronts.chunks[chunk, 1] = left
        write_shared(fronts.progress, own + _HELD, held)
        write_shared(fronts.progress, own + _CHUNKS, chunk + 1)
    fronts.progress[own + _MADE] = made - gap
    write_shared(fronts.progress, own + _CHUNKS, len(fronts.chunks))


@routine
def count_fronts(fronts: Fronts, wanted: int) -> int:
    """Return how many fronts it takes to hold ``wanted`` points, or all of them if they hold fewer.

    It also turns their sizes into starts, and divides them evenly into the bands of the next sort.
    The last band is only for fronts beyond these.
    """
    starts, edges, bands, count, held = fronts.sizes, fronts.edges, fronts.edges.size - 1, 0, 0
    for band in range(bands):
        while edges[band] <= count < fronts.progress[band * _LINE + _MADE] and held < wanted:
            held, starts[count], count = held + starts[count + band * _GAP], held, count + 1
        fronts.progress[band * _LINE + _CHUNKS] = fronts.progress[band * _LINE + _HELD] = 0
    starts[count], front = held, 0
    for band in range(1, bands):
        while front < count and starts[front] * (bands - 1) < held * band:
            front += 1
        edges[band] = front
    return count
