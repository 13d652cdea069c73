"""The protocol of a solver, and what a solver is given.

A solver's file is imported before any input is read. It therefore imports its kernels, and any slow
library, inside its methods.
"""

import copy
import secrets
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

from fastrap_kernels._types import Ints

from .._instance import Problem
from .._io import checks
from .._problem.spec import FORMS
from .._tables.outcome import FrontOutcome, Outcome
from .._threads import thread_count
from .monitor import SolverMonitor

if TYPE_CHECKING:
    from .._systems.base import System

SOLVE, FRONT = "solve", "front"


class Option(NamedTuple):
    """What an option accepts, its help text, and the word for its value in ``--help``."""

    kind: checks.Kind[Any]
    help: str
    metavar: str = "N"


def option(
    default: Any, kind: checks.Kind[Any], help: str, metavar: str = "N", only_for: str | None = None
) -> Any:
    """Declare a field of a dataclass as an option that users may set, for SOLVE, FRONT or both."""
    metadata = {"option": Option(kind, help, metavar), "only_for": only_for}
    return field(default=default, metadata=metadata)


def options_of(declaration: Any, function: str | None = None) -> dict[str, Option]:
    """Collect the fields of a dataclass that `option` declared, for one function or for any."""
    declared = [own for own in fields(declaration) if "option" in own.metadata]
    return {
        own.name: own.metadata["option"]
        for own in declared
        if function is None or own.metadata["only_for"] in (None, function)
    }


@dataclass(frozen=True)
class Solver:
    """A method of solving, with a value for each of its options.

    A solver is a frozen dataclass that overrides `solve`, `front` or both. Each field that `option`
    declares becomes a keyword of those functions, a flag, and a key of settings files and studies.

    Attributes:
        name: The value of ``method`` that selects it.
        presets: For each value of ``preset``, the fields that it changes. The first is the default.
        systems: The kinds of system that it takes. Any other is refused by name.
        is_search: Whether it draws random numbers and proves nothing. A search reports its seed,
            gets a bound beside its design, and can be tuned.
        resumes: Whether it honours ``task.run.checkpoint``.
        time_limit: In seconds, for a run that gives none.
    """

    name: ClassVar[str]
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    systems: ClassVar[Sequence[str]] = tuple(FORMS)
    is_search: ClassVar[bool] = False
    resumes: ClassVar[bool] = False
    time_limit: ClassVar[float | None] = None

    def solve(self, task: "Task") -> Outcome:
        """Minimise the cost of ``task.system.knapsack``. The design returned must be feasible.

        Post each better design to ``task.monitor``, and return soon after it has stopped.
        """
        raise NotImplementedError

    def front(self, task: "Task") -> FrontOutcome | None:
        """Find the front of ``task.system.tradeoff(task.objectives)``, or None after a stop."""
        raise NotImplementedError

    def optima_by_limit(self, task: "Task", name: str, limits: list[float]) -> list[Ints | None]:
        """Prove the optimum for many limits on a quantity at once. By default, each is solved."""
        return []

    @property
    def is_informed(self) -> bool:
        """Whether it uses more of the problem than the scores of the designs that it tries."""
        return True

    def shortest_run(self) -> Self:
        """Return options under which a run compiles the kernels and does little else."""
        return self

    def first_for_front(self) -> "Solver":
        """Return the solver that a front names as its method, until `front` hands over."""
        return self

    @classmethod
    def does(cls, function: str) -> bool:
        """Say whether it overrides SOLVE or FRONT."""
        return getattr(cls, function) is not getattr(Solver, function)

    @classmethod
    def configured(cls, preset: str | None = None, **options: Any) -> Self:
        """Make the solver from a preset, and checked options that override it."""
        chosen = cls.presets.get(preset or next(iter(cls.presets), ""), {})
        make: Callable[..., Self] = cls
        return make(**{**chosen, **options})


@dataclass(frozen=True)
class Proof(Solver):
    """A solver that proves its design optimal, or within a gap if one is given."""

    gap: float | None = option(
        None,
        checks.PROBABILITY,
        "Stop once the design is proved to be within this relative gap, such as 0.001.",
        "SHARE",
        only_for=SOLVE,
    )


@dataclass(frozen=True)
class Search(Solver):
    """A solver that tries designs, within a budget if one is given, and proves nothing."""

    is_search = True

    evaluations: int | None = option(
        None, checks.whole(1, 10**18), "A search's budget: the most evaluations plus probes."
    )


@dataclass(frozen=True)
class Run:
    """The checked options of one solve or one front.

    Attributes:
        given: The solver's own options and its preset, as far as the user gave them.
    """

    solver: Solver
    given: Mapping[str, Any]
    checkpoint: Path | None = None
    seed: int | None = option(
        None, checks.SEED, "Makes a search repeatable. By default it is drawn."
    )
    time_limit: float | None = option(
        None,
        checks.POSITIVE,
        "Stop after this time, compilation aside, with the best design so far. "
        "Only auto has a default, of 60.",
        "SECONDS",
    )
    threads: int | None = option(
        None, checks.THREADS, "How many threads to use; by default all. The result is the same."
    )


class Task:
    """One call of a solver.

    Attributes:
        objectives: Those of the front, or the one of a solve.
        seed: The user's, or else one that is drawn and reported.
        solver: The one that the answer names. A solver that hands the work over sets it.
        message: A remark to go with a front.
        stopped: Why the solver chose to end early, if it did.
        is_informed: The solver's `Solver.is_informed`, or True if it turned out to be so.
        needs_chromosome: Whether a search must give options of the problem's own table.
    """

    def __init__(
        self,
        problem: Problem,
        run: Run,
        monitor: SolverMonitor,
        objectives: tuple[str, ...] = (),
        seed: int | None = None,
    ) -> None:
        self.problem, self.run, self.monitor, self.solver = problem, run, monitor, run.solver
        self.objectives, self.threads = objectives or problem.objectives, thread_count(run.threads)
        seed = run.seed if seed is None else seed
        self.seed = secrets.randbits(32) if seed is None else seed
        self.message: str | None = None
        self.stopped: str | None = None
        self.is_informed, self.needs_chromosome = run.solver.is_informed, False

    @property
    def system(self) -> "System":
        return self.problem._system

    def on_system(self, system: "System") -> "Task":
        """Return a copy whose problem has another option table, such as one of fewer mixes."""
        task = copy.copy(self)
        task.problem = copy.copy(self.problem)
        task.problem._built = system
        return task

    def system_of(self, outcome: Outcome) -> "System":
        """Return the system in whose option table an outcome's design is to be read."""
        return outcome.system or self.system
