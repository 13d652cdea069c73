"""The option table: each option's probabilities and resources, which is all that solvers read."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from fastrap_kernels._types import Floats, Ints
from fastrap_kernels.models import k_out_of_n

from .._errors import InputError
from .._problem.catalogue import Batches, Catalogue
from .._problem.spec import Resource, Spec
from .._problem.uses import uses_by_option
from .index import OptionIndex
from .mixing import list_mixes, mix_probabilities
from .quantities import AdditiveQuantity, Constraint, neg_log_limit, resource_quantity


class Tables(OptionIndex):
    """Arrays with an element for each option of each subsystem.

    Attributes:
        probabilities: For reliability, availability or both: p, 1 - p and -log p, as (3, options).
        downtime: (3, options) The unavailability by cause, if there is an availability.
        quantities: Each resource, and -log of each probability.
    """

    def __init__(self, spec: Spec, mixes: dict[int, Ints] | None = None) -> None:
        """Build the table. Given ``mixes``, it has only those, and is marked ``is_partial``."""
        self.spec, self.is_partial = spec, mixes is not None
        self.catalogue = Catalogue(spec.subsystems, spec.mission_time, spec.switch_model)
        super().__init__(spec, mixes or list_mixes(spec, self.catalogue))
        rows = np.array([part.row for _, part in self.catalogue.parts])
        self.quantities = {
            name: self._formula_quantity(own)
            if own.formula
            else resource_quantity(np.array(own.per_part)[rows], self.per_option)
            for name, own in spec.resources.items()
        }
        self.probabilities: dict[str, Floats] = {}
        self.downtime: Floats | None = None
        probabilities_at = self.over_time()
        for name in reversed(spec.probabilities):
            found, downtime = probabilities_at(1.0, spec.availability_for(name))
            self.probabilities[name], self.quantities[name] = found, AdditiveQuantity(found[2])
            self.downtime = downtime if downtime.size else self.downtime

    def _formula_quantity(self, resource: Resource) -> AdditiveQuantity:
        """Look up what each option uses. A mix uses the sum over its types."""
        blocks = [uses_by_option(resource, sub).ravel() for sub in self.spec.subsystems]
        ends = np.cumsum([block.size for block in blocks[:-1]], dtype=np.int64)

        def per_option(uses: Floats) -> Floats:
            own = np.split(uses, ends)
            for column, counts in self.mixes.items():
                by_count = own[column].reshape(counts.shape[1], -1).T
                own[column] = np.take_along_axis(by_count, counts, axis=0).sum(axis=1)
            return np.concatenate(own)

        return resource_quantity(np.concatenate(blocks), per_option)

    def batches(self, design: Ints | None = None) -> Batches:
        """Prepare every option, or those of a design, for the models. A mix gets a count of 0."""
        at = slice(None) if design is None else design
        (n, _, strategy), part = self.genes_of[at].T.astype(np.int64, order="C"), self.part_of[at]
        for column in self.mixes:
            n[slice(*self.start[column : column + 2]) if design is None else column] = 0
        return self.catalogue.batches(part, n, self.catalogue.k[part], strategy)

    def over_time(self, design: Ints | None = None) -> Callable[..., tuple[Floats, Floats]]:
        """Return a function that asks the models about every option, or about those of a design.

        It takes the time in missions, and perhaps a kind of availability. It returns p, 1 - p and
        -log p, as (3, options), and for availability the downtime by cause.
        """
        batches, at = self.batches(design), slice(None) if design is None else design
        start = self.start if design is None else np.arange(design.size + 1)
        spans = {column: slice(*start[column : column + 2]) for column in self.mixes}

        def probabilities(elapsed: float, availability: str | None = None) -> tuple[Floats, Floats]:
            found, rows = batches.probabilities(availability, elapsed), np.empty((3, batches.size))
            singles = self.catalogue.single_parts(list(spans), availability, elapsed)
            for (column, span), parts in zip(spans.items(), singles, strict=True):
                counts = self.mixes[column][self.genes_of[at][span, 1]]
                found[:2, span] = mix_probabilities(parts, counts, self.spec.subsystems[column].k)
                found[2:3, span] = found[1, span]
            if (bad := k_out_of_n.complete(found, rows)) >= 0:
                sub, part = self.catalogue.parts[self.part_of[at][bad]]
                where = f"subsystem {sub.name!r}, type {part.name!r}"
                raise InputError(
                    f"{where}, count {self.genes_of[at][bad, 0]}: expected a probability and its "
                    f"complement from {part.model.name}, got {found[:2, bad]}"
                )
            return rows, found[2:]

        return probabilities

    @property
    def neg_log_reliability(self) -> Floats:
        """(options,) -log of the problem's first probability, which may be its availability."""
        return self.quantities[self.spec.probability].units

    @cached_property
    def limits(self) -> dict[str, float]:
        """The most that is allowed of each limited quantity."""
        minimums = self.spec.minimums
        return self.spec.limits | {name: neg_log_limit(least) for name, least in minimums.items()}

    def limited(self, name: str, limit: float) -> Constraint:
        return self.quantities[name].limited(limit, self.start)

    def best_options(self, cost: Floats) -> Ints:
        """Return the option of each subsystem that costs the least."""
        return np.lexsort((cost, self.subsystem_of))[self.start[:-1]]
