"""What a result says of one design."""

import math
from typing import Any

import numpy as np

from fastrap_kernels._types import Floats, Ints
from fastrap_kernels.systems import diagram

from .._problem.design import NO_REDUNDANCY
from .._problem.spec import CAUSES, CHOICE, STRATEGIES, Structure
from .._systems.base import System
from .._tables.options import Tables
from .numbers import tidy


def design_facts(system: System, options: Ints) -> dict[str, Any]:
    tables, spec = system.tables, system.tables.spec
    facts: dict[str, Any] = {
        "resources": {name: tidy(tables.total(name, options)) for name in spec.resources},
        "design": _design(tables, options),
        "subsystems": _subsystems(tables, options),
        "weakest": spec.subsystems[tables.neg_log_r[options].argmax()].name,
    }
    if spec.structure is not None:
        facts |= _structure_facts(tables, spec.structure, options, facts["subsystems"])
    for name in spec.probabilities:
        neg_log_r = tables.total(name, options)
        facts[name], facts[f"un{name}"] = math.exp(-neg_log_r), 0.0 - math.expm1(-neg_log_r)
    if system.profit is not None:
        profit, uptime = system.profit.of(options.astype(np.uint32)[np.newaxis])
        facts["profit"], facts["uptime"] = profit.item(), uptime.item()
    if spec.reliability_value is not None and "reliability" in facts:
        worth = spec.reliability_value * facts["reliability"]
        facts["net_value"] = worth - facts["resources"][spec.life_cost]
    return facts


def _design(tables: Tables, options: Ints) -> list[dict[str, Any]]:
    """An entry for each name. A block's spares join the entry of its first column."""
    entries: dict[str, dict[str, Any]] = {}
    for column, (count, part, gene) in enumerate(tables.genes_of[options].tolist()):
        sub = tables.spec.subsystems[column]
        if sub.mixing:
            counts = tables.mixes[column].counts[part].tolist()
            units = {p.name: n for p, n in zip(sub.parts, counts, strict=True) if n}
        else:
            units = {sub.parts[part].name: count} if count else {}
        entry = entries.setdefault(
            sub.name, {"subsystem": sub.name, "strategy": NO_REDUNDANCY, "units": {}}
        )
        entry["units"] |= units
        if sub.role == CHOICE and sum(units.values()) > sub.k:
            running = sub.k + gene - 1
            entry["strategy"] = STRATEGIES[0 if running >= count and gene else min(gene, 2)]
            if entry["strategy"] == "mixed":
                entry["running"] = running
        elif sub.n_min == 0 and count and entry["strategy"] == NO_REDUNDANCY:
            entry["strategy"] = STRATEGIES[0]
    return list(entries.values())


def _subsystems(tables: Tables, options: Ints) -> list[dict[str, Any]]:
    spec = tables.spec
    if spec.structure is not None:
        options = options[[columns[0] for columns in spec.columns_of.values()]]
    subsystems = [spec.subsystems[column] for column in tables.subsystem_of[options].tolist()]
    entries: list[dict[str, Any]] = [{"subsystem": sub.name, "k": sub.k} for sub in subsystems]
    for name, rows in tables.probabilities.items():
        for entry, works, fails in zip(entries, *rows[:2, options].tolist(), strict=True):
            entry[name], entry[f"un{name}"] = works, fails
    if tables.downtime is not None:
        for entry, shares in zip(entries, tables.downtime[options].tolist(), strict=True):
            entry["downtime"] = dict(zip(CAUSES, shares, strict=True))
    return entries


def _structure_facts(
    tables: Tables, structure: Structure, options: Ints, subsystems: list[dict[str, Any]]
) -> dict[str, Any]:
    """Each block's chances, which for one with spares replace those of its first column."""
    blocks: dict[str, dict[str, Any]] = {
        block.name: {"block": block.name, "kind": block.kind, "parent": block.parent}
        for block in structure.blocks
    }
    registers, slopes = np.zeros((2, tables.registers, 2))
    for name in reversed(tables.spec.probabilities):
        design = options.astype(np.uint32)[np.newaxis]
        diagram.inspect(tables.diagrams[name], design, registers, slopes)
        for block in structure.blocks:
            works, fails = registers[block.register].tolist()
            blocks[block.name] |= {name: min(works, 1.0), f"un{name}": min(fails, 1.0)}
    for entry in subsystems:
        block_entry, own = blocks[entry["subsystem"]], entry.get("unavailability")
        entry |= {key: value for key, value in block_entry.items() if key in entry}
        if own is not None and block_entry["kind"] == "leaf":
            entry["downtime"] = {
                c: d * entry["unavailability"] / (own or 1) for c, d in entry["downtime"].items()
            }
        elif own is not None:
            entry["downtime"] = None
    gains = _leaf_potentials(structure, registers, slopes)
    return {"blocks": list(blocks.values()), "weakest": max(gains, key=gains.__getitem__)}


def improvement_potentials(tables: Tables, options: Ints) -> dict[str, float]:
    """How much less often the system would fail if each subsystem never did."""
    spec = tables.spec
    if spec.structure is not None:
        registers, slopes = np.zeros((2, tables.registers, 2))
        design = options.astype(np.uint32)[np.newaxis]
        diagram.inspect(tables.diagrams[spec.probability], design, registers, slopes)
        return _leaf_potentials(spec.structure, registers, slopes)
    works, fails = tables.probabilities[spec.probability][:2, options]
    before, after = (np.cumprod(np.append(1.0, way[:-1])) for way in (works, works[::-1]))
    return dict(zip(spec.columns_of, (fails * before * after[::-1]).tolist(), strict=True))


def _leaf_potentials(structure: Structure, registers: Floats, slopes: Floats) -> dict[str, float]:
    gains = ((slopes[:, 1] - slopes[:, 0]) * registers[:, 1]).tolist()
    return {block.name: gains[block.register] for block in structure.blocks if block.kind == "leaf"}
