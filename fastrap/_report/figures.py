"""What the plots share: axes, labels that stay text, and scales for probabilities."""

import io
import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator
from numpy.typing import NDArray

from .._io.output import replacing
from .blocks import printable

MAIN, ACCENT = "#1f6fb2", "#d1495b"
_SIZE = (7.5, 5.0)
# Beyond these a probability, as a float, has too few digits left to be drawn as itself.
_LEAST_COMPLEMENT, _LEAST_PROBABILITY = 1e-13, 1e-4


class Quantity(NamedTuple):
    label: str
    values: NDArray[np.float64]
    scale: str = "linear"
    reversed: bool = False


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=_SIZE, layout="constrained")[1]


def rendered(draw: Callable[[Axes], object], kind: str) -> bytes:
    """Without pyplot, which would want a window system and keep the figure."""
    figure, stream = Figure(_SIZE, dpi=150, layout="constrained"), io.BytesIO()
    draw(figure.add_subplot())
    figure.savefig(stream, format=kind, bbox_inches="tight")
    return stream.getvalue()


def save_plot(draw: Callable[[Axes], object], path: Path) -> None:
    image = rendered(draw, path.suffix[1:].lower())
    with replacing(path) as stream:
        stream.write(image)


def plain(text: str) -> str:
    """A name from a file, which Matplotlib is not to read as mathematics."""
    return printable(text).replace("$", r"\$")


def probability(
    name: str, values: NDArray[np.float64], complements: NDArray[np.float64]
) -> Quantity:
    """A probability on a scale that tells its values apart: by nines where they come near 1."""
    possible = complements[complements > 0]
    if possible.size and complements.min() < _LEAST_COMPLEMENT and values.min() > 0:
        floor = possible.min() / (10 if possible.size < complements.size else 1)
        return Quantity(f"un{name}", np.maximum(complements, floor), "log", reversed=True)
    if values.min() > 0 and values.max() < 0.5 and values.min() < _LEAST_PROBABILITY:
        return Quantity(name, values, "log")
    if values.min() > 0 and 0 < complements.min() < min(0.01, complements.max() / 8):
        return Quantity(name, values, "logit")
    return Quantity(name, values)


def set_axis(ax: Axes, which: str, quantity: Quantity) -> None:
    axis = ax.xaxis if which == "x" else ax.yaxis
    (ax.set_xscale if which == "x" else ax.set_yscale)(quantity.scale)
    axis.set_label_text(plain(quantity.label))
    if quantity.reversed:
        axis.set_inverted(True)
    set_ticks(axis, quantity)
    ax.grid(True, alpha=0.3)
    ax.set_axisbelow(True)


def set_ticks(axis: Axis, quantity: Quantity) -> None:
    """Plain decimals, such as 0.99999, with no offset and no power of ten to work out."""
    if quantity.scale == "logit":
        axis.set_major_locator(FixedLocator(_nines(quantity.values.min(), quantity.values.max())))
        axis.set_minor_locator(NullLocator())
    if quantity.scale != "log":
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.14g}"))


def _nines(low: float, high: float) -> list[float]:
    for steps in ((1, 2, 5), (1,)):
        tails = [step * 10.0**-power for power in range(1, 15) for step in steps]
        ticks = sorted({0.5, *tails, *(1 - tail for tail in tails)})
        ticks = [tick for tick in ticks if low <= tick <= high]
        if len(ticks) <= 10:
            break
    return ticks[:: math.ceil(len(ticks) / 12) or 1]
