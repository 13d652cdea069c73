"""Parts that wait on standby."""

from collections.abc import Iterator

from .._io import checks
from .._io.names import listed
from .._numbers import amount_text
from .._parts.table import Table
from .._problem.build import Reading
from .._problem.repair import is_filled
from .._problem.spec import Spec

_SWITCH_MODELS = {
    "bound": "the switch must last the whole mission",
    "continuous": "the switch ages all the time, and must last until its last use",
    "per_demand": "the switch can fail each time that it is used",
}


def assumptions(spec: Spec, reading: Reading) -> Iterator[str]:
    """Say where a failure to start counts for less than a reader may think."""
    if not is_filled(table := reading.table, "start_failure"):
        return
    cells = table.checked("start_failure", checks.PROBABILITY, required=False)
    starting = [sub for sub in spec.subsystems if any(cells[part.row] for part in sub.parts)]
    active = [sub.name for sub in starting if sub.strategies == ("active",)]
    if active and any(sub.strategies != ("active",) for sub in spec.subsystems):
        yield f"start_failure plays no part for these, whose parts all run: {listed(active)}."
    waiting = [sub.name for sub in starting if sub.name not in active]
    if waiting and spec.structure is not None and not spec.structure.is_series:
        yield (
            "Parallel branches all run, and none waits for another. So the first k parts of these "
            f"never fail to start, and only their spares may: {listed(waiting)}."
        )


def defaults(spec: Spec, table: Table) -> Iterator[str]:
    if spec.model is not None:
        return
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
