"""Uptime and profit of series systems, from each option's reliability at the quadrature nodes."""

from typing import Any, NamedTuple

from .._jit import inline, kernel
from .._records import by_reference
from .._simd import load, splat, total
from .._types import Designs, Floats, int64

NODES = 8  # the number of nodes is a multiple of this


@by_reference
class ProfitData(NamedTuple):
    """The tables from which a design's lost profit is computed.

    *Lost profit* is how far profit lies below revenue rate x mission time. It equals
    ``downtime_rate`` x downtime + the outlay of the design's options.

    Attributes:
        curves: (options, nodes) R of each option at each quadrature node.
        weights: (nodes,) The quadrature weights, which sum to the mission time.
        outlay: (options,) The cost of purchase, installation and damage.
        downtime_rate: The revenue lost and the penalty paid in a unit of downtime.
    """

    curves: Floats
    weights: Floats
    outlay: Floats
    downtime_rate: float


@inline
def up_and_down(profit: ProfitData, designs: Designs, row: int, s: int) -> tuple[Any, Any]:
    """Integrate R and 1 - R of ``designs[row]`` over the mission, in O(s nodes)."""
    nodes, one = profit.weights.size, splat(1.0, NODES)
    uptime = downtime = splat(0.0, NODES)
    for block in range(0, nodes, NODES):
        works = one
        for subsystem in range(s):
            option = int64(designs[row, subsystem])
            works = works * load(profit.curves, option * nodes + block, NODES)
        weights = load(profit.weights, block, NODES)
        uptime, downtime = uptime + weights * works, downtime + weights * (one - works)
    return total(uptime), total(downtime)


@inline
def outlay_of(profit: ProfitData, designs: Designs, row: int, s: int) -> float:
    """Sum the outlay of the options of ``designs[row]``."""
    outlay = 0.0
    for subsystem in range(s):
        outlay += profit.outlay[designs[row, subsystem]]
    return outlay


@inline
def lost_profit_or(
    profit: ProfitData | None, designs: Designs, row: int, s: int, otherwise: float
) -> Any:
    """Return the lost profit of ``designs[row]``, or ``otherwise`` if ``profit`` is None.

    Numba compiles only the branch that the type of ``profit`` calls for.
    """
    if profit is None:
        return otherwise
    downtime = up_and_down(profit, designs, row, s)[1]
    return profit.downtime_rate * downtime + outlay_of(profit, designs, row, s)


@kernel
def integrate_profit(profit: ProfitData, designs: Designs, s: int, out: Floats) -> None:
    """Compute each design's expected uptime, expected downtime and outlay.

    The system's R(t), a product over the subsystems, is integrated by quadrature in O(n s nodes).

    Args:
        profit: The options' reliability curves and outlays. See `ProfitData`.
        designs: (n, s or more) The designs.
        s: The number of subsystems.
        out: (n, 3) Receives the uptime, the downtime and the outlay.
    """
    for row in range(designs.shape[0]):
        out[row, 0], out[row, 1] = up_and_down(profit, designs, row, s)
        out[row, 2] = outlay_of(profit, designs, row, s)
