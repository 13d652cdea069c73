"""fastrap: redundancy allocation. Which parts, how many, running or on standby?

>>> import fastrap
>>> result = fastrap.solve(fastrap.load("aghaei"))
>>> result.status, round(result.reliability, 6)
('optimal', 0.450455)

The public interface is the names in ``__all__`` here and in the modules `metrics`, `plots` and
`pymoo`.
"""

from . import metrics, plots
from ._api.front import front
from ._api.limits import solve_limits
from ._api.report import report
from ._api.saved import read_result
from ._api.solve import evaluate, solve
from ._errors import InputError, InputWarning
from ._experiments.sweep import Sweep, sweep
from ._experiments.tune import tune
from ._experiments.tuning_result import Tuning
from ._instance import Problem, load
from ._results.front import Front
from ._results.limit_table import LimitTable
from ._results.record import Result
from ._systems.scores import PopulationScores

__version__ = "0.1.0"
__all__ = [
    "Front",
    "InputError",
    "InputWarning",
    "LimitTable",
    "PopulationScores",
    "Problem",
    "Result",
    "Sweep",
    "Tuning",
    "evaluate",
    "front",
    "load",
    "metrics",
    "plots",
    "read_result",
    "report",
    "solve",
    "solve_limits",
    "sweep",
    "tune",
]
