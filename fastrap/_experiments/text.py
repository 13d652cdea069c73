"""Formats the results of a sweep and of a tuning as tables."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._numbers import reliability_text
from .._report.blocks import Block, Grid, facts
from .rows import Row

_SIGNIFICANCE_LEVEL = 0.05
_VERDICTS = {
    "better": "The tuned setting beats the default",
    "worse": "The tuned setting is worse than the default",
    "noise": "The gain over the default is within the noise",
}


def _number(value: Any, form: str = ".4g") -> str:
    return "-" if value is None else format(value, form)


def _value(value: float | None, complement: float | None = None) -> str:
    if value is not None and (0 < value < 1 or complement):
        return reliability_text(value, complement=complement)
    return _number(value, ".9g")


def sweep_blocks(
    summary: Sequence[Row], tests: Sequence[Row], made: int, interrupted: bool
) -> list[Block]:
    rows = [
        ["Problem", "Algorithm", "Runs", "Best", "Worst", "Mean", "Deviation", "Hits", "Gap", "ms"]
    ]
    for entry in summary:
        found, runs = entry["found"], entry["runs"]
        count = str(runs) if found == runs else f"{found} of {runs}"
        complements = entry.get("complements", {})
        values = [_value(entry[name], complements.get(name)) for name in ("best", "worst", "mean")]
        values.append(_number(entry["deviation"], ".3g"))
        shares = [_number(entry["hit_rate"], ".0%"), _number(entry["mean_gap"], ".2%")]
        time = _number(entry["seconds"] and 1000 * entry["seconds"], ",.1f")
        rows.append([entry["problem"], entry["algorithm"], count, *values, *shares, time])
    total, failed = (sum(entry[name] for entry in summary) for name in ("runs", "failed"))
    notes = [f"{total:,} runs, of which {made:,} are new."]
    if any(entry["found"] < entry["runs"] for entry in summary):
        notes.append("Where Runs has two numbers, only the first found a design.")
    if failed:
        notes.append(
            f"{failed:,} failed: the rows have their errors, and --retry-failed makes them again."
        )
    if interrupted:
        notes.append("Interrupted. Running again makes the rest.")
    return [Grid(rows, "<<" + ">" * 8), _tests_table(tests), "\n".join(notes)]


def _tests_table(tests: Sequence[Row]) -> Block:
    """Tabulate the tests across problems, or those on each problem if there are none."""
    rows = [["Rank test", "Problem", "Best", "Against", "p", "Differ"]]
    for test in [test for test in tests if test["problem"] is None] or tests:
        names = [test["problem"] or "all", test["best"] or "-", test["other"] or "-"]
        differ = "yes" if test["p_value"] < _SIGNIFICANCE_LEVEL else "no"
        rows.append([test["test"], *names, f"{test['p_value']:.2g}", differ])
    return Grid(rows, "<<<<><") if tests else ""


def verdict_text(confirmation: Mapping[str, Any]) -> str:
    return f"{_VERDICTS[confirmation['verdict']]}, on {confirmation['seeds']:,} fresh seeds."


def tuning_blocks(tuning: Mapping[str, Any], runs: int) -> list[Block]:
    analysis, confirmation = tuning["analysis"], tuning["confirmation"]
    size = f"{len(tuning['trials'])} trials, {runs:,} runs"
    blocks: list[Block] = [f"Design {tuning['design']}: {size}, response {tuning['response']}"]
    if "terms" in analysis:
        blocks += _fit_tables(analysis)
    else:
        for name, group in analysis["groups"].items():
            blocks.append(_levels_table(f"Group {name}", tuning["factors"], group))
        blocks.append(_levels_table("All problems", tuning["factors"], analysis))
        blocks.append(_variance_table(analysis))
    low, high = confirmation["interval"]
    options = ", ".join(f"{name} {value}" for name, value in tuning["setting"].items())
    rows = [
        ["Setting", options],
        ["Tuned", f"{confirmation['tuned']:.6g}"],
        ["Default", f"{confirmation['default']:.6g}"],
        ["Gain", f"{confirmation['gain']:.3g} (95% interval {low:.3g} to {high:.3g})"],
    ]
    return [*blocks, facts(rows, [verdict_text(confirmation)])]


def _levels_table(
    title: str, factors: Mapping[str, list[Any]], analysis: Mapping[str, Any]
) -> Grid:
    most = max(map(len, factors.values()))
    rows = [[f"{title}: signal to noise, dB", "Delta", "Rank", *[""] * most]]
    for name, entry in analysis["factors"].items():
        ratios = zip(factors[name], entry["signal_to_noise"], strict=True)
        cells = [f"{level}: {ratio:.3f}" for level, ratio in ratios]
        cells += [""] * (most - len(cells))
        rows.append([name, f"{entry['delta']:.3g}", str(entry["rank"]), *cells])
    return Grid(rows, "<>>" + "<" * most)


def _variance_table(analysis: Mapping[str, Any]) -> Grid:
    rows = [["Analysis of variance", "DF", "Sum of squares", "Share", "F", "p"]]
    for name, entry in (*analysis["factors"].items(), ("error", analysis["error"])):
        forms = {"sum_of_squares": ".4g", "share": ".1%", "f": ".3g", "p_value": ".2g"}
        cells = [_number(entry.get(key), form) for key, form in forms.items()]
        rows.append([name, str(entry["freedom"]), *cells])
    return Grid(rows, "<>>>>>")


def _fit_tables(analysis: Mapping[str, Any]) -> list[Block]:
    rows = [["Term, coded -1 to 1", "Coefficient", "Error", "p"]]
    for name, entry in analysis["terms"].items():
        p_value = _number(entry["p_value"], ".2g")
        rows.append([name, f"{entry['coefficient']:.4g}", f"{entry['error']:.2g}", p_value])
    lack = analysis["lack_of_fit"]
    poor = "; the quadratic fits poorly" if lack and lack["p_value"] < _SIGNIFICANCE_LEVEL else ""
    plain, adjusted = (_number(analysis[f"{kind}r_squared"], ".3f") for kind in ("", "adjusted_"))
    quality = [
        ["R^2", f"{plain} (adjusted {adjusted})"],
        ["Lack of fit", f"F {lack['f']:.3g}, p {lack['p_value']:.2g}{poor}" if lack else "-"],
        ["Predicted", f"{analysis['predicted']:.6g}"],
    ]
    return [Grid(rows, "<>>>"), facts(quality)]
