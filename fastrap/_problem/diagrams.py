"""Reduced, ordered binary decision diagrams (Bryant 1986), in one table of nodes.

A diagram is made by if-then-else from other diagrams, by expanding the states of a network, or from
the gates of a structure. See `fastrap_kernels.systems.diagram` for gates and registers.
"""

import graphlib
import sys
from collections.abc import Callable, Generator, Hashable, Iterable, Sequence
from typing import Any, NamedTuple

FAILS, WORKS, FIRST_SUBSYSTEM = range(3)
_MOST_STATES = 100_000
Triple = tuple[int, int, int]
Recursion = Generator[Any, int, int]


def evaluate(
    step: Callable[..., Recursion], memo: dict[Hashable, int], key: Any, most: int = _MOST_STATES
) -> int:
    """Evaluate a recursion of any depth. ``step(*key)`` yields the keys whose values it needs.

    Raise OverflowError once ``memo`` has over ``most`` values.
    """
    stack, value = [] if key in memo else [(key, step(*key))], None
    while stack:
        try:
            needed = stack[-1][1].send(value)  # type: ignore[arg-type]
        except StopIteration as done:
            value = memo[stack.pop()[0]] = done.value
            continue
        if (value := memo.get(needed)) is None:
            if len(memo) > most:
                raise OverflowError
            stack.append((needed, step(*needed)))
    return memo[key]


class Diagrams:
    """Diagrams that share their nodes. A diagram is the number of its root, or FAILS or WORKS.

    A method raises OverflowError if it would pass ``most`` nodes, or ten times as many steps.

    Attributes:
        nodes: Each node's level, and its children if that variable works and if it fails. Children
            come before their parents.
    """

    def __init__(self, most: int = _MOST_STATES) -> None:
        self.nodes: list[Triple] = [(sys.maxsize, FAILS, FAILS), (sys.maxsize, WORKS, WORKS)]
        self._most, self._numbers, self._chosen = most, dict[Triple, int](), dict[Hashable, int]()

    def node(self, level: int, high: int, low: int) -> int:
        if high == low:
            return high
        if (number := self._numbers.setdefault((level, high, low), len(self.nodes))) > self._most:
            raise OverflowError
        if number == len(self.nodes):
            self.nodes.append((level, high, low))
        return number

    def choose(self, test: int, if_works: int, if_fails: int) -> int:
        """Return the diagram of an if-then-else of three diagrams."""

        def step(*three: int) -> Recursion:
            condition, high, low = three
            if condition in (FAILS, WORKS) or high == low:
                return low if condition == FAILS else high
            if (high, low) == (WORKS, FAILS):
                return condition
            level = min(self.nodes[at][0] for at in three)
            halves = (
                self.nodes[at][1:] if self.nodes[at][0] == level else (at, at) for at in three
            )
            highs, lows = zip(*halves, strict=True)
            return self.node(level, (yield highs), (yield lows))

        return evaluate(step, self._chosen, (test, if_works, if_fails), 10 * self._most)

    def expand(self, root: Hashable, levels: int, split: Callable[[Any, int], Any]) -> int:
        """Return the diagram of a *state*: a condition that the undecided variables must meet.

        ``split(state, level)`` returns the states that follow if that variable works and if it
        fails. Branches that reach equal states are merged. A large state counts as several nodes.
        """
        splits: list[dict[Hashable, tuple[Hashable, Hashable]]] = []
        states: Iterable[Any] = [root]
        left = self._most
        for level in range(levels):
            splits.append({})
            for state in states:
                splits[-1][state] = split(state, level)
                if (left := left - 1 - len(state) // 16) < 0:
                    raise OverflowError
            following = dict.fromkeys(state for pair in splits[-1].values() for state in pair)
            states = [state for state in following if state not in (FAILS, WORKS)]
        below: dict[Hashable, int] = {}
        for level, own in reversed(list(enumerate(splits))):
            below |= {FAILS: FAILS, WORKS: WORKS}
            below = {state: self.node(level, below[a], below[b]) for state, (a, b) in own.items()}
        return below[root]

    def reached_from(self, roots: Sequence[int]) -> list[int]:
        """List the inner nodes under some roots, children first."""
        reached = set(roots)
        for number in range(len(self.nodes) - 1, WORKS, -1):
            reached.update(self.nodes[number][1:] if number in reached else ())
        return sorted(reached - {FAILS, WORKS})


def at_least(k: int, members: Sequence[int], choose: Callable[[int, int, int], int]) -> int:
    """Combine members into a group that needs k of them, in O(k (n - k + 1)) if-then-elses."""
    needing = {0: WORKS}  # for each number still needed, the group of the later members
    for later, member in enumerate(reversed(members), 1):
        needs = range(max(k - (len(members) - later), 1), min(k, later) + 1)
        needing = {0: WORKS} | {
            j: choose(member, needing[j - 1], needing.get(j, FAILS)) for j in needs
        }
    return needing[k]


class OrderedDiagram(NamedTuple):
    """A diagram whose nodes are numbered from 2, level by level. The first is the root.

    Attributes:
        order: The subsystem of each level. Each subsystem has one, though it may have no node.
        nodes: Each node's level, and its children if that subsystem works and if it fails.
    """

    order: list[int]
    nodes: dict[int, Triple]


def ordered_diagram(gates: Sequence[Sequence[int]], s: int) -> OrderedDiagram | None:
    """Substitute the gates that others test. Return None if that is too large, or has no order."""
    first, diagrams, precedence = FIRST_SUBSYSTEM + s, Diagrams(), graphlib.TopologicalSorter[int]()

    def step(register: int, if_works: int, if_fails: int) -> Recursion:
        if register < FIRST_SUBSYSTEM or if_works == if_fails:
            return if_works if register == WORKS else if_fails
        if register < first:
            return diagrams.node(register - FIRST_SUBSYSTEM, if_works, if_fails)
        test, high, low = gates[register - first]
        return (yield test, (yield high, if_works, if_fails), (yield low, if_works, if_fails))

    try:
        root = evaluate(step, {}, (first + len(gates) - 1, WORKS, FAILS))
        nodes = {number: diagrams.nodes[number] for number in diagrams.reached_from([root])}
        for subsystem, *children in nodes.values():
            for child in filter(nodes.__contains__, children):
                precedence.add(nodes[child][0], subsystem)
        order = list(dict.fromkeys([*precedence.static_order(), *range(s)]))
    except (OverflowError, graphlib.CycleError):
        return None
    level = {subsystem: at for at, subsystem in enumerate(order)}
    by_level = sorted(nodes, key=lambda number: level[nodes[number][0]])
    new = {old: number for number, old in enumerate([FAILS, WORKS, *by_level])}
    renumbered = (
        (level[own], new[high], new[low]) for own, high, low in map(nodes.__getitem__, by_level)
    )
    return OrderedDiagram(order, dict(enumerate(renumbered, 2))) if nodes else None
