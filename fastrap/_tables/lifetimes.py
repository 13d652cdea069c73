"""The reliability of every option of one type of part, at any moment of the mission."""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from fastrap_kernels._types import Floats, Ints
from fastrap_kernels.models import k_out_of_n, standby_chain
from fastrap_kernels.models.tails import poisson_tails

from .._errors import InputError
from .._problem.spec import Erlang, Given, Life, Spec, Weibull
from .index import OptionIndex
from .quantities import complement

if TYPE_CHECKING:
    from .._models.renewal import Renewal

_SWITCH_MODELS = {
    "bound": k_out_of_n.BOUND,
    "continuous": k_out_of_n.CONTINUOUS,
    "per_demand": k_out_of_n.PER_DEMAND,
}
_MOST_STAGED_WORK = 2e10
_NO_RENEWALS = np.zeros((0, 2))


def absent(options: int) -> Floats:
    """The rows for options that never work."""
    return np.repeat([[0.0], [1.0], [np.inf]], options, axis=1)


def part_probabilities(life: Life, time: float | None) -> tuple[float, float]:
    """That one part survives a time, and that it does not."""
    if isinstance(life, Given):
        return life.reliability, complement(life.reliability)
    assert time is not None
    if isinstance(life, Erlang):
        return poisson_tails(life.rate * time, life.shape)
    return math.exp(-_hazard(life, time)), -math.expm1(-_hazard(life, time))


def _hazard(life: Weibull, time: float) -> float:
    return math.exp(min(life.shape * math.log(time / life.scale or 5e-324), 700.0))


class Lifetimes:
    def __init__(self, spec: Spec, index: OptionIndex) -> None:
        self._spec, self._index, self._time = spec, index, spec.mission_time or 0.0
        self._parts, self._switch_model = _parts(spec, index), _SWITCH_MODELS[spec.switch_model]
        self._all = [part for sub in spec.subsystems for part in sub.parts]
        lives = enumerate(part.life for part in self._all)
        self._weibulls = {at: life for at, life in lives if isinstance(life, Weibull)}

    def at(self, share: float) -> Floats:
        """R, 1 - R and -log R of each option, after a share of the mission above 0."""
        parts, renewals = self._with_weibulls(
            self._parts if share == 1 else self._aged(share), share
        )
        results = absent(self._index.start[-1])
        scratch = np.empty((standby_chain.SCRATCH_ROWS, (parts.n_max - parts.k).max() + 1))
        k_out_of_n.fill_options(parts, self._switch_model, renewals, scratch, results)
        if self._staged is not None:
            standby_chain.fill_staged(
                self._staged_at(parts, share), self._switch_model, scratch, results
            )
        return results

    def _aged(self, share: float) -> k_out_of_n.Parts:
        parts = self._parts._replace(exposure=self._parts.exposure * share)
        if self._switch_model == k_out_of_n.PER_DEMAND:
            return parts
        with np.errstate(divide="ignore"):
            log_works = share * np.log1p(-parts.switch_fails)
        return parts._replace(switch_works=np.exp(log_works), switch_fails=-np.expm1(log_works))

    def _with_weibulls(
        self, parts: k_out_of_n.Parts, share: float
    ) -> tuple[k_out_of_n.Parts, Floats]:
        if not self._weibulls:
            return parts, _NO_RENEWALS
        works, fails, places = parts.works.copy(), parts.fails.copy(), parts.renewals_at.copy()
        for at, life in self._weibulls.items():
            works[at], fails[at] = part_probabilities(life, self._time * share)
        pmfs, used = [_NO_RENEWALS], 0
        for shape, (members, hazards, renewal) in self._renewals.items():
            at_most, more = renewal.tails(hazards * share**shape)
            # Each chance is the difference of the smaller tails.
            exactly = np.where(
                more < 0.5,
                -np.diff(more, axis=0, prepend=1.0),
                np.diff(at_most, axis=0, prepend=0.0),
            )
            pmfs.append(np.stack([np.maximum(exactly, 0.0).T, more.T], axis=-1).reshape(-1, 2))
            places[members] = used + len(more) * np.arange(len(members))
            used += more.size
        return parts._replace(works=works, fails=fails, renewals_at=places), np.vstack(pmfs)

    @cached_property
    def _renewals(self) -> dict[float, tuple[list[int], Floats, "Renewal"]]:
        """The Weibull parts on standby. Those of one shape share a table."""
        by_shape: dict[float, list[int]] = {}
        for at, life in self._weibulls.items():
            if self._parts.standby[at]:
                by_shape.setdefault(life.shape, []).append(at)
        tables = {}
        for shape, members in by_shape.items():
            from .._models.renewal import Renewal  # SciPy's splines are slow to load

            hazards = np.array([_hazard(self._weibulls[at], self._time) for at in members])
            spares = int((self._parts.n_max - self._parts.k)[members].max())
            tables[shape] = members, hazards, Renewal(shape, spares, hazards)
        return tables

    @cached_property
    def _staged(self) -> tuple[Ints, Floats] | None:
        """The options that are warm or mixed and have a spare, and each part's waiting exposure."""
        waiting = np.array([part.standby_rate * self._time for part in self._all])
        if not waiting.any() and not any("mixed" in s.strategies for s in self._spec.subsystems):
            return None
        (counts, _, genes), part_of = self._index.genes_of.T, self._index.part_of
        is_warm = (genes == 1) & (waiting[part_of] > 0) & (counts > self._parts.k[part_of])
        return np.flatnonzero(is_warm | (genes > 1)), waiting

    def _staged_at(self, parts: k_out_of_n.Parts, share: float) -> standby_chain.Staged:
        assert self._staged is not None
        options, waiting = self._staged
        (counts, _, genes), part = (
            self._index.genes_of[options].T.astype(np.int64),
            self._index.part_of[options],
        )
        k = parts.k[part]
        # Long after every spare must have failed, R is 0 whatever the time.
        exposure = np.minimum(parts.exposure[part], (2000.0 + 2 * counts) / k)
        if ((counts - k + 1) * (3 * counts * exposure + counts)).sum() > _MOST_STAGED_WORK:
            raise InputError("n_max: warm or mixed standby of so many parts would take too long")
        return standby_chain.Staged(
            options,
            k,
            np.ascontiguousarray(counts),
            np.minimum(k + genes - 1, counts),
            exposure,
            np.minimum(waiting[part] * share, exposure),
            parts.switch_works[part],
            parts.switch_fails[part],
        )


def _parts(spec: Spec, index: OptionIndex) -> k_out_of_n.Parts:
    time = spec.mission_time or 0.0
    cells: list[float] = []
    for sub, option in zip(spec.subsystems, index.start.tolist(), strict=False):
        counts, _, strategies = sub.gene_sizes
        offered = ("active" in sub.strategies and not sub.mixing, "standby" in sub.strategies)
        shared = (sub.k, sub.n_max, sub.switch, complement(sub.switch), *offered)
        option += sub.k - sub.n_min
        for part in sub.parts:
            if isinstance(life := part.life, Erlang):
                cells += (option, life.shape, life.rate * time, 0.0, 0.0, *shared)
            else:
                given = part_probabilities(life, None) if isinstance(life, Given) else (0.0, 0.0)
                cells += (option, 0, 0.0, *given, *shared)
            option += counts * strategies
    table = np.fromiter(cells, np.float64, len(cells)).reshape(-1, 11).T.copy()
    first, shape, k, n_max = table[[0, 1, 5, 6]].astype(np.int64)
    (exposure, works, fails), (holds, breaks), (active, standby) = (
        table[2:5],
        table[7:9],
        table[9:] > 0,
    )
    return k_out_of_n.Parts(
        first, k, n_max, shape, exposure, works, fails, holds, breaks, active, standby, 0 * k
    )
