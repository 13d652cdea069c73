"""Our GA as a pymoo Algorithm. Individuals are made only when somebody asks for them."""

import time
from functools import cached_property
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.callback import Callback
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.result import Result
from pymoo.core.termination import Termination
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.util.display.display import Display
from pymoo.util.display.single import SingleObjectiveOutput
from pymoo.util.optimum import filter_optimum

from fastrap_kernels._types import Indices

from .._errors import InputError
from .._problem.run import checked_run
from .._search.evolution import Evolution
from .._search.presets import preset_for
from .._tables.watch import Watch
from .._threads import thread_count
from ._operators import random_key
from ._problem import Codec, RedundancyProblem

_PYMOO_OPTIONS = {
    "archive",
    "callback",
    "display",
    "evaluator",
    "output",
    "return_least_infeasible",
    "save_history",
    "seed",
    "termination",
    "verbose",
}


class _OwnTermination(Termination):
    """Ends the run where `fastrap.solve` would."""

    def _update(self, algorithm: "GA") -> float:
        evolution = algorithm._evolution
        return evolution.generations_done / (
            evolution.generations_done + evolution.generations_left
        )


class _LazyResult(Result):
    def __init__(self, result: Result, parents: Indices) -> None:
        self.__dict__ = {name: value for name, value in vars(result).items() if name != "pop"}
        self._parents = parents

    @cached_property
    def pop(self) -> Population:
        return _scored(self.problem, self._parents)


def _scored(problem: RedundancyProblem, designs: Indices) -> Population:
    return Evaluator().eval(problem, Population.new("X", Codec(problem).rows(designs)))


class GA(Algorithm):
    """The GA of `fastrap.solve`, with its options, and its design for the same seed.

    With no termination it stops where `fastrap.solve` does. pymoo counts the first population as a
    generation, so ``("n_gen", g + 1)`` matches ``generations=g``. Other keywords go to pymoo's
    ``Algorithm``.
    """

    def __init__(
        self,
        pop_size: int | None = None,
        *,
        preset: str | None = None,
        generations: int | None = None,
        local_search: bool | None = None,
        crossover_rate: float | None = None,
        mutation_rate: float | None = None,
        threads: int | None = None,
        **kwargs: Any,
    ) -> None:
        if unknown := sorted(set(kwargs) - _PYMOO_OPTIONS):
            raise TypeError(
                f"GA takes no {', '.join(unknown)}; to choose operators, use pymoo's own GA"
            )
        self._run = checked_run(
            preset=preset,
            pop_size=pop_size,
            generations=generations,
            local_search=local_search,
            crossover_rate=crossover_rate,
            mutation_rate=mutation_rate,
            threads=threads,
        )
        self._pop: Population | None = None
        self._opt: Population | None = None
        self.is_initialized = False
        super().__init__(**kwargs)
        self.termination = kwargs.get("termination") or _OwnTermination()

    @property
    def pop_size(self) -> int:
        return preset_for(self._run.search).pop_size

    @property
    def probes(self) -> int:
        """The moves that repair and local search have scored by difference."""
        return self._evolution.outcome().probes if self.is_initialized else 0

    @property
    def pop(self) -> Population | None:
        """A copy of the parents: changing it does not change the search."""
        if self._pop is None and self.is_initialized:
            self._pop = _scored(self.problem, self._evolution.parents())
        return self._pop

    @pop.setter
    def pop(self, population: Population | None) -> None:
        self._pop = population

    @property
    def opt(self) -> Population | None:
        """The best feasible design seen, or else the least infeasible parent."""
        if self._opt is None and self.is_initialized:
            if (best := self._evolution.outcome().options) is None:
                self._opt = filter_optimum(self.pop, least_infeasible=True)
            else:
                self._opt = _scored(self.problem, best.astype(np.uint32)[np.newaxis])
        return self._opt

    @opt.setter
    def opt(self, population: Population | None) -> None:
        self._opt = population

    def setup(self, problem: Any, verbose: bool = False, *args: Any, **kwargs: Any) -> Any:
        if verbose:  # made only now, since `minimize` copies it twice
            self.output: Any = self.output or SingleObjectiveOutput()
        return super().setup(problem, verbose, *args, **kwargs)

    def run(self) -> Result:
        while self.has_next():
            if (unwatched := self._unwatched_generations()) > 0:
                self._evolution.advance_briefly(unwatched)
                skipped = self._evolution.generations_done + 1 - self.n_iter
                self.n_iter += skipped
                self.evaluator.n_eval += skipped * self._evolution.preset.pop_size
            self.next()
        return self.result()

    def result(self) -> Result:
        self._opt = self.opt
        # pymoo's own method reads `pop`, whose Individuals can take longer to make than the run.
        made, self._pop = self._pop, Population.empty()
        result = _LazyResult(super().result(), self._evolution.parents())
        self._pop = made
        return result

    def next(self) -> None:
        if self._children_are_watched():
            super().next()
            return
        if not self.is_initialized:
            self.start_time, self.n_iter, self.is_initialized = time.time(), 1, True
        self._evolution.advance(1)
        self.evaluator.n_eval += self._evolution.preset.pop_size
        self._post_advance()
        if self.termination.has_terminated():
            self.finalize()

    def _children_are_watched(self) -> bool:
        evaluator = self.evaluator
        plain = type(evaluator) is Evaluator and evaluator.callback is None
        return self.archive is not None or not plain

    def _unwatched_generations(self) -> int:
        """How many may run before pymoo's bookkeeping could make a difference to anybody."""
        display, termination = self.display, self.termination
        plain = (type(self), type(self.callback), type(display)) == (GA, Callback, Display)
        if not (plain and self.is_initialized) or self._children_are_watched():
            return 0
        if (
            self.save_history
            or display.verbose
            or display.progress
            or termination.force_termination
        ):
            return 0
        if type(termination) is _OwnTermination:
            return self._evolution.generations_left - 1
        if type(termination) is MaximumGenerationTermination and termination.n_max_gen:
            return int(min(termination.n_max_gen, 1e15) - self.n_iter)
        return 0

    def _setup(self, problem: Any, **_: Any) -> None:
        model = Codec(problem).model
        if type(problem)._evaluate is not RedundancyProblem._evaluate:
            raise InputError(
                "problem: the compiled GA cannot call an overridden _evaluate; use pymoo's own GA"
            )
        seed = int(random_key(self.random_state)) if self.seed is None else self.seed
        seed = checked_run(seed=seed).seed
        assert seed is not None
        preset, threads = preset_for(self._run.search), thread_count(self._run.threads)
        self._evolution = Evolution(model, preset, seed, threads, Watch())

    def _infill(self) -> Population:
        self._evolution.breed()
        return Population.new("X", Codec(self.problem).rows(self._evolution.children()))

    def _advance(self, infills: Population | None = None, **_: Any) -> None:
        if infills is None or len(infills) != self.pop_size:
            raise InputError(f"infills: expected the {self.pop_size} individuals that ask returned")
        self._evolution.replace_children(Codec(self.problem).designs(infills.get("X")))
        self._evolution.keep_best()
        self._evolution.survive()

    _initialize_infill = _infill
    _initialize_advance = _advance

    def _set_optimum(self) -> None:
        self._pop = self._opt = None
