"""The parts of a design's cost, and the limits on it, that are not sums over its subsystems.

Each *term* belongs to one measure p. It adds ``per_neg_log`` x -log p and ``per_failure`` x (1 - p)
to the design's totals, and may cap -log p.
"""

from typing import Any, NamedTuple

from .._bits import float_bits
from .._jit import by_reference, inline
from .._types import Designs, Floats, Ints, int64
from .cases import Cases, mean_of
from .diagram import Diagram, neg_log_of, run

PER_NEG_LOG, PER_FAILURE, CAP, PENALTY = range(4)


@by_reference
class Terms(NamedTuple):
    """Some terms, with their measures. Both forms share one type, so a search is compiled once.

    Attributes:
        diagram: The measure, if there is only one and it has one case. Otherwise it has no gates.
        cases: The measures, unless ``diagram`` has the only one. See `Cases`.
        factors: (terms, 4) The coefficients of -log p and of 1 - p, the cap on -log p, and the
            penalty for each unit over it.
        columns: (terms, 2) The totals to which the multiples of -log p and of 1 - p are added.
        additive: (options,) The additive cost, if column 0 of the totals is only a linear
            surrogate of the whole cost. Otherwise it is empty.
    """

    diagram: Diagram
    cases: Cases
    factors: Floats
    columns: Ints
    additive: Floats


@inline
def measure_of(
    terms: Terms, term: int, designs: Designs, row: int, registers: Floats
) -> tuple[Any, Any]:
    """Return p and 1 - p of ``designs[row]`` for one term."""
    if terms.diagram.gates.shape[0]:
        return run(terms.diagram, designs, row, registers)
    return mean_of(terms.cases, term, designs, row, registers)


@inline
def add_terms(
    terms: Terms | None, designs: Designs, row: int, registers: Floats, sums: Floats, at: int
) -> tuple[Any, Any]:
    """Add the terms of ``designs[row]`` to its totals, which are ``sums[:, at]``.

    Return the penalty for the caps that it exceeds, and a digest of its measures. Numba compiles
    only the branch that the type of ``terms`` calls for.
    """
    penalty, digest = 0.0, float_bits(0.0)
    if terms is None:
        return penalty, digest
    if terms.additive.size:
        cost = 0.0
        for i in range(terms.cases.s):
            cost += terms.additive[designs[row, i]]
        sums[0, at] = cost
    factors = terms.factors
    for term in range(factors.shape[0]):
        works, fails = measure_of(terms, int64(term), designs, row, registers)
        sums[terms.columns[term, 1], at] += factors[term, PER_FAILURE] * fails
        if not terms.cases.is_rough[term]:
            neg_log = neg_log_of(works, fails)
            sums[terms.columns[term, 0], at] += factors[term, PER_NEG_LOG] * neg_log
            penalty += max(neg_log - factors[term, CAP], 0.0) * factors[term, PENALTY]
            digest ^= float_bits(neg_log)
    return penalty, digest
