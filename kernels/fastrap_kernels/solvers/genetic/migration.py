"""Biogeography-based optimisation (Simon 2008): habitats take genes from better ones.

A habitat is a parent design. Its rank runs from 0, the best, to n - 1, and its species count is n -
rank.
"""

from typing import NamedTuple

import numpy as np

from ..._bits import prefetch
from ..._jit import by_reference, inline, kernel
from ..._random import Stream, below, draw, fraction_of, happens, odds
from ..._simd import load, store
from ..._types import Designs, Floats, int64
from ...chromosomes import SPAN, STRIDE
from .space import SearchSpace, new_designs
from .workspace import Workspace


@by_reference
class Habitats(NamedTuple):
    """The rates of BBO, and the ranking of its parents.

    Attributes:
        immigration: (n,) For each rank, the probability that a gene immigrates.
        mutation: (n,) For each rank, the mutation rate.
        ranked: (n, padded) A copy of the parents' designs, from the best to the worst.
        elites: The number of best parents that may survive.
    """

    immigration: Floats
    mutation: Floats
    ranked: Designs
    elites: int


def species_rates(
    size: int, immigration: float, emigration: float, most_mutation: float
) -> tuple[Floats, Floats]:
    """Return the immigration and the mutation rate of each rank, as two arrays of shape (size,).

    Mutation is least where the stationary probability of the species count c is greatest. That is
    proportional to C(n, c) (I / E)^c, where I is ``immigration`` and E is ``emigration``.
    """
    species = np.arange(1.0, size + 1)
    log_pmf = np.cumsum(np.log((size + 1 - species) / species) + np.log(immigration / emigration))
    mutation = -most_mutation * np.expm1(log_pmf - max(log_pmf.max(), 0.0))
    return np.minimum(immigration * (1 - species / size), 1.0)[::-1].copy(), mutation[::-1] + 0.0


def new_habitats(space: SearchSpace, rates: tuple[Floats, Floats], elites: int) -> Habitats:
    """Allocate BBO's state, with the rates that `species_rates` returns."""
    return Habitats(*rates, new_designs(space, rates[0].size), elites)


@inline
def donor_rank(size: int, bits: Stream) -> int:
    """Draw a rank with probability proportional to its emigration rate, in O(1).

    Of the n (n + 1) pairs of integers that can be drawn, 2 c have the species count c as their
    maximum.
    """
    return size - max(1 + below(bits, size), below(bits << np.uint64(32), size + 1))


@inline
def list_migrants(
    habitats: Habitats, s: int, rank: int, row: int, stream: Stream, work: Workspace, listed: int
) -> int:
    """Choose the subsystems of a child whose options immigrate, and append them to a list.

    Args:
        habitats: The rates and the ranking. See `Habitats`.
        s: The number of subsystems.
        rank: The rank of the child's own habitat.
        row: The child's row.
        stream: The random stream.
        work: Receives the list in ``migrants`` and ``donors``. See `Workspace`.
        listed: The length of the list.

    Returns:
        Its new length.
    """
    chance = odds(habitats.immigration[rank])
    for i in range(s):
        bits = draw(stream, i)
        work.migrants[listed], work.donors[listed] = row << 32 | i, int64(bits)
        listed += happens(bits, 0, chance)
    return listed


@inline
def immigrate(
    space: SearchSpace, habitats: Habitats, designs: Designs, work: Workspace, listed: int
) -> None:
    """Give the options that `list_migrants` listed those of their donors.

    It makes two passes, so that the cache misses overlap.
    """
    (size, width), donors = habitats.ranked.shape, work.donors
    for at in range(listed):
        row, column = work.migrants[at] >> 32, work.migrants[at] & 0xFFFFFFFF
        work.migrants[at] = row * width + column
        donors[at] = donor_rank(size, draw(donors[at], 0)) * width + column
        prefetch(habitats.ranked, donors[at])
    for layer in range(0, width, space.layout.shape[1]):
        for at in range(listed):
            store(designs, work.migrants[at] + layer, load(habitats.ranked, donors[at] + layer, 1))


@inline
def migrate(
    space: SearchSpace,
    ranked: Designs,
    rank: int,
    designs: Designs,
    child: int,
    rate: float,
    stream: Stream,
) -> None:
    """Make a child by copying a habitat, each gene of which may be replaced by a donor's.

    Args:
        space: The problem. See `SearchSpace`.
        ranked: (n, padded) The habitats, best first.
        rank: The rank of the child's own habitat.
        designs: (rows, padded) The designs.
        child: The row of those to write.
        rate: The probability that a gene immigrates.
        stream: The random stream.
    """
    for column in range(space.start.size - 1):
        bits, own = draw(stream, column), ranked[rank, column]
        option = int64(own)
        for gene in range(3):
            if space.layout[SPAN + gene, column]:
                donor = donor_rank(ranked.shape[0], draw(bits, gene))
                donated = int64(space.genes_of[ranked[donor, column], gene])
                change = (donated - space.genes_of[own, gene]) * (fraction_of(bits, gene) < rate)
                option += change * int64(space.layout[STRIDE + gene, column])
        designs[child, column] = option


@kernel
def migrate_all(space: SearchSpace, designs: Designs, rates: Floats, key: Stream) -> None:
    """Make children by `migrate`, from each habitat in turn, in O(s) each.

    Args:
        space: The problem. See `SearchSpace`.
        designs: (n + children, padded) The habitats, best first, and then the rows that receive the
            children.
        rates: (n,) For each rank, the probability that a gene immigrates.
        key: The seed.
    """
    ranked = designs[: rates.size]
    for child in range(rates.size, designs.shape[0]):
        rank = child % rates.size
        migrate(space, ranked, rank, designs, child, rates[rank], draw(key, child))
