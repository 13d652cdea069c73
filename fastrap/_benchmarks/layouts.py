"""Draws the structure of a generated problem, as the value of the key ``structure``."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

from .streams import Stream

_WIDEST_GROUP = 4


def draw_tree(seed: int, names: Sequence[str]) -> dict[str, Any]:
    """Group neighbours in twos to fours, level by level, under a root that is a series.

    The first group is parallel, so that no tree is a plain series. So is one in three of the rest.
    """
    widths, kinds = Stream(seed, "group width"), Stream(seed, "group kind")
    blocks: dict[str, dict[str, list[str]]] = {}
    level = list(names)
    while len(level) > _WIDEST_GROUP or not blocks:
        above, at = [], 0
        while at < len(level) - 1:
            number = len(blocks)
            width = min(2 + widths.below(_WIDEST_GROUP - 1, number), len(level) - 1)
            kind = "series" if number and kinds.below(3, number) else "parallel"
            above.append(f"G{number + 1}")
            blocks[above[-1]] = {kind: level[at : at + width]}
            at += width
        level = above + level[at:]
    return {"blocks": blocks | {"system": {"series": level}}}


def draw_network(seed: int, names: Sequence[str]) -> dict[str, Any]:
    """Lay the subsystems out in layers of two or three, and link each layer to the next.

    Narrow layers keep the decision diagram small, and every subsystem is on a minimal path.
    """
    widths, links = Stream(seed, "layer width"), Stream(seed, "link")
    layers: list[Sequence[str]] = []
    at = 0
    while left := len(names) - at:
        # The last layers are chosen so that no subsystem is left alone.
        width = {2: 2, 3: 3, 4: 2}.get(left) or 2 + widths.below(2, len(layers))
        layers.append(names[at : at + width])
        at += width
    edges = [("source", name) for name in layers[0]]
    for number, (tails, heads) in enumerate(itertools.pairwise(layers)):
        edges += _staircase(tails, heads, links, number)
    return {"edges": edges + [(name, "sink") for name in layers[-1]]}


def _staircase(
    tails: Sequence[str], heads: Sequence[str], links: Stream, number: int
) -> Iterator[tuple[str, str]]:
    """Yield edges from the first tail and head to the last, moving one end down at each step.

    They always hold the shape of an N, which no groups in series and parallel can express.
    """
    tail = head = 0
    yield tails[0], heads[0]
    for left in range(len(tails) + len(heads) - 2, 0, -1):
        if links.below(left, number, tail + head) < len(tails) - 1 - tail:
            tail += 1
        else:
            head += 1
        yield tails[tail], heads[head]
