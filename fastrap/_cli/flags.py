"""The arguments and flags. Their values are checked where the Python API checks them."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import typer

from .._io import checks
from .._solvers.options import FILE_OPTIONS, options_for, own_options, solvers_for

_GOAL, _TIME, _REDUNDANCY = "Goal and limits", "Time and repair", "Redundancy"
_TABLE, _SOLVER, _SEARCH = "Parts table", "Solver", "Searches"
_METRICS, _OUTPUT, _RUNS = "Metrics", "Output", "Runs"


def _flag(panel: str, metavar: str, text: str, *names: str, repeats: bool = False) -> Any:
    option = typer.Option(
        *names, help=text, metavar=metavar, rich_help_panel=panel, show_default=False
    )
    return Annotated[list[str] | None, option] if repeats else Annotated[str | None, option]


def _switch(panel: str, name: str, text: str) -> Any:
    names = f"--{name}/--no-{name}"
    option = typer.Option(names, help=text, rich_help_panel=panel, show_default=False)
    return Annotated[bool | None, option]


def in_groups(**groups: Mapping[str, Any]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command groups of flags. Each arrives as a dictionary of those that were given."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def grouped(**values: Any) -> None:
            for group, flags in groups.items():
                given = {name: values.pop(name) for name in flags}
                values[group] = {name: value for name, value in given.items() if value is not None}
            command(**values)

        own = inspect.signature(command).parameters.values()
        parameters = [parameter for parameter in own if parameter.name not in groups] + [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=flag)
            for flags in groups.values()
            for name, flag in flags.items()
        ]
        grouped.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        grouped.__annotations__ = {p.name: p.annotation for p in parameters}
        return grouped

    return decorate


ProblemArgument = Annotated[
    str,
    typer.Argument(
        metavar="PROBLEM",
        help="A problem file (.toml), a parts table (.csv, .xlsx) or an example's name.",
    ),
]
DesignArgument = Annotated[
    str,
    typer.Argument(
        metavar="DESIGN",
        help="A design as .json, .csv or .xlsx, such as solve writes, or - for standard input.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]

KEYS = {
    "limit": _flag(
        _GOAL, "NAME=VALUE", "Limit a resource. Repeat for each; inf lifts a limit.", repeats=True
    ),
    "objective": _flag(
        _GOAL,
        "NAME",
        "Maximise reliability (the default), availability, mttf, profit or net_value, "
        "or minimise a resource.",
    ),
    "min_reliability": _flag(_GOAL, "R", "The least reliability allowed."),
    "min_availability": _flag(
        _GOAL, "A", "The least availability allowed, such as 99.9% or '3 nines'."
    ),
    "max_downtime": _flag(
        _GOAL, "TIME", "The most downtime in a year, such as 2h. It sets the least availability."
    ),
    "resource": _flag(
        _GOAL,
        "NAME=FORMULA",
        "Define a resource, as in 'cost=fixed + price * n'. Repeat for each.",
        repeats=True,
    ),
    "profit": _flag(
        _GOAL, "KEY=VALUE", "Set a term of the profit model, such as revenue_rate=2.", repeats=True
    ),
    "reliability_value": _flag(_GOAL, "V", "What a reliability of 1 is worth, for net_value."),
    "mission_time": _flag(
        _TIME,
        "T",
        "The length of the mission, such as 15y or 8760h. A bare number is in the table's unit.",
    ),
    "repair": _flag(
        _TIME,
        "POLICY",
        "each repairs a part as it fails, and when_down a subsystem once it is down.",
    ),
    "availability": _flag(
        _TIME, "KIND", "point, mean or steady. By default point, or steady with no mission time."
    ),
    "demand": _flag(
        _REDUNDANCY,
        "AMOUNT",
        "What the parts' capacity must meet, such as 1000. "
        "For several levels, repeat it as LEVEL=WEIGHT.",
        repeats=True,
    ),
    "n_max": _flag(_REDUNDANCY, "N", "The most parts in a subsystem."),
    "n_min": _flag(_REDUNDANCY, "N", "The fewest parts in a subsystem: a number, N+1 or 2N."),
    "strategy": _flag(_REDUNDANCY, "NAME", "active (the default), standby, choose or mixed."),
    "switch": _flag(_REDUNDANCY, "R", "The reliability of the standby switch. By default 1."),
    "switch_model": _flag(_REDUNDANCY, "NAME", "bound (the default), continuous or per_demand."),
    "mixing": _switch(_REDUNDANCY, "mixing", "Allow several types in an active subsystem."),
    "parts": _flag(_TABLE, "FILE", "Use this parts table in place of the problem file's."),
    "sheet": _flag(_TABLE, "NAME", "The sheet of an xlsx workbook, by name or by number from 1."),
    "encoding": _flag(
        _TABLE, "NAME", "The encoding of a CSV file that is not Unicode, such as cp1250."
    ),
}
FRONT_KEYS = {name: flag for name, flag in KEYS.items() if name != "objective"} | {
    "objectives": _flag(
        _GOAL,
        "NAMES",
        "The objectives, such as reliability,cost. "
        "By default, reliability and each limited resource.",
        "--objectives",
        "--objective",
        repeats=True,
    )
}


def solver_flags(function: str) -> dict[str, Any]:
    """Make a flag of each option that the solvers of SOLVE or FRONT declare."""
    solvers, flags = solvers_for(function).values(), {}
    exact = own_options(*(solver for solver in solvers if not solver.is_search))
    of_searches = own_options(*solvers).keys() - exact.keys()
    for name, (kind, text, metavar) in (options_for(function) | FILE_OPTIONS).items():
        panel = _SEARCH if name in of_searches else _SOLVER
        is_switch = kind is checks.BOOLEAN
        flags[name] = (
            _switch(panel, name.replace("_", "-"), text)
            if is_switch
            else _flag(panel, metavar, text)
        )
    text = "Give a parameter to your own algorithm, such as batch=50. Repeat for each."
    return flags | {"parameter": _flag(_SEARCH, "NAME=VALUE", text, repeats=True)}


METRICS = {
    "reference": _flag(
        _METRICS,
        "NAME=VALUE",
        "The hypervolume's reference point. Repeat for each objective.",
        repeats=True,
    ),
    "against": _flag(_METRICS, "FILE", "A saved front (.json), to measure the IGD from."),
    "compromise": _flag(
        _METRICS, "NAME", "Measure the objectives as scaled to their ranges (the default), or raw."
    ),
}
FILES = {
    "output": _flag(_OUTPUT, "FILE", "Write the answer to .xlsx, .csv or .json.", "--output", "-o"),
    "plot": _flag(_OUTPUT, "FILE", "Write a plot to .png, .svg or .pdf."),
    "report": _flag(_OUTPUT, "FILE", "Write a self-contained .html page, with the plots."),
}
StudyArgument = Annotated[
    str, typer.Argument(metavar="STUDY", help="A study file (.toml), or a bundled study's name.")
]
EXECUTION = {
    "database": _flag(_RUNS, "FILE", "The SQLite file of runs. By default, beside the study."),
    "workers": _flag(_RUNS, "N", "How many runs are made at once. By default, one for each core."),
    "scheduler": _flag(_RUNS, "ADDRESS", "Run on this Dask scheduler."),
    "retry_failed": _switch(_RUNS, "retry-failed", "Make the runs that failed again."),
}
SWEEP_FILES = {
    "output": _flag(
        _OUTPUT,
        "FILE",
        "Write the rows to .xlsx, .csv or .json, or a paper's table to .tex.",
        "--output",
        "-o",
    ),
    "plot": _flag(_OUTPUT, "FILE", "Plot the convergence, or else boxes, to .png, .svg or .pdf."),
    "report": FILES["report"],
}
TUNE_FILES = {
    "plot": FILES["plot"],
    "output": _flag(
        _OUTPUT, "FILE", "Write the setting to .toml, or all to .json.", "--output", "-o"
    ),
}
