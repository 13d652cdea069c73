"""Formats the results of a sweep and of a tuning as tables."""

import statistics
from collections.abc import Mapping, Sequence
from typing import Any

from .._numbers import reliability_text
from .._report.blocks import Block, Grid, facts
from .ranks import SIGNIFICANCE_LEVEL, differ
from .rows import Row

MOST_PROBLEMS = 8  # With more, the problems' tests are counted and not listed.
_VERDICTS = {
    "better": "The tuned setting beats the default",
    "worse": "The tuned setting is worse than the default",
    "noise": "The gain over the default is within the noise",
}


def _number(value: Any, form: str = ".4g") -> str:
    return "-" if value is None else format(value, form)


def _value(value: float | None, complement: float | None = None, decimals: int = 0) -> str:
    if value is not None and decimals:
        return f"{value:.{decimals}f}"
    if value is not None and (0 < value < 1 or complement):
        return reliability_text(value, complement=complement)
    return _number(value, ".9g")


def _decimals_needed(entry: Row) -> int:
    """Return the decimals that tell a best value that missed from the optimum, or else 0."""
    best, optimum = entry["best"], entry["optimum"]
    if best is None or optimum is None or entry["hit_rate"] or "complements" in entry:
        return 0
    if _value(best) != _value(optimum):
        return 0
    return next((n for n in range(7, 16) if f"{best:.{n}f}" != f"{optimum:.{n}f}"), 0)


def marked_names(summary: Sequence[Row]) -> dict[str, str]:
    """Map each algorithm to its name, with a star if it uses knowledge of any of the problems."""
    informed = {entry["algorithm"] for entry in summary if entry["informed"]}
    return {e["algorithm"]: e["algorithm"] + " *" * (e["algorithm"] in informed) for e in summary}


def knowledge_notes(summary: Sequence[Row]) -> list[str]:
    """Explain the star, and name the algorithms whose runs do not say whether they deserve it."""
    notes = []
    if any(entry["informed"] for entry in summary):
        notes.append(
            "* uses knowledge of the problem: relaxation, repair, local search or an exact method."
        )
    stated = {entry["algorithm"] for entry in summary if entry["informed"] is not None}
    if unknown := [name for name in marked_names(summary) if name not in stated]:
        which = f"these use knowledge of the problem: {', '.join(unknown)}"
        which = which if stated else "an algorithm uses knowledge of the problem"
        notes.append(f"The runs do not record whether {which}.")
    return notes


def summary_cells(summary: Sequence[Row]) -> list[dict[str, str]]:
    """Format the numbers of each row of the summary, each under its heading."""
    decimals: dict[str, int] = {}
    for entry in summary:
        decimals[entry["problem"]] = max(decimals.get(entry["problem"], 0), _decimals_needed(entry))
    return [_cells(entry, decimals[entry["problem"]]) for entry in summary]


def _cells(entry: Row, decimals: int) -> dict[str, str]:
    gap, values = entry["mean_gap"], ("best", "worst", "mean")
    found, runs, complements = entry["found"], entry["runs"], entry.get("complements", {})
    return {
        "Runs": str(runs) if found == runs else f"{found} of {runs}",
        **{n.title(): _value(entry[n], complements.get(n), decimals) for n in values},
        "Deviation": _number(entry["deviation"], ".3g"),
        "Optimum": _value(entry["optimum"], complements.get("optimum"), decimals),
        "Hits": _number(entry["hit_rate"], ".0%"),
        "Gap": f"{100 * gap:.2g}%" if gap and gap < 1e-3 else _number(gap, ".2%"),
        "To optimum": _number(entry["expected_evaluations"], ",.0f"),
        "MPI": _improvement(entry["mpi"]),
        "Mean MPI": _improvement(entry["mean_mpi"]),
        "ms": _number(entry["seconds"] and 1000 * entry["seconds"], ",.1f"),
    }


def _improvement(mpi: float | None) -> str:
    return f"{100 * mpi:.2e}%" if mpi is not None and mpi < -1000 else _number(mpi, "z.2%")


def idle_headings(summary: Sequence[Row]) -> set[str]:
    """Return the headings of the optional columns that would say nothing."""
    says = {
        "Optimum": any(e["optimum"] is not None and e["hit_rate"] == 0 for e in summary),
        "To optimum": any(e["expected_evaluations"] is not None for e in summary),
        "MPI": any(e["mpi"] is not None and e["algorithm"] != e["baseline"] for e in summary),
    }
    says["Mean MPI"] = says["MPI"]
    return {heading for heading, is_used in says.items() if not is_used}


def summary_notes(summary: Sequence[Row]) -> list[str]:
    """Explain the marks and the columns of the summary that a reader could not guess."""
    notes, idle = knowledge_notes(summary), idle_headings(summary)
    if "To optimum" not in idle:
        notes.append("To optimum is the expected number of evaluations and probes to reach it.")
    if "MPI" not in idle:
        baseline = summary[0]["baseline"]
        notes.append(
            f"MPI is the maximum possible improvement over {baseline}, of Best and of Mean."
        )
    if any(entry["found"] < entry["runs"] for entry in summary):
        notes.append("Where Runs has two numbers, only the first found a design.")
    return notes


def summary_table(summary: Sequence[Row]) -> Grid | None:
    if not summary:
        return None
    idle, cells = idle_headings(summary), summary_cells(summary)
    headings = [heading for heading in cells[0] if heading not in idle]
    rows = [["Problem", "Algorithm", *headings]]
    for entry, own in zip(summary, cells, strict=True):
        name = entry["algorithm"] + " *" * bool(entry["informed"])
        rows.append([entry["problem"], name, *(own[heading] for heading in headings)])
    return Grid(rows, "<<" + ">" * len(headings), summary_notes(summary))


def runs_text(summary: Sequence[Row], made: int, interrupted: bool, missing: int) -> str:
    total, failed = (sum(entry[name] for entry in summary) for name in ("runs", "failed"))
    notes = [f"{total:,} runs, of which {made:,} are new."]
    if failed:
        notes.append(
            f"{failed:,} failed: the rows have their errors, and --retry-failed makes them again."
        )
    if interrupted:
        done = f"{total:,} of {total + missing:,} runs"
        notes.append(f"Interrupted after {done}. Running again makes the rest.")
    return "\n".join(notes)


def rank_test_blocks(
    summary: Sequence[Row], tests: Sequence[Row], in_full: bool = False
) -> list[Block]:
    """Tabulate the tests on each problem and those across problems, and say what they cannot show.

    The tests of many problems are counted for each pair of algorithms, unless ``in_full`` is set.
    """
    if not tests:
        return []
    names, within = marked_names(summary), [t for t in tests if t["problem"] is not None]
    across = [test for test in tests if test["problem"] is None]
    tables = [_tests_table(tests, names)]
    if not in_full and len({test["problem"] for test in within}) > MOST_PROBLEMS:
        tables = [_tally_table(within, names), *([_tests_table(across, names)] if across else [])]
    notes = ["A12 is the chance that a run of Best beats a run of Against, a tie counting half."]
    notes += [*_shortfalls(within, "runs"), *_shortfalls(across, "problems")]
    if any(test["too_few"] and test["p_value"] < SIGNIFICANCE_LEVEL for test in tests):
        notes.append('A small p beside "too few" comes from an approximation that needs more data.')
    return [*tables[:-1], tables[-1]._replace(notes=notes)]


def _tests_table(tests: Sequence[Row], names: Mapping[str, str]) -> Grid:
    rows = [["Rank test", "Problem", "Best", "Against", "A12", "p", "Differ"]]
    for test in tests:
        pair = [names.get(test[key], "-") for key in ("best", "other")]
        numbers = [_number(test["a12"], ".2f"), f"{test['p_value']:.2g}"]
        verdict = "too few" if test["too_few"] else "yes" if differ(test) else "no"
        rows.append([test["test"], test["problem"] or "all", *pair, *numbers, verdict])
    return Grid(rows, "<<<<>><")


def _tally_table(tests: Sequence[Row], names: Mapping[str, str]) -> Grid:
    """Count the problems on which each test was made, and those on which it found a difference."""
    alike: dict[tuple[str, ...], list[Row]] = {}
    for test in tests:
        pair = (names.get(test[key], "-") for key in ("best", "other"))
        alike.setdefault((test["test"], *pair), []).append(test)
    rows = [["On each problem", "Best", "Against", "Median A12", "Problems", "Differ", "Too few"]]
    for labels, own in sorted(alike.items()):
        effect = None if own[0]["a12"] is None else statistics.median(t["a12"] for t in own)
        counts = (len(own), sum(map(differ, own)), sum(test["too_few"] for test in own))
        rows.append([*labels, _number(effect, ".2f"), *map(str, counts)])
    return Grid(rows, "<<<>>>>")


def _shortfalls(tests: Sequence[Row], unit: str) -> list[str]:
    """Say which tests have too few runs or problems to find any difference."""
    short = [test for test in tests if test["too_few"]]
    notes = []
    for name in dict.fromkeys(test["test"] for test in short):
        worst = min((test for test in short if test["test"] == name), key=lambda t: t["size"])
        notes.append(
            f"Too few {unit} for the {name} test to reach p < {SIGNIFICANCE_LEVEL}, whatever the "
            f"results: it has {worst['size']} and needs {worst['needs']}."
        )
    return notes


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
    poor = "; the quadratic fits poorly" if lack and lack["p_value"] < SIGNIFICANCE_LEVEL else ""
    plain, adjusted = (_number(analysis[f"{kind}r_squared"], ".3f") for kind in ("", "adjusted_"))
    quality = [
        ["R^2", f"{plain} (adjusted {adjusted})"],
        ["Lack of fit", f"F {lack['f']:.3g}, p {lack['p_value']:.2g}{poor}" if lack else "-"],
        ["Predicted", f"{analysis['predicted']:.6g}"],
    ]
    return [Grid(rows, "<>>>"), facts(quality)]
