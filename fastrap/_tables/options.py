"""The option table: each option's probabilities and resources, which is all that solvers read."""

from functools import cached_property

import numpy as np

from fastrap_kernels._types import Floats, Ints
from fastrap_kernels.models import k_out_of_n

from .._errors import InputError
from .._problem.catalogue import Catalogue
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

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.catalogue = Catalogue(spec.subsystems, spec.mission_time, spec.switch_model)
        super().__init__(spec, list_mixes(spec, self.catalogue))
        rows = np.array([part.row for _, part in self.catalogue.parts])
        self.quantities = {
            name: self._formula_quantity(own)
            if own.formula
            else resource_quantity(np.array(own.per_part)[rows], self.per_option)
            for name, own in spec.resources.items()
        }
        self.probabilities: dict[str, Floats] = {}
        self.downtime: Floats | None = None
        for name in reversed(spec.probabilities):
            found, downtime = self.probabilities_at(1.0, spec.availability_for(name))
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

    def probabilities_at(
        self, elapsed: float, availability: str | None = None, design: Ints | None = None
    ) -> tuple[Floats, Floats]:
        """Ask the models about every option, or about the options of one design.

        Args:
            elapsed: The time, in missions.
            availability: The kind of availability, or None for reliability.
            design: (s,) An option of each subsystem.

        Returns:
            p, 1 - p and -log p, as (3, options), and for availability its downtime by cause.
        """
        at = slice(None) if design is None else design
        (n, mix, strategy), part = self.genes_of[at].T.astype(np.int64, order="C"), self.part_of[at]
        start = self.start if design is None else np.arange(design.size + 1)
        spans = {column: slice(*start[column : column + 2]) for column in self.mixes}
        for span in spans.values():
            n[span] = 0
        options = part, n, self.catalogue.k[part], strategy
        found = self.catalogue.probabilities(options, availability, elapsed)
        singles = self.catalogue.single_parts(list(spans), availability, elapsed) if spans else []
        for (column, span), parts in zip(spans.items(), singles, strict=True):
            counts, k = self.mixes[column][mix[span]], self.spec.subsystems[column].k
            found[:2, span] = mix_probabilities(parts, counts, k)
            found[2:3, span] = found[1, span]
        rows = np.empty((3, n.size))
        if (bad := k_out_of_n.complete(found, rows)) >= 0:
            subsystem, own = self.catalogue.parts[part[bad]]
            raise InputError(
                f"subsystem {subsystem.name!r}, type {own.name!r}, count {n[bad]}: expected a "
                f"probability and its complement from {own.model.name}, got {found[:2, bad]}"
            )
        return rows, found[2:]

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
