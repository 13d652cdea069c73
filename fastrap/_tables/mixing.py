"""The mixes of part types that are worth listing."""

import math

import numpy as np

from fastrap_kernels import chromosomes, markov, mixes
from fastrap_kernels._memory import aligned_zeros
from fastrap_kernels._types import Floats, Ints

from .._errors import InputError
from .._problem.spec import Spec, Subsystem
from .._problem.subsystems import rooms_for
from .._sizes import MAX_MIXES, MAX_TABLE_CELLS, check_size
from .dominance import undominated
from .lifetimes import part_chances
from .listing import Mixes, padded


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
    for column, rooms in enumerate(rooms_for(spec.subsystems, limits)):
        if (subsystem := spec.subsystems[column]).mixing:
            listed[column] = _mixes(subsystem, spec.mission_time, weighed, np.array(rooms)[weighed])
            cells += len(listed[column].counts) * (len(spec.resources) + 2)
            check_size("mixing", cells, MAX_TABLE_CELLS, "table cells (lower n_max)")
    return listed


def _mixes(subsystem: Subsystem, time: float | None, weighed: list[int], rooms: Floats) -> Mixes:
    chances = np.array([part_chances(part.life, time) for part in subsystem.parts])
    if subsystem.only_mix is not None:
        counts, law = np.array([subsystem.only_mix]), np.zeros((1, subsystem.k + 1))
        mixes.law_of(chances, counts[0], law)
        return Mixes(counts, _chances(law))
    uses = np.array([[part.uses[j] for j in weighed] for part in subsystem.parts])
    counts, law = _grown(subsystem, chances, uses, rooms)
    rows = _chances(law)
    table = np.column_stack([rows[2], counts @ uses])
    kept = undominated(table, np.array([0, len(table)]))[0][::-1]
    return Mixes(counts[kept], rows[:, kept])


def _grown(
    subsystem: Subsystem, chances: Floats, uses: Floats, rooms: Floats
) -> tuple[Ints, Floats]:
    k, counted = subsystem.k, not subsystem.n_max_is_implied
    for room in (MAX_MIXES // 30, MAX_MIXES):
        found = mixes.Mixes(
            np.zeros((room, len(uses)), np.int16),
            np.zeros((room, k + 1)),
            aligned_zeros((room, padded(rooms.size + 2 + k, chromosomes.LANES)), np.float64),
            np.zeros(room, np.bool_),
        )
        live = np.empty(room, np.int64)
        made = mixes.grow(chances, uses, rooms, subsystem.n_max, counted, found, live)
        if made >= 0:
            whole = np.flatnonzero(found.alive[:made] & (found.key[:made, rooms.size + 1] == 0))
            return found.counts[whole].astype(np.int64), found.law[whole]
    raise InputError(
        f"mixing: subsystem {subsystem.name!r} has over {MAX_MIXES:,} mixes worth listing; "
        "lower n_max (--n-max), or offer it fewer types"
    )


def _chances(law: Floats) -> Floats:
    laws, rows = np.zeros((len(law), 1 + markov.CAUSES)), np.empty((3, len(law)))
    laws[:, 0], laws[:, 1] = law[:, -1], law[:, :-1].sum(axis=1)
    markov.record_laws(laws, np.arange(len(law)), rows)
    return rows
