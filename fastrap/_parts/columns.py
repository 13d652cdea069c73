"""The columns that a parts table may have, other than resources."""

from typing import Any

from .._io import checks
from .._models import MODELS
from .._models.base import POLICIES, Column

CHOICE, FITTED, SPARE = ROLES = ("choice", "fitted", "spare")
CAPACITY, DEMAND = SIZING = ("capacity", "demand")
_WITH_ANY_UNIT: checks.Kind[Any] = checks.Kind("an amount", Any)  # `_io.amounts` reads it.


def _word(name: str, kind: checks.Kind[object], aliases: str = "") -> Column:
    return Column(name, kind, tuple(aliases.split()), unit="word")


# These mean the same under every subsystem model.
COMMON_COLUMNS = (
    _word("subsystem", checks.NAME, "subsystem_name subsystem_id subsystem_no subsystem_i subsys"),
    _word("type", checks.NAME, "part_type component_type type_name type_id type_no"),
    Column(
        "k", checks.COUNT, ("k_i", "k_required", "min_working", "required_working", "k_out_of_n")
    ),
    Column("n_max", checks.COUNT, ("max_n", "max_parts", "max_units")),
    _word("strategy", checks.STRATEGY, "redundancy_strategy redundancy redundancy_type"),
    Column("switch", checks.PROBABILITY, ("switch_reliability",), unit="probability"),
    Column("n_min", checks.N_MIN, ("min_n", "min_parts", "min_units"), unit="word"),
    _word("repair", checks.one_of(*POLICIES), "repair_policy"),
    _word("mixing", checks.YES_OR_NO),
    _word("role", checks.one_of(*ROLES)),
    Column(CAPACITY, _WITH_ANY_UNIT),
    Column(DEMAND, _WITH_ANY_UNIT),
)
COLUMNS = {column.name: column for column in COMMON_COLUMNS}
COLUMNS |= {column.name: column for model in reversed(MODELS) for column in model.columns}
LIVES = tuple(name for name, column in COLUMNS.items() if column.is_life)
AXES = tuple(name for name, column in COLUMNS.items() if column.is_axis)
WORDS = tuple(name for name, column in COLUMNS.items() if column.unit == "word")
# The columns that version 1 of the problem format has. In a stored table, a header with any other
# name may be a resource: see `Table.understood`. Nothing is ever added here.
_FIRST_COLUMNS = """subsystem type k n_max strategy switch mixing role reliability failure_rate mtbf
shape weibull_shape weibull_scale standby_rate short_rate common_rate repair_rate short_repair_rate
common_repair_rate"""
LATER_COLUMNS = frozenset(COLUMNS) - set(_FIRST_COLUMNS.split())
