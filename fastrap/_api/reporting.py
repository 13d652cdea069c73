"""What goes on the page of a report."""

import math
from collections.abc import Iterator
from functools import partial
from importlib.metadata import version

from .._errors import InputError
from .._instance import Problem
from .._problem.design import read_design
from .._report import curve_plots, text
from .._report.blocks import Grid, facts
from .._report.diagram import MOST_BLOCKS, blocks_in
from .._report.page import Section, page
from .._results.facts import improvement_potentials
from .._results.front import Front
from .._results.limit_table import LimitTable
from .._results.numbers import amount_text
from .._results.record import Result
from .._tables.population import options_of
from . import plots
from .solve import evaluate, solve

_WEAKEST = 5
_SECONDS_FOR_LIMITS = 20.0


def report_page(problem: Problem, answer: Result | Front | LimitTable) -> str:
    if isinstance(answer, Result):
        sections = list(_result_sections(problem, answer))
    elif isinstance(answer, LimitTable):
        sections = [Section("The best design for each limit", answer._blocks(), answer.plot)]
    else:
        draw = answer.plot if len(answer) and len(answer.objectives) <= 3 else None
        sections = [Section("Trade-off", answer._blocks(), draw)]
        if answer.compromise is not None:
            sections += _design_sections(problem, answer.compromise, "Compromise design")
    name = next((f": {file.name}" for file in problem._spec.files), "")
    sections.append(_problem_section(problem))
    return page(f"Redundancy allocation{name}", sections, f"Made by fastrap {version('fastrap')}.")


def _result_sections(problem: Problem, result: Result) -> Iterator[Section]:
    if result.design is not None:
        _check_belongs(problem, result)
    yield Section("Answer", [text.summary(result), text.resource_table(result)])
    if result.design is None:
        return
    design, weakest, *curves = _design_sections(problem, result, "Design")
    yield from (design, weakest)
    if problem.limits and not problem.objectives[1:]:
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
    fits = blocks_in(result, problem._keys.structure) <= MOST_BLOCKS
    draw = partial(plots.diagram, problem, result) if fits else None
    yield Section(title, [text.design_table(result)], draw)
    yield Section("Weakest subsystems", [_weakest(problem, result)])
    if not curve_plots.why_timeless(problem._spec, problem._spec.subsystems):
        yield Section("Over time", draw=partial(plots.over_time, problem, result))
    if plots.weakest_with_choice(problem, result) is not None:
        yield Section("Active against standby", draw=partial(plots.strategies, problem, result))


def _weakest(problem: Problem, result: Result) -> Grid:
    spec, columns = read_design(problem._spec, result.design)
    tables, failing = problem._with_spec(spec)._system.tables, f"un{spec.probability}"
    gains = improvement_potentials(tables, options_of(tables, list(zip(*columns, strict=True))))
    own = {scores["subsystem"]: scores[failing] for scores in result.subsystems or ()}
    rows = [["Subsystem", failing.capitalize(), "Gain if it never failed", "Share"]]
    for name in sorted(gains, key=gains.__getitem__, reverse=True)[:_WEAKEST]:
        share = f"{gains[name] / total:.1%}" if (total := getattr(result, failing)) else "-"
        rows.append([name, f"{own[name]:.3e}", f"{gains[name]:.3e}", share])
    return Grid(
        rows,
        "<>>>",
        [f"The gain is in the system's {spec.probability}, and the share is of its {failing}."],
    )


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
    """From the complement of a chance near 1, which has the digits."""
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
        rows.append(("Mission time", amount_text(spec.mission_time)))
    if any(sub.strategies != ("active",) for sub in spec.subsystems):
        rows.append(("Switch model", spec.switch_model))
    return Section("Problem", [facts(rows)])
