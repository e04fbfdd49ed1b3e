"""Users' text: from bytes, and safe to show."""

import re
from contextlib import suppress
from pathlib import Path

from .faults import InputError

MAX_BYTES = 20_000_000
_ENCODINGS = ["utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069]")


def read_small(path: Path, what: str) -> bytes:
    """A file that a person has typed, such as the "settings"."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the {what}: {error.strerror}", path) from None
    if len(data) > MAX_BYTES:
        raise InputError(f"this is too large to be a {what} file", path)
    return data


def decode(data: bytes, path: Path) -> tuple[str, list[str]]:
    """The text, with plain line ends, and a note if its encoding had to be assumed."""
    text, notes = None, []
    # Valid UTF-8 is never left to a guess, which takes some short files for Windows-1252.
    if data[:200].count(0) <= len(data[:200]) // 3:
        with suppress(UnicodeDecodeError):
            text = data.decode()
    if text is None:
        from charset_normalizer import from_bytes

        found = from_bytes(data, cp_isolation=_ENCODINGS, threshold=1e9).best()
        if found is None or data.startswith(b"\xef\xbb\xbf"):
            cause = "it is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8"
            raise InputError(cause, path)
        text = str(found)
        notes += ["it is not UTF-8, and was read as Windows-1252"] * (found.encoding == "cp1252")
    if "\0" in text:
        row = text.count("\n", 0, text.index("\0")) + 1
        raise InputError("it holds a zero byte, so it is damaged or is not text", path, row)
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"), notes


def plain_text(text: str) -> str:
    """Without codes that steer a terminal, or marks that turn 59 into 95 by their direction."""
    return _CONTROLS.sub("", text)
