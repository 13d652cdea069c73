"""Computes warm standby and the mixed strategy for exponential parts. See docs/models.md.

A subsystem passes down through its stages, from n - k parts to spare to none. Each failure
takes it down a stage, and some of them call on the switch. Each stage has two states: before and
after the first call (`bound`), or with the switch working and failed (`continuous`).
"""

import math
from typing import NamedTuple

from .._jit import by_reference, inline, kernel
from .._types import Floats, Ints
from .k_out_of_n import BOUND, CONTINUOUS, PER_DEMAND
from .tails import NEGLIGIBLE, log_probability

EVENTS_PER_STEP = 32.0
SCRATCH_ROWS = 6
_UNSWITCHED, _DEMAND, _PMF, _TERM = 0, 1, 2, 4


@by_reference
class Chains(NamedTuple):
    """Arrays of shape (options,). An exposure is a failure rate times the time in question."""

    k: Ints
    n: Ints
    running: Ints
    exposure: Floats
    waiting_exposure: Floats
    switch_works: Floats
    switch_fails: Floats


@inline
def _set_rates(chains: Chains, at: int, scratch: Floats) -> None:
    """Write one chain's rate of failures at each stage, without and with a call on the switch."""
    k, waiting = chains.k[at], chains.n[at] - chains.running[at]
    for stage in range(chains.n[at] - k + 1):
        surplus = max(stage - waiting, 0)
        running = (k + surplus) * chains.exposure[at]
        unswitched = running if surplus else stage * chains.waiting_exposure[at]
        scratch[_UNSWITCHED, stage], scratch[_DEMAND, stage] = (
            unswitched,
            0.0 if surplus else running,
        )


@inline
def _apply_event(
    model: int,
    works: float,
    fails: float,
    hazard: float,
    rate: float,
    factor: float,
    top: int,
    scratch: Floats,
) -> float:
    """Multiply the series' term by the uniformised generator, and return its flow to failure.

    Args:
        model: The switch model.
        works, fails: The probabilities that the switch works and fails on one demand.
        hazard: The failure rate of a continuous switch.
        rate: The rate of uniformisation.
        factor: A number by which the term is also multiplied.
        top: The highest stage, n - k.
        scratch: (SCRATCH_ROWS, top + 1) Holds the rates and the term.
    """
    first, second = scratch[_TERM], scratch[_TERM + 1]
    lost = into_first = into_second = 0.0
    for stage in range(top, -1, -1):
        unswitched, demand = scratch[_UNSWITCHED, stage], scratch[_DEMAND, stage]
        one, two, stays = first[stage], second[stage], max(rate - unswitched - demand - hazard, 0.0)
        first[stage] = (one * stays + into_first) * factor
        second[stage] = (two * (stays + hazard) + one * hazard + into_second) * factor
        into_first, into_second = one * unswitched, two * unswitched
        if stage == 0:
            lost += (one + two) * demand
        elif model == BOUND:
            into_second += (one + two) * demand
        elif model == CONTINUOUS:
            into_first, lost = into_first + one * demand, lost + two * demand
        else:
            into_first, lost = into_first + one * demand * works, lost + one * demand * fails
    return lost * factor


@kernel
def reliabilities(chains: Chains, switch_model: int, scratch: Floats, out: Floats) -> None:
    """Compute R and 1 - R of each option, by uniformisation of its Markov chain.

    All the terms of that series are non-negative, so both tails keep their relative precision.

    Args:
        chains: See `Chains`.
        switch_model: BOUND, CONTINUOUS or PER_DEMAND.
        scratch: (SCRATCH_ROWS, most spares + 1).
        out: (2, options) Gets R and 1 - R.
    """
    for at in range(chains.n.size):
        works, fails = chains.switch_works[at], chains.switch_fails[at]
        model = PER_DEMAND if works == 0.0 else switch_model
        hazard = -log_probability(works, fails) if model == CONTINUOUS else 0.0
        top, rate = chains.n[at] - chains.k[at], chains.n[at] * chains.exposure[at]
        rate = rate * (1 + 1e-8) + hazard
        steps = max(math.ceil(rate / EVENTS_PER_STEP), 1)
        _set_rates(chains, at, scratch)
        for stage in range(top + 1):
            scratch[_PMF, stage], scratch[_PMF + 1, stage] = stage == top, 0.0
        failed, decay = 0.0, math.exp(-rate / steps)
        for _ in range(steps):
            for side in range(2):
                for stage in range(top + 1):
                    scratch[_PMF + side, stage] *= decay
                    scratch[_TERM + side, stage] = scratch[_PMF + side, stage]
            failed *= decay
            failed_term, events, converged = failed, 0, False
            while not converged:
                events += 1
                factor = 1.0 / (steps * events)
                lost = _apply_event(model, works, fails, hazard, rate, factor, top, scratch)
                failed_term = failed_term * rate * factor + lost
                failed += failed_term
                converged = events * steps > rate and failed_term <= NEGLIGIBLE * failed
                for side in range(2):
                    for stage in range(top + 1):
                        term = scratch[_TERM + side, stage]
                        scratch[_PMF + side, stage] += term
                        converged &= term <= NEGLIGIBLE * scratch[_PMF + side, stage]
        unaided = aided = 0.0
        for stage in range(top + 1):
            unaided, aided = unaided + scratch[_PMF, stage], aided + scratch[_PMF + 1, stage]
        if model == BOUND:
            aided, failed = aided * works, failed + aided * fails
        out[0, at], out[1, at] = unaided + aided, failed
