"""The commands."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from .. import __version__
from .._api.problem import load
from .._api.solve import evaluate_entries, solve_checked
from .._errors import InputError, suggestion
from .._examples import EXAMPLES, example_path
from .._files.text import parse_json, read_stream, read_text
from .._problem.run import checked_run
from .._report.text import columns
from .._result.record import Result
from . import flags
from .process import NO_DESIGN, messages, own_process

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"fastrap {__version__}", flush=True)
        raise typer.Exit


@app.callback()
def _fastrap(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Redundancy allocation: which parts, how many, running or on standby?

    Exits with 0 for an answer, 1 for no feasible design and 2 for bad input.
    """


@app.command()
def solve(
    problem: flags.ProblemArgument,
    parts: flags.Parts = None,
    mission_time: flags.MissionTime = None,
    n_max: flags.NMax = None,
    strategy: flags.Strategy = None,
    switch: flags.Switch = None,
    switch_model: flags.SwitchModel = None,
    objective: flags.Objective = None,
    min_reliability: flags.MinReliability = None,
    limit: flags.Limits = None,
    method: flags.Method = None,
    time_limit: flags.TimeLimit = None,
    threads: flags.Threads = None,
    seed: flags.Seed = None,
    preset: flags.Preset = None,
    pop_size: flags.PopSize = None,
    generations: flags.Generations = None,
    local_search: flags.LocalSearch = None,
    crossover_rate: flags.CrossoverRate = None,
    mutation_rate: flags.MutationRate = None,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
) -> None:
    """Find the best design. Ctrl-C gives the best so far."""
    with messages():
        keys = flags.problem_keys(
            limit,
            parts=parts,
            mission_time=mission_time,
            n_max=n_max,
            strategy=strategy,
            switch=switch,
            switch_model=switch_model,
            objective=objective,
            min_reliability=min_reliability,
        )
        run = checked_run(
            method=method,
            seed=seed,
            time_limit=time_limit,
            threads=threads,
            preset=preset,
            pop_size=pop_size,
            generations=generations,
            local_search=local_search,
            crossover_rate=crossover_rate,
            mutation_rate=mutation_rate,
        )
        _finish(solve_checked(load(problem, **keys), run, progress=not quiet), as_json)


@app.command()
def evaluate(
    problem: flags.ProblemArgument,
    design: flags.DesignArgument,
    parts: flags.Parts = None,
    mission_time: flags.MissionTime = None,
    n_max: flags.NMax = None,
    strategy: flags.Strategy = None,
    switch: flags.Switch = None,
    switch_model: flags.SwitchModel = None,
    objective: flags.Objective = None,
    min_reliability: flags.MinReliability = None,
    limit: flags.Limits = None,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
) -> None:
    """Score a given design, and check it against the limits."""
    with messages():
        keys = flags.problem_keys(
            limit,
            parts=parts,
            mission_time=mission_time,
            n_max=n_max,
            strategy=strategy,
            switch=switch,
            switch_model=switch_model,
            objective=objective,
            min_reliability=min_reliability,
        )
        loaded = load(problem, **keys)
        source = "standard input" if design == "-" else design
        text = read_stream(sys.stdin.buffer, source) if design == "-" else read_text(Path(design))
        entries = parse_json(text, source)
        _finish(evaluate_entries(loaded, entries, source, progress=not quiet), as_json)


@app.command()
def examples(
    name: Annotated[str | None, typer.Argument(help="Print this example's two files.")] = None,
) -> None:
    """List the bundled problems, which solve and evaluate take by name."""
    with messages():
        if name is None:
            print(columns(list(EXAMPLES.items()), "<<"), flush=True)
            return
        if name not in EXAMPLES:
            raise InputError(f"{name}: no such example; {suggestion(name, EXAMPLES)}")
        files = example_path(name), example_path(name).with_suffix(".csv")
        print("\n".join(f"==> {f.name} <==\n{read_text(f)}" for f in files), end="", flush=True)


def _finish(result: Result, as_json: bool) -> None:
    print(json.dumps(result.to_dict(), allow_nan=False) if as_json else result, flush=True)
    if result.status not in ("optimal", "feasible"):
        raise typer.Exit(NO_DESIGN)


def main() -> None:
    with own_process():
        app(prog_name="fastrap")
