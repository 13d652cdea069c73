"""Draws a design as a reliability block diagram."""

import collections
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch, PathPatch, Rectangle
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D

from .._errors import InputError
from .._problem.layout import Layout
from .._results.record import ResultRecord
from .._sizes import MAX_DIAGRAM_STATES
from .figures import MAIN, axes_or_new, plain

MOST_BLOCKS = 60
_MAX_UNITS_DRAWN, _PER_ROW, _MAX_LABEL_LENGTH = 6, 7, 16
# In data units: a box's width, the height per box, a gap, a caption's height and the font size.
_WIDTH, _UNIT, _GAP, _CAPTION, _LETTER = 1.5, 0.42, 0.22, 0.34, 0.2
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
    ax = axes_or_new(ax)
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
    return ax


def _box(x: float, y: float, standby: bool) -> Rectangle:
    fill, dashes = ("white", "--") if standby else ("#d6e6f5", "-")
    return Rectangle((x, y - 0.4 * _UNIT), _WIDTH, 0.8 * _UNIT, fc=fill, ec=MAIN, ls=dashes, lw=0.8)


def _truncated(text: str) -> str:
    return text if len(text) <= _MAX_LABEL_LENGTH else f"{text[: _MAX_LABEL_LENGTH - 1]}…"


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
        self.ax, self.has_standby = ax, False
        self.entries = {entry["subsystem"]: entry for entry in result.design or ()}
        self.k = {entry["subsystem"]: entry["k"] for entry in result.subsystems or ()}
        self.shared = {block["block"] for block in result.blocks or () if "other_parents" in block}

    def wire(self, *points: tuple[float, float]) -> None:
        self.ax.plot(*zip(*points, strict=True), **_WIRE)

    def write(self, x: float, y: float, text: str, max_width: float) -> None:
        """Draw text centred on (x, y). It is drawn as a path, so that it scales with the boxes."""
        letters = TextPath((0, 0), plain(text), size=10)
        width = float(np.asarray(letters.vertices)[:, 0].max(initial=1.0))
        scale = min(_LETTER / 10, 0.92 * max_width / width)
        place = Affine2D().scale(scale).translate(x - width * scale / 2, y - 3.5 * scale)
        self.ax.add_artist(PathPatch(place.transform_path(letters), fc="black", lw=0, label=text))

    def unit(self, label: str, standby: bool) -> Shape:
        def draw(x: float, y: float) -> None:
            self.ax.add_patch(_box(x, y, standby))
            self.write(x + _WIDTH / 2, y, label, _WIDTH)

        self.has_standby |= standby
        return Shape(_WIDTH, _UNIT, draw)

    def units(self, name: str) -> list[Shape]:
        """Return a box for each part of a subsystem, or for each group of like parts if many."""
        entry = self.entries.get(name, {"units": {}, "strategy": None})
        parts = [part for part, count in entry["units"].items() for _ in range(count)]
        default = self.k[name] if entry["strategy"] == "standby" else len(parts)
        running = entry.get("running", default)
        units = [(_truncated(f"type {part}"), at >= running) for at, part in enumerate(parts)]
        if len(units) <= _MAX_UNITS_DRAWN:
            return [self.unit(*unit) for unit in units]
        counted = collections.Counter(units).items()
        return [self.unit(f"{count} x {label}", standby) for (label, standby), count in counted]

    def captioned(self, shape: Shape, text: str) -> Shape:
        def draw(x: float, y: float) -> None:
            shape.draw(x, y)
            above = y + shape.height / 2 + _CAPTION / 2.5
            self.write(x + shape.width / 2, above, text, shape.width)

        return Shape(shape.width, shape.height + 2 * _CAPTION, draw)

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
        caption = f"{_truncated(name)} ({k} of {count})" if k > 1 else _truncated(name)
        caption += " (shared)" * (name in self.shared)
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
            inner = self.captioned(self.outlined(self.series([inner])), _truncated(name) + caption)
        if spares := self.units(name) if name in self.entries else []:
            spare = self.captioned(self.parallel(spares), f"spare {_truncated(name)}")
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
        count = -(-len(shapes) // max(_PER_ROW, round(1.4 * len(shapes) ** 0.5)))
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

        return Shape(rows[0].width, height, draw)

    def network(self, layout: Layout) -> Shape:
        """Lay out a network in columns by depth from the source, with an arrow for each edge."""
        depth = _depths(layout)
        names = list(dict.fromkeys(name for edge in layout.edges for name in edge))
        shapes = {n: self.subsystem(n) if n in self.entries else self.terminal(n) for n in names}
        depths = range(depth[layout.sink] + 1)
        columns = [[n for n in names if depth.get(n, 0) == d] for d in depths]
        pitch = _WIDTH + 7 * _GAP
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

        width = (len(columns) - 1) * pitch + _WIDTH + 2 * _GAP
        return Shape(width, row_height * max(map(len, columns)), draw)

    def terminal(self, name: str) -> Shape:
        """Return the shape of a source or sink that is not a subsystem: a labelled wire."""
        width = _WIDTH + 2 * _GAP
        wire = Shape(width, 0, lambda x, y: self.wire((x, y), (x + width, y)))
        return self.captioned(wire, _truncated(name))
