"""A search's state between two generations, in a file from which it can go on.

The file is NumPy's .npz with no pickle: plain arrays, designs as chromosomes, and a header of JSON.
"""

import json
import time
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError
from ..._io.output import replacing
from ..._problem.keys import check_format
from ..._tables import population
from ..._tables.options import Tables
from ..options import Run
from .engine import GenerationalSearch

FORMAT = 1
_SECONDS_BETWEEN = 10.0
_DESIGNS = ("parents", "best")


class Checkpoint:
    def __init__(self, path: Path, fingerprint: str, run: Run, drawn_seed: int) -> None:
        """``seed`` becomes that of the file, if there is one and the run names none."""
        options = {
            k: v for k, v in vars(run.search).items() if v is not None and k != "generations"
        }
        self.path, self._saved, self._state = path, time.monotonic(), self._read(path)
        stored = self._state.pop("header", {})
        self.seed = drawn_seed if run.seed is not None else stored.get("seed", drawn_seed)
        self._header = {
            "format": FORMAT,
            "problem": fingerprint,
            "method": run.method,
            "options": options,
            "seed": self.seed,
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

    def run(self, engine: GenerationalSearch, tables: Tables) -> None:
        """Resume the engine, and run it, saving now and then and at the end."""
        if state := self._state:
            try:
                for name in _DESIGNS:
                    state[name] = population.pack(
                        tables, population.as_population(tables, state[name])
                    )
                engine.restore(state)
            except (KeyError, ValueError):
                raise InputError(f"{self.path}: not a checkpoint, or a damaged one") from None
        engine.run(lambda: self._save(engine, tables, _SECONDS_BETWEEN))
        self._save(engine, tables, 0.0)

    def _save(self, engine: GenerationalSearch, tables: Tables, seconds_between: float) -> None:
        if time.monotonic() - self._saved < seconds_between:
            return
        state: dict[str, NDArray[Any]] = engine.snapshot()
        state |= {name: population.unpack(tables, state[name]) for name in _DESIGNS}
        header = np.frombuffer(json.dumps(self._header).encode(), np.uint8)
        with replacing(self.path) as stream:
            np.savez(stream, header=header, allow_pickle=False, **state)
        self._saved = time.monotonic()
