"""Lays out a problem for the kernels of the evolutionary searches."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fastrap_kernels._types import Floats, Ints
from fastrap_kernels.solvers.genetic.space import (
    LagrangianData,
    SearchSpace,
    SortedOptions,
    Structure,
)
from fastrap_kernels.systems.diagram import MAX_NEG_LOG, Diagram
from fastrap_kernels.systems.levels import LEVELS, Levels
from fastrap_kernels.systems.profit import ProfitData

from ..._systems.base import System
from ..._systems.structure import StructureKnapsack, frugal_design
from ..._tables.knapsack import Knapsack
from ..._tables.options import Tables
from ..._tables.population import lay_out
from ..._tables.quantities import greatest_total

# A limit that is slack in the relaxation still needs a penalty. It gets this share of the greatest.
_LEAST_WEIGHT_SHARE = 0.1
_NO_DIAGRAM = Diagram(np.zeros((0, 3), np.uint32), np.zeros((0, 2)))
_NO_LEVELS = Levels(np.zeros((0, 0, 2, LEVELS)), np.zeros(0))


class SearchSetup(NamedTuple):
    """The tables that the GA and BBO read.

    Attributes:
        space: For the default search. In a series system, each unit over a limit is penalised at
            the limit's Lagrange multiplier.
        published_space: For the published search, which penalises excess / limit.
        lagrangian: The solution of the relaxation.
        typical_cost: The positive scale of a design's cost, by which penalties are sized.
    """

    space: SearchSpace
    published_space: SearchSpace
    lagrangian: LagrangianData
    typical_cost: float


def search_setup(system: System) -> SearchSetup:
    """Return the tables for the GA's kernels, which are built once for each system."""
    build: Callable[[System, Any], SearchSetup] = _for_structure if system.diagram else _for_series
    return system.derived(SearchSetup, lambda: build(system, system.knapsack))


def _with_tie_break(tables: Tables, knapsack: Knapsack) -> Knapsack:
    """Perturb integer costs so that the more reliable of two tied designs is slightly cheaper."""
    if not knapsack.step:
        return knapsack
    limit = tables.limits.get(tables.spec.probability)
    neg_log_r = np.minimum(tables.neg_log_reliability, 1e3 if limit is None else limit)
    most = min(greatest_total(neg_log_r, tables.start), np.inf if limit is None else limit)
    cost = knapsack.cost + 0.5 * knapsack.step * (neg_log_r / (most or 1.0))
    return replace(knapsack, cost=cost, step=0.0)


def _for_series(system: System, knapsack: Knapsack) -> SearchSetup:
    tables, m = system.tables, knapsack.caps.size
    knapsack = _with_tie_break(tables, knapsack)
    columns = [knapsack.cost, *knapsack.uses.T]
    values, caps, relative, *_ = lay_out(columns, [np.inf, *knapsack.caps])
    data = _lagrangian_data(tables, knapsack, caps.size)
    typical_cost = max(data.lower_bound if data.lower_bound > 0 else knapsack.max_cost or 1, 1e-280)
    scale = max((data.multipliers[1 : m + 1] * knapsack.caps).max(initial=0.0), typical_cost)
    weights = np.maximum(data.multipliers, _LEAST_WEIGHT_SHARE * scale * relative)
    profit_data = system.objective(system.spec.objective).profit_data
    space = space_of(tables, values, caps, weights, profit_data)
    return SearchSetup(space, space._replace(weights=relative), data, float(typical_cost))


def _for_structure(system: System, knapsack: StructureKnapsack) -> SearchSetup:
    tables, (listed, first), cap = system.tables, knapsack.undominated_options, knapsack.neg_log_cap
    values, caps, relative, *_ = lay_out(list(knapsack.table.T[1:]), [np.inf, *knapsack.use_caps])
    frugal, typical_cost = frugal_design(tables, listed, first), knapsack.max_cost or 1.0
    if knapsack.per_neg_log:
        typical_cost = max(knapsack.cost_of(frugal), 1e-280)
    # Of two designs with the same integer cost, the more reliable is made cheaper.
    tie = 0.5 * knapsack.step / min(cap + 1e-280, MAX_NEG_LOG)
    ranked = sorted_options_of(tables, knapsack.table, listed, first)
    own = structure_of(knapsack.system.diagram, ranked, values, relative * np.isfinite(caps), cap)
    own = own._replace(per_neg_log=knapsack.per_neg_log + tie, per_failure=knapsack.per_failure)
    published = space_of(tables, values, caps, relative, None, own)
    own = own._replace(neg_log_penalty=own.neg_log_penalty * typical_cost)
    space = published._replace(weights=relative * typical_cost, structure=own)
    zeros = np.zeros(caps.size), np.zeros(tables.start[-1])
    data = LagrangianData(0.0, *zeros, tables.subsystem_of, frugal.astype(np.uint32))
    return SearchSetup(space, published, data, typical_cost)


def sorted_options_of(tables: Tables, table: Floats, listed: Ints, first: Ints) -> SortedOptions:
    """Sort the options by reliability. See `SortedOptions`.

    ``table`` has a row for each option, with -log R in column 0. ``listed`` and ``first`` are what
    `undominated` returns for it.
    """
    is_listed = np.zeros(tables.start[-1], np.bool_)
    is_listed[listed] = True
    # A dominated option takes the position of the next more reliable one that is listed.
    order = np.lexsort((*table.T[::-1], tables.subsystem_of))
    position = np.empty_like(tables.subsystem_of)
    position[order] = np.maximum(is_listed[order].cumsum() - 1, first[tables.subsystem_of[order]])
    return SortedOptions(first, listed.astype(np.uint32), position)


def structure_of(
    diagram: Diagram | Levels,
    options: SortedOptions,
    values: Floats,
    usage_weights: Floats,
    cap: float,
) -> Structure:
    """Lay out a system whose -log R is not a sum, and may be at most ``cap``. See `Structure`."""
    usages = np.split((values[options.listed] * usage_weights).sum(axis=1), options.first[1:-1])
    least_usage = np.concatenate([np.minimum.accumulate(own) for own in usages])
    weight = 1.0 / cap if 1e-100 < cap < np.inf else 1.0
    kinds = (_NO_DIAGRAM, diagram) if isinstance(diagram, Levels) else (diagram, _NO_LEVELS)
    return Structure(*kinds, 0.0, 0.0, cap, weight, options, usage_weights, least_usage)


def space_of(
    tables: Tables,
    values: Floats,
    caps: Floats,
    weights: Floats,
    profit_data: ProfitData | None,
    structure: Structure | None = None,
) -> SearchSpace:
    options = tables.neg_log_reliability, tables.coded_genes_of, tables.layout
    return SearchSpace(tables.start, values, caps, weights, *options, profit_data, structure)


def _lagrangian_data(tables: Tables, knapsack: Knapsack, width: int) -> LagrangianData:
    """Pad the relaxation's multipliers to ``width``, and rank the options by reduced cost."""
    multipliers, subsystem_of, others = np.zeros(width), tables.subsystem_of, knapsack.candidates()
    if (reduced := knapsack.reduced) is None:  # It is infeasible, but pymoo may still search it.
        bound, best = 0.0, tables.best_options(knapsack.cost)
        reduced_cost = knapsack.cost - knapsack.cost[best][subsystem_of]
    else:
        bound, best = knapsack.lower_bound_given(None), reduced.options[reduced.start[:-1]]
        reduced_cost = knapsack.reduced_costs()
        multipliers[1 : knapsack.caps.size + 1] = reduced.multipliers
    others = others[others != best[subsystem_of[others]]]
    ranked = np.concatenate([best, others[np.argsort(reduced_cost[others], kind="stable")]])
    return LagrangianData(bound, multipliers, reduced_cost, subsystem_of, ranked.astype(np.uint32))
