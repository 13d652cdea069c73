"""Finds the best reliabilities for given options, by sequential quadratic programming.

The variables are the logits of r, and the functions are the logarithms of the rows. Each step has
a diagonal Hessian, scaled as by Barzilai and Borwein (1988), and is solved in its dual by
coordinate ascent. Derivatives are divided differences. The answer is a local optimum.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._bits import is_raised
from ..._jit import by_reference, kernel, routine
from ..._types import Floats, Indices, Ints, StopFlag, int64
from ...models.curves import SHIFT, Curves, evaluate_points, from_logit, logit, new_registers
from ...models.tails import log_probability
from ...systems.diagram import FIRST_SUBSYSTEM, propagate, run_gates

# No probability is taken as less than this, so that every logarithm is finite.
LEAST = 1e-300
PROBES_PER_STEP = 3
_MOST_STEPS, _MOST_SWEEPS = 150, 200
_GREATEST_MULTIPLIER, _LONGEST_STEP = 1e6, 2.0
_CONVERGED = 1e-15


@by_reference
class Batch(NamedTuple):
    """Some designs to polish, and what is found of them.

    Attributes:
        options: (n, s) The options.
        r: (n, s) The reliabilities to start from, which receive the result.
        low, high: (n, s) The range of each r.
        caps, aims: (n, 1 + v) The most that each row may be, and the value to keep it under where
            that is possible. They are infinite for a row with no limit.
        totals: (n, 1 + v) Receives the rows.
        multipliers: (n, 1 + v) Receives the Lagrange multiplier of each row.
        slopes: (n, 3, s) Receives the derivatives of F in each subsystem's q and in its p, taken as
            independent, and then in q with p = 1 - q.
        probabilities: (n, 2, s) Receives each subsystem's p and q.
    """

    options: Ints
    r: Floats
    low: Floats
    high: Floats
    caps: Floats
    aims: Floats
    totals: Floats
    multipliers: Floats
    slopes: Floats
    probabilities: Floats


@by_reference
class Workspace(NamedTuple):
    """The structure of a system, and the scratch space of `polish`.

    Attributes:
        gates: (gates, 3) As in `diagram`. A series has none.
        modules: (modules,) The registers of the independent blocks whose series is the system.
        diagram: (2, registers, 2) The registers, and the derivatives of F in them.
        registers: See `new_registers`.
        options, r: (3 s,) Each subsystem's point and two beside it.
        values: (2 + v, 3 s) The probabilities and the uses at those points.
        gradients, curvatures, previous: (2 + v, s) The derivatives of each row's logarithm, and the
            gradients of the step before. The last row is spare.
        excess, scales, duals, margins: (2 + v,) For each row: the logarithm of its ratio to its
            aim, what it is divided by, its multiplier, and how far its aim has been lowered.
        rises: (1 + v,) The change in each multiplier in the last sweep.
        step, before, pull, hessian, down, up, reach, best: (s,) For each variable: this step and
            the last, the Lagrangian's gradient and curvature, the limits on the step, the radius of
            trust, and the best r so far.
    """

    gates: Indices
    modules: Ints
    diagram: Floats
    registers: Floats
    options: Ints
    r: Floats
    values: Floats
    gradients: Floats
    curvatures: Floats
    previous: Floats
    excess: Floats
    scales: Floats
    duals: Floats
    margins: Floats
    rises: Floats
    step: Floats
    before: Floats
    pull: Floats
    hessian: Floats
    down: Floats
    up: Floats
    reach: Floats
    best: Floats


def new_workspace(curves: Curves, s: int, gates: Indices, modules: Ints) -> Workspace:
    """Allocate the scratch space of `polish`."""
    rows = 1 + curves.outputs.size
    diagram = np.zeros((2, FIRST_SUBSYSTEM + s + len(gates), 2))
    points = np.zeros(3 * s, np.int64), np.zeros(3 * s), np.zeros((1 + rows, 3 * s))
    arrays = [*np.zeros((3, rows + 1, s)), *np.zeros((4, rows + 1)), np.zeros(rows)]
    arrays += [*np.zeros((8, s))]
    return Workspace(gates, modules, diagram, new_registers(curves), *points, *arrays)


@routine
def neighbours(r: float, low: float, high: float, step: float) -> tuple[float, float]:
    """Return two more points in a range, about ``step`` from r in the logit, for differences."""
    width = min(max(step * min(r, 1.0 - r), 1e-12), 0.25 * (high - low))
    if r - width < low:
        return r + width, r + 2.0 * width
    return r - width, r + width if r + width <= high else r - 2.0 * width


@routine
def differences(r: Floats, at: int, y0: float, y1: float, y2: float) -> tuple[float, float]:
    """Return the first two derivatives in the logit, from values at ``r[at:at + 3]``."""
    one, two = r[at + 1] - r[at], r[at + 2] - r[at]
    if one == 0.0 or two == 0.0 or one == two:
        return 0.0, 0.0
    second = ((y2 - y0) / two - (y1 - y0) / one) / (two - one)
    width = (r[at] + SHIFT) * (1.0 - r[at] + SHIFT)
    first = ((y1 - y0) / one - second * one) * width
    return first, 2.0 * second * width * width + first * (1.0 - 2.0 * r[at])


@routine
def _neg_log(work: Workspace, probabilities: Floats, slopes: Floats) -> float:
    """Return F from the subsystems' (2, s) probabilities, and write its (3, s) slopes."""
    registers, by_register, total = work.diagram[0], work.diagram[1], 0.0
    for i in range(slopes.shape[1]):
        for side in range(2):
            registers[FIRST_SUBSYSTEM + i, side] = probabilities[side, i]
    run_gates(work.gates, registers)
    for register in range(by_register.shape[0]):
        by_register[register, 0] = by_register[register, 1] = 0.0
    for at in range(work.modules.size):
        module = work.modules[at]
        works = max(registers[module, 0], LEAST)
        total -= log_probability(works, registers[module, 1])
        by_register[module, 1] += 1.0 / works
    propagate(work.gates, registers, by_register)
    for i in range(slopes.shape[1]):
        by_works, by_fails = by_register[FIRST_SUBSYSTEM + i]
        slopes[0, i], slopes[1, i], slopes[2, i] = by_fails, by_works, max(by_fails - by_works, 0.0)
    return max(total, LEAST)


@routine
def _measure(curves: Curves, batch: Batch, d: int, work: Workspace) -> None:
    """Evaluate design d, with the derivatives of the logarithm of each row."""
    s, values, totals = work.step.size, work.values, batch.totals[d]
    for i in range(s):
        r = work.r[3 * i] = batch.r[d, i]
        work.r[3 * i + 1], work.r[3 * i + 2] = neighbours(
            r, batch.low[d, i], batch.high[d, i], 1e-4
        )
        for point in range(3):
            work.options[3 * i + point] = batch.options[d, i]
    evaluate_points(curves, work.options, work.r, 3 * s, work.registers, values)
    for i in range(s):
        for side in range(2):
            batch.probabilities[d, side, i] = max(values[side, 3 * i], LEAST)
    totals[0] = work.scales[0] = _neg_log(work, batch.probabilities[d], batch.slopes[d])
    for j in range(1, totals.size):
        totals[j] = 0.0
        for i in range(s):
            totals[j] += values[1 + j, 3 * i] if values[1 + j, 3 * i] >= 0.0 else math.inf
        cap = batch.caps[d, j]
        work.scales[j] = totals[j] + (0.01 * cap if cap < math.inf else 0.0) + 1e-100
    for j in range(totals.size):
        for i in range(s):
            row, factor = 1 + j, 1.0
            if j == 0:
                row = 1 if values[1, 3 * i] < 0.5 else 0
                factor = batch.slopes[d, 2, i] * (2 * row - 1)
            y0, y1, y2 = values[row, 3 * i], values[row, 3 * i + 1], values[row, 3 * i + 2]
            first, second = differences(work.r, 3 * i, y0, y1, y2)
            first, second = factor * first, factor * second
            second += first * first if j == 0 else 0.0
            if not abs(first) + abs(second) < math.inf:
                first = second = 0.0
            work.previous[j, i] = work.gradients[j, i]
            work.gradients[j, i] = min(max(first / work.scales[j], -1e6), 1e6)
            work.curvatures[j, i] = min(max(second / work.scales[j], -1e12), 1e12)


@routine
def _solve_dual(work: Workspace, j: int, most: float) -> float:
    """Find the least multiplier, up to ``most``, at which the step meets row j. Return its rise."""
    gradient, old = work.gradients[j], work.duals[j]
    dual, low, high = old, -1.0, math.inf
    for _ in range(100):
        excess, slope, size = work.excess[j], 0.0, abs(work.excess[j])
        for i in range(gradient.size):
            free = -(work.pull[i] + (dual - old) * gradient[i]) / work.hessian[i]
            step = min(max(free, work.down[i]), work.up[i])
            excess += gradient[i] * step
            size += abs(gradient[i] * step)
            slope += gradient[i] * gradient[i] / work.hessian[i] if step == free else 0.0
        low, high = (dual, high) if excess > 0.0 else (low, dual)
        is_met = slope > 0.0 and abs(excess) <= 1e-11 * size + 1e-15 * slope * dual
        if is_met or high == 0.0 or low == most:
            break
        if high - low <= 1e-13 * low:
            dual = high
            break
        dual = min(max(dual + excess / slope, 0.0), most) if slope > 0.0 else low
        if not low < dual < high or dual < 0.0:
            dual = 0.0 if low < 0.0 else min(0.5 * (low + high), 8.0 * low + 1.0)
            dual = min(dual, most)
    for i in range(gradient.size):
        work.pull[i] += (dual - old) * gradient[i]
    work.duals[j] = dual
    return float(dual - old)


@routine
def _prepare_step(batch: Batch, d: int, goal: int, work: Workspace) -> None:
    """Set the Lagrangian's gradient and Hessian, the limits on the step, and each row's excess."""
    rows, predicted, observed = work.rises.size, 0.0, 0.0
    for i in range(work.step.size):
        pull, curvature, size, change = 0.0, 0.0, 0.0, 0.0
        for j in range(rows):
            pull += work.duals[j] * work.gradients[j, i]
            size += work.duals[j] * abs(work.gradients[j, i])
            curvature += work.duals[j] * work.curvatures[j, i]
            change += work.duals[j] * (work.gradients[j, i] - work.previous[j, i])
        work.pull[i], work.hessian[i] = pull, max(abs(curvature), 1e-3 * size) + 1e-30
        predicted += work.hessian[i] * work.before[i] * work.before[i]
        observed += change * work.before[i]
        x = logit(batch.r[d, i])
        work.down[i] = max(logit(batch.low[d, i]) - x, -work.reach[i])
        work.up[i] = min(logit(batch.high[d, i]) - x, work.reach[i])
    if work.gates.shape[0] and 1e-22 < predicted < 0.1 and observed > 0.0:
        for i in range(work.step.size):
            work.hessian[i] *= min(max(observed / predicted, 0.1), 10.0)
    for j in range(rows):
        total, aim, least = batch.totals[d, j], batch.aims[d, j], 0.0
        if j == goal or aim == math.inf:
            work.excess[j] = -math.inf
            continue
        over = (total - aim * (1.0 - work.margins[j])) / work.scales[j]
        work.excess[j] = -math.log1p(-over) if over < 0.999 else 7.0
        for i in range(work.step.size):
            least += min(work.gradients[j, i] * work.down[i], work.gradients[j, i] * work.up[i])
        if total <= batch.caps[d, j]:  # An aim that is out of reach gives way to the cap.
            work.excess[j] = min(work.excess[j], -least)


@routine
def _extrapolate(work: Workspace) -> None:
    """Go on in the direction of the last sweep, which the spare row stands for, while that gains.

    Coordinate ascent alone is slow where the gradients of two rows are nearly parallel.
    """
    spare, most = work.rises.size, math.inf
    work.excess[spare] = work.duals[spare] = 0.0
    for i in range(work.step.size):
        work.gradients[spare, i] = 0.0
    for j in range(spare):
        rise = work.rises[j]
        if rise != 0.0:
            most = min(most, ((_GREATEST_MULTIPLIER if rise > 0.0 else 0.0) - work.duals[j]) / rise)
            work.excess[spare] += rise * work.excess[j]
            for i in range(work.step.size):
                work.gradients[spare, i] += rise * work.gradients[j, i]
    length = _solve_dual(work, spare, min(most, 1e30))
    for j in range(spare):
        work.duals[j] = min(max(work.duals[j] + length * work.rises[j], 0.0), _GREATEST_MULTIPLIER)


@routine
def _find_step(work: Workspace) -> tuple[float, float]:
    """Solve for the step. Return the gain that it predicts, and the change in the multipliers."""
    first_change, gain, size = 0.0, 0.0, 0.0
    for sweep in range(_MOST_SWEEPS):
        change, active = 0.0, 0
        for j in range(work.rises.size):
            work.rises[j] = 0.0
            if work.excess[j] > -math.inf:
                rise = work.rises[j] = _solve_dual(work, j, _GREATEST_MULTIPLIER)
                change = max(change, abs(rise) / (2.0 * work.duals[j] - rise + 1e-300))
                active += 1
        first_change = change if sweep == 0 else first_change
        if active < 2 or change <= 1e-6 * first_change + 1e-15:
            break
        if sweep % 3 == 2:
            _extrapolate(work)
    for i in range(work.step.size):
        step = work.step[i] = min(max(-work.pull[i] / work.hessian[i], work.down[i]), work.up[i])
        gain += work.hessian[i] * step * step + abs(work.pull[i] * step)
    for j in range(work.rises.size):
        size += work.duals[j]
    return gain / size, first_change


@routine
def _take_step(batch: Batch, d: int, work: Workspace) -> None:
    """Move design d. A variable that swings back and forth gets a smaller radius of trust."""
    for i in range(work.step.size):
        step, low, high = work.step[i], batch.low[d, i], batch.high[d, i]
        if abs(step) > 0.5 * work.reach[i]:
            swings = step * work.before[i] < 0.0
            work.reach[i] = min(work.reach[i] * (0.4 if swings else 1.5), _LONGEST_STEP)
        x, work.before[i] = logit(batch.r[d, i]), step
        if step <= logit(low) - x or step >= logit(high) - x:
            batch.r[d, i] = low if step <= logit(low) - x else high
        elif step != 0.0:
            batch.r[d, i] = min(max(from_logit(x + step), low), high)


@routine
def _polish_one(
    curves: Curves, batch: Batch, d: int, goal: int, work: Workspace, most_steps: int
) -> int:
    """Polish design d, and return the number of steps, of which there must be room for two."""
    totals, least_violation, least_cost, steps = batch.totals[d], math.inf, math.inf, 0
    for j in range(totals.size):
        work.duals[j], work.margins[j] = 1.0 if j == goal or batch.aims[d, j] < math.inf else 0.0, 0
    for i in range(work.step.size):
        work.before[i], work.reach[i], work.best[i] = 0.0, _LONGEST_STEP, batch.r[d, i]
    is_last, first_reach = False, 0.1  # of a fresh start from the best point, after a worse end
    while True:
        _measure(curves, batch, d, work)
        steps, violation, misses = steps + 1, 0.0, False
        for j in range(totals.size):
            if j != goal or not totals[j] < math.inf:
                if not totals[j] <= min(batch.caps[d, j], 1e308):
                    violation += min(totals[j], 1e100) / (batch.caps[d, j] + 1e-100) + 1.0
                misses |= totals[j] > batch.aims[d, j] and work.duals[j] < _GREATEST_MULTIPLIER
        if is_last:
            break
        is_worse = violation > 0.0 or totals[goal] > least_cost * (1.0 + 1e-12)
        if violation < least_violation or (violation == 0.0 and totals[goal] < least_cost):
            least_violation, least_cost = violation, totals[goal] if violation == 0.0 else math.inf
            for i in range(work.step.size):
                work.best[i] = batch.r[d, i]
        _prepare_step(batch, d, goal, work)
        gain, change = _find_step(work)
        has_converged = gain <= _CONVERGED and change <= 1e-3
        if has_converged and misses and work.margins[0] < 1e-9:
            for j in range(totals.size):
                work.margins[j] = 4.0 * work.margins[j] + 4e-16
            _take_step(batch, d, work)
            is_last = steps + 1 >= most_steps
        elif has_converged and (not is_worse or least_violation > 0.0):
            break
        elif has_converged or steps + 1 >= most_steps:
            for i in range(work.step.size):
                batch.r[d, i], work.before[i], work.reach[i] = work.best[i], 0.0, first_reach
            is_last, first_reach = steps + 1 >= most_steps or first_reach < 1e-5, first_reach / 30
        else:
            _take_step(batch, d, work)
    for j in range(totals.size):
        batch.multipliers[d, j] = work.duals[j] / work.scales[j]
    return steps


@kernel
def polish(
    curves: Curves, batch: Batch, goal: int, work: Workspace, allowance: int, stop: StopFlag
) -> tuple[int, int]:
    """Minimise one row of each design over its reliabilities, within the caps on the other rows.

    A design that cannot meet them gets the least violation. A step takes O(s v + gates) and three
    evaluations, and a series takes about ten steps.

    Args:
        curves: See `Curves`.
        batch: The designs, which receive the results. See `Batch`.
        goal: The row to minimise. Its own cap is ignored.
        work: See `Workspace`.
        allowance: The most probes to spend, at PROBES_PER_STEP for a step.
        stop: (1,) Ends the batch early if it is raised.

    Returns:
        How many designs were polished, and the probes spent.
    """
    probes = int64(0)
    for d in range(batch.options.shape[0]):
        most_steps = min((allowance - probes) // PROBES_PER_STEP, _MOST_STEPS)
        if most_steps < 2 or (d > 0 and is_raised(stop)):
            return d, probes
        probes += PROBES_PER_STEP * _polish_one(curves, batch, d, goal, work, most_steps)
    return batch.options.shape[0], probes
