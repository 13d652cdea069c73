"""Opens and decodes input files, and parses TOML and JSON."""

import codecs
import json
import re
import tomllib
import warnings
from pathlib import Path
from typing import Any, BinaryIO

from .._errors import InputError, InputWarning
from .._sizes import MAX_FILE_BYTES

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "this is a workbook or an archive, and not text",
    b"\xd0\xcf\x11\xe0": "this is an old or a locked workbook; save it as xlsx or CSV",
}
_TOML_HINTS = {
    r'".*\\': "write a path with / in place of \\",
    "[\u201c\u201d\u2018\u2019]": "use straight quotes",
    "\u00a0": "replace the non-breaking space with an ordinary one",
    r"=\s*\d+,\d": "write a decimal point and no thousands separator",
    r"=\s*[^\W\d]": "put text in quotes",
}


def read_stream(stream: BinaryIO, name: str) -> bytes:
    data = stream.read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{name}: the file is over the limit of {MAX_FILE_BYTES // 2**20} MiB")
    return data


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            return read_stream(stream, str(path))
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}") from None


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """Decode a file's bytes, and normalise its line endings.

    A byte-order mark decides the codec, or else ``encoding`` does. With neither, UTF-16, UTF-8 and
    Windows-1252 are tried in that order.
    """
    for start, complaint in _NOT_TEXT.items():
        if data.startswith(start):
            raise InputError(f"{name}: {complaint}")
    known = next((codec for mark, codec in _BYTE_ORDER_MARKS if data.startswith(mark)), encoding)
    codec = known or _unmarked_utf16(data) or "utf-8"
    try:
        text = data.decode(codec)
    except LookupError:
        raise InputError(f"encoding: {codec!r} is not known; one is cp1250") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if known or codec != "utf-8":
            raise InputError(f"{name}, line {line}: not {codec} text; save it as UTF-8") from None
        text = _decode_cp1252(data, f"{name}, line {line}")
    if "\0" in text:
        raise InputError(f"{name}: not text; save the file as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _unmarked_utf16(data: bytes) -> str | None:
    """Recognise UTF-16 with no byte-order mark from the positions of its zero bytes."""
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) * 4 <= len(data[:400]) or min(even, odd) * 4 > max(even, odd):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _decode_cp1252(data: bytes, place: str) -> str:
    """Decode as Windows-1252, with a warning.

    Digits are the same in every code page, so a wrong guess can only misspell a name.
    """
    remedy = "save it as UTF-8, or name a parts table's code page with the key encoding"
    if b"\0" in data:
        raise InputError(f"{place}: not text; save the file as UTF-8")
    try:
        text = data.decode("cp1252")
    except UnicodeDecodeError:
        raise InputError(f"{place}: neither UTF-8 nor Windows-1252; {remedy}") from None
    message = f"{place}: not UTF-8, so read as Windows-1252; if names look wrong, {remedy}"
    warnings.warn(message, InputWarning, stacklevel=2)
    return text


def read_text(path: Path) -> str:
    return decode(read_bytes(path), str(path))


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}{_toml_hint(text, error)}") from None


def _toml_hint(text: str, error: Exception) -> str:
    """Suggest a remedy if the line that failed to parse has a common mistake."""
    found = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(found[1]) - 1 if found else -1].partition("#")[0]
    return next((f"; {hint}" for regex, hint in _TOML_HINTS.items() if re.search(regex, line)), "")


def parse_json(text: str, name: str) -> Any:
    """Parse JSON, and refuse an object that repeats a key."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                raise ValueError(f"the key {key!r} is repeated")
            found[key] = value
        return found

    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: not valid JSON: {error}") from None
