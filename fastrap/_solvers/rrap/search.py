"""The loop that the real-coded searches share, and their variation operators.

A generation works on whole arrays. Its random numbers depend only on the seed and its number.
"""

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastrap_kernels._types import Floats, Ints

from ..._errors import InputError
from ..._systems.rrap import RrapSystem
from ..._tables.curves import from_logit, logit
from ..._tables.population import check_memory
from ..._tables.real_genes import joined, split
from ..base import Task
from ..evolutionary.generations import GenerationalSearch
from ..evolutionary.start import start_designs
from .local_search import UNLIMITED, LocalSearch

_COPIES = 16  # of a population's designs, that a generation holds at most
_BLEND = 0.5


class RealCodedSearch(GenerationalSearch):
    """A search whose designs are arrays of shape (designs, 2, s), with the options and their r.

    Attributes:
        members: The parents, the best first.
        local_search: None unless the solver has one.
    """

    def __init__(self, solver: Any, task: Task, knapsack: Any) -> None:
        assert isinstance(task.system, RrapSystem)
        if solver.published and not solver.blackbox:
            raise InputError(
                "preset: the published operators are not offered with a chosen reliability; "
                "use default or blackbox"
            )
        self.solver, self.system, self._task = solver, task.system, task
        self.budget, self.pop_size = solver.evaluations, solver.pop_size
        self.monitor, self.stop, self._batch = task.monitor, task.monitor.stop, 1
        check_memory("pop_size", self.pop_size, _COPIES * 16 * self.system.tables.s)
        self._seed, self._given = task.seed, start_designs(self.system, solver.start, self.pop_size)
        self.members = self._children = self._given[:0]
        self.local_search = LocalSearch(knapsack, self.stop) if solver.local_search else None
        self._done = self._evaluations = self._probes = 0

    @abstractmethod
    def _offspring(self, size: int, rng: np.random.Generator) -> Floats:
        """Make some children of the parents."""

    @abstractmethod
    def _improved(self, search: LocalSearch, designs: Floats) -> Floats:
        """Return what local search makes of some children."""

    @abstractmethod
    def _select(self, children: Floats) -> None:
        """Score the children, and choose the next `members` among them and the parents."""

    @property
    def generations_done(self) -> int:
        return self._done

    @property
    def effort(self) -> tuple[int, int]:
        return self._evaluations, self._probes

    @property
    def children_made(self) -> int:
        return len(self._children)

    def parents(self) -> NDArray[Any]:
        return self.members.copy()

    def child_rows(self) -> NDArray[Any]:
        return np.arange(self.pop_size)

    def designs_in(self, rows: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(self._children[rows])

    def replace_children(self, designs: NDArray[Any]) -> None:
        self._children = np.concatenate([designs, self._children[len(designs) :]])

    def work(self, worker: int) -> None:
        raise NotImplementedError  # There is no schedule of tasks.

    def breed(self) -> None:
        rng = np.random.default_rng([self._seed, self._done])
        left = UNLIMITED if self.budget is None else self.budget - sum(self.effort)
        size = min(self.pop_size, left)
        children = self._offspring(size, rng) if self._done else self._first_population(size, rng)
        self._evaluations += size
        if (search := self.local_search) is not None:
            chosen = np.flatnonzero(rng.random(size) < self._search_rate)
            search.stop, search.probes, search.allowance = self.stop, 0, left - size
            children[chosen] = self._improved(search, children[chosen])
            self._probes += search.probes
        self._children = children

    def end_generation(self) -> None:
        self._select(self._children)
        self._done += 1

    def advance(self, generations: int) -> None:
        for _ in range(generations):
            if self.is_spent or (self._done and self.stop[0]):
                return
            self.breed()
            self.end_generation()

    def snapshot(self) -> dict[str, NDArray[Any]]:
        return super().snapshot() | {"best": self.best(), "clock": np.array([self._done])}

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        (self._evaluations, self._probes), (self._done,) = (
            state[key].tolist() for key in ("effort", "clock")
        )

    @property
    def _search_rate(self) -> float:
        return float(self.solver.search_rate)

    def _first_population(self, size: int, rng: np.random.Generator) -> Floats:
        """Draw the options uniformly, and each r uniformly in the logit.

        With local search, one design has the fewest parts and the least r, so that even a short run
        is likely to have one within the limits.
        """
        start, curves = self.system.tables.start, self.system.option_curves
        options = rng.integers(start[:-1], start[1:], (size, start.size - 1))
        x = rng.uniform(logit(curves.low[options]), logit(curves.high[options]))
        designs = self._clipped(options, from_logit(x))
        if self.local_search is not None:
            designs[1:2] = joined(start[:-1], curves.low[start[:-1]])
        designs[: len(self._given)] = self._given[:size]
        return designs

    def _clipped(self, options: Ints, r: Floats) -> Floats:
        curves = self.system.option_curves
        return joined(options, r.clip(curves.low[options], curves.high[options]))

    def _crossed(self, first: Floats, second: Floats, rng: np.random.Generator) -> Floats:
        """Take each subsystem from either parent, and blend r where their options agree.

        The blend is BLX-0.5 (Eshelman and Schaffer 1993) in the logit, with one draw for a child.
        """
        (options, r), (other_options, other_r) = split(first), split(second)
        crosses = rng.random((len(r), 1)) < self.solver.crossover_rate
        takes = crosses & (rng.random(r.shape) < 0.5)
        blends = crosses & (options == other_options) & (r != other_r)
        share = rng.uniform(-_BLEND, 1 + _BLEND, (len(r), 1))
        blended = from_logit(logit(r) * (1 - share) + logit(other_r) * share)
        r = np.where(blends, blended, np.where(takes, other_r, r))
        return self._clipped(np.where(takes, other_options, options), r)

    def _mutated(self, designs: Floats, rates: Any, rng: np.random.Generator) -> Floats:
        """Mutate each design with its probability in ``rates``: its options or its reliabilities.

        About two subsystems take a count one higher or lower, or any option. The reliabilities move
        by a multiple of the difference of two parents, as in differential evolution, and a few of
        them by a normal step of a random scale.
        """
        (options, r), tables = split(designs), self.system.tables
        (size, s), start = r.shape, tables.start
        mutates, is_real = rng.random((size, 1)) < rates, rng.random((size, 1)) < self._real_share
        is_hit = mutates & (rng.random(r.shape) < min(self.solver.gene_changes / s, 0.5))
        neighbour = (options + rng.choice([-1, 1], r.shape)).clip(start[:-1], start[1:] - 1)
        drawn = np.where(
            rng.random(r.shape) < 0.7, neighbour, rng.integers(start[:-1], start[1:], r.shape)
        )
        options = np.where(is_hit & ~is_real, drawn, options)
        one, other = logit(self.members[rng.integers(len(self.members), size=(2, size)), 1])
        scale = np.where(
            is_real, 10 ** rng.uniform(-4, 0, (size, 1)), 10 ** rng.uniform(-1, 0.3, (size, 1))
        )
        step = is_hit * scale * rng.standard_normal(r.shape)
        step += (mutates & is_real) * rng.uniform(0.3, 0.9, (size, 1)) * (one - other)
        return self._clipped(options, np.where(step == 0, r, from_logit(logit(r) + step)))

    @property
    def _real_share(self) -> float:
        """The share of the mutations that leave the options alone."""
        return 0.6

    def _tournaments(self, size: int, rng: np.random.Generator) -> Ints:
        """Pick the better of two random parents, so many times."""
        return np.asarray(rng.integers(len(self.members), size=(2, size)).min(axis=0))


def is_first(rows: NDArray[Any]) -> NDArray[np.bool_]:
    """Mark the rows of an array that equal no earlier row."""
    flat = np.ascontiguousarray(rows).reshape(len(rows), math.prod(rows.shape[1:]))
    marks = np.zeros(len(rows), np.bool_)
    marks[
        np.unique(flat.view(f"V{flat.shape[1] * flat.itemsize}").ravel(), return_index=True)[1]
    ] = True
    return marks
