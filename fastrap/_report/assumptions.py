"""Lists the assumptions behind a problem's figures, the defaults included."""

from collections.abc import Iterator

from .._models.base import EACH, WHEN_DOWN
from .._numbers import amount_text
from .._parts.table import Table
from .._problem.repair import is_filled
from .._problem.spec import Spec

_SWITCH_MODELS = {
    "bound": "the switch must last the whole mission",
    "continuous": "the switch ages all the time, and must last until its last use",
    "per_demand": "the switch can fail each time that it is used",
}
_REPAIR = {
    None: "No part is repaired.",
    EACH: "Each failed part is repaired as soon as a crew is free.",
    WHEN_DOWN: "Nothing is repaired until its subsystem is down. All its parts are then restored.",
    "both": "Some subsystems repair each part as it fails, and others only once they are down.",
}


def assumption_sentences(spec: Spec, table: Table) -> list[str]:
    """List the defaults that the input has left in force, and then what every answer states."""
    sentences = ["Subsystems fail independently of each other."]
    if spec.structure is None:
        sentences.append("Subsystems are in series: each must work.")
    if spec.demand is not None:
        sentences.append("A part gives all its capacity while it works, and otherwise none.")
        sentences += ["The demand does not depend on which parts work."] * spec.has_levels
    elif "k" not in table.columns and all(sub.k == 1 for sub in spec.subsystems):
        sentences.append("One working part is enough in each subsystem (k = 1).")
    if spec.model is not None:
        sentences.append("Each subsystem's reliability comes from the model that was supplied.")
    else:
        sentences += [*_of_standby(spec, table), *_of_failures(spec, table)]
    if spec.mission_time and spec.time_unit is None:
        sentences.append("No unit of time is given. All times and rates are taken to share one.")
    return sentences + list(spec.assumptions)


def _of_standby(spec: Spec, table: Table) -> Iterator[str]:
    switches = sorted({sub.switch for sub in spec.subsystems if sub.strategies != ("active",)})
    if not switches:
        yield "All parts are active: none waits on standby."
        return
    if switches[0] < 1:
        ends = " to ".join(map(amount_text, dict.fromkeys((switches[0], switches[-1]))))
        yield f"The standby switch has a reliability of {ends}."
        yield f"The switch model is {spec.switch_model}: {_SWITCH_MODELS[spec.switch_model]}."
    elif is_filled(table, "start_failure"):
        yield "A spare takes over at once, unless it fails to start (start_failure)."
    else:
        yield "The standby switch is perfect."
    if not is_filled(table, "standby_rate"):
        yield "Parts on standby do not fail while they wait."


def _of_failures(spec: Spec, table: Table) -> Iterator[str]:
    if is_filled(table, "common_fraction", "common_rate"):
        yield "A common cause fails all the parts of one subsystem, and never those of another."
    else:
        yield "No common cause fails several parts at once."
    if is_filled(table, "availability", "unavailability"):
        yield "A part's given availability is taken to allow for its repair."
    if spec.repair_policy or not is_filled(table, "availability", "unavailability"):
        yield _REPAIR[spec.repair_policy]
    if spec.repair_policy in (EACH, "both"):
        if is_filled(table, "crews"):
            yield "Subsystems do not share repair crews."
        else:
            yield "Each part has a repair crew of its own."
    if spec.repair_policy:
        yield "A repaired part has constant rates of failure and of repair, and returns as new."
