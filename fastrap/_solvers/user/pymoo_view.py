"""A problem as pymoo's algorithms see it. `fastrap.pymoo.RedundancyProblem` derives from it."""

import inspect
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pymoo.core.problem import Problem as PymooProblem
from pymoo.core.variable import Integer, Real

from ..._errors import InputError
from ..._instance import Problem
from ..._systems.scores import PopulationScores
from .task import SearchTask

# Several stock algorithms divide by the width of a variable's range, or insist that it has one.
_LEAST_RANGE, _LEAST_REAL_RANGE = 0.25, 1e-12
_GENES = ("count", "type", "strategy", "part_reliability")
# These algorithms of pymoo refuse a problem that has constraints.
_UNCONSTRAINED = {"MOEAD", "DNSGA2", "KGB"}


class ProblemView(PymooProblem):
    """Scores pymoo's solutions, through a search's task if there is one, which counts them."""

    def __init__(
        self, problem: Problem, objectives: tuple[str, ...], task: SearchTask | None = None
    ) -> None:
        self.problem, self._objectives, self._task = problem, objectives, task
        tables = problem._system.tables
        lower, upper = problem._system.gene_ranges()
        low, high, self._shape = lower.ravel(), upper.ravel(), lower.shape
        least_range = np.full(self._shape, _LEAST_RANGE)
        self._has_r = problem._spec.chooses_reliability  # which is then row 3
        least_range[3 : 3 + self._has_r] = _LEAST_REAL_RANGE
        super().__init__(
            n_var=low.size,
            n_obj=len(objectives),
            n_ieq_constr=len(tables.limits),
            xl=low,
            xu=np.maximum(high, low + least_range.ravel()),
            vtype=float if self._has_r else int,
        )

    @cached_property
    def vars(self) -> dict[str, Integer | Real]:
        """The genes as named variables, for pymoo's algorithms on mixed variables."""
        genes, s = (*_GENES[: 3 + self._has_r], *self.problem._spec.axes), self._shape[1]
        names = (f"{gene}_{column}" for gene in genes for column in range(s))
        bounds = zip(self.xl.tolist(), self.xu.tolist(), strict=True)
        return {
            name: Real(bounds=(low, high))
            if self._has_r and at // s == 3
            else Integer(bounds=(int(low), high))
            for at, (name, (low, high)) in enumerate(zip(names, bounds, strict=True))
        }

    def chromosomes(self, X: ArrayLike) -> NDArray[Any]:
        """Return pymoo's ``X``, one row or many, as an array of shape (population, rows, s)."""
        flat, system = self._as_numbers(X), self.problem._system
        if flat.ndim not in (1, 2) or flat.shape[-1] != self.n_var:
            raise InputError(f"X: expected rows of {self.n_var} numbers, got shape {flat.shape}")
        given = flat.reshape(-1, *self._shape)
        genes = np.rint(given) if flat.dtype.kind == "f" else given
        if flat.dtype.kind == "f" and self._has_r:
            r, greatest = given[:, 3], system.gene_ranges()[1][3]
            genes[:, 3] = np.where(r <= self.xu.reshape(self._shape)[3], np.minimum(r, greatest), r)
        return system.as_population(genes)

    def _as_numbers(self, X: Any) -> NDArray[Any]:
        """Return solutions as an array of numbers. One may be a dictionary of `vars`."""
        array = np.asarray(X)
        if array.dtype != object or not array.size or not isinstance(array.flat[0], Mapping):
            return array
        rows = [[solution[name] for name in self.vars] for solution in array.flat]
        return np.array(rows, float).reshape(*array.shape, self.n_var)

    def has_constraints(self) -> bool:
        """Say whether there are limits. An algorithm that refuses them is told of none.

        pymoo gives a problem no other way to know who asks. `evaluate` then adds a penalty to F.
        """
        frame = inspect.currentframe()
        asker = frame and frame.f_back and frame.f_back.f_locals.get("self")
        return bool(super().has_constraints()) and not _is_unconstrained(asker)

    def evaluate(self, X: Any, *args: Any, **kwargs: Any) -> Any:
        """Score solutions. For an algorithm without constraints, an infeasible one ranks last."""
        out = super().evaluate(
            self._as_numbers(X) if isinstance(X, Mapping) else X, *args, **kwargs
        )
        if isinstance(out, dict) and "G" in out and _is_unconstrained(kwargs.get("algorithm")):
            violation = np.maximum(out["G"], 0.0).sum(axis=-1, keepdims=True)
            worst = np.array([self._worst(name) for name in self._objectives])
            out["F"] = np.where(violation > 0, worst + np.abs(worst) * violation, out["F"])
        return out

    @property
    def _is_overridden(self) -> bool:
        return getattr(self._evaluate, "__func__", None) is not ProblemView._evaluate

    def _evaluate(self, x: NDArray[Any], out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        genes = self.chromosomes(x)
        scores = (self.problem.evaluate_population if self._task is None else self._task.evaluate)(
            genes
        )
        out["F"] = np.column_stack([self._cost(scores, name) for name in self._objectives])
        out["G"] = self.problem._system.excesses(genes, scores)

    def _cost(self, scores: PopulationScores, name: str) -> NDArray[np.float64]:
        if name in scores.resources:
            return scores.resources[name]
        if name not in self.problem._system.tables.probabilities:
            return np.asarray(-getattr(scores, name))
        # A design that surely fails gets a number too, above that of any other.
        return np.asarray(np.minimum(-getattr(scores, f"log_{name}"), 2 * self._worst(name)))

    def _worst(self, name: str) -> float:
        """Return a value of an objective's column of F that no feasible design exceeds."""
        system = self.problem._system
        objective = system.objective(name)
        if system.spec.is_probability(name):
            return system.worst_neg_log(name)
        return objective.extent()[1] * (-1 if system.spec.is_maximised(name) else 1)

    def __deepcopy__(self, memo: dict[int, Any]) -> "ProblemView":
        """Share the tables, since pymoo's history takes a copy in every generation."""
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        return twin


def _is_unconstrained(algorithm: Any) -> bool:
    return any(base.__name__ in _UNCONSTRAINED for base in type(algorithm).__mro__)
