"""One design, or one subsystem of it, at other times than the mission's end."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fastrap_kernels._types import Floats

from .._problem.design import Column
from .._problem.spec import AVAILABILITY, RELIABILITY, STRATEGIES, Spec, Subsystem
from .._tables.options import Tables, build_tables
from .._tables.population import options_of


def system_losses(spec: Spec, columns: Sequence[Column], times: Floats) -> dict[str, Floats]:
    """-log of each chance at each time. Availability is that of the moment."""
    subsystems = tuple(_narrowed(s, c) for s, c in zip(spec.subsystems, columns, strict=True))
    chromosome = list(zip(*((count, 0, strategy) for count, _, strategy in columns), strict=True))
    spec = replace(spec, subsystems=subsystems, availability=spec.availability and "point")
    neg_logs = {
        name: np.empty(times.size)
        for name in (RELIABILITY, AVAILABILITY)
        if name in spec.probabilities
    }
    for at, time in enumerate(times.tolist()):
        tables = _tables_at(spec, time)
        options = options_of(tables, chromosome)
        for name, values in neg_logs.items():
            values[at] = tables.total(name, options)
    return neg_logs


def strategy_losses(spec: Spec, subsystem: Subsystem, column: Column, time: float) -> Floats:
    """-log R of the subsystem's parts if active, and if on standby."""
    both = replace(_narrowed(subsystem, column), strategies=STRATEGIES[:2])
    alone = replace(
        spec, subsystems=(both,), structure=None, availability=None, probabilities=(RELIABILITY,)
    )
    tables = _tables_at(alone, time)
    return tables.neg_log_r.compress(tables.genes_of[:, 0] == column[0])


def _narrowed(subsystem: Subsystem, column: Column) -> Subsystem:
    if subsystem.mixing:
        return subsystem
    count, part, _ = column
    return replace(subsystem, parts=(subsystem.parts[part],), n_max=max(count, subsystem.k))


def _tables_at(spec: Spec, time: float) -> Tables:
    """A switch ages at a constant rate, unless it fails on demand."""
    share = 1.0 if spec.switch_model == "per_demand" else time / (spec.mission_time or time)
    subsystems = tuple(replace(s, switch=math.pow(s.switch, share)) for s in spec.subsystems)
    return build_tables(replace(spec, subsystems=subsystems, mission_time=time))
