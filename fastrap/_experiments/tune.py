"""The function `tune`, which runs a design, analyses it, and confirms the best configuration."""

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
    raises KeyboardInterrupt, since an incomplete design cannot be analysed. See
    docs/experiments.md.

    Raises:
        InputError: If the study is invalid, or a run has no response.
    """
    study = Study(study, KEYS)
    config = execution_config(study, database, workers, scheduler, client, retry_failed, progress)
    return tune_checked(Experiment(study), config)


def tune_checked(experiment: Experiment, config: ExecutionConfig) -> Tuning:
    study, response = experiment.study, RESPONSES[experiment.response]
    name, array, trials = experiment.trials()
    configurations = [experiment.configuration(f"trial {n}", t) for n, t in enumerate(trials, 1)]
    seeds = [
        [(seed + n * _SEED_STRIDE) % 2**64 for seed in study.seeds] for n in range(len(trials))
    ]
    sweep, responses = _responses(experiment, configurations, seeds, config)
    scale = np.ones((len(study.cases), 1))
    if response.has_units and len(study.cases) > 1:
        scale = np.maximum(np.abs(responses).mean(axis=(0, 2)), 1e-300)[:, np.newaxis]
    responses = responses / scale
    means, sign = responses.mean(axis=(1, 2)), 1.0 if response.kind == "smaller" else -1.0
    if experiment.design == "taguchi":
        analysis, chosen = _taguchi_analysis(experiment, array, responses)
    else:
        analysis = surface.fit(array, means, experiment.names)
        coefficients = np.array([term["coefficient"] for term in analysis["terms"].values()])
        point = surface.least_point(sign * coefficients, experiment.steps)
        chosen = experiment.decoded(point)
        analysis["predicted"] = float(surface.predicted(coefficients, point))
    tuned = experiment.configuration("tuned", chosen)
    fresh = [len(trials) * _SEED_STRIDE + seed for seed in range(1, experiment.confirm + 1)]
    _, compared = _responses(experiment, [tuned, experiment.default], [fresh] * 2, config)
    paired = (compared / scale).mean(axis=1)
    return Tuning(
        design=name,
        response=experiment.response,
        factors=experiment.factors,
        trials=[t | {"response": mean} for t, mean in zip(trials, means.tolist(), strict=True)],
        analysis=analysis,
        chosen=chosen,
        setting=tuned.keywords,
        confirmation=confirmed(paired[0], paired[1], sign),
        sweep=sweep,
        _stored_setting=tuned.options,
    )


def _responses(
    experiment: Experiment,
    configurations: Sequence[Configuration],
    seeds: Sequence[list[int]],
    config: ExecutionConfig,
) -> tuple[Sweep, Floats]:
    """Run each configuration on its own seeds, and return the sweep and the responses.

    The responses have shape (configurations, cases, seeds).
    """
    study, name = experiment.study, experiment.response
    pairs = zip(configurations, seeds, strict=True)
    cells = [Cell(case, configuration, own) for configuration, own in pairs for case in study.cases]
    needs_optimum = name in ("gap", "hit_rate")
    sweep = run_cells(study, cells, needs_optimum, config)
    if sweep.interrupted:
        raise KeyboardInterrupt
    responses = []
    for group in sweep._groups:
        for seed, record in group.records.items():
            value = RESPONSES[name].of(record | against_optimum(record, group.optimum))
            if value is None:
                why = "no optimum was proved" if needs_optimum else "its front is too small"
                run = f"{title_of(group.configuration)} on {title_of(group.case)}, seed {seed}"
                raise InputError(
                    f"{study.place('response')}: {run} has no {name}: {record.get('error', why)}"
                )
            responses.append(value)
    return sweep, np.array(responses, np.float64).reshape(len(configurations), len(study.cases), -1)


def _taguchi_analysis(
    experiment: Experiment, array: Any, responses: Floats
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the analysis, overall and for each group of problems, and each factor's best value."""

    def analysis(cases: list[bool]) -> dict[str, Any]:
        kind = RESPONSES[experiment.response].kind
        ratios = np.array([taguchi.signal_to_noise(trial[cases], kind) for trial in responses])
        effects = taguchi.analysis(array, ratios, experiment.names)
        return effects | {"signal_to_noise": ratios.tolist()}

    groups = [case.group for case in experiment.study.cases]
    overall = analysis([True] * len(groups))
    overall["groups"] = {
        name: analysis([g == name for g in groups]) for name in dict.fromkeys(groups) if name
    }
    levels = [int(np.argmax(factor["signal_to_noise"])) for factor in overall["factors"].values()]
    return overall, experiment.at_levels(levels)


def confirmed(tuned: Floats, default: Floats, sign: float) -> dict[str, Any]:
    """Compare the tuned and the default responses, of shape (seeds,), by a paired t interval.

    ``sign`` is 1 if a smaller response is better, and otherwise -1. The gain is then above 0 where
    the tuned configuration is better.
    """
    from scipy import stats

    gains = sign * (default - tuned)
    quantile = stats.t.ppf(0.5 + _CONFIDENCE / 2, gains.size - 1)
    margin = quantile * gains.std(ddof=1) / gains.size**0.5
    low, high = float(gains.mean() - margin), float(gains.mean() + margin)
    return {
        "seeds": gains.size,
        "tuned": float(tuned.mean()),
        "default": float(default.mean()),
        "gain": float(gains.mean()) + 0.0,
        "interval": [low + 0.0, high + 0.0],
        "verdict": "better" if low > 0 else "worse" if high < 0 else "noise",
    }
