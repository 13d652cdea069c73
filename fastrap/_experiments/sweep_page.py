"""Lays out the HTML report of a sweep."""

from collections.abc import Sequence

from .._errors import InputError
from .._report.blocks import Section
from .._report.page import page
from .._version import __version__
from .rows import Group, Row
from .sweep_plots import KINDS, drawing
from .text import MOST_PROBLEMS, marked_names, rank_test_blocks, summary_table


def sweep_page(
    groups: Sequence[Group], summary: Sequence[Row], tests: Sequence[Row], runs: str
) -> str:
    """Return the page. In place of a figure that the runs cannot give, it has the reason."""
    names, problems = marked_names(summary), dict.fromkeys(entry["problem"] for entry in summary)
    sections = [Section("Results", [summary_table(summary), runs])]
    if tests:
        sections.append(Section("Rank tests", rank_test_blocks(summary, tests)))
    figures: list[tuple[str, str | None]] = [(kind, None) for kind in KINDS]
    if 1 < len(problems) <= MOST_PROBLEMS:
        has_history = {g.problem for g in groups if any(r.get("history") for r in g.finished())}
        figures += [("convergence" if p in has_history else "box", p) for p in problems]
    for kind, problem in figures:
        title = kind.replace("_", " ").capitalize() + (f": {problem}" if problem else "")
        try:
            sections.append(Section(title, draw=drawing(groups, names, kind, problem)))
        except InputError as error:
            reason = str(error).removeprefix(f"{kind}: ")
            sections.append(Section(title, [f"There is no figure: {reason}."]))
    if tests and len(problems) > MOST_PROBLEMS:
        sections.append(Section("Every rank test", rank_test_blocks(summary, tests, in_full=True)))
    return page("Comparison of algorithms", sections, f"Made by fastrap {__version__}.")
