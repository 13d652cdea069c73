"""A table and its settings, checked against each other, become a `Spec`."""

import math

from .._errors import InputError
from .._files.names import normalised
from .._files.table import Table
from .._sizes import MAX_LIMITS, MAX_SUBSYSTEMS, MAX_TABLE_CELLS, check_size
from .settings import Settings
from .spec import AVAILABILITY, NET_VALUE, RELIABILITY, SPARE, Spec, Structure, Subsystem
from .structure import build_structure
from .subsystems import SubsystemReader, with_implied_counts

_CHANCES = (AVAILABILITY, RELIABILITY)


def build_spec(table: Table, settings: Settings) -> Spec:
    reader = SubsystemReader(table, settings)
    rows_of = reader.rows_by_name()
    check_size(table.source, len(rows_of), MAX_SUBSYSTEMS, "subsystems")
    subsystems = [column for name, rows in rows_of.items() for column in reader.read(name, rows)]
    reader.warn_of_overruled_keys()

    resources = tuple(reader.uses)
    limits = {name: settings.limits.get(name, math.inf) for name in resources}
    subsystems = with_implied_counts(subsystems, list(limits.values()), table.source)
    limits = {name: limit for name, limit in limits.items() if limit < math.inf}
    check_size(table.source, len(limits), MAX_LIMITS, "limits")
    options = sum(math.prod(sub.gene_sizes) for sub in subsystems if not sub.mixing)
    cells = options * (len(resources) + 2)
    check_size(table.source, cells, MAX_TABLE_CELLS, "table cells (lower n_max)")

    by_column = {normalised(name): name for name in resources}
    objectives = tuple(by_column.get(name, name) for name in map(normalised, settings.objectives))
    structure = _structure(table, settings, subsystems, rows_of)
    return Spec(
        tuple(subsystems),
        resources,
        limits,
        objectives,
        _chances(settings, reader.lives.availability, structure is None),
        settings.floors,
        reader.lives.availability,
        settings.mission_time,
        settings.switch_model,
        settings.profit,
        structure,
        settings.reliability_value,
        tuple(file for file in (settings.file, table.file) if file is not None),
    )


def _chances(settings: Settings, availability: str | None, is_series: bool) -> tuple[str, ...]:
    """Those that can be found, with one that is asked about first."""
    if availability is None:
        return (RELIABILITY,)
    asked = [*map(normalised, settings.objectives), *settings.floors]
    asked += [RELIABILITY] * _aims_at_net_value(settings)
    if not is_series and set(_CHANCES) <= set(asked):
        raise InputError(
            f"{settings.place(settings.objective_key)}: asking for both reliability and "
            "availability is not offered with a structure, spares or net_value"
        )
    if availability == "steady" and settings.mission_time is None:
        if RELIABILITY in asked:
            raise InputError("mission_time: reliability needs this key (--mission-time)")
        return (AVAILABILITY,)
    return tuple(dict.fromkeys(n for n in (*asked, *_CHANCES) if n in _CHANCES))


def _structure(
    table: Table, settings: Settings, subsystems: list[Subsystem], rows_of: dict[str, list[int]]
) -> Structure | None:
    is_series = settings.structure is None and all(sub.role != SPARE for sub in subsystems)
    if is_series and not _aims_at_net_value(settings):
        return None
    if settings.profit is not None:
        other = "net_value" if is_series else "a structure or spares"
        raise InputError(f"{settings.place('profit')}: profit is not offered with {other}")
    places = {name: table.place(rows[0], "subsystem") for name, rows in rows_of.items()}
    return build_structure(settings.structure, subsystems, places)


def _aims_at_net_value(settings: Settings) -> bool:
    named = NET_VALUE in map(normalised, settings.objectives)
    return named and settings.reliability_value is not None
