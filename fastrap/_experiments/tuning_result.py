"""The result of `tune`."""

import json
import os
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from .._errors import InputError
from .._io.output import PLOT_SUFFIXES, checked_target, replacing, write_json
from .._report.blocks import Block
from .._report.display import Displayable
from .._solvers.options import SETTINGS_FORMAT
from .._solvers.user.algorithm import as_json, is_plain
from .sweep import Sweep
from .text import tuning_blocks, verdict_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SUFFIXES = (".toml", ".json")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Tuning(Displayable):
    """A tuned configuration and the evidence for it. ``print(tuning)`` gives the tables.

    Attributes:
        design: The name of the design, such as ``L25`` or ``central composite``.
        response: The name of the quantity that was optimised.
        factors: The levels of each factor, or its bounds for a response surface.
        trials: The factor values and the mean ``response`` of each trial.
        analysis: The analysis of the signal-to-noise ratios, or the quadratic fit. See
            docs/experiments.md.
        chosen: The chosen value of each factor.
        setting: All the options of the tuned configuration, as keywords of `solve` or `front`.
        confirmation: The comparison on fresh seeds. It has the mean response of ``tuned`` and of
            ``default``, the ``gain`` with its 95% ``interval``, and the ``verdict``: ``better``,
            ``worse`` or ``noise``.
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
    _stored_setting: dict[str, Any] | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return every attribute but ``sweep``, as JSON values."""
        names = [f.name for f in fields(self) if f.name not in ("sweep", "_stored_setting")]
        values = {name: getattr(self, name) for name in names}
        values["setting"] = self._stored_setting or self.setting
        return {"format": SETTINGS_FORMAT, **as_json(values)}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write ``setting`` as ``.toml``, `to_dict` as ``.json``, or the plot as an image."""
        target = checked_target(path, SUFFIXES + PLOT_SUFFIXES, self.sweep._files)
        if target.suffix.lower() == ".json":
            write_json(target, self.to_dict())
        elif target.suffix.lower() == ".toml":
            lines = [f"# Tuned for {self.response}. {verdict_text(self.confirmation)}"]
            keys = {"format": SETTINGS_FORMAT, **self.to_dict()["setting"]}
            for name, value in self.setting.items():
                if name != "method" and not is_plain(value):
                    raise InputError(f"{target}: TOML cannot hold the value of {name}; save .json")
            lines += [f"{key} = {json.dumps(value)}" for key, value in keys.items()]
            with replacing(target) as stream:
                stream.write("\n".join([*lines, ""]).encode())
        else:
            from .._report.figures import save_plot

            save_plot(self.plot, target)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Plot the main effects, or the fitted surface over the two most influential factors."""
        from .plots import plot_contours, plot_effects

        return (plot_contours if "terms" in self.analysis else plot_effects)(self.to_dict(), ax)

    def __repr__(self) -> str:
        return f"<Tuning {self.confirmation['verdict']}: {self.setting}>"

    def _blocks(self) -> list[Block]:
        return tuning_blocks(self.to_dict(), len(self.sweep))
