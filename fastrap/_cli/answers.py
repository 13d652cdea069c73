"""Writes a command's answer to standard output and to the requested files."""

import json
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import typer

from .._api import plots
from .._api.answers import Front, LimitTable, Result
from .._api.report import report
from .._instance import Problem
from .._io.output import PLOT_SUFFIXES, REPORT_SUFFIXES, TABLE_SUFFIXES, checked_target
from .process import INTERRUPTED, NO_DESIGN


class Output:
    """The destinations of an answer.

    It is created before the computation, so that a file that cannot be written is refused at once.
    ``files`` maps ``output``, ``plot`` or ``report`` to a file name, and ``output`` lists the
    suffixes allowed for the first.
    """

    def __init__(
        self,
        as_json: bool,
        files: Mapping[str, str],
        inputs: tuple[Path, ...],
        output: tuple[str, ...] = TABLE_SUFFIXES,
    ) -> None:
        suffixes = {"output": output, "plot": PLOT_SUFFIXES, "report": REPORT_SUFFIXES}
        self._as_json = as_json
        self._paths = {
            flag: checked_target(name, suffixes[flag], inputs) for flag, name in files.items()
        }

    def show(self, answer: Any, problem: Problem | None = None) -> None:
        """Write the files and print the answer. If one of them fails, still try the others."""
        errors = []
        try:
            for flag in sorted(self._paths):  # The output goes first, since it needs the least.
                try:
                    _write(flag, self._paths[flag], answer, problem)
                except Exception as error:
                    errors.append(error)
        finally:
            shown = json.dumps(answer.to_dict(), allow_nan=False) if self._as_json else answer
            print(shown, flush=True)
        if errors:
            raise errors[0]

    def finish(self, answer: Result | Front | LimitTable, problem: Problem) -> None:
        """Show the answer, and exit with NO_DESIGN or INTERRUPTED if it has no feasible design."""
        self.show(answer, problem)
        outcomes = answer if isinstance(answer, LimitTable) else [answer]
        if not any(outcome.status in ("optimal", "feasible") for outcome in outcomes):
            is_cut_short = any(
                outcome.stopped == "interrupted" and outcome.status == "unknown"
                for outcome in outcomes
            )
            raise typer.Exit(INTERRUPTED if is_cut_short else NO_DESIGN)


def _write(flag: str, path: Path, answer: Any, problem: Problem | None) -> None:
    if problem is not None and flag == "report":
        report(problem, answer, path)
    elif flag == "report":
        answer.report(path)
    elif problem is not None and flag == "plot" and isinstance(answer, Result):
        from .._report.figures import save_plot

        if answer.design is not None:
            save_plot(partial(plots.diagram, problem, answer), path)
    else:
        answer.save(path)
