"""Trees, networks and spares."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from .._parts.table import Table
from .._problem.spec import Spec

if TYPE_CHECKING:
    from fastrap_kernels._types import Ints

    from .._systems.base import System


def defaults(spec: Spec, table: Table) -> Iterator[str]:
    if spec.structure is None:
        yield "Subsystems are in series: each must work."


def add_fields(system: "System", design: "Ints", fields: dict[str, Any]) -> None:
    """Add the blocks. A subsystem's probabilities become those of its block, spares included."""
    if (structure := system.spec.structure) is None:
        return
    fields["blocks"] = entries = [
        {"block": block.name, "kind": block.kind, "parent": block.parent}
        | ({"other_parents": list(block.other_parents)} if block.other_parents else {})
        for block in structure.blocks
    ]
    for name in system.tables.probabilities:
        measure = system.measure(name)
        registers = system.structure.registers_of(measure.rows[:, design])[0] @ measure.weights
        for entry, block in zip(entries, structure.blocks, strict=True):
            entry[name], entry[f"un{name}"] = registers[block.register].clip(max=1.0).tolist()
    by_name = {entry["block"]: entry for entry in entries}
    for scores in fields["subsystems"]:
        scores |= {k: value for k, value in by_name[scores["subsystem"]].items() if k in scores}
