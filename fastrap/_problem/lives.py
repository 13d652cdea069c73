"""How the part in one row of the table fails and is repaired."""

from typing import Any, NoReturn

from .._errors import InputError
from .._files.table import Table
from .columns import LIFE_COLUMNS, has_availability
from .settings import Settings
from .spec import AVAILABILITIES, Erlang, Given, Repair

_REPAIR_OF = {
    "failure_rate": "repair_rate",
    "short_rate": "short_repair_rate",
    "common_rate": "common_repair_rate",
}


class LifeReader:
    def __init__(self, table: Table, cells: dict[str, list[Any]], settings: Settings) -> None:
        self.table, self.cells, self.settings = table, cells, settings
        wanted = has_availability(table, settings)
        self.availability = (settings.availability or AVAILABILITIES[0]) if wanted else None
        self._has_chains = wanted or any(name in table.columns for name in Repair._fields)

    def read(self, row: int, strategy: str, switch: float) -> tuple[Given | Erlang, Repair | None]:
        life = self._life(row)
        if strategy != "active":
            self._check_standby(row, life, switch)
        return life, self._repair(row, life, strategy) if self._has_chains else None

    def _refuse(self, row: int, column: str, problem: str) -> NoReturn:
        raise InputError(f"{self.table.place(row, column)}: {problem}")

    def _life(self, row: int) -> Given | Erlang:
        given = [name for name in LIFE_COLUMNS if self.cells[name][row] is not None]
        if not given:
            present = [name for name in LIFE_COLUMNS if name in self.table.columns]
            self._refuse(
                row, present[0], f"expected the part's {' or '.join(present)}, got nothing"
            )
        column, shape = given[-1], self.cells["shape"][row] or 1
        if given[1:]:
            self._refuse(row, column, f"the part has a {given[0]} too; give only one")
        value = self.cells[column][row]
        if column == "reliability":
            if shape != 1:
                self._refuse(row, "shape", "a shape needs a failure_rate or an mtbf")
            if self.settings.profit is not None:
                self._refuse(row, column, _needs_a_law("the profit model"))
            return Given(value)
        if self.settings.mission_time is None and self.availability != "steady":
            needs = "a lifetime needs the key mission_time (--mission-time)"
            self._refuse(row, column, f"{needs}, in the same unit of time")
        return Erlang(value if column == "failure_rate" else shape / value, shape)

    def _check_standby(self, row: int, life: Given | Erlang, switch: float) -> None:
        if isinstance(life, Given):
            other_way = "or make its subsystem's strategy active"
            self._refuse(row, "reliability", f"{_needs_a_law('standby')}, {other_way}")
        if life.shape > 1 and self.settings.switch_model == "continuous" and switch < 1:
            needs = "the continuous switch model needs exponential parts (shape 1)"
            self._refuse(row, "shape", f"{needs}; use bound or per_demand")

    def _repair(self, row: int, life: Given | Erlang, strategy: str) -> Repair | None:
        """None for a part that is never repaired, and whose availability is its reliability."""
        rates = {name: self.cells[name][row] for name in Repair._fields}
        failures = rates | {"failure_rate": getattr(life, "rate", 0.0)}
        for failure, repair in _REPAIR_OF.items():
            if self.availability and failures[failure] and rates[repair] is None:
                expected = f"expected the rate at which a failure by {failure} is repaired"
                self._refuse(row, repair, f"{expected}, got nothing; 0 means never")
        column = next((name for name, rate in rates.items() if rate), None)
        if column and self.settings.profit is not None:
            self._refuse(row, column, "profit is not offered with repair, shorts or common causes")
        if isinstance(life, Erlang) and life.shape == 1 and strategy == "active":
            return Repair(*(rate or 0.0 for rate in rates.values()))
        unlike = "standby" if strategy != "active" else "a part that is not exponential"
        if column:
            models = "repair, shorts and common causes are"
            self._refuse(row, column, f"{models} not offered with {unlike}")
        if self.availability not in (None, "point"):
            offer = f"{self.availability} availability is not offered with {unlike}"
            self._refuse(row, "repair_rate", offer)
        return None


def _needs_a_law(model: str) -> str:
    return f"{model} needs a lifetime law; give the part a failure_rate or an mtbf"
