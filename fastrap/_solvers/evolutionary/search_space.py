"""A problem laid out for the search kernels."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastrap_kernels._types import Floats, Ints
from fastrap_kernels.solvers.genetic.space import (
    LagrangianData,
    SearchSpace,
    SortedOptions,
    Structure,
)
from fastrap_kernels.systems.diagram import MAX_NEG_LOG
from fastrap_kernels.systems.profit import ProfitData

from ..._problem.spec import PROFIT
from ..._systems.base import System
from ..._systems.profit import ProfitKnapsack
from ..._systems.structure import StructureKnapsack
from ..._tables.knapsack import Knapsack
from ..._tables.options import Tables
from ..._tables.population import lay_out
from ..._tables.quantities import greatest_total

# A limit that the relaxation finds slack still needs a penalty: this share of the dearest one's.
_LEAST_WEIGHT_SHARE = 0.1


class SearchSetup(NamedTuple):
    space: SearchSpace  # a unit over a limit weighs what the relaxation says it is worth
    published_space: SearchSpace  # it weighs its share of the limit
    lagrangian: LagrangianData
    typical_cost: float


def search_setup(system: System) -> SearchSetup:
    if isinstance(knapsack := system.knapsack, StructureKnapsack):
        return system.derived(SearchSetup, lambda: _of_system(knapsack))
    return system.derived(SearchSetup, lambda: _build(system, _with_tie_break(system)))


def _with_tie_break(system: System) -> Knapsack:
    """Of two designs with the same whole cost, the more reliable is made cheaper."""
    knapsack, tables = system.knapsack, system.tables
    if not knapsack.step:
        return knapsack
    neg_log_r = np.minimum(tables.neg_log_r, tables.limits.get(tables.spec.probability, 1e3))
    most = greatest_total(neg_log_r, tables.start)
    share = neg_log_r / (min(most, tables.limits.get(tables.spec.probability, most)) or 1.0)
    return replace(knapsack, cost=knapsack.cost + 0.5 * knapsack.step * share, step=0.0)


def _build(system: System, knapsack: Knapsack) -> SearchSetup:
    tables, m = system.tables, knapsack.caps.size
    values, caps, relative, *_ = lay_out(
        [knapsack.cost, *knapsack.uses.T], [np.inf, *knapsack.caps], [1.0] * (m + 1)
    )
    profit_data, undominated_options = None, None
    if isinstance(knapsack, ProfitKnapsack):
        profit_data, undominated_options = (
            knapsack.profit.profit_data,
            system.tradeoff((PROFIT,)).undominated_options[0],
        )
    lagrangian = _lagrangian_data(tables, knapsack, caps.size, undominated_options)
    typical_cost = max(
        lagrangian.lower_bound if lagrangian.lower_bound > 0 else knapsack.max_cost or 1.0, 1e-280
    )
    worth = max((lagrangian.multipliers[1 : m + 1] * knapsack.caps).max(initial=0.0), typical_cost)
    weights = np.maximum(lagrangian.multipliers, _LEAST_WEIGHT_SHARE * worth * relative)
    space = space_of(tables, values, caps, weights, profit_data)
    return SearchSetup(space, space._replace(weights=relative), lagrangian, typical_cost)


def _of_system(knapsack: StructureKnapsack) -> SearchSetup:
    tables, (listed, first), slacks = knapsack.tables, knapsack.undominated_options, knapsack.slacks
    columns = list(knapsack.table.T[1:])
    values, caps, relative, *_ = lay_out(columns, [np.inf, *slacks], [1.0] * len(columns))
    lightest = listed[first[1:] - 1]
    typical_cost = (
        max(knapsack.cost_of(lightest), 1e-280) if knapsack.per_neg_log else knapsack.max_cost
    )
    typical_cost = typical_cost or 1.0
    # Of two designs with the same whole cost, the more reliable is made cheaper.
    tie = 0.5 * knapsack.step / min(knapsack.neg_log_cap + 1e-280, MAX_NEG_LOG)
    sorted_options = sorted_options_of(tables, knapsack.table, listed, first)
    structure = structure_of(
        tables, sorted_options, values, relative * np.isfinite(caps), knapsack.neg_log_cap
    )
    structure = structure._replace(
        per_neg_log=knapsack.per_neg_log + tie, per_failure=knapsack.per_failure
    )
    published = space_of(tables, values, caps, relative, None, structure)
    structure = structure._replace(neg_log_penalty=structure.neg_log_penalty * typical_cost)
    space = published._replace(weights=relative * typical_cost, structure=structure)
    zeros = np.zeros(tables.start[-1])
    lagrangian = LagrangianData(
        0.0, np.zeros(caps.size), zeros, tables.subsystem_of, lightest.astype(np.uint32)
    )
    return SearchSetup(space, published, lagrangian, typical_cost)


def sorted_options_of(tables: Tables, table: Floats, listed: Ints, first: Ints) -> SortedOptions:
    """``listed`` and ``first`` are the undominated rows of a table whose column 0 is the loss."""
    is_listed = np.zeros(tables.start[-1], np.bool_)
    is_listed[listed] = True
    # An option that is not useful stands where the next more reliable one that is does.
    order, position = (
        np.lexsort((*table.T[::-1], tables.subsystem_of)),
        np.empty_like(tables.subsystem_of),
    )
    position[order] = np.maximum(is_listed[order].cumsum() - 1, first[tables.subsystem_of[order]])
    return SortedOptions(first, listed.astype(np.uint32), position)


def structure_of(
    tables: Tables,
    sorted_options: SortedOptions,
    values: Floats,
    shares: Floats,
    neg_log_cap: float,
) -> Structure:
    bulks = np.split(
        (values[sorted_options.listed] * shares).sum(axis=1), sorted_options.first[1:-1]
    )
    least_usage = np.concatenate([np.minimum.accumulate(own) for own in bulks])
    weight = 1.0 / neg_log_cap if 1e-100 < neg_log_cap < np.inf else 1.0
    diagram = tables.diagrams[tables.spec.probability]
    return Structure(diagram, 0.0, 0.0, neg_log_cap, weight, sorted_options, shares, least_usage)


def space_of(
    tables: Tables,
    values: Floats,
    caps: Floats,
    weights: Floats,
    profit_data: ProfitData | None,
    structure: Structure | None = None,
) -> SearchSpace:
    genes = tables.genes_of, tables.layout
    return SearchSpace(
        tables.start, values, caps, weights, tables.neg_log_r, *genes, profit_data, structure
    )


def _lagrangian_data(
    tables: Tables, knapsack: Knapsack, width: int, undominated_options: Ints | None
) -> LagrangianData:
    """``undominated_options`` replaces the shortlist where the knapsack's cost only mimics the true one."""
    multipliers: Floats = np.zeros(width)
    if (reduced := knapsack.reduced) is None:  # infeasible, but pymoo may still search it
        lower_bound, best, options = (
            0.0,
            tables.best_options(knapsack.cost),
            np.arange(tables.start[-1]),
        )
        reduced_cost = knapsack.cost - knapsack.cost[best][tables.subsystem_of]
    else:
        lower_bound, reduced_cost = knapsack.lower_bound_given(None), knapsack.reduced_costs()
        best, options = reduced.options[reduced.start[:-1]], reduced.options
        multipliers[1 : knapsack.caps.size + 1] = reduced.multipliers
    others = options if undominated_options is None else undominated_options
    others = others[others != best[tables.subsystem_of[others]]]
    ranked = np.concatenate([best, others[np.argsort(reduced_cost[others], kind="stable")]])
    return LagrangianData(
        lower_bound, multipliers, reduced_cost, tables.subsystem_of, ranked.astype(np.uint32)
    )
