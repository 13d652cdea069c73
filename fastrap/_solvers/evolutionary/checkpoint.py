"""Saves a search's state between two generations, and resumes the search from it.

The file is NumPy's .npz with no pickles. It holds plain arrays, the designs as chromosomes, and a
JSON header that identifies the run.
"""

import json
import time
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError, MachineError, MachineWarning
from ..._io.checks import check_format
from ..._io.output import replacing
from ..._systems.base import System
from ..base import Task
from .generations import GenerationalSearch

FORMAT = 1
_SECONDS_BETWEEN = 10.0
# A run that has begun no longer depends on its start, and may be given more generations.
_MAY_DIFFER = ("generations", "start")
_DESIGNS = ("parents", "best")


class Checkpoint:
    def __init__(self, path: Path, task: Task) -> None:
        """Read the file if it exists, and refuse one that another run wrote.

        If the run names no seed, ``task.seed`` is set to the file's.
        """
        self.path, self._saved, self._state = path, time.monotonic(), self._read(path)
        self._has_warned = False
        stored = self._state.pop("header", {})
        if task.run.seed is None:
            task.seed = stored.get("seed", task.seed)
        self._header = {
            "format": FORMAT,
            "problem": task.problem._fingerprint,
            "method": task.solver.name,
            "options": {k: v for k, v in task.run.given.items() if k not in _MAY_DIFFER},
            "seed": task.seed,
        }
        for key, value in self._header.items() if stored else ():
            if key != "format" and stored.get(key) != value:
                raise InputError(
                    f"{path}: this checkpoint's run had another {key.removesuffix('s')}; "
                    "name another file, or delete it"
                )

    @staticmethod
    def _read(path: Path) -> dict[str, Any]:
        if not path.exists():
            return {}
        try:
            with zipfile.ZipFile(path), np.load(path, allow_pickle=False) as arrays:
                state: dict[str, Any] = dict(arrays)
            state["header"] = dict(json.loads(state["header"].tobytes()))
        except (OSError, ValueError, TypeError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
            raise InputError(f"{path}: not a checkpoint, or a damaged one") from None
        check_format(state["header"].get("format"), FORMAT, f"{path}, key format")
        return state

    def run(self, search: GenerationalSearch, system: System) -> None:
        """Restore any saved state and run the search, saving periodically and at the end."""
        if state := self._state:
            try:
                for name in _DESIGNS:
                    state[name] = system.pack(state[name])
                search.restore(state)
            except (KeyError, ValueError):
                raise InputError(f"{self.path}: not a checkpoint, or a damaged one") from None
        search.run(lambda: self._save(search, system, _SECONDS_BETWEEN))
        self._save(search, system, 0.0)

    def _save(self, search: GenerationalSearch, system: System, seconds_between: float) -> None:
        """Save the state if that is due. A failure gives one warning, and the search goes on."""
        if time.monotonic() - self._saved < seconds_between:
            return
        try:
            self._write(search, system)
        except (MachineError, MemoryError, OSError) as error:
            if not self._has_warned:
                self._has_warned = True
                why = "out of memory" if isinstance(error, MemoryError) else error
                warnings.warn(f"the checkpoint was not saved: {why}", MachineWarning, stacklevel=1)
        self._saved = time.monotonic()

    def _write(self, search: GenerationalSearch, system: System) -> None:
        state: dict[str, NDArray[Any]] = search.snapshot()
        state |= {name: system.encode(state[name]) for name in _DESIGNS}
        header = np.frombuffer(json.dumps(self._header).encode(), np.uint8)
        with replacing(self.path) as stream:
            np.savez(stream, header=header, allow_pickle=False, **state)
