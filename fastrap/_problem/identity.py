"""A name for a problem's content, by which stored runs and checkpoints are matched to it.

Stored files hold these, so the recipe may not change: a new key is left out while it has its
default.
"""

import hashlib
import json
from dataclasses import asdict
from typing import Any

from .._parts.table import Table
from .keys import ProblemKeys


def digest(value: Any) -> str:
    text = json.dumps(value, sort_keys=True, default=str, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def fingerprint(table: Table, settings: ProblemKeys) -> str:
    keys, defaults = asdict(settings), asdict(ProblemKeys())
    keys = {k: v for k, v in keys.items() if v != defaults[k] and k not in ("file", "sources")}
    if "structure" in keys:
        del keys["structure"]["place"]
    return digest([list(table.columns.items()), keys])
