"""Lays out the HTML report of a sweep."""

from collections.abc import Mapping, Sequence

from .._errors import InputError
from .._report.blocks import Grid, Section, page_wide
from .._report.page import page
from .rows import Group, Row
from .sweep_plots import KINDS, drawing
from .text import MOST_PROBLEMS, marked_names, rank_test_blocks, summary_table

_TITLES = {"box": "Final gaps", "critical_difference": "Mean ranks"}


def sweep_page(
    groups: Sequence[Group], summary: Sequence[Row], tests: Sequence[Row], runs: str
) -> str:
    """Return the page. In place of a figure that the runs cannot give, it has the reason."""
    names, problems = marked_names(summary), dict.fromkeys(entry["problem"] for entry in summary)
    table = summary_table(summary)
    sections = [Section("Results", [*(page_wide(table, 2) if table else ()), runs])]
    if tests:
        sections.append(Section("Rank tests", rank_test_blocks(summary, tests)))
    figures: list[tuple[str, str | None]] = [(kind, None) for kind in KINDS]
    if 1 < len(problems) <= MOST_PROBLEMS:
        has_history = {g.problem for g in groups if any(r.get("history") for r in g.finished())}
        figures += [("convergence" if p in has_history else "box", p) for p in problems]
    for kind, problem in figures:
        title = _TITLES.get(kind, kind.capitalize()) + (f": {problem}" if problem else "")
        try:
            sections.append(Section(title, draw=drawing(groups, names, kind, problem)))
        except InputError as error:
            reason = str(error).removeprefix(f"{kind}: ")
            sections.append(Section(title, [f"There is no figure: {reason}."]))
    if tests and len(problems) > MOST_PROBLEMS:
        sections.append(Section("Every rank test", rank_test_blocks(summary, tests, in_full=True)))
    if groups:
        sections.append(
            Section("What was run", [_algorithms_table(groups, names), *_run_notes(groups)])
        )
    return page("Comparison of algorithms", sections)


def _algorithms_table(groups: Sequence[Group], names: Mapping[str, str]) -> Grid:
    """Tabulate the options and the seeds of each algorithm."""
    options = {group.algorithm: group.options for group in groups}
    rows = [["Algorithm", "Options", "Seeds"]]
    for name, own in options.items():
        seeds = sorted({seed for g in groups if g.algorithm == name for seed in g.records})
        listed = ", ".join(f"{key} = {value}" for key, value in own.items() if key != "capped")
        rows.append([names.get(name, name), listed, _seeds_text(seeds)])
    return Grid(rows, "<<<", ["An option that is not listed has its default."])


def _seeds_text(seeds: list[int]) -> str:
    if seeds[2:] and seeds[-1] - seeds[0] == len(seeds) - 1:
        return f"{seeds[0]} to {seeds[-1]}"
    return ", ".join(map(str, seeds))


def _run_notes(groups: Sequence[Group]) -> list[str]:
    """Say what the values of the summary are, and which versions made the runs."""
    records = [record for group in groups for record in group.finished()]
    measures = {"hypervolume" if "hypervolume" in r else r.get("objective") for r in records}
    versions = {record.get("versions") for record in records}
    measured, made = (sorted(map(str, own - {None})) for own in (measures, versions))
    return [
        f"Best, Worst and Mean are values of {' or '.join(measured)}." * bool(measured),
        "Hits is the share of runs that reached the proved optimum, Gap is the mean relative "
        "distance from it, and ms is the mean time of a run in milliseconds.",
        f"The runs were made with {'; '.join(made)}." * bool(made),
    ]
