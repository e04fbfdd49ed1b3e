"""Gather the case and settings that a user asks for, and write them down so that they run again."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import ModuleType
from typing import Any, Generic, TypeVar

import tomli_w

from ...agents.settings import IN_RESERVES
from ...core.faults import InputError
from ...core.named_files import distinct_names, file_name, files_in, with_files
from ...core.settings import Section, merge_settings, parse_settings
from ...grid.built_in import is_built_in
from ...grid.case.folder import load_case
from ...grid.case.record import Case
from ...model.defaults import Beneath, settings_beneath
from ..storage.manifest import FORMAT, check_format, read_paths, seen_from, versions
from .layers import Layer, as_layer, combine, located, plain, read_assignment, read_config
from .own_code import CLASS_KEYS, COPY, OwnCode, find_classes

S = TypeVar("S", bound=Section)
CaseSource = str | Path | Case
SettingsSource = Mapping[str, Any] | str | Path | Section

UPLOADED = "case"
"""Within a results folder: the case that was uploaded for it, so that it runs again."""
HEADING = "# Every setting of this study. To run it again, give this file as --config.\n"
_FOLLOWING = {*IN_RESERVES, "bids", "markups", "max_markup"}
"""The defaults of learning that follow a scenario's rule and market. Where the scenarios learn
differently, `study.toml` leaves them out: stated, they would hold in all."""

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
    file_names: Mapping[str, str] = field(default_factory=dict)
    """The settings hold each file's whole path. This is its name in all that is stored."""
    provenance: Mapping[str, Any] = field(default_factory=dict)
    """Of a stored study: the versions, the case and the user's code that it ran with."""

    @property
    def stored(self) -> bool:
        """Whether the settings are a stored study's, which state everything."""
        return bool(self.provenance)

    @property
    def given(self) -> dict[str, Any]:
        """What the user has set, without the case's settings, presets and defaults."""
        return combine([layer for layer in self.layers if layer.given])

    @property
    def stated(self) -> dict[str, Any]:
        """What is `given`, over the case's own settings."""
        return merge_settings(self.case.defaults if self.case else {}, self.given)

    def with_fit(self, fitted: dict[str, Any], notes: Sequence[str]) -> Request[S]:
        """With a calibration, whose errors take the place of any that were fitted before."""
        values = self.settings.model_dump(exclude_unset=True)
        if "errors" in fitted:
            values.get("errors", {}).pop("fitted", None)
        settings = parse_settings(type(self.settings), merge_settings(values, fitted))
        return replace(self, settings=settings, notes=(*self.notes, *notes))

    def with_classes(self, agent_classes: Any, authority_class: Any) -> Request[S]:
        """With classes given in Python. The settings name them, so that no rerun omits them."""
        classes = dict(self.own_code.classes)
        given = zip(CLASS_KEYS, (agent_classes, authority_class), strict=True)
        names = plain({key: value for key, value in given if value}, classes)
        own = replace(self.own_code, classes=classes)
        return replace(self, settings=self.settings.model_copy(update=names), own_code=own)

    def with_plugin(self, plugin: ModuleType | None) -> Request[S]:
        """With the classes that the settings name and that were not given in Python."""
        top = {k: getattr(self.settings, k) for k in CLASS_KEYS if hasattr(self.settings, k)}
        names = list(top.items())
        for name, overlay in getattr(self.settings, "scenarios", {}).items():
            names += [(f"scenarios.{name}.{key}", overlay[key]) for key in top if key in overlay]
        sweep = getattr(self.settings, "sweep", {})
        names += [(f"sweep.{key}", value) for key in top for value in sweep.get(key, ())]
        with located(self.layers):
            return replace(self, own_code=find_classes(self.own_code, names, plugin).chosen(top))

    def code_notes(self) -> list[str]:
        """For a rerun: whether the user's code is still that which the stored study ran."""
        then, now = self.provenance.get("code"), self.own_code.hashes().values()
        changed = [name for name in then if then[name] not in now] if isinstance(then, dict) else []
        return [
            f"The code has changed since this study was stored, or was not given: "
            f"{', '.join(changed)}. The results may differ; its {COPY} holds what ran then."
        ] * bool(changed)

    def by_name(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """Nested or dotted settings, with each file's name in place of its path."""
        return with_files(settings, lambda path: self.file_names.get(path) or file_name(path))

    def as_toml(
        self, kind: str, info: Mapping[str, Any], folder: Path | None
    ) -> tuple[str, dict[str, Path]]:
        """The `study.toml` of results with this `info`, and the path behind each name in it."""
        document: dict[str, Any] = {"format": FORMAT, "case": self.case_source}
        paths = {name: Path(path) for path, name in self.file_names.items()}
        if isinstance(source := self.case_source, Path):
            document["case"] = _case_name(source, folder, paths)
            paths[document["case"]] = source.resolve()
        document |= self.by_name(self.settings.model_dump(mode="json"))
        scenarios = info.get("scenarios", {}).values()
        if any(each.get("learning") != document.get("learning") for each in scenarios):
            for key in _FOLLOWING - dict(self.settings)["learning"].model_fields_set:
                del document["learning"][key]
        provenance = {"kind": kind, "versions": versions(), "code": info.get("code")}
        provenance |= {"case_title": self.case and self.case.title, "case_hash": info.get("hash")}
        return HEADING + tomli_w.dumps(_without_none(document | {"provenance": provenance})), paths


def load_request(
    section: type[S],
    case: CaseSource | None = None,
    settings: SettingsSource | None = None,
    overrides: Mapping[str, Any] | None = None,
    assignments: Sequence[str] = (),
    *,
    kind: str = "balancing",
    default_case: str | None = "italy",
    load: Callable[[CaseSource], Case] = load_case,
) -> Request[S]:
    """Lay the case's defaults, `settings` (a file or values), `overrides` and `--set` in order.

    Without a `default_case`, the request has a case only if one is named.
    """
    config = Path(settings).expanduser() if isinstance(settings, str | os.PathLike) else None
    classes: dict[str, Any] = {}
    first = read_config(config) if config else as_layer(plain(settings or {}, classes))
    layers = [first, as_layer(plain(overrides or {}, classes)), *map(read_assignment, assignments)]
    in_first, provenance = _finder(config, first), _take_provenance(first, kind)
    named, typed = None, dict[str, str]()
    for layer in layers:
        find = in_first if layer is first else _finder(None, layer)
        named = _take_case(layer, find) or named
        paths = {name: str(find(name).absolute()) for name in files_in(layer.values)}
        layer.values.update(with_files(layer.values, paths.get))
        typed = {path: name for name, path in paths.items()} | typed
    if case is None and named is None and "case_hash" in provenance:
        cause = "this study ran on a case built in Python; give that case too"
        raise InputError(cause, first.origin)
    source = (named or default_case) if case is None else case
    loaded = None if source is None else load(source)
    place = None if isinstance(source, Case) else source
    if place is not None and not is_built_in(place):
        place = Path(place).expanduser()
    with located(layers):
        if loaded is not None:
            beneath = settings_beneath(loaded, combine(layers), decide=not provenance)
            layers[:0] = _layers_beneath(section, beneath, place, kind)
        checked = parse_settings(section, combine(layers))
    notes = tuple(_differences(provenance, loaded, config.name if config else "this study"))
    for note in notes:
        log.warning(note)
    used = files_in(checked.model_dump(mode="json"))
    names = dict(zip(used, distinct_names(typed.get(path, path) for path in used), strict=True))
    own_code = OwnCode(classes=classes)
    return Request(checked, tuple(layers), loaded, place, notes, own_code, names, provenance)


def _finder(config: Path | None, layer: Layer) -> Callable[[str], Path]:
    """A name in a settings file is relative to that file; any other, to the working folder.

    A stored study knows where its inputs lay, and may have copies of them.
    """
    folder = config.parent if config else Path()
    known: dict[str, Path] = {}
    if config and "provenance" in layer.values:
        known = {name: path for name, path in read_paths(folder).items() if path.exists()}
        if isinstance(copies := layer.values.get("input_copies"), dict):
            known |= {name: folder / str(copy) for name, copy in copies.items()}
    return lambda name: known.get(name) or folder / Path(name).expanduser()


def _take_provenance(layer: Layer, kind: str) -> dict[str, Any]:
    check_format(layer.values.pop("format", FORMAT), layer.place_of("format"))
    provenance = layer.values.pop("provenance", {})
    if not isinstance(provenance, dict):
        raise InputError("'provenance' should be a table; delete it", layer.place_of("provenance"))
    if provenance.get("kind", kind) != kind:
        cause = f"these are the settings of a {provenance['kind']} study, not of a {kind} one"
        raise InputError(cause, layer.origin)
    return provenance


def _take_case(layer: Layer, find: Callable[[str], Path]) -> str | Path | None:
    if "case" not in layer.values:
        return None
    name = layer.values.pop("case")
    if not isinstance(name, str) or not name:
        cause = "setting 'case' should be a built-in name or a folder, in quotes"
        raise InputError(cause, layer.place_of("case"))
    return name if is_built_in(name) else find(name)


def _layers_beneath(
    section: type[Section], beneath: Beneath, place: str | Path | None, kind: str
) -> Iterator[Layer]:
    """They are written for the balancing study; other kinds take the settings that they know."""
    own = str(place / "case.toml") if isinstance(place, Path) else "the case's own settings"
    if kind != "balancing":  # it may hold another market than the case decides, with other ladders
        beneath.decided.pop("learning", None)
    for each, origin in zip(beneath, (None, "the case's preset", own, "the preset"), strict=True):
        values = as_layer(plain(each, {})).values
        known = values if kind == "balancing" else _known_to(section, values)
        yield Layer(known, origin, given=False)


def _known_to(section: Any, values: Mapping[str, Any]) -> dict[str, Any]:
    known = {}
    for key in values.keys() & section.model_fields.keys() - {"sweep", "scenarios"}:
        group, value = section.model_fields[key].annotation, values[key]
        is_group = isinstance(group, type) and issubclass(group, Section) and key != "reserves"
        known[key] = _known_to(group, value) if is_group and isinstance(value, dict) else value
    return known


def _differences(provenance: Mapping[str, Any], case: Case | None, file: str) -> Iterator[str]:
    if case is not None and provenance.get("case_hash", case.digest) != case.digest:
        yield f"The case has changed since {file} was written, so the results will differ."
    then, now = provenance.get("versions"), versions()["balmarket"]
    if isinstance(then, dict) and (writer := then.get("balmarket", now)) != now:
        by = f"balmarket {writer} and this is {now}"
        yield f"{file} was written by {by}, so the results may differ."


def _case_name(source: Path, folder: Path | None, files: Mapping[str, Path]) -> str:
    """The way from the results to the case, if that names none of the user's folders."""
    name = source.resolve().name
    if folder and (way := seen_from(folder, source)) in (f"../{name}", f"{UPLOADED}/{name}"):
        return way
    return f"./{name}" if is_built_in(name) or name in files else name


def _without_none(value: Any) -> Any:
    """TOML has no null: a setting without a value is left out."""
    if isinstance(value, dict):
        return {key: _without_none(item) for key, item in value.items() if item is not None}
    return [_without_none(item) for item in value] if isinstance(value, list) else value
