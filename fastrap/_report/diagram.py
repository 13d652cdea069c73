"""A design as a reliability block diagram."""

import collections
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch, PathPatch, Rectangle
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D

from .._errors import InputError
from .._problem.layout import Layout
from .._results.record import ResultRecord
from .figures import MAIN, axes_or_new, plain

MOST_BLOCKS = 60
_MOST_UNITS, _PER_ROW, _LONGEST = 6, 7, 16
_WIDTH, _UNIT, _GAP, _CAPTION, _LETTER = 1.5, 0.42, 0.22, 0.34, 0.2
_WIRE = "#444444"


class Shape(NamedTuple):
    """``draw`` takes the point where the wire enters, at the middle of the left side."""

    width: float
    height: float
    draw: Callable[[float, float], None]


def blocks_in(result: ResultRecord, layout: Layout | None) -> int:
    if layout is not None and layout.paths:
        return sum(map(len, layout.paths))
    return len(result.blocks or result.design or ())


def plot_diagram(result: ResultRecord, layout: Layout | None, ax: Axes | None) -> Axes:
    if (size := blocks_in(result, layout)) > MOST_BLOCKS:
        raise InputError(f"design: {size:,} blocks, where a diagram has room for {MOST_BLOCKS}")
    ax = axes_or_new(ax)
    pen = _Pen(ax, result)
    if layout is None:
        shape = pen.wrapped([pen.subsystem(name) for name in pen.entries])
    elif layout.blocks:
        shape = pen.block(layout, (result.blocks or [])[0]["block"])
    elif layout.paths:
        shape = pen.parallel([pen.series([*map(pen.subsystem, path)]) for path in layout.paths])
    else:
        shape = pen.network(layout)
    if layout is not None:
        shape = pen.series([shape])
    shape.draw(0, 0)
    ax.set(xlim=(-0.1, shape.width + 0.1), ylim=(-shape.height / 2 - 0.1, shape.height / 2 + 0.1))
    ax.set_aspect("equal")
    ax.set_axis_off()
    ax.set_title("Design, by minimal paths" if layout and layout.paths else "Design")
    if pen.has_standby:
        boxes = [_box(0, 0, waits) for waits in (False, True)]
        ax.legend(
            boxes,
            ["running", "on standby"],
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            ncols=2,
            frameon=False,
        )
    return ax


def _box(x: float, y: float, waits: bool) -> Rectangle:
    corner, fill = (x, y - 0.4 * _UNIT), "white" if waits else "#d6e6f5"
    return Rectangle(
        corner, _WIDTH, 0.8 * _UNIT, fc=fill, ec=MAIN, ls="--" if waits else "-", lw=0.8
    )


def _short(text: str) -> str:
    return text if len(text) <= _LONGEST else f"{text[: _LONGEST - 1]}…"


def _depths(layout: Layout) -> dict[str, int]:
    """The longest way from the source to each name, leaving out the edges that close a cycle."""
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
        depth[name] = max(
            (depth[a] + 1 for a, b in layout.edges if b == name and a in depth), default=0
        )
    return depth | {layout.sink: max(depth.values()) + 1}


class _Pen:
    def __init__(self, ax: Axes, result: ResultRecord) -> None:
        self.ax, self.has_standby = ax, False
        self.entries = {entry["subsystem"]: entry for entry in result.design or ()}
        self.k = {entry["subsystem"]: entry["k"] for entry in result.subsystems or ()}

    def wire(self, *points: tuple[float, float]) -> None:
        self.ax.plot(*zip(*points, strict=True), color=_WIRE, lw=0.8)

    def write(self, x: float, y: float, text: str, room: float) -> None:
        """Centred. Letters are shapes, so that they grow and shrink with the boxes."""
        letters = TextPath((0, 0), plain(text), size=10)
        width = float(np.asarray(letters.vertices)[:, 0].max(initial=1.0))
        scale = min(_LETTER / 10, 0.92 * room / width)
        place = Affine2D().scale(scale).translate(x - width * scale / 2, y - 3.5 * scale)
        self.ax.add_artist(PathPatch(place.transform_path(letters), fc="black", lw=0, label=text))

    def unit(self, label: str, waits: bool) -> Shape:
        def draw(x: float, y: float) -> None:
            self.ax.add_patch(_box(x, y, waits))
            self.write(x + _WIDTH / 2, y, label, _WIDTH)

        self.has_standby |= waits
        return Shape(_WIDTH, _UNIT, draw)

    def units(self, name: str) -> list[Shape]:
        entry = self.entries.get(name, {"units": {}, "strategy": None})
        parts = [part for part, count in entry["units"].items() for _ in range(count)]
        running = entry.get(
            "running", self.k[name] if entry["strategy"] == "standby" else len(parts)
        )
        units = [(_short(f"type {part}"), at >= running) for at, part in enumerate(parts)]
        if len(units) <= _MOST_UNITS:
            return [self.unit(*unit) for unit in units]
        counted = collections.Counter(units).items()
        return [self.unit(f"{count} x {label}", waits) for (label, waits), count in counted]

    def captioned(self, shape: Shape, text: str) -> Shape:
        def draw(x: float, y: float) -> None:
            shape.draw(x, y)
            self.write(
                x + shape.width / 2, y + shape.height / 2 + _CAPTION / 2.5, text, shape.width
            )

        return Shape(shape.width, shape.height + 2 * _CAPTION, draw)

    def subsystem(self, name: str) -> Shape:
        count, k = sum(self.entries[name]["units"].values()), self.k[name]
        caption = f"{_short(name)} ({k} of {count})" if k > 1 else _short(name)
        return self.captioned(self.parallel(self.units(name)), caption)

    def block(self, layout: Layout, name: str) -> Shape:
        if name not in layout.blocks:
            return self.subsystem(name)
        kind, members = layout.blocks[name]
        join = self.series if kind == "series" else self.parallel
        inner = join([self.block(layout, member) for member in members])
        if spares := self.units(name) if name in self.entries else []:
            inner = self.parallel(
                [inner, self.captioned(self.parallel(spares), f"spare {_short(name)}")]
            )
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
        """A series in several rows, with the wire going back from each to the next."""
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
        """In columns, with an arrow for each edge."""
        depth = _depths(layout)
        names = list(dict.fromkeys(name for edge in layout.edges for name in edge))
        shapes = {n: self.subsystem(n) if n in self.entries else self.terminal(n) for n in names}
        columns = [
            [n for n in names if depth.get(n, 0) == d] for d in range(depth[layout.sink] + 1)
        ]
        pitch, tall = _WIDTH + 7 * _GAP, max(shape.height for shape in shapes.values()) + _GAP

        def draw(x: float, y: float) -> None:
            at = {
                name: (x + d * pitch, y + tall * ((len(column) - 1) / 2 - row))
                for d, column in enumerate(columns)
                for row, name in enumerate(column)
            }
            for name, shape in shapes.items():
                shape.draw(*at[name])
            for a, b in layout.edges:
                start = at[a][0] + shapes[a].width, at[a][1]
                crossed = [c for c in at.values() if c[1] == start[1] == at[b][1]]
                is_blocked = any(min(at[a], at[b]) < c < max(at[a], at[b]) for c in crossed)
                style = f"arc3,rad={-0.5 * is_blocked}"
                self.ax.add_patch(
                    FancyArrowPatch(
                        start,
                        at[b],
                        arrowstyle="-|>",
                        connectionstyle=style,
                        mutation_scale=8,
                        color=_WIRE,
                        lw=0.8,
                        shrinkA=0,
                        shrinkB=0,
                        zorder=0,
                    )
                )

        return Shape(
            (len(columns) - 1) * pitch + _WIDTH + 2 * _GAP, tall * max(map(len, columns)), draw
        )

    def terminal(self, name: str) -> Shape:
        width = _WIDTH + 2 * _GAP
        return self.captioned(
            Shape(width, 0, lambda x, y: self.wire((x, y), (x + width, y))), _short(name)
        )
