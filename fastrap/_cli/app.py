"""The commands. Their docstrings are the text of ``--help``."""

import sys
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from .._api.evaluate import evaluate_entries
from .._api.front import front_checked
from .._api.limits import solve_limits_checked
from .._api.solve import solve_checked
from .._errors import InputError
from .._experiments import experiment, tuning_result
from .._experiments.store import is_database
from .._experiments.study import Study
from .._experiments.sweep import (
    SWEEP_KEYS,
    SWEEP_SUFFIXES,
    execution_config,
    stored_sweep,
    sweep_checked,
)
from .._experiments.tune import tune_checked
from .._instance import load, load_for_design
from .._io.text import parse_json, read_bytes, read_stream, read_text
from .._problem.design_file import read_design_file
from .._problem.front_options import check_plottable, checked_front_options
from .._report.blocks import as_text
from .._solvers.base import FRONT, SOLVE
from .._solvers.options import checked_run
from .._version import __version__
from . import flags, values
from .answers import Output
from .examples import contents_of, copy, files_of, listing
from .help import GroupedHelp
from .process import INTERRUPTED, interpreting, messages, own_process

FlagValues = dict[str, Any]

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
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

    Try "fastrap solve pump_station". "fastrap COMMAND --help" gives each command's flags, with
    examples.

    The exit status is 0 for an answer, 1 for no feasible design, 2 for bad input and 3 for a
    failure of the machine.
    """


@app.command(cls=GroupedHelp)
@flags.in_groups(keys=flags.KEYS, options=flags.solver_flags(SOLVE), files=flags.FILES)
def solve(
    problem: flags.ProblemArgument,
    keys: FlagValues,
    options: FlagValues,
    files: FlagValues,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
) -> None:
    """Find the best design within the limits.

    Flags override the problem file. A limit that is a range, such as 159..191 or 159..191:2, gives
    the best design for each value. Ctrl-C gives the best design so far.

    Examples:
        fastrap solve pump_station --report report.html
        fastrap solve parts.csv --mission-time 1y --limit cost=40
        fastrap solve fyffe --objective cost --min-reliability 0.95
        fastrap solve aghaei --limit weight=159..191:8
    """
    with messages():
        keys = values.problem_keys(keys)
        varied, run = values.take_range(keys), checked_run(SOLVE, **values.solver_options(options))
        loaded = load(problem, **keys)
        output = Output(as_json, files, (*loaded._spec.files, *_paths(options.get("settings"))))
        if varied is None:
            with interpreting():
                output.finish(solve_checked(loaded, run, progress=not quiet), loaded)
        else:
            output.finish(solve_limits_checked(loaded, *varied, run, progress=not quiet), loaded)


@app.command(cls=GroupedHelp)
@flags.in_groups(
    keys=flags.FRONT_KEYS,
    options=flags.solver_flags(FRONT),
    metrics=flags.METRICS,
    files=flags.FILES,
)
def front(
    problem: flags.ProblemArgument,
    keys: FlagValues,
    options: FlagValues,
    metrics: FlagValues,
    files: FlagValues,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
) -> None:
    """Find the Pareto front of two or more objectives.

    It prints a compromise design, the best design in each objective, and the front's metrics.
    Flags override the problem file.

    Examples:
        fastrap front fyffe --objectives reliability,cost --output front.csv
    """
    with messages():
        run = checked_run(FRONT, **values.solver_options(options))
        loaded = load(problem, **values.problem_keys(keys))
        inputs, source, against = loaded._spec.files, metrics.get("against", ""), None
        if source:
            inputs, against = (*inputs, Path(source)), parse_json(read_text(Path(source)), source)
        reference = values.pairs("reference", metrics.get("reference", []))
        front_options = checked_front_options(
            loaded._spec, reference, against, metrics.get("compromise"), source
        )
        if "plot" in files:
            check_plottable(front_options.objectives)
        output = Output(as_json, files, (*inputs, *_paths(options.get("settings"))))
        with interpreting():
            output.finish(front_checked(loaded, run, front_options, progress=not quiet), loaded)


@app.command(cls=GroupedHelp)
@flags.in_groups(keys=flags.KEYS, files=flags.FILES)
def evaluate(
    problem: flags.ProblemArgument,
    design: flags.DesignArgument,
    keys: FlagValues,
    files: FlagValues,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
) -> None:
    """Score a given design, and check it against the limits.

    Flags override the problem file.

    Examples:
        fastrap solve aghaei --output design.csv
        fastrap evaluate aghaei design.csv --mission-time 200
    """
    with messages():
        loaded = load_for_design(problem, values.problem_keys(keys))
        source = "standard input" if design == "-" else design
        data = read_stream(sys.stdin.buffer, source) if design == "-" else read_bytes(Path(design))
        entries = read_design_file(data, source)
        output = Output(as_json, files, (*loaded._spec.files, Path(design)))
        with interpreting():
            output.finish(evaluate_entries(loaded, entries, source, not quiet), loaded)


@app.command(cls=GroupedHelp)
@flags.in_groups(keys=flags.KEYS)
def check(problem: flags.ProblemArgument, keys: FlagValues) -> None:
    """Show how a problem's input was understood.

    It lists each column with its meaning and unit, what was skipped, and the assumptions. Nothing
    is solved. The columns are shown even if there is an error.

    Examples:
        fastrap check parts.csv --mission-time 1y --limit cost=40
    """
    from .check import checked_blocks

    with messages():
        blocks, error = checked_blocks(problem, values.problem_keys(keys))
        print(as_text(blocks), flush=True)
        if error is not None:
            raise error


@app.command(cls=GroupedHelp)
@flags.in_groups(execution=flags.EXECUTION, files=flags.SWEEP_FILES)
def sweep(
    study: flags.StudyArgument,
    execution: FlagValues,
    files: FlagValues,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
) -> None:
    """Compare algorithms over problems, limits and seeds.

    Each run is stored, so running again makes only those that are missing. Given a database in
    place of a study, it reports all the runs in that database.

    Examples:
        fastrap examples sweep_aghaei --copy .
        fastrap sweep sweep_aghaei.toml --output table.tex
    """
    with messages():
        if is_database(Path(study)):
            Output(as_json, files, (Path(study),), SWEEP_SUFFIXES).show(stored_sweep(Path(study)))
            return
        checked = Study(study, SWEEP_KEYS)
        output = Output(as_json, files, checked.inputs, SWEEP_SUFFIXES)
        done = sweep_checked(checked, execution_config(checked, **execution, progress=not quiet))
        output.show(done)
        if done.interrupted:
            raise typer.Exit(INTERRUPTED)


@app.command(cls=GroupedHelp)
@flags.in_groups(execution=flags.EXECUTION, files=flags.TUNE_FILES)
def tune(
    study: flags.StudyArgument,
    execution: FlagValues,
    files: FlagValues,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
) -> None:
    """Tune a search by Taguchi's method or a response surface.

    The chosen setting is then compared with the default on fresh seeds.

    Examples:
        fastrap tune tune_bbo --output tuned.toml
        fastrap solve repairable --settings tuned.toml
    """
    with messages():
        checked = Study(study, experiment.KEYS)
        output = Output(as_json, files, checked.inputs, tuning_result.SUFFIXES)
        design = experiment.Experiment(checked)
        config = execution_config(checked, **execution, progress=not quiet)
        output.show(tune_checked(design, config))


@app.command("compile", cls=GroupedHelp)
def compile_kernels(
    problems: Annotated[
        list[str] | None,
        typer.Argument(metavar="[PROBLEM]...", help="Compile only what these problems can need."),
    ] = None,
) -> None:
    """Compile and cache the kernels ahead of their first use.

    Run it when building a container image or setting up a worker of a cluster.

    Examples:
        fastrap compile
        fastrap compile pump_station
    """
    from .compile import compile_all

    with messages():
        compile_all({name: partial(load, name) for name in problems or ()})


@app.command(cls=GroupedHelp)
def examples(
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="[NAME]", help="Print this example's files, or this suite's members."
        ),
    ] = None,
    folder: Annotated[
        str | None, typer.Option("--copy", metavar="DIR", help="Copy them here, to start from.")
    ] = None,
) -> None:
    """List, print or copy the bundled examples.

    Commands and studies take these problems, suites and studies by name.

    Examples:
        fastrap examples
        fastrap examples pump_station --copy station
    """
    with messages():
        if name is None and folder is not None:
            raise InputError(
                "--copy: needs the name of an example, as in: examples aghaei --copy ."
            )
        if name is None:
            text = listing()
        elif folder is None:
            text = contents_of(name)
        else:
            text = "\n".join(map(str, copy(files_of(name), Path(folder))))
        print(text.removesuffix("\n"), flush=True)


def _paths(file: str | None) -> tuple[Path, ...]:
    return () if file is None else (Path(file),)


def main() -> None:
    with own_process():
        app(prog_name="fastrap")
