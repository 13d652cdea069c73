"""Plots of one design. Each draws on the axes given, or on new ones, and returns them.

A `Front`, a `LimitTable` and a `Tuning` have a ``plot`` method of their own.
"""

from ._api.plots import capacity, convergence, diagram, over_time, shortfall, strategies

__all__ = ["capacity", "convergence", "diagram", "over_time", "shortfall", "strategies"]
