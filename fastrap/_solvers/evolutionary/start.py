"""The option ``start``: designs that the user gives for a search's first population."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError
from ..._io import checks
from ..._io.text import read_bytes
from ..._problem.design import read_design
from ..._problem.design_file import read_design_file
from ..._problem.part_reliability import reliability_of

if TYPE_CHECKING:
    from ..._systems.base import System

# The designs can be checked only against a problem, which `start_designs` does.
START: checks.Kind[Any] = checks.Kind("designs", Any)


def start_designs(system: "System", given: Any, pop_size: int) -> NDArray[Any]:
    """Return the option ``start`` as packed designs, of shape (designs, padded).

    It may be anything that `evaluate` takes, a front, an array of chromosomes, or a list of these.
    """
    if given is None and not system.spec.chooses_reliability:
        return np.empty((0, system.tables.layout.shape[1]), np.uint32)
    found = [] if given is None else _chromosomes(system, given, "start")
    if len(found) > pop_size:
        raise InputError(f"start: {len(found):,} designs do not fit a population of {pop_size:,}")
    genes = np.array(found) if len(found) else np.empty((0, *_shape(system)), np.int16)
    try:
        return system.pack(genes)
    except InputError as error:
        raise InputError(f"start: {error}") from None


def _chromosomes(system: "System", given: Any, place: str) -> Any:
    """Return a sequence of chromosomes."""
    if isinstance(given, str | os.PathLike):
        place = os.fspath(given)
        given = read_design_file(read_bytes(Path(place)), place)
    if hasattr(given, "design"):  # A result.
        given = {"design": given.design}
    elif hasattr(given, "objectives"):  # A front, whose chromosomes may be another problem's.
        given = list(given)
    elif isinstance(given, Mapping) and "front" in given:
        given = given["front"]
    if hasattr(given, "__array__") or _holds_numbers(given):
        return _rows(given, _shape(system), place)
    if isinstance(given, Sequence) and not any(_is_entry(item) for item in given):
        own = (
            _chromosomes(system, item, f"{place}, design {n}") for n, item in enumerate(given, 1)
        )
        return [chromosome for chromosomes in own for chromosome in chromosomes]
    return [_chromosome(system, given, place)]


def _shape(system: "System") -> tuple[int, int]:
    return system.spec.gene_rows, system.tables.s


def _is_entry(item: Any) -> bool:
    return isinstance(item, Mapping) and "design" not in item


def _holds_numbers(given: Any) -> bool:
    while isinstance(given, list | tuple) and given:
        given = given[0]
    return isinstance(given, int | float | np.number)


def _rows(given: Any, shape: tuple[int, int], place: str) -> Any:
    """Reshape one chromosome or several, which may be flattened as pymoo's are."""
    try:
        array = np.asarray(given)
    except ValueError:
        raise InputError(f"{place}: expected chromosomes of shape {shape}") from None
    if array.shape[-2:] != shape and array.shape[-1:] != (shape[0] * shape[1],):
        raise InputError(f"{place}: expected chromosomes of shape {shape}, got {array.shape}")
    return array.reshape(-1, *shape)


def _chromosome(system: "System", design: Any, place: str) -> Any:
    spec, columns = read_design(system.spec, design, place)
    for rule in filter(None, (subsystem.broken_rule for subsystem in spec.subsystems)):
        raise InputError(f"{place}: has too few parts: {rule}")
    genes = np.array(columns).T
    for column, mixes in system.tables.mixes.items():
        genes[1, column] = _mix_number(mixes, spec.subsystems[column], place)
    if not system.spec.chooses_reliability:
        return system.from_table(genes[np.newaxis])[0]
    r = system.gene_ranges()[0][3]
    for column, (sub, (_, number, _)) in enumerate(zip(spec.subsystems, columns, strict=True)):
        if sub.parts[number].row in spec.ranges:
            r[column] = reliability_of(spec, sub, sub.parts[number])
    return system.from_table(np.vstack([genes, r])[np.newaxis])[0]


def _mix_number(mixes: Any, subsystem: Any, place: str) -> int:
    matches = np.flatnonzero((mixes == subsystem.only_mix).all(axis=1))
    if not matches.size:
        raise InputError(
            f"{place}: the mix in subsystem {subsystem.label!r} is not searched, since another "
            "dominates it or it cannot fit; Problem.mixes lists those that are"
        )
    return int(matches[0])
