"""Lays out a problem for the kernels of the evolutionary searches."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastrap_kernels._types import Floats, Ints
from fastrap_kernels.solvers.genetic.space import Greedy, LagrangianData, SearchSpace, SortedOptions
from fastrap_kernels.systems.diagram import MAX_NEG_LOG
from fastrap_kernels.systems.terms import PENALTY, Terms

from ..._problem.spec import SERIES_CASES
from ..._systems.base import System
from ..._systems.products import surrogate
from ..._systems.terms import TermKnapsack, frugal_design, kernel_terms
from ..._tables.knapsack import Knapsack
from ..._tables.options import Tables
from ..._tables.population import lay_out
from ..._tables.quantities import greatest_total

# A limit that is slack in the relaxation still needs a penalty. It gets this share of the greatest.
_LEAST_WEIGHT_SHARE = 0.1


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
    return system.derived(SearchSetup, lambda: _setup(system.tables, system.knapsack))


def _setup(tables: Tables, knapsack: Knapsack) -> SearchSetup:
    """Choose the guide. A mean over time is smooth, and so a tangent stands in for it well."""
    if not isinstance(knapsack, TermKnapsack):
        knapsack = _with_tie_break(tables, knapsack)
        return _by_relaxation(tables, knapsack, knapsack.lower_bound(), knapsack.candidates(), None)
    term, *others = knapsack.terms
    is_smooth = knapsack.form == SERIES_CASES and term.measure.is_over_time
    if is_smooth and not others and term.cap == np.inf and term.cost(1.0):
        candidates, terms = knapsack.undominated_options[0], kernel_terms([term], knapsack.cost)
        return _by_relaxation(tables, *surrogate(knapsack), candidates, terms)
    return _by_greedy_moves(tables, knapsack)


def blind_setup(tables: Tables) -> SearchSetup:
    """Return tables that score nothing, for a search with a continuous axis."""
    values, caps, weights, *_ = lay_out([np.zeros(tables.start[-1])], [np.inf])
    space = space_of(tables, values, caps, weights, None, None)._replace(has_reals=True)
    zeros, ranked = (np.zeros(caps.size), np.zeros(tables.start[-1])), tables.start[:-1]
    data = LagrangianData(0.0, *zeros, tables.subsystem_of, ranked.astype(np.uint32))
    return SearchSetup(space, space, data, 1.0)


def _with_tie_break(tables: Tables, knapsack: Knapsack) -> Knapsack:
    """Perturb integer costs so that the more reliable of two tied designs is slightly cheaper."""
    if not knapsack.step:
        return knapsack
    limit = tables.limits.get(tables.spec.probability)
    neg_log_r = np.minimum(tables.neg_log_reliability, 1e3 if limit is None else limit)
    most = min(greatest_total(neg_log_r, tables.start), np.inf if limit is None else limit)
    cost = knapsack.cost + 0.5 * knapsack.step * (neg_log_r / (most or 1.0))
    return replace(knapsack, cost=cost, step=0.0)


def _by_relaxation(
    tables: Tables, knapsack: Knapsack, bound: float, candidates: Ints, terms: Terms | None
) -> SearchSetup:
    m = knapsack.caps.size
    columns = [knapsack.cost, *knapsack.uses.T]
    values, caps, relative, *_ = lay_out(columns, [np.inf, *knapsack.caps])
    data = _lagrangian_data(tables, knapsack, candidates, bound, caps.size)
    typical_cost = max(data.lower_bound if data.lower_bound > 0 else knapsack.max_cost or 1, 1e-280)
    scale = max((data.multipliers[1 : m + 1] * knapsack.caps).max(initial=0.0), typical_cost)
    weights = np.maximum(data.multipliers, _LEAST_WEIGHT_SHARE * scale * relative)
    space = space_of(tables, values, caps, weights, terms, None)
    return SearchSetup(space, space._replace(weights=relative), data, float(typical_cost))


def _by_greedy_moves(tables: Tables, knapsack: TermKnapsack) -> SearchSetup:
    (listed, first), (term, *others) = knapsack.undominated_options, knapsack.terms
    values, caps, relative, *_ = lay_out(list(knapsack.table.T[1:]), [np.inf, *knapsack.use_caps])
    frugal, typical_cost = frugal_design(tables, listed, first), knapsack.max_cost or 1.0
    if term.per_neg_log:
        typical_cost = max(knapsack.cost_of(frugal), 1e-280)
    # Of two designs with the same integer cost, the more reliable is made cheaper.
    tie = 0.5 * knapsack.step / min(term.cap + 1e-280, MAX_NEG_LOG)
    terms = kernel_terms([term._replace(per_neg_log=term.per_neg_log + tie), *others])
    ranked = sorted_options_of(tables, knapsack.table, listed, first)
    greedy = greedy_of(ranked, values, relative * np.isfinite(caps))
    published = space_of(tables, values, caps, relative, terms, greedy)
    terms = terms._replace(factors=terms.factors.copy())
    terms.factors[:, PENALTY] *= typical_cost
    space = published._replace(weights=relative * typical_cost, terms=terms)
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


def greedy_of(options: SortedOptions, values: Floats, usage_weights: Floats) -> Greedy:
    usages = np.split((values[options.listed] * usage_weights).sum(axis=1), options.first[1:-1])
    least_usage = np.concatenate([np.minimum.accumulate(own) for own in usages])
    return Greedy(options, usage_weights, least_usage)


def space_of(
    tables: Tables,
    values: Floats,
    caps: Floats,
    weights: Floats,
    terms: Terms | None,
    greedy: Greedy | None,
) -> SearchSpace:
    options = tables.neg_log_reliability, tables.coded_genes_of, tables.layout
    return SearchSpace(tables.start, values, caps, weights, *options, terms, greedy)


def _lagrangian_data(
    tables: Tables, knapsack: Knapsack, others: Ints, bound: float, width: int
) -> LagrangianData:
    """Pad the relaxation's multipliers to ``width``, and rank the options by reduced cost."""
    multipliers, subsystem_of = np.zeros(width), tables.subsystem_of
    if (reduced := knapsack.reduced) is None:  # It is infeasible, but pymoo may still search it.
        bound, best = 0.0, tables.best_options(knapsack.cost)
        reduced_cost = knapsack.cost - knapsack.cost[best][subsystem_of]
    else:
        best = reduced.options[reduced.start[:-1]]
        reduced_cost = knapsack.reduced_costs()
        multipliers[1 : knapsack.caps.size + 1] = reduced.multipliers
    others = others[others != best[subsystem_of[others]]]
    ranked = np.concatenate([best, others[np.argsort(reduced_cost[others], kind="stable")]])
    return LagrangianData(bound, multipliers, reduced_cost, subsystem_of, ranked.astype(np.uint32))
