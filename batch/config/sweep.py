"""Turn a sweep and named what-ifs into the list of scenarios to run, for any kind of study."""

import itertools
import json
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

import pandas as pd

from ...core.faults import InputError
from ...core.settings import Section, merge_settings, nearest_setting, parse_settings, setting_names
from ...grid.case.changes import Changes, apply_changes
from ...grid.case.record import Case
from ...grid.presets import preset_settings
from ...grid.schedule.shares import share_scale
from .layers import check_count, flatten, located
from .own_code import CLASS_KEYS
from .request import Request

M = TypeVar("M", bound=Section)
BASE = "base"


@dataclass(frozen=True)
class Variant(Generic[M]):
    """One scenario of a study: a row of its summary."""

    name: str
    settings: M
    case: Case | None
    changes: tuple[str, ...]
    """How the case was changed, in words."""
    growth: Changes | None
    """The changes of a what-if on load, wind or solar."""
    classes: Mapping[str, Any]
    """The settings of `CLASS_KEYS` that this scenario sets."""
    base: str = ""
    """The name of the scenario that this one is compared with; "" for a base."""
    what_if: str = ""
    swept: Mapping[str, Any] = field(default_factory=dict)
    share: float | None = None

    @property
    def model_share(self) -> float | None:
        """The share that the model is yet to scale the case to."""
        return None if self.growth else self.share


class VariantMaker(Generic[M]):
    """Lays a scenario's own settings over the study's `values`, and changes the case for it."""

    def __init__(self, request: Request[Any], model: type[M], values: dict[str, Any]) -> None:
        self._case, self._model, self._values = request.case, model, values
        of_case = Changes.model_fields if request.case else ()
        self.change_keys = [key for key in of_case if key not in model.model_fields]
        self._cases: dict[str, tuple[Case | None, tuple[str, ...]]] = {"{}": (request.case, ())}

    def variant(self, name: str, *own: Mapping[str, Any]) -> Variant[M]:
        overlay = merge_settings(*own)
        changes = {key: overlay.pop(key) for key in self.change_keys if key in overlay}
        classes = {key: overlay.pop(key) for key in CLASS_KEYS if key in overlay}
        # The preset of a scenario lies over the study's settings.
        values = merge_settings(self._values, preset_settings(overlay.get("preset", "")), overlay)
        settings, changed = parse_settings(self._model, values), parse_settings(Changes, changes)
        if self._case and label(changes) not in self._cases:
            self._cases[label(changes)] = apply_changes(self._case, changed)
        growth = changed if changes.keys() & {"scale", "add_mw", "add_sites"} else None
        return Variant(name, settings, *self._cases[label(changes)], growth, classes)

    def at_share(self, variant: Variant[M], share: float | None) -> Variant[M]:
        """The share comes first, as scaling to it afterwards would undo a what-if on the series."""
        if variant.growth is None or share is None or (case := self._case) is None:
            return replace(variant, share=share)
        factors = share_scale(case, share, dict(variant.settings)["schedule"].share_of)
        if (factors != factors[0]).any():
            raise InputError(
                "scale, add_mw and add_sites need schedule.share_of = peak or energy, or no shares"
            )
        present = [kind for kind in ("wind", "solar") if case.by_zone(f"{kind}_mw").any()]
        scale = parse_settings(Changes, {"scale": dict.fromkeys(present, float(factors[0]))})
        grown, told = apply_changes(apply_changes(case, scale)[0], variant.growth)
        return replace(variant, share=share, case=grown, changes=told)


def expand(request: Request[Any], model: type[M]) -> list[Variant[M]]:
    """Every combination of the sweep, as a base and under every what-if, at every share.

    The request's settings are `Variations`, and hold all the fields of `model`.
    """
    study, shares = request.settings, getattr(request.settings, "shares", ())
    check_count(study.scenarios, *study.sweep.values(), shares or [None])
    values = study.model_dump(mode="json", include=set(model.model_fields))
    if "learning" in values:  # its defaults depend on settings that a scenario may change
        values["learning"] = study.learning.model_dump(mode="json", exclude_unset=True)
    maker = VariantMaker(request, model, values)
    with located(request.layers):
        _check(study, model, maker.change_keys)

    def make(row: tuple[Any, ...], what_if: str = "", base: str = "") -> Variant[M]:
        own = dict(zip(study.sweep, row, strict=True))
        swept = request.by_name(own)
        words = [what_if, *(f"{key}={label(value) or 'none'}" for key, value in swept.items())]
        name = ", ".join(filter(None, words)) or BASE
        with blamed(name), located(request.layers, f"scenarios.{what_if}.", "sweep."):
            variant = maker.variant(name, own, study.scenarios.get(what_if, {}))
        return replace(variant, base=base, what_if=what_if, swept=swept)

    rows = list(itertools.product(*study.sweep.values()))
    bases, plain, variants = list(map(make, rows)), _identity(maker.variant(BASE), study), []
    # The sweep's own base is the study as it would be without the sweep, or else its first row.
    first = next((base for base in bases if _identity(base, study) == plain), bases[0])
    for row, base in zip(rows, bases, strict=True):
        variants.append(base if base is first else replace(base, base=first.name))
        variants += [make(row, name, base.name) for name in study.scenarios if name != BASE]
    if shares:
        alone = len(variants) == 1
        variants = [_named_at(maker, v, share, alone) for v in variants for share in shares]
    name, count = Counter(variant.name for variant in variants).most_common(1)[0]
    if count > 1:
        raise InputError(f"two scenarios would both be named '{name}'; rename or remove one")
    return variants


def _identity(variant: Variant[M], study: Section) -> tuple[Any, ...]:
    """It is equal for variants that run alike."""
    classes = {key: getattr(study, key, None) for key in CLASS_KEYS} | dict(variant.classes)
    return classes, variant.case and variant.case.digest, variant.settings.model_dump()


def _named_at(maker: VariantMaker[M], variant: Variant[M], share: float, alone: bool) -> Variant[M]:
    """It is compared with its base at the same share."""
    percent = f"{100 * share:.10g}%"
    name = percent if alone else f"{variant.name}, {percent}"
    base = variant.base and f"{variant.base}, {percent}"
    with blamed(name):
        return replace(maker.at_share(variant, share), name=name, base=base)


def _check(study: Any, model: type[Section], change_keys: list[str]) -> None:
    """Refuse a sweep or a what-if that names what cannot differ between scenarios."""

    def check_key(key: str, prefix: str) -> None:
        group, study_keys = key.partition(".")[0], type(study).model_fields
        if group in model.model_fields or group in change_keys:
            return
        if group in CLASS_KEYS and group in study_keys and (group == key or prefix != "sweep."):
            return
        for known in study_keys.keys() & {group, f"{group}s"}:
            cause = f"cannot differ between scenarios; set '{known}' once, above the first [table]"
            raise InputError(f"setting '{prefix}{key}' {cause}")
        known = nearest_setting(key, [*setting_names(model), *change_keys])
        raise InputError(f"unknown setting '{prefix}{key}'; the nearest known one is '{known}'")

    for key, values in study.sweep.items():
        check_key(key, "sweep.")
        repeated = [text for text, count in Counter(map(label, values)).items() if count > 1]
        if repeated or not values:
            fault = f"lists {repeated[0]} twice" if repeated else "lists no value"
            raise InputError(f"setting 'sweep.{key}' {fault}")
    for name, overlay in study.scenarios.items():
        if not name.strip() or (name == BASE and overlay):  # empty, it is there for the reader
            cause = f"'{BASE}' is the study without changes; give this scenario another name"
            raise InputError(f"setting 'scenarios.{name}': {cause}")
        for key, _ in flatten(merge_settings(overlay)):
            check_key(key, f"scenarios.{name}.")
            if key in study.sweep:
                cause = "is swept too; set it in the sweep or in the scenario"
                raise InputError(f"setting 'scenarios.{name}.{key}' {cause}")


@contextmanager
def blamed(scenario: str) -> Iterator[None]:
    """A fault names the scenario in which it arose, unless that name is empty."""
    try:
        yield
    except InputError as error:
        cause = f"scenario '{scenario}': " * bool(scenario) + error.cause
        raise InputError(cause, error.file, error.row, error.column) from None


def front_columns(variants: Sequence[Variant[M]], with_share: bool = False) -> list[dict[str, Any]]:
    """For each variant, the first columns of its row in the summary."""
    as_text = set()  # a column holds one type
    for key in variants[0].swept:
        types = {type(variant.swept[key]) for variant in variants}
        if not (types <= {int, float} or types == {bool}):
            as_text.add(key)
    return [
        {"scenario": variant.name}
        | ({"share": math.nan if variant.share is None else variant.share} if with_share else {})
        | {key: label(value) if key in as_text else value for key, value in variant.swept.items()}
        | {"what_if": variant.what_if, "base": variant.base}
        for variant in variants
    ]


def labelled(table: pd.DataFrame, front: Mapping[str, Any]) -> pd.DataFrame:
    """A scenario's table, after columns that say whose it is."""
    skipped = {"what_if", "base", *table.columns}
    labels = {key: value for key, value in front.items() if key not in skipped}
    return pd.concat([pd.DataFrame(labels, index=table.index), table], axis=1)


def describe(variants: Sequence[Variant[M]]) -> dict[str, Any]:
    """What `Results.info` tells of the scenarios."""
    return {
        "scenarios": {
            v.name: v.settings.model_dump(mode="json") | dict(v.classes) for v in variants
        },
        "changes": {v.name: v.changes for v in variants if v.changes},
        "swept": list(variants[0].swept),
    }


def label(value: Any) -> str:
    """A swept value as it stands in a scenario's name."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)
