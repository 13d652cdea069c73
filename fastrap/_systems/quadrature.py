"""Nodes and weights that integrate the reliability of every design of one problem.

Panels of Gauss-Legendre nodes are refined until they integrate a set of probes: the worst and the
best that the options allow, random designs, and each option among the best of the rest. The last
kind catches a sudden drop that only one option has.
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

# For each panel, relative to the probe's whole integral. A design gets 1e-8 with room to spare.
_TOLERANCE = 3e-11
_RANDOM_PROBES = 64
# The first panel ends before any design's -log R passes this, so that its nodes see them all alive.
_FIRST_NEG_LOG = 8.0
_SHORTEST = 1e-290


class Rule(NamedTuple):
    weights: Floats  # they sum to the length of the span
    neg_logs: Floats  # (options, nodes): -log R


def choose_rule(neg_log_at: Callable[[float], Floats], start: Ints, subsystem_of: Indices) -> Rule:
    """For the span from 0 to 1. ``neg_log_at`` gives each option's -log R at a moment of it."""
    sizes = np.diff(start)
    random = start[:-1] + np.random.default_rng(0).integers(0, sizes, (_RANDOM_PROBES, sizes.size))

    def integrate(begin: float, end: float, order: int, fixed: Ints) -> tuple[Rule, Floats]:
        nodes, weights = _gauss(order)
        neg_logs = np.minimum([neg_log_at(begin + (end - begin) * node) for node in nodes], 1e3)
        designs = np.array([at_node[fixed].sum(axis=1) for at_node in neg_logs])
        among_best = designs[:, :1] + (neg_logs - neg_logs[:, fixed[0][subsystem_of]])
        weights = weights * (end - begin)
        return Rule(weights, neg_logs.T), weights @ np.exp(-np.hstack([designs, among_best]))

    edges = _first_edges(neg_log_at, start)
    waiting = list(zip(edges[1:], edges[:-1], strict=True))  # the earliest is taken first
    rules: list[Rule] = []
    so_far: Floats | float = 0.0
    while waiting:
        begin, end = waiting.pop()
        middle = 0.5 * (begin + end)
        ranked = np.lexsort((neg_log_at(middle), subsystem_of))
        fixed = np.vstack([ranked[start[:-1]], ranked[start[1:] - 1], random])
        halves = ((begin, middle), (middle, end))
        finer = sum(integrate(*half, 2 * NODES, fixed)[1] for half in halves)
        for order in (NODES, 2 * NODES):
            rule, areas = integrate(begin, end, order, fixed)
            if (np.abs(areas - finer) <= _TOLERANCE * (so_far + finer) + _SHORTEST).all():
                rules.append(rule)
                so_far = so_far + finer
                break
        else:
            waiting += [(middle, end), (begin, middle)]
        if (cells := sum(rule.neg_logs.size for rule in rules)) > MAX_TABLE_CELLS:
            raise InputError(
                f"profit: integrating the uptime takes over {cells:,} table cells (lower n_max), "
                f"where the most is {MAX_TABLE_CELLS:,}"
            )
    return Rule(np.concatenate([r.weights for r in rules]), np.hstack([r.neg_logs for r in rules]))


def _first_edges(neg_log_at: Callable[[float], Floats], start: Ints) -> list[float]:
    """From 1 down to 0, each a quarter of the last, but with one panel for after all have died."""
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
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2
