"""Computes one design's mean time to failure, and its frequency of outages in the long run."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fastrap_kernels._types import Floats, Genes, Ints
from fastrap_kernels.models import mixes

from .._errors import InputError
from .._models.base import ACTIVE, STANDBY
from .._problem.catalogue import Batches
from .._problem.spec import AVAILABILITY, RELIABILITY, Spec, Subsystem
from .._systems.base import System
from .._systems.kinds import build_system
from .._tables.population import options_of
from .._tables.sizes import tails_of_mixes

_LONGEST = 1e200  # missions
_DEAD = 200.0  # -log R, beyond which nothing is added to the integral
_MOST_HALVINGS = 11


def long_run_figures(spec: Spec, genes: Genes, mixed: dict[int, Ints]) -> dict[str, float]:
    """Return ``mttf`` and ``outage_frequency``, as far as they are defined.

    Args:
        genes: (s, 3) The design.
        mixed: The counts of the types, for each subsystem with mixing.
    """
    if spec.model is not None or spec.case_sets:
        return {}
    system, design = _alone(spec, genes, mixed)
    figures, batches = (
        dict[str, float | None](),
        system.tables.batches(system.tables.catalogue, design),
    )
    if mixed:
        singles = system.tables.catalogue.singles(list(mixed))
        batches = Batches(0, batches.by_model + singles.by_model)
    parts = [part for _, part in system.tables.catalogue.parts]
    policies = {part.model.repair_policy(part.parameters) for part in parts}
    if None not in policies:
        figures["outage_frequency"] = _outage_frequency(system, design)
    is_exact = spec.structure is None or spec.structure.is_series or policies == {None}
    if spec.has_reliability and is_exact and all(m.has_mttf(own) for m, _, own in batches.by_model):
        at = system.over_time(design)
        with contextlib.suppress(InputError):  # a chain too large to follow for so long
            missions = _mean_life(lambda elapsed: at(elapsed, None))
            figures["mttf"] = missions and missions * (spec.mission_time or 1.0)
    return {
        name: value for name, value in figures.items() if value is not None and value < math.inf
    }


def _alone(spec: Spec, genes: Genes, mixed: dict[int, Ints]) -> tuple[System, Ints]:
    """Build a system that has only one design's parts and counts, and find the design in it."""
    subsystems, chromosome = list(spec.subsystems), genes.T * [[1], [0], [1]]
    for column, (n, part, gene) in enumerate(genes.tolist()):
        sub = subsystems[column]
        # Such a gene is of the mixed strategy, but with all the parts running.
        if gene > STANDBY and gene > n - sub.k_of(sub.parts[part]):
            chromosome[2, column] = ACTIVE
        if column in mixed:
            counts = mixed[column].tolist()
            parts = tuple(own for own, count in zip(sub.parts, counts, strict=True) if count)
            subsystems[column] = replace(sub, parts=parts, only_mix=tuple(filter(None, counts)))
        else:
            k = sub.k_of(sub.parts[part])
            subsystems[column] = replace(sub, parts=(sub.parts[part],), k=k, n_min=n, n_max=n)
    own = replace(spec, subsystems=tuple(subsystems), resources={}, limits={}, minimums={})
    own = replace(own, profit=None, reliability_value=None, mission_time=spec.mission_time or 1.0)
    name = RELIABILITY if spec.has_reliability else AVAILABILITY
    own = replace(own, probabilities=(name,), objectives=(name,))
    system = build_system(own)
    return system, options_of(system.tables, chromosome)


def _outage_frequency(system: System, design: Ints) -> float | None:
    """Add up each subsystem's frequency times its Birnbaum importance."""
    tables = system.tables
    if (frequencies := tables.batches(tables.catalogue, design).outage_frequencies()) is None:
        return None
    for column, (counts,) in tables.mixes.items():
        if (own := tables.catalogue.singles([column]).outage_frequencies()) is None:
            return None
        (parts,) = tables.catalogue.single_parts([column], "steady")
        critical = _critical(tables.spec.subsystems[column], parts, counts)
        frequencies[column] = (counts * own) @ critical
    importance = system.structure.importance(tables.over_time(design)(1.0, "steady"))
    return float(frequencies @ importance[:, 0])


def _critical(sub: Subsystem, parts: Floats, counts: Ints) -> Floats:
    """Return the probability that a mix works with one given part of each type, and not without."""
    others = counts - np.eye(counts.size, dtype=np.int64)
    if sub.mixes_sizes:
        lacking = (sub.demands[0] - part.size.capacity for part in sub.parts if part.size)
        short = tails_of_mixes(sub, parts, others, (sub.demands[0], *lacking))[1]
        return np.asarray(short[0] - short[1:].diagonal())
    pmf = np.zeros((counts.size, sub.k + 1))
    mixes.distributions(parts, others, pmf)
    return pmf[:, sub.k - 1]


def _mean_life(neg_log_at: Callable[[float], float]) -> float | None:
    """Integrate R over all time, or return None if it does not die away.

    The rule is the trapezoidal one in u, where t = scale exp(u - exp(-u)). Its number of right
    digits about doubles each time that the step is halved.
    """
    if (scale := _time_scale(neg_log_at)) is None:
        return None
    rates = [neg_log_at(time) / time for time in (scale * 2.0**-20, scale, scale * 16)]
    if max(rates) - min(rates) <= 1e-12 * min(rates):  # as for any very reliable repaired system
        return 1 / rates[1]

    def term(u: float) -> tuple[float, float]:
        neg_log = neg_log_at(time := scale * math.exp(u - math.exp(-u)))
        return math.exp(-neg_log) * time * (1 + math.exp(-u)), neg_log

    first, step, count, total, neg_log = -3.5, 0.5, 0, 0.0, 0.0
    while neg_log < _DEAD:
        if math.log(scale) + first + count * step > math.log(_LONGEST):
            return None
        own, neg_log = term(first + count * step)
        total, count = total + step * own, count + 1
    for halvings in range(_MOST_HALVINGS):
        middles: Floats = first + step * (0.5 + np.arange((count - 1) << halvings))
        coarse, step = total, step / 2
        total = total / 2 + step * math.fsum(term(u)[0] for u in middles.tolist())
        if abs(total - coarse) <= 1e-9 * total:
            return total
    return None


def _time_scale(neg_log_at: Callable[[float], float]) -> float | None:
    """Find a time at which -log R is near 1, by extrapolation and then by bisection."""
    time, early, late = 1.0, 0.0, math.inf
    for _ in range(200):
        if 0.3 <= (neg_log := neg_log_at(time)) <= 3:
            return time
        early, late = (time, late) if neg_log < 1 else (early, time)
        time /= min(max(neg_log, 1e-20), 1e20)
        if early and late < math.inf:
            time = math.sqrt(early) * math.sqrt(late)
        if not 1 / _LONGEST < time < _LONGEST:
            break
    return None
