"""Lays out a problem with several objectives for the kernels of NSGA-II."""

from typing import NamedTuple

import numpy as np

from fastrap_kernels._types import Flags
from fastrap_kernels.solvers.genetic.space import LagrangianData, SearchSpace, SortedOptions
from fastrap_kernels.solvers.nsga.state import Objectives
from fastrap_kernels.solvers.pareto.level_staircase import MOST_Y, MOST_Z

from ..._io.names import normalised
from ..._systems.terms import frugal_design, kernel_terms
from ..._systems.tradeoff import Tradeoff
from ..._tables.options import Tables
from ..._tables.population import lay_out
from ..._tables.quantities import greatest_total
from .search_space import blind_setup, greedy_of, sorted_options_of, space_of

_REPAIRED_FIRST = ("cost", "weight")


class FrontSetup(NamedTuple):
    """The tables that NSGA-II reads.

    Attributes:
        space: The problem.
        lagrangian: The options that repair may use.
        objectives: The objectives.
        ranges: With three objectives, of which the last two are whole numbers in a small range, the
            least of each of those and the greatest of the first. Otherwise None.
    """

    space: SearchSpace
    lagrangian: LagrangianData
    objectives: Objectives
    ranges: tuple[float, float, float] | None


def _small_ranges(tradeoff: Tradeoff, objectives: Objectives) -> tuple[float, float, float] | None:
    if objectives.columns.size != 3 or objectives.is_probability[1:].any():
        return None
    values, start = tradeoff.values[:, objectives.columns[1:]], tradeoff.tables.start
    least = np.minimum.reduceat(values, start[:-1]).sum(axis=0)
    most = np.minimum(greatest_total(values, start), tradeoff.caps[objectives.columns[1:]])
    is_whole = (values == np.rint(values)).all() and np.abs(values).sum() < 2**53
    if not is_whole or (most - least > (MOST_Y, MOST_Z)).any():
        return None
    return float(least[0]), float(least[1]), float(max(most[0], least[0]))


def blind_front_setup(tables: Tables, is_probability: Flags) -> FrontSetup:
    """Do as `blind_setup` does, for some objectives."""
    space, _, lagrangian, _ = blind_setup(tables)
    every, columns = (
        np.arange(tables.start[-1], dtype=np.uint32),
        np.zeros(is_probability.size, int),
    )
    unused = np.zeros(space.caps.size, np.bool_), space.weights, columns[:0]
    options = SortedOptions(tables.start, every, every)
    objectives = Objectives(columns, is_probability, *unused, options, lagrangian.ranked)
    return FrontSetup(space, lagrangian, objectives, None)


def front_setup(tradeoff: Tradeoff) -> FrontSetup:
    """Build the tables that NSGA-II reads. No relaxation is solved, so the multipliers are zero."""
    tables, (listed, first) = tradeoff.tables, tradeoff.undominated_options
    values, caps, weights, *_ = lay_out(list(tradeoff.values.T), list(tradeoff.caps))
    options = sorted_options_of(tables, tradeoff.table, listed, first)
    zeros = np.zeros(caps.size), np.zeros(0)
    lagrangian = LagrangianData(0.0, *zeros, tables.subsystem_of, options.listed)
    least = np.minimum.reduceat(values[listed], first[:-1]).sum(axis=0)
    span = greatest_total(values[listed], first) - least
    per_span, greedy, terms = 1.0 / np.where(span > 1e-250, span, 1.0), None, tradeoff.terms
    is_objective = np.isin(np.arange(caps.size), tradeoff.columns)
    if any(term.per_neg_log for term in terms):
        caps[[term.columns[0] for term in terms if term.per_neg_log]] = np.inf
        usage_weights = np.where(np.isfinite(caps), weights, per_span) * (values.max(axis=0) > 0)
        greedy = greedy_of(options, values, usage_weights)
    elif terms:  # The moves for a series look for reliability, which then stands for the uptime.
        is_objective[0] = True
    space = space_of(tables, values, caps, weights, kernel_terms(terms) if terms else None, greedy)
    repair_order = sorted(
        (name for name in tradeoff.limited if name in tables.spec.resources),
        key=lambda name: [normalised(name) != early for early in _REPAIRED_FIRST],
    )
    objectives = Objectives(
        tradeoff.columns,
        np.array([tables.spec.measure_of(name) == name for name in tradeoff.objectives]),
        is_objective,
        per_span,
        np.array([tradeoff.limited[name] for name in repair_order], np.int64),
        options,
        frugal_design(tables, listed, first).astype(np.uint32),
    )
    return FrontSetup(space, lagrangian, objectives, _small_ranges(tradeoff, objectives))
