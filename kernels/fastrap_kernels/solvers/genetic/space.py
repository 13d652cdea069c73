"""The tables that the evolutionary searches read, and the totals of designs."""

from typing import NamedTuple

from ..._jit import by_reference, inline
from ..._memory import aligned_empty
from ..._simd import Vector, hashed, load, maximum, splat, store, transposed
from ..._types import Designs, Floats, Genes, Indices, Ints, int64
from ...chromosomes import CHUNK, LANES
from ...systems.terms import Terms


@by_reference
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


@by_reference
class Greedy(NamedTuple):
    """What guides a search by greedy moves, where no Lagrangian relaxation does.

    A design's or an option's *usage* is the weighted sum of its uses, which puts them on one scale.

    Attributes:
        options: The undominated options. See `SortedOptions`.
        usage_weights: (cols,) The weight of each column of `SearchSpace.values` in the usage.
        least_usage: (listed,) The least usage of each listed option and those before it in its
            subsystem.
    """

    options: SortedOptions
    usage_weights: Floats
    least_usage: Floats


@by_reference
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
        terms: The parts of the cost and the limits that are not sums, if any. See `Terms`.
        greedy: None if a Lagrangian relaxation guides the search. See `Greedy`.
        has_reals: Whether a design has a real number for each subsystem too. Its row then has
            further *layers* of ``padded`` columns, which hold the words of those floats.
    """

    start: Ints
    values: Floats
    caps: Floats
    weights: Floats
    neg_log_r: Floats
    genes_of: Genes
    layout: Indices
    terms: Terms | None
    greedy: Greedy | None
    has_reals: bool = False


@by_reference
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


def _option_bytes(space: SearchSpace) -> int:
    return 2 if len(space.values) <= 2**16 else 4


def design_bytes(space: SearchSpace) -> int:
    """Return the bytes that one design takes in a population."""
    return (_option_bytes(space) + 8 * space.has_reals) * int(space.layout.shape[1])


def new_designs(space: SearchSpace, rows: int) -> Designs:
    """Allocate designs in the smaller of the types that hold the problem's options."""
    word = _option_bytes(space)
    return aligned_empty((rows, design_bytes(space) // word), f"u{word}")


@inline
def copy_design(source: Designs, row: int, target: Designs, to: int) -> None:
    """Copy one row of designs to another."""
    padded = source.shape[1]
    store(target, to * padded, load(source, row * padded, CHUNK))
    column = CHUNK
    while column < padded:
        store(target, to * padded + column, load(source, row * padded + column, CHUNK))
        column += CHUNK


@inline
def block_totals(space: SearchSpace, designs: Designs, row: int, block: int) -> Vector:
    """Sum LANES columns of ``space.values``, from column ``block`` on, over one design."""
    totals, width = splat(0.0, LANES), space.values.shape[1]
    for subsystem in range(space.start.size - 1):
        option = int64(designs[row, subsystem])
        totals = totals + load(space.values, option * width + block, LANES)
    return totals


@inline
def four_totals(
    space: SearchSpace, designs: Designs, rows: tuple[int, int, int, int], block: int
) -> tuple[Vector, Vector, Vector, Vector]:
    """Return what `block_totals` does for four designs, whose additions then overlap."""
    width, values = space.values.shape[1], space.values
    a = b = c = d = splat(0.0, LANES)
    for i in range(space.start.size - 1):
        a = a + load(values, int64(designs[rows[0], i]) * width + block, LANES)
        b = b + load(values, int64(designs[rows[1], i]) * width + block, LANES)
        c = c + load(values, int64(designs[rows[2], i]) * width + block, LANES)
        d = d + load(values, int64(designs[rows[3], i]) * width + block, LANES)
    return a, b, c, d


@inline
def _excess(space: SearchSpace, totals: Vector, column: int) -> Vector:
    """Return the weighted excess of several designs' totals of one column."""
    over = maximum(totals - splat(space.caps[column], LANES), splat(0.0, LANES))
    return over * splat(space.weights[column], LANES)


@inline
def score_four(
    space: SearchSpace, designs: Designs, rows: tuple[int, int, int, int], sums: Floats, at: int
) -> tuple[Vector, Vector]:
    """Put four designs' totals in ``sums[:, at:at + 4]``, and return their violations and digests.

    A digest is a hash of the totals, held in the bits of a float.
    """
    violation = digest = splat(0.0, LANES)
    block = int64(0)
    while True:
        a, b, c, d = four_totals(space, designs, rows, block)
        a, b, c, d = transposed(a, b, c, d)
        store(sums, block * sums.shape[1] + at, a)
        store(sums, (block + 1) * sums.shape[1] + at, b)
        store(sums, (block + 2) * sums.shape[1] + at, c)
        store(sums, (block + 3) * sums.shape[1] + at, d)
        even = _excess(space, a, block) + _excess(space, c, block + 2)
        violation = violation + (
            even + (_excess(space, b, block + 1) + _excess(space, d, block + 3))
        )
        digest = hashed(hashed(hashed(hashed(digest, a), b), c), d)
        block += LANES
        if block == space.values.shape[1]:
            return violation, digest
