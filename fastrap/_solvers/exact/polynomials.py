"""Writes a network's failures as a polynomial with positive terms, for the bounds of `network`.

The variables are each subsystem's r and q. The bound treats the two as independent, and so loses a
little for every factor of a term. A decision diagram gives each term a factor for every subsystem
that precedes the failed ones, however far away. `hazard_polynomial` avoids those factors.

A *program* is an array of rows (a, b, c, d), each of which appends the value a b + c d to a list.
That list starts with 0, 1, and then r and q of each subsystem. The last value is the polynomial.
"""

from collections.abc import Hashable

import numpy as np

from fastrap_kernels._types import Indices
from fastrap_kernels.systems.diagram import FAILS, FIRST_SUBSYSTEM, WORKS

from ..._problem.diagrams import OrderedDiagram, Recursion, evaluate

_ZERO, _ONE, _FIRST_VARIABLE = range(3)


class _Program:
    def __init__(self, s: int) -> None:
        self._first, self._rows = _FIRST_VARIABLE + 2 * s, dict[tuple[int, ...], int]()

    def add(self, a: int, b: int, c: int, d: int) -> int:
        """Return the position of the value a b + c d."""
        if b == _ZERO and d in (_ZERO, _ONE):
            return c if d == _ONE else _ZERO
        if d == _ZERO and b == _ONE:
            return a
        return self._rows.setdefault((a, b, c, d), self._first + len(self._rows))

    def ending_in(self, value: int) -> Indices:
        return np.array([*self._rows, (value, _ONE, _ZERO, _ZERO)], np.uint32)


def failure_polynomial(gates: Indices, s: int) -> Indices:
    """Return the program of the unreliability Q, gate by gate."""
    program, first, inputs = _Program(s), FIRST_SUBSYSTEM + s, gates.tolist()

    def value(register: int, fails: int) -> Recursion:
        if register < FIRST_SUBSYSTEM:
            return _ONE if (register == FAILS) == fails else _ZERO
        if register < first:
            return _FIRST_VARIABLE + 2 * (register - FIRST_SUBSYSTEM) + fails
        test, high, low = inputs[register - first]
        if_works, if_fails = (yield high, fails), (yield low, fails)
        r = _ZERO if if_works == _ZERO else (yield test, 0)
        q = _ZERO if if_fails == _ZERO else (yield test, 1)
        return program.add(r, if_works, q, if_fails)

    return program.ending_in(
        evaluate(value, {}, (first + len(inputs) - 1, 1), 2 * (first + len(inputs)))
    )


def hazard_polynomial(diagram: OrderedDiagram) -> Indices | None:
    """Return the program of a lower bound on -log R, or None if it would be too long.

    Let R_j be the reliability if the first j subsystems of the diagram are perfect. Then -log R is
    the sum of log(R_j / R_(j-1)), and each of those is at least q_j D_j / R_j. Here D_j is the
    probability that subsystem j is critical, given that the earlier ones work. It is expanded over
    pairs of nodes, one that must fail and one that must work. A term ends where the first has
    failed and the second is the node of some later R_l, since R_l / R_j is at least 1.
    """
    (order, nodes), perfect = diagram, [FIRST_SUBSYSTEM]
    while perfect[-1] in nodes:
        perfect.append(nodes[perfect[-1]][1])
    program, ends, terminal = _Program(len(order)), set(perfect), (len(order), 0, 0)

    def critical(failing: int, working: int) -> Recursion:
        if failing in (working, WORKS) or working == FAILS:
            return _ZERO
        if failing == FAILS and working in ends:
            return _ONE
        one, other = nodes.get(failing, terminal), nodes.get(working, terminal)
        level = min(one[0], other[0])
        one = one if one[0] == level else (level, failing, failing)
        other = other if other[0] == level else (level, working, working)
        if_works, if_fails = (yield one[1], other[1]), (yield one[2], other[2])
        r = _FIRST_VARIABLE + 2 * order[level]
        return if_works if if_works == if_fails else program.add(r, if_works, r + 1, if_fails)

    total, memo = _ZERO, dict[Hashable, int]()
    for level, high, low in map(nodes.__getitem__, reversed(perfect[:-1])):
        try:
            term = evaluate(critical, memo, (low, high))
        except OverflowError:
            return None
        total = program.add(_ONE, total, _FIRST_VARIABLE + 2 * order[level] + 1, term)
    return program.ending_in(total)
