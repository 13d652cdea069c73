"""Builds a problem's system, and imports the code for an axis only if the problem has it."""

from .._problem.spec import Spec
from .base import System


def build_system(spec: Spec) -> System:
    if spec.axes:
        from .axes import RrapSystemWithAxes, SystemWithAxes

        return (RrapSystemWithAxes if spec.chooses_reliability else SystemWithAxes)(spec)
    if spec.chooses_reliability:
        from .rrap import RrapSystem

        return RrapSystem(spec)
    return System(spec)
