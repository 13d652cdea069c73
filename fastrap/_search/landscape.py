"""A problem laid out for the search kernels."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastrap_kernels._types import Floats, Ints
from fastrap_kernels.earnings import Earnings
from fastrap_kernels.search.space import Guide, Space

from .._problem.spec import PROFIT
from .._tables.knapsack import Knapsack
from .._tables.measure import greatest_total
from .._tables.model import Model
from .._tables.options import Tables
from .._tables.population import lay_out
from .._tables.profit import ProfitKnapsack

# A limit that the relaxation finds slack still needs a penalty: this share of the dearest one's.
_LEAST_WEIGHT_SHARE = 0.1


class Landscape(NamedTuple):
    space: Space  # a unit over a limit weighs what the relaxation says it is worth
    published_space: Space  # it weighs its share of the limit
    guide: Guide
    typical_cost: float


def landscape_of(model: Model) -> Landscape:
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


def space_of(
    tables: Tables, values: Floats, caps: Floats, weights: Floats, earnings: Earnings | None
) -> Space:
    return Space(
        tables.start, values, caps, weights, tables.loss, tables.genes_of, tables.layout, earnings
    )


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
