"""Whole processes: a solve with a warm cache, and a first run against a later one."""

import os
import statistics
import subprocess
import sys
import time

import pytest

GROUP = "a whole process"
COMMANDS = {
    "fastrap solve aghaei": ["-m", "fastrap", "solve", "aghaei"],
    "fastrap --help": ["-m", "fastrap", "--help"],
    "import numba, scipy.optimize": ["-c", "import numba, scipy.optimize"],
}


def python(arguments, **variables):
    command, environment = [sys.executable, *arguments], os.environ | variables
    return subprocess.run(
        command, env=environment, capture_output=True, text=True, check=True
    ).stdout


@pytest.fixture(scope="module")
def compiled():
    python(["-m", "fastrap", "compile", "aghaei", "sharifi"])


@pytest.mark.parametrize("name", COMMANDS)
def test_warm(timed, compiled, name):
    printed = timed(GROUP, name, lambda: python(COMMANDS[name]), items=1, rounds=11)
    assert ("0.450455" in printed) == ("solve" in name)


@pytest.mark.parametrize(
    "line",
    ["solve aghaei", "solve aghaei --method ga", "front sharifi", "front sharifi --method nsga2"],
)
def test_the_first_run(remark, compiled, tmp_path, line):
    def seconds(**variables):
        began = time.perf_counter()
        assert "Status" in python(["-m", "fastrap", *line.split()], **variables)
        return time.perf_counter() - began

    turns = [(seconds(NUMBA_CACHE_DIR=str(tmp_path / str(n))), seconds()) for n in range(3)]
    first, later = map(statistics.median, zip(*turns, strict=True))
    remark(
        GROUP,
        f"{line}: {first:.2f} s with an empty cache, {later:.2f} s with a full one, "
        f"{first / later:.1f}x",
    )


def test_the_first_solve_in_python(remark, compiled, tmp_path):
    code, seconds = "import fastrap; fastrap.solve(fastrap.load('aghaei'))", []
    for _ in range(2):
        began = time.perf_counter()
        python(["-c", code], NUMBA_CACHE_DIR=str(tmp_path))
        seconds.append(time.perf_counter() - began)
    remark(GROUP, "fastrap.solve in Python: {:.2f} s at first, then {:.2f} s".format(*seconds))
