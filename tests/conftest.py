import contextlib
import os

import pytest

import fastrap


@pytest.fixture(scope="session")
def aghaei():
    return fastrap.load("aghaei")


@pytest.fixture(scope="session", autouse=True)
def searches_compiled_once(tmp_path_factory):
    """Share the searches among the workers, which would otherwise each compile most of them."""
    if "PYTEST_XDIST_WORKER" not in os.environ:
        return
    for method in ("nsga2", "ga", "bbo"):
        for name in ("ziaee", "profit", "aghaei"):
            with contextlib.suppress(FileExistsError):
                (tmp_path_factory.getbasetemp().parent / f"{method} on {name}").mkdir()
                problem = fastrap.load(name)
                if method == "nsga2":
                    fastrap.front(problem, method, generations=0)
                else:
                    problem = problem.replace(objective=problem.objectives[-1])
                    fastrap.solve(problem, method, generations=0)
