"""Lists the mixes of part types that an optimal design may need."""

import math

import numpy as np

from fastrap_kernels import chromosomes
from fastrap_kernels._memory import aligned_zeros
from fastrap_kernels._types import Floats, Ints
from fastrap_kernels.models import k_out_of_n, mixes

from .._errors import InputError
from .._problem.catalogue import Catalogue
from .._problem.spec import Resource, Spec, Subsystem
from .._problem.uses import slacks_for, uses_by_option
from .._sizes import MAX_MIXES, MAX_TABLE_CELLS, check_size
from .dominance import undominated
from .index import padded


def list_mixes(spec: Spec, catalogue: Catalogue) -> dict[int, Ints]:
    """Map each subsystem with mixing to its counts, as (mixes, types), by rising reliability."""
    columns = [column for column, subsystem in enumerate(spec.subsystems) if subsystem.mixing]
    if not columns:
        return {}
    # With no limits, a front may be asked of any resource.
    asked = {*(spec.limits or spec.resources), *spec.objectives}
    if spec.reliability_value is not None:
        asked.add(spec.life_cost)
    compared = [resource for name, resource in spec.resources.items() if name in asked]
    limits = [spec.limits.get(name, math.inf) for name in spec.resources if name in asked]
    slacks = np.array(slacks_for(spec.subsystems, compared, limits))
    listed, cells = {}, 0
    singles = catalogue.single_parts(columns, spec.availability_for(spec.probability))
    for column, parts in zip(columns, singles, strict=True):
        subsystem = spec.subsystems[column]
        if subsystem.only_mix is None:
            listed[column] = _undominated_mixes(subsystem, parts, compared, slacks[column])
        else:
            listed[column] = np.array([subsystem.only_mix])
        cells += len(listed[column]) * (len(spec.resources) + 2)
        check_size("mixing", cells, MAX_TABLE_CELLS, "table cells (lower n_max)")
    return listed


def mix_probabilities(parts: Floats, counts: Ints, k: int) -> Floats:
    """Return R and 1 - R, as (2, mixes), from those of single parts, as (types, 2)."""
    pmf = np.zeros((len(counts), k + 1))
    mixes.distributions(parts, counts, pmf)
    return np.array([pmf[:, -1], pmf[:, :-1].sum(axis=1)])


def _undominated_mixes(
    sub: Subsystem, parts: Floats, compared: list[Resource], slacks: Floats
) -> Ints:
    if by_count := any(resource.formula for resource in compared):
        uses = np.stack([uses_by_option(resource, sub)[:, 0] for resource in compared], axis=2)
    else:
        uses = np.array([[own.per_part[part.row] for own in compared] for part in sub.parts])
    grow = mixes.grow_by_counts if by_count else mixes.grow
    allowed = mixes.Counts(sub.n_min, sub.n_max, not sub.n_max_is_implied)
    for capacity in (MAX_MIXES // 30, MAX_MIXES):
        found = mixes.Mixes(
            np.zeros((capacity, len(parts)), np.int16),
            np.zeros((capacity, sub.k + 1)),
            aligned_zeros((capacity, padded(slacks.size + 2 + sub.k, chromosomes.LANES)), float),
            np.zeros(capacity, np.bool_),
            np.empty(capacity, np.int64),
        )
        if grow(parts, uses, slacks, allowed, found) >= 0:
            break
    else:
        raise InputError(
            f"mixing: subsystem {sub.name!r} has over {MAX_MIXES:,} mixes worth listing; "
            "lower n_max (--n-max), or offer it fewer types"
        )
    has_enough = found.key[:, slacks.size + 1] == 0
    counts: Ints = found.counts[found.undominated & has_enough].astype(np.int64)
    rows = np.empty((3, len(counts)))
    k_out_of_n.complete(mix_probabilities(parts, counts, sub.k), rows)
    totals = uses[np.arange(len(parts)), counts].sum(axis=1) if by_count else counts @ uses
    table = np.column_stack([rows[2], totals])
    return counts[undominated(table, np.array([0, len(table)]))[0][::-1]]
