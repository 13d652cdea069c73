"""Computes the distribution of one design's capacity, and from it the demand that goes unserved.

Loads are fractions of the peak, since each subsystem may have a peak of its own.
"""

from typing import NamedTuple

import numpy as np

from fastrap_kernels._types import Floats, Ints
from fastrap_kernels.models import k_out_of_n

from .._problem.capacities import DemandLevels
from .._problem.catalogue import Catalogue
from .._systems.base import System
from .._tables.cases import conditions_of
from .._tables.quantities import NEG_LOG_OF_ZERO
from .._tables.sizes import steps_of_mix


class Shortfall(NamedTuple):
    """The probability that a system cannot carry a load, which is a step function of that load.

    Attributes:
        loads: (steps,) The end of each step. They rise to 1, and the first step starts at 0.
        probabilities: (steps,) That for any load above the previous end, and up to this one.
        is_bound: Whether some subsystem counts as giving nothing whenever it is short, since its
            model does not say what is left. The probabilities are then upper bounds.
    """

    loads: Floats
    probabilities: Floats
    is_bound: bool

    def unserved(self, load: float) -> float:
        """Return the expected part of a load that is not served."""
        return float(np.diff(np.minimum(self.loads, load), prepend=0.0) @ self.probabilities)


def shortfall_of(system: System, design: Ints, name: str) -> Shortfall:
    """Find the shortfall of a design, as the mean over a measure's cases at the peak of demand."""
    spec, table = system.spec, system.tables.cases(name)
    others = [own for own in spec.case_sets if not isinstance(own, DemandLevels)]
    cases = [
        (weight * share, _in_one_case(system, design, catalogue, spec.availability_for(name), time))
        for weight, catalogue in conditions_of(system.tables.catalogue, others)
        for time, share in zip(table.times, table.time_weights, strict=True)
    ]
    loads = np.unique(np.concatenate([own.loads for _, own in cases]))
    steps = (weight * own.probabilities[np.searchsorted(own.loads, loads)] for weight, own in cases)
    return Shortfall(loads, np.asarray(sum(steps)), any(own.is_bound for _, own in cases))


def _in_one_case(
    system: System, design: Ints, catalogue: Catalogue, kind: str | None, time: float
) -> Shortfall:
    loads, owners, rows, is_bound = _steps(system, design, catalogue, kind, time)
    ends, place = np.unique(loads, return_inverse=True)
    is_first = np.append(True, owners[1:] != owners[:-1])
    if system.spec.structure is None:
        # Just past the end of a subsystem's step, the system's -log p rises as its own does.
        neg_logs = np.minimum(rows[2], NEG_LOG_OF_ZERO)
        rises = np.where(is_first, neg_logs, np.diff(neg_logs, prepend=0.0))
        totals = np.bincount(
            np.where(is_first, 0, np.roll(place, 1) + 1), rises, ends.size
        ).cumsum()
    else:
        current = [np.flatnonzero(is_first)]
        for step in range(ends.size - 1):
            current.append(current[-1] + (place[current[-1]] == step))
        totals = system.structure.neg_logs(rows, np.array(current, np.uint32))
    return Shortfall(ends, 0.0 - np.expm1(-totals), is_bound)


def _steps(
    system: System, design: Ints, catalogue: Catalogue, kind: str | None, time: float
) -> tuple[Floats, Ints, Floats, bool]:
    """List each subsystem's steps in order.

    Returns:
        The load at which each step ends, its subsystem, its p, 1 - p and -log p as (3, steps), and
        `Shortfall.is_bound`.
    """
    tables = system.tables
    (n, number, strategy), part = tables.genes_of[design].T.astype(np.int64), tables.part_of[design]
    subsystems, k = catalogue.subsystems, catalogue.k[part]
    at_peak = tables.in_condition(catalogue, design)(time, kind)[:2]
    steps = [(np.ones(tables.s), np.arange(tables.s), at_peak)]
    shares = np.zeros(tables.s)  # of one part
    for column, sub in enumerate(subsystems):
        if column in tables.mixes and sub.demands:
            (parts,) = catalogue.single_parts([column], kind, time)
            amounts, tails = steps_of_mix(sub, parts, tables.counts_in(design[column]))
            steps.append((amounts, np.full(amounts.size, column), tails))
        elif size := sub.parts[number[column]].size if sub.demands else None:
            shares[column] = size.capacity / sub.demands[0]
    is_bound, below_peak = False, np.minimum(n, k - 1) * (shares > 0)
    for needed in range(1, below_peak.max() + 1):
        own = np.flatnonzero(below_peak >= needed)
        batches = catalogue.batches(part[own], n[own], np.minimum(k, n)[own], strategy[own])
        found = batches.degraded(needed, kind, time)
        is_known = ~np.isnan(found[0])
        is_bound |= not is_known.all()
        steps.append((needed * shares[own[is_known]], own[is_known], found[:, is_known]))
    loads, owners, both = (np.concatenate(own, axis=-1) for own in zip(*steps, strict=True))
    # A step that is short of the peak stays so, however its load is rounded.
    loads[tables.s :] = np.minimum(loads[tables.s :], np.nextafter(1.0, 0.0))
    order, rows = np.lexsort((loads, owners)), np.empty((3, loads.size))
    k_out_of_n.complete(np.ascontiguousarray(both[:, order]), rows)
    return loads[order], owners[order], rows, is_bound
