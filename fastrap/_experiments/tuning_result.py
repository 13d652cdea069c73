"""The result of `tune`."""

import copy
import json
import os
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from .._io.output import PLOT_SUFFIXES, checked_target, replacing, write_json
from .._report.blocks import Block
from .._report.display import Displayable
from .._solvers.options import SETTINGS_FORMAT
from .sweep import Sweep
from .text import tuning_blocks, verdict_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SUFFIXES = (".toml", ".json")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Tuning(Displayable):
    """A tuned setting and the evidence for it. ``print(tuning)`` gives the tables.

    Attributes:
        design: Such as ``L25`` or ``central composite``.
        response: The name of what was measured.
        factors: The levels of each, or for a surface its bounds.
        trials: Each trial's factors, and its mean ``response``.
        analysis: Of the signal-to-noise ratios, or the quadratic fit. See docs/experiments.md.
        chosen: The value of each factor.
        setting: All the options, as keywords of `solve` or `front`.
        confirmation: On fresh seeds: the mean response of ``tuned`` and of ``default``, the
            ``gain`` with its 95% ``interval``, and the ``verdict``: ``better``, ``worse`` or
            ``noise``.
        sweep: The runs of the trials.
    """

    design: str
    response: str
    factors: dict[str, list[Any]]
    trials: list[dict[str, Any]]
    analysis: dict[str, Any]
    chosen: dict[str, Any]
    setting: dict[str, Any]
    confirmation: dict[str, Any]
    sweep: Sweep

    def to_dict(self) -> dict[str, Any]:
        """All but the runs, as JSON values."""
        own = {
            f.name: copy.deepcopy(getattr(self, f.name)) for f in fields(self) if f.name != "sweep"
        }
        return {"format": SETTINGS_FORMAT, **own}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the setting as ``.toml``, `to_dict` as ``.json``, or the plot as an image."""
        target = checked_target(path, SUFFIXES + PLOT_SUFFIXES, self.sweep._files)
        if target.suffix.lower() == ".json":
            write_json(target, self.to_dict())
        elif target.suffix.lower() == ".toml":
            lines = [f"# Tuned for {self.response}. {verdict_text(self.confirmation)}"]
            lines += [
                f"{k} = {json.dumps(v)}"
                for k, v in {"format": SETTINGS_FORMAT, **self.setting}.items()
            ]
            with replacing(target) as stream:
                stream.write("\n".join([*lines, ""]).encode())
        else:
            from .._report.figures import save_plot

            save_plot(self.plot, target)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The main effects, or the contours of the two factors that matter most."""
        from .plots import plot_contours, plot_effects

        return (plot_contours if "terms" in self.analysis else plot_effects)(self.to_dict(), ax)

    def __repr__(self) -> str:
        return f"<Tuning {self.confirmation['verdict']}: {self.setting}>"

    def _blocks(self) -> list[Block]:
        return tuning_blocks(self.to_dict(), len(self.sweep))
