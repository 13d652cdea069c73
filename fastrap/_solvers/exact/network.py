"""Finds the optimum of a network by branch and bound.

A depth-first search has only a weak lower bound until it ends. So the main search alternates with
short searches whose cutoffs are far below the best known cost. Each of those that ends without a
design proves its cutoff to be a lower bound.
"""

import math

import numpy as np

from fastrap_kernels._memory import aligned_zeros
from fastrap_kernels._types import Ints
from fastrap_kernels.chromosomes import LANES
from fastrap_kernels.solvers.network import branch
from fastrap_kernels.solvers.network.bound import COST, Network, Workspace
from fastrap_kernels.systems.diagram import MAX_NEG_LOG

from ..._systems.structure import StructureKnapsack, frugal_design
from ..._tables.index import padded
from ..._tables.outcome import Outcome
from ..monitor import SolverMonitor

_FIRST_NODES, _GROWTH = 20_000, 3
_STACK_BYTES = 2**28
# The bounds take the log of a probability of 0 as _LEAST_LOG, which gives a perfect design a tiny
# -log R. That is far below any cutoff, and below _LEAST_CAP, which the search always allows. Its
# designs are then checked exactly.
_LEAST_LOG, _LEAST_CAP = -740.0, math.exp(-705.0)
_BISECTIONS = 6


def solve_network(
    knapsack: StructureKnapsack,
    monitor: SolverMonitor,
    known: Ints | None = None,
    most_nodes: float = math.inf,
) -> Outcome:
    """Return the optimum of a network, or else the best design found and a lower bound.

    ``known`` is a feasible design to beat. The search ends early at a stop, when its stack is full,
    or once it has visited ``most_nodes`` nodes or more.
    """
    outcome = Outcome(known, knapsack.lower_bound_given(known))
    network, nodes = _network(knapsack), int(min(_FIRST_NODES, most_nodes))
    search = _Search(knapsack, network, monitor)
    monitor.post(outcome)
    while not knapsack.is_decided(outcome):
        found, is_exhausted = search.run(knapsack.cutoff(outcome.options), nodes)
        if found is not None:
            outcome = outcome._replace(options=_working_if_better(knapsack, found))
        elif is_exhausted:
            outcome = outcome._replace(bound=math.inf)
        else:
            outcome = _bisect_bound(knapsack, network, monitor, outcome, nodes // 8)
            if monitor.stopped or nodes >= most_nodes or search.nodes < nodes:
                break
            nodes *= _GROWTH
        monitor.post(outcome)
    return outcome


def _working_if_better(knapsack: StructureKnapsack, found: Ints) -> Ints:
    """Replace a design that is sure to fail, and so prunes nothing, by a better frugal design."""
    if knapsack.neg_log_of(found) < MAX_NEG_LOG:
        return found
    frugal = frugal_design(knapsack.system.tables, *knapsack.undominated_options)
    is_better = knapsack.admits(frugal) and knapsack.cost_of(frugal) < knapsack.cost_of(found)
    return frugal if is_better else found


def _bisect_bound(
    knapsack: StructureKnapsack,
    network: Network,
    monitor: SolverMonitor,
    outcome: Outcome,
    nodes: int,
) -> Outcome:
    """Raise the outcome's bound by geometric bisection, with searches of at most ``nodes`` nodes.

    If one of them finds a design, return at once with that design.
    """
    high = knapsack.cutoff(outcome.options)
    for _ in range(_BISECTIONS):
        low = max(outcome.bound, 1e-3 * high)
        cutoff = math.sqrt(low) * math.sqrt(high)
        found, is_exhausted = _Search(knapsack, network, monitor).run(cutoff, nodes)
        if found is not None:
            return outcome._replace(options=found)
        if is_exhausted:
            outcome = outcome._replace(bound=max(cutoff, outcome.bound))
        else:
            high = cutoff
    return outcome


def _cost_scale(knapsack: StructureKnapsack) -> float:
    """Return a factor that brings total costs to about 1. As a power of two, it is exact."""
    most = float(np.maximum.reduceat(knapsack.cost, knapsack.start[:-1]).sum())
    return 2.0 ** -math.frexp(most)[1] * 2


def _network(knapsack: StructureKnapsack) -> Network:
    (options, first), use_caps = knapsack.undominated_options, knapsack.use_caps
    probabilities, used = knapsack.system.diagram.probabilities[options], COST + 1 + use_caps.size
    scales = np.array([_cost_scale(knapsack), *np.ldexp(1.0, -np.frexp(use_caps)[1])])
    table = aligned_zeros((options.size, padded(used, LANES)), np.float64)
    table[:, :COST] = np.log(np.maximum(probabilities, math.exp(_LEAST_LOG)))
    # A use far over its cap is cut down to just over it, or its rounding would swamp the bound.
    amounts = np.minimum(knapsack.table[options, 1:], [np.inf, *(2 * use_caps + 1)])
    table[:, COST:used] = amounts * scales
    caps = np.full(table.shape[1], np.inf)
    caps[COST + 1 : used] = use_caps * scales[1:]
    return Network(knapsack.system.diagram.gates, first, table, probabilities, caps)


class _Search:
    """A depth-first branch and bound that can be resumed with a lower cutoff."""

    def __init__(
        self, knapsack: StructureKnapsack, network: Network, monitor: SolverMonitor
    ) -> None:
        self.knapsack, self.network, self.monitor = knapsack, network, monitor
        (rows, width), s = network.table.shape, network.first.size - 1
        depth = max(min(rows + 2, _STACK_BYTES // (8 * s * (width + 1))), 2)
        self.stack = branch.Stack(
            np.empty((depth, s), np.int64),
            np.empty((depth, s, width)),
            np.empty((depth, width)),
            np.empty((depth, 3), np.int64),
            np.zeros(2, np.int64),
            np.zeros((s, width)),
            np.zeros((s, 2), np.int64),
        )
        self.stack.ends[0], self.stack.restrictions[0] = network.first[1:], (0, 0, rows)
        self.stack.points[0], self.stack.multipliers[0] = network.table[network.first[1:] - 1], 1.0
        registers, slopes = np.zeros((2, knapsack.system.registers, 2))
        self.work = Workspace(
            np.arange(rows, dtype=np.uint32),
            np.zeros(rows),
            registers,
            slopes,
            np.zeros((s, width)),
            np.zeros(s, np.int64),
            *np.zeros((2, width)),
        )

    @property
    def nodes(self) -> int:
        return int(self.stack.counters[branch.NODES])

    def run(self, cutoff: float, most_nodes: int) -> tuple[Ints | None, bool]:
        """Return the next design under the cutoff or None, and whether the search is exhausted."""
        knapsack, stop = self.knapsack, self.monitor.stop
        weights = knapsack.per_neg_log, knapsack.per_failure, max(knapsack.neg_log_cap, _LEAST_CAP)
        goal = branch.Goal(cutoff, *weights, _cost_scale(knapsack))
        while True:
            end = branch.search(self.network, goal, self.stack, self.work, most_nodes, stop)
            if end != branch.FOUND:
                return None, end == branch.EXHAUSTED
            options = knapsack.undominated_options[0][self.stack.spans[:, 0]]
            if knapsack.admits(options) and knapsack.cost_of(options) < cutoff:
                return options, False
