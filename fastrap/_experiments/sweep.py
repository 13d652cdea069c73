"""The function `sweep` and its result."""

import contextlib
import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._errors import InputError, suggestion
from .._io import checks
from .._io.output import (
    PLOT_SUFFIXES,
    REPORT_SUFFIXES,
    TABLE_SUFFIXES,
    checked_target,
    replacing,
    write_json,
    write_rows,
)
from .._report.blocks import Block
from .._report.display import Displayable
from .configuration import CAPPED, Configuration, swept_configurations
from .execute import Cell, Execution, ExecutionConfig, optimum_key
from .paper import csv_table, latex_table
from .ranks import rank_tests
from .rows import Group, Row, summaries, tidy_rows
from .store import FORMAT, Store, is_database
from .study import Study, title_of
from .text import marked_names, rank_test_blocks, runs_text, summary_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SWEEP_KEYS = ("algorithms", "baseline")
SWEEP_SUFFIXES = (*TABLE_SUFFIXES, ".tex")
DATABASE_SUFFIXES = (".sqlite", ".sqlite3", ".db")


@dataclass(frozen=True, repr=False, eq=False)
class Sweep(Displayable):
    """The runs of a study. ``print(sweep)`` gives the summary and the rank tests.

    Attributes:
        made: How many runs this call made. The rest were in the database.
        interrupted: Whether Ctrl-C stopped the sweep before every run was made.
    """

    made: int
    interrupted: bool
    _groups: Sequence[Group]
    _files: tuple[Path, ...]
    _baseline: str | None = None
    _missing: int = 0

    @cached_property
    def rows(self) -> list[Row]:
        """A dictionary for each run, all with the same keys, in the order of the study."""
        return tidy_rows(self._groups)

    @cached_property
    def summary(self) -> list[Row]:
        """A row for each problem and algorithm: best, worst, mean, deviation, hit rate and more."""
        return summaries(self._groups, self._baseline)

    @cached_property
    def tests(self) -> list[Row]:
        """Rank tests between the algorithms. Those across all the problems have no ``problem``."""
        return rank_tests(self._groups)

    def to_frame(self) -> Any:
        """Return the rows as a DataFrame. This needs pandas."""
        import pandas

        return pandas.DataFrame(self.rows)

    def to_dict(self) -> dict[str, Any]:
        """Return the rows, the summary and the tests as JSON values."""
        return {"format": FORMAT, "rows": self.rows, "summary": self.summary, "tests": self.tests}

    def table(self, format: str = "latex") -> str:
        """Return the text of a paper's table of results, as ``latex`` or ``csv``."""
        if checks.one_of("latex", "csv").check(format, "format") == "csv":
            return csv_table(self.summary, self.tests)
        return latex_table(self.summary, self.tests, self._missing)

    def plot(
        self, kind: str = "convergence", ax: "Axes | None" = None, problem: str | None = None
    ) -> "Axes":
        """Draw a figure that compares the algorithms. See docs/comparing.md.

        Args:
            kind: ``convergence``, ``success``, ``box`` or ``critical_difference``.
            ax: The Matplotlib axes to draw on. By default a new figure is made.
            problem: A problem as the summary names it. By default the figure is of all of them.

        Raises:
            InputError: If the runs lack what the figure needs.
        """
        from .sweep_plots import drawing

        return drawing(self._groups, marked_names(self.summary), kind, problem)(ax)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained ``.html`` page with the summary, the tests and the figures."""
        target = checked_target(path, REPORT_SUFFIXES, self._files)
        from .sweep_page import sweep_page

        runs = runs_text(self.summary, self.made, self.interrupted, self._missing)
        _write_text(target, sweep_page(self._groups, self.summary, self.tests, runs))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the rows to ``.csv`` or ``.xlsx``, `to_dict` to ``.json``, or `table` to ``.tex``.

        A ``.png``, ``.svg`` or ``.pdf`` file gets the convergence plot, or the box plot if the
        runs have no history.
        """
        target = checked_target(path, SWEEP_SUFFIXES + PLOT_SUFFIXES, self._files)
        if (suffix := target.suffix.lower()) == ".json":
            write_json(target, self.to_dict())
        elif suffix == ".tex":
            _write_text(target, self.table())
        elif suffix in PLOT_SUFFIXES:
            from .._report.figures import save_plot

            has_history = any(r.get("history") for g in self._groups for r in g.finished())
            save_plot(partial(self.plot, "convergence" if has_history else "box"), target)
        else:
            write_rows(target, [*map(list, self.rows[:1]), *(row.values() for row in self.rows)])

    def __len__(self) -> int:
        return sum(len(group.records) for group in self._groups)

    def __repr__(self) -> str:
        return f"<Sweep of {len(self):,} runs>"

    def _blocks(self) -> list[Block]:
        runs = runs_text(self.summary, self.made, self.interrupted, self._missing)
        return [summary_table(self.summary), *rank_test_blocks(self.summary, self.tests), runs]


def _write_text(path: Path, text: str) -> None:
    with replacing(path) as stream:
        stream.write(text.encode())


def sweep(
    study: Any,
    *,
    database: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
    retry_failed: bool = False,
    progress: bool | None = None,
) -> Sweep:
    """Run every combination of a study's problems, limits, algorithms, options and seeds.

    Runs that the database already holds are not made again. Ctrl-C returns the runs made so far.
    See docs/experiments.md.

    Args:
        study: A study file, or a dictionary of its keys. If it names a database, all the runs
            stored there are returned.
        database: The SQLite file that stores the runs. By default it lies beside the study file,
            and for a dictionary there is none.
        workers: The number of workers, by default one for each core. The rows do not depend on it.
        scheduler, client: The address of a Dask scheduler, or a ``distributed.Client``.
        retry_failed: Whether to repeat the runs that are stored as failed.
        progress: Whether to show progress on standard error. By default it is shown in a terminal.

    Raises:
        InputError: If the study is invalid, or the database cannot be written. A run that fails
            raises nothing, and has a row with its error.
    """
    if isinstance(study, str | os.PathLike) and is_database(Path(study)):
        return stored_sweep(Path(study))
    study = Study(study, SWEEP_KEYS)
    config = execution_config(study, database, workers, scheduler, client, retry_failed, progress)
    return sweep_checked(study, config)


def execution_config(
    study: Study,
    database: Any = None,
    workers: Any = None,
    scheduler: Any = None,
    client: Any = None,
    retry_failed: bool = False,
    progress: bool | None = None,
) -> ExecutionConfig:
    """Check the arguments that `sweep` and `tune` share."""
    path = study.database if database is None else database
    if path is not None:
        path = checked_target(path, DATABASE_SUFFIXES, study.inputs)
    if scheduler is not None and client is not None:
        raise InputError("scheduler: give a scheduler or a client, not both")
    workers = None if workers is None else checks.THREADS.check(workers, "workers")
    scheduler = None if scheduler is None else checks.NAME.check(scheduler, "scheduler")
    return ExecutionConfig(path, workers, scheduler, client, retry_failed, progress)


def sweep_checked(study: Study, config: ExecutionConfig) -> Sweep:
    configurations = swept_configurations(study)
    baseline = _baseline(study, configurations)
    cells = [Cell(case, c, study.seeds) for case in study.cases for c in configurations]
    return replace(run_cells(study, cells, study.wants_optimum, config), _baseline=baseline)


def _baseline(study: Study, configurations: Sequence[Configuration]) -> str | None:
    """Return the title of the study's baseline. A name that several share means the first."""
    if "baseline" not in study.keys:
        return None
    given = checks.NAME.check(study.keys["baseline"], study.place("baseline"))
    titles = [title_of(c.labels) for c in configurations]
    named = [title for title, c in zip(titles, configurations, strict=True) if c.name == given]
    if given not in titles and not named:
        hint = suggestion(given, titles)
        raise InputError(f"{study.place('baseline')}: no algorithm is named {given!r}; {hint}")
    return given if given in titles else named[0]


def run_cells(
    study: Study, cells: Sequence[Cell], wants_optimum: bool, config: ExecutionConfig
) -> Sweep:
    execution = Execution(cells, wants_optimum, config).run()
    groups = [
        Group(
            cell.case.labels,
            cell.configuration.labels,
            cell.configuration.options,
            execution.optima.get(optimum_key(cell.case.key, cell.configuration.is_front), {}),
            {seed: cell.records[seed] for seed in cell.seeds if seed in cell.records},
        )
        for cell in cells
    ]
    missing = sum(len(cell.seeds) for cell in cells) - sum(len(own.records) for own in groups)
    return Sweep(execution.made, execution.interrupted, groups, study.inputs, _missing=missing)


def stored_sweep(path: Path) -> Sweep:
    """Return all the runs in a database.

    Different problems or configurations that have the same labels get a number after their name.
    """
    groups: dict[tuple[str, str], Group] = {}
    with contextlib.closing(Store(path)) as store:
        optima, runs = store.optima(), store.all_runs()
    if not runs:
        raise InputError(f"{path}: the database holds no runs")
    variants: dict[str, list[str]] = {}
    for problem, options, seed, labels, record in runs:
        if (problem, options) not in groups:
            (case, configuration), given = json.loads(labels), json.loads(options)
            given.pop(CAPPED, None)
            _disambiguate(case, "problem", problem, variants)
            _disambiguate(configuration, "algorithm", options, variants)
            groups[problem, options] = Group(case, configuration, given, {}, {})
        groups[problem, options].records[seed] = record
    ordered = [
        group._replace(
            optimum=optima.get(optimum_key(problem, group.is_front()), {}),
            records=dict(sorted(group.records.items())),
        )
        for (problem, _), group in groups.items()
    ]
    return Sweep(0, False, ordered, (path,))


def _disambiguate(
    labels: dict[str, Any], name: str, key: str, variants: dict[str, list[str]]
) -> None:
    """Append a number to ``labels[name]`` if ``variants`` has these labels under an earlier key."""
    keys = variants.setdefault(json.dumps(labels), [])
    if key not in keys:
        keys.append(key)
    if position := keys.index(key):
        labels[name] += f" ({position + 1})"
