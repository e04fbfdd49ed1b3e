"""Read settings from a TOML file, `--set` and Python, and remember where each came from."""

import logging
import math
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence, Sized
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from ...core.faults import InputError
from ...core.settings import merge_settings
from ...core.toml import cleaned, parse_toml, read_toml, toml_text

_KEY_PART = r""""[^"]*"|'[^']*'|[^.\s="'\[\]#][^.="'\[\]#]*"""
_KEY = rf"\s*(?:{_KEY_PART})(?:\s*\.\s*(?:{_KEY_PART}))*\s*"
MAX_SCENARIOS = 100_000

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Layer:
    """Settings from one place, as nested tables."""

    values: dict[str, Any]
    origin: str | None = None
    text: str = ""
    given: bool = True
    """By the user, and not by the case or a preset."""

    def place_of(self, key: str) -> str | None:
        """Where the dotted `key` is written, with its line if this is a file."""
        lines = dict(_keys_by_line(self.text))
        while key:
            for number, written in lines.items():
                if f"{written}.".startswith(f"{key}."):
                    return f"{self.origin}, line {number}"
            key = key.rpartition(".")[0]  # an inline table or a list has its keys on its own line
        return self.origin


def as_layer(values: Mapping[str, Any], origin: str | None = None, text: str = "") -> Layer:
    """Nested tables, however the keys were dotted, so that layers merge key by key."""
    nested = merge_settings(cleaned(values, origin))
    if isinstance(nested.get("sweep"), dict):
        nested["sweep"] = dict(flatten(nested["sweep"]))
    if isinstance(nested.get("scenarios"), dict):
        nested["scenarios"] = {
            name: merge_settings(overlay) if isinstance(overlay, dict) else overlay
            for name, overlay in nested["scenarios"].items()
        }
    return Layer(nested, origin, text)


def read_config(path: Path) -> Layer:
    text = toml_text(path)
    if not text.strip():
        log.warning(f"{path} is empty, so the defaults hold.")
    check_count(_what_ifs_in(text))  # to parse so many would take seconds
    return as_layer(read_toml(path, text), str(path), text)


def read_assignment(assignment: str) -> Layer:
    """One `KEY=VALUE`. The value is TOML, and a bare word is a string."""
    match = re.fullmatch(rf"({_KEY})=(.*)", assignment, re.DOTALL)
    if not match or not match[2].strip():
        raise InputError(f"write --set KEY=VALUE, such as --set days=100, not '{assignment}'")
    value = _parse_value(match[2].strip(), assignment)
    for part in reversed(_key_parts(match[1])):
        value = {part: value}
    return as_layer(value, "--set")


def combine(layers: Sequence[Layer]) -> dict[str, Any]:
    """Lay each layer over those before it. Whatever it sets is no longer swept by them."""
    merged: dict[str, Any] = {}
    for layer in layers:
        if isinstance(sweep := merged.get("sweep"), dict):
            fixed = dict(flatten(layer.values))
            merged["sweep"] = {key: values for key, values in sweep.items() if key not in fixed}
        for key in ("sweep", "scenarios"):
            if layer.values.get(key) == {}:
                merged.pop(key, None)
        merged = merge_settings(merged, layer.values)
    return merged


def check_count(what_ifs: Sized, *sweeps: Sized) -> None:
    """The base and each what-if run in every combination of the `sweeps`."""
    count = (1 + len(what_ifs)) * math.prod(map(len, sweeps))
    if count > MAX_SCENARIOS:
        raise InputError(f"this study has {count:,} scenarios; the limit is {MAX_SCENARIOS:,}")


def flatten(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each dotted key of nested tables, with its value."""
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def plain(value: Any, classes: dict[str, Any]) -> Any:
    """Settings objects, arrays, paths and classes as the tables, lists and scalars of a file.

    `classes` gets the class behind each name.
    """
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", exclude_unset=True)
    if isinstance(value, Mapping):
        if isinstance(what_ifs := value.get("scenarios"), Mapping):
            check_count(what_ifs)  # before anything goes through them, which takes seconds
        return {str(key): plain(item, classes) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item, classes) for item in value]
    if isinstance(value, type):
        if classes.setdefault(value.__name__, value) is not value:
            raise InputError(f"two of your classes are named {value.__name__}; rename one")
        return value.__name__
    if isinstance(value, Path):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value


@contextmanager
def located(layers: Sequence[Layer], *prefixes: str) -> Iterator[None]:
    """A fault gets the place of the setting that it names, sought under each prefix in turn."""
    try:
        yield
    except InputError as error:
        named = re.search(r"setting '([^']+)'", error.cause)
        if error.file or not named:
            raise
        for key in (prefix + named[1] for prefix in (*prefixes, "")):
            for layer in reversed(layers):
                written = (f"{name}." for name, _ in flatten(layer.values))
                if any(name.startswith(f"{key}.") or key.startswith(name) for name in written):
                    raise InputError(error.cause, layer.place_of(key)) from None
        raise


def _parse_value(text: str, assignment: str) -> Any:
    try:
        return parse_toml(f"value = {text}", "--set")["value"]
    except tomllib.TOMLDecodeError:
        pass
    if re.fullmatch(r"\[[^\[\]{}]+\]", text):  # the shell has taken the quotes off its words
        return [_parse_value(item.strip(), assignment) for item in text[1:-1].split(",")]
    if text.startswith(("[", "{")):
        raise InputError(f"`{assignment}` is not TOML; check its brackets and quotes", "--set")
    if re.fullmatch(r"[-\d.]+(\s*,\s*[-\d.]+)+", text):
        cause = "write decimals with a point, and a list between [ and ]"
        raise InputError(f"`{assignment}`: {cause}", "--set")
    return text


def _key_parts(key: str) -> list[str]:
    parts = (part.strip() for part in re.findall(_KEY_PART, key))
    return [part[1:-1] if part[0] in "\"'" else part for part in parts]


def _what_ifs_in(text: str) -> set[str]:
    """Their names, as in `[scenarios.NAME]` or as the keys of a table `[scenarios]`."""
    name = r"""[ \t]*("[^"\n]*"|'[^'\n]*'|[\w-]+)"""
    table = text.partition("[scenarios]")[2].partition("\n[")[0]
    dotted = re.findall(rf"^[ \t\[]*scenarios\.{name}", text, re.MULTILINE)
    return {*dotted, *re.findall(rf"^{name}[ \t]*[.=]", table, re.MULTILINE)}


def _keys_by_line(text: str) -> Iterator[tuple[int, str]]:
    table: list[str] = []
    for number, line in enumerate(text.split("\n"), 1):
        if header := re.fullmatch(rf"\s*\[\[?({_KEY})\]\]?\s*(#.*)?", line):
            table = _key_parts(header[1])
            yield number, ".".join(table)
        elif pair := re.match(rf"({_KEY})=", line):
            yield number, ".".join([*table, *_key_parts(pair[1])])
