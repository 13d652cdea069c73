"""`tune`: run a design, analyse it, choose a setting, and confirm it."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from fastrap_kernels._types import Floats

from .._errors import InputError
from . import surface, taguchi
from .configuration import Configuration
from .execute import Cell, ExecutionConfig
from .experiment import KEYS, RESPONSES, Experiment
from .rows import against_optimum
from .study import Study, title_of
from .sweep import Sweep, execution_config, run_cells
from .tuning_result import Tuning

# Each trial has seeds of its own, since the analyses take their errors to be independent.
_SEED_STRIDE = 2**32
_CONFIDENCE = 0.95


def tune(
    study: Any,
    *,
    database: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
    retry_failed: bool = False,
    progress: bool | None = None,
) -> Tuning:
    """Tune a search's parameters by Taguchi's method or by a response surface.

    The arguments are those of `sweep`, and the runs are stored and resumed in the same way. Ctrl-C
    is raised, since half a design says nothing. See docs/experiments.md.

    Raises:
        InputError: If the study is wrong, or a run has no response.
    """
    read = Study(study, KEYS)
    config = execution_config(read, database, workers, scheduler, client, retry_failed, progress)
    return tune_checked(Experiment(read), config)


def tune_checked(experiment: Experiment, config: ExecutionConfig) -> Tuning:
    study, response = experiment.study, RESPONSES[experiment.response]
    name, array, trials = experiment.trials()
    settings = [experiment.configuration(f"trial {n}", trial) for n, trial in enumerate(trials, 1)]
    seeds = [
        [(seed + n * _SEED_STRIDE) % 2**64 for seed in study.seeds] for n in range(len(trials))
    ]
    sweep, responses = _responses(experiment, settings, seeds, config)
    scale = np.ones((len(study.cases), 1))
    if response.has_units and len(study.cases) > 1:
        scale = np.maximum(np.abs(responses).mean(axis=(0, 2)), 1e-300)[:, np.newaxis]
    responses = responses / scale
    means, sign = responses.mean(axis=(1, 2)), 1.0 if response.kind == "smaller" else -1.0
    if experiment.design == "taguchi":
        analysis, chosen = _by_taguchi(experiment, array, responses)
    else:
        analysis = surface.fit(array, means, experiment.names)
        coefficients = np.array([term["coefficient"] for term in analysis["terms"].values()])
        point = surface.least_point(sign * coefficients, experiment.steps)
        chosen = experiment.decoded(point)
        analysis["predicted"] = float(surface.predicted(coefficients, point))
    tuned = experiment.configuration("tuned", chosen)
    fresh = [len(trials) * _SEED_STRIDE + seed for seed in range(1, experiment.confirm + 1)]
    paired = (
        _responses(experiment, [tuned, experiment.default], [fresh] * 2, config)[1] / scale
    ).mean(axis=1)
    return Tuning(
        design=name,
        response=experiment.response,
        factors=experiment.factors,
        trials=[
            trial | {"response": mean} for trial, mean in zip(trials, means.tolist(), strict=True)
        ],
        analysis=analysis,
        chosen=chosen,
        setting=tuned.resolved,
        confirmation=confirmed(paired[0], paired[1], sign),
        sweep=sweep,
    )


def _responses(
    experiment: Experiment,
    settings: Sequence[Configuration],
    seeds: Sequence[list[int]],
    config: ExecutionConfig,
) -> tuple[Sweep, Floats]:
    """The runs, and their responses by setting, case and seed."""
    study, name = experiment.study, experiment.response
    cells = [
        Cell(case, s, own) for s, own in zip(settings, seeds, strict=True) for case in study.cases
    ]
    sweep = run_cells(study, cells, name in ("gap", "hit_rate"), config)
    if sweep.interrupted:
        raise KeyboardInterrupt
    responses = []
    for group in sweep._groups:
        for seed, record in group.records.items():
            value = RESPONSES[name].of(record | against_optimum(record, group.optimum))
            if value is None:
                why = (
                    "no optimum was proved"
                    if name in ("gap", "hit_rate")
                    else "its front is too small"
                )
                run = f"{title_of(group.configuration)} on {title_of(group.case)}, seed {seed}"
                raise InputError(
                    f"{study.place('response')}: {run} has no {name}: {record.get('error', why)}"
                )
            responses.append(value)
    return sweep, np.array(responses, np.float64).reshape(len(settings), len(study.cases), -1)


def _by_taguchi(
    experiment: Experiment, array: Any, responses: Floats
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The analysis, also for each group of problems, and each factor's best level."""

    def analysis(cases: list[bool]) -> dict[str, Any]:
        kind = RESPONSES[experiment.response].kind
        ratios = np.array([taguchi.signal_to_noise(trial[cases], kind) for trial in responses])
        return taguchi.analysis(array, ratios, experiment.names) | {
            "signal_to_noise": ratios.tolist()
        }

    groups = [case.group for case in experiment.study.cases]
    whole = analysis([True] * len(groups))
    whole["groups"] = {
        name: analysis([g == name for g in groups]) for name in dict.fromkeys(groups) if name
    }
    levels = [int(np.argmax(factor["signal_to_noise"])) for factor in whole["factors"].values()]
    return whole, experiment.at_levels(levels)


def confirmed(tuned: Floats, default: Floats, sign: float) -> dict[str, Any]:
    """A paired t interval of the gain, which is above 0 where the tuned setting is better."""
    from scipy import stats

    gains = sign * (default - tuned)
    margin = (
        stats.t.ppf(0.5 + _CONFIDENCE / 2, gains.size - 1) * gains.std(ddof=1) / gains.size**0.5
    )
    low, high = float(gains.mean() - margin), float(gains.mean() + margin)
    return {
        "seeds": gains.size,
        "tuned": float(tuned.mean()),
        "default": float(default.mean()),
        "gain": float(gains.mean()) + 0.0,
        "interval": [low + 0.0, high + 0.0],
        "verdict": "better" if low > 0 else "worse" if high < 0 else "noise",
    }
