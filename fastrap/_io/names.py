"""Normalises the names that users type, so that they can be compared."""

import functools
import re
import unicodedata


@functools.lru_cache(1024)
def normalised(name: str) -> str:
    """Return a name in lower case, with an underscore for each run of spaces and hyphens."""
    return re.sub(r"[\s-]+", "_", unicodedata.normalize("NFC", name).strip().lower())


def listed(names: list[str]) -> str:
    """Join the first ten of some names."""
    return ", ".join(names[:10]) + (" and others" if names[10:] else "")
