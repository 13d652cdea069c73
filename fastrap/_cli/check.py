"""Describes how a problem's input was understood, for the command ``check``."""

import warnings
from typing import Any

from .._errors import InputError, InputWarning
from .._instance import read_input
from .._problem.build import build_spec
from .._report.assumptions import assumption_sentences
from .._report.blocks import Block, facts
from .._report.inputs import as_understood, columns_table, problem_rows

_UNBOUNDED = "No limit bounds the counts, so a solve needs n_max unless it minimises a resource."


def checked_blocks(path: str, given: dict[str, Any]) -> tuple[list[Block], InputError | None]:
    """Return the description, and the error that cut it short if there was one."""
    spec, error = None, None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        table, keys = read_input(path, given)
        try:
            spec = build_spec(table, keys)
        except InputError as found:
            error = found
    table = as_understood(table, keys)
    remarks = dict.fromkeys(f"- {warning.message}" for warning in caught)
    blocks: list[Block] = [facts([("Table", table.source)]), columns_table(table, spec)]
    blocks += [facts([], ["Skipped, ignored or in doubt", *(remarks or ["- nothing"])])]
    if spec is not None:
        sentences = assumption_sentences(spec, table) + [_UNBOUNDED] * bool(spec.needs_n_max)
        listed = ["Assumptions", *(f"- {sentence}" for sentence in sentences)]
        blocks += [facts(problem_rows(spec, keys)), facts([], listed)]
    return blocks, error
