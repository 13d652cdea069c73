"""Builds a problem's system, and imports the code for a continuous axis only if it has one."""

from .._problem.spec import Spec
from .base import System


def build_system(spec: Spec) -> System:
    if spec.chooses_reliability:
        from .rrap import RrapSystem

        return RrapSystem(spec)
    return System(spec)
