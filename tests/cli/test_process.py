import json
import os
import signal
import subprocess
import sys

import pytest

pytestmark = pytest.mark.long
COMMAND = [sys.executable, "-m", "fastrap"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and a pseudo-terminal")


def start(arguments, **options):
    def allow_ctrl_c():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    command = [*COMMAND, *arguments.split()]
    return subprocess.Popen(command, stdout=subprocess.PIPE, preexec_fn=allow_ctrl_c, **options)


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)


@pytest.mark.parametrize(
    "arguments", ["--help", "--version", "examples", "check aghaei", "solve aghaei --n-max 0"]
)
def test_help_and_errors_load_no_heavy_library(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "fastrap", *arguments.split()]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert bool(done.stdout) == (done.returncode == 0)
    assert " typer\n" in done.stderr
    assert not any(f" {name}\n" in done.stderr for name in ("numba", "pymoo", "highspy", "scipy"))


def test_what_a_library_prints_cannot_corrupt_the_json():
    done = python(
        "import os, sys, highspy\n"
        "from fastrap._cli.app import main\n"
        "run = highspy.Highs.run\n"
        "highspy.Highs.run = lambda self: (os.write(1, b'noise'), run(self))[1]\n"
        "sys.argv[1:] = 'solve aghaei --method milp --json'.split()\n"
        "main()\n"
    )
    assert json.loads(done.stdout)["status"] == "optimal"
    assert "noise" in done.stderr


@posix_only
def test_compilation_is_announced_and_can_be_interrupted(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    with start(
        "solve aghaei --method ga --json", stderr=subprocess.PIPE, env=environment
    ) as process:
        assert process.stderr.readline().startswith(b"Compiling")
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate(timeout=60)[0])
    assert (process.returncode, result["status"], result["stopped"]) == (
        130,
        "unknown",
        "interrupted",
    )


@posix_only
def test_a_long_run_shows_a_bar_and_ctrl_c_prints_the_best_design():
    screen, terminal = os.openpty()
    environment = os.environ | {"TERM": "xterm"}
    arguments = "solve aghaei --generations 1000000000 --seed 1 --time-limit 100"
    with start(arguments, stderr=terminal, env=environment) as process:
        os.close(terminal)
        shown = b""
        while b"reliability 0.450455, gap" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        report = process.communicate(timeout=60)[0].decode()
    os.close(screen)
    assert process.returncode == 0
    assert "0.450455" in report
    assert report.endswith("Interrupted.\n")
