"""One run of NSGA-II."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fastrap_kernels._types import Indices
from fastrap_kernels.diagram import WORST_LOSS
from fastrap_kernels.nsga import generation, state, survival
from fastrap_kernels.nsga.state import ARCHIVED, GENERATION, PARENTS, Aims
from fastrap_kernels.search.improve import Bench
from fastrap_kernels.search.space import Guide, Space

from .._errors import InputError
from .._files.table import normalised
from .._problem.run import SearchOptions
from .._sizes import MAX_POPULATION_BYTES
from .._tables.dominance import nondominated
from .._tables.measure import greatest_total
from .._tables.model import Model
from .._tables.population import check_memory, lay_out
from .._tables.tradeoff import FrontOutcome, Tradeoff
from .._tables.watch import Watch
from .engine import Engine
from .landscape import ladder_of, space_of, system_of

_FIRST_ARCHIVE = 20_000
_SHED_FIRST = ("cost", "weight")


@dataclass(frozen=True)
class FrontPreset:
    """See docs/algorithms.md."""

    published: bool = True
    start: int = state.RANDOM
    pop_size: int = 100
    generations: int | None = 100  # None: by the size of the problem
    local_search: bool = False
    crossover_rate: float = 0.7
    mutation_rate: float = 0.3
    selection: str = "tournament"
    crowding: str = "distance"
    eliminate_duplicates: bool = False
    archive: bool = False
    gene_rate: float = 0.1
    search_rate: float = 0.1


_PRESETS = {
    "default": FrontPreset(
        published=False,
        start=state.PRICED,
        generations=None,
        local_search=True,
        crossover_rate=0.7,
        mutation_rate=0.8,
        crowding="volume",
        eliminate_duplicates=True,
    ),
    "published": FrontPreset(),
    "seeded": FrontPreset(start=state.SEEDED),
    "memetic": FrontPreset(start=state.SEEDED, local_search=True),
}


def front_preset_for(options: SearchOptions) -> FrontPreset:
    return replace(_PRESETS[options.preset or "default"], **options.overrides())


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
        self._problem = model.derived((Aims, tradeoff.objectives), lambda: _lay_out(tradeoff))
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
        last, stop = self.generations_done + generations, self.watch.stop
        while (left := last - self.generations_done) and not self.watch.stopped:
            self._make_room()
            generation.evolve(
                *self._problem, self.plan, self.flock, self._scratch, bench, stop, left
            )

    def _breed(self, bench: Bench, first: int, last: int) -> None:
        generation.breed(*self._problem, self.plan, self.flock, bench, self.watch.stop, first, last)

    def end_generation(self) -> None:
        if not self.watch.stopped:
            self._make_room()
            survival.survive(self.plan, self.flock, self._scratch, self.watch.stop)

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
        if self.watch.stopped:  # perhaps within a generation, so every row that is scored counts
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

    def _post(self, fraction: float | None) -> None:
        if fraction is not None:  # the time limit waits for a first population
            self.watch.report(fraction)


def search_front(
    model: Model, tradeoff: Tradeoff, preset: FrontPreset, seed: int, threads: int, watch: Watch
) -> FrontOutcome:
    nsga = Nsga(model, tradeoff, preset, seed, threads, watch)
    nsga.run()
    return FrontOutcome(nsga.best(), False, *nsga.effort)


def _default_generations(subsystems: int) -> int:
    return int(1000 * max(math.sqrt(subsystems / 14), 1.0))


def _lay_out(tradeoff: Tradeoff) -> tuple[Space, Guide, Aims]:
    tables, (listed, first) = tradeoff.tables, tradeoff.useful
    used = tradeoff.caps.size
    values, caps, weights, *_ = lay_out(list(tradeoff.values.T), list(tradeoff.caps), [1.0] * used)
    earnings = None if tradeoff.profit is None else tradeoff.profit.earnings
    ladder = ladder_of(tables, tradeoff.values, listed, first)
    guide = Guide(0.0, np.zeros(caps.size), np.zeros(0), tables.owner, ladder.listed)
    least = np.minimum.reduceat(values[listed], first[:-1]).sum(axis=0)
    span = greatest_total(values[listed], first) - least
    per_span, system = 1.0 / np.where(span > 1e-250, span, 1.0), None
    if tables.diagrams:
        loss_cap, values[:, 0], caps[0] = float(caps[0]), 0.0, np.inf
        least[0] = min(tables.least_possible(tables.spec.chance), WORST_LOSS)
        shares = np.where(np.isfinite(caps), weights, per_span) * (values.max(axis=0) > 0)
        system = system_of(tables, ladder, values, shares, loss_cap)
        system = system._replace(per_failure=tradeoff.per_failure)
    space = space_of(tables, values, caps, weights, earnings, system)
    shed = sorted(
        (name for name in tradeoff.limited if name in tables.spec.resources),
        key=lambda name: [normalised(name) != early for early in _SHED_FIRST],
    )
    aims = Aims(
        tradeoff.columns,
        np.array([tables.spec.is_chance(name) for name in tradeoff.objectives]),
        least[tradeoff.columns],
        np.isin(np.arange(caps.size), [*tradeoff.columns, *([0] if earnings else [])]),
        per_span,
        np.array([tradeoff.limited[name] for name in shed], np.int64),
        ladder,
    )
    return space, guide, aims
