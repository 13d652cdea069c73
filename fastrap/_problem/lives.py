"""How the part in one row of the table fails and is repaired."""

from typing import Any, NoReturn

from .._errors import InputError
from .._io.headers import LIVES
from .._io.table import Table
from .columns import has_availability
from .keys import ProblemKeys
from .spec import AVAILABILITIES, Erlang, Given, Life, Part, Repair, Weibull

# How far an MTBF, rounded to three digits, can be from the rate beside it.
_ROUNDED_MTBF = 0.005
_REPAIR_OF = {
    "failure_rate": "repair_rate",
    "short_rate": "short_repair_rate",
    "common_rate": "common_repair_rate",
}


class LifeReader:
    def __init__(self, table: Table, cells: dict[str, list[Any]], keys: ProblemKeys) -> None:
        self.table, self.cells, self.keys = table, cells, keys
        wanted = has_availability(table, keys)
        self.availability = (keys.availability or AVAILABILITIES[0]) if wanted else None
        self._has_chains = wanted or any(name in table.columns for name in Repair._fields)

    def part(
        self, row: int, uses: tuple[float, ...], strategy: str, switch: float, mixing: bool
    ) -> Part:
        life, standby_rate = self._life(row), 0.0
        if strategy != "active":
            standby_rate = self._standby_rate(row, life, strategy, switch)
        repair = self._repair(row, life, strategy, mixing) if self._has_chains else None
        return Part(self.cells["type"][row], life, uses, repair, standby_rate)

    def _refuse(self, row: int, column: str, problem: str) -> NoReturn:
        raise InputError(f"{self.table.place(row, column)}: {problem}")

    def _life(self, row: int) -> Life:
        given = [name for name in LIVES if self.cells[name][row] is not None]
        if not given:
            present = [name for name in LIVES if name in self.table.columns]
            self._refuse(
                row, present[0], f"expected the part's {' or '.join(present)}, got nothing"
            )
        shape = self.cells["shape"][row] or 1
        if given == ["failure_rate", "mtbf"]:
            self._check_agreement(row, shape)
            del given[1]
        column = given[-1]
        if given[1:]:
            self._refuse(row, column, f"the part has a {given[0]} too; give only one")
        value, weibull_shape = self.cells[column][row], self.cells["weibull_shape"][row]
        if shape != 1 and column not in ("failure_rate", "mtbf"):
            self._refuse(row, "shape", "a shape needs a failure_rate or an mtbf")
        if (weibull_shape is None) == (column == "weibull_scale"):
            self._refuse(row, "weibull_shape", "a Weibull life needs a shape and a weibull_scale")
        if column == "reliability":
            if self.keys.profit is not None:
                self._refuse(row, column, _needs_a_law("the profit model"))
            return Given(value)
        if self.keys.mission_time is None and self.availability != "steady":
            needs = "a lifetime needs the key mission_time (--mission-time)"
            self._refuse(row, column, f"{needs}, in the same unit of time")
        if weibull_shape is not None:
            return Weibull(weibull_shape, value)
        return Erlang(value if column == "failure_rate" else shape / value, shape)

    def _check_agreement(self, row: int, shape: int) -> None:
        rate, mtbf = self.cells["failure_rate"][row], self.cells["mtbf"][row]
        if abs(rate * mtbf / shape - 1) > _ROUNDED_MTBF:
            implied = f"which gives a mean life of {shape / rate:.6g}" if rate else "which is 0"
            self._refuse(row, "mtbf", f"{mtbf:g} disagrees with the failure_rate, {implied}")

    def _standby_rate(self, row: int, life: Life, strategy: str, switch: float) -> float:
        """Also checks that the part can be on standby."""
        if isinstance(life, Given):
            other_way = "or make its subsystem's strategy active"
            self._refuse(row, "reliability", f"{_needs_a_law('standby')}, {other_way}")
        rate = self.cells["standby_rate"][row] or 0.0
        if not _is_exponential(life):
            column = "shape" if isinstance(life, Erlang) else "weibull_shape"
            if self.keys.switch_model == "continuous" and switch < 1:
                needs = "the continuous switch model needs exponential parts (shape 1)"
                self._refuse(row, column, f"{needs}; use bound or per_demand")
            if strategy == "mixed" or rate:
                model = "warm standby" if rate else "the mixed strategy"
                self._refuse(
                    row, column, f"{model} is not offered with a part that is not exponential"
                )
        if rate and strategy == "mixed":
            self._refuse(row, "standby_rate", "warm standby is not offered with the mixed strategy")
        if rate > getattr(life, "rate", 0.0) * (1 + 1e-9):
            self._refuse(
                row, "standby_rate", "a waiting part cannot fail faster than a running one"
            )
        return rate

    def _repair(self, row: int, life: Life, strategy: str, mixing: bool) -> Repair | None:
        """None for a part that is never repaired, and whose availability is its reliability."""
        rates = {name: self.cells[name][row] for name in Repair._fields}
        failures = rates | {"failure_rate": getattr(life, "rate", 0.0)}
        for failure, repair in _REPAIR_OF.items():
            if self.availability and failures[failure] and rates[repair] is None:
                expected = f"expected the rate at which a failure by {failure} is repaired"
                self._refuse(row, repair, f"{expected}, got nothing; 0 means never")
        column = next((name for name, rate in rates.items() if rate), None)
        if column and self.keys.profit is not None:
            self._refuse(row, column, "profit is not offered with repair, shorts or common causes")
        if _is_exponential(life) and strategy == "active" and not mixing:
            return Repair(*(rate or 0.0 for rate in rates.values()))
        unlike = "standby" if strategy != "active" else "a part that is not exponential"
        unlike = "mixing" if mixing else unlike
        if column:
            models = "repair, shorts and common causes are"
            self._refuse(row, column, f"{models} not offered with {unlike}")
        if self.availability not in (None, "point"):
            offer = f"{self.availability} availability is not offered with {unlike}"
            self._refuse(row, "repair_rate", offer)
        return None


def _is_exponential(life: Life) -> bool:
    return isinstance(life, Erlang) and life.shape == 1


def _needs_a_law(model: str) -> str:
    return f"{model} needs a lifetime law; give the part a failure_rate or an mtbf"
