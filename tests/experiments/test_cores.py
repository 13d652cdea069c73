"""How many workers there are, and what is done before they start."""

import subprocess
import sys

import pytest

from fastrap import _threads

# Threads stand in for the processes, so that the kernels which they use can be counted.
COUNT_KERNELS = """
import gc, numba, fastrap
from fastrap._experiments import workers

def kernels():
    found = (own for own in gc.get_objects() if type(own) is numba.core.registry.CPUDispatcher)
    return sum(len(own.signatures) for own in found)

workers._REHEARSAL_SECONDS = 60
workers._processes = lambda *arguments: print(kernels()) or workers._threads(*arguments)
study = {"problems": ["aghaei", "erlang"], "seeds": 2, "algorithms": ["ga", "bbo"]}
assert fastrap.sweep(study, workers=5).made == 8
print(kernels())
"""


@pytest.fixture
def quota(tmp_path, monkeypatch):
    """Return the file that states the CPU quota of a machine with 64 cores."""
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(_threads, "_QUOTA_FILES", (tmp_path / "absent", tmp_path / "quota"))
    _threads._cores_in_quota.cache_clear()
    yield tmp_path / "quota"
    _threads._cores_in_quota.cache_clear()


@pytest.mark.parametrize("text", ["300000 100000\n", "300000\n"])
def test_a_quota_limits_the_cores_unless_a_number_is_requested(quota, monkeypatch, text):
    quota.write_text(text)
    monkeypatch.setattr("loky.cpu_count", lambda: 3)
    assert (_threads.thread_count(None), _threads.thread_count(8)) == (3, 8)


@pytest.mark.parametrize("text", ["max 100000\n", "-1\n", ""])
def test_without_a_quota_loky_is_not_imported(quota, monkeypatch, text):
    quota.write_text(text)
    monkeypatch.setitem(sys.modules, "loky", None)  # Importing it then raises an error.
    assert _threads.thread_count(None) == 64


def test_the_kernels_are_ready_before_processes_start():
    before, after = subprocess.check_output([sys.executable, "-c", COUNT_KERNELS]).split()
    assert 0 < int(before) == int(after)
