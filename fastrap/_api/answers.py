"""The public answers: the plain records of `_results`, able to print, plot and save themselves."""

import os
from typing import TYPE_CHECKING

from .._report import export, front_text, text
from .._report.blocks import Block
from .._report.display import Displayable
from .._results.front import FrontRecord
from .._results.limit_table import LimitRecord
from .._results.record import ResultRecord

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Result(ResultRecord, Displayable):
    __doc__ = ResultRecord.__doc__

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the design as ``.csv``, a bill of materials as ``.xlsx``, or all as ``.json``.

        `evaluate` reads any of them back, and `read_result` the last.
        """
        export.save_result(self, path)

    def _blocks(self) -> list[Block]:
        return text.result_blocks(self)


class Front(FrontRecord[Result], Displayable):
    __doc__ = FrontRecord.__doc__
    _RESULT = Result

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write ``.csv``, ``.xlsx`` or ``.json``, or the plot as ``.png``, ``.svg`` or ``.pdf``."""
        export.save(self, path, self.objectives, self.plot)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw a front of two or three objectives, on new axes if none are given."""
        from .._report.front_plots import plot_front

        return plot_front(self, ax)

    def _blocks(self) -> list[Block]:
        return front_text.front_blocks(self)


class LimitTable(LimitRecord[Result], Displayable):
    __doc__ = LimitRecord.__doc__

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write ``.csv``, ``.xlsx`` or ``.json``, or the plot as ``.png``, ``.svg`` or ``.pdf``."""
        export.save(self, path, (self[0].objective,), self.plot)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the objective against the limit, on new axes if none are given."""
        from .._report.front_plots import plot_limits

        return plot_limits(self, ax)

    def _blocks(self) -> list[Block]:
        return front_text.limit_blocks(self)
