"""Simulated annealing of a network's design, which gives the exact search a good design to beat.

One pass up an ordered decision diagram and one pass down give the exact effect of a move in each
subsystem in turn. The energy is the logarithm of the cost plus an augmented Lagrangian of the
limits, so that the walk crosses them freely. Only designs within the limits are recorded.
"""

import math
from typing import NamedTuple

from ..._bits import is_raised
from ..._jit import by_reference, inline, kernel
from ..._random import below, draw, fraction
from ..._types import Floats, Indices, Ints, StopFlag, int64
from .bound import COST, Network
from .branch import Goal

_TRIES = 6  # the moves that are tried in each subsystem in a sweep
_MULTIPLIER_RATE, _AVERAGING_RATE = 0.1, 0.02
_TINY = 1e-300
SENSITIVITY, Q_MULTIPLIER, BEST_COST = range(3)  # positions in Walk.scalars


@by_reference
class Levels(NamedTuple):
    """An ordered decision diagram. Node 0 fails, node 1 works, and node 2 is the root.

    Attributes:
        subsystem: (s,) The subsystem that each level tests.
        first: (s + 1,) The nodes of level j are ``first[j]:first[j + 1]``.
        children: (nodes, 2) The next node if the subsystem works, and if it fails.
    """

    subsystem: Ints
    first: Ints
    children: Indices


@by_reference
class Walk(NamedTuple):
    """The state of the annealing.

    Attributes:
        rows: (s,) The current design, as rows of the network's table.
        best: (s,) The best design that was recorded.
        scalars: (3,) How much one subsystem typically moves the logarithm of the cost, the
            multiplier of the limit on Q, and the cost of ``best``, with the odds Q / R for -log R.
        multipliers: (cols,) The multiplier of each limit, for each of its ``units``.
        units: (cols,) The typical change in each column in one move.
        totals: (cols,) Scratch space for the design's totals.
        fails, reach: (nodes,) Scratch space for the probabilities that a node fails, and that it is
            reached.
    """

    rows: Ints
    best: Ints
    scalars: Floats
    multipliers: Floats
    units: Floats
    totals: Floats
    fails: Floats
    reach: Floats


@inline
def _log_ratio(new: float, old: float) -> float:
    """Return an antisymmetric estimate of log(new / old), which is close where it is small."""
    return 2.0 * (new - old) / (new + old + _TINY)


@inline
def _odds(fails: float) -> float:
    return fails / max(1.0 - fails, 1e-15)


@inline
def _penalty(excess: float, multiplier: float, stiffness: float) -> float:
    """Return the augmented Lagrangian term of a limit, up to a constant."""
    force = max(multiplier + stiffness * excess, 0.0)
    return force * force / (2.0 * stiffness)


@inline
def _prepare_sweep(network: Network, levels: Levels, walk: Walk) -> None:
    """Fill the totals, and the probability that each node fails."""
    for column in range(COST, walk.totals.size):
        walk.totals[column] = 0.0
        for i in range(walk.rows.size):
            walk.totals[column] += network.table[walk.rows[i], column]
    walk.fails[0], walk.fails[1] = 1.0, 0.0
    for level in range(walk.rows.size - 1, -1, -1):
        row = walk.rows[levels.subsystem[level]]
        r, q = network.probabilities[row, 0], network.probabilities[row, 1]
        for node in range(levels.first[level], levels.first[level + 1]):
            high, low = levels.children[node, 0], levels.children[node, 1]
            walk.fails[node], walk.reach[node] = r * walk.fails[high] + q * walk.fails[low], 0.0
    walk.reach[2] = 1.0


@kernel
def anneal(
    network: Network,
    levels: Levels,
    goal: Goal,
    walk: Walk,
    heats: Floats,
    seed: int,
    stop: StopFlag,
) -> None:
    """Sweep through the subsystems once for each temperature, in O(nodes + s cols) each time.

    Args:
        network: The problem. See `Network`.
        levels: Its decision diagram. See `Levels`.
        goal: The objective. Its cutoff is not read.
        walk: The state, which is updated. See `Walk`.
        heats: (sweeps, 2) The temperature and the stiffness of the limits, as shares of the typical
            effect of a subsystem.
        seed: Chooses the random numbers.
        stop: (1,) A flag that another thread sets to end the work early.
    """
    table, caps, rows, totals = network.table, network.caps, walk.rows, walk.totals
    s, scalars, drawn = rows.size, walk.scalars, int64(0)
    max_odds = math.expm1(min(goal.neg_log_cap, 700.0))
    for sweep in range(heats.shape[0]):
        if is_raised(stop):
            return
        _prepare_sweep(network, levels, walk)
        temperature = heats[sweep, 0] * scalars[SENSITIVITY]
        stiffness = heats[sweep, 1] * scalars[SENSITIVITY]
        fails, effect, cost = walk.fails[2], 0.0, 0.0
        for level in range(s):
            i, importance = levels.subsystem[level], 0.0
            for node in range(levels.first[level], levels.first[level + 1]):
                high, low = levels.children[node, 0], levels.children[node, 1]
                importance += walk.reach[node] * (walk.fails[low] - walk.fails[high])
            size = network.first[i + 1] - network.first[i]
            for _ in range(min(_TRIES, size - 1)):
                now, bits, drawn = rows[i], draw(seed, drawn), drawn + 2
                row = network.first[i] + below(bits, size - 1)
                row += row >= now
                change = network.probabilities[row, 1] - network.probabilities[now, 1]
                new_fails = max(fails + importance * change, 0.0)
                odds, new_odds = _odds(fails), _odds(new_fails)
                cost = totals[COST] / goal.cost_scale + goal.per_neg_log * odds
                new_cost = cost + (table[row, COST] - table[now, COST]) / goal.cost_scale
                cost += goal.per_failure * fails
                new_cost += goal.per_neg_log * (new_odds - odds) + goal.per_failure * new_fails
                rise, fits = _log_ratio(new_cost, cost), new_odds <= max_odds
                if goal.neg_log_cap < math.inf:
                    force = scalars[Q_MULTIPLIER]
                    rise += _penalty(_log_ratio(new_odds, max_odds) * 0.5 * s, force, stiffness)
                    rise -= _penalty(_log_ratio(odds, max_odds) * 0.5 * s, force, stiffness)
                for column in range(COST + 1, totals.size):
                    if caps[column] < math.inf:
                        excess, force = totals[column] - caps[column], walk.multipliers[column]
                        new_excess = excess + (table[row, column] - table[now, column])
                        rise += _penalty(new_excess / walk.units[column], force, stiffness)
                        rise -= _penalty(excess / walk.units[column], force, stiffness)
                        fits &= new_excess <= 0.0
                if fits and new_cost < scalars[BEST_COST]:
                    for other in range(s):
                        walk.best[other] = rows[other]
                    walk.best[i], scalars[BEST_COST] = row, new_cost * (1 - 1e-12)
                chance = fraction(draw(seed, drawn - 1))
                if rise < 20 * temperature and chance < math.exp(min(-rise / temperature, 0.0)):
                    for column in range(COST, totals.size):
                        totals[column] += table[row, column] - table[now, column]
                    rows[i], fails = row, new_fails
            r, q = network.probabilities[rows[i], 0], network.probabilities[rows[i], 1]
            for node in range(levels.first[level], levels.first[level + 1]):
                walk.reach[levels.children[node, 0]] += r * walk.reach[node]
                walk.reach[levels.children[node, 1]] += q * walk.reach[node]
            effect += importance * q
        by_odds = goal.per_neg_log * _odds(fails) / max(fails, _TINY) / max(1.0 - fails, 1e-15)
        effect = effect * (by_odds + goal.per_failure) + totals[COST] / goal.cost_scale
        effect = min(max(effect / (s * cost + _TINY), 0.1 / s), 1.0)
        scalars[SENSITIVITY] += _AVERAGING_RATE * (effect - scalars[SENSITIVITY])
        rate = _MULTIPLIER_RATE * stiffness
        excess = _log_ratio(_odds(fails), max_odds) * 0.5 * s if max_odds < 1e300 else -1.0
        scalars[Q_MULTIPLIER] = max(scalars[Q_MULTIPLIER] + rate * excess, 0.0)
        for column in range(COST + 1, totals.size):
            excess = (totals[column] - caps[column]) / walk.units[column]
            walk.multipliers[column] = max(walk.multipliers[column] + rate * excess, 0.0)
