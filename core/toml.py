"""The one reader of users' TOML: settings, `case.toml` and column maps."""

import re
import tomllib
from pathlib import Path
from typing import Any

from .faults import InputError
from .text import decode, plain_text, read_small

MAX_DEPTH = 32
"""Of tables, lists and dotted keys. Real settings reach about 7."""

_TOO_DEEP = f"its keys or lists are nested more than {MAX_DEPTH} deep"
_STRING_OR_COMMENT = re.compile(
    r'''"""(?:\\.|[^\\"]|"(?!""))*+"{0,5}|"(?:\\.|[^\\"\n])*+"?|#[^\n]*'''
    r"""|'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*'?""",
    re.DOTALL,
)
_LONG_KEY = re.compile(rf"(?:\.[^.=,\n]*+){{{MAX_DEPTH}}}")
_HINTS = {
    "[“”‘’]": 'use straight quotes (")',
    r"\\": "write a path with / or between single quotes",
    r"\d\s*%": 'put a percentage between double quotes, as in "5%"',
    r"=\s*-?\d+,\d": "write decimals with a point, and a list between [ and ]",
    r"=\s*(True|False)\b": "write true and false in lower case",
    r"=[\s\[]*[^\W\d]": "put text between double quotes",
}


def toml_text(path: Path) -> str:
    """In any encoding that an editor saves."""
    return decode(read_small(path, "settings"), path)[0]


def read_toml(path: Path, text: str | None = None) -> dict[str, Any]:
    """`text` is its `toml_text`, if the caller has read that already."""
    text = toml_text(path) if text is None else text
    try:
        return parse_toml(text, path)
    except tomllib.TOMLDecodeError as error:
        if "\xa0" in text:  # a web page's no-break spaces, which TOML allows only between quotes
            return read_toml(path, text.replace("\xa0", " "))
        raise _syntax_fault(str(error), text, path) from None


def parse_toml(text: str, origin: str | Path) -> dict[str, Any]:
    """As `tomllib.loads`, whose memory grows with the square of a dotted key's length."""
    if _LONG_KEY.search(_STRING_OR_COMMENT.sub("", text)):
        raise InputError(_TOO_DEEP, origin)
    try:
        return cleaned(tomllib.loads(text), origin)
    except RecursionError:
        raise InputError(_TOO_DEEP, origin) from None
    except (tomllib.TOMLDecodeError, InputError):
        raise
    except ValueError:  # Python's own limit
        raise InputError("a number in it has thousands of digits", origin) from None


def cleaned(value: Any, origin: str | Path | None, depth: int = 0) -> Any:
    """Nested values with all their text plain. They are refused if they go too deep."""
    if depth > MAX_DEPTH:
        raise InputError(_TOO_DEEP, origin)
    if isinstance(value, dict):
        return {
            plain_text(key): cleaned(item, origin, depth + 1 + key.count("."))
            for key, item in value.items()
        }
    if isinstance(value, list):
        return [cleaned(item, origin, depth + 1) for item in value]
    return plain_text(value) if isinstance(value, str) else value


def _syntax_fault(message: str, text: str, path: Path) -> InputError:
    lines = text.rstrip().split("\n")
    cause, _, where = message.rpartition(" (at ")
    found = re.match(r"line (\d+)", where)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip()[:1000]
    hints = ["it is set twice"] * ("overwrite" in cause or "twice" in cause)
    hints += [hint for pattern, hint in _HINTS.items() if re.search(pattern, line)]
    cause = "; ".join([f"`{line[:80]}` is not TOML ({cause})", *hints[:1]])
    return InputError(cause, f"{path}, line {number}")
