"""The mixes of part types that are worth listing."""

import math

import numpy as np

from fastrap_kernels import chromosomes
from fastrap_kernels._memory import aligned_zeros
from fastrap_kernels._types import Floats, Ints
from fastrap_kernels.models import markov, mixes

from .._errors import InputError
from .._problem.spec import Spec, Subsystem
from .._problem.subsystems import slacks_for
from .._sizes import MAX_MIXES, MAX_TABLE_CELLS, check_size
from .dominance import undominated
from .index import Mixes, padded
from .lifetimes import part_probabilities


def list_mixes(spec: Spec) -> dict[int, Mixes]:
    """For each subsystem with mixing, from the least to the most reliable."""
    if not any(subsystem.mixing for subsystem in spec.subsystems):
        return {}
    limits = [spec.limits.get(name, math.inf) for name in spec.resources]
    # With no limits, a front may be asked of any resource.
    asked = {*(spec.limits or spec.resources), *spec.objectives}
    if spec.reliability_value is not None:
        asked.add(spec.life_cost)
    weighed = [j for j, name in enumerate(spec.resources) if name in asked]
    listed, cells = {}, 0
    for column, slacks in enumerate(slacks_for(spec.subsystems, limits)):
        if (subsystem := spec.subsystems[column]).mixing:
            listed[column] = _mixes(
                subsystem, spec.mission_time, weighed, np.array(slacks)[weighed]
            )
            cells += len(listed[column].counts) * (len(spec.resources) + 2)
            check_size("mixing", cells, MAX_TABLE_CELLS, "table cells (lower n_max)")
    return listed


def _mixes(subsystem: Subsystem, time: float | None, weighed: list[int], slacks: Floats) -> Mixes:
    probabilities = np.array([part_probabilities(part.life, time) for part in subsystem.parts])
    if subsystem.only_mix is not None:
        counts, pmf = np.array([subsystem.only_mix]), np.zeros((1, subsystem.k + 1))
        mixes.pmf_of(probabilities, counts[0], pmf)
        return Mixes(counts, _probabilities(pmf))
    uses = np.array([[part.uses[j] for j in weighed] for part in subsystem.parts])
    counts, pmf = _grown(subsystem, probabilities, uses, slacks)
    rows = _probabilities(pmf)
    table = np.column_stack([rows[2], counts @ uses])
    kept = undominated(table, np.array([0, len(table)]))[0][::-1]
    return Mixes(counts[kept], rows[:, kept])


def _grown(
    subsystem: Subsystem, probabilities: Floats, uses: Floats, slacks: Floats
) -> tuple[Ints, Floats]:
    k, counted = subsystem.k, not subsystem.n_max_is_implied
    for capacity in (MAX_MIXES // 30, MAX_MIXES):
        found = mixes.Mixes(
            np.zeros((capacity, len(uses)), np.int16),
            np.zeros((capacity, k + 1)),
            aligned_zeros((capacity, padded(slacks.size + 2 + k, chromosomes.LANES)), np.float64),
            np.zeros(capacity, np.bool_),
        )
        live = np.empty(capacity, np.int64)
        made = mixes.grow(probabilities, uses, slacks, subsystem.n_max, counted, found, live)
        if made >= 0:
            whole = np.flatnonzero(found.alive[:made] & (found.key[:made, slacks.size + 1] == 0))
            return found.counts[whole].astype(np.int64), found.pmf[whole]
    raise InputError(
        f"mixing: subsystem {subsystem.name!r} has over {MAX_MIXES:,} mixes worth listing; "
        "lower n_max (--n-max), or offer it fewer types"
    )


def _probabilities(pmf: Floats) -> Floats:
    pmfs, rows = np.zeros((len(pmf), 1 + markov.CAUSES)), np.empty((3, len(pmf)))
    pmfs[:, 0], pmfs[:, 1] = pmf[:, -1], pmf[:, :-1].sum(axis=1)
    markov.record_pmfs(pmfs, np.arange(len(pmf)), rows)
    return rows
