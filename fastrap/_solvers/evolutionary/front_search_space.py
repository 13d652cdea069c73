"""Lays out a problem with several objectives for the kernels of NSGA-II."""

import numpy as np

from fastrap_kernels.solvers.genetic.space import LagrangianData, SearchSpace
from fastrap_kernels.solvers.nsga.state import Objectives

from ..._io.names import normalised
from ..._systems.structure import frugal_design
from ..._systems.tradeoff import Tradeoff
from ..._tables.population import lay_out
from ..._tables.quantities import greatest_total
from .search_space import sorted_options_of, space_of, structure_of

_REPAIRED_FIRST = ("cost", "weight")


def front_setup(tradeoff: Tradeoff) -> tuple[SearchSpace, LagrangianData, Objectives]:
    """Build the tables that NSGA-II reads. No relaxation is solved, so the multipliers are zero."""
    tables, (listed, first) = tradeoff.tables, tradeoff.undominated_options
    values, caps, weights, *_ = lay_out(list(tradeoff.values.T), list(tradeoff.caps))
    profit_data = tradeoff.first.profit_data
    options = sorted_options_of(tables, tradeoff.values, listed, first)
    zeros = np.zeros(caps.size), np.zeros(0)
    lagrangian = LagrangianData(0.0, *zeros, tables.subsystem_of, options.listed)
    least = np.minimum.reduceat(values[listed], first[:-1]).sum(axis=0)
    span = greatest_total(values[listed], first) - least
    per_span, structure = 1.0 / np.where(span > 1e-250, span, 1.0), None
    if tradeoff.diagram is not None:
        neg_log_cap, values[:, 0], caps[0] = float(caps[0]), 0.0, np.inf
        most_reliable = tables.best_options(tables.neg_log_reliability).astype(np.uint32)
        least[0] = tradeoff.totals(most_reliable[np.newaxis])[0, 0]
        usage_weights = np.where(np.isfinite(caps), weights, per_span) * (values.max(axis=0) > 0)
        structure = structure_of(tradeoff.diagram, options, values, usage_weights, neg_log_cap)
        structure = structure._replace(per_failure=tradeoff.first.per_failure)
    space = space_of(tables, values, caps, weights, profit_data, structure)
    repair_order = sorted(
        (name for name in tradeoff.limited if name in tables.spec.resources),
        key=lambda name: [normalised(name) != early for early in _REPAIRED_FIRST],
    )
    objectives = Objectives(
        tradeoff.columns,
        np.array([tables.spec.is_probability(name) for name in tradeoff.objectives]),
        least[tradeoff.columns],
        np.isin(np.arange(caps.size), [*tradeoff.columns, *([0] if profit_data else [])]),
        per_span,
        np.array([tradeoff.limited[name] for name in repair_order], np.int64),
        options,
        frugal_design(tables, listed, first).astype(np.uint32),
    )
    return space, lagrangian, objectives
