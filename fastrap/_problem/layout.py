"""Reads the table ``structure`` and checks its form. Its names are checked in structure.py."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from .._errors import InputError, suggestion
from .._io import checks

_FORMS = ("blocks", "paths", "edges")
_TERMINALS = ("source", "sink")
_KINDS = ("series", "parallel")


@dataclass(frozen=True)
class Layout:
    """A system's structure as written. Exactly one of blocks, paths and edges is not empty.

    Attributes:
        place: The location of the table, for error messages.
        blocks: The kind (series, parallel, or such as "2 of 3") and the members of each block.
        paths: The subsystems on each path.
        edges: The (from, to) names of each directed edge.
    """

    place: str
    blocks: dict[str, tuple[str, tuple[str, ...]]] = field(default_factory=dict)
    paths: tuple[tuple[str, ...], ...] = ()
    edges: tuple[tuple[str, ...], ...] = ()
    source: str = "source"
    sink: str = "sink"


def needed_of(kind: str, members: int) -> int:
    """Return how many members of a group must work."""
    return {"series": members, "parallel": 1}.get(kind) or int(kind.partition(" ")[0])


def checked_layout(given: Any, place: str) -> Layout:
    if not isinstance(given, Mapping):
        raise InputError(f"{place}: expected a table with blocks, paths or edges")
    for key in given:
        if key not in _FORMS + _TERMINALS:
            raise InputError(f"{place}.{key}: unknown key; {suggestion(key, _FORMS + _TERMINALS)}")
    forms = [key for key in _FORMS if key in given]
    if len(forms) != 1:
        raise InputError(f"{place}: expected one of blocks, paths and edges, got {len(forms)}")
    form, ends = forms[0], {key: given[key] for key in _TERMINALS if key in given}
    if ends and form != "edges":
        raise InputError(f"{place}.{next(iter(ends))}: only edges have a source and a sink")
    where = f"{place}.{form}"
    if form == "blocks":
        return Layout(where, blocks=_blocks(given[form], where))
    lists = tuple(
        _names(names, f"{where}, entry {number}")
        for number, names in enumerate(_items(given[form], where, "lists of names"), 1)
    )
    if form == "paths":
        return Layout(where, paths=lists)
    for number, edge in enumerate(lists, 1):
        if len(edge) != 2:
            raise InputError(f"{where}, entry {number}: expected two names, from and to")
    names = {key: checks.NAME.check(name, f"{place}.{key}") for key, name in ends.items()}
    return Layout(where, {}, (), lists, names.get("source", "source"), names.get("sink", "sink"))


def _items(given: Any, place: str, what: str) -> Sequence[Any]:
    if isinstance(given, set | frozenset):
        given = sorted(given, key=str)
    if isinstance(given, str) or not isinstance(given, Sequence) or not given:
        raise InputError(f"{place}: expected a list of {what}, and at least one")
    return given


def _names(given: Any, place: str) -> tuple[str, ...]:
    return tuple(checks.NAME.check(name, place) for name in _items(given, place, "names"))


def _blocks(given: Any, place: str) -> dict[str, tuple[str, tuple[str, ...]]]:
    example = 'such as { series = ["A", "B"] }, { parallel = [...] } or { k = 2, of = [...] }'
    if not isinstance(given, Mapping) or not given:
        raise InputError(f"{place}: expected a table of named groups, {example}")
    blocks = {}
    for raw_name, group in given.items():
        name = checks.NAME.check(raw_name, place)
        if name in blocks:
            raise InputError(f"{place}: the block {name!r} is defined twice")
        if isinstance(group, Mapping) and group.keys() == {"k", "of"}:
            members = _names(group["of"], f"{place}.{name}.of")
            k = checks.whole(1, len(members)).check(group["k"], f"{place}.{name}.k")
            blocks[name] = (
                {1: "parallel", len(members): "series"}.get(k, f"{k} of {len(members)}"),
                members,
            )
            continue
        if not isinstance(group, Mapping) or len(group) != 1 or group.keys() & {"k", "of"}:
            raise InputError(f"{place}.{name}: expected one group, {example}")
        ((kind, members),) = group.items()
        if kind not in _KINDS:
            raise InputError(f"{place}.{name}.{kind}: unknown key; {suggestion(kind, _KINDS)}")
        blocks[name] = kind, _names(members, f"{place}.{name}")
    return blocks
