"""Gather the case and settings that a user asks for, and write them down so that they run again."""

from __future__ import annotations

import logging
import os
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, Generic, TypeVar

import tomli_w

from ...core.faults import InputError
from ...core.settings import Section, parse_settings
from ...grid.built_in import BUILT_IN
from ...grid.case.folder import load_case
from ...grid.case.record import Case
from ...model.defaults import Beneath, settings_beneath
from ..storage.results import FORMAT, check_format
from ..storage.versions import versions
from .layers import Layer, combine, locate, nest, plain, read_assignment, read_config
from .named_files import with_files
from .own_code import OwnCode, find_classes

S = TypeVar("S", bound=Section)
CaseSource = str | Path | Case
SettingsSource = Mapping[str, Any] | str | Path | Section

HEADING = "# Every setting of this study. To run it again, give this file as --config.\n"

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Request(Generic[S]):
    """Checked settings of one kind of study, and where they came from."""

    settings: S
    layers: tuple[Layer, ...] = ()
    case: Case | None = None
    case_source: str | Path | None = None
    """A built-in's name or a folder; None for a case that was built in Python."""
    notes: tuple[str, ...] = ()
    own_code: OwnCode = field(default_factory=OwnCode)

    @property
    def given(self) -> dict[str, Any]:
        """What the user has set, without the case's settings, presets and defaults."""
        return combine([layer for layer in self.layers if layer.given])

    def with_classes(self, agent_classes: Any, authority_class: Any) -> Request[S]:
        """With classes given in Python. The settings name them, so that no rerun omits them."""
        own = OwnCode(agent_classes, authority_class)
        names = {key: name for key, name in own.names().items() if name}
        return replace(self, settings=self.settings.model_copy(update=names), own_code=own)

    def with_plugin(self, plugin: ModuleType | None) -> Request[S]:
        """With the classes that the settings name and that were not given in Python."""
        given = {key: value for key, value in vars(self.own_code).items() if value}
        names = {key: getattr(self.settings, key, "") for key in vars(self.own_code).keys() - given}
        try:
            return replace(self, own_code=replace(find_classes(names, plugin), **given))
        except InputError as error:
            raise locate(error, self.layers) from None

    def as_toml(self, kind: str, folder: Path | None) -> str:
        """The `study.toml` of a results folder."""
        document: dict[str, Any] = {"format": FORMAT}
        if self.case_source is not None:
            document["case"] = _seen_from(folder, self.case_source)
        document |= _without_none(self.settings.model_dump(mode="json"))
        if kind == "balancing":
            document = with_files(document, partial(_seen_from, folder))
        document["provenance"] = {"kind": kind, "versions": versions()}
        if self.case is not None:
            document["provenance"] |= {"case_title": self.case.title, "case_hash": self.case.digest}
        return HEADING + tomli_w.dumps(document)


def load_request(
    section: type[S],
    case: CaseSource | None = None,
    settings: SettingsSource | None = None,
    overrides: Mapping[str, Any] | None = None,
    assignments: Sequence[str] = (),
    *,
    kind: str = "balancing",
    default_case: str | None = "italy",
) -> Request[S]:
    """Lay the case's defaults, `settings` (a file or values), `overrides` and `--set` in order.

    A kind of study that needs no case passes `default_case=None`.
    """
    config = Path(settings).expanduser() if isinstance(settings, str | os.PathLike) else None
    first = read_config(config) if config else Layer(nest(plain(settings or {})))
    if config and kind == "balancing":
        found = with_files(first.values, lambda file: str((config.parent / file).absolute()))
        first = replace(first, values=found)
    layers = [first, Layer(nest(overrides or {})), *map(read_assignment, assignments)]
    provenance = _take_provenance(first, kind)
    named = _take_case(layers, config)
    source = case if case is not None else named
    if source is None and "case_hash" in provenance:
        cause = "this study ran on a case built in Python; give that case too"
        raise InputError(cause, first.origin)
    source = default_case if source is None else source
    loaded = None if source is None else load_case(source)
    try:
        if loaded is not None:
            beneath = settings_beneath(loaded, combine(layers), decide=not provenance)
            layers[:0] = _layers_beneath(section, beneath, source, kind)
        checked = parse_settings(section, combine(layers))
    except InputError as error:
        raise locate(error, layers) from None
    notes = _differences(provenance, loaded, first.origin)
    for note in notes:
        log.warning(note)
    return Request(checked, tuple(layers), loaded, _case_source(source), tuple(notes))


def move_study_file(text: str, old_folder: Path | None, new_folder: Path) -> str:
    """A `study.toml` that still finds its case and its files from another folder."""

    def moved(path: Path) -> str:
        return _seen_from(new_folder, Path(old_folder or "", path))

    document = tomllib.loads(text)
    if document.get("provenance", {}).get("kind") == "balancing":
        document = with_files(document, moved)
    if "case" in document and document["case"] not in BUILT_IN:
        document["case"] = moved(Path(document["case"]))
    return HEADING + tomli_w.dumps(document)


def _take_provenance(layer: Layer, kind: str) -> dict[str, Any]:
    check_format(layer.values.pop("format", FORMAT), layer.place_of("format"))
    provenance = layer.values.pop("provenance", {})
    if not isinstance(provenance, dict):
        raise InputError("'provenance' should be a table; delete it", layer.place_of("provenance"))
    if provenance.get("kind", kind) != kind:
        cause = f"these are the settings of a {provenance['kind']} study, not of a {kind} one"
        raise InputError(cause, layer.origin)
    return provenance


def _take_case(layers: Sequence[Layer], config: Path | None) -> str | Path | None:
    """The case that the topmost layer names. A file's path is relative to that file."""
    source: str | Path | None = None
    for layer in layers:
        if "case" not in layer.values:
            continue
        name = layer.values.pop("case")
        if not isinstance(name, str) or not name:
            cause = "setting 'case' should be a built-in name or a folder, in quotes"
            raise InputError(cause, layer.place_of("case"))
        source = name
        if config and layer is layers[0] and name not in BUILT_IN:
            source = config.parent / Path(name).expanduser()
    return source


def _layers_beneath(
    section: type[Section], beneath: Beneath, source: object, kind: str
) -> list[Layer]:
    """They are written for the balancing study; other kinds take the settings that they know."""
    folder = _case_source(source)
    own = str(folder / "case.toml") if isinstance(folder, Path) else "the case's own settings"
    origins = (None, "the case's preset", own, "the preset")
    return [
        Layer(values if kind == "balancing" else _known_to(section, values), origin, given=False)
        for values, origin in zip(map(nest, beneath), origins, strict=True)
    ]


def _known_to(section: type[Section], values: Mapping[str, Any]) -> dict[str, Any]:
    known = {}
    for key in values.keys() & section.model_fields.keys() - {"sweep", "scenarios"}:
        group, value = section.model_fields[key].annotation, values[key]
        is_group = isinstance(group, type) and issubclass(group, Section) and key != "reserves"
        known[key] = _known_to(group, value) if is_group and isinstance(value, dict) else value  # type: ignore[arg-type]
    return known


def _case_source(source: object) -> str | Path | None:
    if isinstance(source, str) and source in BUILT_IN:
        return source
    return Path(source).expanduser() if isinstance(source, str | os.PathLike) else None


def _differences(provenance: Mapping[str, Any], case: Case | None, file: str | None) -> list[str]:
    notes = []
    if case is not None and provenance.get("case_hash", case.digest) != case.digest:
        notes.append(f"The case has changed since {file} was written, so the results will differ.")
    then = provenance.get("versions")
    now = versions()["balmarket"]
    if isinstance(then, dict) and then.get("balmarket", now) != now:
        notes.append(
            f"{file} was written by balmarket {then['balmarket']} and this is {now}, "
            "so the results may differ."
        )
    return notes


def _seen_from(folder: Path | None, source: str | Path) -> str:
    if isinstance(source, str):
        return source
    try:
        path = Path(os.path.relpath(source.resolve(), folder.resolve())) if folder else None
    except ValueError:  # on another drive
        path = None
    text = (path or source.resolve()).as_posix()
    return f"./{text}" if text in BUILT_IN else text


def _without_none(value: Any) -> Any:
    """TOML has no null: a setting without a value is left out."""
    if isinstance(value, dict):
        return {key: _without_none(item) for key, item in value.items() if item is not None}
    return [_without_none(item) for item in value] if isinstance(value, list) else value
