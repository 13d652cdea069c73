"""One run of NSGA-II."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastrap_kernels._types import Indices
from fastrap_kernels.nsga import generation, state, survival
from fastrap_kernels.nsga.state import ARCHIVED, GENERATION, PARENTS, Aims
from fastrap_kernels.search.bench import Bench

from .._errors import InputError
from .._sizes import MAX_POPULATION_BYTES
from .._tables.dominance import nondominated
from .._tables.model import Model
from .._tables.population import check_memory
from .._tables.tradeoff import FrontOutcome, Tradeoff
from .._tables.watch import Watch
from .checkpoint import Checkpoint
from .engine import Engine
from .front_landscape import front_landscape
from .presets import FrontPreset

_FIRST_ARCHIVE = 20_000


class Nsga(Engine):
    def __init__(
        self,
        model: Model,
        tradeoff: Tradeoff,
        preset: FrontPreset,
        seed: int,
        threads: int,
        watch: Watch,
    ) -> None:
        size, m = preset.pop_size, tradeoff.columns.size
        s, padded = model.tables.start.size - 1, model.tables.layout.shape[1]
        check_memory("pop_size", size, state.bytes_per_member(padded, m) * (1 + preset.archive))
        self.tradeoff = tradeoff
        self._problem = model.derived(
            (Aims, tradeoff.objectives), lambda: front_landscape(tradeoff)
        )
        self._last = _default_generations(s) if preset.generations is None else preset.generations
        self.plan = state.Plan(
            np.uint64(seed),
            preset.start,
            preset.published,
            preset.crowding == "volume",
            preset.selection == "roulette",
            not preset.eliminate_duplicates,
            preset.crossover_rate,
            preset.mutation_rate,
            preset.gene_rate,
            preset.search_rate if preset.local_search else 0.0,
        )
        archive = max(2 * size, _FIRST_ARCHIVE * 16 // padded) if preset.archive else 0
        self.flock = state.new_flock(size, padded, m, archive)
        self._scratch = state.new_scratch(size, m)
        child_work = (40 + 2 * s) * (4 if preset.local_search else 1)
        super().__init__(size, child_work, self._problem[0], threads, watch)

    @property
    def generations_done(self) -> int:
        return int(self.flock.clock[GENERATION])

    @property
    def generations_left(self) -> int:
        return self._last + 1 - self.generations_done

    def _evolve(self, bench: Bench, generations: int) -> None:
        last, stop = self.generations_done + generations, self.stop
        while (left := last - self.generations_done) and not self.stop[0]:
            self._make_room()
            generation.evolve(
                *self._problem, self.plan, self.flock, self._scratch, bench, stop, left
            )

    def _breed(self, bench: Bench, first: int, last: int) -> None:
        generation.breed(*self._problem, self.plan, self.flock, bench, self.stop, first, last)

    def end_generation(self) -> None:
        if not self.stop[0]:
            self._make_room()
            survival.survive(self.plan, self.flock, self._scratch, self.stop)

    def _make_room(self) -> None:
        """When the archive is full, drop what is dominated, and leave as much room again."""
        flock = self.flock
        if not 0 < len(flock.archive) < flock.clock[ARCHIVED] + self.pop_size:
            return
        kept = np.flatnonzero(nondominated(flock.archive_points[: flock.clock[ARCHIVED]]))
        room = max(len(flock.archive), 2 * (kept.size + self.pop_size))
        if room * flock.archive[0].nbytes > MAX_POPULATION_BYTES:
            raise InputError(
                f"archive: {kept.size:,} designs are over the limit of "
                f"{MAX_POPULATION_BYTES // 2**30} GiB; run fewer generations, or without it"
            )
        rows = np.pad(kept, (0, room - kept.size))
        self.flock = flock._replace(
            archive=flock.archive[rows], archive_points=flock.archive_points[rows]
        )
        flock.clock[ARCHIVED] = kept.size

    def parents(self) -> Indices:
        return self.flock.designs[self.flock.order.labels[: self.flock.clock[PARENTS]]]

    def children(self) -> Indices:
        return self.flock.designs[self.flock.children[: self.pop_size]]

    def replace_children(self, designs: Indices) -> None:
        (space, _, aims), rows = self._problem, self.flock.children[: self.pop_size]
        self.flock.designs[rows] = designs
        generation.score_rows(space, aims, self.flock, rows, self._benches[0])

    def best(self) -> Indices:
        flock, rows = self.flock, self.flock.order.labels[: self.pop_size]
        if self.stop[0]:  # perhaps within a generation, so every row that is scored counts
            rows = np.flatnonzero(flock.violation == 0).astype(np.uint32)
        else:
            rows = rows[self._scratch.merit[rows] < 1]
        if not flock.clock[ARCHIVED]:
            return self.tradeoff.best_of(flock.designs[rows])
        archived = slice(flock.clock[ARCHIVED])
        points = np.vstack([flock.points[rows], flock.archive_points[archived]])
        kept = np.flatnonzero(nondominated(points))
        own, others = kept[kept < rows.size], kept[kept >= rows.size] - rows.size
        return self.tradeoff.best_of(np.vstack([flock.designs[rows[own]], flock.archive[others]]))

    def snapshot(self) -> dict[str, NDArray[Any]]:
        flock, rows = self.flock, self.flock.order.labels[: self.pop_size]
        archived = slice(flock.clock[ARCHIVED])
        own: dict[str, NDArray[Any]] = {
            "best": flock.archive[archived],
            "best_points": flock.archive_points[archived],
        }
        own |= {
            "clock": flock.clock,
            "standing": flock.standing,
            "merit": self._scratch.merit[rows],
        }
        return super().snapshot() | own

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        super().restore(state)
        flock, size, archived = self.flock, self.pop_size, len(state["best"])
        self.replace_children(state["parents"])
        flock.order.labels[:size], flock.order.keys[:size] = range(size), flock.points[:size, 0]
        flock.children[:size] = range(size, 2 * size)
        flock.standing[:], self._scratch.merit[:size] = state["standing"], state["merit"]
        flock.clock[:] = state["clock"]
        flock.clock[PARENTS], flock.clock[ARCHIVED] = size, archived
        points = np.reshape(state["best_points"], (archived, flock.points.shape[1]))
        self.flock = flock._replace(
            archive=np.vstack([state["best"], flock.archive]),
            archive_points=np.vstack([points, flock.archive_points]),
        )

    def _post(self, fraction: float | None) -> None:
        if fraction is not None:  # the time limit waits for a first population
            self.watch.report(fraction)


def search_front(
    model: Model,
    tradeoff: Tradeoff,
    preset: FrontPreset,
    seed: int,
    threads: int,
    watch: Watch,
    checkpoint: Checkpoint | None = None,
) -> FrontOutcome:
    nsga = Nsga(model, tradeoff, preset, seed, threads, watch)
    nsga.run() if checkpoint is None else checkpoint.run(nsga, model.tables)
    return FrontOutcome(nsga.best(), False, *nsga.effort)


def _default_generations(subsystems: int) -> int:
    return int(1000 * max(math.sqrt(subsystems / 14), 1.0))
