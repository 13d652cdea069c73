"""A sweep and a tuning as tables."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._numbers import reliability_text
from .._report.blocks import Block, Grid, facts
from .rows import Row

_SIGNIFICANT = 0.05
_VERDICTS = {
    "better": "The tuned setting beats the default",
    "worse": "The tuned setting is worse than the default",
    "noise": "The gain over the default is within the noise",
}


def _number(value: Any, form: str = ".4g") -> str:
    return "-" if value is None else format(value, form)


def _value(value: float | None) -> str:
    return reliability_text(value) if value is not None and 0 < value < 1 else _number(value, ".9g")


def sweep_blocks(
    summary: Sequence[Row], tests: Sequence[Row], made: int, interrupted: bool
) -> list[Block]:
    rows = [
        ["Problem", "Algorithm", "Runs", "Best", "Worst", "Mean", "Deviation", "Hits", "Gap", "ms"]
    ]
    for own in summary:
        runs = (
            str(own["runs"]) if own["found"] == own["runs"] else f"{own['found']} of {own['runs']}"
        )
        values = [_value(own[name]) for name in ("best", "worst", "mean")]
        shares = [_number(own["hit_rate"], ".0%"), _number(own["mean_gap"], ".2%")]
        time = _number(own["seconds"] and 1000 * own["seconds"], ",.1f")
        rows.append(
            [
                own["problem"],
                own["algorithm"],
                runs,
                *values,
                _number(own["deviation"], ".3g"),
                *shares,
                time,
            ]
        )
    total, failed = (sum(own[name] for own in summary) for name in ("runs", "failed"))
    notes = [f"{total:,} runs, of which {made:,} are new."]
    if any(own["found"] < own["runs"] for own in summary):
        notes.append("Where Runs has two numbers, only the first found a design.")
    if failed:
        notes.append(
            f"{failed:,} failed: the rows have their errors, and --retry-failed makes them again."
        )
    if interrupted:
        notes.append("Interrupted. Running again makes the rest.")
    return [Grid(rows, "<<" + ">" * 8), _tests_table(tests), "\n".join(notes)]


def _tests_table(tests: Sequence[Row]) -> Block:
    """Those across the problems, if there are any."""
    rows = [["Rank test", "Problem", "Best", "Against", "p", "Differ"]]
    for test in [test for test in tests if test["problem"] is None] or tests:
        names = [test["problem"] or "all", test["best"] or "-", test["other"] or "-"]
        rows.append(
            [
                test["test"],
                *names,
                f"{test['p_value']:.2g}",
                "yes" if test["p_value"] < _SIGNIFICANT else "no",
            ]
        )
    return Grid(rows, "<<<<><") if tests else ""


def verdict_text(confirmation: Mapping[str, Any]) -> str:
    return f"{_VERDICTS[confirmation['verdict']]}, on {confirmation['seeds']:,} fresh seeds."


def tuning_blocks(tuning: Mapping[str, Any], runs: int) -> list[Block]:
    analysis, check = tuning["analysis"], tuning["confirmation"]
    size = f"{len(tuning['trials'])} trials, {runs:,} runs"
    blocks: list[Block] = [f"Design {tuning['design']}: {size}, response {tuning['response']}"]
    if "terms" in analysis:
        blocks += _fit_tables(analysis)
    else:
        for name, group in analysis["groups"].items():
            blocks.append(_levels_table(f"Group {name}", tuning["factors"], group))
        blocks += [
            _levels_table("All problems", tuning["factors"], analysis),
            _variance_table(analysis),
        ]
    low, high = check["interval"]
    rows = [
        [
            "Configuration",
            ", ".join(f"{name} {value}" for name, value in tuning["setting"].items()),
        ],
        ["Tuned", f"{check['tuned']:.6g}"],
        ["Default", f"{check['default']:.6g}"],
        ["Gain", f"{check['gain']:.3g} (95% interval {low:.3g} to {high:.3g})"],
    ]
    return [*blocks, facts(rows, [verdict_text(check)])]


def _levels_table(
    title: str, factors: Mapping[str, list[Any]], analysis: Mapping[str, Any]
) -> Grid:
    most = max(map(len, factors.values()))
    rows = [[f"{title}: signal to noise, dB", "Delta", "Rank", *[""] * most]]
    for name, own in analysis["factors"].items():
        cells = [
            f"{level}: {ratio:.3f}"
            for level, ratio in zip(factors[name], own["signal_to_noise"], strict=True)
        ]
        rows.append(
            [name, f"{own['delta']:.3g}", str(own["rank"]), *cells, *[""] * (most - len(cells))]
        )
    return Grid(rows, "<>>" + "<" * most)


def _variance_table(analysis: Mapping[str, Any]) -> Grid:
    rows = [["Analysis of variance", "DF", "Sum of squares", "Share", "F", "p"]]
    for name, own in (*analysis["factors"].items(), ("error", analysis["error"])):
        cells = (("sum_of_squares", ".4g"), ("share", ".1%"), ("f", ".3g"), ("p_value", ".2g"))
        rows.append(
            [name, str(own["freedom"]), *(_number(own.get(key), form) for key, form in cells)]
        )
    return Grid(rows, "<>>>>>")


def _fit_tables(analysis: Mapping[str, Any]) -> list[Block]:
    rows = [["Term, coded -1 to 1", "Coefficient", "Error", "p"]]
    for name, own in analysis["terms"].items():
        rows.append(
            [
                name,
                f"{own['coefficient']:.4g}",
                f"{own['error']:.2g}",
                _number(own["p_value"], ".2g"),
            ]
        )
    lack = analysis["lack_of_fit"]
    poor = "; the quadratic fits poorly" if lack and lack["p_value"] < _SIGNIFICANT else ""
    plain, adjusted = (_number(analysis[f"{kind}r_squared"], ".3f") for kind in ("", "adjusted_"))
    quality = [
        ["R^2", f"{plain} (adjusted {adjusted})"],
        ["Lack of fit", f"F {lack['f']:.3g}, p {lack['p_value']:.2g}{poor}" if lack else "-"],
        ["Predicted", f"{analysis['predicted']:.6g}"],
    ]
    return [Grid(rows, "<>>>"), facts(quality)]
