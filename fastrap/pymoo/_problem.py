"""A fastrap problem as pymoo sees it."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pymoo.core.problem import Problem as PymooProblem

from fastrap_kernels._types import Indices
from fastrap_kernels.solvers.genetic.space import LagrangianData, SearchSpace

from .._api.answers import Front, Result
from .._api.evaluate import evaluate
from .._errors import InputError, InputWarning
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
        """Return pymoo's ``X``, one row or many, as an array of shape (population, 3, s)."""
        flat = np.asarray(X)
        if flat.ndim not in (1, 2) or flat.shape[-1] != self.n_var:
            raise InputError(f"X: expected rows of {self.n_var} numbers, got shape {flat.shape}")
        genes = np.rint(flat) if flat.dtype.kind == "f" else flat
        tables = self.problem._system.tables
        return population.as_population(tables, genes.reshape(-1, 3, self.n_var // 3))

    def result(self, x: ArrayLike) -> Result:
        """Return what `fastrap.evaluate` says of one solution, such as the X of pymoo's result.

        If a subclass's own ``_evaluate`` gives it another F or G, there is a warning, which the
        result's ``message`` repeats.
        """
        chromosomes = self.chromosomes(x)
        if len(chromosomes) != 1:
            raise InputError(f"x: expected one solution, got {len(chromosomes)}")
        result, caveat = evaluate(self.problem, chromosomes[0]), self._caveat(x)
        return replace(result, message="\n".join(filter(None, (result.message, caveat))) or None)

    def front(self, X: ArrayLike) -> Front:
        """Return the feasible, non-dominated designs among solutions. Warn as `result` does."""
        system = self.problem._system
        front_options = checked_front_options(system.spec, None, None, None)
        designs = system.tradeoff(front_options.objectives).best_of(Codec(self).designs(X))
        caveat = self._caveat(X)
        if not len(designs):
            return Front(**empty_front(system.spec, front_options, unanswered(system.spec)))
        outcome = FrontOutcome(designs)
        return Front(**gathered(system, front_options, outcome, method=None, message=caveat))

    def _caveat(self, X: ArrayLike) -> str | None:
        """Warn if a subclass scores some solutions otherwise than the fastrap problem does."""
        rows = np.atleast_2d(np.asarray(X))
        if not self._is_overridden or not len(rows):
            return None
        theirs, ours = self.evaluate(rows, return_as_dictionary=True), dict[str, Any]()
        RedundancyProblem._evaluate(self, rows, ours)
        given = {key: np.asarray(theirs.get(key, rows[:, :0]), float) for key in "FGH"}
        ours["H"] = rows[:, :0]
        if all(
            given[key].shape == own.shape and np.allclose(given[key], own, rtol=1e-9, atol=0)
            for key, own in ours.items()
        ):
            return None
        caveat = (
            f"{type(self).__name__} has its own _evaluate, whose objectives or constraints are not "
            "in this answer, which scores the plain fastrap problem. To have them in it, give the "
            "Problem a model or resources."
        )
        warnings.warn(caveat, InputWarning, stacklevel=3)
        return caveat

    @property
    def _is_overridden(self) -> bool:
        return getattr(self._evaluate, "__func__", None) is not RedundancyProblem._evaluate

    def _evaluate(self, x: NDArray[Any], out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        tables, genes = self.problem._system.tables, self.chromosomes(x)
        scores = self.problem.evaluate_population(genes)
        out["F"] = np.column_stack([self._cost(scores, name) for name in self.problem.objectives])
        totals = population.totals(tables, self._columns, genes, thread_count(None))
        columns, limited = self._columns, slice(1, self._columns.used)
        out["G"] = (totals[:, limited] - columns.caps[limited]) * columns.weights[limited]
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
        """Share the tables, since pymoo's history takes a copy in every generation."""
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        return twin


class Codec:
    """Converts between pymoo's rows and the designs that the search kernels take."""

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
