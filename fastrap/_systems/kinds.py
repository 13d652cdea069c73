"""Chooses the class of a problem's system."""

from .._problem.spec import NETWORK, PROFIT, SERIES, TREE, Spec
from .base import System
from .profit import ProfitSystem
from .structure import StructuredSystem

_CLASSES = {SERIES: System, TREE: StructuredSystem, NETWORK: StructuredSystem, PROFIT: ProfitSystem}


def build_system(spec: Spec) -> System:
    """Build a problem's system. One with profit terms reports profit whatever its objectives."""
    return _CLASSES[spec.kind_for([PROFIT])](spec)
