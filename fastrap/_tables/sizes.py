"""Lists and scores the mixes of a subsystem whose types differ in capacity."""

import collections
import functools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastrap_kernels._types import Flags, Floats, Ints
from fastrap_kernels.models import capacity

from .._errors import InputError
from .._io import checks
from .._problem.spec import Resource, Subsystem
from .._problem.uses import uses_by_option
from .._sizes import MAX_MIXES, MAX_TABLE_CELLS
from .._stopping import StoppedError, stop_flag
from .dominance import mostly_undominated, undominated

_MOST_STATES, _MOST_TRIED = 200_000, 30_000_000
_ROWS_AT_ONCE = 2048


class _Convolution(NamedTuple):
    """The kernels' states, with the type that each of theirs is. Small types come first."""

    states: capacity.States
    order: Ints

    def no_parts(self, rows: int) -> Floats:
        """Return the tails of an empty mix in each of some rows, as (rows, states, 2)."""
        tails = np.zeros((rows, self.states.less.shape[1], 2))
        tails[:, 0, 0] = tails[:, 1:, 1] = 1.0
        return tails


def _whole_numbers(amounts: Sequence[Fraction]) -> list[int]:
    unit = math.lcm(*(amount.denominator for amount in amounts))
    return [amount.numerator * (unit // amount.denominator) for amount in amounts]


def _capacities(sub: Subsystem) -> tuple[Fraction, ...]:
    return tuple(part.size.capacity for part in sub.parts if part.size)


@functools.lru_cache(256)
def _convolution(
    name: str, capacities: tuple[Fraction, ...], levels: tuple[Fraction, ...], n_max: int
) -> _Convolution:
    """Find the states that up to ``n_max`` parts lead to, from the last type back to the first."""
    whole = _whole_numbers(capacities + levels)
    order = sorted(range(len(capacities)), key=whole.__getitem__)
    sizes, amounts = [whole[at] for at in order], [max(own, 0) for own in whole[len(order) :]]
    fewest_parts = dict.fromkeys([0, *amounts], 0)  # that lead to each state
    needed = [len(fewest_parts)]
    for size in reversed(sizes):
        for amount, parts in list(fewest_parts.items()):
            for more in range(parts + 1, n_max + 1):
                if (amount := amount - size) <= 0 or fewest_parts.get(amount, more + 1) <= more:
                    break
                fewest_parts[amount] = more
            cells = len(fewest_parts) * max(n_max, len(sizes))
            if len(fewest_parts) > _MOST_STATES or cells > MAX_TABLE_CELLS:
                raise InputError(
                    f"mixing: the capacities of subsystem {name!r} add up to too many different "
                    "amounts; round them, or lower n_max (--n-max)"
                )
        needed.append(len(fewest_parts))
    number = {amount: at for at, amount in enumerate(fewest_parts)}
    # A state that only more than n_max parts lead to is never read, so any may stand for it.
    less = [[number.get(max(x - size, 0), at) for x, at in number.items()] for size in sizes]
    of_level = np.array([number[amount] for amount in amounts])
    states = capacity.States(np.array(less, np.uint32), np.array(needed[::-1]), of_level)
    return _Convolution(states, np.array(order))


def tails_of_mixes(
    sub: Subsystem, parts: Floats, counts: Ints, levels: tuple[Fraction, ...]
) -> Floats:
    """Return the probabilities that mixes give at least each level, and not, as (2, levels, mixes).

    Args:
        parts: (types, 2) The probabilities that one part works and fails.
        counts: (mixes, types).
    """
    n_max = max(sub.n_max, int(counts.sum(axis=1).max()))
    own, out = (
        _convolution(sub.name, _capacities(sub), levels, n_max),
        np.empty((2, len(levels), len(counts))),
    )
    ordered = np.ascontiguousarray(counts[:, own.order])
    capacity.mix_tails(own.states, parts[own.order], ordered, own.no_parts(3), out)
    return out


def steps_of_mix(sub: Subsystem, parts: Floats, counts: Sequence[int]) -> tuple[Floats, Floats]:
    """Return the shares of the peak, between 0 and 1, that one mix may give.

    With them come the probabilities of giving at least each, and less, as (2, shares).
    """
    (peak, *sizes), pmf = _whole_numbers((sub.demands[0], *_capacities(sub))), {0: 1.0}
    for size, count, (works, fails) in zip(sizes, counts, parts.tolist(), strict=True):
        for _ in range(count):
            old, pmf = pmf, collections.defaultdict(float)
            for amount, probability in old.items():
                pmf[amount] += probability * fails
                pmf[min(amount + size, peak)] += probability * works
    amounts = sorted({*pmf, peak})
    terms = np.array([pmf.get(amount, 0.0) for amount in amounts])
    tails = np.array([terms[::-1].cumsum()[-2:0:-1], terms.cumsum()[:-2]])
    return np.array([amount / peak for amount in amounts[1:-1]]), tails


def undominated_mixes(
    sub: Subsystem,
    parts: Floats,
    weights: Sequence[float],
    compared: list[Resource],
    slacks: Floats,
) -> Ints:
    """List the mixes that no other dominates, as (mixes, types), by rising reliability.

    The other subsystems meet a lower level at least as often as a higher one. So a mix that is as
    likely to meet the demand, given that it is at most any one level, is as good in any design.

    Args:
        parts: (types, 2) The probabilities that one part works and fails.
        weights: Those of the levels.
        compared: The m resources in which mixes are compared.
        slacks: (m,) The most of each that the subsystem could use.
    """
    types, m = len(sub.parts), len(compared)
    slacks = np.where([own.formula is None for own in compared], slacks, np.inf)
    if np.isinf(slacks).all() and math.comb(types + sub.n_max, types) > _MOST_TRIED:
        raise _too_many(sub)
    own = _convolution(sub.name, _capacities(sub), sub.demands, sub.n_max)
    uses = np.zeros((types, sub.n_max + 1, m))
    for j, resource in enumerate(compared):
        if resource.formula is None:
            uses[..., j] = np.outer([resource.per_part[p.row] for p in sub.parts], sub.genes[0])
        else:
            uses[..., j] = uses_by_option(resource, sub)[:, 0]
    problem = own.states, parts[own.order], uses[own.order], slacks, np.array(weights)
    next_type, lacking = np.zeros((2, sub.n_max + 1), np.int64)
    lacking[0] = own.states.of_level[sum(map(bool, sub.demands)) - 1]
    depth, tails = np.zeros(1, np.int64), own.no_parts(sub.n_max + 1)
    walk = capacity.Walk(depth, next_type, lacking, tails, np.zeros(types, np.int64))

    counts, keys = np.empty((0, types), np.int16), np.empty((0, m + len(weights)))
    tried, to_table = 0, own.order.argsort()
    while depth[0] >= 0:
        known, rows = len(counts), 2 * len(counts) + _ROWS_AT_ONCE
        counts, keys = np.resize(counts, (rows, types)), np.resize(keys, (rows, keys.shape[1]))
        filled = capacity.list_mixes(*problem, walk, counts, keys, known)
        tried += capacity.TRIES if filled < rows else rows
        allowed = np.arange(filled)[_have_n_min(sub, counts[:filled], own.order)]
        kept = allowed[mostly_undominated(keys.take(allowed, axis=0), m)]
        counts, keys = counts.take(kept, axis=0), keys.take(kept, axis=0)
        if stop_flag()[0]:
            raise StoppedError
        if len(counts) > 2 * MAX_MIXES or (tried > _MOST_TRIED and depth[0] >= 0):
            raise _too_many(sub)
    if not len(counts):  # None fits the limits, and the answer will say by how much.
        return fewest_parts(sub)
    kept = undominated(np.roll(keys, -m, axis=1), np.array([0, len(keys)]))[0][::-1]
    if kept.size > MAX_MIXES:
        raise _too_many(sub)
    return counts[kept][:, to_table].astype(np.int64)


def fewest_parts(sub: Subsystem) -> Ints:
    """List the mixes of a single type, each with the fewest parts that are allowed."""
    least = np.diag([sub.n_min_of(part) for part in sub.parts])
    return np.asarray(least[least.sum(axis=1) <= sub.n_max])


def have_enough(sub: Subsystem, counts: Ints) -> Flags:
    """Mark the mixes that have n_min parts, and that can meet the least demand above 0."""
    if not sub.mixes_sizes:
        return np.asarray(counts.sum(axis=1) >= sub.n_min)
    least, *sizes = _whole_numbers((min(filter(None, sub.demands)), *_capacities(sub)))
    order, is_enough = np.argsort(sizes, kind="stable"), np.zeros(len(counts), np.bool_)
    is_enough[_have_n_min(sub, counts[:, order], order)] = True
    return np.asarray(is_enough & (counts.astype(object) @ sizes >= least), np.bool_)


def _have_n_min(sub: Subsystem, counts: NDArray[Any], order: Ints) -> Flags | slice:
    """Mark the mixes that have n_min parts. Their columns are the types ``order``, smallest first.

    N is the number of a mix's smallest parts that meet the peak, as in `capacities.k_for`.
    """
    if sub.n_min_as_given is None:
        return slice(None)
    peak, *sizes = _whole_numbers((sub.demands[0], *_capacities(sub)))
    exact: Any = np.int64 if max(peak, *sizes) < 2**50 else object
    lacking, k = np.full(len(counts), peak, exact), np.zeros(len(counts), exact)
    for column, at in zip(counts.T.astype(exact), order, strict=True):
        taken = np.minimum(column, np.maximum(-(-lacking // sizes[at]), 0))
        k, lacking = k + taken, lacking - taken * sizes[at]
    fewest = checks.parts_for(sub.n_min_as_given, 0)
    times = checks.parts_for(sub.n_min_as_given, 1) - fewest
    has_enough = counts.sum(axis=1) >= times * k + fewest
    return np.asarray(has_enough & ((lacking <= 0) | (not times)), np.bool_)


def _too_many(sub: Subsystem) -> InputError:
    return InputError(
        f"mixing: subsystem {sub.name!r} has too many mixes of sizes to list; lower n_max "
        f"(--n-max) from {sub.n_max}, or offer it fewer types"
    )
