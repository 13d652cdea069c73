"""Solves a problem again under other limits, to show how its answer depends on them."""

import math
import time
import warnings
from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import Any, NamedTuple

from .._errors import InputError, InputWarning
from .._instance import Problem
from .._io.names import normalised
from .._problem.spec import Spec, minimum_key
from .answers import Result
from .solve import solve

_SECONDS = 10.0  # for the changes of the limits, and as much again for the curve
_LOWER, _RAISES = 0.95, (1.05, 1.1, 1.25, 1.5, 2.0)
_CURVE_SOLVES, _CURVE_RANGE = 24, (0.5, 1.5)
_MONEY = ("cost", "price")


class LimitChange(NamedTuple):
    """The best design once the limit or the minimum ``key`` has gone from ``old`` to ``new``."""

    key: str
    old: float
    new: float
    best: Result


class Resolver:
    """Solves variants of a problem until a shared allowance of time is spent.

    Attributes:
        is_cut_short: Whether a variant was skipped, for lack of time or after Ctrl-C.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.is_cut_short, self._is_interrupted = problem, False, False
        self._seconds_left = _SECONDS

    def renew(self) -> None:
        """Start a new allowance of time."""
        self._seconds_left, self.is_cut_short = _SECONDS, False

    def best(self, **keys: Any) -> Result | None:
        """Solve under other keys. Return None if time is up, or if the variant is refused."""
        if self._seconds_left <= 0 or self._is_interrupted:
            self.is_cut_short = True
            return None
        started = time.perf_counter()
        try:
            # The input has had its warnings, and the user did not ask for these keys.
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                variant = self.problem.replace(**keys)
            self._seconds_left -= time.perf_counter() - started
            result = solve(variant, time_limit=_SECONDS / 4, progress=False)
        except InputError:  # A looser limit may need more counts than a table or a model has.
            return None
        self._seconds_left -= result.seconds
        self._is_interrupted = result.stopped == "interrupted"
        return result


def improvement(base: Result, other: Result) -> float:
    """Return the objective's change. That of a probability near 1 comes from its complement."""
    name = base.objective
    before, after = base._value(name), other._value(name)
    if name not in base.resources and (failing := base._value(f"un{name}")) and failing < 0.5:
        before, after = -failing, -other._value(f"un{name}")
    return 0.0 if math.isclose(before, after, rel_tol=1e-11) else float(after - before)


def limit_changes(resolver: Resolver, base: Result) -> Iterator[LimitChange]:
    """Lower each limit by 5%, and raise it by the least of 5% to 100% that changes the optimum.

    A minimum probability is moved so as to halve and to double the failures that it allows.
    """
    for name, least in resolver.problem._spec.minimums.items():
        key, allowed = minimum_key(name), 1 - Decimal(repr(least))
        for new in (float(1 - allowed / 2), float(1 - 2 * allowed)):
            if 0 < new < 1 and new != least and (best := resolver.best(**{key: new})):
                yield LimitChange(key, least, new, best)
    for name, limit in resolver.problem.limits.items():
        lower = _scaled(limit, _LOWER)
        if 0 < lower < limit and (best := resolver.best(limits={name: lower})):
            yield LimitChange(name, limit, lower, best)
        last = None
        for raised in dict.fromkeys(_scaled(limit, factor) or 1.0 for factor in _RAISES):
            if (best := resolver.best(limits={name: raised})) is None:
                break
            last = LimitChange(name, limit, raised, best)
            if best.design is not None and improvement(base, best):
                break
        if last is not None:
            yield last


def _scaled(limit: float, factor: float) -> float:
    """Multiply a limit, and round away from it to three digits. A whole limit stays whole."""
    exact = Decimal(repr(limit)) * Decimal(repr(factor))
    place = exact.adjusted() - 2
    step = Decimal(1).scaleb(max(place, 0) if limit == int(limit) else place)
    return float(exact.quantize(step, ROUND_CEILING if factor > 1 else ROUND_FLOOR))


def main_resource(spec: Spec) -> str | None:
    """Choose the resource to set against reliability: what is minimised, a cost, or a limit."""

    def rank(name: str) -> tuple[bool, ...]:
        is_money = any(word in normalised(name) for word in _MONEY)
        return name in spec.objectives, is_money, name in spec.limits

    return max(spec.resources, key=rank, default=None)


def cost_curve(resolver: Resolver, chosen: Result, resource: str) -> list[Result]:
    """Find the most reliable or available designs for budgets around a design's use of a resource.

    A solve that uses u of the budget b settles every budget from u to b. Each next solve goes to
    the middle of the widest range of budgets that is not settled, so a curve that is cut short is
    still even. The other limits are kept. The designs are returned in the order of their use.
    """
    spec, used = resolver.problem._spec, chosen.resources[resource]
    keys: dict[str, Any] = {"objective": spec.probability, minimum_key(spec.probability): None}
    low, high = (used * factor for factor in _CURVE_RANGE)
    found: dict[float, Result] = {}
    unsettled, budgets = [(low, high)], [high, used]
    for _ in range(_CURVE_SOLVES if used else 0):
        if not unsettled:
            break
        # Six digits keep the limit among those that are compared exactly.
        widest = max(unsettled, key=lambda ends: ends[1] - ends[0])
        budget = budgets.pop() if budgets else float(f"{sum(widest) / 2:.6g}")
        if (best := resolver.best(limits={resource: budget}, **keys)) is None:
            break
        settled_from = 0.0 if best.status == "infeasible" else budget
        if best.design is not None:
            found[settled_from := best.resources[resource]] = best
        pieces = [
            piece
            for start, end in unsettled
            for piece in ((start, min(end, settled_from)), (max(start, budget), end))
        ]
        unsettled = [(start, end) for start, end in pieces if end - start > (high - low) / 200]
    return _improving([found[amount] for amount in sorted(found)], spec.probability)


def _improving(results: list[Result], probability: str) -> list[Result]:
    """Drop each design that is no better than a cheaper one, as a solve cut short may be."""
    kept: list[Result] = []
    for result in results:
        if not kept or improvement(kept[-1], result) > 0:
            kept += [result] * bool(result._value(probability))
    return kept
