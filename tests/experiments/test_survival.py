"""Sweeps in real processes that are killed, run out of disk, or share a database."""

import contextlib
import random
import resource
import signal
import sqlite3
import subprocess
import sys
import time

import pytest

import fastrap
from tests.cases import timeless

pytestmark = pytest.mark.long
RUNS = 1200
STUDY = f"""
problems = ["aghaei"]
seeds = {RUNS // 4}
limits.weight = [165, 180]
algorithms = [{{ method = "ga", preset = "published", pop_size = [300, 400] }}]
"""


@pytest.fixture(scope="module")
def truth(tmp_path_factory):
    """Return the rows of an uninterrupted sweep."""
    (study := tmp_path_factory.mktemp("whole") / "study.toml").write_text(STUDY)
    return timeless(fastrap.sweep(study).rows)


@pytest.fixture
def study(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"


@contextlib.contextmanager
def running_module(*arguments, **keywords):
    """Run a Python module in a subprocess, and kill the process on leaving the block."""
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | keywords
    with subprocess.Popen([sys.executable, "-m", *map(str, arguments)], **streams) as process:
        try:
            yield process
        finally:
            process.kill()


def stored(study):
    """Return the number of runs in the study's database."""
    try:
        uri = f"file:{study.with_suffix('.sqlite')}?mode=rw"
        with contextlib.closing(sqlite3.connect(uri, uri=True)) as database:
            return database.execute("SELECT count(*) FROM runs").fetchone()[0]
    except sqlite3.OperationalError:
        return 0


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_a_sweep_killed_at_random_moments_resumes_to_the_same_rows(study, truth):
    rng, counts = random.Random(1), [0]
    for _ in range(3):
        with running_module("fastrap", "sweep", study, "--workers", 1) as process:
            wait_until(lambda: stored(study) > counts[-1])
            time.sleep(rng.uniform(0, 0.3))
            process.kill()
        counts.append(stored(study))
    resumed = fastrap.sweep(study)
    assert 0 < resumed.made == RUNS - counts[-1]
    assert timeless(resumed.rows) == truth


def test_ctrl_c_keeps_the_finished_runs(study, truth):
    def allow_ctrl_c():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with running_module(
        "fastrap", "sweep", study, "--workers", 1, preexec_fn=allow_ctrl_c
    ) as process:
        wait_until(lambda: stored(study))
        process.send_signal(signal.SIGINT)
        assert f"{stored_after(process, study):,} runs" in process.communicate()[0]
        assert process.returncode == 130
    assert timeless(fastrap.sweep(study).rows) == truth


def stored_after(process, study):
    """Wait for the process to end, and return the number of runs in the database."""
    process.wait()
    return stored(study)


def test_a_full_disk_loses_nothing(study, truth):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))

    with running_module(
        "fastrap", "sweep", study, "--workers", 1, preexec_fn=small_disk
    ) as process:
        assert "runs stored before are safe" in process.communicate()[1]
        assert process.returncode == 3
    assert 0 < stored(study) < RUNS
    assert timeless(fastrap.sweep(study).rows) == truth


def test_two_sweeps_can_write_to_one_database_at_once(study, truth):
    with running_module("fastrap", "sweep", study, "--workers", 1) as process:
        wait_until(lambda: stored(study))
        assert timeless(fastrap.sweep(study, workers=1).rows) == truth
        assert process.wait() == 0
    assert timeless(fastrap.sweep(study).rows) == truth
    assert stored(study) == RUNS


def test_a_sweep_finishes_on_a_cluster_that_loses_a_worker(study, truth, tmp_path):
    distributed = pytest.importorskip("distributed")
    file, quiet = (
        tmp_path / "scheduler.json",
        {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL},
    )
    shared = ("--host", "127.0.0.1", "--scheduler-file", file, "--no-dashboard")
    shared += ("--dashboard-address", "127.0.0.1:0")
    worker = ("distributed.cli.dask_worker", *shared, "--no-nanny", "--nthreads", 1)
    with (
        running_module("distributed.cli.dask_scheduler", *shared, "--port", 0, **quiet),
        running_module(*worker, **quiet) as killed_worker,
        running_module(*worker, **quiet),
        distributed.Client(scheduler_file=str(file), timeout=120) as client,
    ):
        client.wait_for_workers(2, timeout=120)
        with running_module(
            "fastrap", "sweep", study, "--scheduler", client.scheduler.address
        ) as process:
            wait_until(lambda: stored(study))
            killed_worker.kill()
            assert stored(study) < RUNS
            assert process.wait(120) == 0
        resumed = fastrap.sweep(study)
        assert (resumed.made, timeless(resumed.rows)) == (0, truth)

        small = {"problems": "profit", "seeds": 2, "algorithms": "nsga2"}
        assert timeless(fastrap.sweep(small, client=client).rows) == timeless(
            fastrap.sweep(small).rows
        )
