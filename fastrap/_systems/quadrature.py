"""Chooses one quadrature rule that integrates the reliability of every design of a problem.

Panels of Gauss-Legendre nodes are bisected until they integrate a set of test designs: the least
and the most reliable, random ones, and each option with the most reliable options of the other
subsystems. The last kind detects a sudden drop in R that only one option has.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastrap_kernels._types import Floats, Indices, Ints
from fastrap_kernels.systems.profit import NODES

from .._errors import InputError
from .._sizes import MAX_TABLE_CELLS

# The error allowed in a panel, relative to the integral so far. It keeps designs well within 1e-8.
_TOLERANCE = 3e-11
_RANDOM_DESIGNS = 64
# The first panel ends before any design's -log R passes this, so that no R vanishes at its nodes.
_FIRST_NEG_LOG = 8.0
_SHORTEST = 1e-290


class Rule(NamedTuple):
    """A quadrature rule, with the options' values at its nodes.

    Attributes:
        weights: (nodes,) They sum to the length of the interval.
        neg_logs: (options, nodes) -log R.
    """

    weights: Floats
    neg_logs: Floats


def choose_rule(neg_log_at: Callable[[float], Floats], start: Ints, subsystem_of: Indices) -> Rule:
    """Return a rule for the interval [0, 1]. ``neg_log_at(t)`` gives each option's -log R."""
    sizes = np.diff(start)
    rng = np.random.default_rng(0)
    random = start[:-1] + rng.integers(0, sizes, (_RANDOM_DESIGNS, sizes.size))

    def integrate(begin: float, end: float, order: int, tests: Ints) -> tuple[Rule, Floats]:
        nodes, weights = _gauss(order)
        neg_logs = np.minimum([neg_log_at(begin + (end - begin) * node) for node in nodes], 1e3)
        designs = np.array([at_node[tests].sum(axis=1) for at_node in neg_logs])
        among_best = designs[:, :1] + (neg_logs - neg_logs[:, tests[0][subsystem_of]])
        weights = weights * (end - begin)
        return Rule(weights, neg_logs.T), weights @ np.exp(-np.hstack([designs, among_best]))

    edges = _first_edges(neg_log_at, start)
    pending = list(zip(edges[1:], edges[:-1], strict=True))  # The earliest panel is popped first.
    rules: list[Rule] = []
    so_far: Floats | float = 0.0
    while pending:
        begin, end = pending.pop()
        middle = 0.5 * (begin + end)
        ranked = np.lexsort((neg_log_at(middle), subsystem_of))
        tests = np.vstack([ranked[start[:-1]], ranked[start[1:] - 1], random])
        halves = ((begin, middle), (middle, end))
        finer = sum(integrate(*half, 2 * NODES, tests)[1] for half in halves)
        for order in (NODES, 2 * NODES):
            rule, areas = integrate(begin, end, order, tests)
            if (np.abs(areas - finer) <= _TOLERANCE * (so_far + finer) + _SHORTEST).all():
                rules.append(rule)
                so_far = so_far + finer
                break
        else:
            pending += [(middle, end), (begin, middle)]
        if (cells := sum(rule.neg_logs.size for rule in rules)) > MAX_TABLE_CELLS:
            raise InputError(
                f"profit: integrating the uptime takes over {cells:,} table cells (lower n_max), "
                f"where the most is {MAX_TABLE_CELLS:,}"
            )
    return Rule(np.concatenate([r.weights for r in rules]), np.hstack([r.neg_logs for r in rules]))


def _first_edges(neg_log_at: Callable[[float], Floats], start: Ints) -> list[float]:
    """Return the edges of the initial panels, from 1 down to 0.

    Each edge is a quarter of the one before, but a single panel covers the times at which every
    design's R is 0.
    """
    edges = [1.0]
    while edges[-1] > _SHORTEST:
        neg_log_r = neg_log_at(edges[-1])
        if np.maximum.reduceat(neg_log_r, start[:-1]).sum() <= _FIRST_NEG_LOG:
            break
        if math.exp(-np.minimum.reduceat(neg_log_r, start[:-1]).sum()) == 0.0:
            edges = [1.0, edges[-1]][: len(edges)]
        edges.append(edges[-1] / 4)
    return [*edges, 0.0]


@functools.cache
def _gauss(order: int) -> tuple[Floats, Floats]:
    """Return the Gauss-Legendre nodes and weights for the interval [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2
