"""The GA's operators for pymoo's own algorithms. They call the same kernels as fastrap's GA."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling

from fastrap_kernels.solvers.genetic import breeding, variation
from fastrap_kernels.solvers.genetic.workspace import UNLIMITED, new_workspace

from .._io import checks
from ._problem import Codec


def random_key(random_state: np.random.Generator) -> np.uint64:
    """Draw a key for the kernels' random numbers from pymoo's generator."""
    return random_state.integers(2**64, dtype=np.uint64)


class RandomSampling(Sampling):
    """Sample chromosomes with every gene uniform over its range."""

    def _do(self, problem: Any, n_samples: int, *_: Any, random_state: Any, **__: Any) -> Any:
        codec = Codec(problem)
        return codec.flattened(
            codec.wrapper.problem.sample(n_samples, int(random_key(random_state)))
        )


class _ColumnCrossover(Crossover):
    _KIND: ClassVar[int]

    def __init__(self, prob: float = 0.9) -> None:
        super().__init__(2, 2, prob=checks.PROBABILITY.check(prob, "prob"))

    def _do(self, problem: Any, X: NDArray[Any], *_: Any, random_state: Any, **__: Any) -> Any:
        codec = Codec(problem)
        if self._KIND == variation.MAX_MIN:
            codec.note_knowledge()
        parents = codec.designs(X.reshape(-1, X.shape[-1]))
        designs = np.concatenate([parents, parents])
        variation.cross_pairs(self._KIND, codec.space, designs, random_key(random_state))
        return codec.rows(designs[len(parents) :]).reshape(X.shape)


class OnePointCrossover(_ColumnCrossover):
    """With probability ``prob``, swap the parents' subsystems after a random point."""

    _KIND = variation.ONE_POINT


class TwoPointCrossover(_ColumnCrossover):
    """With probability ``prob``, swap the parents' subsystems between two random points."""

    _KIND = variation.TWO_POINT


class UniformCrossover(_ColumnCrossover):
    """With probability ``prob``, swap a uniformly random subset of the parents' subsystems."""

    _KIND = variation.UNIFORM


class MaxMinCrossover(_ColumnCrossover):
    """With probability ``prob``, swap each parent's most and least reliable subsystems."""

    _KIND = variation.MAX_MIN


class _KernelMutation(Mutation):
    _KIND: ClassVar[int]

    def __init__(self, prob: float = 1.0) -> None:
        super().__init__(prob=checks.PROBABILITY.check(prob, "prob"))

    def _do(self, problem: Any, X: NDArray[Any], *_: Any, random_state: Any, **__: Any) -> Any:
        codec = Codec(problem)
        if self._KIND != variation.PER_GENE:
            codec.note_knowledge()
        designs, key = codec.designs(X), random_key(random_state)
        rates = np.full(len(X), self.get_prob_var(problem, size=len(X)), np.float64)
        variation.mutate_all(self._KIND, codec.space, codec.lagrangian, designs, rates, key)
        return codec.rows(designs)


class GeneMutation(_KernelMutation):
    """With probability ``prob``, redraw each gene with probability ``prob_var``.

    By default ``prob_var`` is 1 / (3s), for s subsystems.
    """

    _KIND = variation.PER_GENE

    def __init__(self, prob: float = 1.0, prob_var: float | None = None) -> None:
        super().__init__(prob)
        if prob_var is not None:
            self.prob_var = checks.PROBABILITY.check(prob_var, "prob_var")


class MaxMinMutation(_KernelMutation):
    """With probability ``prob``, redraw the most and the least reliable subsystem."""

    _KIND = variation.EXTREMES


class GuidedMutation(_KernelMutation):
    """With probability ``prob``, give one subsystem an option that has a low reduced cost.

    Reduced costs come from the Lagrangian relaxation of the limits.
    """

    _KIND = variation.GUIDED


class GreedyRepair(Repair):
    """Round each design, and bring it within the limits by the cheapest moves if that is possible.

    With ``local_search``, then trade resources between subsystems while that improves the design.
    """

    def __init__(self, local_search: bool = False) -> None:
        super().__init__()
        self.local_search = checks.BOOLEAN.check(local_search, "local_search")

    def _do(self, problem: Any, X: NDArray[Any], **_: Any) -> Any:
        codec = Codec(problem)
        if not len(X):
            return X
        designs, stop = codec.designs(X), np.zeros(1, np.int64)
        task = codec.wrapper._task
        workspace = new_workspace(codec.space, UNLIMITED if task is None else task.remaining // 2)
        breeding.improve_all(
            codec.space, codec.lagrangian, designs, self.local_search, workspace, stop
        )
        if task is not None:
            codec.note_knowledge()
            task._count_probes(int(workspace.counts[1]))
        return codec.rows(designs)
