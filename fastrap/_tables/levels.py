"""The option table of a problem with several levels of demand."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from fastrap_kernels._types import Floats, Ints

from .._errors import InputError
from .._problem.spec import Spec
from .options import Tables

_ROUNDING = 1e-12


class LevelTables(Tables):
    """An option's own probability is here that of meeting the demand, averaged over the levels.

    Attributes:
        weights: (levels,) From the highest level down.
        by_level: For reliability, availability or both: p, 1 - p and -log p at each level, as
            (3, options, levels).
    """

    def __init__(self, spec: Spec, mixes: dict[int, Ints] | None = None) -> None:
        assert spec.demand is not None
        self.weights, self._is_idle = np.array(spec.demand.weights), not spec.demand.levels[-1]
        self.by_level: dict[str, Floats] = {}
        super().__init__(spec, mixes)

    def _at_mission_end(self, name: str) -> tuple[Floats, Floats]:
        rows, downtime = self.levels_over_time()(1.0, self.spec.availability_for(name))
        self.by_level[name] = rows
        rises = rows[2, :, 1:] > rows[2, :, :-1] * (1 + _ROUNDING) + 1e-15
        for option in np.flatnonzero(rises.any(axis=1)):
            sub, part = self.catalogue.parts[self.part_of[option]]
            raise InputError(
                f"subsystem {sub.name!r}, type {part.name!r}, count {self.genes_of[option, 0]}: "
                f"{part.model.name} gives a lower reliability for a lower k, which is not offered "
                "with several levels of demand"
            )
        return self._completed((rows[:2] * self.weights).sum(axis=2), None), downtime

    def at_levels(self, name: str) -> Floats:
        return self.by_level[name]

    def levels_over_time(self, design: Ints | None = None) -> Callable[..., tuple[Floats, Floats]]:
        """Do as `over_time` at each level, with probabilities of the shape (3, options, levels)."""
        levels = range(self.weights.size - self._is_idle)
        batches = [self.batches(design, level) for level in levels]

        def probabilities(elapsed: float, availability: str | None = None) -> tuple[Floats, Floats]:
            found = np.stack([own.probabilities(availability, elapsed) for own in batches], axis=1)
            for span, own in self._of_mixes(design, availability, elapsed):
                found[:2, :, span] = own[:, : len(levels)]
                found[2:3, :, span] = found[1, :, span]
            rows = np.zeros((3, found.shape[2], self.weights.size))
            rows[0] = 1.0  # as at a level of 0, which is always met
            for level in levels:
                rows[..., level] = self._completed(found[:, level].copy(), design)
            downtime = (found[2:] * self.weights[: len(levels), np.newaxis]).sum(axis=1)
            return rows, self._with_stand_ins(downtime, design)

        return probabilities

    @cached_property
    def shortfall_odds(self) -> Floats:
        """(options, levels) The odds of not meeting a demand that is at most each level.

        An option that is no worse in any of these is no worse in any design. That is because the
        other subsystems meet a lower level at least as often as a higher one.
        """
        weighted = self.by_level[self.spec.probability][:2] * self.weights
        works, fails = weighted[..., ::-1].cumsum(axis=2)[..., ::-1]
        return np.asarray(fails / np.maximum(works, 1e-308))
