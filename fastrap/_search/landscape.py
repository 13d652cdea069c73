"""A problem laid out for the search kernels."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastrap_kernels._types import Floats
from fastrap_kernels.search.space import Guide, Space

from .._problem.spec import RELIABILITY
from .._tables.knapsack import Knapsack
from .._tables.measure import greatest_total
from .._tables.model import Model
from .._tables.options import Tables
from .._tables.population import lay_out

# A limit that the relaxation finds slack still needs a penalty: this share of the dearest one's.
_LEAST_WEIGHT_SHARE = 0.1


class Landscape(NamedTuple):
    space: Space  # a unit over a limit weighs what the relaxation says it is worth
    published_space: Space  # it weighs its share of the limit
    guide: Guide
    typical_cost: float


def landscape_of(model: Model) -> Landscape:
    if Landscape not in model.derived:
        model.derived[Landscape] = _build(model.tables, _with_tie_break(model))
    landscape: Landscape = model.derived[Landscape]
    return landscape


def _with_tie_break(model: Model) -> Knapsack:
    """Of two designs with the same whole cost, the more reliable is made cheaper."""
    knapsack, tables = model.knapsack, model.tables
    if not knapsack.step:
        return knapsack
    loss = np.minimum(tables.loss, tables.limits.get(RELIABILITY, 1e3))
    most = greatest_total(loss, tables.start)
    share = loss / (min(most, tables.limits.get(RELIABILITY, most)) or 1.0)
    return replace(knapsack, cost=knapsack.cost + 0.5 * knapsack.step * share, step=0.0)


def _build(tables: Tables, knapsack: Knapsack) -> Landscape:
    m = knapsack.caps.size
    values, caps, relative, *_ = lay_out(
        [knapsack.cost, *knapsack.uses.T], [np.inf, *knapsack.caps], [1.0] * (m + 1)
    )
    guide = _guide(tables, knapsack, caps.size)
    typical_cost = max(guide.floor if guide.floor > 0 else knapsack.dearest or 1.0, 1e-280)
    worth = max((guide.prices[1 : m + 1] * knapsack.caps).max(initial=0.0), typical_cost)
    weights = np.maximum(guide.prices, _LEAST_WEIGHT_SHARE * worth * relative)
    space = Space(tables.start, values, caps, weights, tables.loss, tables.genes_of, tables.layout)
    return Landscape(space, space._replace(weights=relative), guide, typical_cost)


def _guide(tables: Tables, knapsack: Knapsack, width: int) -> Guide:
    prices: Floats = np.zeros(width)
    if (shortlist := knapsack.shortlist) is None:  # infeasible, but pymoo may still search it
        floor, firsts, options = 0.0, tables.start[:-1], np.lexsort((knapsack.cost, tables.owner))
        regret = knapsack.cost - knapsack.cost[options[firsts]][tables.owner]
    else:
        floor, firsts, options = shortlist.floor, shortlist.start[:-1], shortlist.options
        prices[1 : knapsack.caps.size + 1] = shortlist.prices
        priced = knapsack.cost + (knapsack.uses * shortlist.prices).sum(axis=1)
        regret = priced - priced[options[firsts]][tables.owner]
        regret[options] = shortlist.regret
    others = np.delete(options, firsts)
    ranked = np.concatenate([options[firsts], others[np.argsort(regret[others], kind="stable")]])
    return Guide(floor, prices, regret, tables.owner, ranked.astype(np.uint32))
