"""The blocks of a report, which are tables and paragraphs, and their rendering as text or HTML."""

import html
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from rich.cells import cell_len

_MAX_HTML_ROWS, _MAX_NARROW_COLUMNS = 2_000, 8
_MAX_VALUE_COLUMNS = 6


class Grid(NamedTuple):
    """A table of text. ``alignments`` has ``<`` (left) or ``>`` (right) for each column."""

    rows: Sequence[Sequence[str]]
    alignments: str
    notes: Sequence[str] = ()
    has_header: bool = True


class Bullets(NamedTuple):
    """A list of sentences."""

    items: Sequence[str]


Block = Grid | Bullets | str | None


class Section(NamedTuple):
    """A section of the HTML report. ``draw``, if given, draws its figure on Matplotlib axes."""

    title: str
    blocks: Sequence[Block] = ()
    draw: Callable[[Any], object] | None = None


def facts(rows: Sequence[Sequence[str]], notes: Sequence[str] = ()) -> Grid:
    """Return a table of labels and their values, with no header."""
    return Grid(rows, "<<", notes, has_header=False)


def page_wide(grid: Grid, labels: int) -> list[Grid]:
    """Split a table into as many as make each fit a page. Each has the first ``labels`` columns."""
    values = len(grid.alignments) - labels
    count = math.ceil(values / _MAX_VALUE_COLUMNS) or 1
    size, pieces = math.ceil(values / count), []
    for start in (labels + at * size for at in range(count)):
        rows = [[*row[:labels], *row[start : start + size]] for row in grid.rows]
        pieces.append(Grid(rows, grid.alignments[:labels] + grid.alignments[start : start + size]))
    return [*pieces[:-1], pieces[-1]._replace(notes=grid.notes)]


def printable(text: str) -> str:
    """Escape control characters, so that a name from a file cannot send terminal commands."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def as_text(blocks: Iterable[Block]) -> str:
    return "\n\n".join(_block_text(block) for block in blocks if block)


def _block_text(block: Grid | Bullets | str) -> str:
    if isinstance(block, Bullets):
        return "\n".join(f"- {printable(item)}" for item in block.items)
    return block if isinstance(block, str) else _grid_text(block)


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
    return "\n".join(_block_html(block) for block in blocks if block)


def _block_html(block: Grid | Bullets | str) -> str:
    if isinstance(block, Bullets):
        return f"<ul>{''.join(f'<li>{escaped(item)}</li>' for item in block.items)}</ul>"
    return _paragraphs(block.split("\n")) if isinstance(block, str) else _grid_html(block)


def _paragraphs(lines: Iterable[str]) -> str:
    return "".join(f"<p>{escaped(line)}</p>" for line in lines if line)


def _grid_html(grid: Grid) -> str:
    sides, rows = ["left" if side == "<" else "right" for side in grid.alignments], []
    for number, row in enumerate(grid.rows[:_MAX_HTML_ROWS]):
        cells = []
        for column, (cell, side) in enumerate(zip(row, sides, strict=True)):
            tag = "td" if (number if grid.has_header else column) else "th"
            is_number, text = (side, tag) == ("right", "td"), cell.lstrip(" ")
            style = f"text-align:{side};white-space:{'nowrap' if is_number else 'pre-wrap'}"
            if indent := len(cell) - len(text):  # of a block in a tree
                style += f";padding-left:{0.6 + 0.3 * indent:.1f}em"
            cells.append(f'<{tag} style="{style}">{escaped(text)}</{tag}>')
        rows.append(f"<tr>{''.join(cells)}</tr>")
    hidden = len(grid.rows) - len(rows)
    notes = [f"{hidden:,} more rows are not shown; a saved file has them all."] * bool(hidden)
    if grid.has_header and rows:
        rows[0] = f"<thead>{rows[0]}</thead>"  # which repeats on each printed page
    width = "wide" if len(sides) > _MAX_NARROW_COLUMNS else "medium" if sides[3:] else "narrow"
    table = [f'<div class="scrolls"><table class="{width}">', *rows, "</table></div>"]
    return "\n".join([*table, _paragraphs([*notes, *grid.notes])])
