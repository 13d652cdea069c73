"""The blocks of a report, which are tables and paragraphs, and their rendering as text or HTML."""

import html
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from rich.cells import cell_len

_MAX_HTML_ROWS = 2_000


class Grid(NamedTuple):
    """A table of text. ``alignments`` has ``<`` (left) or ``>`` (right) for each column."""

    rows: Sequence[Sequence[str]]
    alignments: str
    notes: Sequence[str] = ()
    has_header: bool = True


Block = Grid | str | None


class Section(NamedTuple):
    """A section of the HTML report. ``draw``, if given, draws its figure on Matplotlib axes."""

    title: str
    blocks: Sequence[Block] = ()
    draw: Callable[[Any], object] | None = None


def facts(rows: Sequence[Sequence[str]], notes: Sequence[str] = ()) -> Grid:
    """Return a table of labels and their values, with no header."""
    return Grid(rows, "<<", notes, has_header=False)


def printable(text: str) -> str:
    """Escape control characters, so that a name from a file cannot send terminal commands."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def as_text(blocks: Iterable[Block]) -> str:
    return "\n\n".join(b if isinstance(b, str) else _grid_text(b) for b in blocks if b)


def _grid_text(grid: Grid) -> str:
    rows = [[printable(cell) for cell in row] for row in grid.rows]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        cells = []
        for cell, width, alignment in zip(row, widths, grid.alignments, strict=True):
            padding = " " * (width - cell_len(cell))
            cells.append(cell + padding if alignment == "<" else padding + cell)
        lines.append("  ".join(cells).rstrip())
    return "\n".join([*lines, *map(printable, grid.notes)])


def escaped(text: str) -> str:
    return html.escape(printable(text))


def as_html(blocks: Iterable[Block]) -> str:
    return "\n".join(
        _paragraphs(b.split("\n")) if isinstance(b, str) else _grid_html(b) for b in blocks if b
    )


def _paragraphs(lines: Iterable[str]) -> str:
    return "".join(f"<p>{escaped(line)}</p>" for line in lines if line)


def _grid_html(grid: Grid) -> str:
    sides, rows = ["left" if side == "<" else "right" for side in grid.alignments], []
    for number, row in enumerate(grid.rows[:_MAX_HTML_ROWS]):
        cells = []
        for column, (cell, side) in enumerate(zip(row, sides, strict=True)):
            tag = "td" if (number if grid.has_header else column) else "th"
            style = f"text-align:{side};white-space:pre-wrap"
            cells.append(f'<{tag} style="{style}">{escaped(cell)}</{tag}>')
        rows.append(f"<tr>{''.join(cells)}</tr>")
    hidden = len(grid.rows) - len(rows)
    notes = [f"{hidden:,} more rows are not shown; a saved file has them all."] * bool(hidden)
    return "\n".join(["<table>", *rows, "</table>", _paragraphs([*notes, *grid.notes])])
