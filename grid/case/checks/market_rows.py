"""Faults in the tables on fuel prices, availability and reserves."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ....core.faults import nearest
from ....core.tables import Table
from ..columns import ORDER
from ..over_time import emissions_t_mwh, heat_gj_mwh
from ..record import BOTH, DIRECTIONS, MARKET_TABLES
from .rows import Draft

MOST_TIMES, DEAR_EUR_GJ = 30, 20.0
"""Gas rose some twentyfold from 2020 to its peak in 2022."""
YEAR, FAR_YEARS = pd.Timedelta(days=366), 15


def check_market_rows(
    frames: Mapping[str, pd.DataFrame], tables: Mapping[str, Table], fuels: Mapping[str, float]
) -> None:
    """Raise at the first fault. `fuels` are the prices at which the plants' costs were figured."""
    draft = Draft(frames, tables)
    unknown_direction(draft)
    repeated_row(draft)
    symmetric_and_one_way(draft)
    unknown_seller(draft)
    history_off_the_step(draft)
    costs_that_cannot_move(draft, fuels)
    fuel_price_in_another_unit(draft, fuels)
    dated_far_from_the_case(draft)


def unknown_direction(draft: Draft) -> None:
    for name, known in (("reserves", (*DIRECTIONS, BOTH)), ("merit_orders", DIRECTIONS)):
        unknown = ~draft.frames[name]["direction"].isin(known)
        cause = f"is not {' or '.join(known)}"
        draft.refuse(name, unknown, "direction", lambda row: f"{row.direction!r} {cause}")  # noqa: B023


def symmetric_and_one_way(draft: Draft) -> None:
    reserves = draft.frames["reserves"]
    if (both := reserves["direction"] == BOTH).any():
        twice = reserves.duplicated(ORDER["reserves"][:-1], keep=False)
        cause = "another row gives this reserve at this time; give it as both, or as up and down"
        draft.refuse("reserves", both & twice, "direction", lambda _: cause)
        energy = reserves[["activated_mw", "energy_price_eur_mwh"]].notna().any(axis="columns")
        way = "energy is activated one way, so it needs rows for up and down"
        draft.refuse("reserves", both & energy, "direction", lambda _: way)


def repeated_row(draft: Draft) -> None:
    for name in MARKET_TABLES:
        keys = ORDER[name]
        cause = f"an earlier row has the same {', '.join(keys[:-1])} and {keys[-1]}"
        draft.refuse(name, draft.frames[name].duplicated(keys), keys[0], lambda _: cause)  # noqa: B023


def unknown_seller(draft: Draft) -> None:
    plants, names = draft.frames["plants"], draft.frames["availability"]["name"]
    known = [*plants["name"], *plants["technology"]]
    unknown = ~(names.isin(plants["name"]) | names.str.lower().isin(plants["technology"]))
    draft.refuse(
        "availability", unknown, "name", lambda row: _no("plant or technology", row, known)
    )
    sellers = [
        n for table in ("plants", "storage", "flexible") for n in draft.frames[table]["name"]
    ]
    unknown = ~draft.frames["prequalified"]["name"].isin(sellers)
    draft.refuse("prequalified", unknown, "name", lambda row: _no("seller", row, sellers))


def history_off_the_step(draft: Draft) -> None:
    """Rows before or after the series are allowed, but one between two intervals would be lost."""
    if len(times := draft.frames["reserves"]["time"]):
        starts = draft.frames["series"]["time"]
        between = times.between(starts.min(), starts.max()) & ~times.isin(starts)
        cause = "no interval of the series starts at this time; give both tables the same step"
        draft.refuse("reserves", between, "time", lambda _: cause)


def costs_that_cannot_move(draft: Draft, fuels: Mapping[str, float]) -> None:
    """To move a cost we need the fuel that the plant burns, and the price that it began at."""
    plants, priced = draft.frames["plants"], draft.frames["fuel_prices"]["fuel"]
    draft.refuse(
        "fuel_prices",
        priced.isin(plants["fuel"]) & ~priced.isin(list(fuels)),
        "fuel",
        lambda row: (
            f"the case does not say at which price of {row.fuel} the plants' costs were figured; "
            "give it in case.toml, under [prices], as fuel_eur_gj"
        ),
    )
    draft.refuse(
        "plants",
        plants["fuel"].isin(priced) & heat_gj_mwh(plants).isna(),
        "fuel_b",
        lambda row: f"the price of {row.fuel} varies, so give the GJ per MWh: 3.6 / efficiency",
    )
    if draft.frames["series"]["co2_price_eur_t"].notna().any():
        cause = "the price of CO2 varies, so a number is needed (0 if the plant emits nothing)"
        draft.refuse("plants", emissions_t_mwh(plants).isna(), "co2_t_mwh", lambda _: cause)


def fuel_price_in_another_unit(draft: Draft, fuels: Mapping[str, float]) -> None:
    rows = draft.frames["fuel_prices"]
    usual = rows["fuel"].map(dict(fuels)).astype(float)
    draft.refuse(
        "fuel_prices",
        (rows["price_eur_gj"] > MOST_TIMES * usual) & (rows["price_eur_gj"] > DEAR_EUR_GJ),
        "price_eur_gj",
        lambda row: (
            f"{row.price_eur_gj:g} EUR/GJ is over {MOST_TIMES} times the price of {row.fuel} in "
            "case.toml; is it in another unit, or has it lost its decimal mark?"
        ),
    )


def dated_far_from_the_case(draft: Draft) -> None:
    """A table may reach beyond the series, but not miss it by a year or hold a slip of decades."""
    first, last = draft.frames["series"]["time"].agg(["min", "max"])
    cause = f"this is far from the case, which runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}"
    for name in MARKET_TABLES:
        if len(times := draft.frames[name].get("time", ())):
            year = pd.DatetimeIndex(times).year
            near = pd.DatetimeIndex(times).to_series().between(first - YEAR, last + YEAR).any()
            far = (year < first.year - FAR_YEARS) | (year > last.year + FAR_YEARS) | (not near)
            draft.refuse(name, far, "time", lambda _: cause)


def _no(what: str, row: Any, known: list[str]) -> str:
    return f"the case has no {what} {row['name']!r}; the nearest is {nearest(row['name'], known)!r}"
