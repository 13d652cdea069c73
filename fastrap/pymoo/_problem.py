"""A fastrap problem as pymoo sees it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pymoo.core.problem import Problem as PymooProblem

from fastrap_kernels._types import Indices
from fastrap_kernels.search.space import Guide, Space

from .._api.problem import Problem
from .._api.solve import check_problem, evaluate
from .._errors import InputError
from .._problem.view import checked_view
from .._result.assemble import unanswered
from .._result.front import Front
from .._result.gather import empty_front, gathered
from .._result.record import Result
from .._result.scores import PopulationScores
from .._search.landscape import landscape_of
from .._tables import population
from .._tables.knapsack import finite_loss
from .._tables.measure import greatest_total
from .._tables.tradeoff import FrontOutcome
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
        tables = problem._model.tables
        limited = list(tables.constraints.values())
        self._columns = population.lay_out(
            [tables.loss, *(c.units for c in limited)],
            [np.inf, *(c.cap for c in limited)],
            [1.0] * (len(limited) + 1),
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
        tables = self.problem._model.tables
        return population.as_population(tables, genes.reshape(-1, 3, self.n_var // 3))

    def result(self, x: ArrayLike) -> Result:
        """What `fastrap.evaluate` says of one solution, such as the ``X`` of pymoo's result."""
        chromosomes = self.chromosomes(x)
        if len(chromosomes) != 1:
            raise InputError(f"x: expected one solution, got {len(chromosomes)}")
        return evaluate(self.problem, chromosomes[0])

    def front(self, X: ArrayLike) -> Front:
        """The feasible, non-dominated designs among some solutions, with their measures."""
        model = self.problem._model
        view = checked_view(model.tables.spec, None, None, None)
        designs = model.tradeoff(view.objectives).best_of(Codec(self).designs(X))
        if not len(designs):
            return empty_front(model.tables.spec, view, unanswered(model.tables.spec))
        return gathered(model, view, FrontOutcome(designs), method=None)

    def _evaluate(self, x: NDArray[Any], out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        tables, genes = self.problem._model.tables, self.chromosomes(x)
        scores = self.problem.evaluate_population(genes)
        out["F"] = np.column_stack([self._cost(scores, name) for name in self.problem.objectives])
        totals = population.totals(tables, self._columns, genes, thread_count(None))
        limited = slice(1, self._columns.used)
        out["G"] = (totals[:, limited] - self._columns.caps[limited]) * self._columns.weights[
            limited
        ]
        if (cap := tables.loss_cap(tables.limits)) < np.inf:
            excess = (self._cost(scores, tables.spec.chance) - cap) / (cap or 1.0)
            out["G"] = np.column_stack([out["G"], excess])

    def _cost(self, scores: PopulationScores, name: str) -> NDArray[np.float64]:
        tables = self.problem._model.tables
        if name in scores.resources:
            return scores.resources[name]
        if name not in tables.chances:
            return np.asarray(-getattr(scores, name))
        # A design that surely fails gets a number too, above that of any other.
        worst = greatest_total(finite_loss(tables.measures[name].units, tables.start), tables.start)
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
        self.wrapper, self.model = wrapper, wrapper.problem._model

    @property
    def space(self) -> Space:
        return landscape_of(self.model).space

    @property
    def guide(self) -> Guide:
        return landscape_of(self.model).guide

    def designs(self, X: ArrayLike) -> Indices:
        return population.pack(self.model.tables, self.wrapper.chromosomes(X))

    def rows(self, designs: Indices) -> NDArray[np.int64]:
        genes = population.unpack(self.model.tables, designs)
        return genes.reshape(len(designs), self.wrapper.n_var).astype(np.int64)
