"""Checks a table and the keys against each other, and makes a `Spec` of them."""

import math
from dataclasses import replace
from typing import NamedTuple

from .._errors import InputError
from .._hooks import gathered, hooks
from .._io.names import normalised
from .._models.base import EACH
from .._models.chosen_reliability import RELIABILITY_MIN
from .._parts.columns import SPARE
from .._parts.table import Table
from .._sizes import MAX_CALLS, MAX_LIMITS, MAX_SUBSYSTEMS, MAX_TABLE_CELLS, check_size
from .assumptions import input_assumptions
from .capacities import LEVELS, why_only_availability
from .functions import call_on_every_option, formulas_for
from .keys import ProblemKeys
from .meanings import understood
from .part_reliability import reliability_ranges
from .parts import PartReader
from .repair import repair_policy, why_no_reliability, with_default_availability
from .resources import read_resources
from .spec import (
    AVAILABILITY,
    NET_VALUE,
    RELIABILITY,
    Spec,
    Structure,
    Subsystem,
)
from .structure import build_structure
from .subsystems import SubsystemReader
from .time_units import checked_time_unit
from .uses import with_implied_counts

_PROBABILITIES = (AVAILABILITY, RELIABILITY)


class Reading(NamedTuple):
    """What a problem was read from, for its features."""

    table: Table
    keys: ProblemKeys
    parts: PartReader


def build_spec(table: Table, keys: ProblemKeys) -> Spec:
    table = understood(table, keys)
    keys = with_default_availability(table, keys)
    reader, has_functions = SubsystemReader(table, keys), bool(keys.model or keys.resources)
    # Which columns the functions read is known only once they are called, which needs n_max.
    set_aside: list[str] = []
    resources = {} if has_functions else read_resources(table, keys, {}, (), set_aside)
    rows_of = reader.rows_by_name()
    check_size(table.source, len(rows_of), MAX_SUBSYSTEMS, "subsystems")
    subsystems = [column for name, rows in rows_of.items() for column in reader.read(name, rows)]
    reader.warn_of_overruled_keys()
    ranges = reliability_ranges(subsystems, table, keys)
    formulas = formulas_for(reader.parts, subsystems, ranges)
    model = reader.parts.own_model.function if reader.parts.own_model else None
    if has_functions:
        resources = read_resources(table, keys, formulas, table.columns, [])

    limits = {n: keys.limits[n] for n in resources if keys.limits.get(n, math.inf) < math.inf}
    subsystems, why_n_max = with_implied_counts(subsystems, resources, limits)
    check_size(table.source, len(limits), MAX_LIMITS, "limits")
    if has_functions:
        calls = sum(math.prod(sub.gene_sizes) for sub in subsystems) * (len(formulas) + bool(model))
        check_size(table.source, calls, MAX_CALLS, "values of formulas or a model (lower n_max)")
        read = call_on_every_option(model, formulas, subsystems, keys)
        resources = read_resources(table, keys, formulas, read, set_aside)

    time_unit, in_hours = checked_time_unit(table, keys)
    availability, policies = reader.parts.availability, set()
    if availability is not None:
        parts = [part for sub in subsystems for part in sub.parts]
        policies = {part.model.repair_policy(part.parameters) for part in parts}
    structure = _structure(table, keys, subsystems, rows_of)
    # With repair, the reliability of a redundant structure is only a bound, and a poor guide.
    is_bound = EACH in policies and structure is not None and not structure.is_series
    refusal = why_no_reliability(subsystems, table) or why_only_availability(subsystems, table)
    if refusal or (is_bound and not keys.minimums.get(RELIABILITY)):
        keys = replace(keys, availability=availability)  # which makes it the default objective

    by_column = {normalised(name): name for name in resources}
    objectives = tuple(by_column.get(name, name) for name in map(normalised, keys.objectives))
    spec = Spec(
        tuple(subsystems),
        resources,
        limits,
        objectives,
        _probabilities(keys, availability, refusal),
        keys.minimums,
        availability,
        keys.mission_time,
        keys.switch_model,
        keys.profit,
        structure,
        keys.reliability_value,
        model,
        tuple(file for file in (keys.file, table.file) if file is not None),
        time_unit,
        repair_policy(policies),
        refusal is None,
        tuple(set_aside),
        why_n_max and f"{table.source}: {why_n_max}",
        ranges=ranges,
        chooses_reliability=bool(ranges),
        demand=reader.capacities.demand,
        axes=table.axes,
    )
    reading = Reading(table, keys, reader.parts)
    for read in hooks("read"):
        spec = read(spec, reading)
    if ranges and spec.case_sets:
        cases = LEVELS if spec.has_levels else "several cases"
        place = table.place(min(ranges), RELIABILITY_MIN.name)
        raise InputError(f"{place}: a chosen reliability is not offered with {cases}")
    options = sum(math.prod(sub.gene_sizes) for sub in subsystems if not sub.mixing)
    cells = options * (len(resources) + 2 * math.prod(len(own.weights) for own in spec.case_sets))
    check_size(table.source, cells, MAX_TABLE_CELLS, "table cells (lower n_max)")
    stated = *input_assumptions(spec, table, in_hours), *gathered("assumptions", spec, reading)
    return replace(spec, assumptions=stated, table=table)


def _probabilities(
    keys: ProblemKeys, availability: str | None, refusal: str | None
) -> tuple[str, ...]:
    """List the probabilities that can be found, with one that is asked about first.

    ``refusal`` says why the models cannot give the reliability, if they cannot.
    """
    if availability is None and refusal is None:
        return (RELIABILITY,)
    asked = [*map(normalised, keys.objectives), *keys.minimums]
    if _has_net_value_objective(keys):
        asked.append(RELIABILITY)
    if refusal or (availability == "steady" and keys.mission_time is None):
        if RELIABILITY in asked or availability is None:
            raise InputError(refusal or "mission_time: reliability needs this key (--mission-time)")
        return (AVAILABILITY,)
    return tuple(dict.fromkeys(n for n in (*asked, *_PROBABILITIES) if n in _PROBABILITIES))


def _structure(
    table: Table, keys: ProblemKeys, subsystems: list[Subsystem], rows_of: dict[str, list[int]]
) -> Structure | None:
    is_series = keys.structure is None and all(sub.role != SPARE for sub in subsystems)
    if is_series and not _has_net_value_objective(keys):
        return None
    places = {name: table.place(rows[0], "subsystem") for name, rows in rows_of.items()}
    return build_structure(keys.structure, subsystems, places)


def _has_net_value_objective(keys: ProblemKeys) -> bool:
    named = NET_VALUE in map(normalised, keys.objectives)
    return named and keys.reliability_value is not None
