"""Describes one design, as the fields of a result."""

import functools
import math
from typing import Any

import numpy as np

from fastrap_kernels._types import Genes, Ints

from .._io.units import HOURS_A_YEAR
from .._models.base import DOWNTIME_CAUSES, EACH, strategy_of
from .._numbers import tidy
from .._parts.columns import CHOICE, SPARE
from .._problem.capacities import can_lose_a_part, k_for
from .._problem.design import NO_REDUNDANCY
from .._problem.part_reliability import reliability_of
from .._problem.spec import AVAILABILITY, MTTF, PROFIT, UPTIME, Spec
from .._systems.base import System
from .._tables.options import Tables
from .demand import demand_facts
from .record import Deferred


def design_facts(system: System, options: Ints) -> dict[str, Any]:
    system, options = system.discrete(options)
    spec, facts = system.spec, _of_measures(system, options)
    facts["resources"] = {name: tidy(system.total(name, options)) for name in spec.resources}
    facts["design"] = _design(system.tables, options)
    facts["subsystems"] = _subsystems(system.tables, options, facts.get("blocks", ()))
    genes = system.tables.genes_of[options]
    mixed = {column: counts[genes[column, 1]] for column, counts in system.tables.mixes.items()}
    known = {MTTF: facts.pop(MTTF)} if MTTF in facts else {}
    facts["_materials"] = Deferred(functools.partial(_materials, spec, facts["design"]))
    facts["_long_run"] = Deferred(functools.partial(_long_run, spec, genes, mixed, known))
    for name in spec.probabilities:
        neg_log = system.total(name, options)
        facts[name], facts[f"un{name}"] = math.exp(-neg_log), 0.0 - math.expm1(-neg_log)
    if spec.reliability_value is not None and "reliability" in facts:
        worth = spec.reliability_value * facts["reliability"]
        facts["net_value"] = worth - facts["resources"][spec.life_cost]
    # These are of the availability wherever there is one, whatever the objective.
    name = min(spec.probabilities)
    if failing := facts[f"un{name}"]:
        facts["nines"] = 0.0 - math.log10(failing)
    if name == AVAILABILITY:
        facts["downtime_hours_per_year"] = failing * HOURS_A_YEAR
    _add_importance(system, options, name, failing, facts["subsystems"])
    if spec.demand is not None:
        facts |= demand_facts(system, options, name, facts["subsystems"])
    return facts


def improvement_potentials(system: System, design: Ints) -> dict[str, float]:
    """Map each leaf to what the system's probability would gain if it never failed."""
    spec, name = system.spec, system.spec.probability
    gains = system.tables.probabilities[name][1, design] * system.measure(name).importance(design)
    blocks = spec.structure.blocks if spec.structure else ()
    leaves = [block.name for block in blocks if block.kind == "leaf"] or spec.columns_of
    return {leaf: float(gains[spec.columns_of[leaf][0]]) for leaf in leaves}


def _of_measures(system: System, design: Ints) -> dict[str, Any]:
    spec, facts, designs = system.spec, dict[str, Any](), design.astype(np.uint32)[np.newaxis]
    if system.measure(spec.probability).is_sum:
        worst = system.tables.neg_log_reliability[design].argmax()
        facts["weakest"] = spec.subsystems[worst].name
    else:
        potentials = improvement_potentials(system, design)
        facts["weakest"] = max(potentials, key=potentials.__getitem__)
    if spec.structure is not None:
        facts["blocks"] = blocks = [
            {"block": block.name, "kind": block.kind, "parent": block.parent}
            | ({"other_parents": list(block.other_parents)} if block.other_parents else {})
            for block in spec.structure.blocks
        ]
        for name in system.tables.probabilities:
            measure = system.measure(name)
            registers = system.structure.registers_of(measure.rows[:, design])[0] @ measure.weights
            for entry, block in zip(blocks, spec.structure.blocks, strict=True):
                entry[name], entry[f"un{name}"] = np.minimum(
                    registers[block.register], 1.0
                ).tolist()
    if spec.profit is not None:
        uptime = system.measure(UPTIME)
        facts[UPTIME] = uptime.table.scale * uptime.means(designs)[0].item()
        facts[PROFIT] = system.objective(PROFIT).scores(designs)[1].item()
    if MTTF in spec.measures:
        facts[MTTF] = system.objective(MTTF).scores(designs)[1].item()
    return facts


def _long_run(
    spec: Spec, genes: Genes, mixed: dict[int, Ints], known: dict[str, float]
) -> dict[str, float]:
    from .long_run import long_run_figures

    return known or long_run_figures(spec, genes, mixed)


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
        if tables.spec.ranges and "part_reliability" not in entry:
            is_one = sub.role != SPARE and not sub.mixing
            entry["part_reliability"] = (
                reliability_of(tables.spec, sub, sub.parts[part]) if is_one else None
            )
        if sub.role == CHOICE and count > (k := _k_of(tables, column, options)):
            entry["strategy"], running = strategy_of(count, k, gene)
            if entry["strategy"] == "mixed":
                entry["running"] = running
        elif (sub.mixes_sizes and can_lose_a_part(sub, counts)) or (
            sub.n_min == 0 and count and entry["strategy"] == NO_REDUNDANCY
        ):
            entry["strategy"] = "active"
    return list(entries.values())


def _subsystems(tables: Tables, options: Ints, blocks: Any) -> list[dict[str, Any]]:
    """Give each name's probabilities. Those of its block, spares included, replace its own."""
    firsts = [columns[0] for columns in tables.spec.columns_of.values()]
    entries: list[dict[str, Any]] = [
        {"subsystem": tables.spec.subsystems[column].name, "k": _k_of(tables, column, options)}
        for column in firsts
    ]
    options = options[firsts]
    for name, rows in sorted(tables.probabilities.items(), reverse=True):
        for entry, works, fails in zip(entries, *rows[:2, options].tolist(), strict=True):
            entry[name], entry[f"un{name}"] = works, fails
    if tables.downtime is not None:
        for entry, shares in zip(entries, tables.downtime.T[options].tolist(), strict=True):
            entry["downtime"] = dict(zip(DOWNTIME_CAUSES, shares, strict=True))
        for entry, column, number in zip(
            entries, firsts, tables.genes_of[options, 1].tolist(), strict=True
        ):
            mix = tables.mixes.get(column)
            part = tables.spec.subsystems[column].parts[
                number if mix is None else mix[number].argmax()
            ]
            entry["repair_policy"] = part.model.repair_policy(part.parameters)
    by_name = {block["block"]: block for block in blocks}
    for entry in entries if by_name else ():
        block, own = by_name[entry["subsystem"]], entry.get("unavailability")
        entry |= {key: value for key, value in block.items() if key in entry}
        if own is not None:
            shares = {
                c: d * entry["unavailability"] / (own or 1) for c, d in entry["downtime"].items()
            }
            entry["downtime"] = shares if block["kind"] == "leaf" else None
    for entry in entries if tables.spec.repair_policy else ():
        if EACH in (entry["repair_policy"], tables.spec.repair_policy):  # it has no such causes
            entry["downtime"] = None
    return entries
