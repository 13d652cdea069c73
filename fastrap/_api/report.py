"""`report`, and what goes on its page. It checks its input before it imports Matplotlib."""

import math
import os
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from .._errors import InputError
from .._instance import Problem, check_problem
from .._io.output import REPORT_SUFFIXES, checked_target, replacing
from .._numbers import amount_text
from .._report import text
from .._report.blocks import Grid, Section, facts
from .._version import __version__
from . import plots
from .answers import Front, LimitTable, Result
from .evaluate import evaluate, locate
from .solve import solve

_WEAKEST = 5
_SECONDS_FOR_LIMITS = 20.0


def report(
    problem: Problem, answer: Result | Front | LimitTable, path: str | os.PathLike[str]
) -> None:
    """Write one self-contained ``.html`` page about an answer to the problem.

    For a `Result` it has the design, its proof or gap, the weakest subsystems, what one more unit
    of each limit would buy, and the plots. The solves for the limits take 20 seconds at most.

    Raises:
        InputError: If the answer is not one to this problem, or the file cannot be written.
    """
    check_problem(problem)
    if not isinstance(answer, Result | Front | LimitTable):
        found = type(answer).__name__
        raise InputError(f"answer: expected a Result, a Front or a LimitTable, got {found}")
    target = checked_target(path, REPORT_SUFFIXES, problem._spec.files)
    from .._report.page import page

    name = next((f": {file.name}" for file in problem._spec.files), "")
    sections = [*_answer_sections(problem, answer), _problem_section(problem)]
    html = page(f"Redundancy allocation{name}", sections, f"Made by fastrap {__version__}.")
    with replacing(target) as stream:
        stream.write(html.encode())


def _answer_sections(problem: Problem, answer: Result | Front | LimitTable) -> Iterator[Section]:
    if isinstance(answer, Result):
        yield from _result_sections(problem, answer)
    elif isinstance(answer, LimitTable):
        yield Section("The best design for each limit", answer._blocks(), answer.plot)
    else:
        draw = answer.plot if len(answer) and len(answer.objectives) <= 3 else None
        yield Section("Trade-off", answer._blocks(), draw)
        if answer.compromise is not None:
            yield from _design_sections(problem, answer.compromise, "Compromise design")


def _result_sections(problem: Problem, result: Result) -> Iterator[Section]:
    if result.design is not None:
        _check_belongs(problem, result)
    yield Section("Answer", [text.summary(result), text.resource_table(result)])
    if result.design is None:
        return
    design, weakest, *curves = _design_sections(problem, result, "Design")
    yield from (design, weakest)
    can_solve = problem._spec.holds_optimum or not problem._spec.needs_n_max
    if problem.limits and can_solve and not problem.objectives[1:]:
        yield Section("What one more unit would buy", [_one_more_unit(problem, result)])
    yield from curves
    if result.history and result.bound is not None:
        yield Section("Convergence", draw=partial(plots.convergence, result))


def _check_belongs(problem: Problem, result: Result) -> None:
    fresh, probability = evaluate(problem, result), problem._spec.probability
    same = math.isclose(fresh._value(probability), result._value(probability) or 0.0, rel_tol=1e-9)
    if not same or (fresh.limits, fresh.objective) != (result.limits, result.objective):
        raise InputError("answer: is of another problem, or other limits; evaluate it on this one")


def _design_sections(problem: Problem, result: Result, title: str) -> Iterator[Section]:
    from .._report.curve_plots import why_timeless
    from .._report.diagram import MOST_BLOCKS, blocks_in

    fits = blocks_in(result, problem._keys.structure) <= MOST_BLOCKS
    draw = partial(plots.diagram, problem, result) if fits else None
    yield Section(title, [text.design_table(result)], draw)
    yield Section("Weakest subsystems", [_weakest(problem, result)])
    if not why_timeless(problem._spec, problem._spec.subsystems):
        yield _plot_section("Over time", plots.over_time, problem, result)
    if plots.weakest_with_choice(problem, result) is not None:
        yield _plot_section("Active against standby", plots.strategies, problem, result)


def _plot_section(
    title: str, plot: Callable[..., Any], problem: Problem, result: Result
) -> Section:
    """Let a user's model fail at a time that only a plot asks about, and say so in its place."""
    if problem._spec.model is not None:
        from matplotlib.figure import Figure

        try:
            plot(problem, result, Figure().subplots())
        except InputError as error:
            return Section(title, [f"This plot could not be drawn: {error}"])
    return Section(title, draw=partial(plot, problem, result))


def _weakest(problem: Problem, result: Result) -> Grid:
    (system, design), name = locate(problem, result), problem._spec.probability
    gains, failing = system.improvement_potentials(design), f"un{name}"
    own = {scores["subsystem"]: scores[failing] for scores in result.subsystems or ()}
    rows = [["Subsystem", failing.capitalize(), "Gain if it never failed", "Share"]]
    for subsystem in sorted(gains, key=gains.__getitem__, reverse=True)[:_WEAKEST]:
        share = f"{gains[subsystem] / total:.1%}" if (total := getattr(result, failing)) else "-"
        rows.append([subsystem, f"{own[subsystem]:.3e}", f"{gains[subsystem]:.3e}", share])
    note = f"The gain is in the system's {name}, and the share is of its {failing}."
    return Grid(rows, "<>>>", [note])


def _one_more_unit(problem: Problem, result: Result) -> Grid:
    limits, name = problem.limits, problem.objective
    seconds = _SECONDS_FOR_LIMITS / (len(limits) + 1)
    best = partial(solve, time_limit=seconds, progress=False)
    base = result if result.status == "optimal" else best(problem)
    answers = [("as they are", base)]
    for resource, limit in limits.items():
        if answers[-1][1].stopped == "interrupted":
            break
        label = f"{resource} {amount_text(limit)} to {amount_text(limit + 1)}"
        answers.append((label, best(problem.replace(limits={resource: limit + 1}))))
    rows = [["Limits", f"Best {name}", "Change", "Status"]]
    for label, answer in answers:
        value = change = "-"
        if answer.design is not None:
            value = text.value_text(name, answer._value(name), answer)
            if base.design is not None and answer is not base:
                change = f"{gain:+.3g}" if (gain := _change(name, base, answer)) else "none"
        rows.append([label, value, change, answer.status])
    note = (
        "Each row is solved afresh. Parts come whole, so that a second unit may buy more or less."
    )
    return Grid(rows, "<>><", [note])


def _change(name: str, before: Result, after: Result) -> float:
    """Return the change in an objective. For a probability near 1, use its complement."""
    if name not in before.resources and (failing := before._value(f"un{name}")) and failing < 0.5:
        return float(failing - after._value(f"un{name}"))
    return float(after._value(name) - before._value(name))


def _problem_section(problem: Problem) -> Section:
    spec = problem._spec
    rows = [("Files", ", ".join(file.name for file in spec.files))] if spec.files else []
    rows += [
        ("Subsystems", f"{len(spec.columns_of):,}"),
        ("Objectives", ", ".join(spec.objectives)),
    ]
    if spec.mission_time is not None:
        rows.append(
            ("Mission time", f"{amount_text(spec.mission_time)} {spec.time_unit or ''}".strip())
        )
    if any(sub.strategies != ("active",) for sub in spec.subsystems):
        rows.append(("Switch model", spec.switch_model))
    if spec.model is not None:
        rows = [row for row in rows if row[0] != "Switch model"]
        rows.append(("Model", spec.model.description))
    rows += [(f"Formula of {name}", own.description) for name, own in spec.formulas.items()]
    return Section("Problem", [facts(rows)])
