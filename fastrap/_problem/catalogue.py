"""Lays all the parts of a problem out as arrays, and asks their models about options."""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastrap_kernels._types import Floats, Ints

from .._models.base import DOWNTIME_CAUSES, Options, SubsystemModel, complement
from .spec import Subsystem


class Catalogue:
    """The parts of some subsystems, numbered in order across them.

    Attributes:
        parts: Each part, with its subsystem.
        k: (parts,) How many of each part must work, at the peak if there is a demand. It is 0
            in a condition that does not need the subsystem.
        first_part: (subsystems + 1,) The number of each subsystem's first part.
    """

    def __init__(self, subsystems: Sequence[Subsystem], time: float | None, switch_model: str):
        self.parts = [(sub, part) for sub in subsystems for part in sub.parts]
        self.subsystems, self._settings = subsystems, (switch_model, time or 0.0)
        types = np.array([len(sub.parts) for sub in subsystems])
        shared = np.array([(sub.k, sub.switch, complement(sub.switch)) for sub in subsystems])
        shared = shared.T.repeat(types, axis=1)
        self.k, self.first_part = shared[0].astype(np.int64), np.append(0, types.cumsum())
        if any(sub.demands for sub in subsystems):
            self.k = np.array([sub.k_of(part) for sub, part in self.parts], np.int64)
        members: dict[SubsystemModel, list[int]] = {}
        for number, (_, part) in enumerate(self.parts):
            members.setdefault(part.model, []).append(number)
        self._models = []
        for model, numbers in members.items():
            position = np.full(len(self.parts), -1)
            chosen = np.array(numbers)
            position[chosen] = np.arange(chosen.size)
            parameters = np.array([self.parts[at][1].parameters for at in numbers], np.float64)
            self._models.append((model, position, parameters.T, shared[1:].take(chosen, axis=1)))

    def varied(self, subsystems: Sequence[Subsystem]) -> "Catalogue":
        """Return the catalogue of the same subsystems in another condition."""
        if subsystems is self.subsystems:
            return self
        pairs = zip(subsystems, self.subsystems, strict=True)
        if any(new.parts is not old.parts or new.switch != old.switch for new, old in pairs):
            return Catalogue(subsystems, self._settings[1], self._settings[0])
        other = copy.copy(self)
        other.subsystems, other.parts = subsystems, [(s, p) for s in subsystems for p in s.parts]
        other.k = np.array([sub.k_of(part) for sub, part in other.parts], np.int64)
        return other

    def batches(self, part: Ints, n: Ints, k: Ints, strategy: Ints) -> "Batches":
        """Sort some options, given as arrays of shape (options,), by their model."""
        batches = []
        for model, position, parameters, switch in self._models:
            own = position[part]
            if (chosen := (own >= 0) & (n >= k) & (k > 0)).any():
                at = slice(None) if chosen.all() else np.flatnonzero(chosen)
                genes = own[at], n[at], k[at], strategy[at]
                batches.append((model, at, Options(*genes, parameters, switch, *self._settings)))
        return Batches(n.size, batches)

    def single_parts(
        self, columns: Sequence[int], availability: str | None, elapsed: float = 1.0
    ) -> list[Floats]:
        """Return the probabilities that one part works and fails, as (types, 2) by subsystem."""
        if not columns:
            return []
        rows = self.singles(columns).probabilities(availability, elapsed)[:2].T.copy()
        return np.split(rows, np.diff(self.first_part)[list(columns)].cumsum()[:-1])

    def singles(self, columns: Sequence[int]) -> "Batches":
        """Return the options of one part alone, for each type of some subsystems."""
        spans = [np.arange(*self.first_part[column : column + 2]) for column in columns]
        ones = np.ones_like(parts := np.concatenate(spans))
        return self.batches(parts, ones, ones, 0 * ones)


class Batches(NamedTuple):
    """Some options, as a batch for each model with the positions of its options among them all."""

    size: int
    by_model: list[tuple[SubsystemModel, slice | Ints, Options]]

    def probabilities(self, availability: str | None, elapsed: float = 1.0) -> Floats:
        """Ask the models for the reliability, or for a kind of availability.

        Args:
            availability: The kind of availability, or None for reliability.
            elapsed: The time, in missions.

        Returns:
            (2, options) The probabilities of working and of failing. For availability, a row for
            each of DOWNTIME_CAUSES follows. A count below k never works.
        """
        rows = np.zeros((2 + len(DOWNTIME_CAUSES) * bool(availability), self.size))
        rows[1:3] = 1.0
        for model, at, batch in self.by_model:
            own = batch.after(elapsed)
            found = (
                model.availability(own, availability) if availability else model.reliability(own)
            )
            rows[: len(found), at] = found
            if availability and len(found) == 2:  # with no causes given, all downtime has the first
                rows[2, at] = found[1]
        return rows

    def degraded(self, needed: int, availability: str | None, elapsed: float) -> Floats:
        """Return the probabilities that ``needed`` parts work, and that they do not.

        ``needed`` must be below each option's k. The result has the shape (2, options), with NaN
        where a model does not say.
        """
        rows = np.full((2, self.size), np.nan)
        for model, at, batch in self.by_model:
            rows[:, at] = model.degraded(batch.after(elapsed), needed, availability)
        return rows

    def outage_frequencies(self) -> Floats | None:
        """Return each option's frequency of outages, or None unless every model knows them."""
        frequencies = np.zeros(self.size)
        for model, at, batch in self.by_model:
            if (found := model.outage_frequency(batch)) is None:
                return None
            frequencies[at] = found
        return frequencies
