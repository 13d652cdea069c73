"""Groups the subsystems of a structure with cases into fewer modules, if possible into a series.

A module's options are the undominated combinations of its subsystems' options. Spares, parallel
branches and voting groups all become modules in series, if their combinations are few enough.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fastrap_kernels._types import Floats, Indices, Ints
from fastrap_kernels.systems.diagram import FAILS, FIRST_SUBSYSTEM, WORKS

from ..._systems.measure import Measure, neg_log_of
from ..._systems.structure import StructureFunction
from ..._systems.terms import Term, TermKnapsack
from ..._systems.tradeoff import Tradeoff
from .reductions import Group, Sizes, reduced_network, single_groups, without

# The most cells of one array of combinations, the most options of a module, and the most
# combinations of a module that is listed whole.
_MOST_CELLS, _MOST_OPTIONS, _MOST_LISTED = 8_000_000, 20_000, 100_000


class Modules(NamedTuple):
    """A problem with terms, restated on modules.

    Attributes:
        choices: (options, most members) Each member's option in the problem's table.
        places: (2, s) Each subsystem's module, and its place among that module's members.
        start: (modules + 1,) The options of module i are ``start[i]:start[i + 1]``.
        amounts, caps: (options, columns) and (columns,) What adds up, and its limits.
        terms: Their measures are on these options.
    """

    choices: Ints
    places: Ints
    start: Ints
    amounts: Floats
    caps: Floats
    terms: list[Term]

    @property
    def is_series(self) -> bool:
        return self.terms[0].measure.structure.is_series

    def expanded(self, designs: Ints | Indices) -> Ints:
        """Convert designs of shape (designs, modules) to those of the problem."""
        return np.asarray(self.choices[designs[:, self.places[0]], self.places[1]])


def for_optimum(knapsack: TermKnapsack) -> Modules:
    """Return the modules of a knapsack. Their amounts are its cost, and then its binding uses."""
    (options, first), caps = knapsack.undominated_options, np.append(np.inf, knapsack.use_caps)
    return _modules(knapsack.terms, options, first, knapsack.table[:, 1:], caps)


def for_front(tradeoff: Tradeoff) -> Modules:
    return _modules(tradeoff.terms, *tradeoff.undominated_options, tradeoff.values, tradeoff.caps)


def _modules(
    terms: Sequence[Term], options: Ints, first: Ints, amounts: Floats, caps: Floats
) -> Modules:
    structure = terms[0].measure.structure
    if structure.is_series or sum(term.measure.weights.size for term in terms) == 1:
        restated = [_restated(own, own.measure.rows[:, options], structure, first) for own in terms]
        places = np.arange(structure.s) * np.array([[1], [0]])
        return Modules(options[:, np.newaxis], places, first, amounts[options], caps, restated)
    slack = caps - np.minimum.reduceat(amounts[options], first[:-1]).sum(axis=0)
    structure, groups = _grouped(structure, single_groups(terms, options, first, amounts), slack)
    start = np.cumsum([0, *(len(group.choices) for group in groups)])
    choices = np.zeros((start[-1], max(len(group.members) for group in groups)), np.int64)
    places = np.empty((2, first.size - 1), np.int64)
    for module, (members, own, *_) in enumerate(groups):
        choices[start[module] : start[module + 1], : len(members)] = own
        places[0, members], places[1, members] = module, range(len(members))
    both = np.concatenate([group.probabilities for group in groups]).transpose(1, 0, 2)
    ends = np.cumsum([term.measure.weights.size for term in terms])
    rows = np.split(np.array([*both, neg_log_of(*both)]), ends[:-1], axis=2)
    restated = [_restated(*pair, structure, start) for pair in zip(terms, rows, strict=True)]
    amounts = np.concatenate([group.amounts for group in groups])
    return Modules(choices, places, start, amounts, caps, restated)


def _restated(term: Term, rows: Floats, structure: StructureFunction, start: Ints) -> Term:
    table = term.measure.table._replace(rows=rows)
    return term._replace(measure=Measure(term.measure.name, table, structure, start))


def _grouped(
    structure: StructureFunction, groups: list[Group], slack: Floats
) -> tuple[StructureFunction, list[Group]]:
    """Group what is not in series with the rest. If no series results, group all that can be."""
    sums = _MOST_CELLS // groups[0].probabilities.shape[2]
    most, vital = Sizes(_MOST_OPTIONS, sums, 10 * sums), _vital(structure.gates, len(groups))
    gates, groups = reduced_network(
        structure.gates, groups, most, slack, lambda group: group.members[0] in vital
    )
    while members := next(_small_modules(gates, groups, min(sums, _MOST_LISTED)), None):
        module = _listed(gates, groups, members).undominated(slack)
        # The module is in series with what remains once its members are sure to work.
        constants = dict.fromkeys(members, WORKS)
        gates = _in_series_with(without(gates, len(groups), constants), len(groups) - len(members))
        groups = [*(own for i, own in enumerate(groups) if i not in constants), module]
    if len(_vital(gates, len(groups))) == len(groups):
        return StructureFunction(gates[:0], len(groups)), groups
    gates, groups = reduced_network(gates, groups, most, slack)
    return StructureFunction(gates, len(groups)), groups


def _vital(gates: Indices, s: int) -> set[int]:
    """Return the subsystems whose failure alone fails the system."""
    one_failed = np.eye(s, dtype=np.uint32)
    neg_logs = StructureFunction(gates, s).neg_logs(np.eye(2), one_failed)
    return set(np.flatnonzero(neg_logs > 0).tolist())


def _small_modules(gates: Indices, groups: list[Group], most: int) -> Iterator[list[int]]:
    """Yield the members of each independent block in series, if it has several and is small."""
    first, rows, vital = FIRST_SUBSYSTEM + len(groups), gates.tolist(), _vital(gates, len(groups))
    inputs = [set[int](), set[int](), *({i} - vital for i in range(len(groups)))]
    for gate in rows:
        inputs.append(set[int]().union(*(inputs[register] for register in gate)))
    blocks, waiting, seen = list[set[int]](), [len(inputs) - 1], set[int]()
    while waiting:
        if (register := waiting.pop()) >= first and rows[register - first][2] == FAILS:
            waiting += set(rows[register - first][:2]) - seen
            seen.update(waiting)
        elif own := inputs[register]:
            own = own.union(*(block for block in blocks if block & own))
            blocks = [*(block for block in blocks if not block & own), own]
    blocks = [block for block in blocks if len(block) < len(groups)]
    sizes = (math.prod(len(groups[i].choices) for i in block) for block in blocks)
    return (sorted(block) for block, size in zip(blocks, sizes, strict=True) if size <= most)


def _listed(gates: Indices, groups: list[Group], members: list[int]) -> Group:
    """List every combination of some groups, with all the others working."""
    chosen = [groups[i] for i in members]
    picks = np.indices([len(own.choices) for own in chosen]).reshape(len(chosen), -1)
    others = dict.fromkeys(set(range(len(groups))).difference(members), WORKS)
    structure = StructureFunction(without(gates, len(groups), others), len(members))
    table = np.concatenate([own.probabilities for own in chosen]).transpose(2, 1, 0)
    offsets = np.cumsum([0, *(len(own.choices) for own in chosen[:-1])])
    designs = (picks.T + offsets).astype(np.uint32, order="C")
    neg_logs = np.column_stack([structure.neg_logs(rows, designs) for rows in table])
    return Group(
        [member for own in chosen for member in own.members],
        np.hstack([own.choices[rows] for own, rows in zip(chosen, picks, strict=True)]),
        np.stack([np.exp(-neg_logs), -np.expm1(-neg_logs)], axis=1),
        np.sum([own.amounts[rows] for own, rows in zip(chosen, picks, strict=True)], axis=0),
    )


def _in_series_with(gates: Indices, s: int) -> Indices:
    """Add one more subsystem, in series with the s that some gates have."""
    new = FIRST_SUBSYSTEM + s
    return np.vstack([gates + (gates >= new), [new + len(gates), new, FAILS]]).astype(np.uint32)
