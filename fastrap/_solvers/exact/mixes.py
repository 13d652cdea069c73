"""Solves a series system with mixing without listing every mix.

Column generation finds the Lagrange multipliers, and with them a lower bound. A design that costs
less than that bound plus some margin has only mixes whose reduced costs are within the margin. So
those alone are listed, and the margin is widened until it covers the best design found.
"""

import contextlib
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastrap_kernels._types import Floats, Ints
from fastrap_kernels.solvers import relaxation

from ..._instance import Problem
from ..._problem.catalogue import Catalogue
from ..._problem.spec import Spec
from ..._sizes import MAX_MIXES
from ..._systems.base import System
from ..._tables.knapsack import Knapsack, big_m
from ..._tables.mixing import FEW_MIXES, Mixer, TooManyMixesError, compared_resources, mixers
from ..._tables.outcome import Outcome
from ..._tables.quantities import NEG_LOG_OF_ZERO, ROUNDING
from ..base import Task
from ..monitor import SolverMonitor
from .progress import ProofMonitor, Restriction

_ALLOWANCE = 1e-9  # for the rounding by which a design at a limit may exceed it
_MOST_ROUNDS = 100  # of column generation
_FIRST_SHARE, _GROWTH = 1 / 8, 2.0  # of the gap, for the first margin; and of each margin after it
_ROUND_WORK = 1e8  # of each solve but the last
_SEARCHED_MIXES = 100  # that a search gets for each subsystem
_LEAST_MARGIN = 2.0**-12  # as a share of a mix's value
Solve = Callable[[Knapsack, SolverMonitor, Ints | None], Outcome]


def has_many_mixes(problem: Problem) -> bool:
    """Say whether a problem's mixes are better generated than listed, and can be."""
    spec = problem._spec
    if not (mixing := [sub for sub in spec.subsystems if sub.mixing]):
        return False
    if not spec.is_plain_series or spec.probabilities[1:] or any(sub.mixes_sizes for sub in mixing):
        return False
    # The number of mixes with no dominance is quick to count, and often small.
    if max(math.comb(len(sub.parts) + sub.n_max, sub.n_max) for sub in mixing) <= FEW_MIXES:
        return False
    if problem._built is None:
        return _overflows(problem)
    return problem._built.derived(_overflows, lambda: _overflows(problem))


def _overflows(problem: Problem) -> bool:
    try:
        for mixer in _mixers(problem).values():
            mixer.undominated(FEW_MIXES)
    except TooManyMixesError:
        return True
    return False


def _mixers(problem: Problem) -> dict[int, Mixer]:
    spec = problem._spec
    return mixers(spec, Catalogue(spec.subsystems, spec.mission_time, spec.switch_model))


class _Relaxation(NamedTuple):
    """The Lagrangian relaxation over all mixes.

    Attributes:
        bound: The lower bound on the knapsack's cost.
        multipliers: (1 + m,) Of -log R and of each resource that mixes are compared in.
        least: The least value of a mix in each subsystem with mixing.
    """

    bound: float
    multipliers: Floats
    least: dict[int, float]


def prove_with_generated_mixes(
    task: Task, gap: float | None, solve: Solve, last_monitor: type[ProofMonitor]
) -> Outcome:
    """Find the optimum, as an outcome whose ``system`` has the mixes that were listed.

    Each solve but the last gets little work, since a wider margin may give a better design.
    """
    spec, own = task.problem._spec, _mixers(task.problem)
    listed, system, relaxed = _generate_columns(spec, own)
    outcome, margin, most = Outcome(bound=relaxed.bound), 0.0, _most_cost(system)
    is_last = False
    while True:
        knapsack, found_by, known = system.knapsack, outcome.found_by, outcome.options
        restriction = Restriction(
            math.inf if relaxed.bound > most else outcome.bound,
            relaxed.bound + margin if relaxed.bound + margin <= most else math.inf,
            math.inf if is_last else _ROUND_WORK,
        )
        with (last_monitor if is_last else ProofMonitor)(task, system, gap, restriction) as monitor:
            outcome = solve(knapsack, monitor, known) if restriction.bound < math.inf else Outcome()
            outcome = outcome._replace(found_by=outcome.found_by or found_by)
            monitor.post(outcome)
            outcome = monitor.finish(outcome)
        best = most if outcome.options is None else knapsack.cost_of(outcome.options)
        whole = (best - relaxed.bound) + ROUNDING * best + 1e-300
        # Designs that tie in a resource are listed too, since the most reliable of them is wanted.
        needs_ties = outcome.options is not None and not spec.is_maximised(spec.objective)
        is_done = knapsack.is_decided(outcome) and (margin >= whole or not needs_ties)
        if task.monitor.stopped or is_last or is_done:
            return outcome
        if is_last := margin >= whole:
            continue
        share = _FIRST_SHARE if outcome.options is not None else _FIRST_SHARE**5
        wider = max(_GROWTH * margin, share * whole)
        wider = whole if 1.5 * wider > whole else wider
        try:
            _list_within(wider, relaxed, own, listed)
            margin, is_last = wider, wider >= whole
        except TooManyMixesError:
            is_last = True
        old, system = system.tables.start[:-1], System(spec, dict(listed))
        if outcome.options is not None:
            outcome = outcome._replace(options=outcome.options - old + system.tables.start[:-1])


def search_generated_mixes(task: Task, search: Callable[[Task], Outcome]) -> Outcome:
    """Run a search on the mixes of least reduced cost. The outcome's ``system`` has those."""
    spec, own = task.problem._spec, _mixers(task.problem)
    listed, system, relaxed = _generate_columns(spec, own)
    margin, most = 0.0, _most_cost(system)
    wider = _LEAST_MARGIN * max(sum(relaxed.least.values()) / len(own), 1e-300)
    count = sum(map(len, listed.values()))
    wanted = count + _SEARCHED_MIXES * len(own)
    with contextlib.suppress(TooManyMixesError):
        while count < wanted and relaxed.bound + margin <= most:
            _list_within(wider, relaxed, own, listed)
            before, count = count, sum(map(len, listed.values()))
            margin, wider = wider, wider * (_GROWTH if count > before else _GROWTH**3)
    inner = task.on_system(System(spec, listed))
    bound = math.inf if relaxed.bound > most else relaxed.bound
    restriction = Restriction(bound, relaxed.bound + margin)
    inner.monitor = monitor = ProofMonitor(task, inner.system, None, restriction)
    return monitor.finish(search(inner) if bound < math.inf else Outcome())


def _list_within(
    margin: float, relaxed: _Relaxation, own: dict[int, Mixer], listed: dict[int, Ints]
) -> None:
    """Add to ``listed`` the mixes whose reduced costs are within a margin."""
    for column, mixer in own.items():
        more = mixer.within(relaxed.multipliers, relaxed.least[column], margin)
        listed[column] = _joined(listed[column], more)


def _joined(listed: Ints, more: Ints) -> Ints:
    """Append the mixes that are new, so that the others keep their numbers."""
    both = np.concatenate([listed, more])
    kept = np.sort(np.unique(both, axis=0, return_index=True)[1])
    if kept.size > MAX_MIXES:
        raise TooManyMixesError(f"mixing: over {MAX_MIXES:,} mixes are close to the best")
    return both[kept]


def _most_cost(system: System) -> float:
    """Return a cost that no design exceeds, given a table with all the mixes of a single type."""
    spec = system.spec
    types = max(len(subsystem.parts) for subsystem in spec.subsystems)
    return system.knapsack.cutoff(None) * (types if spec.objective in spec.formulas else 1)


def _generate_columns(
    spec: Spec, own: dict[int, Mixer]
) -> tuple[dict[int, Ints], System, _Relaxation]:
    """List the unmixed options, and add the best mixes at the multipliers until none is new."""
    listed = {column: mixer.unmixed() for column, mixer in own.items()}
    best: _Relaxation | None = None
    for _ in range(_MOST_ROUNDS):
        system, is_growing = System(spec, dict(listed)), False
        multipliers, bound = _multipliers(system)
        least = {}
        for column, mixer in own.items():
            before = float(mixer.values(listed[column], multipliers).min())
            mix, least[column] = mixer.cheapest(multipliers, before)
            if least[column] < before * (1 - 1e-10):
                listed[column], is_growing = _joined(listed[column], mix), True
            bound += least[column] * (1 - ROUNDING / 10)
        if best is None or bound > best.bound:
            best = _Relaxation(bound, multipliers, least)
        if not is_growing:
            break
    assert best is not None
    return listed, System(spec, dict(listed)) if is_growing else system, best


def _multipliers(system: System) -> tuple[Floats, float]:
    """Solve the linear relaxation over the mixes so far.

    Returns:
        The multipliers as `Mixer` takes them, and the terms of the Lagrangian bound that do not
        come from a subsystem with mixing.
    """
    spec, tables, knapsack = system.spec, system.tables, system.knapsack
    names, limited = [spec.probability, *compared_resources(spec)], system.constraints
    caps, simplex = knapsack.caps, relaxation.new_simplex(knapsack.caps.size)
    # A use that is far over its cap would only spoil the simplex's arithmetic.
    table = np.column_stack([knapsack.cost, np.minimum(knapsack.uses, 1e3 * (caps + 1))])
    scale, penalty = np.maximum(caps, 1.0), big_m(knapsack.start, table)
    relaxation.find_multipliers(knapsack.start, table, 0, caps, scale, penalty, simplex)
    multipliers, bound = np.zeros(len(names)), 0.0
    for (name, constraint), multiplier in zip(limited.items(), simplex.multipliers, strict=True):
        if tables.limits[name] < math.inf:
            multipliers[names.index(name)] = price = multiplier * constraint.divisor
            bound -= price * tables.limits[name] * (1 + _ALLOWANCE)
    multipliers[names.index(spec.objective)] += tables.quantities[spec.objective].divisor
    values = np.minimum(tables.neg_log_reliability, NEG_LOG_OF_ZERO) * multipliers[0]
    for name, multiplier in zip(names[1:], multipliers[1:], strict=True):
        values += tables.quantities[name].units * (multiplier / tables.quantities[name].divisor)
    least = np.delete(np.minimum.reduceat(values, tables.start[:-1]), list(tables.mixes))
    return multipliers, bound + float(least.sum()) * (1 - ROUNDING / 10)
