"""Builds the decision diagrams of groups that share blocks, by Bryant's (1986) if-then-else."""

import sys
from collections.abc import Callable, Sequence

from .._errors import InputError
from .._sizes import MAX_DIAGRAM_STATES
from .network import FAILS, WORKS

Triple = tuple[int, int, int]


def at_least(k: int, members: Sequence[int], choose: Callable[[int, int, int], int]) -> int:
    """Combine members into a group that needs k of them, in O(k (n - k + 1)) if-then-elses."""
    needing = {0: WORKS}  # for each number still needed, the group of the later members
    for later, member in enumerate(reversed(members), 1):
        needs = range(max(k - (len(members) - later), 1), min(k, later) + 1)
        needing = {0: WORKS} | {
            j: choose(member, needing[j - 1], needing.get(j, FAILS)) for j in needs
        }
    return needing[k]


class Diagrams:
    """Reduced, ordered diagrams that share their nodes. A diagram is the number of its root.

    Attributes:
        nodes: Each node's level, and its children if that variable works and if it fails.
        variables: The register that each level tests.
    """

    def __init__(self, place: str) -> None:
        self.nodes: list[Triple] = [(sys.maxsize, FAILS, FAILS), (sys.maxsize, WORKS, WORKS)]
        self.variables: list[int] = []
        self._place, self._numbers, self._chosen = place, dict[Triple, int](), dict[Triple, int]()

    def variable(self, register: int) -> int:
        """Add a level below the others, and return the diagram of that variable alone."""
        self.variables.append(register)
        return self._node((len(self.variables) - 1, WORKS, FAILS))

    def _node(self, node: Triple) -> int:
        if node[1] != node[2] and self._numbers.setdefault(node, len(self.nodes)) == len(
            self.nodes
        ):
            self.nodes.append(node)
        return node[1] if node[1] == node[2] else self._numbers[node]

    def choose(self, test: int, if_works: int, if_fails: int) -> int:
        """Return the diagram of an if-then-else. A stack stands in for recursion, which is deep."""
        waiting, chosen = [(test, if_works, if_fails)], self._chosen
        while waiting:
            own = condition, high, low = waiting[-1]
            if condition in (FAILS, WORKS) or high == low:
                chosen[own] = low if condition == FAILS else high
            elif (high, low) == (WORKS, FAILS):
                chosen[own] = condition
            elif own not in chosen:
                level = min(self.nodes[number][0] for number in own)
                halves = [self._restricted(own, level, side) for side in (1, 2)]
                if missing := [half for half in halves if half not in chosen]:
                    waiting += missing
                    continue
                chosen[own] = self._node((level, chosen[halves[0]], chosen[halves[1]]))
            waiting.pop()
            if len(self.nodes) > MAX_DIAGRAM_STATES or len(chosen) > 10 * MAX_DIAGRAM_STATES:
                raise InputError(
                    f"{self._place}: the decision diagram of the shared blocks takes over "
                    f"{MAX_DIAGRAM_STATES:,} states"
                )
        return chosen[test, if_works, if_fails]

    def _restricted(self, diagrams: Triple, level: int, side: int) -> Triple:
        a, b, c = (self.nodes[at][side] if self.nodes[at][0] == level else at for at in diagrams)
        return a, b, c

    def reached_from(self, roots: Sequence[int]) -> list[int]:
        """List the inner nodes under some roots, children first."""
        reached = set(roots)
        for number in range(len(self.nodes) - 1, WORKS, -1):
            reached.update(self.nodes[number][1:] if number in reached else ())
        return sorted(reached - {FAILS, WORKS})
