"""Reads a diagram as a binary tree, and derives the range and the caps of each register."""

from typing import NamedTuple

import numpy as np

from fastrap_kernels._types import Floats, Indices, Ints
from fastrap_kernels.solvers.tree.hulls import Tree
from fastrap_kernels.systems.diagram import FAILS, FIRST_SUBSYSTEM, MAX_NEG_LOG, Diagram

from ..._tables.quantities import NEG_LOG_OF_ZERO

_SAFETY = 1 + 1e-12  # Caps on -log R are relaxed by this factor, to allow for rounding.


class Shape(NamedTuple):
    """A tree, with bounds on each register's totals. Column 0 is -log R, and the rest add up.

    Attributes:
        tree: The gates. See `Tree`.
        least: (registers, columns) The least value of each column.
        worst_neg_log: (registers,) The greatest -log R.
        caps: (registers, columns) The greatest values with which the system can be within its caps.
    """

    tree: Tree
    least: Floats
    worst_neg_log: Floats
    caps: Floats


def complementary(neg_log_r: Floats) -> Floats:
    """Convert -log p to -log(1 - p), or back. For blocks in parallel, -log(1 - R) adds up.

    A probability of exactly 0 or 1 is the same after a conversion there and back.
    """
    with np.errstate(divide="ignore"):
        other = np.where(
            neg_log_r < 0.7, -np.log(-np.expm1(-neg_log_r)), -np.log1p(-np.exp(-neg_log_r))
        )
    return np.minimum(other, NEG_LOG_OF_ZERO)


def shape_of(diagram: Diagram, table: Floats, first: Ints, caps: Floats) -> Shape:
    """Propagate the ranges up the tree, and the system's caps down it.

    Args:
        diagram: The system, whose gates must be series or parallel pairs.
        table: (options, columns) Each option's -log R, and then its additive quantities.
        first: (s + 1,) The options of subsystem i are rows ``first[i]:first[i + 1]``.
        caps: (columns,) The limits on the whole system.
    """
    test, if_works, if_fails = diagram.gates.T.astype(np.int64)
    parallel = if_fails != FAILS
    tree = Tree(np.ascontiguousarray(test), np.where(parallel, if_fails, if_works), parallel, first)
    leaves = slice(FIRST_SUBSYSTEM, first_gate := FIRST_SUBSYSTEM + first.size - 1)
    # An extra last column holds the greatest -log R.
    least = np.zeros((first_gate + test.size, table.shape[1] + 1))
    least[leaves, :-1] = np.minimum.reduceat(table, first[:-1])
    least[leaves, -1] = np.maximum.reduceat(table[:, 0], first[:-1])
    gates = list(enumerate(zip(tree.left, tree.right, parallel, strict=True), first_gate))
    for register, (left, right, is_parallel) in gates:
        least[register] = least[left] + least[right]
        if is_parallel:
            both = complementary(least[[[left], [right]], [0, -1]]).sum(axis=0)
            least[register, [0, -1]] = complementary(both)
    least[:, [0, -1]] = np.minimum(least[:, [0, -1]], MAX_NEG_LOG)
    own_caps = caps - (least[-1, :-1] - least[:, :-1])
    own_caps[:, 0] = caps[0] * _SAFETY
    for register, (left, right, is_parallel) in reversed(gates) if caps[0] < MAX_NEG_LOG else ():
        cap, others = np.maximum(own_caps[register, :1], 0.0), least[[right, left], 0]
        if is_parallel:
            left_over = complementary(cap) / _SAFETY - complementary(others) * _SAFETY
            own_caps[[left, right], 0] = complementary(np.maximum(left_over, 0.0)) * _SAFETY
        else:
            own_caps[[left, right], 0] = cap - others / _SAFETY if cap < MAX_NEG_LOG else cap
    return Shape(tree, least[:, :-1], least[:, -1], own_caps)


def trace_back(tree: Tree, trail: dict[int, Indices], states: Ints, options: Ints) -> Indices:
    """Recover the designs of some states of the root, as (states, s).

    Args:
        tree: The system. See `Tree`.
        trail: The origins of each register's states. For a gate they are the states of its two
            inputs, as (states, 2). For a subsystem they are indices into ``options``.
        states: The root's states to recover.
        options: The option of each row of the tree's table.
    """
    s = tree.first.size - 1
    chosen = {FIRST_SUBSYSTEM + s + tree.left.size - 1: states}
    for gate in reversed(range(tree.left.size)):
        register = FIRST_SUBSYSTEM + s + gate
        chosen[tree.left[gate]], chosen[tree.right[gate]] = trail[register][chosen.pop(register)].T
    rows = [trail[leaf][chosen[leaf]] for leaf in range(FIRST_SUBSYSTEM, FIRST_SUBSYSTEM + s)]
    return options[np.column_stack(rows)].astype(np.uint32)
