"""Each option's chances of working, with the Markov chain where it is repaired or can short."""

from typing import NamedTuple

import numpy as np

from fastrap_kernels._types import Floats, Ints
from fastrap_kernels.models import markov

from .._errors import InputError
from .._problem.spec import AVAILABILITY, RELIABILITY, Erlang, Spec
from .index import OptionIndex
from .lifetimes import Lifetimes, absent

_MOST_WORK = 2e11


class Chains(NamedTuple):
    """A row for each option that has a chain."""

    options: Ints
    rates: Floats
    counts: Ints
    spares: Ints


def probabilities_of(spec: Spec, index: OptionIndex) -> tuple[dict[str, Floats], Floats | None]:
    """The rows of each chance, and the unavailability by cause."""
    probabilities, chains = {}, chains_of(spec, index)
    if RELIABILITY in spec.probabilities:
        probabilities[RELIABILITY] = _reliability(spec, index, chains)
    if spec.availability is None:
        return probabilities, None
    # A part with no chain is never repaired, and is available for as long as it is reliable.
    available = probabilities[RELIABILITY].copy() if probabilities else absent(index.start[-1])
    downtime = np.zeros((index.start[-1], markov.CAUSES))
    downtime[:, markov.FAIL] = available[1]
    if chains is not None:
        pmfs = repaired(chains, spec.availability, spec.mission_time)
        markov.record_pmfs(pmfs, chains.options, available)
        downtime[chains.options] = pmfs[:, 1:]
    return probabilities | {AVAILABILITY: available}, downtime


def chains_of(spec: Spec, index: OptionIndex) -> Chains | None:
    cells: list[float] = []
    for sub in spec.subsystems:
        for part in sub.parts:
            if part.repair is not None and isinstance(part.life, Erlang):
                cells += (part.life.rate, *part.repair, sub.k)
            else:
                cells += (0.0,) * 7
    if not any(cells):
        return None
    table = np.array(cells, np.float64).reshape(-1, 7)
    part_of, counts = index.part_of, index.genes_of[:, 0].astype(np.int64)
    k = table[:, -1].astype(np.int64)[part_of]
    (options,) = (k * counts).nonzero()
    rates = table[:, :-1].take(part_of[options], axis=0)
    return Chains(options, rates, counts[options], (counts - k)[options])


def repaired(chains: Chains, kind: str, time: float | None) -> Floats:
    """The chances of being up, and of being down by each cause."""
    _, rates, counts, spares = chains
    if kind != "steady" and time is not None:
        return _transient(rates * time, counts, spares, kind == "mean")
    pmfs = np.empty((counts.size, 1 + markov.CAUSES))
    markov.steady(rates, counts, spares, pmfs)
    return pmfs


def _reliability(spec: Spec, index: OptionIndex, chains: Chains | None) -> Floats:
    """With shorts or common causes, it is the availability with no repair at all."""
    chosen, options = np.zeros(0, np.int64), index.start[-1]
    if chains is not None:
        (chosen,) = (chains.rates[:, markov.SHORT] + chains.rates[:, markov.COMMON]).nonzero()
    rows = Lifetimes(spec, index).at(1.0) if chosen.size < options else np.empty((3, options))
    for column, mixes in index.mixes.items():
        rows[:, index.start[column] : index.start[column + 1]] = mixes.probabilities
    if chains is not None and spec.mission_time is not None and chosen.size:
        rates = chains.rates.take(chosen, axis=0) * spec.mission_time
        rates[:, markov.REPAIR :] = 0.0
        pmfs = _transient(rates, chains.counts[chosen], chains.spares[chosen], False)
        markov.record_pmfs(pmfs, chains.options[chosen], rows)
    return rows


def _transient(rates: Floats, counts: Ints, spares: Ints, with_mean: bool) -> Floats:
    sizes, pmfs = np.empty((counts.size, 4), np.int64), np.empty((counts.size, 1 + markov.CAUSES))
    sizes[:, markov.COUNT], sizes[:, markov.SPARES] = counts, spares
    work, *states = markov.plan_steps(rates, sizes)
    if work > _MOST_WORK:
        raise InputError(
            f"n_max: repairable subsystems of up to {counts.max():,} parts would take too long "
            'at these rates; lower it, or ask for availability = "steady"'
        )
    order = (spares << 12 | sizes[:, markov.HALVINGS]).argsort()
    markov.transient(rates, sizes, order, with_mean, markov.new_workspace(*states), pmfs)
    return pmfs
