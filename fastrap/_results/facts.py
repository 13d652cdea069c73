"""Describes one design, as the fields of a result."""

import functools
import math
from typing import Any

from fastrap_kernels._types import Ints

from .._hooks import hooks
from .._io.units import HOURS_A_YEAR
from .._models.base import strategy_of
from .._numbers import tidy
from .._parts.columns import CHOICE
from .._problem.capacities import can_lose_a_part, k_for
from .._problem.design import NO_REDUNDANCY
from .._problem.spec import AVAILABILITY, Spec
from .._systems.base import System
from .._tables.options import Tables
from .record import Deferred


def design_facts(system: System, options: Ints) -> dict[str, Any]:
    system, options = system.discrete(options)
    spec, tables = system.spec, system.tables
    facts: dict[str, Any] = {
        "design": _design(tables, options),
        "weakest": _weakest(system, options),
    }
    facts["resources"] = {name: tidy(system.total(name, options)) for name in spec.resources}
    facts["subsystems"] = _subsystems(tables, options)
    facts["_materials"] = Deferred(functools.partial(_materials, spec, facts["design"]))
    for name in spec.probabilities:
        neg_log = system.total(name, options)
        facts[name], facts[f"un{name}"] = math.exp(-neg_log), 0.0 - math.expm1(-neg_log)
    # These are of the availability wherever there is one, whatever the objective.
    name = min(spec.probabilities)
    if failing := facts[f"un{name}"]:
        facts["nines"] = 0.0 - math.log10(failing)
    if name == AVAILABILITY:
        facts["downtime_hours_per_year"] = failing * HOURS_A_YEAR
    for add_fields in hooks("add_fields"):
        add_fields(system, options, facts)
    _add_importance(system, options, name, failing, facts["subsystems"])
    return facts


def _weakest(system: System, design: Ints) -> str:
    if system.measure(system.spec.probability).is_sum:
        return system.spec.subsystems[system.tables.neg_log_reliability[design].argmax()].name
    potentials = improvement_potentials(system, design)
    return max(potentials, key=potentials.__getitem__)


def improvement_potentials(system: System, design: Ints) -> dict[str, float]:
    """Map each leaf to what the system's probability would gain if it never failed."""
    spec, name = system.spec, system.spec.probability
    gains = system.tables.probabilities[name][1, design] * system.measure(name).importance(design)
    blocks = spec.structure.blocks if spec.structure else ()
    leaves = [block.name for block in blocks if block.kind == "leaf"] or spec.columns_of
    return {leaf: float(gains[spec.columns_of[leaf][0]]) for leaf in leaves}


def _materials(spec: Spec, design: Any) -> dict[tuple[str, str], dict[str, Any]]:
    from .materials import materials

    return materials(spec, design)


def _add_importance(
    system: System, options: Ints, name: str, failing: float, entries: list[dict[str, Any]]
) -> None:
    """Add the Birnbaum and the criticality importance. A block with spares counts as a whole."""
    own = system.tables.probabilities[name][:, options]
    importances, fails = system.measure(name).importance(options).tolist(), own[1].tolist()
    for entry, (column, *_) in zip(entries, system.spec.columns_of.values(), strict=True):
        gain, of_block = importances[column] * fails[column], entry[f"un{name}"]
        entry["importance"] = (
            min(gain / of_block, 1.0) if of_block not in (0, fails[column]) else importances[column]
        )
        entry["criticality"] = min(gain / failing, 1.0) if failing else 0.0


def _k_of(tables: Tables, column: int, options: Ints) -> int:
    sub = tables.spec.subsystems[column]
    return k_for(sub, tables.counts_in(options[column])) if sub.demands else sub.k


def _design(tables: Tables, options: Ints) -> list[dict[str, Any]]:
    """Make an entry for each name. A block's spares join the entry of its first column."""
    entries: dict[str, dict[str, Any]] = {}
    for column, (count, part, gene) in enumerate(tables.genes_of[options].tolist()):
        sub = tables.spec.subsystems[column]
        if sub.mixing:
            counts = tables.mixes[column][part].tolist()
            units = {p.name: n for p, n in zip(sub.parts, counts, strict=True) if n}
            count = sum(counts)
        else:
            units = {sub.parts[part].name: count} if count else {}
        blank = {"subsystem": sub.name, "strategy": NO_REDUNDANCY, "units": {}}
        entry: dict[str, Any] = entries.setdefault(sub.name, blank)
        entry["units"] |= units
        if sub.role == CHOICE and count > (k := _k_of(tables, column, options)):
            entry["strategy"], running = strategy_of(count, k, gene)
            if entry["strategy"] == "mixed":
                entry["running"] = running
        elif (sub.mixes_sizes and can_lose_a_part(sub, counts)) or (
            sub.n_min == 0 and count and entry["strategy"] == NO_REDUNDANCY
        ):
            entry["strategy"] = "active"
    return list(entries.values())


def _subsystems(tables: Tables, options: Ints) -> list[dict[str, Any]]:
    """Give the k and the probabilities of each name's first column."""
    firsts = [columns[0] for columns in tables.spec.columns_of.values()]
    entries: list[dict[str, Any]] = [
        {"subsystem": tables.spec.subsystems[column].name, "k": _k_of(tables, column, options)}
        for column in firsts
    ]
    options = options[firsts]
    for name, rows in sorted(tables.probabilities.items(), reverse=True):
        for entry, works, fails in zip(entries, *rows[:2, options].tolist(), strict=True):
            entry[name], entry[f"un{name}"] = works, fails
    return entries
