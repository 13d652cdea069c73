"""Biogeography-based optimisation (Simon 2008): habitats take genes from better ones.

A habitat is a parent design. Its rank runs from 0, the best, to n - 1, and its species count is n -
rank.
"""

from typing import NamedTuple

import numpy as np

from ..._bits import prefetch
from ..._jit import inline, kernel
from ..._random import Stream, below, draw, fraction_of
from ..._sort import Keyed, new_keyed
from ..._types import Floats, Indices, int64
from ...chromosomes import SPAN, STRIDE
from .space import SearchSpace


class Habitats(NamedTuple):
    """The rates of BBO, and the ranking of its parents.

    Attributes:
        immigration: (n,) For each rank, the probability that a gene immigrates.
        mutation: (n,) For each rank, the mutation rate.
        ranked: The n parents, as members of the population, sorted by their fitness. See `Keyed`.
        spare: The buffer of that sort. Afterwards its labels are the parents' rows, best first.
        elites: The number of best parents that may survive.
    """

    immigration: Floats
    mutation: Floats
    ranked: Keyed
    spare: Keyed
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


def new_habitats(rates: tuple[Floats, Floats], elites: int) -> Habitats:
    """Allocate BBO's state, with the rates that `species_rates` returns."""
    return Habitats(*rates, new_keyed(rates[0].size), new_keyed(rates[0].size), elites)


@inline
def donor_rank(size: int, bits: Stream) -> int:
    """Draw a rank with probability proportional to its emigration rate, in O(1).

    Of the n (n + 1) pairs of integers that can be drawn, 2 c have the species count c as their
    maximum.
    """
    return size - max(1 + below(bits, size), below(bits << np.uint64(32), size + 1))


@inline
def choose_donors(
    designs: Indices, size: int, s: int, rank: int, child: int, rate: float, stream: Stream
) -> None:
    """Write in each column of a child the rank of the habitat that is to supply its option.

    Args:
        designs: (rows, padded) The designs.
        size: The number of habitats.
        s: The number of subsystems.
        rank: The rank of the child's own habitat.
        child: The row to write.
        rate: The probability that a subsystem's option immigrates.
        stream: The random stream.
    """
    for i in range(s):
        bits = draw(stream, i)
        donor = donor_rank(size, draw(bits, 0))
        designs[child, np.uint64(i)] = rank + (donor - rank) * (fraction_of(bits, 0) < rate)


@inline
def fetch_columns(
    designs: Indices, rows: Indices, s: int, children: Indices, first: int, last: int
) -> None:
    """Replace the ranks that `choose_donors` wrote by the donors' options.

    It makes two passes over the batch, so that the cache misses overlap.

    Args:
        designs: (rows, padded) The designs.
        rows: (n,) The row of the habitat of each rank.
        s: The number of subsystems.
        children: (2 n,) The row of each member of the population.
        first: The first child of the batch, as a member of the population.
        last: One past its last child.
    """
    for at in range(first, last):
        child = children[np.uint64(at)]
        for subsystem in range(s):
            donor = rows[designs[child, np.uint64(subsystem)]]
            designs[child, np.uint64(subsystem)] = donor
            prefetch(designs, int64(donor) * designs.shape[1] + subsystem)
    for at in range(first, last):
        child = children[np.uint64(at)]
        for subsystem in range(s):
            column = np.uint64(subsystem)
            designs[child, column] = designs[designs[child, column], column]


@inline
def migrate(
    space: SearchSpace,
    designs: Indices,
    rows: Indices,
    rank: int,
    child: int,
    rate: float,
    stream: Stream,
) -> None:
    """Make a child by copying a habitat, each gene of which may be replaced by a donor's.

    Args:
        space: The problem. See `SearchSpace`.
        designs: (rows, padded) The designs.
        rows: (n,) The row of the habitat of each rank.
        rank: The rank of the child's own habitat.
        child: The row to write.
        rate: The probability that a gene immigrates.
        stream: The random stream.
    """
    home, size = rows[np.uint64(rank)], rows.size
    for subsystem in range(space.start.size - 1):
        column = np.uint64(subsystem)
        bits, own = draw(stream, subsystem), designs[home, column]
        option = int64(own)
        for gene in range(3):
            if space.layout[SPAN + gene, column]:
                donor = rows[np.uint64(donor_rank(size, draw(bits, gene)))]
                donated = int64(space.genes_of[designs[donor, column], gene])
                change = (donated - space.genes_of[own, gene]) * (fraction_of(bits, gene) < rate)
                option += change * int64(space.layout[STRIDE + gene, column])
        designs[child, column] = option


@kernel
def migrate_all(
    space: SearchSpace, designs: Indices, rows: Indices, rates: Floats, key: Stream
) -> None:
    """Make children by `migrate`, from each habitat in turn, in O(s) each.

    Args:
        space: The problem. See `SearchSpace`.
        designs: (n + children, padded) The habitats, and then the rows that receive the children.
        rows: (n,) The row of the habitat of each rank.
        rates: (n,) For each rank, the probability that a gene immigrates.
        key: The seed.
    """
    for child in range(rows.size, designs.shape[0]):
        rank = child % rows.size
        migrate(space, designs, rows, rank, child, rates[rank], draw(key, child))
