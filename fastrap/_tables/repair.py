"""Availability, and reliability with shorts and common causes, from the Markov chain."""

from typing import NamedTuple

import numpy as np

from fastrap_kernels import markov
from fastrap_kernels._types import Flags, Floats, Ints

from .._errors import InputError
from .._problem.spec import Erlang, Spec

_MOST_WORK = 2e11


class Chains(NamedTuple):
    """A row for each option."""

    applies: Flags
    rates: Floats
    counts: Ints
    spares: Ints


def chains_of(spec: Spec, part_of: Ints, counts: Ints) -> Chains | None:
    rows = [
        (sub.k, part.life.rate, *part.repair)
        if part.repair is not None and isinstance(part.life, Erlang)
        else (0,) * 7
        for sub in spec.subsystems
        for part in sub.parts
    ]
    if not any(row[0] for row in rows):
        return None
    table = np.array(rows, np.float64)[part_of]
    rates, k = np.ascontiguousarray(table[:, 1:]), table[:, 0].astype(np.int64)
    return Chains(k > 0, rates, counts, counts - k)


def unrepaired(chains: Chains, time: float) -> tuple[Ints, Floats]:
    """The options that can short or fail together, and their laws with no repair at all."""
    chosen = np.flatnonzero(chains.rates[:, markov.SHORT] + chains.rates[:, markov.COMMON])
    rates = chains.rates[chosen] * time
    rates[:, markov.REPAIR :] = 0.0
    return chosen, _transient(rates, chains.counts[chosen], chains.spares[chosen], False)


def repaired(chains: Chains, kind: str, time: float | None) -> tuple[Ints, Floats]:
    """The options that have a chain, and their chances of being up, and down by each cause."""
    chosen = np.flatnonzero(chains.applies)
    rates, counts, spares = chains.rates[chosen], chains.counts[chosen], chains.spares[chosen]
    if kind != "steady" and time is not None:
        return chosen, _transient(rates * time, counts, spares, kind == "mean")
    laws = np.empty((chosen.size, 1 + markov.CAUSES))
    markov.steady(rates, counts, spares, laws)
    return chosen, laws


def as_chances(laws: Floats) -> Floats:
    """The chance of being up, its complement and -log of it, each from the more precise tail."""
    up, down = laws[:, 0], laws[:, 1] + laws[:, 2] + laws[:, 3]
    small = down < up
    with np.errstate(divide="ignore", invalid="ignore"):
        loss = 0.0 - np.where(small, np.log1p(-down), np.log(up))
    return np.array([np.where(small, 1 - down, up), np.where(small, down, 1 - up), loss])


def _transient(rates: Floats, counts: Ints, spares: Ints, with_mean: bool) -> Floats:
    laws = np.empty((counts.size, 1 + markov.CAUSES))
    if not counts.size:
        return laws
    halvings = markov.halvings_for(rates, counts, spares)
    repeating, squaring = markov.work_of(spares, halvings)
    if np.minimum(repeating, squaring).sum() > _MOST_WORK:
        raise InputError(
            f"n_max: repairable subsystems of up to {counts.max():,} parts would take too long "
            'at these rates; lower it, or ask for availability = "steady"'
        )
    squared, states = squaring < repeating, spares + 1 + markov.CAUSES
    work = markov.new_workspace(int(states.max()), int((states * squared).max()))
    sizes = np.column_stack([counts, spares, halvings, squared])
    markov.transient(rates, sizes, np.lexsort((halvings, spares)), with_mean, work, laws)
    return laws
