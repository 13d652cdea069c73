"""Turns the gates of a structure into an ordered binary decision diagram over its subsystems."""

import graphlib
from collections.abc import Callable, Generator, Hashable
from typing import Any, NamedTuple

from fastrap_kernels._types import Indices
from fastrap_kernels.systems.diagram import FAILS, FIRST_SUBSYSTEM, WORKS

_MOST_STATES = 100_000
Recursion = Generator[Any, int, int]


class OrderedDiagram(NamedTuple):
    """A diagram whose nodes are numbered from 2, level by level. The first is the root.

    Attributes:
        order: The subsystem of each level. Each subsystem has one, though it may have no node.
        nodes: Each node's level, and its children if that subsystem works and if it fails.
    """

    order: list[int]
    nodes: dict[int, tuple[int, int, int]]


def evaluate(step: Callable[..., Recursion], memo: dict[Hashable, int], key: Any) -> int:
    """Evaluate a recursion of any depth. ``step(*key)`` yields the keys whose values it needs."""
    stack, value = [] if key in memo else [(key, step(*key))], None
    while stack:
        try:
            needed = stack[-1][1].send(value)  # type: ignore[arg-type]
        except StopIteration as done:
            value = memo[stack.pop()[0]] = done.value
            continue
        if (value := memo.get(needed)) is None:
            stack.append((needed, step(*needed)))
    return memo[key]


def bounded(step: Callable[..., Recursion], memo: dict[Hashable, int]) -> Callable[..., Recursion]:
    """Make a step of `evaluate` raise OverflowError once ``memo`` has _MOST_STATES values."""

    def checked(*key: Any) -> Recursion:
        if len(memo) > _MOST_STATES:
            raise OverflowError
        return step(*key)

    return checked


def ordered_diagram(gates: Indices, s: int) -> OrderedDiagram | None:
    """Substitute the gates that others test. Return None if that is too large, or has no order."""
    first, inputs, numbers = FIRST_SUBSYSTEM + s, gates.tolist(), dict[tuple[int, int, int], int]()

    def node(register: int, if_works: int, if_fails: int) -> Recursion:
        if register < FIRST_SUBSYSTEM or if_works == if_fails:
            return if_works if register == WORKS else if_fails
        if register < first:
            own = register - FIRST_SUBSYSTEM, if_works, if_fails
            return numbers.setdefault(own, FIRST_SUBSYSTEM + len(numbers))
        test, high, low = inputs[register - first]
        return (yield test, (yield high, if_works, if_fails), (yield low, if_works, if_fails))

    memo, precedence = dict[Hashable, int](), graphlib.TopologicalSorter[int]()
    try:
        root = evaluate(bounded(node, memo), memo, (first + len(inputs) - 1, WORKS, FAILS))
        nodes, reached = {number: own for own, number in numbers.items()}, {root}
        for number in reversed(nodes):
            reached.update(nodes[number][1:] if number in reached else ())
        nodes = {number: own for number, own in nodes.items() if number in reached}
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
