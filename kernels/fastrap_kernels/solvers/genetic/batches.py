"""The loop in which the GA, BBO and NSGA-II breed: a batch of children at a time."""

from collections.abc import Callable
from typing import Any

from ..._bits import is_raised, lowest_bit
from ..._jit import routine
from ..._random import Stream
from ..._types import StopFlag
from .workspace import BATCH_SIZE, UNLIMITED, Workspace, add_effort, budget_left


def breeder(
    make: Callable[..., int], improve: Callable[..., int], score: Callable[..., None]
) -> Callable[..., int]:
    """Make the routine that breeds for one search, from its three steps.

    Each step takes the search's own ``run``, and a `Workspace`. Children are counted from 0.

    - ``make(run, work, streams, begin, end)`` makes a batch, and returns a bit for each child that
      is to be improved.
    - ``improve(run, work, streams, begin, child, stop, left)`` does that with what is left of the
      budget, and returns its probes.
    - ``score(run, work, begin, end, left)`` scores the batch.
    """

    @routine
    def breed(
        run: Any, work: Workspace, streams: Stream, stop: StopFlag, first: int, last: int
    ) -> int:
        """Make and score the children ``first:last``, and return the first that was not made.

        Each has its own random stream, so threads may share them in any way. With a budget, each
        batch is one child, and none is made once the budget is spent. A stop ends it too.
        """
        batch, left = BATCH_SIZE if work.budget == UNLIMITED else 1, budget_left(work)
        begin, probes = first, 0
        while begin < last and begin - first + probes < left and not (begin and is_raised(stop)):
            end, unspent = min(begin + batch, last), left - (begin - first)
            chosen = make(run, work, streams, begin, end)
            while chosen:
                child, chosen = begin + lowest_bit(chosen), chosen & (chosen - 1)
                probes += improve(run, work, streams, begin, child, stop, unspent - probes)
            score(run, work, begin, end, unspent - probes)
            begin = end
        add_effort(work, begin - first, probes)
        return begin

    return breed
