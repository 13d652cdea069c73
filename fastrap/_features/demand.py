"""Capacity against a demand, which may have several levels."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from .._api import plots
from .._errors import InputError
from .._instance import Problem
from .._io.names import listed
from .._models.base import WHEN_DOWN
from .._numbers import reliability_text, tidy
from .._parts.table import Table
from .._problem.build import Reading
from .._problem.capacities import LEVELS, OF_PEAK, DemandLevels, common_peak, installed_capacity
from .._problem.spec import Spec
from .._report.blocks import Block, Grid, Section
from .._report.demand_text import capacity_cells, load_text
from .._results.record import ResultRecord

if TYPE_CHECKING:
    from fastrap_kernels._types import Ints

    from .._systems.base import System

_BOUND = (
    "The unserved demand is an upper bound: where a model does not say what capacity is left in an "
    "outage, none is counted."
)


def read(spec: Spec, reading: Reading) -> Spec:
    """Make the levels a case set, and refuse what does not combine with them.

    On standby, and under repair when down, the state of the parts depends on the past demand.
    """
    if spec.demand is None or not spec.has_levels:
        return spec
    for sub in (sub for sub in spec.subsystems if sub.demands):
        if sub.strategies != ("active",):
            other = "standby"
        elif any(part.model.repair_policy(part.parameters) == WHEN_DOWN for part in sub.parts):
            other = 'repair = "when_down"'
        else:
            continue
        place = reading.table.place(sub.parts[0].row, "subsystem")
        raise InputError(
            f"{place}: {other} is not offered with {LEVELS}; a single demand, such as the peak, "
            "combines with it"
        )
    return replace(spec, case_sets=(DemandLevels(spec.demand), *spec.case_sets))


def assumptions(spec: Spec, reading: Reading) -> Iterator[str]:
    if spec.demand is None:
        return
    if spec.structure is not None and not spec.structure.is_series:
        yield "Each subsystem must meet its demand alone. Parallel branches do not add capacities."
    if unsized := [sub.label for sub in spec.subsystems if not sub.demands]:
        yield f"These have no demand, and carry any load while they work: {listed(unsized)}."
    if left_out := [
        f"{part.name} of {sub.name}"
        for sub in spec.subsystems
        for part in sub.parts
        if not sub.counts_of(part)
    ]:
        yield f"These types are left out, since they need too many parts: {listed(left_out)}."
    if any(sub.mixes_sizes and isinstance(sub.n_min_as_given, str) for sub in spec.subsystems):
        yield "In a mix of sizes, N is the number of its smallest parts that meet the peak."


def defaults(spec: Spec, table: Table) -> Iterator[str]:
    if spec.demand is not None:
        yield "A part gives all its capacity while it works, and otherwise none."
    elif "k" not in table.columns and all(sub.k == 1 for sub in spec.subsystems):
        yield "One working part is enough in each subsystem (k = 1)."
    if spec.has_levels:
        yield "The demand does not depend on which parts work."


def problem_rows(spec: Spec) -> Iterator[tuple[str, str]]:
    if spec.demand is None:
        return
    (peak, unit), levels = (
        common_peak(spec),
        zip(spec.demand.shares, spec.demand.weights, strict=True),
    )
    if spec.has_levels:
        each = (f"{load_text(float(peak * share), unit)} (weight {w:.1%})" for share, w in levels)
        yield "Demand", ", ".join(each)
    else:
        yield "Demand", "each subsystem's own" if unit == OF_PEAK else load_text(float(peak), unit)


def add_fields(system: "System", design: "Ints", fields: dict[str, Any]) -> None:
    spec, tables = system.spec, system.tables
    if spec.demand is None:
        return
    from .._results.shortfall import shortfall_of

    name = min(spec.probabilities)  # A level counts as met by the availability, if there is one.
    ratios = []
    for entry, (column, *_) in zip(fields["subsystems"], spec.columns_of.values(), strict=True):
        if (sub := spec.subsystems[column]).demands:
            installed = installed_capacity(sub, tables.counts_in(design[column]))
            entry["capacity"], entry["demand"] = tidy(float(installed)), tidy(float(sub.demands[0]))
            entry["unit"] = sub.unit
            ratios.append(installed / sub.demands[0])
    (peak, unit), shortfall = common_peak(spec), shortfall_of(system, design, name)
    neg_logs = [system.total(name, design)]
    for own in (own for own in spec.case_sets if isinstance(own, DemandLevels)):
        neg_logs = system.neg_logs_by_case(name, design, own)
    levels = [
        {
            "level": tidy(float(share * peak)),
            "weight": weight,
            "probability": math.exp(-neg_log),
            "shortfall_probability": 0.0 - math.expm1(-neg_log),
            "unserved": shortfall.unserved(float(share)) * float(peak),
        }
        for share, weight, neg_log in zip(
            spec.demand.shares, spec.demand.weights, neg_logs, strict=True
        )
    ]
    mean, unserved = (
        math.fsum(own["weight"] * own[key] for own in levels) for key in ("level", "unserved")
    )
    is_series = spec.structure is None or spec.structure.is_series
    fields |= {
        "demand_levels": levels,
        "demand_unit": unit,
        "installed_capacity": tidy(float(min(ratios) * peak)) if is_series else None,
        "unserved_demand": unserved,
        "unserved_fraction": unserved / mean,
        "unserved_is_bound": shortfall.is_bound,
    }


def design_columns(result: ResultRecord) -> Iterator[tuple[str, dict[str, dict[str, str]]]]:
    if result.demand_levels is not None:
        cells = {own["subsystem"]: capacity_cells(own) for own in result.subsystems or ()}
        headers = enumerate(("Capacity", "Demand"))
        yield (
            "Strategy",
            {header: {name: own[at] for name, own in cells.items()} for at, header in headers},
        )


def tables(result: ResultRecord, fewest: int = 2) -> Iterator[Block]:
    """Tabulate the levels of demand, if there are at least ``fewest``."""
    if len(levels := result.demand_levels or []) < fewest:
        return
    rows = [["Demand", "Weight", "Met", "Not met", "Expected unserved"]]
    for own in levels:
        short, unit = own["shortfall_probability"], result.demand_unit
        met = reliability_text(own["probability"], complement=short)
        level, unserved = load_text(own["level"], unit), load_text(own["unserved"], unit, 4)
        rows.append([level, f"{own['weight']:.1%}", met, f"{short:.3e}", unserved])
    yield Grid(rows, ">>>>>")


def score_rows(result: ResultRecord) -> Iterator[tuple[str, str]]:
    if result.unserved_demand is None or not result.demand_levels:
        return
    unit = result.demand_unit
    if (installed := result.installed_capacity) is not None:
        peak = f", for a peak demand of {load_text(result.demand_levels[0]['level'], unit)}"
        yield "Capacity", f"{load_text(installed, unit)} installed{'' if unit == OF_PEAK else peak}"
    share = f"{100 * (result.unserved_fraction or 0):.3g}% of the demand"
    amount = share if unit == OF_PEAK else f"{load_text(result.unserved_demand, unit, 4)} ({share})"
    yield "Unserved", f"{'at most ' if result.unserved_is_bound else ''}{amount} expected"


def notes(result: ResultRecord) -> Iterator[str]:
    if result.unserved_is_bound:
        yield _BOUND


def sections(problem: Problem, result: ResultRecord) -> Iterator[Section]:
    if result.demand_levels is not None:
        yield Section("Installed capacity", draw=partial(plots.capacity, problem, result))
        blocks = [*tables(result, 1), *notes(result)]
        yield Section("Meeting the demand", blocks, partial(plots.shortfall, problem, result))
