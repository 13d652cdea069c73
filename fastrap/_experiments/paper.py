"""Writes the summary of a sweep as a paper's table of results, in LaTeX or CSV."""

import csv
import io
import re
import unicodedata
from collections.abc import Sequence

from .._errors import InputError
from .._io.output import _as_cell
from .._report.blocks import printable
from .ranks import SIGNIFICANCE_LEVEL, differ
from .rows import Row
from .text import idle_headings, summary_cells, summary_notes

_ROWS_ON_A_PAGE = 40
_SHRINK = r"\footnotesize\noindent\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
# A longtable cannot shrink, so one that is too wide is centred and takes some of each margin.
_CENTRE = r"\scriptsize\setlength{\LTleft}{0pt plus 1fill minus 1fill}\setlength{\LTright}{\LTleft}"
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"
_ESCAPES = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    # At the start of a row, these would be read as arguments of the line break before them.
    **{sign: f"{{{sign}}}" for sign in "[*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "≤": r"$\le$",
    "≥": r"$\ge$",
}


def latex_table(summary: Sequence[Row], tests: Sequence[Row], missing: int) -> str:
    """Return a tabular with its notes, or a longtable if the rows would not fit on a page."""
    _check_has_runs(summary)
    cells, idle = summary_cells(summary), idle_headings(summary) | {"ms"}
    headings = [h for h in cells[0] if h not in idle and any(own[h] != "-" for own in cells)]
    beaten, is_long = _beaten(tests), len(summary) > _ROWS_ON_A_PAGE
    winners = {(test["problem"], test["best"]) for test in beaten.values()}
    environment = "longtable" if is_long else "tabular"
    names = ["Algorithm"] if is_long else ["Problem", "Algorithm"]
    lines = [
        rf"% Needs \usepackage{{booktabs,{'longtable' if is_long else 'graphicx'}}}.",
        r"\begingroup\setlength{\tabcolsep}{3pt}" + (_CENTRE if is_long else _SHRINK),
        rf"\begin{{{environment}}}{{@{{}}{'l' * len(names)}{'r' * len(headings)}@{{}}}}",
        r"\toprule",
        " & ".join([*names, *headings]) + r" \\",
        r"\midrule" + r"\endhead" * is_long,
    ]
    problems = {name: at for at, name in enumerate(dict.fromkeys(e["problem"] for e in summary))}
    pairs = sorted(zip(summary, cells, strict=True), key=lambda pair: problems[pair[0]["problem"]])
    previous = None
    for entry, own in pairs:
        key = problem, _ = entry["problem"], entry["algorithm"]
        name = _escaped(entry["algorithm"])
        name = rf"\textbf{{{name}}}" if key in winners else name
        marks = "*" * bool(entry["informed"]) + r"\dagger" * (key in beaten)
        name += f"$^{{{marks}}}$" if marks else ""
        if previous not in (None, problem):
            lines.append(r"\addlinespace")
        first, previous = "" if problem == previous else _escaped(problem), problem
        if is_long and first:
            lines.append(rf"\multicolumn{{{1 + len(headings)}}}{{@{{}}l}}{{\itshape {first}}} \\*")
        row = [name] if is_long else [first, name]
        lines.append(" & ".join([*row, *(_number(own[h]) for h in headings)]) + r" \\")
    notes = [_escaped(note) for note in summary_notes(summary)]
    if beaten:
        notes.append(
            r"Bold marks the best mean rank of the runs. $\dagger$ is worse than that algorithm, "
            f"by the Mann-Whitney test with Holm's correction ($p < {SIGNIFICANCE_LEVEL}$)."
        )
    if missing:
        notes.append(rf"\textbf{{Incomplete: the sweep lacks {missing:,} of its runs.}}")
    lines += [r"\bottomrule", rf"\end{{{environment}}}" + ("" if is_long else "}")]
    lines += [r"\par\smallskip\noindent", *notes]
    return "\n".join([*lines, r"\par\endgroup", ""])


def csv_table(summary: Sequence[Row], tests: Sequence[Row]) -> str:
    """Return the summary at full precision, with each row's test against the problem's best."""
    _check_has_runs(summary)
    against = {(test["problem"], test["other"]): test for test in tests}
    rows = []
    for entry in summary:
        row, test = dict(entry), against.get((entry["problem"], entry["algorithm"]), {})
        complements = {f"{name}_complement": v for name, v in row.pop("complements", {}).items()}
        row |= {
            "against": test.get("best"),
            **{k: test.get(k) for k in ("a12", "p_value", "too_few")},
        }
        rows.append({name: _as_cell(value) for name, value in (row | complements).items()})
    text = io.StringIO()
    writer = csv.DictWriter(
        text, list({name: None for row in rows for name in row}), lineterminator="\n"
    )
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _check_has_runs(summary: Sequence[Row]) -> None:
    if not summary:
        raise InputError("table: the sweep has no runs")


def _beaten(tests: Sequence[Row]) -> dict[tuple[str, str], Row]:
    """Return the tests that an algorithm lost on a problem, by the problem and the algorithm."""
    lost = (t for t in tests if t["problem"] and t["other"] and differ(t) and t["a12"] > 0.5)
    return {(test["problem"], test["other"]): test for test in lost}


def _escaped(text: str) -> str:
    """Escape a name so that LaTeX prints it as it is."""
    signs = (_greek(s) if s in _GREEK else _ESCAPES.get(s, s) for s in printable(text))
    return re.sub("-(?=-)", "-{}", "".join(signs))


def _greek(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    return f"$\\{name.title() if letter.isupper() else name.lower()}$"


def _number(cell: str) -> str:
    """Set a formatted number with true minus signs and powers of ten."""
    if cell == "-":
        return "--"
    cell = re.sub(r"e([-+]\d+)", lambda found: rf"{{\cdot}}10^{{{int(found[1])}}}", cell)
    cell = cell.replace("%", r"\%")
    return f"${cell}$" if "-" in cell or "^" in cell else cell
