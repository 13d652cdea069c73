"""A fastrap problem as pymoo sees it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pymoo.core.problem import Problem as PymooProblem

from fastrap_kernels._types import Indices
from fastrap_kernels.solvers.genetic.space import LagrangianData, SearchSpace

from .._api.answers import Front, Result
from .._api.evaluate import evaluate
from .._errors import InputError
from .._instance import Problem, check_problem
from .._problem.front_options import checked_front_options
from .._results.assemble import unanswered
from .._results.gather import empty_front, gathered
from .._solvers.evolutionary.search_space import search_setup
from .._systems.scores import PopulationScores
from .._tables import population
from .._tables.outcome import FrontOutcome
from .._tables.quantities import greatest_total
from .._threads import thread_count

# Several stock algorithms divide by the width of a variable's range, or insist that it has one.
_LEAST_RANGE = 0.25


class RedundancyProblem(PymooProblem):
    """A `fastrap.Problem` for any algorithm of pymoo.

    ``X`` is a chromosome flattened to 3 s numbers: the counts, then the types, then the strategies.
    Real numbers are rounded to the nearest gene. ``F`` has a column for each objective: -log R,
    which unlike -R tells very reliable designs apart, -profit, -net_value, or a resource. ``G`` is
    (use - limit) / limit for each limit, and last the same of -log R for ``min_reliability``.
    """

    def __init__(self, problem: Problem) -> None:
        check_problem(problem)
        self.problem = problem
        tables = problem._system.tables
        limited = list(problem._system.constraints.values())
        self._columns = population.lay_out(
            [tables.neg_log_reliability, *(c.units for c in limited)],
            [np.inf, *(c.cap for c in limited)],
        )
        low, high = (genes.ravel() for genes in population.gene_ranges(tables))
        super().__init__(
            n_var=low.size,
            n_obj=len(problem.objectives),
            n_ieq_constr=len(tables.limits),
            xl=low,
            xu=np.maximum(high, low + _LEAST_RANGE),
            vtype=int,
        )

    def chromosomes(self, X: ArrayLike) -> NDArray[np.integer[Any]]:
        """pymoo's ``X``, one row or many, as an array of shape (population, 3, s)."""
        flat = np.asarray(X)
        if flat.ndim not in (1, 2) or flat.shape[-1] != self.n_var:
            raise InputError(f"X: expected rows of {self.n_var} numbers, got shape {flat.shape}")
        genes = np.rint(flat) if flat.dtype.kind == "f" else flat
        tables = self.problem._system.tables
        return population.as_population(tables, genes.reshape(-1, 3, self.n_var // 3))

    def result(self, x: ArrayLike) -> Result:
        """What `fastrap.evaluate` says of one solution, such as the ``X`` of pymoo's result."""
        chromosomes = self.chromosomes(x)
        if len(chromosomes) != 1:
            raise InputError(f"x: expected one solution, got {len(chromosomes)}")
        return evaluate(self.problem, chromosomes[0])

    def front(self, X: ArrayLike) -> Front:
        """The feasible, non-dominated designs among some solutions, with their measures."""
        system = self.problem._system
        front_options = checked_front_options(system.spec, None, None, None)
        designs = system.tradeoff(front_options.objectives).best_of(Codec(self).designs(X))
        if not len(designs):
            return Front(**empty_front(system.spec, front_options, unanswered(system.spec)))
        return Front(**gathered(system, front_options, FrontOutcome(designs), method=None))

    @property
    def _is_overridden(self) -> bool:
        return getattr(self._evaluate, "__func__", None) is not RedundancyProblem._evaluate

    def _evaluate(self, x: NDArray[Any], out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        tables, genes = self.problem._system.tables, self.chromosomes(x)
        scores = self.problem.evaluate_population(genes)
        out["F"] = np.column_stack([self._cost(scores, name) for name in self.problem.objectives])
        totals = population.totals(tables, self._columns, genes, thread_count(None))
        limited = slice(1, self._columns.used)
        out["G"] = (totals[:, limited] - self._columns.caps[limited]) * self._columns.weights[
            limited
        ]
        if (cap := self.problem._system.neg_log_cap) < np.inf:
            excess = (self._cost(scores, tables.spec.probability) - cap) / (cap or 1.0)
            out["G"] = np.column_stack([out["G"], excess])

    def _cost(self, scores: PopulationScores, name: str) -> NDArray[np.float64]:
        tables = self.problem._system.tables
        if name in scores.resources:
            return scores.resources[name]
        if name not in tables.probabilities:
            return np.asarray(-getattr(scores, name))
        # A design that surely fails gets a number too, above that of any other.
        worst = greatest_total(self.problem._system.objective(name).column(), tables.start)
        return np.asarray(np.minimum(-getattr(scores, f"log_{name}"), 2 * worst))

    def __deepcopy__(self, memo: dict[int, Any]) -> "RedundancyProblem":
        """A copy that shares the tables: pymoo's history takes one in every generation."""
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        return twin


class Codec:
    """Between pymoo's rows and the designs that the search kernels take."""

    def __init__(self, wrapper: object) -> None:
        if not isinstance(wrapper, RedundancyProblem):
            raise InputError(
                f"problem: expected a fastrap.pymoo.RedundancyProblem, got {type(wrapper).__name__}"
            )
        self.wrapper, self.system = wrapper, wrapper.problem._system

    @property
    def space(self) -> SearchSpace:
        return search_setup(self.system).space

    @property
    def lagrangian(self) -> LagrangianData:
        return search_setup(self.system).lagrangian

    def designs(self, X: ArrayLike) -> Indices:
        return population.pack(self.system.tables, self.wrapper.chromosomes(X))

    def rows(self, designs: Indices) -> NDArray[np.int64]:
        genes = population.unpack(self.system.tables, designs)
        return genes.reshape(len(designs), self.wrapper.n_var).astype(np.int64)
