"""Wraps a compiled search as a pymoo Algorithm, creating Individuals only when they are read."""

import time
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pymoo.core.algorithm import Algorithm
from pymoo.core.callback import Callback
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.result import Result
from pymoo.core.sampling import Sampling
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


def _chromosomes_of(sampling: Any, other: Any) -> NDArray[Any]:
    """Convert pymoo's ``sampling`` to chromosomes. ``other`` is the option that it stands for."""
    if other is not None:
        raise InputError("sampling: give either it or start, not both")
    if isinstance(sampling, Sampling):
        raise TypeError(
            "sampling: expected an array or a Population; "
            "to choose operators, use one of pymoo's own algorithms"
        )
    try:
        rows = np.asarray(
            sampling.get("X") if isinstance(sampling, Population) else sampling, float
        )
        return np.asarray(np.rint(rows.reshape(len(rows), 3, -1)))
    except (TypeError, ValueError):
        raise InputError("sampling: expected rows of 3 s numbers, one for each design") from None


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
        if (sampling := keywords.pop("sampling", None)) is not None:
            keywords["start"] = _chromosomes_of(sampling, keywords.get("start"))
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
        self._off: Population | None = None
        self._off_rows: Indices | None = None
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

    @property
    def off(self) -> Population | None:
        """A copy of the last generation's children, whether or not they survived."""
        if self._off is None and self._off_rows is not None:
            self._off = _evaluated(self.problem, self._search.designs_in(self._off_rows))
        return self._off

    @off.setter
    def off(self, population: Population | None) -> None:
        self._off, self._off_rows = population, None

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
        best, cached = self._search.answer(), (self._pop, self._opt)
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
        self._check_budget()
        rows = self._search.child_rows()
        self._search.advance(1)
        self._off, self._off_rows = None, rows[: self._search.children_made]
        self.evaluator.n_eval += len(self._off_rows)
        self._post_advance()
        if self.termination.has_terminated():
            self.finalize()

    def _check_budget(self) -> None:
        if self._search.is_spent:
            raise InputError("algorithm: its budget is spent, so it can make no more children")

    def _post_advance(self) -> None:
        if self._search.is_spent:  # The budget holds under any termination.
            self.termination.terminate()
        super()._post_advance()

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
        # With a budget, any generation may turn out to be the last.
        if is_recorded or termination.force_termination or self._search.budget:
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
        self._search = self._solver.new_search(task)

    def _infill(self) -> Population:
        self._check_budget()
        self._off_rows = None  # The new children take some of those rows.
        self._search.breed()
        return Population.new("X", Codec(self.problem).rows(self._search.children()))

    def _advance(self, infills: Population | None = None, **_: Any) -> None:
        made = self._search.children_made
        if infills is None or len(infills) != made:
            raise InputError(f"infills: expected the {made} individuals that ask returned")
        self._search.replace_children(Codec(self.problem).designs(infills.get("X")))
        self._search.end_generation()

    _initialize_infill = _infill
    _initialize_advance = _advance

    def _set_optimum(self) -> None:
        self._pop = self._opt = None
