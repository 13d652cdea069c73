"""Lays out a network for the kernels, and runs one depth-first branch and bound on it."""

import math
from typing import NamedTuple

import numpy as np

from fastrap_kernels._memory import aligned_zeros
from fastrap_kernels._types import Indices, Ints
from fastrap_kernels.chromosomes import LANES
from fastrap_kernels.solvers.network import branch
from fastrap_kernels.solvers.network.bound import COST, Network, Workspace
from fastrap_kernels.systems.diagram import FIRST_SUBSYSTEM

from ..._systems.terms import TermKnapsack
from ..._tables.index import padded
from ..monitor import SolverMonitor
from .polynomials import failure_polynomial, hazard_polynomial
from .reductions import Group, diagram_of, reduced_network, single_groups

_STACK_BYTES = 2**27
# The bounds take the log of a probability of 0 as _LEAST_LOG, which gives a perfect design a tiny
# -log R. That is far below any cutoff, and below _LEAST_CAP, which the search always allows. Its
# designs are then checked exactly.
_LEAST_LOG, _LEAST_CAP = -740.0, math.exp(-705.0)
# The work of a node for each step of the program, each cell of the table and each subsystem.
_STEP_WORK, _CELL_WORK, _SUBSYSTEM_WORK = 22, 3, 250


def _cost_scale(knapsack: TermKnapsack) -> float:
    """Return a factor that brings total costs to about 1. As a power of two, it is exact."""
    most = float(np.maximum.reduceat(knapsack.cost, knapsack.start[:-1]).sum())
    return 2.0 ** -math.frexp(most)[1] * 2


class Layout(NamedTuple):
    """A network as the kernels take it, with the group that each of its subsystems stands for."""

    network: Network
    groups: list[Group]

    def design(self, rows: Ints) -> Ints:
        """Return the options of the problem that some rows of the network's table stand for."""
        design = np.empty(sum(len(group.members) for group in self.groups), np.int64)
        for group, row in zip(self.groups, rows - self.network.first[:-1], strict=True):
            design[group.members] = group.choices[row]
        return design


def _reduced(knapsack: TermKnapsack) -> tuple[Indices, list[Group]]:
    groups = single_groups(knapsack.terms, *knapsack.undominated_options, knapsack.table[:, 1:])
    return reduced_network(knapsack.term.measure.structure.gates, groups)


def layout_of(knapsack: TermKnapsack) -> Layout:
    """Reduce the network and lay it out, with the unreliability as the polynomial to bound."""
    use_caps = knapsack.use_caps
    key = reduced_network, knapsack.term.measure.name, knapsack.table.tobytes()
    gates, groups = knapsack.derived(key, lambda: _reduced(knapsack))
    first, used = np.cumsum([0, *(len(own.choices) for own in groups)]), COST + 1 + use_caps.size
    probabilities = np.concatenate([group.probabilities[..., 0] for group in groups])
    scales = np.array([_cost_scale(knapsack), *np.ldexp(1.0, -np.frexp(use_caps)[1])])
    table = aligned_zeros((first[-1], padded(used, LANES)), np.float64)
    table[:, :COST] = np.log(np.maximum(probabilities, math.exp(_LEAST_LOG)))
    # A use far over its cap is cut down to just over it, or its rounding would swamp the bound.
    amounts = np.concatenate([group.amounts for group in groups])
    table[:, COST:used] = np.minimum(amounts, [np.inf, *(2 * use_caps + 1)]) * scales
    caps = np.full(table.shape[1], np.inf)
    caps[COST + 1 : used] = use_caps * scales[1:]
    program = knapsack.derived(
        (failure_polynomial, gates.tobytes(), len(groups)),
        lambda: failure_polynomial(gates, len(groups)),
    )
    network = Network(gates, program, False, first, table, probabilities, caps, used)
    return Layout(network, groups)


def with_hazard(knapsack: TermKnapsack, layout: Layout) -> Layout:
    """Make the bound that of `hazard_polynomial`, if the network has one."""
    network, groups = layout
    if (diagram := diagram_of(network.gates, len(groups))) is None:
        return layout
    key = hazard_polynomial, network.gates.tobytes(), len(groups)
    if (program := knapsack.derived(key, lambda: hazard_polynomial(diagram))) is None:
        return layout
    return Layout(network._replace(program=program, is_hazard=True), groups)


def goal_of(knapsack: TermKnapsack, cutoff: float) -> branch.Goal:
    weights = (
        knapsack.term.per_neg_log,
        knapsack.term.per_failure,
        max(knapsack.term.cap, _LEAST_CAP),
    )
    return branch.Goal(cutoff, *weights, _cost_scale(knapsack))


class DepthFirstSearch:
    """A depth-first branch and bound that can be resumed with a lower cutoff.

    Attributes:
        node_work: The work of visiting one node.
    """

    def __init__(self, knapsack: TermKnapsack, layout: Layout, monitor: SolverMonitor) -> None:
        self.knapsack, self.layout, self.monitor = knapsack, layout, monitor
        network = layout.network
        (rows, width), s = network.table.shape, network.first.size - 1
        depth = max(min(rows + 2, _STACK_BYTES // (8 * s * (width + 1))), 2)
        self.node_work = _STEP_WORK * len(network.program) + _CELL_WORK * rows * width
        self.node_work += _SUBSYSTEM_WORK * s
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
        registers = np.zeros((FIRST_SUBSYSTEM + s + len(network.gates), 2))
        values, slopes = np.zeros((2, 2 + 2 * s + len(network.program)))
        self.work = Workspace(
            np.arange(rows, dtype=np.uint32),
            np.zeros(rows),
            registers,
            values,
            slopes,
            np.zeros((s, width)),
            np.zeros(s, np.int64),
            *np.zeros((2, width)),
        )

    @property
    def nodes(self) -> int:
        return int(self.stack.counters[branch.NODES])

    @property
    def open_branches(self) -> int:
        return int(self.stack.counters[branch.DEPTH]) + 1

    def split(self) -> "DepthFirstSearch":
        """Hand the oldest of two or more open branches to a new search."""
        other, count = (
            DepthFirstSearch(self.knapsack, self.layout, self.monitor),
            self.open_branches,
        )
        for name in ("ends", "points", "multipliers", "restrictions"):
            own = getattr(self.stack, name)
            getattr(other.stack, name)[0], own[: count - 1] = own[0], own[1:count]
        other.work.rows[:], other.stack.counters[branch.NODES] = self.work.rows, 1
        self.stack.counters[branch.DEPTH] -= 1
        return other

    def run(self, cutoff: float, most_nodes: int) -> tuple[Ints | None, bool]:
        """Return the next design under the cutoff or None, and whether the search is exhausted."""
        knapsack, stop, goal = self.knapsack, self.monitor.stop, goal_of(self.knapsack, cutoff)
        while True:
            end = branch.search(self.layout.network, goal, self.stack, self.work, most_nodes, stop)
            if end != branch.FOUND:
                return None, end == branch.EXHAUSTED
            options = self.layout.design(self.stack.spans[:, 0])
            if knapsack.admits(options) and knapsack.cost_of(options) < cutoff:
                return options, False
