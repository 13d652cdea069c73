"""Replaces subsystems of a network that are in series, or in parallel, by one subsystem.

Its options are the undominated combinations of theirs. The bounds then treat the whole group
exactly, and the search does not try each of its combinations with every choice elsewhere. Groups
are found from the structure function, so it does not matter how the network was written.
"""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fastrap_kernels._types import Floats, Indices, Ints
from fastrap_kernels.systems.diagram import FAILS, FIRST_SUBSYSTEM, MAX_NEG_LOG, WORKS

from ..._problem.diagrams import Diagrams, OrderedDiagram, ordered_diagram
from ..._systems.terms import Term
from ..._tables.dominance import undominated


class Sizes(NamedTuple):
    """The most options of a group, and the most combinations for one group and for all."""

    options: int = 1_000
    sums: int = 20_000
    sums_in_all: int = 500_000


class Group(NamedTuple):
    """Subsystems that act as one, with their options by falling reliability.

    Attributes:
        members: The subsystems of the problem.
        choices: (options, members) Each member's option in the problem's table.
        probabilities: (options, 2, cases) The probabilities that the group works and fails.
        amounts: (options, any) What adds up, such as the cost and the uses.
    """

    members: list[int]
    choices: Ints
    probabilities: Floats
    amounts: Floats

    def undominated(self, slack: Floats | float = np.inf) -> "Group":
        """Keep the undominated options that exceed the least amounts by at most ``slack``."""
        r, q = np.minimum(self.probabilities, 1.0, out=self.probabilities).transpose(1, 0, 2)
        with np.errstate(divide="ignore"):
            neg_logs = np.minimum(-np.where(q < 0.5, np.log1p(-q), np.log(r)), MAX_NEG_LOG)
        fits = (self.amounts <= self.amounts.min(axis=0) + slack).all(axis=1)
        fits[0] |= not fits.any()
        table, kept = np.hstack([neg_logs[:, :1], self.amounts, neg_logs[:, 1:]]), fits.nonzero()[0]
        kept = kept[undominated(table[kept], np.array([0, kept.size]))[0]]
        return Group(self.members, self.choices[kept], self.probabilities[kept], self.amounts[kept])


def single_groups(
    terms: Sequence[Term], options: Ints, first: Ints, amounts: Floats
) -> list[Group]:
    """Make a group of each subsystem's ``options``, with the cases of all the terms in turn."""
    both = np.concatenate([term.measure.rows[:2, options] for term in terms], axis=2)
    arrays = options[:, np.newaxis], both.transpose(1, 0, 2), amounts[options]
    each = zip(*(np.split(own, first[1:-1]) for own in arrays), strict=True)
    return [Group([i], *own) for i, own in enumerate(each)]


def reduced_network(
    gates: Indices,
    groups: list[Group],
    most: Sizes = Sizes(),  # noqa: B008
    slack: Floats | float = np.inf,
    is_kept_apart: Callable[[Group], bool] = lambda _: False,
) -> tuple[Indices, list[Group]]:
    """Return the gates of an equivalent network, and the group that is each of its subsystems."""
    sums_left, groups = most.sums_in_all, list(groups)
    while diagram := diagram_of(gates, len(groups)):
        absorbed: dict[int, int] = {}  # the constant that takes each one's place
        for neutral, members in _candidates(diagram):
            for one, other in itertools.pairwise(members):
                sums = len(groups[one].choices) * len(groups[other].choices)
                if sums > min(most.sums, sums_left) or {one, other} & set(absorbed):
                    continue
                if not is_kept_apart(groups[one]) and _act_as_one(diagram, one, other, neutral):
                    sums_left -= sums
                    both = _combined(groups[one], groups[other], neutral).undominated(slack)
                    if len(both.choices) <= most.options:
                        groups[other], absorbed[one] = both, neutral
        if not absorbed:
            break
        gates = without(gates, len(groups), absorbed)
        groups = [group for i, group in enumerate(groups) if i not in absorbed]
    return gates, groups


def diagram_of(gates: Indices, s: int) -> OrderedDiagram | None:
    return _diagram_of(gates.tobytes(), s)


@functools.lru_cache(32)
def _diagram_of(gates: bytes, s: int) -> OrderedDiagram | None:
    return ordered_diagram(np.frombuffer(gates, np.uint32).reshape(-1, 3).tolist(), s)


def _candidates(diagram: OrderedDiagram) -> Iterator[tuple[int, list[int]]]:
    """Yield the subsystems that seem to be in series, with WORKS, or in parallel, with FAILS.

    In series they have the same Birnbaum importance times r, and in parallel times 1 - r.
    """
    order, nodes = diagram
    r = np.random.default_rng(0).uniform(0.3, 0.7, len(order)).tolist()
    works, reached = [0.0, 1.0] + [0.0] * len(nodes), [0.0, 0.0, 1.0] + [0.0] * len(nodes)
    for number, (level, high, low) in reversed(nodes.items()):
        works[number] = r[level] * works[high] + (1 - r[level]) * works[low]
    importance = np.zeros(len(order))
    for number, (level, high, low) in nodes.items():
        importance[level] += reached[number] * (works[high] - works[low])
        reached[high] += reached[number] * r[level]
        reached[low] += reached[number] * (1 - r[level])
    for neutral, values in ((WORKS, importance * r), (FAILS, importance * (1 - np.array(r)))):
        ranked = np.argsort(values, kind="stable")
        is_apart = np.diff(values[ranked]) >= 1e-9 * values[ranked[1:]]
        for levels in np.split(ranked, np.flatnonzero(is_apart) + 1):
            yield neutral, sorted(order[level] for level in levels)


def _act_as_one(diagram: OrderedDiagram, one: int, other: int, neutral: int) -> bool:
    """Say exactly whether the system depends only on whether both are in the state ``neutral``."""
    diagrams = Diagrams(4 * len(diagram.nodes) + FIRST_SUBSYSTEM)

    def root_given(states: dict[int, int]) -> int:
        new = {FAILS: FAILS, WORKS: WORKS}
        for number, (level, high, low) in reversed(diagram.nodes.items()):
            if (state := states.get(diagram.order[level])) is None:
                new[number] = diagrams.node(level, new[high], new[low])
            else:
                new[number] = new[high if state == WORKS else low]
        return new[FIRST_SUBSYSTEM]

    states = itertools.product((FAILS, WORKS), repeat=2)
    roots = {root_given({one: a, other: b}) for a, b in states if not a == b == neutral}
    return len(roots) == 1


def _combined(one: Group, other: Group, neutral: int) -> Group:
    """Combine two groups in series, if ``neutral`` is WORKS, or else in parallel."""
    a, b = np.divmod(np.arange(len(one.choices) * len(other.choices)), len(other.choices))
    first, second, both = one.probabilities[a], other.probabilities[b], int(neutral == FAILS)
    probabilities, amounts = np.empty_like(first), one.amounts[a] + other.amounts[b]
    probabilities[:, both] = first[:, both] * second[:, both]
    probabilities[:, 1 - both] = first[:, 1 - both] + first[:, both] * second[:, 1 - both]
    choices = np.column_stack([other.choices[b], one.choices[a]])
    return Group(other.members + one.members, choices, probabilities, amounts)


def without(gates: Indices, s: int, constants: dict[int, int]) -> Indices:
    """Put constants in the place of some subsystems, and renumber the registers."""
    is_kept = np.ones(FIRST_SUBSYSTEM + s + len(gates), np.bool_)
    removed = FIRST_SUBSYSTEM + np.array(list(constants), np.int64)
    is_kept[removed] = False
    numbers = is_kept.cumsum() - 1
    numbers[removed] = list(constants.values())
    return np.asarray(numbers[gates], np.uint32)
