"""Draws the parts of a generated problem, and sets limits that suit them.

All the arithmetic is on whole numbers and fractions, so no result depends on the platform.
"""

import functools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from .streams import Stream

UNIT = 10**6  # Amounts are held in millionths.
_GRADES = 1000
_MEAN_USE, _HALF_RANGE = 10_500_000, 6_500_000


class Part(NamedTuple):
    failure_rate: float
    uses: tuple[int, ...]  # in millionths, for each resource


def resource_names(count: int) -> list[str]:
    return ["cost", "weight", "volume", *(f"use{j}" for j in range(4, count + 1))][:count]


def draw_parts(
    seed: int, size: int, types: int, resources: Sequence[str], correlation: Fraction, step: int
) -> list[list[Part]]:
    """Return the types of each subsystem, with uses that are multiples of ``step``.

    A use weighs the part's grade by r and uniform noise by sqrt(1 - r^2). So its correlation with
    the grade is r, and its mean and variance are the same for every r.
    """
    grades = Stream(seed, "grade")
    noises = [Stream(seed, f"use of {name}") for name in resources]
    of_grade = round(correlation * UNIT)
    of_noise = math.isqrt(UNIT**2 - of_grade**2)

    def part(*position: int) -> Part:
        grade = grades.below(_GRADES, *position)
        quality = (2 * grade + 1 - _GRADES) * _HALF_RANGE // _GRADES
        draws = (noise.below(2 * _HALF_RANGE + 1, *position) - _HALF_RANGE for noise in noises)
        uses = (_MEAN_USE + (of_grade * quality + of_noise * draw) // UNIT for draw in draws)
        return Part(_failure_rate(grade), tuple((use + step // 2) // step * step for use in uses))

    return [[part(subsystem, kind) for kind in range(types)] for subsystem in range(size)]


@functools.cache
def _failure_rate(grade: int) -> float:
    """Return a rate that falls from 2e-3 to about 1e-4, by 0.3% for each grade."""
    return math.floor(2_000_000 * Fraction(997, 1000) ** grade) / 10**9


def limits_for(
    parts: Sequence[Sequence[Part]], ks: Sequence[int], n_max: int, tightness: Fraction, step: int
) -> list[int]:
    """Return limits between what the least design uses and the most that any design does.

    The least design has k parts of the type whose uses have the least sum. Being one design, it
    meets all the limits at once. The slack is squared, since a limit halfway up seldom binds.
    """
    leanest = [min(own, key=lambda part: sum(part.uses)) for own in parts]
    limits = []
    for resource in range(len(leanest[0].uses)):
        least = sum(k * part.uses[resource] for k, part in zip(ks, leanest, strict=True))
        most = n_max * sum(max(part.uses[resource] for part in own) for own in parts)
        limits.append(least + (1 - tightness) ** 2 * (most - least) // step * step)
    return limits
