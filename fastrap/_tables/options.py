"""The option table: each option's probabilities and resources, which is all that solvers read."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from fastrap_kernels._types import Floats, Ints
from fastrap_kernels.models import k_out_of_n

from .._errors import InputError
from .._problem.catalogue import Batches, Catalogue
from .._problem.spec import AVAILABILITY, MTTF, Resource, Spec
from .._problem.uses import uses_by_option
from .cases import CaseTable, conditions_of
from .index import OptionIndex
from .mixing import list_mixes, mix_probabilities
from .quadrature import Combine, Quadrature
from .quantities import AdditiveQuantity, Constraint, neg_log_limit, resource_quantity
from .sizes import tails_of_mixes


class Tables(OptionIndex):
    """Arrays with an element for each option of each subsystem.

    Attributes:
        catalogue: The parts as they were given, and at the peak of any demand.
        conditions, weights: The parts in each condition, and the weights as (conditions,).
        probabilities: For reliability, availability or both: p, 1 - p and -log p, as (3, options).
            With several cases, p is the option's own mean over them.
        downtime: (3, options) The unavailability by cause, if there is an availability.
        quantities: Each resource, and -log of each probability.
    """

    def __init__(
        self, spec: Spec, mixes: dict[int, Ints] | None = None, combine: Combine | None = None
    ) -> None:
        """Build the table. Given ``mixes``, it has only those, and is marked ``is_partial``.

        ``combine`` is the structure function, for which any rule of integration must be precise.
        """
        self.spec, self.is_partial, self._combine = spec, mixes is not None, combine
        self.catalogue = Catalogue(spec.subsystems, spec.mission_time, spec.switch_model)
        conditions = conditions_of(self.catalogue, spec.case_sets)
        weights, self.conditions = zip(*conditions, strict=True)
        self.weights = np.array(weights, np.float64)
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
        self._cases: dict[str, CaseTable] = {}
        for name in reversed(spec.probabilities):
            self.probabilities[name] = own = self.mean_of(self.cases(name))
            self.quantities[name] = AdditiveQuantity(own[2])

    def cases(self, measure: str) -> CaseTable:
        """Return the cases of a measure, which are computed when they are first asked for."""
        if measure not in self._cases:
            table = self._new_cases(measure)
            if measure == AVAILABILITY:
                self.downtime = (table.rows[3:] * table.weights).sum(axis=2)
            self._cases[measure] = table._replace(rows=table.rows[:3])
        return self._cases[measure]

    def _new_cases(self, measure: str) -> CaseTable:
        spec, at = self.spec, self.over_time()
        kind = spec.availability_for(measure)
        if not spec.is_over_time(measure):
            return CaseTable(at(1.0, kind), self.weights)
        quadrature = Quadrature(self, lambda time: at(time, kind), self.weights, self._combine)
        if (until := quadrature.horizon() if measure == MTTF else 1.0) is None:
            raise InputError("objective: mttf is infinite, since some design may never fail")
        times, shares, rows = quadrature.of_failing() if kind else quadrature.of_working(until)
        weights = np.outer(self.weights, shares / until).ravel()
        scale = 1.0 if kind else until * (spec.mission_time or 1.0)
        return CaseTable(rows.reshape(*rows.shape[:2], -1), weights, times, shares / until, scale)

    def mean_of(self, table: CaseTable) -> Floats:
        """Return each option's own mean of p and of 1 - p, with -log of the first."""
        if table.weights.size == 1:
            return table.rows[..., 0]
        return self._completed((table.rows[:2] * table.weights).sum(axis=2), None)

    def _formula_quantity(self, resource: Resource) -> AdditiveQuantity:
        """Look up what each option uses. A mix uses the sum over its types."""
        blocks = [uses_by_option(resource, sub).ravel() for sub in self.spec.subsystems]
        ends = np.cumsum([block.size for block in blocks[:-1]], dtype=np.int64)

        def per_option(uses: Floats) -> Floats:
            own = np.split(uses, ends)
            for column, counts in self.mixes.items():
                by_count = own[column].reshape(counts.shape[1], -1).T
                own[column] = np.take_along_axis(by_count, counts, axis=0).sum(axis=1)
            return self._with_stand_ins(np.concatenate(own), None)

        return resource_quantity(np.concatenate(blocks), per_option)

    def batches(self, catalogue: Catalogue, design: Ints | None = None) -> Batches:
        """Prepare every option, or those of a design, for the models, in one condition.

        A mix gets a count of 0, and so does an option that stands for another.
        """
        at = slice(None) if design is None else design
        (n, _, strategy), part = self.genes_of[at].T.astype(np.int64, order="C"), self.part_of[at]
        for column in self.mixes:
            n[slice(*self.start[column : column + 2]) if design is None else column] = 0
        if design is None and self.stands_for is not None:
            n *= self.stands_for == np.arange(n.size)
        return catalogue.batches(part, n, catalogue.k[part], strategy)

    def over_time(self, design: Ints | None = None) -> Callable[..., Floats]:
        """Return a function that asks the models about every option, or about those of a design.

        It takes the time in missions, and perhaps a kind of availability. It returns p, 1 - p and
        -log p, and for availability the downtime by cause, as (3 or 6, options, conditions).
        """
        each = [self.in_condition(catalogue, design) for catalogue in self.conditions]
        if len(each) == 1:
            return lambda *when: each[0](*when)[..., np.newaxis]
        return lambda *when: np.stack([at(*when) for at in each], axis=-1)

    def in_condition(self, catalogue: Catalogue, design: Ints | None) -> Callable[..., Floats]:
        """Do as `over_time` does for one condition, without the last axis."""
        batches = self.batches(catalogue, design)
        has_idle, parts = (
            not catalogue.k.all(),
            self.part_of[slice(None) if design is None else design],
        )

        def probabilities(elapsed: float, availability: str | None = None) -> Floats:
            found = batches.probabilities(availability, elapsed)
            mixes = self._of_mixes(catalogue, design, availability, elapsed) if self.mixes else ()
            for span, own in mixes:
                found[:2, span] = own
                found[2:3, span] = own[1]
            if has_idle:
                idle = catalogue.k[parts] == 0
                found[0, idle], found[1:, idle] = 1.0, 0.0
            rows = self._completed(found, design)
            if availability is None:
                return rows
            return np.vstack([rows, self._with_stand_ins(found[2:], design)])

        return probabilities

    def _of_mixes(
        self, catalogue: Catalogue, design: Ints | None, availability: str | None, elapsed: float
    ) -> Iterator[tuple[slice, Floats]]:
        """Yield the place of each subsystem's mixes, and their p and 1 - p as (2, mixes)."""
        singles = catalogue.single_parts(list(self.mixes), availability, elapsed)
        for (column, counts), parts in zip(self.mixes.items(), singles, strict=True):
            sub, span = catalogue.subsystems[column], slice(*self.start[column : column + 2])
            if design is not None:
                counts, span = counts[self.genes_of[design[[column]], 1]], slice(column, column + 1)
            if sub.k and sub.mixes_sizes:
                yield span, tails_of_mixes(sub, parts, counts, (sub.demands[sub.level],))[:, 0]
            elif sub.k:
                yield span, mix_probabilities(parts, counts, sub.k)

    def _completed(self, found: Floats, design: Ints | None) -> Floats:
        """Check the models' p and 1 - p, and return them with -log p, as (3, options)."""
        rows = np.empty((3, found.shape[1]))
        if (bad := k_out_of_n.complete(found, rows)) >= 0:
            option = bad if design is None else design[bad]
            sub, part = self.catalogue.parts[self.part_of[option]]
            where = f"subsystem {sub.name!r}, type {part.name!r}"
            raise InputError(
                f"{where}, count {self.genes_of[option, 0]}: expected a probability and its "
                f"complement from {part.model.name}, got {found[:2, bad]}"
            )
        return self._with_stand_ins(rows, design)

    def _with_stand_ins(self, values: Floats, design: Ints | None) -> Floats:
        """Give each option, along the last axis, the values of the one that it stands for."""
        is_whole = design is None and self.stands_for is not None
        return values.take(self.stands_for, axis=-1) if is_whole else values  # type: ignore[arg-type]

    def counts_in(self, option: int) -> list[int]:
        """Return how many parts of each of its subsystem's types an option has."""
        column, (count, kind, _) = int(self.subsystem_of[option]), self.genes_of[option].tolist()
        if column in self.mixes:
            return list(self.mixes[column][kind].tolist())
        return [count * (at == kind) for at in range(len(self.spec.subsystems[column].parts))]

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
