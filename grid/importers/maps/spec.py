"""What a map may say. It holds names and numbers only, so reading one never runs code."""

import re
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from ....core.faults import InputError, nearest
from ....core.tables.times import find_timezone
from ....core.tables.units import as_euros, parse_unit
from ....core.toml import read_toml
from ...case.columns import COLUMNS, Column
from ..timeline import GENERATION, JOINT, JOINT_ACTUAL

SHIPPED = Path(__file__).with_name("shipped")
PLACEHOLDER = re.compile(r"\{(\w+)\}")
_POWER = Column("number", None, "MW")
TARGETS: dict[str, dict[str, Column]] = {
    table: {key: column for key, column in columns.items() if column.kind != "time"}
    for table, columns in COLUMNS.items()
}
"""The columns that a map can fill in each table. Times come from its section [time]."""
TARGETS["series"] |= dict.fromkeys([GENERATION, JOINT, JOINT_ACTUAL], _POWER)
TARGETS["plants"] |= {key: COLUMNS["storage"][key] for key in ("efficiency", "energy_mwh")}
TARGETS["plants"]["duration_h"] = Column("number", None, low=0.0)
TARGETS["storage"] |= {key: COLUMNS["plants"][key] for key in ("lat", "lon")}
_MOST_WILDCARDS = 3


def _listed(value: Any) -> Sequence[Any]:
    return value if isinstance(value, list | tuple) else [value]


def _as_texts(value: Any) -> Any:
    return [str(item) if isinstance(item, int | float | date) else item for item in _listed(value)]


Texts = Annotated[tuple[str, ...], BeforeValidator(_as_texts)]
Number = Annotated[float, Field(ge=-1e12, le=1e12)]
Positive = Annotated[float, Field(gt=0, le=1e12)]


class _Strict(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Filter(_Strict):
    """Rows count if each column of `where` has one of its values, and none of `unless` does."""

    where: dict[str, Texts] = {}
    unless: dict[str, Texts] = {}


class Term(Filter):
    """Where values come from: some columns, or one value for all rows."""

    column: Texts = ()
    value: Number | str | None = None
    unit: str | None = None
    factor: Number = 1.0
    blank: Number | None = None
    part: str = ""
    rename: dict[str, str] = {}
    spare: bool = False
    day: str | None = Field(default=None, pattern=r"^(0[1-9]|1[0-2])-[0-3]\d$")

    @property
    def header(self) -> str | None:
        """Once it is bound to a table: the one header that it reads, or None for a value."""
        return self.column[0] if self.column else None


class Time(_Strict):
    """Where the rows' times are. Of several names for a column, the first that the file has."""

    column: Texts = ("time",)
    clock: Texts = ()
    end: Texts = ()
    block: Texts = ()
    number: Texts = ()
    quarter: Texts = ()
    first_number: int = Field(default=1, ge=0, le=1)
    start: Annotated[str, BeforeValidator(str)] | None = None
    step_minutes: int = Field(default=60, ge=1, le=44_640)
    timezone: str | None = None
    usual_timezone: str | None = None
    timezone_column: Texts = ()
    day_first: bool | None = None
    stamps: Literal["start", "end"] = "start"
    forced_24_hours: bool = False
    autumn_by_minutes: bool = False


class Scope(Filter):
    """The keys of a section that are no columns."""

    mentions: Texts = ()
    without: Texts = ()
    needs: Texts = ()
    only: dict[str, str] = {}
    skipped: Texts = Field(default=(), alias="except")
    note: str = ""


class Top(Filter):
    """The keys above a map's first section."""

    title: str = ""
    note: str = ""
    files: Texts = ()
    recognise: tuple[Texts, ...] = ()
    without: Texts = ()
    optional: bool = False
    one_year: bool = False
    header: bool | None = None
    rates: dict[str, Positive | dict[date, Positive]] = {}
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    usual_decimal: dict[str, Literal[".", ","]] = {}
    usual_unit: str | None = None
    missing: Texts = ()
    warnings: tuple[Scope, ...] = ()
    zone_in_header: bool = False
    whole_or_parts: bool = False
    zone: str = ""
    time: Time = Time()


class MapSection(Scope):
    """One section of a map: some columns of one of a case's tables."""

    table: str
    terms: dict[str, tuple[Term, ...]]

    @property
    def columns(self) -> list[str]:
        return [name for terms in self.terms.values() for term in terms for name in term.column]


class ColumnMap(Top):
    path: Path
    blocks: tuple[MapSection, ...]

    @property
    def columns(self) -> list[str]:
        return [name for block in self.blocks for name in block.columns]


def read_maps(paths: Sequence[Path]) -> list[ColumnMap]:
    """Read map files, and those in folders, in the order of their names."""
    maps = []
    for path in map(Path, paths):
        files = sorted(path.glob("*.[tT][oO][mM][lL]")) if path.is_dir() else [path]
        if not files or not files[0].is_file():
            raise InputError("there is no such map, or folder with maps (.toml)", path)
        for file in files:
            values = read_toml(file)
            try:
                maps.append(_map(values, file))
            except InputError as error:
                raise InputError(error.cause, file) from None
    return maps


def _map(values: Mapping[str, Any], path: Path) -> ColumnMap:
    top = _checked(Top, values, "", TARGETS)
    for zone in filter(None, (top.time.timezone, top.time.usual_timezone)):
        if find_timezone(zone) is None:
            raise InputError(f"time.timezone is {zone!r}; give one like Europe/Rome, UTC or UTC+1")
    tables = [key for key in values if key in TARGETS]
    blocks = tuple(_block(table, each) for table in tables for each in _listed(values[table]))
    if not blocks:
        raise InputError(f"it fills no table; add a section: {', '.join(TARGETS)}")
    return ColumnMap.model_construct(**dict(top), path=path, blocks=blocks)


M = TypeVar("M", bound=BaseModel)


def _checked(model: type[M], values: Any, place: str, others: Collection[str] = ()) -> M:
    """The values as a model, without the keys `others`, which are read elsewhere."""
    if others:
        values = {key: value for key, value in values.items() if key not in others}
    try:
        return model.model_validate(values)
    except ValidationError as error:
        fault = error.errors()[0]
    steps = [step for step in fault["loc"] if isinstance(step, str)]
    key = place + ".".join(steps[: {"value": 1, "rates": 2}.get("".join(steps[:1]))])
    if fault["type"] == "extra_forbidden":
        known = Time.model_fields if len(steps) > 1 else [*model.model_fields, *others]
        raise InputError(f"unknown key {key!r}; the nearest is {nearest(steps[-1], known)!r}")
    cause = fault["msg"].replace("Input should", "it should")
    raise InputError(f"{key.rstrip('.')} is {str(fault['input'])[:60]!r}: {cause}")


def _block(table: str, section: Any) -> MapSection:
    if not isinstance(section, dict):
        raise InputError(f"{table} must be a section: write [{table}] on a line of its own")
    if "time" in section:
        raise InputError(f"{table}.time: times are given once, in a section [time]")
    scope = _checked(Scope, section, f"{table}.", TARGETS[table])
    keys = [key for key in section if key in TARGETS[table]]
    terms = {key: tuple(_term(table, key, each) for each in _listed(section[key])) for key in keys}
    hint = "or answer a draft's question by removing the # before a line"
    read = [key for key, each in terms.items() if any(term.column for term in each)]
    if not all(terms.values()) or read in ([], ["zone"]):
        raise InputError(f'[{table}] names no column of the file; write key = "Its header", {hint}')
    return MapSection.model_construct(**dict(scope), table=table, terms=terms)


def _term(table: str, key: str, entry: Any) -> Term:
    place = f"{table}.{key}"
    if isinstance(entry, str | int | float):
        entry = {"column" if isinstance(entry, str) else "value": entry}
    term = _checked(Term, entry, f"{place}.")
    if bool(term.column) == (term.value is not None):
        raise InputError(f"{place} needs either a column or a value")
    if isinstance(term.value, str) and TARGETS[table][key].kind == "number":
        raise InputError(f"{place} has the value {term.value!r}, but needs a number")
    if term.unit is not None and parse_unit(as_euros(term.unit)) is None:
        known = "MW, GW, MWh, EUR/MWh, EUR/MW/h, EUR/GJ, EUR/t or %"
        raise InputError(f"{place}: {term.unit!r} is no known unit, such as {known}")
    labels = [name for name, column in TARGETS[table].items() if column.kind == "text"]
    for pattern in term.column:
        names = PLACEHOLDER.findall(pattern)
        if len(names) > 1 or not set(names) <= set(labels) or pattern.count("*") > _MOST_WILDCARDS:
            allowed = ", ".join(f"{{{label}}}" for label in labels)
            cause = f"a header may hold one of {allowed}, and up to {_MOST_WILDCARDS} of *"
            raise InputError(f"{place} is {pattern[:60]!r}, but {cause}")
    return term
