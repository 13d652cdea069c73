"""What the search knows of a problem, and the score of one design."""

from typing import Any, NamedTuple

import numpy as np

from ..._bits import float_bits
from ..._jit import inline
from ..._random import mix
from ..._simd import Vector, lane, load, splat
from ..._types import Floats, Genes, Indices, Ints, int64
from ...chromosomes import LANES, penalty_terms
from ...systems.diagram import Diagram, neg_log_of, run
from ...systems.profit import ProfitData, lost_profit_or


class SortedOptions(NamedTuple):
    """Each subsystem's useful options, from the most to the least reliable."""

    first: Ints  # those of subsystem i are listed[first[i]:first[i + 1]]
    listed: Indices
    position: Indices  # per option: where it, or its like, is listed


class Structure(NamedTuple):
    """A tree or a network. A design's loss and chance of failure add to its cost."""

    diagram: Diagram
    per_neg_log: float
    per_failure: float
    neg_log_cap: float
    neg_log_penalty: float  # the penalty for each unit over the cap
    options: SortedOptions
    usage_weights: Floats  # per column of values: what a unit counts for in a design's bulk
    least_usage: Floats  # per listed option: the least bulk of it and of those before it


class SearchSpace(NamedTuple):
    start: Ints  # the options of subsystem i are start[i]:start[i + 1]
    values: Floats  # per option: the cost to minimise, then its uses, padded to LANES
    caps: Floats  # per column of values; infinite for the cost and the padding
    weights: Floats  # per column: the penalty for each unit over the cap
    neg_log_r: Floats  # per option: -log R
    genes_of: Genes  # per option: count, type and strategy
    layout: Indices  # see `chromosomes`
    profit_data: (
        ProfitData | None
    )  # with these, the cost is the shortfall, which column 0 only mimics
    structure: Structure | None


class LagrangianData(NamedTuple):
    """What the Lagrangian relaxation says of the options.

    A design costs ``lower_bound`` + its options' regrets + prices . (caps - uses). So one that beats a
    known design has no option whose regret exceeds that design's distance from the floor.
    """

    lower_bound: float
    multipliers: Floats  # per column of values
    reduced_cost: Floats  # per option
    subsystem_of: Indices  # per option: its subsystem
    ranked: Indices  # useful options by rising regret; the first s are each subsystem's best


@inline
def block_totals(space: SearchSpace, designs: Indices, row: int, block: int) -> Vector:
    """The totals of LANES columns of ``values`` over one design."""
    totals, width = splat(0.0, LANES), space.values.shape[1]
    for subsystem in range(space.start.size - 1):
        option = int64(designs[row, np.uint64(subsystem)])
        totals = totals + load(space.values, option * width + block, LANES)
    return totals


@inline
def structure_terms(
    structure: Structure | None, designs: Indices, row: int, registers: Floats
) -> tuple[Any, Any, Any]:
    """What does not add up: the loss, the cost that it adds, and its weighted violation."""
    if structure is None:
        return 0.0, 0.0, 0.0
    works, fails = run(structure.diagram, designs, row, registers)
    neg_log_r = neg_log_of(works, fails)
    excess = max(neg_log_r - structure.neg_log_cap, 0.0) * structure.neg_log_penalty
    return neg_log_r, structure.per_neg_log * neg_log_r + structure.per_failure * fails, excess


@inline
def score(
    space: SearchSpace, designs: Indices, row: int, registers: Floats
) -> tuple[float, float, Any]:
    """The cost, the weighted violation, and a tag that is the same for the same totals."""
    totals = block_totals(space, designs, row, 0)
    cost = lost_profit_or(space.profit_data, designs, row, space.start.size - 1, lane(totals, 0))
    neg_log_r, extra, violation = structure_terms(space.structure, designs, row, registers)
    cost, digest, block = cost + extra, float_bits(neg_log_r), 0
    while True:
        violation += penalty_terms(totals, space.caps, space.weights, block)
        for position in range(LANES):
            rotated = (digest << np.uint64(19)) | (digest >> np.uint64(45))
            digest = rotated + float_bits(lane(totals, position))
        digest = mix(digest)
        block += LANES
        if block == space.values.shape[1]:
            return cost, violation, digest
        totals = block_totals(space, designs, row, block)
