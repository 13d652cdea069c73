"""Lists the assumptions behind a problem's figures, the defaults included."""

from .._hooks import gathered
from .._parts.table import Table
from .._problem.spec import Spec


def assumption_sentences(spec: Spec, table: Table) -> list[str]:
    """List the defaults that the input has left in force, and then what every answer states."""
    sentences = ["Subsystems fail independently of each other.", *gathered("defaults", spec, table)]
    if spec.model is not None:
        sentences.append("Each subsystem's reliability comes from the model that was supplied.")
    if spec.mission_time and spec.time_unit is None:
        sentences.append("No unit of time is given. All times and rates are taken to share one.")
    return sentences + list(spec.assumptions)
