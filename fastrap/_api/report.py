"""`report`, and what goes on its page. It checks its input before it imports Matplotlib."""

import math
import os
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from .._errors import InputError
from .._hooks import gathered
from .._instance import Problem, check_problem
from .._io.output import REPORT_SUFFIXES, checked_target, replacing
from .._io.units import duration_text
from .._numbers import grouped_text
from .._problem.spec import MINIMUM_KEYS
from .._report import front_text, inputs, text
from .._report.assumptions import assumption_sentences
from .._report.blocks import Block, Bullets, Grid, Section, facts
from . import plots, sensitivity
from .answers import Front, LimitTable, Result
from .evaluate import evaluate, locate

_WEAKEST = 5
_METRICS = (
    "The metrics compare fronts, in the objectives' own units. The hypervolume is the volume that "
    "the front dominates, the diversity is the diagonal of its bounding box, and the spacing is "
    "the deviation of the distances between neighbours. MID and SNS are the mean and the "
    "deviation of the distances to the ideal point."
)
_CUT_SHORT = "Some solves were left out, since the time for them ran out."


def report(
    problem: Problem, answer: Result | Front | LimitTable, path: str | os.PathLike[str]
) -> None:
    """Write one self-contained ``.html`` page about an answer to the problem.

    Every page has the answer, the assumptions, the inputs and the version of fastrap. For a
    `Result` it also has the weakest subsystems, the effect of changing each limit, and the curve of
    cost against reliability or downtime. The solves for those stop after about 20 seconds.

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
    html = page(f"Redundancy allocation{name}", list(_Contents(problem).sections(answer)))
    with replacing(target) as stream:
        stream.write(html.encode())


class _Contents:
    """Makes the sections of the report on a problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.spec = problem, problem._spec
        self.table = inputs.as_understood(problem._table, problem._keys)
        self.labels = inputs.resource_labels(self.spec, self.table)

    def sections(self, answer: Result | Front | LimitTable) -> Iterator[Section]:
        varied = ""
        if isinstance(answer, Result):
            yield from self._of_result(answer)
        elif isinstance(answer, LimitTable):
            varied = answer.limit
            blocks = front_text.limit_blocks(answer, with_conditions=False)
            yield Section("The best design for each limit", blocks, answer.plot)
        else:
            yield from self._of_front(answer)
        yield Section("Assumptions", [Bullets(assumption_sentences(self.spec, self.table))])
        yield from self._of_inputs(varied)

    def _of_result(self, result: Result) -> Iterator[Section]:
        if result.design is not None:
            _check_belongs(self.problem, result)
        summary = text.summary(result)._replace(notes=text.notes(result))
        yield Section("Answer", [self._question(result), summary, self._resources(result)])
        if result.design is None:
            return
        design, weakest, *curves = self._of_design(result, "Design")
        yield from (design, weakest)
        yield from self._of_other_limits(result)
        yield from curves
        if result.history and result.bound is not None:
            yield Section("Convergence", draw=partial(plots.convergence, result))

    def _question(self, result: Result) -> str:
        """Say in a sentence what was asked."""
        limits = [
            f"{self.labels[name]} at most {grouped_text(limit)}"
            for name, limit in self.spec.limits.items()
        ]
        limits += [f"{name} at least {least}" for name, least in self.spec.minimums.items()]
        listed = " and ".join(filter(None, (", ".join(limits[:-1]), *limits[-1:])))
        within = f", with {listed}" if limits else ""
        if result.method is None and result.design is not None:
            return f"A given design was evaluated{within}."
        best = "greatest" if self.spec.is_maximised(result.objective) else "least"
        return f"The goal is the design of {best} {result.objective}{within}."

    def _resources(self, result: Result) -> Block:
        return text.resource_table(result, self.labels, grouped_text)

    def _of_front(self, front: Front) -> Iterator[Section]:
        draw = front.plot if len(front) and len(front.objectives) <= 3 else None
        if (compromise := front.compromise) is None:
            yield Section("Trade-off", [front_text.run_facts(front)])
            return
        meaning = (
            "No design on the front is beaten in every objective by another on it. The compromise "
            "is the one nearest to the best value of each objective."
        )
        tables = front_text.extremes(front, compromise), front_text.run_facts(front)
        yield Section("Trade-off", [meaning, *tables, _METRICS], draw)
        design, *others = self._of_design(compromise, "Compromise design")
        scores = facts(text.score_rows(compromise) + text.condition_rows(compromise))
        yield design._replace(blocks=[*design.blocks, self._resources(compromise), scores])
        yield from others

    def _of_design(self, result: Result, title: str) -> Iterator[Section]:
        from .._report.curve_plots import why_timeless
        from .._report.diagram import MOST_BLOCKS, blocks_in

        problem = self.problem
        fits = blocks_in(result, problem._keys.structure) <= MOST_BLOCKS
        draw = partial(_diagram, problem, result) if fits else None
        yield Section(title, [text.design_table(result, with_importance=False)], draw)
        yield Section("Weakest subsystems", [_weakest(problem, result)])
        yield from gathered("sections", problem, result)
        if not why_timeless(self.spec, self.spec.subsystems):
            yield _plot_section("Over time", plots.over_time, problem, result)
        if plots.weakest_with_choice(problem, result) is not None:
            yield _plot_section("Active against standby", plots.strategies, problem, result)

    def _of_other_limits(self, result: Result) -> Iterator[Section]:
        from .._report.cost_plot import plot_cost_curve

        resolver, spec = sensitivity.Resolver(self.problem), self.spec
        can_solve = (spec.holds_optimum or not spec.needs_n_max) and not spec.objectives[1:]
        if can_solve and (spec.limits or spec.minimums):
            base = result if result.status == "optimal" else resolver.best()
            if base is not None and base.design is not None:
                yield Section("If the limits changed", [self._changes(resolver, base)])
        if (resource := sensitivity.main_resource(spec)) is None:
            return
        resolver.renew()
        if len(curve := sensitivity.cost_curve(resolver, result, resource)) < 2:
            return
        note = (
            f"Each point is the design of greatest {spec.probability} for one budget of "
            f"{resource}, under the other limits. The budgets run from half to one and a half "
            "times what this design uses. Further designs may lie between the points."
        )
        if any(design.status != "optimal" for design in curve):
            note += " Not all of them were proved optimal."
        measure = "downtime" if curve[0].objective == "availability" else spec.probability
        yield Section(
            f"{resource[0].upper()}{resource[1:]} against {measure}",
            [note, _CUT_SHORT * resolver.is_cut_short],
            partial(plot_cost_curve, curve, result, resource, self.labels[resource]),
        )

    def _changes(self, resolver: sensitivity.Resolver, base: Result) -> Grid:
        name, is_resource = base.objective, base.objective in base.resources
        has_downtime = base.downtime_hours_per_year is not None

        def cells(label: str, best: Result) -> list[str]:
            if best.design is None:
                return [label, "no design", "-", *"-" * has_downtime, best.status]
            value, change = best._value(name), sensitivity.improvement(base, best)
            shown = grouped_text(value) if is_resource else text.value_text(name, value, best)
            step = f"{change:+.3g}" if self.spec.is_probability(name) else _signed(change)
            step = "-" if best is base else step if change else "none"
            downtime = [duration_text(best.downtime_hours_per_year or 0)] * has_downtime
            return [label, shown, step, *downtime, best.status]

        best_of = f"Best {self.labels.get(name, name)}"
        rows = [["Limit", best_of, "Change", *["Downtime a year"] * has_downtime, "Status"]]
        rows.append(cells("as given", base))
        for key, old, new, best in sensitivity.limit_changes(resolver, base):
            ends = (old, new) if key in MINIMUM_KEYS else (grouped_text(old), grouped_text(new))
            rows.append(cells(f"{self.labels.get(key, key)} from {ends[0]} to {ends[1]}", best))
        notes = ["Each row is solved afresh, with one limit changed."]
        if self.spec.limits:
            notes[0] += (
                " A limit on a resource is lowered by about 5%, and raised by the least of 5%, "
                "10%, 25%, 50% and 100% that changes the answer."
            )
        if self.spec.minimums:
            notes[0] += " A minimum is moved to allow half and twice the probability of failure."
        alignments = "<" + ">" * (len(rows[0]) - 2) + "<"
        return Grid(rows, alignments, [*notes, _CUT_SHORT * resolver.is_cut_short])

    def _of_inputs(self, varied: str) -> Iterator[Section]:
        spec, keys = self.spec, self.problem._keys
        files = [("Files", ", ".join(file.name for file in spec.files))] if spec.files else []
        problem = facts(files + inputs.problem_rows(spec, keys, varied))
        yield Section("Problem", [problem, inputs.structure_table(keys.structure)])
        yield Section("Parts table", inputs.parts_tables(self.table))
        yield Section("How the columns were read", [inputs.columns_table(self.table, spec, varied)])


def _diagram(problem: Problem, result: Result, ax: Any) -> None:
    """Draw the block diagram, with no title that only repeats its section's."""
    if plots.diagram(problem, result, ax).get_title() == "Design":
        ax.set_title("")


def _signed(change: float) -> str:
    return "+" * (change > 0) + grouped_text(change)


def _check_belongs(problem: Problem, result: Result) -> None:
    fresh, probability = evaluate(problem, result), problem._spec.probability
    same = math.isclose(fresh._value(probability), result._value(probability) or 0.0, rel_tol=1e-9)
    if not same or (fresh.limits, fresh.objective) != (result.limits, result.objective):
        raise InputError("answer: is of another problem, or other limits; evaluate it on this one")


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
    """Tabulate the subsystems without whose failures the system would fail least."""
    from .._results.facts import improvement_potentials

    (system, design), name = locate(problem, result), f"un{problem._spec.probability}"
    gains, total = improvement_potentials(system, design), getattr(result, name)
    own = {scores["subsystem"]: scores[name] for scores in result.subsystems or ()}
    rows = [["Subsystem", f"Its {name}", "Importance", f"System's {name} if it never failed"]]
    for subsystem in sorted(gains, key=gains.__getitem__, reverse=True)[:_WEAKEST]:
        gain, failing = gains[subsystem], own[subsystem]
        # The subtraction leaves no digits where one subsystem causes nearly every failure.
        is_known = total - gain > 1e-10 * total or not total
        rest = f"{total - gain:.3e}" if is_known else "about 0"
        importance = f"{gain / failing:#.4g}" if failing else "-"
        rows.append([subsystem, f"{failing:.3e}", importance, rest])
    rows.append(["(as designed)", "", "", f"{total:.3e}"])
    note = (
        "The importance is Birnbaum's: the probability that the system works if and only if the "
        "subsystem does."
    )
    if problem._spec.has_cases(problem._spec.probability):
        note = (
            "The importance is the probability that a subsystem is critical, given that it fails."
        )
    return Grid(rows, "<>>>", [note])
