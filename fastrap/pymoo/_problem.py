"""A fastrap problem as pymoo sees it."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastrap_kernels._types import Indices
from fastrap_kernels.solvers.genetic.space import LagrangianData, SearchSpace

from .._api.answers import Front, Result
from .._api.evaluate import evaluate
from .._errors import InputError, InputWarning
from .._instance import Problem, check_problem
from .._problem.front_options import checked_front_options
from .._results.assemble import unanswered
from .._results.gather import empty_front, gathered
from .._solvers.evolutionary.search_space import SearchSetup, search_setup
from .._solvers.user.pymoo_view import ProblemView
from .._tables.outcome import FrontOutcome


class RedundancyProblem(ProblemView):
    """A `fastrap.Problem` for any algorithm of pymoo.

    ``X`` is a chromosome flattened to 3 s numbers: the counts, then the types, then the strategies.
    Real numbers are rounded to the nearest gene. If reliabilities are chosen, s more numbers follow
    with those, which are not rounded.
    ``F`` has a column for each objective: -log R,
    which unlike -R tells very reliable designs apart, -profit, -net_value, or a resource. ``G`` is
    (use - limit) / limit for each limit, and last the same of -log R for ``min_reliability``.

    A solution may also be a dictionary of `vars`, as ``MixedVariableGA`` makes them. For an
    algorithm that takes no constraints, such as MOEA/D, a design that breaks a limit is worse in
    every column of ``F`` than any that does not.
    """

    def __init__(self, problem: Problem) -> None:
        check_problem(problem)
        super().__init__(problem, problem.objectives)

    def result(self, x: ArrayLike | None) -> Result:
        """Return what `fastrap.evaluate` says of one solution, such as the X of pymoo's result.

        pymoo's X is None after a run that found nothing feasible. The result then has the status
        ``unknown`` and no design, and its ``message`` says so.

        If a subclass's own ``_evaluate`` gives it another F or G, there is a warning, which the
        result's ``message`` repeats.
        """
        if x is None:
            return Result(**unanswered(self.problem._spec))
        chromosomes = self.chromosomes(x)
        if len(chromosomes) != 1:
            raise InputError(f"x: expected one solution, got {len(chromosomes)}")
        result, caveat = evaluate(self.problem, chromosomes[0]), self._caveat(x)
        return replace(result, message="\n".join(filter(None, (result.message, caveat))) or None)

    def front(self, X: ArrayLike | None) -> Front:
        """Return the feasible, non-dominated designs among solutions. Warn as `result` does."""
        system = self.problem._system
        front_options = checked_front_options(system.spec, None, None, None)
        X = np.empty((0, self.n_var), int) if X is None else X
        designs = system.tradeoff(front_options.objectives).best_of(Codec(self).designs(X))
        caveat = self._caveat(X)
        if not len(designs):
            return Front(**empty_front(system.spec, front_options, unanswered(system.spec)))
        outcome = FrontOutcome(designs)
        return Front(**gathered(system, front_options, outcome, method=None, message=caveat))

    def _caveat(self, X: ArrayLike) -> str | None:
        """Warn if a subclass scores some solutions otherwise than the fastrap problem does."""
        rows = np.atleast_2d(self._as_numbers(X))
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


class Codec:
    """Converts between pymoo's rows and the designs that the search kernels take."""

    def __init__(self, wrapper: object) -> None:
        if not isinstance(wrapper, ProblemView):
            raise InputError(
                f"problem: expected a fastrap.pymoo.RedundancyProblem, got {type(wrapper).__name__}"
            )
        self.wrapper, self.system = wrapper, wrapper.problem._system

    @property
    def space(self) -> SearchSpace:
        return self._setup().space

    @property
    def lagrangian(self) -> LagrangianData:
        return self._setup().lagrangian

    def _setup(self) -> SearchSetup:
        if self.system.spec.chooses_reliability:
            raise InputError(
                "problem: fastrap's separate operators are not offered with a chosen reliability; "
                "use pymoo's for real variables, or fastrap's whole GA, BBO or NSGA2"
            )
        return search_setup(self.system)

    def note_knowledge(self) -> None:
        """Mark the run, if fastrap is holding one, as using knowledge of the problem."""
        if self.wrapper._task is not None:
            self.wrapper._task._task.is_informed = True

    def designs(self, X: ArrayLike) -> Indices:
        return self.system.pack(self.wrapper.chromosomes(X))

    def rows(self, designs: Indices) -> NDArray[Any]:
        return self.flattened(self.system.unpack(designs))

    def flattened(self, chromosomes: NDArray[Any]) -> NDArray[Any]:
        rows = chromosomes.reshape(len(chromosomes), self.wrapper.n_var)
        return rows.astype(np.promote_types(rows.dtype, np.int64))
