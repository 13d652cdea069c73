"""Biogeography-based optimisation (Simon 2008): habitats take genes from better ones.

A habitat's rank runs from 0, the best, to n - 1, and its species count is n - rank.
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
    immigration: Floats  # per rank: the chance that a gene immigrates
    mutation: Floats  # per rank
    ranked: Keyed  # the parents by their fitness
    spare: Keyed
    elites: int  # the parents that may stay


def species_rates(
    size: int, immigration: float, emigration: float, most_mutation: float
) -> tuple[Floats, Floats]:
    """By rank. Mutation is least where the stationary law, C(n, c) (I / E)^c, is greatest."""
    species = np.arange(1.0, size + 1)
    log_pmf = np.cumsum(np.log((size + 1 - species) / species) + np.log(immigration / emigration))
    mutation = -most_mutation * np.expm1(log_pmf - max(log_pmf.max(), 0.0))
    return np.minimum(immigration * (1 - species / size), 1.0)[::-1].copy(), mutation[::-1] + 0.0


def new_habitats(rates: tuple[Floats, Floats], elites: int) -> Habitats:
    return Habitats(*rates, new_keyed(rates[0].size), new_keyed(rates[0].size), elites)


@inline
def donor_rank(size: int, bits: Stream) -> int:
    """By roulette on emigration, in O(1): 2 c of these n (n + 1) pairs give the species count c."""
    return size - max(1 + below(bits, size), below(bits << np.uint64(32), size + 1))


@inline
def choose_donors(
    designs: Indices, size: int, s: int, rank: int, child: int, rate: float, stream: Stream
) -> None:
    """Write in each column of ``child`` the rank of the habitat that is to give it."""
    for i in range(s):
        bits = draw(stream, i)
        donor = donor_rank(size, draw(bits, 0))
        designs[child, np.uint64(i)] = rank + (donor - rank) * (fraction_of(bits, 0) < rate)


@inline
def fetch_columns(
    designs: Indices, rows: Indices, s: int, children: Indices, first: int, last: int
) -> None:
    """Turn the ranks of `choose_donors` into options, in two passes so that misses overlap."""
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
    """Make ``child`` of the habitat ``rows[rank]``, each gene of which may immigrate."""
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
    """``designs`` is the habitats ``rows``, best first, and then a child for each in turn."""
    for child in range(rows.size, designs.shape[0]):
        rank = child % rows.size
        migrate(space, designs, rows, rank, child, rates[rank], draw(key, child))
