"""Draws a design as a reliability block diagram."""

import collections
import functools
import re
import textwrap
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch, PathPatch, Rectangle
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D

from .._errors import InputError
from .._numbers import reliability_text
from .._problem.layout import Layout
from .._results.record import ResultRecord
from .._sizes import MAX_DIAGRAM_STATES
from .blocks import printable
from .figures import MAIN, axes_or_new, fit_to_diagram, plain

MOST_BLOCKS = 60
_MAX_UNITS_DRAWN, _MAX_LINE_LENGTH = 6, 20
# In data units: a box's least width, the height per box, a gap and a caption's height.
_WIDTH, _UNIT, _GAP, _CAPTION = 1.1, 0.42, 0.22, 0.34
# Likewise the font size, the height of a line, and the width at which a series starts a new row.
_LETTER, _LINE, _ROW_WIDTH = 0.2, 0.24, 13.0
_WIRE: dict[str, Any] = {"color": "#444444", "lw": 0.8}
_ARROW: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 8, "shrinkA": 0, "shrinkB": 0}
_ARROW |= _WIRE | {"zorder": 0}


class Shape(NamedTuple):
    """A part of the diagram. ``draw(x, y)`` draws it with the middle of its left side at (x, y)."""

    width: float
    height: float
    draw: Callable[[float, float], None]


def blocks_in(result: ResultRecord, layout: Layout | None) -> int:
    """Count a diagram's blocks. Each counts once for every path or group that has it."""
    if layout is not None and layout.paths:
        return sum(map(len, layout.paths))
    if layout is None or not layout.blocks:
        return len(result.design or ())
    count, waiting = 0, [(result.blocks or [])[0]["block"]]
    while waiting and count <= MAX_DIAGRAM_STATES:
        count += 1
        waiting += layout.blocks.get(waiting.pop(), ("leaf", ()))[1]
    return count


def plot_diagram(result: ResultRecord, layout: Layout | None, ax: Axes | None) -> Axes:
    if (size := blocks_in(result, layout)) > MOST_BLOCKS:
        raise InputError(f"design: {size:,} blocks, where a diagram has room for {MOST_BLOCKS}")
    is_own, ax = ax is None, axes_or_new(ax)
    builder = _ShapeBuilder(ax, result)
    if layout is None:
        shape = builder.wrapped([builder.subsystem(name) for name in builder.entries])
    elif layout.blocks:
        shape = builder.block(layout, (result.blocks or [])[0]["block"])
    elif layout.paths:
        paths = [builder.series([*map(builder.subsystem, path)]) for path in layout.paths]
        shape = builder.parallel(paths)
    else:
        shape = builder.network(layout)
    if layout is not None:
        shape = builder.series([shape])
    shape.draw(0, 0)
    ax.set(xlim=(-0.1, shape.width + 0.1), ylim=(-shape.height / 2 - 0.1, shape.height / 2 + 0.1))
    ax.set_aspect("equal")
    ax.set_axis_off()
    ax.set_title("Design, by minimal paths" if layout and layout.paths else "Design")
    if builder.has_standby:
        boxes = [_box(0, 0, standby) for standby in (False, True)]
        names = ["running", "on standby"]
        ax.legend(boxes, names, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, frameon=False)
    if is_own:
        fit_to_diagram(ax)
    return ax


def _box(x: float, y: float, standby: bool, width: float = 1, height: float = _UNIT) -> Rectangle:
    fill, dashes = ("white", "--") if standby else ("#d6e6f5", "-")
    inner = height - 0.2 * _UNIT
    return Rectangle((x, y - inner / 2), width, inner, fc=fill, ec=MAIN, ls=dashes, lw=0.8)


class _Label:
    """A name, wrapped onto lines. It is drawn as paths, so that it scales with the boxes.

    Attributes:
        width: Of the longest line, in data units.
        extra_height: What the lines after the first add.
    """

    def __init__(self, text: str) -> None:
        # A remark such as "(2 of 3)" is kept on one line.
        text = re.sub(r"\(\d+ of \d+\)", lambda k: k[0].replace(" ", "\0"), printable(text))
        wrapped = textwrap.wrap(text, _MAX_LINE_LENGTH, break_on_hyphens=False)
        lines = [line.replace("\0", " ") for line in wrapped] or ["-"]
        self._lines = [(line, TextPath((0, 0), plain(line), size=10)) for line in lines]
        self.width = max(self._width_of(letters) for _, letters in self._lines)
        self.extra_height = _LINE * (len(lines) - 1)

    @staticmethod
    def _width_of(letters: TextPath) -> float:
        return float(np.asarray(letters.vertices)[:, 0].max(initial=1.0)) * _LETTER / 10

    def draw(self, ax: Axes, x: float, y: float) -> None:
        """Draw the lines, centred on (x, y)."""
        for at, (line, letters) in enumerate(self._lines):
            left = x - self._width_of(letters) / 2
            base = y + self.extra_height / 2 - at * _LINE - 0.35 * _LETTER
            place = Affine2D().scale(_LETTER / 10).translate(left, base)
            ax.add_artist(PathPatch(place.transform_path(letters), fc="black", lw=0, label=line))


def _depths(layout: Layout) -> dict[str, int]:
    """Return the length of the longest path from the source to each node, ignoring back edges."""
    finished: list[str] = []
    seen = {layout.sink}

    def visit(name: str) -> None:
        seen.add(name)
        for a, b in layout.edges:
            if a == name and b not in seen:
                visit(b)
        finished.append(name)

    visit(layout.source)
    depth: dict[str, int] = {}
    for name in reversed(finished):
        tails = (a for a, b in layout.edges if b == name and a in depth)
        depth[name] = max((depth[tail] + 1 for tail in tails), default=0)
    return depth | {layout.sink: max(depth.values()) + 1}


class _ShapeBuilder:
    """Builds the shapes of one design. Nothing is drawn until a shape's ``draw`` is called."""

    def __init__(self, ax: Axes, result: ResultRecord) -> None:
        self.ax, self.has_standby, self.label = ax, False, functools.cache(_Label)
        self.entries = {entry["subsystem"]: entry for entry in result.design or ()}
        self.k = {entry["subsystem"]: entry["k"] for entry in result.subsystems or ()}
        self.shared = {block["block"] for block in result.blocks or () if "other_parents" in block}

    def wire(self, *points: tuple[float, float]) -> None:
        self.ax.plot(*zip(*points, strict=True), **_WIRE)

    def unit(self, label: _Label, standby: bool, width: float) -> Shape:
        height = _UNIT + label.extra_height

        def draw(x: float, y: float) -> None:
            self.ax.add_patch(_box(x, y, standby, width, height))
            label.draw(self.ax, x + width / 2, y)

        self.has_standby |= standby
        return Shape(width, height, draw)

    def units(self, name: str) -> list[Shape]:
        """Return a box for each part of a subsystem, or for each group of like parts if many."""
        entry = self.entries.get(name, {"units": {}, "strategy": None})
        parts = [part for part, count in entry["units"].items() for _ in range(count)]
        default = self.k[name] if entry["strategy"] == "standby" else len(parts)
        running = entry.get("running", default)
        names = [f"type {part}" if len(part) < 3 else part for part in parts]
        units = [(text, at >= running) for at, text in enumerate(names)]
        if len(units) > _MAX_UNITS_DRAWN:
            counted = collections.Counter(units).items()
            units = [(f"{count} x {text}", standby) for (text, standby), count in counted]
        width = max([_WIDTH, *(self.label(text).width + _GAP for text, _ in units)])
        return [self.unit(self.label(text), standby, width) for text, standby in units]

    def captioned(self, shape: Shape, text: str) -> Shape:
        label = self.label(text)
        width = max(shape.width, label.width + _GAP)
        margin = (width - shape.width) / 2

        def draw(x: float, y: float) -> None:
            if margin:
                self.wire((x, y), (x + margin, y))
                self.wire((x + width - margin, y), (x + width, y))
            shape.draw(x + margin, y)
            above = y + (shape.height + label.extra_height) / 2 + _CAPTION / 2.5
            label.draw(self.ax, x + width / 2, above)

        return Shape(width, shape.height + 2 * (_CAPTION + label.extra_height), draw)

    def outlined(self, shape: Shape) -> Shape:
        def draw(x: float, y: float) -> None:
            corner, size = (x, y - shape.height / 2), (shape.width, shape.height)
            self.ax.add_patch(
                Rectangle(corner, *size, fc="#f3f3f3", ec="#999999", ls=":", zorder=0)
            )
            shape.draw(x, y)

        return Shape(shape.width, shape.height, draw)

    def subsystem(self, name: str) -> Shape:
        count, k = sum(self.entries[name]["units"].values()), self.k[name]
        caption = f"{name} ({k} of {count})" if 1 < k <= count else name
        caption += " (shared)" * (name in self.shared)
        if (r := self.entries[name].get("part_reliability")) is not None:
            caption += f", r={reliability_text(r)}"
        return self.captioned(self.parallel(self.units(name)), caption)

    def block(self, layout: Layout, name: str) -> Shape:
        """Return the shape of a block of a tree, with its spares in parallel with it."""
        if name not in layout.blocks:
            return self.subsystem(name)
        kind, members = layout.blocks[name]
        join = self.series if kind == "series" else self.parallel
        inner = join([self.block(layout, member) for member in members])
        caption = f": {kind}" * (kind not in ("series", "parallel")) + " (shared)" * (
            name in self.shared
        )
        if caption:
            inner = self.captioned(self.outlined(self.series([inner])), name + caption)
        if spares := self.units(name) if name in self.entries else []:
            spare = self.captioned(self.parallel(spares), f"spare {name}")
            return self.parallel([inner, spare])
        return inner

    def series(self, shapes: Sequence[Shape]) -> Shape:
        def draw(x: float, y: float) -> None:
            for shape in shapes:
                self.wire((x, y), (x + _GAP, y))
                shape.draw(x + _GAP, y)
                x += _GAP + shape.width
            self.wire((x, y), (x + _GAP, y))

        width = sum(shape.width + _GAP for shape in shapes) + _GAP
        return Shape(width, max(shape.height for shape in shapes), draw)

    def parallel(self, shapes: Sequence[Shape]) -> Shape:
        width = max(shape.width for shape in shapes) + 2 * _GAP
        height = sum(shape.height for shape in shapes)

        def draw(x: float, y: float) -> None:
            top = y + height / 2
            for shape in shapes:
                middle, margin = top - shape.height / 2, (width - shape.width) / 2
                for end, inside in ((x, x + margin), (x + width, x + width - margin)):
                    self.wire((end, y), (end, middle), (inside, middle))
                shape.draw(x + margin, middle)
                top -= shape.height

        return Shape(width, height, draw)

    def wrapped(self, shapes: Sequence[Shape]) -> Shape:
        """Lay out a series in several rows, with a wire from the end of each to the next."""
        total = sum(shape.width + _GAP for shape in shapes)
        count = min(len(shapes), int(np.ceil(total / _ROW_WIDTH)))
        length = -(-len(shapes) // count)
        rows = [self.series(shapes[at : at + length]) for at in range(0, len(shapes), length)]
        height = sum(row.height for row in rows)

        def draw(x: float, y: float) -> None:
            top = y + height / 2
            for row, following in zip(rows, [*rows[1:], None], strict=True):
                middle, end, top = top - row.height / 2, x + row.width, top - row.height
                row.draw(x, middle)
                if following:
                    self.wire((end, middle), (end, top), (x, top), (x, top - following.height / 2))

        return Shape(max(row.width for row in rows), height, draw)

    def network(self, layout: Layout) -> Shape:
        """Lay out a network in columns by depth from the source, with an arrow for each edge."""
        depth = _depths(layout)
        names = list(dict.fromkeys(name for edge in layout.edges for name in edge))
        shapes = {n: self.subsystem(n) if n in self.entries else self.terminal(n) for n in names}
        depths = range(depth[layout.sink] + 1)
        columns = [[n for n in names if depth.get(n, 0) == d] for d in depths]
        widest = max(shape.width for shape in shapes.values())
        pitch = widest + 5 * _GAP
        row_height = max(shape.height for shape in shapes.values()) + _GAP

        def draw(x: float, y: float) -> None:
            at = {
                name: (x + d * pitch, y + row_height * ((len(column) - 1) / 2 - row))
                for d, column in enumerate(columns)
                for row, name in enumerate(column)
            }
            for name, shape in shapes.items():
                shape.draw(*at[name])
            for a, b in layout.edges:
                start = at[a][0] + shapes[a].width, at[a][1]
                crossed = [c for c in at.values() if c[1] == start[1] == at[b][1]]
                is_blocked = any(min(at[a], at[b]) < c < max(at[a], at[b]) for c in crossed)
                arc = f"arc3,rad={-0.5 * is_blocked}"
                self.ax.add_patch(FancyArrowPatch(start, at[b], connectionstyle=arc, **_ARROW))

        width = (len(columns) - 1) * pitch + shapes[layout.sink].width
        return Shape(width, row_height * max(map(len, columns)), draw)

    def terminal(self, name: str) -> Shape:
        """Return the shape of a source or sink that is not a subsystem: a labelled wire."""
        width = _WIDTH + 2 * _GAP
        wire = Shape(width, 0, lambda x, y: self.wire((x, y), (x + width, y)))
        return self.captioned(wire, name)
