"""`read_result`."""

import os
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from .._errors import InputError
from .._io.checks import check_format
from .._io.text import parse_json, read_text
from .._problem.design import RESULT_FORMAT
from .._results.record import LONG_RUN_KEYS, STORED_KEYS, Deferred
from .answers import Result


def read_result(path: str | os.PathLike[str]) -> Result:
    """Read back what `Result.save` or ``solve --json`` wrote. `evaluate` scores it afresh.

    Raises:
        InputError: If the file holds no single result.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path: expected the name of a file, got {type(path).__name__}")
    text = read_text(Path(path))
    record = parse_json(text, str(path))
    if not isinstance(record, dict) or "design" not in record:
        raise InputError(f"{path}: expected a single result, as Result.save writes")
    check_format(record.get("format"), RESULT_FORMAT, f"{path}, key format")
    try:
        TypeAdapter(Result).validate_json(text, strict=True)
    except ValidationError as error:
        flaw = error.errors()[0]
        raise InputError(f"{path}, key {'.'.join(map(str, flaw['loc']))}: {flaw['msg']}") from None
    stored = {name: record[name] for name in STORED_KEYS if name in record}
    figures = {
        key: record[key] for key in LONG_RUN_KEYS if key in record and key != stored["objective"]
    }
    result = Result(**stored, _long_run=Deferred(figures.copy))
    try:
        result._blocks()  # reads every entry of the design and of its scores
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
        raise InputError(f"{path}: the design or its scores are damaged") from None
    return result
