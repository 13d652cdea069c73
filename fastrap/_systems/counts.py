"""Finds counts that are enough for the design that meets a target with the least of a resource.

Any feasible design bounds the resource, and with it the counts. A type needs no more parts either
once it fails so rarely that the rest of its unreliability is lost in the rounding of the target.
"""

from dataclasses import replace

import numpy as np

from fastrap_kernels._types import Ints

from .._errors import InputError
from .._problem.part_reliability import with_reliabilities
from .._problem.spec import Spec, minimum_key
from .._problem.uses import most_counts
from .._sizes import MAX_COUNT
from .base import System
from .kinds import build_system

_MOST_SPARES = 64  # that are tried in the search for a feasible design
_NEGLIGIBLE = 1e-15


def with_counts_for_optimum(spec: Spec) -> Spec:
    """Raise each n_max that is not given until the optimum is among the options, if that can be."""
    spares, limits = 1, dict[str, float]()
    needed = [float(MAX_COUNT + 1)] * len(spec.subsystems)
    subsystems = list(spec.subsystems)
    while any(
        sub.n_max_is_implied and sub.n_max < n for sub, n in zip(subsystems, needed, strict=True)
    ):
        if spares > (2 * MAX_COUNT if limits else _MOST_SPARES):
            return spec if limits else replace(spec, needs_n_max=_no_design(spec))
        subsystems = [
            replace(sub, n_max=int(max(sub.n_max, min(sub.n_for_peak + spares, n, MAX_COUNT))))
            if sub.n_max_is_implied
            else sub
            for sub, n in zip(subsystems, needed, strict=True)
        ]
        try:
            exact = tuple(replace(sub, n_max_is_implied=False) for sub in subsystems)
            system = build_system(_with_tried_reliabilities(replace(spec, subsystems=exact)))
        except InputError:  # the tables have grown too large
            return spec
        spares *= 2
        if (design := _cheap_design(system)) is not None:
            used = system.total(spec.objective, design)
            limits = spec.limits | {spec.objective: min(used, limits.get(spec.objective, used))}
        if limits:
            needed = _needed(system, most_counts(subsystems, spec.resources, limits))
    return replace(spec, subsystems=tuple(subsystems), holds_optimum=True)


def _with_tried_reliabilities(spec: Spec) -> Spec:
    """Fix each r that is a decision at the middle of its range, since any feasible design does."""
    middles = {row: (least + most) / 2 for row, (least, most) in spec.ranges.items()}
    return with_reliabilities(spec, middles) if middles else spec


def _no_design(spec: Spec) -> str:
    return (
        f"{', '.join(map(minimum_key, spec.minimums))}: no design with up to {_MOST_SPARES} spare "
        "parts in each subsystem was found to meet it; set the key n_max (--n-max) to learn the "
        "best that is possible"
    )


def _cheap_design(system: System) -> Ints | None:
    """Find a feasible design by weighing -log p ever more heavily against the objective."""
    tables, spec = system.tables, system.spec
    cost = tables.quantities[spec.objective].units
    failing = sum(np.minimum(tables.quantities[name].units, 1e3) for name in spec.minimums)
    for power in range(-8, 120):
        design = tables.best_options(cost / (cost.max() or 1.0) + 2.0**power * failing)
        if not system.broken_by(design):
            return design
    return None


def _needed(system: System, bounds: list[list[float]]) -> list[float]:
    """Take the greatest bound of each subsystem's types, without those that have parts enough."""
    tables, spec = system.tables, system.spec
    enough = np.ones(tables.start[-1], np.bool_)
    for name in spec.minimums:
        enough &= tables.quantities[name].units <= _NEGLIGIBLE * tables.limits[name] / tables.s
    # Under a formula more parts may use less, so that no count is enough.
    has_enough = np.zeros(len(tables.catalogue.parts), np.bool_)
    has_enough[tables.part_of[enough & (not spec.formulas)]] = True
    firsts, needed = tables.catalogue.first_part.tolist(), []
    for sub, first, own in zip(spec.subsystems, firsts, bounds, strict=False):
        open_types = (n for at, n in enumerate(own, first) if sub.mixing or not has_enough[at])
        needed.append(max(open_types, default=0.0))
    return needed
