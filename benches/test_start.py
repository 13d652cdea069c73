"""Whole processes: a solve with a warm cache, and the first run of each kind."""

import os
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


@pytest.mark.parametrize("name", COMMANDS)
def test_warm(timed, name):
    printed = timed(GROUP, name, lambda: python(COMMANDS[name]), items=1, rounds=11)
    assert ("0.450455" in printed) == ("solve" in name)


@pytest.mark.parametrize(
    "line",
    ["solve aghaei", "solve aghaei --method ga", "front sharifi", "front sharifi --method nsga2"],
)
def test_the_first_run(remark, tmp_path, line):
    began = time.perf_counter()
    assert "Status" in python(["-m", "fastrap", *line.split()], NUMBA_CACHE_DIR=str(tmp_path))
    remark(GROUP, f"with an empty cache, {line}: {time.perf_counter() - began:.1f} s")
