"""Finds a design's lines of the parts table, for its bill of materials."""

from decimal import Decimal
from typing import Any

from .._io.cells import Formatted, NoValue, number_in
from .._io.names import normalised
from .._numbers import tidy
from .._parts.headers import columns_for
from .._parts.rows import as_float
from .._problem.design import read_design
from .._problem.spec import Spec
from .._problem.uses import uses_by_option

# The design has its own values for these.
_DECIDED = ("subsystem", "type", "k", "strategy", "n_min", "n_max", "mixing")


def materials(spec: Spec, design: Any) -> dict[tuple[str, str], dict[str, Any]]:
    """Map each subsystem and type that is used to its cells by header, and what its parts use."""
    if (table := spec.table) is None:
        return {}
    numeric = {*table.declared, *(name for own in spec.formulas.values() for name in own.read)}
    for name in map(normalised, spec.resources):
        numeric.update([name] if name in table.columns else columns_for(name, table.columns))

    def shown(name: str, cell: Any) -> Any:
        """Write a plain number of the model or of a resource as one, and all else as it was."""
        if isinstance(cell, Formatted):
            return cell.value
        if name not in numeric or not isinstance(cell, str) or isinstance(cell, NoValue):
            return cell
        number = as_float(number_in(cell, set(table.marks), Decimal(1), False))
        return tidy(number) if abs(number) < 1e300 else cell

    spec, genes = read_design(spec, design)
    units, lines = {entry["subsystem"]: entry["units"] for entry in design}, {}
    for sub, (_, chosen, gene) in zip(spec.subsystems, genes, strict=True):
        uses = {name: uses_by_option(own, sub) for name, own in spec.resources.items()}
        for at, part in enumerate(sub.parts):
            if (count := units[sub.name].get(part.name)) and (sub.mixing or at == chosen):
                option = at, sub.genes[1].index(gene), sub.genes[0].index(count)
                lines[sub.name, part.name] = {
                    header: shown(name, cells[part.row])
                    for name, (header, cells) in table.written.items()
                    if name not in (*_DECIDED, *spec.axes)
                } | {f"{name} in all": tidy(float(own[option])) for name, own in uses.items()}
    return lines
