"""`generate`, which makes a random problem from a seed.

Published studies name instances by these arguments, so the problem that they give may not change.
A new argument must have a default that changes nothing, and draws from a `Stream` of its own.
"""

from collections.abc import Iterable
from fractions import Fraction

from .._errors import InputError
from .._instance import Problem
from .._io import checks
from .._sizes import MAX_LIMITS, MAX_SHEET_CELLS, MAX_SUBSYSTEMS, MAX_TYPES, check_size
from .catalogue import UNIT, draw_parts, limits_for, resource_names
from .layouts import draw_network, draw_tree
from .streams import Stream

_SIZES = {
    "series": checks.whole(1, MAX_SUBSYSTEMS),
    "tree": checks.whole(3, MAX_SUBSYSTEMS),
    "network": checks.whole(4, 10_000),
}
_LAYOUTS = {"tree": draw_tree, "network": draw_network}
_STRUCTURE = checks.one_of(*_SIZES)
_LIMITS = checks.whole(1, MAX_LIMITS)
_TYPES = checks.whole(1, MAX_TYPES)
_TIGHTNESS = checks.number("a number from 0 to 1", ge=0, le=1)
_CORRELATION = checks.number("a number from -1 to 1", ge=-1, le=1)
_STRATEGY = checks.one_of("active", "standby", "choose")
_AMOUNTS = checks.one_of("whole", "real")


def generate(
    size: int,
    *,
    seed: int = 1,
    limits: int = 2,
    tightness: float = 0.5,
    correlation: float = 0.5,
    structure: str = "series",
    types: int = 4,
    strategy: str = "active",
    n_max: int = 6,
    k_max: int = 1,
    amounts: str = "whole",
) -> Problem:
    """Make a random, feasible problem, which is the same on every platform and in every release.

    The objective is the reliability at 100 hours. docs/instances.md gives the distributions.

    Args:
        size: The number of subsystems. A tree needs 3 at least, and a network needs 4.
        seed: The number that picks the instance.
        limits: The number of limited resources. They are cost, weight, volume, use4 and so on.
        tightness: How tight the limits are. At 0 every design fits, and at 1 only about the least
            design does.
        correlation: The correlation, from -1 to 1, between a part's quality and its use of each
            resource. Above 0, better parts tend to use more.
        structure: How the subsystems combine: ``series``, ``tree`` or ``network``.
        types: The number of types of part in each subsystem.
        strategy: ``active``, ``standby`` or ``choose``. Standby has a switch of reliability 0.99.
        n_max: The most parts in a subsystem.
        k_max: The most parts that a subsystem needs in order to work. Each k is from 1 to this.
        amounts: ``whole`` for whole uses and limits, or ``real`` for six decimals.

    Raises:
        InputError: If an argument is wrong. The message names it.
    """
    structure = _STRUCTURE.check(structure, "structure")
    size = _SIZES[structure].check(
        size, "size" if structure == "series" else f"size of a {structure}"
    )
    seed = checks.SEED.check(seed, "seed")
    resources = resource_names(_LIMITS.check(limits, "limits"))
    exact_tightness = Fraction(repr(_TIGHTNESS.check(tightness, "tightness")))
    exact_correlation = Fraction(repr(_CORRELATION.check(correlation, "correlation")))
    types = _TYPES.check(types, "types")
    strategy = _STRATEGY.check(strategy, "strategy")
    n_max, k_max = checks.COUNT.check(n_max, "n_max"), checks.COUNT.check(k_max, "k_max")
    if k_max > n_max:
        raise InputError(f"k_max: expected at most n_max, which is {n_max}, got {k_max}")
    step = UNIT if _AMOUNTS.check(amounts, "amounts") == "whole" else 1
    cells = size * types * (4 + len(resources))
    check_size("size, types and limits", cells, MAX_SHEET_CELLS, "cells in the parts table")

    def named(uses: Iterable[int]) -> dict[str, float]:
        return {name: use / UNIT for name, use in zip(resources, uses, strict=True)}

    names, needs = [f"S{number + 1}" for number in range(size)], Stream(seed, "k")
    ks = [1 + needs.below(k_max, subsystem) for subsystem in range(size)]
    parts = draw_parts(seed, size, types, resources, exact_correlation, step)
    rows = [
        {"subsystem": name, "type": f"T{kind}", "k": k, "failure_rate": rate, **named(uses)}
        for name, k, own in zip(names, ks, parts, strict=True)
        for kind, (rate, uses) in enumerate(own, 1)
    ]
    return Problem(
        rows,
        mission_time=100,
        n_max=n_max,
        strategy=strategy,
        switch=None if strategy == "active" else 0.99,
        structure=_LAYOUTS[structure](seed, names) if structure in _LAYOUTS else None,
        limits=named(limits_for(parts, ks, n_max, exact_tightness, step)),
    )
