"""fastrap: redundancy allocation. Which parts, how many, running or on standby?

>>> import fastrap
>>> result = fastrap.solve(fastrap.load("aghaei"))
>>> result.status, round(result.reliability, 6)
('optimal', 0.450455)

The public interface is the names in ``__all__`` here and in the modules `metrics`, `plots` and
`pymoo`.
"""

from . import metrics, plots
from ._api.answers import Front, LimitTable, Result
from ._api.evaluate import evaluate
from ._api.front import front
from ._api.limits import solve_limits
from ._api.report import report
from ._api.saved import read_result
from ._api.solve import solve
from ._benchmarks.generate import generate
from ._benchmarks.suites import suite
from ._errors import InputError, InputWarning
from ._experiments.sweep import Sweep, sweep
from ._experiments.tune import tune
from ._experiments.tuning_result import Tuning
from ._instance import Problem, load
from ._solvers.user.task import SearchScores, SearchTask
from ._systems.scores import PopulationScores
from ._version import __version__ as __version__

__all__ = [
    "Front",
    "InputError",
    "InputWarning",
    "LimitTable",
    "PopulationScores",
    "Problem",
    "Result",
    "SearchScores",
    "SearchTask",
    "Sweep",
    "Tuning",
    "evaluate",
    "front",
    "generate",
    "load",
    "metrics",
    "plots",
    "read_result",
    "report",
    "solve",
    "solve_limits",
    "suite",
    "sweep",
    "tune",
]
