"""The best design for each value of one limit."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

from .._problem.design import RESULT_FORMAT
from .._report.blocks import Block
from .._report.display import Displayable
from .record import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False)
class LimitTable(Displayable, Sequence[Result]):
    """A sequence with a `Result` for each value. ``print(table)`` gives a row for each.

    Attributes:
        limit: The name of the resource whose limit varies, or ``min_reliability``.
        values: The values of the limit, in the order given.
    """

    limit: str
    values: tuple[float, ...]
    _results: tuple[Result, ...]
    _files: tuple[Path, ...] = field(default=(), compare=False)

    def to_dict(self) -> dict[str, Any]:
        """As JSON values. ``results`` has a result's dictionary for each value."""
        return {
            "format": RESULT_FORMAT,
            "limit": self.limit,
            "values": list(self.values),
            "results": [result.to_dict() for result in self],
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a ``.csv`` or ``.json`` file, or the plot as ``.png``, ``.svg`` or ``.pdf``."""
        from .._report.export import save

        save(self, path, (self[0].objective,))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the objective against the limit, on new axes if none are given."""
        from .._report.front_plots import plot_limits

        return plot_limits(self, ax)

    def __len__(self) -> int:
        return len(self._results)

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Result]: ...
    def __getitem__(self, index: int | slice) -> Result | Sequence[Result]:
        return self._results[index]

    def __repr__(self) -> str:
        return f"<LimitTable of {len(self):,} values of {self.limit}>"

    def _blocks(self) -> list[Block]:
        from .._report.front_text import limit_blocks

        return limit_blocks(self)
