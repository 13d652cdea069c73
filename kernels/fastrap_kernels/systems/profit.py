"""Uptime and profit of series systems, from each option's reliability at the quadrature nodes."""

from typing import Any, NamedTuple

import numpy as np

from .._jit import inline, kernel
from .._simd import load, splat, total
from .._types import Floats, Indices, int64

NODES = 8  # the number of nodes is a multiple of this


class ProfitData(NamedTuple):
    """A design's *shortfall* is how far its profit lies below revenue rate x mission time."""

    curves: Floats  # (options, nodes): R at each node
    weights: Floats  # per node; they sum to the mission time
    outlay: Floats  # per option: purchase, installation and damage
    downtime_rate: float  # the revenue lost and the penalty paid in a unit of time


@inline
def up_and_down(profit: ProfitData, designs: Indices, row: int, s: int) -> tuple[Any, Any]:
    """The integrals of R and of 1 - R over the mission. O(s x nodes)."""
    nodes, one = profit.weights.size, splat(1.0, NODES)
    uptime = downtime = splat(0.0, NODES)
    for block in range(0, nodes, NODES):
        works = one
        for subsystem in range(s):
            option = int64(designs[row, np.uint64(subsystem)])
            works = works * load(profit.curves, option * nodes + block, NODES)
        weights = load(profit.weights, block, NODES)
        uptime, downtime = uptime + weights * works, downtime + weights * (one - works)
    return total(uptime), total(downtime)


@inline
def outlay_of(profit: ProfitData, designs: Indices, row: int, s: int) -> float:
    outlay = 0.0
    for subsystem in range(s):
        outlay += profit.outlay[designs[row, np.uint64(subsystem)]]
    return outlay


@inline
def lost_profit_or(
    profit: ProfitData | None, designs: Indices, row: int, s: int, otherwise: float
) -> Any:
    """Numba compiles only the branch that the type of ``profit_data`` calls for."""
    if profit is None:
        return otherwise
    downtime = up_and_down(profit, designs, row, s)[1]
    return profit.downtime_rate * downtime + outlay_of(profit, designs, row, s)


@kernel
def integrate_profit(profit: ProfitData, designs: Indices, s: int, out: Floats) -> None:
    """Write each design's uptime, downtime and outlay to its row of ``out``."""
    for row in range(designs.shape[0]):
        out[row, 0], out[row, 1] = up_and_down(profit, designs, row, s)
        out[row, 2] = outlay_of(profit, designs, row, s)
