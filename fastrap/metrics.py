"""Metrics of a front, for any array with a row for each point and a column for each objective.

``maximise`` says which objectives are better when larger: one value, or one for each column.
Distances are Euclidean and unscaled unless a function says otherwise. See docs/fronts.md.
"""

from ._results.metrics import compromise, diversity, hypervolume, igd, mid, mpi, nos, sns, spacing

__all__ = ["compromise", "diversity", "hypervolume", "igd", "mid", "mpi", "nos", "sns", "spacing"]
