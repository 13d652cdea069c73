"""Several objectives laid out for NSGA-II's kernels."""

import numpy as np

from fastrap_kernels.diagram import WORST_LOSS
from fastrap_kernels.nsga.state import Aims
from fastrap_kernels.search.space import Guide, Space

from .._files.names import normalised
from .._tables.measure import greatest_total
from .._tables.population import lay_out
from .._tables.tradeoff import Tradeoff
from .landscape import ladder_of, space_of, system_of

_SHED_FIRST = ("cost", "weight")


def front_landscape(tradeoff: Tradeoff) -> tuple[Space, Guide, Aims]:
    tables, (listed, first) = tradeoff.tables, tradeoff.useful
    used = tradeoff.caps.size
    values, caps, weights, *_ = lay_out(list(tradeoff.values.T), list(tradeoff.caps), [1.0] * used)
    earnings = None if tradeoff.profit is None else tradeoff.profit.earnings
    ladder = ladder_of(tables, tradeoff.values, listed, first)
    guide = Guide(0.0, np.zeros(caps.size), np.zeros(0), tables.owner, ladder.listed)
    least = np.minimum.reduceat(values[listed], first[:-1]).sum(axis=0)
    span = greatest_total(values[listed], first) - least
    per_span, system = 1.0 / np.where(span > 1e-250, span, 1.0), None
    if tables.diagrams:
        loss_cap, values[:, 0], caps[0] = float(caps[0]), 0.0, np.inf
        least[0] = min(tables.least_possible(tables.spec.chance), WORST_LOSS)
        shares = np.where(np.isfinite(caps), weights, per_span) * (values.max(axis=0) > 0)
        system = system_of(tables, ladder, values, shares, loss_cap)
        system = system._replace(per_failure=tradeoff.per_failure)
    space = space_of(tables, values, caps, weights, earnings, system)
    shed = sorted(
        (name for name in tradeoff.limited if name in tables.spec.resources),
        key=lambda name: [normalised(name) != early for early in _SHED_FIRST],
    )
    aims = Aims(
        tradeoff.columns,
        np.array([tables.spec.is_chance(name) for name in tradeoff.objectives]),
        least[tradeoff.columns],
        np.isin(np.arange(caps.size), [*tradeoff.columns, *([0] if earnings else [])]),
        per_span,
        np.array([tradeoff.limited[name] for name in shed], np.int64),
        ladder,
    )
    return space, guide, aims
