"""Keeps compiled kernels on disk. An entry that is unreadable, damaged or outdated is a miss.

Each entry is one file that vouches for itself: it starts with the digest of what it was compiled
from, and a checksum of the rest. Numba's own cache has an index beside its entries, and runs old
machine code if the index is written and the entry is not.
"""

import contextlib
import functools
import glob
import hashlib
import importlib.resources
import pickle
import secrets
import zlib
from collections.abc import Callable, Iterator
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import caching, serialize


def _modules(folder: Traversable) -> Iterator[Traversable]:
    """Yield the files of the modules under a folder, which may be inside a zip file."""
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.name.endswith((".py", ".pyc")) and entry.is_file():
            yield entry
        elif entry.name != "__pycache__" and entry.is_dir():
            yield from _modules(entry)


@functools.cache
def _package_digest() -> bytes:
    """Hash the source of the whole package, the compiler's versions and its bounds checks."""
    compiler = numba.__version__, llvmlite.__version__, numba.config.BOUNDSCHECK
    digest = hashlib.sha256(repr(compiler).encode())
    for module in _modules(importlib.resources.files(__package__)):
        digest.update(module.read_bytes())
    return digest.digest()


def _seal(contents: bytes) -> bytes:
    return _package_digest() + zlib.crc32(contents).to_bytes(4)


class _Entries:
    """The files of one kernel: one for each key, which is a signature and a processor."""

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name, self._seal_size = folder, name, len(_seal(b""))

    def _path(self, key: Any) -> Path:
        return self._folder / f"{self._name}.{zlib.crc32(repr(key).encode()):08x}.nbc"

    def any_current(self) -> bool:
        """Return whether some entry was compiled from the present source."""
        for path in self._folder.glob(f"{glob.escape(self._name)}.*.nbc"):
            with contextlib.suppress(OSError), path.open("rb") as stream:
                if stream.read(self._seal_size).startswith(_package_digest()):
                    return True
        return False

    def load(self, key: Any) -> Any:
        with self._path(key).open("rb") as stream:
            seal, contents = stream.read(self._seal_size), stream.read()
        if seal != _seal(contents):
            return None
        stored_key, compiled = pickle.loads(contents)
        return compiled if stored_key == key else None

    def save(self, key: Any, compiled: Any) -> None:
        contents = serialize.dumps((key, compiled))
        temporary = self._folder / f"{secrets.token_hex(8)}.tmp"
        try:
            temporary.write_bytes(_seal(contents) + contents)
            temporary.replace(self._path(key))
        finally:
            temporary.unlink(missing_ok=True)


class PackageCache(caching.FunctionCache):
    """A cache that an edit to any kernel invalidates. Numba's own misses callees in other files."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _Entries(Path(self.cache_path), self._impl.filename_base)

    def is_filled(self) -> bool:
        """Return whether the kernel has been compiled for some arguments."""
        return self._cache_file.any_current()

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Load a kernel without Numba's compiler tables, which would double the time to start."""
        try:
            return self._load_overload(signature, context)
        except Exception:  # Whatever is wrong with the entry, compiling the kernel replaces it.
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk costs a recompilation, not the answer
            super().save_overload(signature, compiled)
