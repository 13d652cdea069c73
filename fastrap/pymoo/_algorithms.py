"""Our searches, as pymoo Algorithms."""

from typing import Any

from pymoo.util.display.multi import MultiObjectiveOutput

from .._errors import InputError
from .._solvers.evolutionary.engine import GenerationalSearch
from .._solvers.evolutionary.evolution import Evolution
from .._solvers.evolutionary.nsga import Nsga
from .._solvers.evolutionary.presets import front_preset_for, preset_for
from .._solvers.monitor import SolverMonitor
from .._solvers.options import Run, check_solvable, checked_front_run, checked_run
from .._systems.base import System
from ._base import ArrayAlgorithm


class GA(ArrayAlgorithm):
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
        run = checked_run(
            method="ga",
            preset=preset,
            pop_size=pop_size,
            generations=generations,
            local_search=local_search,
            crossover_rate=crossover_rate,
            mutation_rate=mutation_rate,
            threads=threads,
        )
        super().__init__(run, preset_for(run).pop_size, kwargs)

    def _new_engine(self, system: System, seed: int, threads: int) -> GenerationalSearch:
        return _evolution(system, self._run, seed, threads)


class BBO(ArrayAlgorithm):
    """The biogeography-based optimisation of `fastrap.solve`. Otherwise it is as `GA`."""

    def __init__(
        self,
        pop_size: int | None = None,
        *,
        preset: str | None = None,
        generations: int | None = None,
        local_search: bool | None = None,
        mutation_rate: float | None = None,
        immigration: float | None = None,
        emigration: float | None = None,
        elites: int | None = None,
        threads: int | None = None,
        **kwargs: Any,
    ) -> None:
        run = checked_run(
            method="bbo",
            preset=preset,
            pop_size=pop_size,
            generations=generations,
            local_search=local_search,
            mutation_rate=mutation_rate,
            immigration=immigration,
            emigration=emigration,
            elites=elites,
            threads=threads,
        )
        super().__init__(run, preset_for(run).pop_size, kwargs)

    def _new_engine(self, system: System, seed: int, threads: int) -> GenerationalSearch:
        return _evolution(system, self._run, seed, threads)


def _evolution(system: System, run: Run, seed: int, threads: int) -> Evolution:
    check_solvable(system.tables.spec, run)
    return Evolution(system, preset_for(run), seed, threads, SolverMonitor())


class NSGA2(ArrayAlgorithm):
    """The NSGA-II of `fastrap.front`, with its options, and its designs for the same seed.

    Terminations and other keywords are as for `GA`. ``archive=True`` is our archive, whose designs
    are then ``opt``; an archive of pymoo's own may be given in its place.
    """

    _OUTPUT = MultiObjectiveOutput

    def __init__(
        self,
        pop_size: int | None = None,
        *,
        preset: str | None = None,
        generations: int | None = None,
        local_search: bool | None = None,
        crossover_rate: float | None = None,
        mutation_rate: float | None = None,
        selection: str | None = None,
        crowding: str | None = None,
        eliminate_duplicates: bool | None = None,
        threads: int | None = None,
        **kwargs: Any,
    ) -> None:
        run = checked_front_run(
            preset=preset,
            pop_size=pop_size,
            generations=generations,
            local_search=local_search,
            crossover_rate=crossover_rate,
            mutation_rate=mutation_rate,
            selection=selection,
            crowding=crowding,
            eliminate_duplicates=eliminate_duplicates,
            archive=kwargs.pop("archive") if isinstance(kwargs.get("archive"), bool) else None,
            threads=threads,
        )
        super().__init__(run, front_preset_for(run.search).pop_size, kwargs)

    def _new_engine(self, system: System, seed: int, threads: int) -> GenerationalSearch:
        objectives = system.tables.spec.objectives
        if len(objectives) < 2:
            raise InputError("problem: NSGA2 needs two or more objectives; set the key objectives")
        preset = front_preset_for(self._run.search)
        return Nsga(system, system.tradeoff(objectives), preset, seed, threads, SolverMonitor())
