"""What the user has set on one page. Only that is sent: the rest is the case's own to decide."""

from __future__ import annotations

import json
import operator
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import solara

from ...batch.config.layers import flatten, read_assignment, read_config
from ...batch.config.request import Request
from ...batch.config.sweep import label
from ...batch.studies import KINDS
from ...core.faults import InputError
from ...core.settings import merge_settings
from ...grid.case.record import Case
from .cases import Cases, ChosenCase, FilePicker, UploadedFile
from .controls import Control, control_of, draw_all
from .jobs import variable
from .parts import entry

WHEN = "when"
"""The answer that says which interval, hour or day is on show. No study depends on it."""
MORE = "More: KEY=VALUE; …"


@dataclass(frozen=True)
class FormInputs:
    """A form as it stands at one moment. Unlike the form, any thread can read it."""

    chosen: ChosenCase | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    """What the controls were set to, by dotted key."""
    answers: Mapping[str, Any] = field(default_factory=dict)
    """To the page's own questions, which are no settings."""
    more: str = ""
    """`KEY=VALUE` parts, on lines of their own or between semicolons."""
    file: UploadedFile | None = None

    @property
    def case(self) -> Case:
        assert self.chosen is not None
        return self.chosen.case

    @property
    def lines(self) -> list[str]:
        parts = re.split(r"\n|;(?=[^;=]+=|\s*$)", self.more)
        return [part.strip() for part in parts if part.strip()]

    @property
    def typed(self) -> dict[str, Any]:
        """`more` by dotted key. A line that cannot be read is left to `request`, to refuse."""
        return {key: value for line in self.lines for key, value in _settings(line).items()}

    def without(self, *keys: str) -> FormInputs:
        """With no control that sets these keys, and nothing in `more` that sets or sweeps them."""
        gone, lines = {*keys, *(f"sweep.{key}" for key in keys)}, []
        for line in self.lines:
            own = _settings(line)
            rest = [assignment(*each) for each in own.items() if each[0] not in gone]
            lines += rest if gone & own.keys() else [line]
        more = ("\n" if "\n" in self.more else "; ").join(lines)
        settings = {key: value for key, value in self.settings.items() if key not in gone}
        return replace(self, settings=settings, more=self.more if lines == self.lines else more)

    def with_setting(self, key: str, value: Any) -> FormInputs:
        rest = self.without(key)
        return replace(rest, settings={**rest.settings, key: value})

    def given(self, kind: str, out: Path | None = None) -> dict[str, Any]:
        """The controls' settings. Uploads are copied to `out`, so that the study runs again."""
        section = KINDS[kind].load().settings_class
        return {
            key: str(value.copied_to(out))
            if isinstance(value, UploadedFile)
            else control_of(section, key).read(value)
            for key, value in self.settings.items()
        }

    def request(
        self, kind: str, out: Path | None = None, page: Mapping[str, Any] | None = None
    ) -> Request[Any]:
        """Each over the one before: the case, the file, the `page`'s own, the controls, `more`."""
        if "case" in self.typed:
            raise InputError("choose the case in its menu, and do not type it as a setting")
        file = read_config(self.file.path).values if self.file else {}
        beneath = merge_settings({k: v for k, v in file.items() if k != "case"}, page or {})
        case = self.chosen and (self.chosen.copied_to(out) if out else self.case)
        return KINDS[kind].load().read(case, beneath, self.given(kind, out), self.lines)

    def usable(self, kind: str, page: Mapping[str, Any] | None = None) -> tuple[FormInputs, Any]:
        """As much of it as can be read, with the settings that this comes to."""
        section = KINDS[kind].load().settings_class
        menus = {k: v for k, v in self.settings.items() if control_of(section, k).options}
        tried, bare = replace(self, settings=menus), FormInputs(self.chosen)
        for inputs in (tried, replace(tried, more=""), replace(bare, file=self.file)):
            with suppress(InputError):
                return inputs, inputs.request(kind, page=page).settings
        return bare, bare.request(kind, page=page).settings


def assignment(key: str, value: Any) -> str:
    return f"{key}={json.dumps(value, ensure_ascii=False, default=str)}"


def _settings(line: str) -> dict[str, Any]:
    try:
        return dict(flatten(read_assignment(line).values))
    except InputError:
        return {}


class Form:
    """Of a control and a typed setting, the one that was used last holds.

    With `waits`, typed text counts once Enter is pressed, or the box is left.
    """

    def __init__(self, cases: Cases, waits: bool, on_change: Callable[[], None]) -> None:
        self.inputs = variable(FormInputs())
        self._cases, self._waits, self._on_change = cases, waits, on_change

    def put(self, inputs: FormInputs) -> None:
        self.inputs.set(inputs)
        self._on_change()

    def update(self, **changes: Any) -> None:
        self.put(replace(self.inputs.peek(), **changes))

    def set(self, key: str, value: Any) -> None:
        self.put(self.inputs.peek().with_setting(key, value))

    def answer(self, name: str, value: Any) -> None:
        self.update(answers={**self.inputs.peek().answers, name: value})

    def type_more(self, more: str) -> None:
        inputs = replace(self.inputs.peek(), more=more)
        typed = {key.removeprefix("sweep.") for key in inputs.typed}
        settings = {key: value for key, value in inputs.settings.items() if key not in typed}
        self.update(more=more, settings=settings)

    def resolved(self, kind: str, page: Mapping[str, Any] | None = None) -> Any:
        """The settings that would run. Call it once in a component, as it is a hook."""
        inputs = self.inputs.value
        return solara.use_memo(lambda: inputs.usable(kind, page)[1], [inputs, kind])

    def controls(self, resolved: Any, *keys: str, group: Any = None) -> None:
        """Each shows what the user gave it, or else its value in the `resolved` settings.

        A `group` of settings stands in for the one that the keys lie in.
        """
        for key in keys:
            value = (
                getattr(group, key.rpartition(".")[2])
                if group
                else operator.attrgetter(key)(resolved)
            )
            value = self.inputs.value.settings.get(key, value)
            if swept := getattr(resolved, "sweep", {}).get(key):
                value = f"Each of {', '.join(map(label, swept))}"
            control_of(type(resolved), key).draw(value, partial(self.set, key), self._waits)

    def file(
        self, key: str, label: str, what: str, options: Mapping[str, str], value: Any, check: Any
    ) -> None:
        """For a setting that names a file: the `options`, and the uploads that pass `check`."""
        value, take = self.inputs.value.settings.get(key, value), partial(self.set, key)
        FilePicker(self._cases, what, options, value, take, check, label).key(key)

    def ask(self, questions: Mapping[str, Control]) -> None:
        draw_all(questions, self.inputs.value.answers, self.answer, self._waits)

    def more(self, label: str = MORE, example: str = "") -> None:
        entry(label, self.inputs.value.more, self.type_more, self._waits, example)

    def settings_file(self) -> None:
        def take(file: UploadedFile | str) -> None:
            self.update(file=file or None)

        what, file = "rules or a calibration", self.inputs.value.file or ""
        FilePicker(self._cases, what, {"": "None"}, file, take, read_config).key(what)


def share_control(case: Case, shares: tuple[float, ...]) -> Control:
    """For a page that shows one share: by default the highest, and "" for the series as given."""
    scalable = case.by_zone("wind_mw").any() or case.by_zone("solar_mw").any()
    offered = sorted({*shares, *(tenths / 10 for tenths in range(10 * scalable))})
    options = {"": "As in the series"} | {s: f"{100 * s:g}% of load at peak" for s in offered}
    return Control("Wind and solar", max(shares, default=""), options)


def time_control(label: str, times: pd.DatetimeIndex, first: int) -> Control:
    """A slider over the places in `times`, which shows the time and not the place."""
    one_day = times[0].date() == times[-1].date()
    pattern = "%H:%M" if one_day else "%d %b %H:%M"
    pattern = "%a %d %b %Y" if label in ("Day", "First day") else pattern
    span = (0, len(times) - 1, 1)
    return Control(label, first, span=span, shown=lambda place: times[place].strftime(pattern))


def at_share(case: Case, share: Any) -> dict[str, Any]:
    """A Mesa model's keywords. Given no share, it would take the first of the case's own."""
    if share in ("", None):
        return {"case": replace(case, defaults={**case.defaults, "shares": []}), "share": None}
    return {"case": case, "share": share}
