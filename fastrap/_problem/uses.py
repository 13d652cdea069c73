"""Finds what options use of each resource, and from the limits how many parts can fit."""

import bisect
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from fastrap_kernels._types import Floats

from .._formulas.formula import Formula
from .._models.option import PART_RELIABILITY, OptionFunction, OptionKey
from .._sizes import MAX_COUNT
from .spec import Part, Resource, Subsystem


def values_by_option(function: OptionFunction, sub: Subsystem, absent: Any = 0.0) -> Floats:
    """Call a function on each option, and give ``absent`` for a count that a type cannot have.

    Returns:
        (types, strategies, counts, ...) with the last two as in `Subsystem.genes`.
    """
    (counts, genes), shared = sub.genes, (sub.switch, sub.strategies[0])

    def values(part: Part, gene: int) -> list[Any]:
        own = sub.counts_of(part)
        found = [function.value(part.row, n, sub.k_among(part, n), gene, *shared) for n in own]
        return [absent] * (len(counts) - len(own)) + found

    return np.array([[values(part, gene) for gene in genes] for part in sub.parts])


def values_at_share(function: OptionFunction, sub: Subsystem, share: float) -> list[float]:
    """Call a function of r on each option whose r is a decision, at a share of its range."""
    values = list[float]()
    for part in sub.parts if PART_RELIABILITY in function.read else ():
        if ends := function.cells.ranges.get(part.row):
            r = min(ends[0] * (1 - share) + ends[1] * share, ends[1])
            for n, gene in itertools.product(sub.counts_of(part), sub.genes[1]):
                k = sub.k_of(part)
                key = function.key_of(part.row, n, k, gene, sub.switch, sub.strategies[0])
                values.append(function.value_at(key._replace(r=r)))
    return values


def uses_by_option(resource: Resource, sub: Subsystem) -> Floats:
    """Return what each option uses, as (types, strategies, counts). Sums are made in decimal."""
    counts, genes = sub.genes
    uses = np.zeros((len(sub.parts), len(genes), len(counts)))
    if resource.formula is not None:
        uses = values_by_option(resource.formula, sub)
    for part, rows in zip(sub.parts, uses, strict=True):
        for row in rows if (each := Decimal(repr(resource.per_part[part.row]))) else ():
            pairs = zip(row.tolist(), counts, strict=True)
            row[:] = [float(Decimal(repr(use)) + n * each) for use, n in pairs]
    return uses


def slacks_for(
    subsystems: Sequence[Subsystem], resources: Sequence[Resource], limits: Sequence[float]
) -> list[list[float]]:
    """Return what each subsystem may use of each resource if all the others use their least."""
    least = [[_least_use(resource, sub) for resource in resources] for sub in subsystems]
    # The allowance covers rounding: one part too many does no harm, one too few would.
    spare = [
        limit * (1 + 1e-9) - math.fsum(uses[j] for uses in least) for j, limit in enumerate(limits)
    ]
    return [[left + used for left, used in zip(spare, own, strict=True)] for own in least]


def _least_use(resource: Resource, sub: Subsystem) -> float:
    least = min(
        (sub.n_min if sub.mixing else sub.n_min_of(part)) * resource.per_part[part.row]
        for part in sub.parts
    )
    if resource.formula is None or not sub.n_min:
        return least
    fewest = 1 if sub.mixing else sub.n_min
    return least + min(_formula_bound(resource.formula, sub, part)(fewest) for part in sub.parts)


def _formula_bound(function: OptionFunction, sub: Subsystem, part: Part) -> Callable[[int], float]:
    """Bound a formula from below for n parts or more. Nothing is known of a Python function."""
    if not isinstance(formula := function.function, Formula):
        return lambda _: 0.0
    from .._formulas.least import least_from

    key = OptionKey(part.row, 1, sub.k_of(part), "active", 1, sub.switch, function.mission_time)
    least = least_from(formula, key, function.cells)
    if not (size := part.size) or sub.mixing:
        return least
    k_grows_until = size.ks[0] if "k" in formula.names else 0
    return lambda n: 0.0 if max(n, size.n_min) < k_grows_until else least(max(n, size.n_min))


def with_implied_counts(
    subsystems: list[Subsystem], resources: Mapping[str, Resource], limits: Mapping[str, float]
) -> tuple[list[Subsystem], str | None]:
    """Set each n_max that is not given to a count above which the limits are sure to be broken.

    Returns:
        The subsystems, and why n_max is needed if some have no such count. Those keep theirs.
    """
    if not any(subsystem.n_max_is_implied for subsystem in subsystems):
        return subsystems, None
    completed, problem = [], None
    for sub, counts in zip(subsystems, most_counts(subsystems, resources, limits), strict=True):
        if sub.n_max_is_implied and max(counts) <= MAX_COUNT:
            sub = replace(sub, n_max=int(max(*counts, sub.n_max)))
        elif sub.n_max_is_implied and problem is None:
            problem = f"the limits allow subsystem {sub.name!r} more than {MAX_COUNT:,} parts"
            if any(resources[name].formula for name in limits):
                problem = (
                    "a formula need not grow with n, and nothing shows that the limits hold "
                    f"subsystem {sub.name!r} to {MAX_COUNT:,} parts"
                )
        completed.append(sub)
    return completed, problem and f"{problem}; set the key n_max (--n-max), or a tighter limit"


def most_counts(
    subsystems: Sequence[Subsystem], resources: Mapping[str, Resource], limits: Mapping[str, float]
) -> list[list[float]]:
    """Bound the count of each type of each subsystem. A mix has one bound in all."""
    limited, bounds = [resources[name] for name in limits], []
    all_slacks = slacks_for(subsystems, limited, list(limits.values()))
    for sub, slacks in zip(subsystems, all_slacks, strict=True):
        pairs, counts = list(zip(limited, slacks, strict=True)), []
        for part in sub.parts:
            each = (_most(own, slack, sub, [part]) for own, slack in pairs)
            counts.append(max(min(each, default=math.inf), 0))
        if sub.mixing:  # two types that each run into another limit fit more together
            linear = [_most(Resource(own.per_part), slack, sub, sub.parts) for own, slack in pairs]
            counts = [min(sum(counts), *linear, math.inf)]
        bounds.append(np.floor(counts).tolist())
    return bounds


def _most(resource: Resource, slack: float, sub: Subsystem, parts: Sequence[Part]) -> float:
    """Bound how many of some parts fit in a slack. With a formula there must be only one."""
    use, formula = min(resource.per_part[part.row] for part in parts), resource.formula
    if formula is None:
        return slack / use if use else math.inf
    least = _formula_bound(formula, sub, parts[0])
    return bisect.bisect(range(1, MAX_COUNT + 2), slack, key=lambda n: n * use + least(n))
