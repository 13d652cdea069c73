"""Sweeps on local Dask clusters that are empty, have the wrong fastrap, or lose their scheduler."""

import json
import logging
import signal
import subprocess
import threading

import pytest

import fastrap
from fastrap._experiments import cluster
from tests.experiments.test_survival import STUDY, running_module, stored, wait_until

pytestmark = pytest.mark.long
distributed = pytest.importorskip("distributed")

SMALL = {"problems": "aghaei", "seeds": 2, "optimum": False, "algorithms": "ga"}


@pytest.fixture
def client():
    """Return the client of a cluster inside this process, which has no workers yet."""
    options = {"processes": False, "threads_per_worker": 1, "silence_logs": logging.CRITICAL}
    options |= {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with (
        distributed.LocalCluster(n_workers=0, host="127.0.0.1", protocol="tcp", **options) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        yield client


def notices(caplog):
    return [record.message for record in caplog.records if record.name == cluster.__name__]


def test_an_empty_cluster_is_announced_and_used_once_a_worker_joins(client, caplog):
    def join():
        wait_until(lambda: notices(caplog))
        client.cluster.scale(1)

    (joining := threading.Thread(target=join)).start()
    assert fastrap.sweep(SMALL, client=client).made == 2
    joining.join()
    address = client.scheduler.address
    assert notices(caplog)[0] == f"Waiting for a worker to join {address}; Ctrl-C stops."


def test_an_adaptive_cluster_is_asked_for_workers(client):
    client.cluster.adapt(minimum=0, maximum=1, interval="50ms", wait_count=1000)
    assert fastrap.sweep(SMALL, client=client).made == 2


@pytest.mark.parametrize(
    ("answer", "fault"),
    [
        ("0.0.1", r"has fastrap 0\.0\.1"),
        (ModuleNotFoundError("No module named 'fastrap'"), r"cannot import fastrap \(No module"),
    ],
)
@pytest.mark.parametrize("machine", ["scheduler", "worker"])
def test_a_machine_with_another_fastrap_or_none_is_named(
    client, monkeypatch, machine, answer, fault
):
    def version(dask_worker):  # Dask passes the scheduler under this name too.
        if type(dask_worker).__name__.lower() != machine:
            return fastrap.__version__
        if isinstance(answer, Exception):
            raise answer
        return answer

    monkeypatch.setattr(cluster, "_ASK_VERSION", (version,))
    client.cluster.scale(1)
    with pytest.raises(fastrap.InputError, match=f"the {machine} .*{fault}.*; install fastrap"):
        fastrap.sweep(SMALL, client=client)


def test_a_worker_that_was_not_checked_refuses_the_task_of_another_version():
    assert cluster._call(fastrap.__version__, abs, -1) == 1
    with pytest.raises(RuntimeError, match=r"and not 0\.0\.1"):
        cluster._call("0.0.1", abs, -1)


def test_a_silent_scheduler_is_announced_and_ctrl_c_ends_the_wait(client, monkeypatch, caplog):
    released = threading.Event()

    def silent():
        wait_until(lambda: notices(caplog))
        signal.raise_signal(signal.SIGINT)
        released.wait()

    monkeypatch.setattr(cluster, "_QUIET_SECONDS", 0.0)
    monkeypatch.setattr(client, "nthreads", silent)
    monkeypatch.setattr(client, "run_on_scheduler", lambda *_: fastrap.__version__)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert fastrap.sweep(SMALL, client=client).interrupted
    finally:
        signal.signal(signal.SIGINT, handler)
        released.set()
    assert notices(caplog)[0].startswith("Waiting for the scheduler of ")


def test_a_lost_scheduler_gives_one_line_and_keeps_the_stored_runs(tmp_path):
    (study := tmp_path / "study.toml").write_text(STUDY.replace("seeds = ", "seeds = 10"))
    file = tmp_path / "scheduler.json"
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    shared = ("--host", "127.0.0.1", "--scheduler-file", file, "--no-dashboard")
    shared += ("--dashboard-address", "127.0.0.1:0")
    with (
        running_module("distributed.cli.dask_scheduler", *shared, "--port", 0, **quiet) as doomed,
        running_module("distributed.cli.dask_worker", *shared, "--no-nanny", **quiet),
    ):
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with running_module("fastrap", "sweep", study, "--scheduler", address) as process:
            wait_until(lambda: stored(study))
            before = stored(study)
            doomed.kill()
            lines = process.communicate(timeout=120)[1].splitlines()
    assert [line for line in lines if not line.startswith("Waiting for")] == [
        f"error: scheduler: lost the connection to {address}; stored runs are safe"
    ]
    assert process.returncode == 3
    assert stored(study) >= before
