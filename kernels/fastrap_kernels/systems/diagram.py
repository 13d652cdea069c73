"""Systems that are not a series: trees and binary decision diagrams, as one kind of program.

A *register* holds the probabilities that something works and that it fails. Register 0 always
fails, 1 always works, and 2 + i is subsystem i, which is column i of the design. Each *gate* is an
if-then-else of three registers (test, if it works, if it fails). It fills the next register, and
the last is the system. A series pair is (a, b, 0) and a parallel pair (a, 1, b). Both probabilities
are sums of products, so the smaller keeps its relative precision.
"""

from typing import NamedTuple

from .._jit import by_reference, inline, kernel
from .._simd import load, store
from .._types import Designs, Floats, Indices, int64
from ..models.tails import log_probability

FAILS, WORKS, FIRST_SUBSYSTEM = range(3)
DESIGNS = 8  # evaluated at a time by `neg_logs`
# The cap on -log R. Systems less reliable than that are all alike to the solvers.
MAX_NEG_LOG = 700.0


@by_reference
class Diagram(NamedTuple):
    """A system's structure, with the probabilities of its subsystems' options.

    Attributes:
        gates: (gates, 3) The three input registers of each gate, all earlier than its own.
        probabilities: (options, 2) The probabilities that each option works and that it fails.
    """

    gates: Indices
    probabilities: Floats


@inline
def run_gates(gates: Indices, registers: Floats) -> tuple[float, float]:
    """Fill the gates' registers from those of the subsystems, and return the system's R and Q."""
    registers[FAILS, 0], registers[FAILS, 1], registers[WORKS, 0], registers[WORKS, 1] = 0, 1, 1, 0
    first, works, fails = registers.shape[0] - gates.shape[0], 0.0, 0.0
    for gate in range(gates.shape[0]):
        test, high, low = gates[gate, 0], gates[gate, 1], gates[gate, 2]
        works = registers[test, 0] * registers[high, 0] + registers[test, 1] * registers[low, 0]
        fails = registers[test, 0] * registers[high, 1] + registers[test, 1] * registers[low, 1]
        registers[first + gate, 0], registers[first + gate, 1] = works, fails
    return works, fails


@inline
def run(diagram: Diagram, designs: Designs, row: int, registers: Floats) -> tuple[float, float]:
    """Fill the (registers, 2) array for ``designs[row]``, and return the system's R and Q."""
    for column in range(registers.shape[0] - diagram.gates.shape[0] - FIRST_SUBSYSTEM):
        option, register = designs[row, column], FIRST_SUBSYSTEM + column
        registers[register, 0] = diagram.probabilities[option, 0]
        registers[register, 1] = diagram.probabilities[option, 1]
    return run_gates(diagram.gates, registers)


@inline
def neg_log_of(works: float, fails: float) -> float:
    """Return -log R from R and Q, capped at MAX_NEG_LOG."""
    return min(0.0 - log_probability(works, fails), MAX_NEG_LOG)


@inline
def differentiate(gates: Indices, registers: Floats, slopes: Floats) -> None:
    """Fill ``slopes`` with the partial derivatives of the system's Q, in one backward pass.

    ``registers`` must be filled already. The two probabilities of each register count as
    independent variables, so ``slopes`` has the same shape, (registers, 2).
    """
    for register in range(slopes.shape[0]):
        slopes[register, 0] = slopes[register, 1] = 0.0
    slopes[slopes.shape[0] - 1, 1] = 1.0
    propagate(gates, registers, slopes)


@inline
def propagate(gates: Indices, registers: Floats, slopes: Floats) -> None:
    """Add to the slopes of each gate's inputs, from the last gate back, by the chain rule."""
    first = registers.shape[0] - gates.shape[0]
    for gate in range(gates.shape[0] - 1, -1, -1):
        test, high, low = gates[gate, 0], gates[gate, 1], gates[gate, 2]
        by_works, by_fails = slopes[first + gate, 0], slopes[first + gate, 1]
        slopes[test, 0] += by_works * registers[high, 0] + by_fails * registers[high, 1]
        slopes[test, 1] += by_works * registers[low, 0] + by_fails * registers[low, 1]
        slopes[high, 0] += by_works * registers[test, 0]
        slopes[high, 1] += by_fails * registers[test, 0]
        slopes[low, 0] += by_works * registers[test, 1]
        slopes[low, 1] += by_fails * registers[test, 1]


@kernel
def evaluate_with_slopes(
    diagram: Diagram, designs: Designs, registers: Floats, slopes: Floats
) -> None:
    """Compute every register of one design, and the derivatives of the system's Q in them.

    This takes a forward and a backward pass through the gates, in O(registers).

    Args:
        diagram: The system. See `Diagram`.
        designs: (1 or more, s or more) Only the first design is read.
        registers: (registers, 2) Receives the probabilities of working and of failing.
        slopes: (registers, 2) Receives the partial derivatives, as in `differentiate`.
    """
    run(diagram, designs, int64(0), registers)
    differentiate(diagram.gates, registers, slopes)


@kernel
def neg_logs(diagram: Diagram, designs: Designs, registers: Floats, out: Floats) -> None:
    """Compute -log R of each design, with no cap at MAX_NEG_LOG.

    The gates are run on DESIGNS designs at a time, one in each lane of a vector, in O(n registers).

    Args:
        diagram: The system. See `Diagram`.
        designs: (n, s or more) The designs.
        registers: (registers, 2, DESIGNS) Scratch space.
        out: (n,) Receives -log R.
    """
    gates, first = diagram.gates, registers.shape[0] - diagram.gates.shape[0]
    for lane in range(DESIGNS):
        registers[FAILS, 0, lane] = registers[WORKS, 1, lane] = 0.0
        registers[FAILS, 1, lane] = registers[WORKS, 0, lane] = 1.0
    for begin in range(0, out.size, DESIGNS):
        lanes = min(DESIGNS, out.size - begin)
        for lane in range(lanes):
            for i in range(first - FIRST_SUBSYSTEM):
                option = designs[begin + lane, i]
                for side in range(2):
                    registers[FIRST_SUBSYSTEM + i, side, lane] = diagram.probabilities[option, side]
        for gate in range(gates.shape[0]):
            test, high, low = int64(gates[gate, 0]), int64(gates[gate, 1]), int64(gates[gate, 2])
            works = load(registers, 2 * test * DESIGNS, DESIGNS)
            fails = load(registers, (2 * test + 1) * DESIGNS, DESIGNS)
            for side in range(2):
                if_works = load(registers, (2 * high + side) * DESIGNS, DESIGNS)
                if_fails = load(registers, (2 * low + side) * DESIGNS, DESIGNS)
                at = (2 * (first + gate) + side) * DESIGNS
                store(registers, at, works * if_works + fails * if_fails)
        for lane in range(lanes):
            out[begin + lane] = 0.0 - log_probability(
                registers[len(registers) - 1, 0, lane], registers[len(registers) - 1, 1, lane]
            )
