"""Generates the manual's tables of what combines: `python -m tests.declarations`."""

import math
import re
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import fastrap
import fastrap.pymoo
from fastrap._models import MODELS
from fastrap._models.base import Feature
from fastrap._models.chosen_reliability import ChosenReliability
from fastrap._models.user import UserModel
from fastrap._solvers.base import SOLVE
from fastrap._solvers.options import check_solvable, checked_run
from fastrap.pymoo._problem import Codec

PAGE = Path(__file__).parents[1] / "docs/models.md"
# Repair is a row of the table, not a column.
FEATURES = [feature for feature in Feature if feature is not Feature.REPAIR]
# A chosen reliability has a page of its own, and no list of all its designs to be tested against.
TABLE_MODELS = [model for model in MODELS if not isinstance(model, ChosenReliability)]
TABLE = re.compile(r"(?<=rewrites this table. -->\n)(?:\|.*\n)+")
# A part of each model, by the name of its class. A mission lasts 100.
SAMPLES = {
    "FixedReliability": {"reliability": 0.8},
    "FixedAvailability": {"availability": 0.8},
    "Exponential": {"failure_rate": 0.002},
    "Erlang": {"failure_rate": 0.002, "shape": 2},
    "Weibull": {"weibull_shape": 1.5, "weibull_scale": 300},
    "WeibullLocation": {"weibull_shape": 1.5, "weibull_scale": 300, "weibull_location": 20},
    "WarmStandby": {"failure_rate": 0.002, "standby_rate": 1e-4},
    "RepairWhenDown": {"failure_rate": 0.002, "repair_rate": 0.05, "repair": "when_down"},
    "RepairEach": {"failure_rate": 0.002, "mttr": 20},
    "StartFailure": {"failure_rate": 0.002, "start_failure": 0.02},
    "BetaFactor": {"weibull_shape": 1.5, "weibull_scale": 300, "common_fraction": 0.1},
    "UserModel": {},
}
# These models take a row only if its subsystem may be on standby.
ON_STANDBY = ("WarmStandby", "StartFailure")
STANDBY = {"strategy": "standby"}
PROFIT = {"objective": "profit", "profit": {"revenue_rate": 1}}
KEYS_OF_FEATURE = {
    Feature.RELIABILITY: {"objective": "reliability"},
    Feature.STANDBY: STANDBY,
    Feature.SWITCH: STANDBY | {"switch": 0.95},
    Feature.MIXED_STRATEGY: STANDBY | {"strategy": "mixed"},
    Feature.CONTINUOUS_SWITCH: STANDBY | {"switch": 0.95, "switch_model": "continuous"},
    Feature.MIXING: {"mixing": True},
    Feature.TIME: {},
    Feature.PROFIT: PROFIT,
    Feature.POINT_AVAILABILITY: {"availability": "point"},
    Feature.MEAN_AVAILABILITY: {"availability": "mean"},
    Feature.STEADY_AVAILABILITY: {"availability": "steady"},
}
# The keys that each row and each column of the table of pairs stands for.
KEYS = {
    "Standby": STANDBY,
    "Mixing": {"mixing": True},
    "Formulas": {"resources": {"cost": "1 + cost * n * (0.5 if n > 2 else 1)"}},
    "Tree, spares": {
        "structure": {"blocks": {"S": {"series": ["A", "P"]}, "P": {"parallel": ["B", "C"]}}}
    },
    "Network": {"structure": {"paths": [["A", "B"], ["B", "C"], ["A", "C"]]}},
    "Profit": PROFIT,
    "MTTF": {"objective": "mttf"},
    "Mean availability": {"availability": "mean"},
    "Net value": {"objective": "net_value", "reliability_value": 100},
    "One demand": {"demand": 2},
    "Several levels of demand": {"demand": [2, 1]},
}
METHODS = {"`milp`": ["milp"], "`exact`, `ga`, `bbo`": ["exact", "ga", "bbo"], "Fronts": ["front"]}
ALTERNATIVES = (
    {"Tree, spares", "Network"},
    {"Profit", "MTTF", "Net value"},
    {"One demand", "Several levels of demand"},
)


def own_model(option):
    return 1 - (-math.expm1(-0.002 * option.time / option.part["cost"])) ** option.n


def problem_of(model, keys):
    """Make three subsystems of two types each, of which the costlier is the more reliable."""
    rows, powers = [], {"failure_rate": -1, "reliability": 0.2, "weibull_scale": 1}
    for name in "ABC":
        for cost in (1, 2):
            sample = SAMPLES[model].items()
            cells = {c: v * cost ** powers[c] if c in powers else v for c, v in sample}
            cells |= {"capacity": cost} if "demand" in keys else {}
            rows.append({"subsystem": name, "type": cost, "cost": cost + ord(name) % 3} | cells)
    if "availability" in keys and "failure_rate" in rows[0] and "Repair" not in model:
        keys = keys | {"repair": "each"}  # under which a part needs no repair_rate
    keys = keys | ({"model": own_model} if model == "UserModel" else {})
    return fastrap.Problem(rows, mission_time=100, n_max=3, limits={"cost": 14}, **keys)


def table_of_models():
    def title(name):
        return re.sub(r"^(an?|the) ", "", name)

    def line(first, *cells):
        return f"| {first[0].upper()}{first[1:]} | {' | '.join(cells)} |"

    header = [title(feature.value).capitalize() for feature in FEATURES]
    lines = [line("Model", *header), "|---" * (len(FEATURES) + 1) + "|"]
    for model in (*reversed(TABLE_MODELS), UserModel):
        cells = ["yes" if feature in model.combines_with else "no" for feature in FEATURES]
        lines.append(line(title(model.name), *cells))
    return "\n".join([*lines, ""])


def refusal_of(call):
    """Return the message with which a call is refused, if it is."""
    try:
        with warnings.catch_warnings(action="ignore"):
            call()
    except fastrap.InputError as error:
        return str(error)
    return None


def are_alternatives(one, other):
    return one == other or any({one, other} <= group for group in ALTERNATIVES)


def refusal_of_pair(one, other):
    def call():
        problem = problem_of("Exponential", KEYS[one] | KEYS.get(other, {}))
        for method in set(METHODS.get(other, ())) - {"front"}:
            check_solvable(problem._spec, checked_run(SOLVE, method=method))

    return None if are_alternatives(one, other) else refusal_of(call)


def table_of_pairs():
    def cell(one, other):
        return (
            "-" if are_alternatives(one, other) else "no" if refusal_of_pair(one, other) else "yes"
        )

    columns = [*list(KEYS)[1:-2], *METHODS]
    rows = [["", *columns], *([one, *(cell(one, other) for other in columns)] for one in KEYS)]
    return table(rows)


def table(rows):
    header, *body = (f"| {' | '.join(row)} |" for row in rows)
    return "\n".join([header, "|---" * len(rows[0]) + "|", *body, ""])


def problem(*cells, **keys):
    """Make a subsystem with a type for each of ``cells``. One type is given twice."""
    rows = [{"subsystem": "A", "type": at, "cost": 1} | own for at, own in enumerate(cells * 2)]
    return fastrap.Problem(rows[: max(len(cells), 2)], **{"mission_time": 9, "n_max": 3} | keys)


def made(*cells, **keys):
    return partial(problem, *cells, **keys)


def solved(cells, keys, *method, **options):
    return lambda: fastrap.solve(problem(cells, **keys), *method, **options)


class Refusal(NamedTuple):
    what: str
    example: Callable
    reason: str


RATE, FIXED = {"failure_rate": 0.01}, {"reliability": 0.9}
EACH, DOWN = RATE | {"mttr": 5}, RATE | {"repair_rate": 0.1, "repair": "when_down"}
CHOSEN, SIZED, LEVELS = {"reliability_min": 0.5, "reliability_max": 0.9}, {"capacity": 1}, [2, 1]
_PAST_DEMAND = "The parts' states would depend on the order of past demands, which is not given"
_ONE_LOGARITHM = (
    "The polish and the proof bound the logarithm of one structure function, in which each r "
    "belongs to parts that are there. A weighted sum has no such bound"
)
# Each is listed by some words of its message.
REFUSALS = {
    "the mixed strategy is not offered with an Erlang": Refusal(
        "The mixed strategy, a continuous switch, a failure to start or repair, with a "
        "life that is not exponential",
        made(RATE | {"shape": 2}, strategy="mixed"),
        "Parts that start at different times have different ages, so the subsystem is no "
        "Markov chain",
    ),
    "standby needs a lifetime": Refusal(
        "Standby, profit or a mean availability, with a fixed reliability or availability",
        made(FIXED, strategy="standby"),
        "One probability does not say when a part fails",
    ),
    "mttf is not offered with a part that has no lifetime": Refusal(
        "`mttf` with a fixed or a chosen reliability", made(FIXED, objective="mttf"), "The same"
    ),
    "a damage_cost is not offered": Refusal(
        "A `damage_cost` with a model of your own",
        made({}, model=own_model, profit={"revenue_rate": 1, "damage_cost": 1}),
        "The model gives no mean life of one part",
    ),
    "standby is not offered with a Weibull life with a location": Refusal(
        "Standby with a Weibull location",
        made(SAMPLES["WeibullLocation"], strategy="standby"),
        "The renewal equation is solved for a density that is smooth after 0",
    ),
    "an imperfect switch is not offered": Refusal(
        "An imperfect switch, or the mixed strategy, with repair, a failure to start or "
        "a common cause",
        made(EACH, strategy="standby", switch=0.9),
        "Those chains have only the number of failed parts as their state",
    ),
    "mixing is not offered with the strategy": Refusal(
        "Mixing with standby",
        made(RATE, strategy="standby", mixing=True),
        "The reliability would depend on the order in which the types start, which a mix "
        "does not give",
    ),
    "mixing is not offered with parts that depend": Refusal(
        "Mixing with a common cause, shared crews, `when_down` or a model of your own",
        made(EACH | {"crews": 1}, mixing=True),
        "The convolution of a mix holds for independent parts only",
    ),
    "reliability is not offered with mixing of repaired": Refusal(
        "The reliability of a mix of repaired parts",
        made(EACH, mixing=True, objective="reliability"),
        "The time to the first outage does not follow from the parts' availabilities",
    ),
    "common_rate is not offered with standby": Refusal(
        "`when_down`, shorts or a `common_rate`, with standby",
        made(DOWN, strategy="standby"),
        "That chain is one of parts that all run",
    ),
    "this column is not offered with": Refusal(
        'A `short_rate` or a `common_rate` with `repair = "each"`',
        made(EACH | {"short_rate": 0.1}),
        "They take the whole subsystem down until it is renewed, which is the policy `when_down`",
    ),
    "steady availability is not offered with a part that has no repair": Refusal(
        "A steady availability of parts that are never repaired",
        made(RATE | {"repair": "each"}, availability="steady"),
        "It is 0 for every design",
    ),
    "steady availability is not offered with standby": Refusal(
        "The same under `when_down`, on standby",
        made(DOWN | {"repair_rate": 0}, availability="steady", strategy="standby"),
        "The same",
    ),
    "profit is not offered with repair": Refusal(
        "Profit with repaired parts",
        made(EACH, profit={"revenue_rate": 1}),
        "The profit model ends the revenue at the first outage, and its damage at n failures",
    ),
    "mttf is not offered with repaired": Refusal(
        "`mttf` with repaired parts",
        made(EACH, objective="mttf"),
        "In a structure, the first outage does not follow from the subsystems' own. In a "
        "series, the "
        "means of two designs may differ by more orders of magnitude than one rule of "
        "integration spans",
    ),
    'mttf is not offered with the switch model "bound"': Refusal(
        "`mttf` with an imperfect switch under the model `bound`",
        made(RATE, objective="mttf", strategy="standby", switch=0.9),
        "That bound holds for one mission, and the integral runs over all time",
    ),
    "a level of 0": Refusal(
        "`mttf` with a demand of 0",
        made(RATE | SIZED, objective="mttf", demand=[1, 0]),
        "It is infinite",
    ),
    "standby is not offered with several levels": Refusal(
        "Standby, or `when_down`, with several levels of demand",
        made(RATE | SIZED, demand=LEVELS, strategy="standby"),
        _PAST_DEMAND,
    ),
    "the reliability of repaired parts is not offered": Refusal(
        "The reliability of repaired parts, with several levels",
        made(EACH | SIZED, demand=LEVELS, objective="reliability"),
        "The same holds for the first outage",
    ),
    "a chosen reliability is not offered with": Refusal(
        "A chosen reliability with several levels of demand, net value or the role `spare`",
        made(CHOSEN | SIZED, demand=LEVELS),
        _ONE_LOGARITHM,
    ),
    "published operators are not offered": Refusal(
        "A chosen reliability with a published preset",
        solved(CHOSEN, {}, "ga", preset="published"),
        "Those operators are defined on whole genes, and rank subsystems by a fixed reliability",
    ),
    "separate operators are not offered": Refusal(
        "A chosen reliability with fastrap's separate operators for pymoo",
        lambda: Codec(fastrap.pymoo.RedundancyProblem(problem(CHOSEN))).space,
        "The same",
    ),
    "milp is not offered with": Refusal(
        "`milp` with a structure, spares, net value or a chosen reliability",
        solved(FIXED, {"objective": "net_value", "reliability_value": 9}, "milp"),
        "The objective is not linear in the choices. For a series with cases, `milp` "
        "solves each linear bound",
    ),
    "n_min: is not offered with a fitted": Refusal(
        "`n_min` with a fitted part or a spare",
        made(FIXED | {"role": "fitted", "n_min": 2}, FIXED | {"role": "spare"}),
        "Their count is 1, or 0 or 1",
    ),
    "checkpoint: is not offered with method": Refusal(
        "A checkpoint with an exact method",
        solved(FIXED, {}, "exact", checkpoint="run.npz"),
        "A checkpoint holds a population, and a proof has none",
    ),
    "checkpoint: is not offered with an algorithm": Refusal(
        "A checkpoint with an algorithm of your own",
        solved(FIXED, {}, lambda task: None, evaluations=1, checkpoint="run.npz"),
        "Its state is not visible to fastrap",
    ),
}


def table_of_refusals():
    return table([["Refused", "Reason"], *([own.what, own.reason] for own in REFUSALS.values())])


def rewritten(text):
    tables = iter([table_of_models(), table_of_pairs(), table_of_refusals()])
    return TABLE.sub(lambda _: next(tables), text)


if __name__ == "__main__":
    PAGE.write_text(rewritten(PAGE.read_text("utf-8")), "utf-8")
