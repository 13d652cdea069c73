"""The bundled problems. Each file says where its data come from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .._errors import InputError, nearest

Members = dict[str, tuple[str, dict[str, Any]]]


@dataclass(frozen=True)
class Suite:
    """An example at each of several values of one limit, perhaps with other keys."""

    example: str
    limit: str
    values: Sequence[int]
    keys: Mapping[str, Any] = field(default_factory=dict)

    @property
    def description(self) -> str:
        keys = "".join(f" with {key} = {str(value).lower()}" for key, value in self.keys.items())
        limits = f"{len(self.values)} {self.limit} limits, {self.values[0]} to {self.values[-1]}"
        return f"a suite: {self.example}{keys} at {limits}"

    def members(self, stem: str) -> Members:
        """Map each member's name, which starts with ``stem``, to its example and its own keys."""
        limits = {f"{stem}_{self.limit}_{value}": {self.limit: value} for value in self.values}
        return {name: (self.example, {"limits": own}) for name, own in limits.items()}


@dataclass(frozen=True)
class Family:
    """A suite of several examples, whose names have one prefix, perhaps with other keys."""

    prefix: str
    suffixes: Sequence[str]
    description: str
    keys: Mapping[str, Any] = field(default_factory=dict)
    limit: None = None

    @property
    def example(self) -> str:
        return f"{self.prefix}_{self.suffixes[0]}"

    def members(self, stem: str) -> Members:
        """Do as `Suite.members`."""
        return {f"{stem}_{own}": (f"{self.prefix}_{own}", {}) for own in self.suffixes}


@dataclass(frozen=True)
class Targets:
    """Some examples, each at several values of min_availability, without and with mixing."""

    targets: Mapping[str, Sequence[float]]
    description: str
    keys: Mapping[str, Any] = field(default_factory=dict)
    limit: None = None

    @property
    def example(self) -> str:
        return next(iter(self.targets))

    def members(self, stem: str) -> Members:
        """Do as `Suite.members`."""
        return {
            f"{stem}_{example.rpartition('_')[2]}{'_mixing' * mixing}_{least}": (
                example,
                {"mixing": mixing, "min_availability": least},
            )
            for example, values in self.targets.items()
            for mixing in (False, True)
            for least in values
        }


EXAMPLES = {
    "aghaei": "14 k-out-of-n subsystems, each active or on standby (Aghaei et al. 2017)",
    "capacity_4": "the cheapest sizes for a varying demand (after Levitin et al. 1997, unchecked)",
    "capacity_5": "the same for five subsystems (after Levitin et al. 1998, unchecked)",
    "coit_liu": "the same system with each strategy fixed (Coit and Liu 2000)",
    "data_centre": "the cheapest power and cooling for 99.995% availability (invented figures)",
    "erlang": "Erlang parts, active or on standby (constructed from Fyffe's system)",
    "fyffe": "14 active subsystems with given reliabilities (Fyffe, Hines and Lee 1968)",
    "profit": "reliability against profit, with Erlang parts (constructed); for front",
    "pump_station": "the most available station within a budget, with one crew (invented figures)",
    "repairable": "availability with shorts and common causes (after Dhillon 1978)",
    "repairable_printed": "the same with the short rate as its paper prints it, 1,000 times more",
    "rrap_bridge": "choose counts and part reliabilities in a bridge (a classic RRAP)",
    "rrap_large20": "choose counts and part reliabilities for 20 subsystems in series",
    "rrap_overspeed": "choose counts and part reliabilities against overspeed (a classic RRAP)",
    "rrap_series": "choose counts and part reliabilities in a series of 5 (a classic RRAP)",
    "rrap_series_parallel": "the same for a series-parallel system (a classic RRAP)",
    "sharifi": "reliability against cost and weight (Sharifi et al.); for front",
    "ziaee": "spares at any level of a tree, for the most net value (Ziaee)",
}
STUDIES = {
    "sweep_aghaei": "the GA and BBO at seven weight limits of aghaei; for sweep",
    "tune_taguchi": "the profit paper's L25 study of NSGA-II; for tune",
    "tune_nsga2": "Sharifi's response surface for NSGA-II; for tune",
    "tune_bbo": "the availability paper's response surface for BBO; for tune",
}
_RRAP = ("series", "series_parallel", "bridge", "overspeed", "large20")
SUITES: dict[str, Suite | Family | Targets] = {
    "aghaei33": Suite("aghaei", "weight", range(159, 192)),
    "capacity12": Targets(
        {"capacity_4": (0.9, 0.96, 0.99), "capacity_5": (0.975, 0.98, 0.99)},
        "a suite: capacity_4 and capacity_5 at three availabilities, without and with mixing",
    ),
    "fyffe33": Suite("fyffe", "weight", range(159, 192)),
    "fyffe33_mixing": Suite("fyffe", "weight", range(159, 192), {"mixing": True}),
    "repairable20": Suite("repairable", "weight", range(161, 181)),
    "rrap5": Family("rrap", _RRAP, "a suite: the five examples that choose part reliabilities"),
    "rrap5_standby": Family(
        "rrap",
        _RRAP,
        "a suite: rrap5 on cold standby, with a switch of reliability 0.99",
        {"strategy": "standby", "switch": 0.99},
    ),
}


def example_path(name: str) -> Path:
    return Path(__file__).with_name(f"{name}.toml")


def suite_member(name: str) -> tuple[str, dict[str, Any]] | None:
    """Return the example and the keys of the member of a suite that has a name, if there is one."""
    for stem, suite in SUITES.items():
        if name.startswith(stem) and (member := suite.members(stem).get(name)):
            return member[0], {**suite.keys, **member[1]}
    return None


def unknown_name(name: str) -> InputError:
    """Return the error for a name that is no file, example or suite."""
    hint = f"the examples are {', '.join(EXAMPLES)}; the suites are {', '.join(SUITES)}"
    if match := nearest(name, [*EXAMPLES, *SUITES]):
        hint = f"did you mean {'the suite ' if match in SUITES else ''}{match!r}?"
    return InputError(f"{name}: no such file or example; {hint}")
