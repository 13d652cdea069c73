"""Warm standby and the mixed strategy, for exponential parts. See docs/models.md.

A subsystem passes down through its stages, from n - k parts to spare to none. It loses a stage
quietly, or by a failure that calls on the switch. Each stage has two states: before and after the
first call (`bound`), or with the switch alive and dead (`continuous`). The chain is uniformised, so
all terms are non-negative and both tails keep their relative precision.
"""

import math
from typing import NamedTuple

from .._jit import inline, kernel
from .._types import Floats, Ints
from .k_out_of_n import BOUND, CONTINUOUS, PER_DEMAND, record
from .tails import NEGLIGIBLE, log_probability

EVENTS_PER_STEP = 32.0
SCRATCH_ROWS = 6
_QUIET, _DEMAND, _PMF, _TERM = 0, 1, 2, 4


class Staged(NamedTuple):
    """One element per option. Rates are per mission."""

    option: Ints
    k: Ints
    n: Ints
    running: Ints
    exposure: Floats
    waiting_exposure: Floats
    switch_works: Floats
    switch_fails: Floats


@inline
def _set_rates(staged: Staged, at: int, scratch: Floats) -> None:
    k, waiting = staged.k[at], staged.n[at] - staged.running[at]
    for stage in range(staged.n[at] - k + 1):
        surplus = max(stage - waiting, 0)
        running = (k + surplus) * staged.exposure[at]
        quiet = running if surplus else stage * staged.waiting_exposure[at]
        scratch[_QUIET, stage], scratch[_DEMAND, stage] = quiet, 0.0 if surplus else running


@inline
def _jump(
    model: int,
    works: float,
    fails: float,
    hazard: float,
    pace: float,
    factor: float,
    top: int,
    scratch: Floats,
) -> float:
    """Take the term through one event, times ``factor``. Return what it loses to failure."""
    first, second = scratch[_TERM], scratch[_TERM + 1]
    lost = into_first = into_second = 0.0
    for stage in range(top, -1, -1):
        quiet, demand = scratch[_QUIET, stage], scratch[_DEMAND, stage]
        one, two, stays = first[stage], second[stage], max(pace - quiet - demand - hazard, 0.0)
        first[stage] = (one * stays + into_first) * factor
        second[stage] = (two * (stays + hazard) + one * hazard + into_second) * factor
        into_first, into_second = one * quiet, two * quiet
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
def fill_staged(staged: Staged, switch_model: int, scratch: Floats, out: Floats) -> None:
    """As `subsystem.fill_options`. ``scratch`` is (SCRATCH_ROWS, most spares + 1)."""
    for at in range(staged.option.size):
        works, fails = staged.switch_works[at], staged.switch_fails[at]
        model = PER_DEMAND if works == 0.0 else switch_model
        hazard = -log_probability(works, fails) if model == CONTINUOUS else 0.0
        top, pace = staged.n[at] - staged.k[at], staged.n[at] * staged.exposure[at]
        pace = pace * (1 + 1e-8) + hazard
        steps = max(math.ceil(pace / EVENTS_PER_STEP), 1)
        _set_rates(staged, at, scratch)
        for stage in range(top + 1):
            scratch[_PMF, stage], scratch[_PMF + 1, stage] = stage == top, 0.0
        failed, decay = 0.0, math.exp(-pace / steps)
        for _ in range(steps):
            for side in range(2):
                for stage in range(top + 1):
                    scratch[_PMF + side, stage] *= decay
                    scratch[_TERM + side, stage] = scratch[_PMF + side, stage]
            failed *= decay
            failed_term, events, settled = failed, 0, False
            while not settled:
                events += 1
                factor = 1.0 / (steps * events)
                lost = _jump(model, works, fails, hazard, pace, factor, top, scratch)
                failed_term = failed_term * pace * factor + lost
                failed += failed_term
                settled = events * steps > pace and failed_term <= NEGLIGIBLE * failed
                for side in range(2):
                    for stage in range(top + 1):
                        term = scratch[_TERM + side, stage]
                        scratch[_PMF + side, stage] += term
                        settled &= term <= NEGLIGIBLE * scratch[_PMF + side, stage]
        unaided = aided = 0.0
        for stage in range(top + 1):
            unaided, aided = unaided + scratch[_PMF, stage], aided + scratch[_PMF + 1, stage]
        if model == BOUND:
            aided, failed = aided * works, failed + aided * fails
        record(out, staged.option[at], unaided + aided, failed)
