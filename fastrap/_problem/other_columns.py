"""Decides what becomes of a column that is not the model's, and that no key or function names."""

import math
import re

from .._errors import InputError, nearest, warn_of_input
from .._io import checks
from .._parts.columns import CAPACITY, COLUMNS, DEMAND, LATER_COLUMNS, LIVES, SIZING
from .._parts.headers import meaning_of, resource_name, without_unit
from .._parts.rows import as_float
from .._parts.table import Table
from .._parts.vocabulary import IDENTIFIER, NOT_RESOURCES, UNMODELLED, advice_on
from .keys import KEYS, LATER_KEYS, ProblemKeys
from .meanings import is_form_of_n
from .spec import AVAILABILITY, PROFIT

_RESOURCE_LIKE = re.compile("cost|price|weight|mass|volume|power|space|area|components|use|repair")
_FIXED = ("reliability", "unreliability", "availability", "unavailability")
_SIZING_HINTS = {
    CAPACITY: "; to size the subsystems by it, give a demand (--demand)",
    DEMAND: "; to size the subsystems for it, give a column capacity",
}


def is_totalled(table: Table, keys: ProblemKeys, column: str, set_aside: list[str]) -> bool:
    """Say whether a column is a resource. Warn if it is odd, and refuse a term that no model has.

    A column of amounts that is not totalled because of its name is added to ``set_aside``.
    """
    cells, place = table.columns[column], f"{table.header_place}, column {column}"
    if all(cell is None for cell in cells):
        return False
    has_numbers = any(math.isfinite(as_float(cell)) for cell in cells)
    name, absent = without_unit(column), [c for c in COLUMNS if c not in (*table.columns, *SIZING)]
    flaw = next((row for row, cell in enumerate(cells) if not checks.AMOUNT.accepts(cell)), None)
    if column.startswith("#") and column[1:]:
        set_aside += [column] * (flaw is None)
        return False
    remedy = None if _RESOURCE_LIKE.search(name) else advice_on(name, UNMODELLED)
    # A given probability already allows for whatever else the table says.
    is_given = all(
        life in _FIXED for life in LIVES if life in table.declared and life in table.columns
    )
    if (
        remedy
        and not (is_given or keys.model)
        and any(re.search("[1-9]", str(cell)) for cell in cells)
    ):
        raise InputError(
            f"{place}: this would change the answer, and no built-in model has it; {remedy}. To go "
            "without it, put # before the header"
        )
    if column in KEYS and column not in (PROFIT, AVAILABILITY, *LATER_KEYS):
        message = f"{place}: ignored; it is a key of the problem"
    elif not remedy and (meant := _misspelt(column, absent)):
        message = f"{place}: ignored; did you mean {meant!r}?"
    elif has_numbers and (reason := _why_no_resource(table, column, remedy)):
        set_aside += [column] * (flaw is None)
        message = f"{place}: ignored, since {reason}"
    elif flaw is None:
        if not _RESOURCE_LIKE.search(resource_name(column)):
            message = f"{place}: not part of the model, and nothing limits it; it is only totalled"
            is_like_k = (
                "k" not in table.columns and "k" in column and len(column) < 8 and column != "kg"
            )
            if meant := "k" if is_like_k else nearest(column, absent):
                message += f"; did you mean {meant!r}?"
            warn_of_input(message + _sizing_hint(table, column))
        return True
    elif any(map(is_form_of_n, cells)) and not {str(c).upper() for c in cells} & {"Y", "N"}:
        message = f"{place}: ignored, so its rules such as N+1 are not applied; call it n_min"
    elif has_numbers:
        message = f"{table.place(flaw, column)}: not a number of 0 or more; the column is ignored"
    else:
        message = f"{place}: ignored, since it holds text"
        if any(re.search("(?i)stand.?by", str(cell)) for cell in cells) and "strategy" in absent:
            message += "; to put spares on standby, call it strategy, and write active or standby"
    warn_of_input(message + _sizing_hint(table, column) * has_numbers)
    return False


def _sizing_hint(table: Table, column: str) -> str:
    is_sized = CAPACITY in table.columns and CAPACITY in table.declared
    return "" if is_sized else _SIZING_HINTS.get(meaning_of(column).column, "")


def _misspelt(column: str, absent: list[str]) -> str | None:
    """Return the column that a header probably means, unless it is one such as repair_cost."""
    meant = nearest(column, [name for name in absent if name not in LATER_COLUMNS])
    is_rate = meant is not None and meant.endswith("_rate") and meant not in LIVES
    if meaning_of(column).is_later or (is_rate and not nearest(column[-4:], ["rate"])):
        return None
    return meant


def _why_no_resource(table: Table, column: str, remedy: str | None) -> str | None:
    meaning = meaning_of(table.labels.get(column, column))
    is_of_model = meaning.is_later and meaning.column not in ("repair", *SIZING)
    if is_of_model and "repair_frequency" not in table.columns:
        if meaning.column in LIVES or meaning.column in table.columns:
            return "other columns already describe the parts"
        if meaning.column == "mttr":
            return "it is an mttr only beside a failure_rate or an mtbf, and no repair_rate"
    if remedy:
        return "no model reads it"
    return advice_on(without_unit(column), NOT_RESOURCES) or advice_on(
        column, {"^p n$": IDENTIFIER, "^r t$": "no model reads it"}
    )
