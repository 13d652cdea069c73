"""Lists the mixes of part types that an optimal design may need."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastrap_kernels import chromosomes
from fastrap_kernels._memory import aligned_zeros
from fastrap_kernels._types import Floats, Ints
from fastrap_kernels.models import k_out_of_n, mixes

from .._errors import InputError
from .._problem.catalogue import Catalogue
from .._problem.spec import Resource, Spec, Subsystem
from .._problem.uses import slacks_for, uses_by_option
from .._sizes import MAX_MIXES, MAX_TABLE_CELLS, check_size
from .._stopping import StoppedError, stop_flag
from .dominance import undominated
from .index import padded
from .quantities import NEG_LOG_OF_ZERO
from .sizes import fewest_parts, have_enough, tails_of_mixes, undominated_mixes

FEW_MIXES = 1_000  # as many as are listed in a moment
_ROUNDING = 1e-11


class TooManyMixesError(InputError):
    """A subsystem has more mixes worth listing than there is room for."""


def list_mixes(spec: Spec, catalogue: Catalogue) -> dict[int, Ints]:
    """Map each subsystem with mixing to its counts, as (mixes, types), by rising reliability."""
    listed, cells = {}, 0
    for column, own in mixers(spec, catalogue).items():
        if (sub := own.subsystem).only_mix is not None:
            listed[column] = np.array([sub.only_mix])
        elif not _is_ranked_once(spec, sub):
            listed[column] = own.every_mix()
        elif sub.mixes_sizes and spec.demand:
            weights = spec.demand.weights
            listed[column] = undominated_mixes(sub, own.parts, weights, own.compared, own.slacks)
        else:
            listed[column] = own.undominated(MAX_MIXES)
        cells += len(listed[column]) * (len(spec.resources) + 2)
        check_size("mixing", cells, MAX_TABLE_CELLS, "table cells (lower n_max)")
    return listed


def _is_ranked_once(spec: Spec, sub: Subsystem) -> bool:
    """Say whether a mix that is better at the mission's end is better in every case.

    In a series, the list of the mixes of sizes allows for the levels of demand itself.
    """
    if any(map(spec.is_over_time, spec.measures)) or len(spec.case_sets) > spec.has_levels:
        return False
    return not (spec.has_levels and sub.demands and spec.structure)


def compared_resources(spec: Spec) -> list[str]:
    """Name the resources in which mixes are compared. With no limits, a front may ask for any."""
    asked = {*(spec.limits or spec.resources), *spec.objectives}
    if spec.reliability_value is not None:
        asked.add(spec.life_cost)
    return [name for name in spec.resources if name in asked]


def mixers(spec: Spec, catalogue: Catalogue) -> dict[int, "Mixer"]:
    """Make a `Mixer` for each subsystem with mixing, by its column."""
    columns = [column for column, subsystem in enumerate(spec.subsystems) if subsystem.mixing]
    if not columns:
        return {}
    names = compared_resources(spec)
    compared = [spec.resources[name] for name in names]
    limits = [spec.limits.get(name, math.inf) for name in names]
    slacks = np.array(slacks_for(spec.subsystems, compared, limits))
    singles = catalogue.single_parts(columns, spec.availability_for(spec.probability))
    return {
        column: Mixer(spec.subsystems[column], parts, compared, slacks[column])
        for column, parts in zip(columns, singles, strict=True)
    }


def mix_probabilities(parts: Floats, counts: Ints, k: int) -> Floats:
    """Return R and 1 - R, as (2, mixes), from those of single parts, as (types, 2)."""
    pmf = np.zeros((len(counts), k + 1))
    mixes.distributions(parts, counts, pmf)
    return np.array([pmf[:, -1], pmf[:, :-1].sum(axis=1)])


@dataclass(frozen=True)
class Mixer:
    """Lists the mixes of one subsystem. Mixes are counts, of shape (mixes, types).

    Attributes:
        parts: (types, 2) The probabilities that one part works and fails.
        compared: The m resources of `compared_resources`.
        slacks: (m,) The most of each that the subsystem could use.
    """

    subsystem: Subsystem
    parts: Floats
    compared: list[Resource]
    slacks: Floats

    @cached_property
    def _uses(self) -> Floats:
        """(types, m) What one part uses, or with any formula (types, counts, m) what some do."""
        sub = self.subsystem
        if any(resource.formula for resource in self.compared):
            return np.stack([uses_by_option(own, sub)[:, 0] for own in self.compared], axis=2)
        return np.array([[own.per_part[part.row] for own in self.compared] for part in sub.parts])

    def table(self, counts: Ints) -> Floats:
        """Return -log R and the uses of some mixes, as (mixes, 1 + m)."""
        rows, uses = np.empty((3, len(counts))), self._uses
        k_out_of_n.complete(mix_probabilities(self.parts, counts, self.subsystem.k), rows)
        totals = counts @ uses if uses.ndim == 2 else uses[np.arange(len(uses)), counts].sum(axis=1)
        return np.column_stack([rows[2], totals])

    def undominated(self, most: int) -> Ints:
        """List every mix that no other dominates, by rising reliability."""
        is_binding = not self.subsystem.n_max_is_implied
        counts = self._grow(self._uses, self.slacks, is_binding, mixes.NO_PRICING, most)
        return self._without_dominated(counts)

    def every_mix(self) -> Ints:
        """List every mix that is allowed and may fit the limits, by rising reliability."""
        sub, uses = self.subsystem, self._uses
        if uses.ndim == 2:
            uses = uses[:, np.newaxis] * np.arange(sub.n_max + 1)[:, np.newaxis]
        counts, totals = np.zeros((1, 0), np.int64), np.zeros((1, self.slacks.size))
        for own in uses:
            rows, more = np.nonzero(
                counts.sum(axis=1)[:, np.newaxis] <= sub.n_max - np.arange(len(own))
            )
            counts, totals = np.column_stack([counts[rows], more]), totals[rows] + own[more]
            fits = (totals <= self.slacks * (1 + _ROUNDING)).all(axis=1)
            if len(counts := counts[fits]) > MAX_MIXES:
                raise TooManyMixesError(
                    f"mixing: subsystem {sub.name!r} has over {MAX_MIXES:,} mixes, and with "
                    "several cases all are listed; lower n_max (--n-max), or offer it fewer types"
                )
            totals = totals[fits]
        counts = counts[have_enough(sub, counts)]
        if not len(counts):  # None fits the limits, and the answer will say by how much.
            return fewest_parts(sub)
        if sub.mixes_sizes:
            fails = tails_of_mixes(sub, self.parts, counts, sub.demands[:1])[1, 0]
        else:
            fails = mix_probabilities(self.parts, counts, sub.k)[1]
        return np.asarray(counts[np.argsort(-fails, kind="stable")])

    def unmixed(self) -> Ints:
        """List the mixes of a single type, or if they are many a spread of them."""
        sub = self.subsystem
        count = min(sub.n_max - sub.n_min + 1, max(FEW_MIXES // len(sub.parts), 2))
        sizes = np.rint(np.linspace(sub.n_min, sub.n_max, count)).astype(np.int64)
        return np.kron(np.eye(len(sub.parts), dtype=np.int64), sizes[:, np.newaxis])

    def values(self, counts: Ints, multipliers: Floats) -> Floats:
        """Return the value of some mixes: their rows of `table` times some (1 + m,) multipliers."""
        table = self.table(counts)
        table[:, 0] = np.minimum(table[:, 0], NEG_LOG_OF_ZERO)
        return np.asarray((table * multipliers).sum(axis=1))

    def cheapest(self, multipliers: Floats, threshold: float) -> tuple[Ints, float]:
        """Return a mix of least value, as (1, types), and that value. Limits play no part.

        ``threshold`` is the value of some mix.
        """
        prices, pricing = self._pricing(multipliers, math.inf, threshold)
        counts = self._grow(prices, np.array([math.inf]), True, pricing, MAX_MIXES)
        values = self.values(counts, multipliers)
        return counts[[values.argmin()]], float(values.min())

    def within(self, multipliers: Floats, least: float, margin: float) -> Ints:
        """List the undominated mixes whose values exceed the least by at most a margin."""
        margin += _ROUNDING * (least + margin)
        prices, pricing = self._pricing(multipliers, margin, least + margin)
        uses, slacks = np.concatenate([self._uses, prices], axis=-1), np.append(self.slacks, np.inf)
        counts = self._grow(uses, slacks, True, pricing, MAX_MIXES)
        return self._without_dominated(counts[self.values(counts, multipliers) <= least + margin])

    def _pricing(
        self, multipliers: Floats, margin: float, threshold: float
    ) -> tuple[Floats, mixes.Pricing]:
        """Return the prices, shaped as a single use, and the pricing."""
        prices = (self._uses * multipliers[1:]).sum(axis=-1, keepdims=True)
        each = prices[:, 1:, 0] / np.arange(1, prices.shape[1]) if prices.ndim == 3 else prices
        gains = -np.log(np.clip(self.parts[:, 1:], math.ulp(0.0), 1 - 1e-15))
        rate, threshold = float((each / gains).min()), threshold * (1 + _ROUNDING) + 1e-300
        return prices, mixes.Pricing(margin, threshold, multipliers[0], rate, float(gains.max()))

    def _without_dominated(self, counts: Ints) -> Ints:
        return counts[undominated(self.table(counts), np.array([0, len(counts)]))[0][::-1]]

    def _grow(
        self, uses: Floats, slacks: Floats, is_binding: bool, pricing: mixes.Pricing, most: int
    ) -> Ints:
        sub, stop = self.subsystem, stop_flag()
        grow = mixes.grow if uses.ndim == 2 else mixes.grow_by_counts
        allowed = mixes.Counts(sub.n_min, sub.n_max, is_binding)
        width = padded(slacks.size + 2 + sub.k, chromosomes.LANES)
        for capacity in sorted({min(FEW_MIXES, most), most}):
            found = mixes.Mixes(
                np.zeros((capacity, len(self.parts)), np.int16),
                np.zeros((capacity, sub.k + 1)),
                aligned_zeros((capacity, width), float),
                np.zeros(capacity, np.bool_),
                np.empty(capacity, np.int64),
            )
            if grow(self.parts, uses, slacks, allowed, pricing, found, stop) >= 0:
                has_enough = found.key[:, slacks.size + 1] == 0
                return np.asarray(found.counts[found.undominated & has_enough], np.int64)
            if stop[0]:
                raise StoppedError
        raise TooManyMixesError(
            f"mixing: subsystem {sub.name!r} has over {most:,} mixes worth listing; lower n_max "
            "(--n-max), or offer it fewer types. For one objective in a series system, solve needs "
            "no such list with its default method and preset"
        )
