import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fastrap_kernels

CALL = """
from fastrap_kernels._jit import compile_clock
from fastrap_kernels.caller import answer
print(answer(), compile_clock.seconds() > 0)
"""


@pytest.fixture
def package(tmp_path):
    """Return a temporary package with the JIT decorators and a kernel that calls another file."""
    package = tmp_path / "fastrap_kernels"
    package.mkdir()
    for name in ("__init__.py", "_jit.py"):
        shutil.copy(Path(fastrap_kernels.__file__).with_name(name), package)
    (package / "caller.py").write_text(
        "from ._jit import kernel\nfrom .callee import value\n"
        "@kernel\ndef answer():\n    return value()\n"
    )
    set_value(package, 1)
    return package


def set_value(package, value):
    source = f"from ._jit import inline\n@inline\ndef value():\n    return {value}\n"
    (package / "callee.py").write_text(source)


def call(package, **environment):
    """Call the kernel in a new process, and return its value and whether it was compiled."""
    command = [sys.executable, "-B", "-c", CALL]
    env = os.environ | environment
    return subprocess.check_output(command, cwd=package.parent, env=env, text=True).strip()


def test_an_edit_to_a_callee_makes_the_cache_stale(package):
    assert call(package) == "1 True"
    assert call(package) == "1 False"
    set_value(package, 2)
    assert call(package) == "2 True"


def test_kernels_run_with_nowhere_to_cache_them(package):
    blocked = package / "__pycache__"
    blocked.write_text("a file, where the folders would go")
    folders = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    assert call(package, **folders) == "1 True"
