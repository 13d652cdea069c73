"""The tables that the evolutionary searches read, and the score of one design."""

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
    """Each subsystem's undominated options, from the most to the least reliable.

    Attributes:
        first: (s + 1,) Those of subsystem i are ``listed[first[i]:first[i + 1]]``.
        listed: (listed,) The options.
        position: (options,) Each option's place in ``listed``. A dominated option has the place of
            the next more reliable one that is listed.
    """

    first: Ints
    listed: Indices
    position: Indices


class Structure(NamedTuple):
    """A tree or a network, whose -log R and Q add to a design's cost.

    A design's or an option's *usage* is the weighted sum of its uses, which puts them on one scale.

    Attributes:
        diagram: The system. See `Diagram`.
        per_neg_log: The coefficient of -log R in the cost.
        per_failure: The coefficient of Q in the cost.
        neg_log_cap: The limit on -log R.
        neg_log_penalty: The penalty for each unit of -log R over that limit.
        options: The undominated options. See `SortedOptions`.
        usage_weights: (cols,) The weight of each column of `SearchSpace.values` in the usage.
        least_usage: (listed,) The least usage of each listed option and those before it in its
            subsystem.
    """

    diagram: Diagram
    per_neg_log: float
    per_failure: float
    neg_log_cap: float
    neg_log_penalty: float
    options: SortedOptions
    usage_weights: Floats
    least_usage: Floats


class SearchSpace(NamedTuple):
    """A problem, laid out for the evolutionary searches.

    Attributes:
        start: (s + 1,) The options of subsystem i are ``start[i]:start[i + 1]``.
        values: (options + 1, cols) Each option's cost and then its uses. The last row is zero.
        caps: (cols,) The limit on each total, or infinity, as for the padding and for the GA's
            cost.
        weights: (cols,) The penalty for each unit over the cap.
        neg_log_r: (options,) The -log R of each option.
        genes_of: (options, 3) The count, type and strategy of each option.
        layout: (LAYOUT_ROWS, padded) The map from genes to options. See `chromosomes`.
        profit_data: If not None, the cost is the lost profit, for which column 0 of ``values`` is
            only a linear surrogate. See `ProfitData`.
        structure: The tree or the network, or None for a series system. See `Structure`.
    """

    start: Ints
    values: Floats
    caps: Floats
    weights: Floats
    neg_log_r: Floats
    genes_of: Genes
    layout: Indices
    profit_data: ProfitData | None
    structure: Structure | None


class LagrangianData(NamedTuple):
    """The solution of the Lagrangian relaxation, which guides mutation and local search.

    A design costs ``lower_bound`` + its options' reduced costs + multipliers . (caps - uses). So
    one that beats a known design has no option whose reduced cost exceeds that design's gap to the
    bound. Where no relaxation is solved, as for trees, networks and NSGA-II, the multipliers are
    zero and only ``subsystem_of`` and ``ranked`` carry information.

    Attributes:
        lower_bound: The Lagrangian bound on the cost.
        multipliers: (cols,) The multiplier of each column of `SearchSpace.values`.
        reduced_cost: (options,) How far each option's penalised cost exceeds its subsystem's least.
        subsystem_of: (options,) The subsystem of each option.
        ranked: (ranked,) The options to search. For the GA, the first s are each subsystem's best,
            in the order of the subsystems, and the rest follow by rising reduced cost.
    """

    lower_bound: float
    multipliers: Floats
    reduced_cost: Floats
    subsystem_of: Indices
    ranked: Indices


@inline
def block_totals(space: SearchSpace, designs: Indices, row: int, block: int) -> Vector:
    """Sum LANES columns of ``space.values``, from column ``block`` on, over one design."""
    totals, width = splat(0.0, LANES), space.values.shape[1]
    for subsystem in range(space.start.size - 1):
        option = int64(designs[row, np.uint64(subsystem)])
        totals = totals + load(space.values, option * width + block, LANES)
    return totals


@inline
def structure_terms(
    structure: Structure | None, designs: Indices, row: int, registers: Floats
) -> tuple[Any, Any, Any]:
    """Return a tree's or network's -log R, its share of the cost, and the penalty on its limit.

    All three are 0 for a series system, where -log R adds up in a column of the values.
    """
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
    """Return a design's cost, its violation, and a hash that is the same for the same totals."""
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
