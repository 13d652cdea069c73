import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import fastrap_kernels
from fastrap_kernels import _cache
from fastrap_kernels._jit import kernel

pytestmark = pytest.mark.long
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
    for module in Path(fastrap_kernels.__file__).parent.glob("_*.py"):
        shutil.copy(module, package)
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


def test_an_edit_to_kernels_in_a_zip_file_makes_the_cache_stale(package, tmp_path):
    (elsewhere := tmp_path / "elsewhere").mkdir()
    folders = dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(elsewhere))

    def call_zipped():
        archive = shutil.make_archive(elsewhere / "kernels", "zip", tmp_path, package.name)
        return call(elsewhere / package.name, PYTHONPATH=archive, **folders)

    assert [call_zipped(), call_zipped()] == ["1 True", "1 False"]
    set_value(package, 2)
    assert call_zipped() == "2 True"


STEP = 1


def stepped(x):
    return x + STEP


def call_afresh(x=1):
    """Call a kernel as a new process would, and return its value and whether it was compiled."""
    dispatcher = kernel(stepped)
    return dispatcher(x), not dispatcher.stats.cache_hits


@pytest.fixture
def entry(tmp_path, monkeypatch):
    """Return the only file in a new cache."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert call_afresh() == (2, True)
    (entry,) = tmp_path.glob("*/*")
    return entry


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:500] + bytes(len(data) - 500),
        lambda data: data[:500] + bytes([data[500] ^ 1]) + data[501:],
        lambda data: _cache._seal(b"no pickle") + b"no pickle",
    ],
    ids=["emptied", "truncated", "zeroed", "one bit", "foreign"],
)
def test_a_damaged_entry_is_a_miss_and_is_repaired(entry, damage):
    entry.write_bytes(damage(entry.read_bytes()))
    assert [call_afresh(), call_afresh()] == [(2, True), (2, False)]


def test_an_entry_that_can_be_neither_read_nor_replaced_is_a_miss(entry):
    entry.unlink()
    entry.mkdir()
    assert call_afresh() == (2, True)
    assert list(entry.parent.iterdir()) == [entry]


def test_the_entry_of_another_signature_is_a_miss(entry):
    assert call_afresh(0.5) == (1.5, True)
    (other,) = set(entry.parent.iterdir()) - {entry}
    shutil.copy(entry, other)
    assert [call_afresh(0.5), call_afresh(1)] == [(1.5, True), (2, False)]


def test_a_failed_write_after_an_upgrade_never_runs_the_old_code(entry, monkeypatch):
    def full_disk(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setitem(globals(), "STEP", 2)
    monkeypatch.setattr(_cache, "_package_digest", lambda: bytes(32))
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", full_disk)
        assert call_afresh() == (3, True)
    assert [call_afresh(), call_afresh()] == [(3, True), (3, False)]
