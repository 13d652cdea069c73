"""Puts NSGA-II's parents and children in one lexicographic order, a bucket at a time.

The parents stay in that order from one generation to the next, so only the children are sorted.
"""

import math

from ..._bits import bits_float, choose, float_bits, greater
from ..._buckets import bucket_of, scratch_start, sort_bucket
from ..._jit import inline, routine
from ..._simd import bits_unequal, load, store
from ..._sort import Sorter, merge, sort
from ..._types import Floats, int64
from ...chromosomes import LANES
from ..pareto.level_staircase import level_code
from ..pareto.ranking import REPEAT, UNRANKED
from .state import INFEASIBLE, PARENTS, REPEATED, Parameters, Population, Scratch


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


@routine
def _gather(pop: Population, scratch: Scratch, first: int, last: int, to: int, listed: int) -> int:
    """Copy the members that are sorted in a span of the buffer to the pool, from place ``to`` on.

    It marks each copy of the point before as a REPEAT. A point that has only the first objective of
    the one before may be out of order. Its place in the buffer goes in ``scratch.grouped``, from
    ``listed`` on, unless that is negative. The end of the list is returned.
    """
    (keys, members), width = scratch.buckets.sorter.buffer, pop.points.shape[1]
    for at in range(first, last):
        scratch.rows[to + at - first] = pop.rows[members[at]]
        scratch.is_child[to + at - first] = members[at] >= pop.keys.size
    for block in range(0, width, LANES):
        for at in range(first, last):
            point = load(pop.points, int64(members[at]) * width + block, LANES)
            store(scratch.points, (to + at - first) * width + block, point)
    scratch.fronts.ranks[to] = UNRANKED
    for at in range(first + 1, last):
        offset, differences, block = (to + at - first) * width, 0, 0
        while True:
            before = load(scratch.points, offset - width + block, LANES)
            differences |= bits_unequal(load(scratch.points, offset + block, LANES), before)
            block += LANES
            if block == width:
                break
        scratch.fronts.ranks[to + at - first] = choose(differences == 0, REPEAT, UNRANKED)
        if listed >= 0:
            scratch.grouped[listed] = at
            listed += (differences != 0) & (keys[at] == keys[at - 1])
    return listed


@inline
def _sort_out(params: Parameters, scratch: Scratch, bucket: int, first: int, last: int) -> None:
    """List the points of a bucket that are to be ranked, and give all their fitness if unranked."""
    fronts, listed = scratch.fronts, first
    for place in range(first, last):
        violation = scratch.points[place, fronts.m]
        is_kept = (fronts.ranks[place] != REPEAT) | params.keep_repeats
        infeasible = -greater(-INFEASIBLE * (1.0 + violation), -0.5 * REPEATED)
        bits = choose(violation == 0.0, float_bits(math.inf), float_bits(infeasible))
        scratch.fitness[place] = bits_float(choose(is_kept, bits, float_bits(REPEATED)))
        fronts.pending[listed] = place
        listed += is_kept & (violation == 0.0)
    for place in range(first, last if len(fronts.levels.table) else first):
        y, z = scratch.points[place, 1], scratch.points[place, 2]
        fronts.places[place] = level_code(fronts.levels, y, z)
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
    keys, end = sorter.buffer.keys, first
    for tie in range(to, _gather(pop, scratch, first, last, to, to) if size else to):
        begin = int64(scratch.grouped[tie])
        if begin < end:
            continue
        end = begin
        while begin > first and keys[begin - 1] == keys[end]:
            begin -= 1
        while end < last and keys[end] == keys[begin]:
            end += 1
        _break_ties(pop.points, scratch.fronts.m + 1, scratch.swapped, begin, end)
        _gather(pop, scratch, begin, end, to + begin - first, int64(-1))
    _sort_out(params, scratch, bucket, to, to + size)
