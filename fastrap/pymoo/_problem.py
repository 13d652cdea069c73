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
from .._search.landscape import landscape_of
from .._tables import population
from .._tables.knapsack import finite_loss
from .._tables.measure import Measure
from .._tables.tradeoff import FrontOutcome
from .._threads import thread_count

# Several stock algorithms divide by the width of a variable's range, or insist that it has one.
_LEAST_RANGE = 0.25


class RedundancyProblem(PymooProblem):
    """A `fastrap.Problem` for any algorithm of pymoo.

    ``X`` is a chromosome flattened to 3 s numbers: the counts, then the types, then the strategies.
    Real numbers are rounded to the nearest gene. ``F`` has a column for each objective: -log R,
    which unlike -R tells very reliable designs apart, -profit, or a resource. ``G`` is
    (use - limit) / limit for each limit, and last the same of -log R for ``min_reliability``.
    """

    def __init__(self, problem: Problem) -> None:
        check_problem(problem)
        self.problem = problem
        tables = problem._model.tables
        limited = list(tables.constraints.values())
        # Profit does not add up, so its column is only a place for it.
        aims = [tables.measures.get(name, Measure(tables.loss)) for name in problem.objectives]
        self._columns = population.lay_out(
            [finite_loss(aim.units, tables.start) for aim in aims] + [c.units for c in limited],
            [np.inf] * len(aims) + [c.cap for c in limited],
            [aim.divisor for aim in aims] + [1.0] * len(limited),
        )
        low, high = (genes.ravel() for genes in population.gene_ranges(tables))
        super().__init__(
            n_var=low.size,
            n_obj=len(aims),
            n_ieq_constr=len(limited),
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
        model, genes = self.problem._model, self.chromosomes(x)
        totals = population.totals(model.tables, self._columns, genes, thread_count(None))
        for column, name in enumerate(self.problem.objectives):
            if model.tables.spec.is_profit(name) and model.profit is not None:
                totals[:, column] = -model.profit.of(population.pack(model.tables, genes))[0]
        out["F"] = totals[:, : self.n_obj]
        limited = slice(self.n_obj, self._columns.used)
        excess = totals[:, limited] - self._columns.caps[limited]
        out["G"] = excess * self._columns.weights[limited]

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
