"""A problem laid out for the search kernels."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastrap_kernels._types import Floats, Ints
from fastrap_kernels.diagram import WORST_LOSS
from fastrap_kernels.earnings import Earnings
from fastrap_kernels.search.space import Guide, Ladder, Space, System

from .._problem.spec import PROFIT
from .._tables.knapsack import Knapsack
from .._tables.measure import greatest_total
from .._tables.model import Model
from .._tables.options import Tables
from .._tables.population import lay_out
from .._tables.profit import ProfitKnapsack
from .._tables.system import SystemKnapsack

# A limit that the relaxation finds slack still needs a penalty: this share of the dearest one's.
_LEAST_WEIGHT_SHARE = 0.1


class Landscape(NamedTuple):
    space: Space  # a unit over a limit weighs what the relaxation says it is worth
    published_space: Space  # it weighs its share of the limit
    guide: Guide
    typical_cost: float


def landscape_of(model: Model) -> Landscape:
    if isinstance(knapsack := model.knapsack, SystemKnapsack):
        return model.derived(Landscape, lambda: _of_system(knapsack))
    return model.derived(Landscape, lambda: _build(model, _with_tie_break(model)))


def _with_tie_break(model: Model) -> Knapsack:
    """Of two designs with the same whole cost, the more reliable is made cheaper."""
    knapsack, tables = model.knapsack, model.tables
    if not knapsack.step:
        return knapsack
    loss = np.minimum(tables.loss, tables.limits.get(tables.spec.chance, 1e3))
    most = greatest_total(loss, tables.start)
    share = loss / (min(most, tables.limits.get(tables.spec.chance, most)) or 1.0)
    return replace(knapsack, cost=knapsack.cost + 0.5 * knapsack.step * share, step=0.0)


def _build(model: Model, knapsack: Knapsack) -> Landscape:
    tables, m = model.tables, knapsack.caps.size
    values, caps, relative, *_ = lay_out(
        [knapsack.cost, *knapsack.uses.T], [np.inf, *knapsack.caps], [1.0] * (m + 1)
    )
    earnings, useful = None, None
    if isinstance(knapsack, ProfitKnapsack):
        earnings, useful = knapsack.profit.earnings, model.tradeoff((PROFIT,)).useful[0]
    guide = _guide(tables, knapsack, caps.size, useful)
    typical_cost = max(guide.floor if guide.floor > 0 else knapsack.dearest or 1.0, 1e-280)
    worth = max((guide.prices[1 : m + 1] * knapsack.caps).max(initial=0.0), typical_cost)
    weights = np.maximum(guide.prices, _LEAST_WEIGHT_SHARE * worth * relative)
    space = space_of(tables, values, caps, weights, earnings)
    return Landscape(space, space._replace(weights=relative), guide, typical_cost)


def _of_system(knapsack: SystemKnapsack) -> Landscape:
    tables, (listed, first), rooms = knapsack.tables, knapsack.useful, knapsack.rooms
    columns = list(knapsack.table.T[1:])
    values, caps, relative, *_ = lay_out(columns, [np.inf, *rooms], [1.0] * len(columns))
    lightest = listed[first[1:] - 1]
    typical_cost = (
        max(knapsack.cost_of(lightest), 1e-280) if knapsack.per_loss else knapsack.dearest
    )
    typical_cost = typical_cost or 1.0
    # Of two designs with the same whole cost, the more reliable is made cheaper.
    tie = 0.5 * knapsack.step / min(knapsack.loss_cap + 1e-280, WORST_LOSS)
    ladder = ladder_of(tables, knapsack.table, listed, first)
    system = system_of(tables, ladder, values, relative * np.isfinite(caps), knapsack.loss_cap)
    system = system._replace(per_loss=knapsack.per_loss + tie, per_failure=knapsack.per_failure)
    published = space_of(tables, values, caps, relative, None, system)
    system = system._replace(loss_weight=system.loss_weight * typical_cost)
    space = published._replace(weights=relative * typical_cost, system=system)
    zeros = np.zeros(tables.start[-1])
    guide = Guide(0.0, np.zeros(caps.size), zeros, tables.owner, lightest.astype(np.uint32))
    return Landscape(space, published, guide, typical_cost)


def ladder_of(tables: Tables, table: Floats, listed: Ints, first: Ints) -> Ladder:
    """``listed`` and ``first`` are the undominated rows of a table whose column 0 is the loss."""
    is_listed = np.zeros(tables.start[-1], np.bool_)
    is_listed[listed] = True
    # An option that is not useful stands where the next more reliable one that is does.
    order, position = np.lexsort((*table.T[::-1], tables.owner)), np.empty_like(tables.owner)
    position[order] = np.maximum(is_listed[order].cumsum() - 1, first[tables.owner[order]])
    return Ladder(first, listed.astype(np.uint32), position)


def system_of(
    tables: Tables, ladder: Ladder, values: Floats, shares: Floats, loss_cap: float
) -> System:
    bulks = np.split((values[ladder.listed] * shares).sum(axis=1), ladder.first[1:-1])
    least_bulk = np.concatenate([np.minimum.accumulate(own) for own in bulks])
    weight = 1.0 / loss_cap if 1e-100 < loss_cap < np.inf else 1.0
    diagram = tables.diagrams[tables.spec.chance]
    return System(diagram, 0.0, 0.0, loss_cap, weight, ladder, shares, least_bulk)


def space_of(
    tables: Tables,
    values: Floats,
    caps: Floats,
    weights: Floats,
    earnings: Earnings | None,
    system: System | None = None,
) -> Space:
    genes = tables.genes_of, tables.layout
    return Space(tables.start, values, caps, weights, tables.loss, *genes, earnings, system)


def _guide(tables: Tables, knapsack: Knapsack, width: int, useful: Ints | None) -> Guide:
    """``useful`` replaces the shortlist where the knapsack's cost only mimics the true one."""
    prices: Floats = np.zeros(width)
    if (shortlist := knapsack.shortlist) is None:  # infeasible, but pymoo may still search it
        floor, best, options = 0.0, tables.best_options(knapsack.cost), np.arange(tables.start[-1])
        regret = knapsack.cost - knapsack.cost[best][tables.owner]
    else:
        floor, regret = knapsack.floor_given(None), knapsack.regrets()
        best, options = shortlist.options[shortlist.start[:-1]], shortlist.options
        prices[1 : knapsack.caps.size + 1] = shortlist.prices
    others = options if useful is None else useful
    others = others[others != best[tables.owner[others]]]
    ranked = np.concatenate([best, others[np.argsort(regret[others], kind="stable")]])
    return Guide(floor, prices, regret, tables.owner, ranked.astype(np.uint32))
