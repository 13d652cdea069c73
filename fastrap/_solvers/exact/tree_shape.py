"""A tree's gates as pairs, with the ranges and the caps that each register's totals have."""

from typing import NamedTuple

import numpy as np

from fastrap_kernels._types import Floats, Indices, Ints
from fastrap_kernels.solvers.tree.hulls import Tree
from fastrap_kernels.systems.diagram import FAILS, FIRST_SUBSYSTEM, MAX_NEG_LOG, Diagram

_EASE = 1 + 1e-12


class Shape(NamedTuple):
    tree: Tree
    least: Floats  # per register: its least loss, and its least total in each other column
    worst_neg_log: Floats
    caps: Floats  # per register: the most of each that leaves the rest enough


def complementary(neg_log_r: Floats) -> Floats:
    """-log(1 - p) from -log p, and so back again. Blocks in parallel add these."""
    with np.errstate(divide="ignore"):
        other = np.where(
            neg_log_r < 0.7, -np.log(-np.expm1(-neg_log_r)), -np.log1p(-np.exp(-neg_log_r))
        )
    return np.minimum(other, MAX_NEG_LOG + 45)


def shape_of(diagram: Diagram, table: Floats, first: Ints, caps: Floats) -> Shape:
    """``table`` has the loss and the additive columns of the options ``first[i]:first[i + 1]``."""
    test, if_works, if_fails = diagram.gates.T.astype(np.int64)
    parallel = if_fails != FAILS
    tree = Tree(np.ascontiguousarray(test), np.where(parallel, if_fails, if_works), parallel, first)
    columns = slice(FIRST_SUBSYSTEM, first_gate := FIRST_SUBSYSTEM + first.size - 1)
    # The worst loss goes in the last column.
    least = np.zeros((first_gate + test.size, table.shape[1] + 1))
    least[columns, :-1] = np.minimum.reduceat(table, first[:-1])
    least[columns, -1] = np.maximum.reduceat(table[:, 0], first[:-1])
    gates = list(enumerate(zip(tree.left, tree.right, parallel, strict=True), first_gate))
    for register, (left, right, is_parallel) in gates:
        least[register] = least[left] + least[right]
        if is_parallel:
            both = complementary(least[[[left], [right]], [0, -1]]).sum(axis=0)
            least[register, [0, -1]] = complementary(both)
    least[:, [0, -1]] = np.minimum(least[:, [0, -1]], MAX_NEG_LOG)
    own_caps = caps - (least[-1, :-1] - least[:, :-1])
    own_caps[:, 0] = caps[0] * _EASE
    for register, (left, right, is_parallel) in reversed(gates) if caps[0] < MAX_NEG_LOG else ():
        cap, others = np.maximum(own_caps[register, :1], 0.0), least[[right, left], 0]
        if is_parallel:
            left_over = complementary(cap) / _EASE - complementary(others) * _EASE
            own_caps[[left, right], 0] = complementary(np.maximum(left_over, 0.0)) * _EASE
        else:
            own_caps[[left, right], 0] = cap - others / _EASE if cap < MAX_NEG_LOG else cap
    return Shape(tree, least[:, :-1], least[:, -1], own_caps)


def traced(tree: Tree, trail: dict[int, Indices], states: Ints, options: Ints) -> Indices:
    """The designs of some states of the last register.

    ``trail`` has, for each gate, the two states that each of its own joins, and for each column,
    the row of ``options`` that each is.
    """
    s = tree.first.size - 1
    chosen = {FIRST_SUBSYSTEM + s + tree.left.size - 1: states}
    for gate in reversed(range(tree.left.size)):
        register = FIRST_SUBSYSTEM + s + gate
        chosen[tree.left[gate]], chosen[tree.right[gate]] = trail[register][chosen.pop(register)].T
    rows = [
        trail[register][chosen[register]]
        for register in range(FIRST_SUBSYSTEM, FIRST_SUBSYSTEM + s)
    ]
    return options[np.column_stack(rows)].astype(np.uint32)
