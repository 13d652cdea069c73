"""Chooses the class of a problem's system, and imports only that."""

from .._problem.spec import Spec
from .base import System


def build_system(spec: Spec) -> System:
    """Build the tables. A problem with profit terms reports profit whatever its objectives are."""
    if spec.chooses_reliability:
        from .rrap import RrapSystem

        return RrapSystem(spec)
    if spec.has_levels:
        from .levels import LevelSystem

        return LevelSystem(spec)
    if spec.structure is not None:
        from .structure import StructuredSystem

        return StructuredSystem(spec)
    if spec.profit is not None:
        from .profit import ProfitSystem

        return ProfitSystem(spec)
    return System(spec)
