"""Commands on a machine that runs out of memory or disk, or whose streams are full or closed."""

import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import fastrap
from fastrap._cli import app
from fastrap._cli.process import own_process
from fastrap._solvers.evolutionary import checkpoint, generations
from fastrap._solvers.evolutionary.base import Evolutionary
from tests.cases import run

SEARCH = "solve aghaei --method ga --seed 1 --generations 5 --json --quiet"
needs_full_device = pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")


def in_shell(line, **options):
    """Run a command with a shell's redirections."""
    command = ["sh", "-c", f'"$0" -m fastrap {line}', sys.executable]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.run(command, text=True, check=False, **streams)


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


@needs_full_device
def test_with_a_full_standard_output_the_design_is_still_saved(tmp_path):
    done = in_shell(f"solve aghaei --quiet --output {tmp_path / 'best.json'} > /dev/full")
    assert done.stderr == "error: cannot write to standard output: No space left on device\n"
    assert done.returncode == 3
    assert fastrap.read_result(tmp_path / "best.json").status == "optimal"


@needs_full_device
def test_a_closed_standard_output_is_a_failure():
    done = in_shell("examples >&- <&-")
    assert done.stderr == "error: cannot write to standard output: it is closed\n"
    assert done.returncode == 3


@needs_full_device
def test_a_pipe_that_nobody_reads_is_a_failure():
    reader, writer = os.pipe()
    os.close(reader)
    done = in_shell("--help", stdout=writer)
    os.close(writer)
    assert done.stderr == "error: cannot write to standard output: Broken pipe\n"
    assert done.returncode == 3


@needs_full_device
@pytest.mark.parametrize("redirection", ["2> /dev/full", "2>&-"])
def test_a_useless_standard_error_changes_neither_the_status_nor_the_output(redirection):
    done = in_shell(f"solve aghaei --n-max 0 {redirection}")
    assert (done.returncode, done.stdout) == (2, "")


@pytest.mark.parametrize(
    ("error", "line"),
    [
        (MemoryError(), "out of memory\n"),
        (MemoryError("Unable to allocate 2 GiB"), "out of memory: Unable to allocate 2 GiB\n"),
        (EOFError("no more"), "unexpected EOFError: no more ("),
        (BrokenPipeError(errno.EPIPE, "Broken pipe"), "unexpected BrokenPipeError"),
        (RuntimeError("can't start\nnew thread"), "unexpected RuntimeError: can't start\\nnew"),
    ],
)
def test_any_other_error_is_one_line_and_status_3(monkeypatch, capsys, error, line):
    assert main_with(error, monkeypatch) == 3
    (printed,) = capsys.readouterr().err.splitlines(keepends=True)
    assert printed.startswith(f"error: {line}")


def test_a_traceback_can_be_asked_for(monkeypatch, capsys):
    monkeypatch.setenv("FASTRAP_TRACEBACK", "1")
    assert main_with(KeyError("x"), monkeypatch) == 3
    assert "Traceback" in capsys.readouterr().err


def main_with(error, monkeypatch):
    """Return the status of a solve that raises an error, and leave this process as it is."""
    monkeypatch.setattr(app, "load", raising(error))
    for name in ("fastrap._cli.streams.take_over", "gc.freeze", "gc.set_threshold"):
        monkeypatch.setattr(name, lambda *_: None)
    monkeypatch.setattr("os._exit", sys.exit)
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)
    with pytest.raises(SystemExit) as ending, own_process():
        app.app(["solve", "aghaei"])
    return ending.value.code


def test_a_search_that_runs_out_of_memory_shows_its_best_design(monkeypatch, tmp_path):
    search = Evolutionary.run

    def greedy(solver, task):
        task.monitor.post(search(solver, task))
        raise MemoryError

    monkeypatch.setattr(Evolutionary, "run", greedy)
    done = run(SEARCH, "--output", str(tmp_path / "best.json"))
    assert done.stderr == "error: out of memory; the answer is the best design found so far\n"
    result = json.loads(done.stdout)
    assert (done.exit_code, result["status"], result["stopped"]) == (3, "feasible", "out_of_memory")
    assert str(fastrap.read_result(tmp_path / "best.json")).endswith("for lack of memory.")

    timed = {"method": "ga", "time_limit": 60, "generations": 5}
    study = {"problems": "aghaei", "seeds": 1, "optimum": False, "algorithms": [timed]}
    assert [row["status"] for row in fastrap.sweep(study, workers=1).rows] == ["failed"]


def test_running_out_of_memory_before_any_design_is_not_infeasibility(monkeypatch):
    monkeypatch.setattr(Evolutionary, "run", raising(MemoryError()))
    done = run(SEARCH)
    assert (done.exit_code, done.stdout, done.stderr) == (3, "", "error: out of memory\n")


def test_a_checkpoint_that_cannot_be_written_costs_one_line_and_not_the_design(
    monkeypatch, tmp_path
):
    monkeypatch.setattr(checkpoint, "_SECONDS_BETWEEN", 0.0)
    monkeypatch.setattr(generations, "_BATCH_SECONDS", 0.0)
    monkeypatch.setattr("os.fsync", raising(OSError(errno.ENOSPC, "No space left on device")))
    done = run(SEARCH, "--checkpoint", str(tmp_path / "run.npz"))
    (line,) = done.stderr.splitlines()
    assert line.startswith("error: the checkpoint was not saved: ")
    assert line.endswith("run.npz: cannot write the file: No space left on device")
    assert (done.exit_code, done.stdout) == (3, run(SEARCH).stdout)
    assert list(tmp_path.iterdir()) == []


def test_a_file_that_fails_costs_neither_the_other_files_nor_the_answer(monkeypatch, tmp_path):
    monkeypatch.setattr("fastrap._report.figures.save_plot", raising(MemoryError()))
    monkeypatch.setattr("fastrap._cli.answers.report", lambda problem, answer, path: path.touch())
    monkeypatch.chdir(tmp_path)
    done = run(f"{SEARCH} --plot a.png --report a.html --output a.json")
    assert (done.exit_code, done.stderr) == (3, "error: out of memory\n")
    assert json.loads(done.stdout) == json.loads(Path("a.json").read_text())
    assert Path("a.html").exists()
