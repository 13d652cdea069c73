"""Reads a design from a file: JSON, or a table with a row for each type of part that is used."""

import itertools
import re
from typing import Any

from .._errors import InputError
from .._io import checks
from .._io.cells import is_absent
from .._io.names import normalised
from .._io.text import decode, parse_json
from .._parts.columns import AXES
from .._parts.headers import meanings_of
from .._parts.reader import WORKBOOK, read_rows

_NAMES = {"qty": "count", "quantity": "count", "n": "count", "units": "count"}
_NEEDED = ("subsystem", "type", "count")
_TITLE_ROWS = 20
_UNITS = checks.whole(0, 10**9)


def read_design_file(data: bytes, source: str) -> Any:
    """Return a result's dictionary or a list of entries, as `read_design` takes them."""
    is_workbook = data.startswith(WORKBOOK)
    if not is_workbook:
        text = decode(data, source)
        if source.lower().endswith(".json") or text.lstrip()[:1] in ("", "{", "["):
            return parse_json(text, source)
    source, rows, _ = read_rows(data, source, "1" if is_workbook else None)
    filled = ((number, row) for number, row in enumerate(rows, 1) if any(row))
    for _, row in itertools.islice(filled, _TITLE_ROWS):
        header = [normalised(str(cell)) for cell in row]
        header = [name if "count" in header else _NAMES.get(name, name) for name in header]
        for name, meaning in zip(header[:], meanings_of([str(cell) for cell in row]), strict=True):
            if meaning.column in _NEEDED[:2] and meaning.column not in header:
                header[header.index(name)] = meaning.column
        if set(_NEEDED) <= set(header):
            break
    else:
        raise InputError(
            f"{source}: expected JSON, or a table with the columns subsystem, type and count"
        )
    entries: dict[str, dict[str, Any]] = {}
    for number, row in filled:
        # Of two columns with one name the first counts. A bill of materials has its own first.
        cells, place = dict(reversed([*zip(header, row, strict=False)])), f"{source}, row {number}"
        if is_absent(cells.get("type") or None) and re.search("(?i)total", str(row)):
            continue
        name, part = (
            _unescaped(checks.NAME.check(cells.get(key), f"{place}, column {key}"))
            for key in _NEEDED[:2]
        )
        entry = entries.setdefault(name, {"subsystem": name, "units": {}})
        if part in entry["units"]:
            raise InputError(f"{place}: type {part!r} of subsystem {name!r} is given twice")
        entry["units"][part] = _UNITS.check(cells.get("count"), f"{place}, column count")
        if not is_absent(r := cells.get("part_reliability")) and r != "":
            given = checks.PROBABILITY.check(r, f"{place}, column part_reliability")
            entry.setdefault("part_reliability", given)
        entry |= {axis: cells[axis] for axis in AXES if cells.get(axis) not in (None, "")}
        if not is_absent(strategy := cells.get("strategy") or None):
            mixed = re.fullmatch(r"mixed, (\d+) running", str(strategy))
            entry |= (
                {"strategy": "mixed", "running": int(mixed[1])} if mixed else {"strategy": strategy}
            )
    return list(entries.values())


def _unescaped(name: str) -> str:
    """Take off the apostrophe that keeps a spreadsheet from running a name in CSV as a formula."""
    return re.sub(r"^'(?=[=+@-])", "", name)
