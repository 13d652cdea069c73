"""Gives each row of the parts table to a subsystem model, and refuses what that cannot do."""

import copy
import functools
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from .._errors import InputError, nearest
from .._models import MODELS
from .._models.base import AVAILABILITY_FEATURES, EACH, Feature, Parameters, Row, SubsystemModel
from .._models.option import PartCells
from .._models.user import UserModel
from .._parts.columns import COLUMNS, COMMON_COLUMNS, LATER_COLUMNS, LIVES
from .._parts.table import Table
from .._parts.values import part_cells
from .keys import ProblemKeys
from .repair import Policies, has_availability
from .spec import Part

_REQUIRED = ("subsystem", "type")


def standby_features(strategy: str, switch: float, switch_model: str) -> list[Feature]:
    """List what a subsystem's strategy and switch ask of its parts."""
    asked = {
        Feature.STANDBY: True,
        Feature.SWITCH: switch < 1,
        Feature.CONTINUOUS_SWITCH: switch_model == "continuous" and switch < 1,
        Feature.MIXED_STRATEGY: strategy == "mixed",
    }
    return [feature for feature in asked if asked[feature] and strategy != "active"]


class PartReader:
    """Reads the rows of one table.

    Attributes:
        cells: The checked values of every declared column, with None for an empty cell.
        availability: The kind of availability that the problem has, if it has one.
        own_model: The user's model, if there is one. The built-in ones then play no part.
    """

    def __init__(self, table: Table, keys: ProblemKeys) -> None:
        self.table, self.keys = table, keys
        given = [name for name in table.columns if name in table.declared]
        for names in (*zip(_REQUIRED), *[LIVES] * (keys.model is None)):
            if not any(name in given for name in names):
                raise _missing(table, names)
        if keys.model is not None:
            given = [column.name for column in COMMON_COLUMNS if column.name in given]
        empty: list[Any] = [None] * len(table.row_numbers)
        self.cells = dict.fromkeys(COLUMNS, empty) | {
            name: table.checked(name, column.kind, required=name in _REQUIRED)
            for name, column in COLUMNS.items()
            if name in given
        }
        function = keys.model and keys.model.for_problem(self.for_functions, keys.mission_time)
        self.own_model = UserModel(function) if function else None
        self._models = MODELS if self.own_model is None else (self.own_model,)
        self.availability = (
            (keys.availability or "point") if has_availability(table, keys) else None
        )
        self._lacks_time = keys.mission_time is None and self.availability != "steady"
        self._lacks_time &= keys.needs_mission
        self._features = [Feature.PROFIT] if keys.profit is not None else []
        if self.availability is not None:
            self._features += [AVAILABILITY_FEATURES[self.availability]]
        self._policies = Policies(table, self.cells)
        self._declared = [COLUMNS[name] for name in given if COLUMNS[name] not in COMMON_COLUMNS]
        # For each model, the columns of the table that only other models read.
        self._foreign = {m: [c for c in self._declared if c not in m.columns] for m in self._models}
        self._absent = {name: empty for name in COLUMNS if name not in given}
        self._candidates_of: dict[tuple[Any, ...], list[SubsystemModel]] = {}
        axes = (table.checked(axis, COLUMNS[axis].kind, required=False) for axis in table.axes)
        self._settings = list(zip(*axes, strict=True))
        self._read_with: dict[int, tuple[str, int | None, str | None, list[Feature]]] = {}
        self._lives = [name for name in LIVES if name in given]
        lives = itertools.combinations(map(COLUMNS.__getitem__, self._lives), 2)
        self._rival_lives = [p for p in lives if not any({*p} <= {*m.columns} for m in MODELS)]

    @functools.cached_property
    def for_functions(self) -> PartCells:
        return part_cells(self.table, self.cells["subsystem"], self.cells["type"])

    def shared(self, column: str, rows: list[int]) -> tuple[Any, int]:
        """Return the value that a subsystem's rows agree on, if any gives one, and its row."""
        cells = self.cells[column]
        given = [row for row in rows if cells[row] is not None] or rows[:1]
        for row in given[1:]:
            if cells[row] != cells[given[0]]:
                raise InputError(
                    f"{self.table.place(row, column)}: {cells[row]} differs from the "
                    f"{cells[given[0]]} in row {self.table.row_numbers[given[0]]}; "
                    f"a subsystem has one {column}"
                )
        return cells[given[0]], given[0]

    def share_subsystem_columns(self, rows: list[int]) -> None:
        """Copy each model column that belongs to the subsystem into all of its rows."""
        for name in (column.name for column in self._declared if column.per_subsystem):
            value = self.shared(name, rows)[0]
            for row in rows:
                self.cells[name][row] = value

    def features(self, strategy: str, switch: float, mixing: bool) -> list[Feature]:
        """List what the problem and one subsystem ask of that subsystem's parts."""
        standby = standby_features(strategy, switch, self.keys.switch_model)
        return [*standby, *[Feature.MIXING] * mixing, *self._features]

    def read(
        self,
        number: int,
        strategy: str,
        n_max: int | None,
        repair: str | None,
        features: list[Feature],
    ) -> Part:
        """Read a row, given its subsystem's strategy, n_max, stated repair policy and features."""
        self._read_with[number] = strategy, n_max, repair, features
        policy, has_repair_time = self._policies.of(number, repair)
        features = [*features, Feature.REPAIR] if has_repair_time and policy == EACH else features
        row = Row(number, strategy, n_max, policy, features, self.cells, self.table.place)
        for one, other in self._rival_lives:
            if not (row.is_empty(one) or row.is_empty(other)):
                row.refuse(other, f"the part has a {one.name} too; give only one")
        for model in self._candidates(row):
            if (parameters := model.read(row)) is not None:
                self._check(row, model, parameters)
                settings = self._settings[number] if self._settings else ()
                return Part(self.cells["type"][number], model, parameters, number, None, settings)
        lives = " or ".join(self._lives)
        row.refuse(COLUMNS[self._lives[0]], f"expected the part's {lives}, got nothing")

    def read_again(self, columns: Mapping[str, Sequence[Any]]) -> dict[int, Part]:
        """Return the part of each row as it would be if some columns had other `cells`."""
        if self.own_model is not None:
            raise InputError(f"{self.keys.place('model')}: a model of your own cannot vary by case")
        other = copy.copy(self)
        other.cells, other._candidates_of = self.cells | {n: [*c] for n, c in columns.items()}, {}
        other._absent = {name: own for name, own in self._absent.items() if name not in columns}
        return {row: other.read(row, *settings) for row, settings in [*self._read_with.items()]}

    def _candidates(self, row: Row) -> list[SubsystemModel]:
        """List the models that may take a row like this one, which saves asking the others.

        A model that declines the row after reading only columns that the table lacks would decline
        any row with the same settings.
        """
        key = row.strategy, row.n_max, row.repair, *row.features
        if key not in self._candidates_of:
            blank = replace(row, _cells=self._absent)
            self._candidates_of[key] = [m for m in self._models if not _declines(m, blank)]
        return self._candidates_of[key]

    def _check(self, row: Row, model: SubsystemModel, parameters: Parameters) -> None:
        """Refuse another model's column, and any feature that this model lacks."""
        for column in self._foreign[model]:
            if row[column] != column.default:
                refusal = Feature.REPAIR in row.features and model.refusal(
                    Feature.REPAIR, parameters
                )
                row.refuse(column, refusal or f"{column.name} is not offered with {model.name}")
        refusals = [model.refusal(feature, parameters) for feature in row.features]
        if self.keys.profit and self.keys.profit.damage_cost:
            has_mean_life = model.failure_frequency(parameters, "") is not None
            refusals += [f"a damage_cost is not offered with {model.name}"] * (not has_mean_life)
        for refusal in filter(None, refusals):
            filled = (column for column in model.columns if row[column] != column.default)
            row.refuse(next(filled, COLUMNS["subsystem"]), refusal)
        if self._lacks_time and model.columns and not model.refusal(Feature.TIME, parameters):
            life = next(c for c in model.columns if not row.is_empty(c) and c.is_life)
            needs = "a lifetime needs the key mission_time (--mission-time)"
            row.refuse(life, f'{needs}, such as "15 y"')


def _declines(model: SubsystemModel, row: Row) -> bool:
    try:
        return model.read(row) is None
    except (KeyError, InputError):
        return False


def _missing(table: Table, names: tuple[str, ...]) -> InputError:
    unknown = [column for column in table.columns if column not in table.declared]
    match = next(filter(None, (nearest(name, unknown) for name in names)), None)
    names = tuple(name for name in names if name not in LATER_COLUMNS or name == "availability")
    hint = f"is {match!r} meant as one?" if match else f"found {', '.join(table.columns)[:200]!r}"
    if names == ("subsystem",) and not match:
        hint = f"give that name to the column that says which parts are alternatives; {hint}"
    wanted = " or ".join(filter(None, (", ".join(names[:-1]), names[-1])))
    return InputError(f"{table.header_place}: missing column {wanted}; {hint}")
