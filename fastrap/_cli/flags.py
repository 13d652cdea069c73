"""The arguments and flags. Their values are checked where the Python API checks them."""

from typing import Annotated, Any

import typer

from .._errors import InputError

_PROBLEM, _SOLVER, _GA = "Problem (these override the file)", "Solver", "Genetic algorithm"


def _flag(panel: str, metavar: str, text: str) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel=panel, show_default=False)


ProblemArgument = Annotated[
    str,
    typer.Argument(
        metavar="PROBLEM", help="A problem file (.toml), a parts table (.csv) or an example's name."
    ),
]
DesignArgument = Annotated[
    str,
    typer.Argument(
        metavar="DESIGN", help="A JSON file: what solve --json prints, or its design. - for stdin."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]

Parts = Annotated[str | None, _flag(_PROBLEM, "FILE", "Another parts table.")]
MissionTime = Annotated[str | None, _flag(_PROBLEM, "T", "In the failure rates' unit of time.")]
NMax = Annotated[str | None, _flag(_PROBLEM, "N", "The most parts in a subsystem.")]
Strategy = Annotated[str | None, _flag(_PROBLEM, "NAME", "active (default), standby or choose.")]
Switch = Annotated[
    str | None, _flag(_PROBLEM, "R", "The standby switch's reliability (default 1).")
]
SwitchModel = Annotated[
    str | None, _flag(_PROBLEM, "NAME", "bound (default), continuous or per_demand.")
]
Objective = Annotated[
    str | None, _flag(_PROBLEM, "NAME", "reliability (default), or a resource to minimise.")
]
MinReliability = Annotated[str | None, _flag(_PROBLEM, "R", "The least reliability allowed.")]
Limits = Annotated[
    list[str] | None,
    _flag(_PROBLEM, "NAME=VALUE", "Limit a resource; repeat for each. NAME=inf lifts a limit."),
]

Method = Annotated[str | None, _flag(_SOLVER, "NAME", "auto (default), exact, milp or ga.")]
TimeLimit = Annotated[
    str | None, _flag(_SOLVER, "SECONDS", "Then give the best design so far (auto: 60).")
]
Threads = Annotated[str | None, _flag(_SOLVER, "N", "All cores by default.")]

Seed = Annotated[str | None, _flag(_GA, "N", "Makes the run repeatable.")]
Preset = Annotated[str | None, _flag(_GA, "NAME", "default or published.")]
PopSize = Annotated[str | None, _flag(_GA, "N", "Parents, and children in each generation.")]
Generations = Annotated[str | None, _flag(_GA, "N", "By default, until the search stalls.")]
CrossoverRate = Annotated[str | None, _flag(_GA, "P", "The chance that a child has two parents.")]
MutationRate = Annotated[str | None, _flag(_GA, "P", "The chance that a child is mutated.")]
LocalSearch = Annotated[
    bool | None,
    typer.Option(
        "--local-search/--no-local-search",
        help="Trade resources between subsystems.",
        rich_help_panel=_GA,
        show_default=False,
    ),
]


def problem_keys(limit_flags: list[str] | None, **keys: str | None) -> dict[str, Any]:
    """The keywords of `load` for the flags that were given."""
    limits: dict[str, str] = {}
    for flag in limit_flags or ():
        name, equals, value = flag.rpartition("=")
        if not equals:
            raise InputError(f"--limit {flag}: expected NAME=VALUE, such as cost=130")
        if name in limits:
            raise InputError(f"--limit {flag}: the limit is given twice")
        limits[name] = value
    return {name: value for name, value in keys.items() if value is not None} | {"limits": limits}
