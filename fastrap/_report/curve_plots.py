"""Plots of one design over time, and of a search as it went."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from scipy.optimize import brentq

from fastrap_kernels._types import Floats, Ints

from .._errors import InputError
from .._io.units import HOURS_A_YEAR
from .._models.base import Feature
from .._problem.design import ColumnGenes
from .._problem.parts import standby_features
from .._problem.spec import AVAILABILITY, RELIABILITY, Spec, Subsystem
from .._results.curves import strategy_neg_logs, system_curves
from .._results.record import ResultRecord
from .._systems.base import System
from .figures import ACCENT, GREY, MAIN, Quantity, axes_or_new, plain, probability, set_axis

_MOST_POINTS, _FEWEST_POINTS = 80, 12
_LATEST_CROSSOVER = 10  # missions


def why_timeless(spec: Spec, subsystems: Sequence[Subsystem]) -> str | None:
    """Say why some subsystems cannot be plotted over time, or return None if they can."""
    parts = (part for subsystem in subsystems for part in subsystem.parts)
    refusals = (part.model.refusal(Feature.TIME, part.parameters) for part in parts)
    no_time = None if spec.mission_time else "a plot over time needs the key mission_time"
    return next(filter(None, refusals), no_time)


def why_no_standby(spec: Spec, subsystem: Subsystem, column: ColumnGenes) -> str | None:
    """Say why a subsystem's parts cannot be plotted on standby, or return None if they can."""
    if subsystem.mixing or column[0] <= subsystem.k_of(subsystem.parts[column[1]]):
        return f"{subsystem.name!r} has no spare parts of one type to put on standby"
    if spec.has_levels and subsystem.demands:
        return "standby is not offered with several levels of demand"
    if spec.model is not None and len(subsystem.strategies) == 1:
        return "a model of your own is asked about both only where the strategy is choose or mixed"
    part = subsystem.parts[column[1]]
    asked = standby_features("standby", subsystem.switch, spec.switch_model)
    refusals = (part.model.refusal(feature, part.parameters) for feature in asked)
    return why_timeless(spec, [subsystem]) or next(filter(None, refusals), None)


def plot_over_time(system: System, design: Ints, until: float | None, ax: Axes | None) -> Axes:
    if reason := why_timeless(spec := system.spec, spec.subsystems):
        raise InputError(f"problem: {reason}")
    mission = spec.mission_time or 0.0
    points = int(np.clip(50_000 // design.size, _FEWEST_POINTS, _MOST_POINTS))
    times = np.linspace(0, until or 1.5 * mission, points + 1)[1:]
    times = np.union1d(times, [mission] if mission < times[-1] else [])
    neg_logs, ax = system_curves(system, design, times), axes_or_new(ax)
    # Just after the start the system is so nearly sure to work that it would take up the scale.
    _draw(ax, " and ".join(neg_logs), times, neg_logs, spec, times >= times[-1] / 10)
    ax.set_title(f"{' and '.join(neg_logs).capitalize()} over time")
    ax.legend()
    return ax


def plot_strategies(spec: Spec, subsystem: Subsystem, column: ColumnGenes, ax: Axes | None) -> Axes:
    if reason := why_no_standby(spec, subsystem, column):
        raise InputError(f"subsystem: {reason}")
    mission = spec.mission_time or 0.0
    cross = crossover(spec, subsystem, column)
    end = max(1.5 * mission, 1.3 * (cross or 0))
    first = min(end / 20, (cross or end) / 2)
    times = np.union1d(np.linspace(first, end, _MOST_POINTS), np.geomspace(first, end, 20))
    active, standby = np.array([strategy_neg_logs(spec, subsystem, column, t) for t in times]).T
    ax = axes_or_new(ax)
    _draw(ax, RELIABILITY, times, {"active": active, "standby": standby}, spec, times > 0)
    if cross is not None:
        when = f"{float(f'{cross:.4g}'):,g} {spec.time_unit or ''}".strip()
        ax.axvline(cross, color=GREY, ls="--", lw=1, label=f"crossover at {when}")
    part = subsystem.parts[column[1]]
    parts = f"{column[0]} of type {part.name}, k = {subsystem.k_of(part)}"
    ax.set_title(textwrap.fill(plain(f"Subsystem {subsystem.name}: {parts}"), 60))
    ax.legend(title=None if cross else "no crossover")
    return ax


def crossover(spec: Spec, subsystem: Subsystem, column: ColumnGenes) -> float | None:
    """Find the first time at which the better strategy changes."""

    def lead(time: float) -> float:
        active, standby = strategy_neg_logs(spec, subsystem, column, time).tolist()
        return (active - standby) / (active + standby) if 0 < active + standby < 100 else 0.0

    last = None
    for time in (spec.mission_time or 0.0) * np.geomspace(1e-3, _LATEST_CROSSOVER, 50):
        if abs(now := lead(time)) > 1e-7:
            if last is not None and last[1] * now < 0:
                return float(brentq(lead, last[0], time, xtol=time * 1e-12))
            last = time, now
    return None


def _draw(
    ax: Axes,
    name: str,
    times: Floats,
    neg_logs: dict[str, Floats],
    spec: Spec,
    counted: np.ndarray,
) -> None:
    together = np.concatenate([neg_log_r[counted] for neg_log_r in neg_logs.values()])
    y = probability(name, np.exp(-together), -np.expm1(-together))
    if y.reversed:
        y = y._replace(label=" and ".join(f"un{word}" for word in name.split(" and ")))
    unit = "hours" if spec.time_unit else "in the unit of the parts table"
    set_axis(ax, "x", Quantity(f"time ({unit})", times))
    if spec.time_unit and times[-1] >= HOURS_A_YEAR:
        in_years = (lambda hours: hours / HOURS_A_YEAR, lambda years: years * HOURS_A_YEAR)
        ax.secondary_xaxis("top", functions=in_years).set_xlabel("time (years)")
    set_axis(ax, "y", y)
    shown = counted | (y.scale == "linear")
    styles = ((MAIN, "-"), (ACCENT, "-."))  # which also differ when printed in grey
    for (label, neg_log_r), (colour, dashes) in zip(neg_logs.items(), styles, strict=False):
        values = -np.expm1(-neg_log_r) if y.reversed else np.exp(-neg_log_r)
        ax.plot(times[shown], values[shown], color=colour, ls=dashes, label=label)
    if (mission := spec.mission_time or 0.0) <= times[-1]:
        ax.axvline(mission, color=GREY, ls=":", lw=1, label="mission time")
    ax.set_xlim(0, times[-1])


def plot_convergence(result: ResultRecord, ax: Axes | None) -> Axes:
    if not result.history or result.bound is None:
        raise InputError("result: has no history; that takes a design found by ga or bbo")
    when, last = result.history[-1]  # With a budget, the history counts the probes too.
    made, best = np.array([*result.history, [max(result.evaluations or 0, when), last]], float).T
    y = Quantity(result.objective, np.append(best, result.bound))
    if result.objective in (RELIABILITY, AVAILABILITY) and result.objective not in result.resources:
        y = probability(result.objective, y.values, 1 - y.values)
    ax = axes_or_new(ax)
    set_axis(ax, "x", Quantity("evaluations", made, "log" if made[-1] > 30 * made[0] else "linear"))
    set_axis(ax, "y", y)
    ax.step(made, y.values[:-1], "o-", where="post", color=MAIN, ms=3, label="best so far")
    ax.axhline(y.values[-1], color=ACCENT, ls="--", lw=1, label="bound: no design is better")
    ax.set_title(plain(f"Convergence of {result.method}: gap {100 * (result.gap or 0):.2g}%"))
    ax.legend()
    return ax
