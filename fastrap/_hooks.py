"""Finds what each feature gives to the reader, the results and the report.

A feature is a module in `_features`, which has any of these. It must do nothing for a problem that
does not use it, and must import NumPy and the kernels only inside its functions.

    KEYS                            Its keys of a problem, with a `checks.Kind` for each. Their
                                    values are in `ProblemKeys.others`.
    read(spec, reading)             Returns the `Spec`, with any `CaseSet` added, or refuses it.
    assumptions(spec, reading)      Yields the sentences that go with every answer.
    defaults(spec, table)           Yields further assumptions, for `check` and the page.
    problem_rows(spec)              Yields a label and a text for each row about the problem.
    add_fields(system, design, fields)  Adds to the fields of a `ResultRecord`.
    design_columns(result)          Yields a header that the design's table has, and the columns to
                                    put before it, as {header: {subsystem: cell}}.
    tables(result)                  Yields blocks to print after the design's table.
    score_rows(result)              Yields a label and a text for each row of the summary.
    condition_rows(result)          Does the same for what those figures are for.
    notes(result)                   Yields sentences to print after the summary.
    sections(problem, result)       Yields sections for the page about a design.
"""

import functools
import importlib
from typing import Any

# Each hook is called in this order.
_REGISTERED = (
    "structure",
    "standby",
    "repair",
    "axes",
    "chosen_reliability",
    "demand",
    "mean_life",
    "earnings",
)


@functools.cache
def hooks(name: str) -> list[Any]:
    """List what the features have under one name."""
    features = (importlib.import_module(f"{__package__}._features.{own}") for own in _REGISTERED)
    return [getattr(feature, name) for feature in features if hasattr(feature, name)]


def gathered(name: str, *arguments: Any) -> list[Any]:
    """Call one hook of every feature, and list all that they yield."""
    return [item for hook in hooks(name) for item in hook(*arguments)]
