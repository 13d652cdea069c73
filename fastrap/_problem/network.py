"""States the paths or the edges of a network as the states of a decision diagram.

A set of subsystems is stored as the bits of an int.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

from .._errors import InputError
from .._sizes import MAX_DIAGRAM_STATES
from .diagrams import FAILS, WORKS, Diagrams
from .layout import Layout

# A node is a subsystem, its child if it works and its child if it fails. A child is FAILS, WORKS,
# or 2 plus the index of an earlier node.
Node = tuple[str, int, int]
_Split = Callable[[Any, int], tuple[Hashable, Hashable]]


def from_paths(layout: Layout, names: Sequence[str]) -> list[Node]:
    """Build the diagram of a network that is given by its paths.

    A state is the set of paths with no failed subsystem, with their working subsystems removed.
    """

    def diagram(order: Sequence[str], max_states: int) -> list[Node] | None:
        bit = {name: 1 << level for level, name in enumerate(order)}
        paths = {sum({bit[name] for name in path}) for path in layout.paths}
        return _expand(frozenset(paths), order, split, max_states)

    def split(paths: frozenset[int], level: int) -> tuple[Hashable, Hashable]:
        bit = 1 << level
        others = frozenset(path for path in paths if not path & bit)
        shorter = [path ^ bit for path in paths if path & bit]
        if 0 in shorter:
            return WORKS, others or FAILS
        minimal = (path for path in others if not any(p & path == p for p in shorter))
        return frozenset([*shorter, *minimal]), others or FAILS

    # Besides the table's order, try the subsystems path by path, and by position within a path.
    along = [name for path in sorted(layout.paths, key=len) for name in path]
    places = [(at / len(path), name) for path in layout.paths for at, name in enumerate(path)]
    across = [name for _, name in sorted(places, key=lambda place: place[0])]
    return _smallest(layout, diagram, [names, across, along])


def from_edges(layout: Layout, names: Sequence[str]) -> list[Node]:
    """Build the diagram of a network that is given by its directed edges.

    A subsystem that works passes its outgoing edges on to all its predecessors. A state lists the
    edges that the source and the undecided subsystems have gained in this way.
    """
    successors: dict[str | None, list[str | None]] = {name: [] for name in (None, *names)}
    edges: list[Sequence[str | None]] = [*layout.edges, (None, layout.source), (layout.sink, None)]
    for tail, head in edges:
        # None is the source as a tail and the sink as a head. An end may be a subsystem itself.
        is_start = tail is None or (tail == layout.source and tail not in successors)
        is_end = head is None or (head == layout.sink and head not in successors)
        if (is_start or tail in successors) and (is_end or head in successors):
            successors[None if is_start else tail].append(None if is_end else head)
    if None in successors[None]:
        raise InputError(f"{layout.place}: the source leads to the sink through no subsystem")

    def diagram(order: Sequence[str], max_states: int) -> list[Node] | None:
        source = len(order)
        level_of: dict[str | None, int] = {None: source} | {n: i for i, n in enumerate(order)}
        heads = [sum({1 << level_of[head] for head in successors[tail]}) for tail in (*order, None)]
        tails: list[list[int]] = [[] for _ in heads]
        for tail, name in enumerate((*order, None)):
            for head in successors[name]:
                tails[level_of[head]].append(tail)

        def split(state: tuple[tuple[int, int], ...], level: int) -> tuple[Hashable, Hashable]:
            bit, gained = 1 << level, dict(state)
            onward = heads[level] | gained.pop(level, 0)
            predecessors = {t for t in tails[level] if t > level}
            predecessors |= {t for t in gained if gained[t] & bit}
            bridged = gained | {tail: gained.get(tail, 0) | onward for tail in predecessors}
            return canonical(bridged, level), canonical(gained, level)

        def canonical(gained: dict[int, int], level: int) -> Hashable:
            """Return WORKS or FAILS if that is decided, or else the state less redundant edges."""
            undecided = -2 << level
            reached = (heads[source] | gained.get(source, 0)) & undecided
            if reached >> source or not reached:
                return WORKS if reached else FAILS
            # An edge to a subsystem that the source already reaches adds nothing.
            state = []
            for tail, bits in gained.items():
                known = heads[tail] if tail == source else heads[tail] | reached | 1 << tail
                if new := bits & undecided & ~known:
                    state.append((tail, new))
            return tuple(sorted(state))

        return _expand((), order, split, max_states)

    orders = [[*_search_order(successors, depth_first), *names] for depth_first in (False, True)]
    return _smallest(layout, diagram, [*orders, names])


def _search_order(successors: dict[str | None, list[str | None]], depth_first: bool) -> list[str]:
    """List the subsystems that the source reaches, in depth-first or breadth-first order."""
    seen: dict[str, None] = {}
    waiting = list(successors[None])
    while waiting:
        name = waiting.pop(-1 if depth_first else 0)
        if name is not None and name not in seen:
            seen[name] = None
            waiting += successors[name]
    return list(seen)


def _smallest(
    layout: Layout,
    diagram: Callable[[Sequence[str], int], list[Node] | None],
    orders: Iterable[Sequence[str]],
) -> list[Node]:
    """Return the smallest diagram over several variable orders.

    All orders are tried with a small budget of states first, and with the full budget if none fits.
    """
    distinct = dict.fromkeys(tuple(dict.fromkeys(order)) for order in orders)
    for max_states in (MAX_DIAGRAM_STATES // 20, MAX_DIAGRAM_STATES):
        found = [nodes for order in distinct if (nodes := diagram(order, max_states)) is not None]
        if found and not found[0]:
            raise InputError(f"{layout.place}: no path leads from the source to the sink")
        if found:
            return min(found, key=len)
    raise InputError(
        f"{layout.place}: the network's decision diagram takes over {MAX_DIAGRAM_STATES:,} states; "
        "edges may do where paths do not, and the table's order of subsystems is tried too"
    )


def _expand(
    root: Hashable, order: Sequence[str], split: _Split, max_states: int
) -> list[Node] | None:
    """Return the nodes for one variable order, children first, or None if over ``max_states``."""
    diagrams = Diagrams(max_states)
    try:
        diagrams.expand(root, len(order), split)
    except OverflowError:
        return None
    return [(order[level], high, low) for level, high, low in diagrams.nodes[2:]]
