"""Sweeps whose runs are made up, so that their statistics are known."""

import math

from fastrap._experiments.rows import Group
from fastrap._experiments.sweep import Sweep

FAILED = {"status": "failed", "error": "MemoryError: no room"}
NO_DESIGN = {"status": "unknown", "objective": "reliability", "evaluations": 900, "probes": 100}


def cost(unreliability):
    return -math.log1p(-unreliability)


def record(unreliability, steps=None, **more):
    """Return a run that spent 1,000. Each step is the budget spent and the unreliability then."""
    scores = {"value": 1 - unreliability, "cost": cost(unreliability), "status": "feasible"}
    scores |= {"reliability": 1 - unreliability, "unreliability": unreliability}
    history = {} if steps is None else {"history": [[spent, cost(u)] for spent, u in steps]}
    return NO_DESIGN | scores | history | more


def front(volume):
    scores = {"objective": "hypervolume", "value": volume, "hypervolume": volume}
    return NO_DESIGN | scores | {"status": "feasible"}


def group(problem, algorithm, runs, optimum=0.01):
    """Return a group of runs, each a record or an unreliability."""
    records = [run if isinstance(run, dict) else record(run) for run in runs]
    proved = {} if optimum is None else {"value": 1 - optimum, "cost": cost(optimum)}
    labels = {"problem": problem}, {"algorithm": algorithm}, {"method": "mine"}
    return Group(*labels, proved, dict(enumerate(records, 1)))


def sweep_of(*groups, baseline=None):
    return Sweep(0, False, groups, (), baseline)


def ladder(problems, algorithms=2, runs=10):
    """Return a sweep in which each algorithm always beats the next. The first is informed."""

    def run(at):
        last = 0.01 * (1 + at)
        return record(last, [(10, 0.5), (200, last)], informed=at == 0)

    cells = ((p, at) for p in range(problems) for at in range(algorithms))
    return sweep_of(*(group(f"p{p}", "abcde"[at], [run(at)] * runs) for p, at in cells))
