"""Wraps a compiled search as a pymoo Algorithm, creating Individuals only when they are read."""

import time
from functools import cached_property
from typing import Any, ClassVar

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
from .._io import checks
from .._solvers.base import FRONT, Option, Task
from .._solvers.evolutionary.base import Evolutionary
from .._solvers.monitor import SolverMonitor
from .._solvers.options import (
    RUN_OPTIONS,
    check_solvable,
    checked_run,
    function_of,
    own_options,
    with_keywords,
)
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


class _DefaultTermination(Termination):
    """Ends the run where `fastrap.solve` or `fastrap.front` would."""

    def _update(self, algorithm: "ArrayAlgorithm") -> float:
        search = algorithm._search
        return search.generations_done / (search.generations_done + search.generations_left)


class _LazyResult(Result):
    """A result that builds `pop`, and a front's `opt`, when they are first read.

    Creating Individuals can take longer than the run itself.
    """

    def __init__(self, result: Result, parents: Indices, best: Indices) -> None:
        self.__dict__ = {name: value for name, value in vars(result).items() if name != "pop"}
        self._parents, self._best = parents, best
        if len(best) > 1:
            del self.opt
            self.X = Codec(self.problem).rows(best)
            self.F, self.G, self.H = self.problem.evaluate(self.X, return_values_of=["F", "G", "H"])
            self.CV = np.zeros((len(best), 1))

    @cached_property
    def pop(self) -> Population:
        return _evaluated(self.problem, self._parents)

    @cached_property
    def opt(self) -> Population:
        return _evaluated(self.problem, self._best)


def _evaluated(problem: RedundancyProblem, designs: Indices) -> Population:
    return Evaluator().eval(problem, Population.new("X", Codec(problem).rows(designs)))


class ArrayAlgorithm(Algorithm):
    """A pymoo Algorithm whose population stays in the arrays of a compiled search."""

    _SOLVER: ClassVar[type[Evolutionary]]
    _OUTPUT: ClassVar[type] = SingleObjectiveOutput

    def __init_subclass__(cls, **kwargs: Any) -> None:
        """Give a subclass that names a solver a constructor that shows the solver's options."""
        super().__init_subclass__(**kwargs)
        if "_SOLVER" in vars(cls):

            @with_keywords(cls._options())
            def __init__(self: ArrayAlgorithm, pop_size: int | None = None, **kwargs: Any) -> None:
                """Configure the search. Keywords other than its options go to pymoo."""
                ArrayAlgorithm.__init__(self, kwargs | {"pop_size": pop_size})

            cls.__init__ = __init__  # type: ignore[method-assign,assignment]

    @classmethod
    def _options(cls) -> dict[str, Option]:
        return own_options(cls._SOLVER) | {"threads": RUN_OPTIONS["threads"]}

    def __init__(self, keywords: dict[str, Any]) -> None:
        # An archive that is not a boolean is one of pymoo's.
        ours = [n for n in self._options() if n != "archive" or isinstance(keywords.get(n), bool)]
        options, method = {name: keywords.pop(name, None) for name in ours}, self._SOLVER.name
        self._run = checked_run(function_of(method), method=method, **options)
        if unknown := sorted(set(keywords) - _PYMOO_OPTIONS):
            raise TypeError(
                f"{type(self).__name__} takes no {', '.join(unknown)}; "
                "to choose operators, use one of pymoo's own algorithms"
            )
        self._solver = self._SOLVER.configured(**self._run.given)
        self._pop: Population | None = None
        self._opt: Population | None = None
        self.is_initialized = False
        super().__init__(**keywords)
        self.termination = keywords.get("termination") or _DefaultTermination()

    @property
    def pop_size(self) -> int:
        return self._solver.pop_size

    @property
    def probes(self) -> int:
        """The number of moves that repair and local search have evaluated incrementally."""
        return self._search.effort[1] if self.is_initialized else 0

    @property
    def pop(self) -> Population | None:
        """A copy of the parents. Changing it does not change the search."""
        if self._pop is None and self.is_initialized:
            self._pop = _evaluated(self.problem, self._search.parents())
        return self._pop

    @pop.setter
    def pop(self, population: Population | None) -> None:
        self._pop = population

    @property
    def opt(self) -> Population | None:
        """The best feasible designs, or else the least infeasible parent."""
        if self._opt is None and self.is_initialized:
            if len(best := self._search.best()):
                self._opt = _evaluated(self.problem, best)
            else:
                self._opt = filter_optimum(self.pop, least_infeasible=True)
        return self._opt

    @opt.setter
    def opt(self, population: Population | None) -> None:
        self._opt = population

    def setup(self, problem: Any, verbose: bool = False, *args: Any, **kwargs: Any) -> Any:
        if verbose:  # The output is created only now, since `minimize` would copy it twice.
            self.output: Any = self.output or self._OUTPUT()
        return super().setup(problem, verbose, *args, **kwargs)

    def run(self) -> Result:
        """Run to termination, skipping pymoo's bookkeeping for unobserved generations."""
        while self.has_next():
            if (unobserved := self._unobserved_generations()) > 0:
                self._search.advance_briefly(unobserved)
                skipped = self._search.generations_done + 1 - self.n_iter
                self.n_iter += skipped
                self.evaluator.n_eval += skipped * self.pop_size
            self.next()
        return self.result()

    def result(self) -> Result:
        best, cached = self._search.best(), (self._pop, self._opt)
        self._opt = _evaluated(self.problem, best[:1]) if len(best) else self.opt
        self._pop = Population.empty()
        result = _LazyResult(super().result(), self._search.parents(), best)
        self._pop, self._opt = cached
        return result

    def next(self) -> None:
        if self._children_are_observed():
            super().next()
            return
        if not self.is_initialized:
            self.start_time, self.n_iter, self.is_initialized = time.time(), 1, True
        self._search.advance(1)
        self.evaluator.n_eval += self.pop_size
        self._post_advance()
        if self.termination.has_terminated():
            self.finalize()

    def _children_are_observed(self) -> bool:
        """Return whether an archive or a custom evaluator needs the children as Individuals."""
        evaluator = self.evaluator
        plain = type(evaluator) is Evaluator and evaluator.callback is None
        return self.archive is not None or not plain

    def _unobserved_generations(self) -> int:
        """Return how many generations can run before pymoo's bookkeeping could have an effect."""
        display, termination = self.display, self.termination
        plain = (type(self.callback), type(display)) == (Callback, Display)
        plain &= type(self).__base__ is ArrayAlgorithm  # A user's subclass may override any step.
        if not (plain and self.is_initialized) or self._children_are_observed():
            return 0
        is_recorded = self.save_history or display.verbose or display.progress
        if is_recorded or termination.force_termination:
            return 0
        if type(termination) is _DefaultTermination:
            return self._search.generations_left - 1
        if type(termination) is MaximumGenerationTermination and termination.n_max_gen:
            return int(min(termination.n_max_gen, 1e15) - self.n_iter)
        return 0

    def _setup(self, problem: Any, **_: Any) -> None:
        if (wrapper := Codec(problem).wrapper)._is_overridden:
            raise InputError(
                "problem: compiled code cannot call an overridden _evaluate; use pymoo's own GA"
            )
        spec, is_front = wrapper.problem._spec, self._SOLVER.does(FRONT)
        if is_front and len(spec.objectives) < 2:
            raise InputError("problem: NSGA2 needs two or more objectives; set the key objectives")
        check_solvable(spec, self._run, spec.objectives if is_front else ())
        seed = int(random_key(self.random_state)) if self.seed is None else self.seed
        seed = checks.SEED.check(seed, "seed")
        task = Task(wrapper.problem, self._run, SolverMonitor(), seed=seed)
        self._search = self._solver.start(task)

    def _infill(self) -> Population:
        self._search.breed()
        return Population.new("X", Codec(self.problem).rows(self._search.children()))

    def _advance(self, infills: Population | None = None, **_: Any) -> None:
        if infills is None or len(infills) != self.pop_size:
            raise InputError(f"infills: expected the {self.pop_size} individuals that ask returned")
        self._search.replace_children(Codec(self.problem).designs(infills.get("X")))
        self._search.end_generation()

    _initialize_infill = _infill
    _initialize_advance = _advance

    def _set_optimum(self) -> None:
        self._pop = self._opt = None
