"""Puts NSGA-II's parents and children in one lexicographic order, a bucket at a time.

The parents stay in that order from one generation to the next, so only the children are sorted.
"""

import math

from ..._bits import bits_float, choose, float_bits, prefetch
from ..._buckets import bucket_of, scratch_start, sort_bucket
from ..._jit import inline, routine
from ..._simd import bits_unequal, load, store
from ..._sort import Sorter, merge, sort
from ..._types import Floats, int64
from ...chromosomes import LANES
from ..pareto.ranking import REPEAT, UNRANKED
from .state import INFEASIBLE, PARENTS, REPEATED, Parameters, Population, Scratch

_AHEAD = 12  # how many points ahead to prefetch


@inline
def _agree(points: Floats, one: int, other: int, columns: int) -> bool:
    """Return whether two points are equal in their first ``columns`` coordinates."""
    same = True
    for column in range(columns):
        same &= points[one, column] == points[other, column]
    return same


@routine
def _break_ties(points: Floats, columns: int, sorter: Sorter, first: int, last: int) -> None:
    """Sort rows of ``points`` by their first ``columns``, given that they are sorted by column 0.

    The rows are the labels of ``sorter.items[first:last]``, whose keys are their column 0.
    """
    keys, labels = sorter.items
    for column in range(1, columns):
        begin, any_tied = first, False
        while begin < last - 1:
            if keys[begin] != keys[begin + 1]:
                begin += 1
                continue
            end, key = begin + 1, keys[begin]
            while end < last and _agree(points, labels[begin], labels[end], column):
                end += 1
            for at in range(begin, end):
                keys[at] = points[labels[at], column]
            sort(sorter, begin, end)
            for at in range(begin, end):
                keys[at] = key
            any_tied |= end > begin + 1
            begin = end
        if not any_tied:
            return


@inline
def _first_parent(pop: Population, scratch: Scratch, bucket: int) -> int:
    """Return the number of parents in the buckets before this one."""
    low, high = int64(0), pop.counters[PARENTS]
    if bucket in (0, len(scratch.buckets.bounds)):
        return int64(high if bucket else low)
    while low < high:
        middle = (low + high) >> 1
        if bucket_of(scratch.buckets, pop.points[middle, 0]) < bucket:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def _gather(pop: Population, scratch: Scratch, first: int, last: int, to: int) -> bool:
    """Copy the members that are sorted in a span of the buffer to the pool, from place ``to`` on.

    Mark each copy of the point before as a REPEAT. Return whether two neighbours that differ have
    the same first objective, and so may be in the wrong order.
    """
    (keys, members), width = scratch.buckets.sorter.buffer, pop.points.shape[1]
    any_tied, previous = False, int64(members[first])
    for at in range(first, last):
        member, place, differences, block = int64(members[at]), to + at - first, 0, 0
        prefetch(pop.points, int64(members[min(at + _AHEAD, last - 1)]) * width)
        while True:
            point = load(pop.points, member * width + block, LANES)
            differences |= bits_unequal(point, load(pop.points, previous * width + block, LANES))
            store(scratch.points, place * width + block, point)
            block += LANES
            if block == width:
                break
        scratch.rows[place], scratch.is_child[place] = pop.rows[member], member >= pop.keys.size
        scratch.fronts.ranks[place] = choose(differences == 0, REPEAT, UNRANKED)
        any_tied |= (differences != 0) & (keys[at] == pop.points[previous, 0])
        previous = member
    scratch.fronts.ranks[to] = UNRANKED
    return any_tied


@inline
def _sort_out(params: Parameters, scratch: Scratch, bucket: int, first: int, last: int) -> None:
    """List the points of a bucket that are to be ranked, and give all their fitness if unranked."""
    fronts, listed = scratch.fronts, first
    for place in range(first, last):
        violation = scratch.points[place, fronts.m]
        is_dropped = (fronts.ranks[place] == REPEAT) & (not params.keep_repeats)
        infeasible = min(INFEASIBLE * (1.0 + violation), 0.5 * REPEATED)
        bits = choose(violation == 0.0, float_bits(math.inf), float_bits(infeasible))
        scratch.fitness[place] = bits_float(choose(is_dropped, float_bits(REPEATED), bits))
    for place in range(first, last):
        fronts.pending[listed] = place
        listed += scratch.fitness[place] == math.inf
    fronts.chunks[bucket, 0], fronts.chunks[bucket, 1] = first, listed


@routine
def merge_bucket(
    params: Parameters, pop: Population, scratch: Scratch, bucket: int, worker: int
) -> None:
    """Put one bucket's parents and children in their places in the pool."""
    buckets, sorter = scratch.buckets, scratch.buckets.sorter
    begin, end = _first_parent(pop, scratch, bucket), _first_parent(pop, scratch, bucket + 1)
    to, size = begin + buckets.starts[bucket], end + buckets.starts[bucket + 1]
    size -= to
    first = scratch_start(buckets, worker, to, size)
    middle, last = first + end - begin, first + size
    for parent in range(begin, end):
        at = first + parent - begin
        sorter.items.keys[at], sorter.items.labels[at] = pop.points[parent, 0], parent
    sort_bucket(buckets, bucket, middle)
    for at in range(middle, last):
        sorter.items.labels[at] += pop.keys.size
    merge(sorter.items, first, middle, last, sorter.buffer)
    for is_in_order in (False, True):
        if not size or not _gather(pop, scratch, first, last, to) or is_in_order:
            break
        swapped = Sorter(sorter.buffer, sorter.items, sorter.bins, sorter.ends)
        _break_ties(pop.points, scratch.fronts.m + 1, swapped, first, last)
    _sort_out(params, scratch, bucket, to, to + size)
