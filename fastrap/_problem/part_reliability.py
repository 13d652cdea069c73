"""Finds the rows whose reliability is a decision, and fixes it at the values of one design."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from .._errors import InputError
from .._models.chosen_reliability import RELIABILITY_MIN, ChosenReliability, parameters_at
from .._models.option import PART_RELIABILITY
from .._parts.columns import SPARE
from .._parts.table import Table
from .catalogue import Catalogue
from .keys import ProblemKeys
from .spec import Part, Spec, Subsystem


def reliability_ranges(
    subsystems: Sequence[Subsystem], table: Table, keys: ProblemKeys
) -> dict[int, tuple[float, float]]:
    """Map each row whose r is a decision to its range, and refuse what does not go with that."""
    ranges = {}
    for sub in subsystems:
        for part in (part for part in sub.parts if isinstance(part.model, ChosenReliability)):
            ranges[part.row] = part.parameters[2], part.parameters[3]
            if sub.role == SPARE or keys.reliability_value is not None:
                other = "the role spare" if sub.role == SPARE else "net_value"
                place = table.place(part.row, RELIABILITY_MIN.name)
                raise InputError(f"{place}: {other} is not offered with {part.model.name}")
    return ranges


def single_reliabilities(
    subsystems: Sequence[Subsystem], mission_time: float | None, switch_model: str
) -> list[float]:
    """Return the reliability of one part alone, for each row of the table."""
    catalogue = Catalogue(subsystems, mission_time, switch_model)
    singles = catalogue.single_parts(range(len(subsystems)), None)
    values = (float(works) for own in singles for works, _ in own)
    return [r for _, r in sorted(zip((p.row for _, p in catalogue.parts), values, strict=True))]


def with_reliabilities(spec: Spec, chosen: Mapping[int, float]) -> Spec:
    """Return the ordinary problem in which some rows have the given r, and the rest their least."""

    def fixed(part: Part) -> Part:
        if (r := chosen.get(part.row)) is None:
            return part
        return part._replace(parameters=parameters_at(r, *spec.ranges[part.row]))

    resources = dict(spec.resources)
    for name, formula in spec.formulas_of_r.items():
        columns = dict(formula.cells.columns)
        columns[PART_RELIABILITY] = [chosen.get(*r) for r in enumerate(columns[PART_RELIABILITY])]
        own = replace(formula, cells=formula.cells._replace(columns=columns), known={})
        resources[name] = resources[name]._replace(formula=own)
    subsystems = tuple(replace(sub, parts=tuple(map(fixed, sub.parts))) for sub in spec.subsystems)
    return replace(spec, subsystems=subsystems, resources=resources, chooses_reliability=False)


def for_design(spec: Spec, genes: Sequence[Sequence[int]], chosen: Mapping[int, float]) -> Spec:
    """Do as `with_reliabilities`, and leave out the counts that a design does not have.

    Args:
        genes: The count, the type and the strategy of each subsystem.
    """
    subsystems = tuple(
        replace(sub, n_min=n, n_max=n) if any(p.row in spec.ranges for p in sub.parts) else sub
        for sub, (n, *_) in zip(spec.subsystems, genes, strict=True)
    )
    return with_reliabilities(replace(spec, subsystems=subsystems, needs_n_max=None), chosen)


def reliability_of(spec: Spec, sub: Subsystem, part: Part) -> float:
    """Return the r of a part: as it was chosen, or as its model gives it for one part alone."""
    if part.row in spec.ranges:
        return part.parameters[0]
    alone = [replace(sub, parts=(part,))]
    return single_reliabilities(alone, spec.mission_time, spec.switch_model)[0]
