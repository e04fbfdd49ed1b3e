"""What if: change a case without editing its files."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, model_validator

from ...core.faults import InputError, known_name, nearest, some
from ...core.settings import Section
from ..network import dc_network
from ..network.placement import find_buses
from .build import build_case
from .growth import Additions, Growth, GrowthFactors, appended, place_of
from .over_time import emissions_t_mwh, heat_gj_mwh
from .record import ALL_TABLES, SELLERS, Case
from .technologies import fill_by_technology

MOST_MW = 1e7
"""More than the world's load. A larger seller is a slip, and beyond the solvers' precision."""

Text = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | Mapping) else value


T = TypeVar("T")
_Rows = Annotated[tuple[T, ...], BeforeValidator(_as_list)]


class _Row(Section):
    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, row: Any) -> Any:
        if not isinstance(row, Mapping):
            raise ValueError(f"it should be a table with the keys {', '.join(cls.model_fields)}")
        for key in row:
            if key not in cls.model_fields:
                known = nearest(key, cls.model_fields)
                raise ValueError(f"unknown key '{key}'; the nearest known one is '{known}'")
        for key, field in cls.model_fields.items():
            if field.is_required() and key not in row:
                raise ValueError(f"'{key}' is missing")
        return row


class Selection(_Row):
    """The plants that fit every key that is given."""

    name: Text | None = Field(None, description="A plant's name.")
    technology: Text | None = Field(None, description="A technology.")
    owner: Text | None = Field(None, description="An owner.")
    zone: Text | None = Field(None, description="A zone.")
    word: Text | None = Field(None, description="A name, technology or owner, whichever it is.")


class _NewSeller(_Row):
    name: Text = Field(description="Unlike any other in the case.")
    zone: Text | None = Field(None, description="May be left out if `bus` or the case tells it.")
    owner: Text | None = Field(None, description="By default its own name.")
    bus: Text | None = Field(None, description="Its bus in the network.")


class NewPlant(_NewSeller):
    """A row of plants.csv. What is left out comes from the table of technologies."""

    technology: str = Field(description="Such as ccgt or turbogas.")
    p_max_mw: float = Field(gt=0, le=MOST_MW, description="Capacity.")
    p_min_mw: float | None = Field(None, ge=0, description="Least output while it runs.")
    ramp_mw_per_min: float | None = Field(None, ge=0, description="How fast it can move.")
    cost_eur_mwh: float | None = Field(None, description="At the case's own fuel and CO2 prices.")
    schedule_mw: float | None = Field(None, ge=0, description="Pins its output before balancing.")
    co2_t_mwh: float | None = Field(None, ge=0, description="Emissions.")
    outage_rate: float | None = Field(None, ge=0, le=1, description="Chance of tripping in a day.")
    efficiency: float | None = Field(None, gt=0, le=1, description="At full load.")
    start_cost_eur: float | None = Field(None, ge=0, description="Of one start.")
    energy_mwh_per_day: float | None = Field(None, ge=0, description="The most it gives in a day.")


class NewStorage(_NewSeller):
    """A row of storage.csv."""

    power_mw: float = Field(gt=0, le=MOST_MW, description="For charging and for discharging.")
    energy_mwh: float = Field(gt=0, le=8760 * MOST_MW, description="What it holds when full.")
    efficiency: float = Field(0.9, gt=0, le=1, description="Of a round trip.")
    wear_eur_mwh: float | None = Field(None, ge=0, description="For each MWh that it gives out.")
    trip_mw: float | None = Field(None, ge=0, description="The most that one failure takes.")
    battery: bool = Field(True, description="Whether the reserve market follows its charge.")


class NewFlexible(_NewSeller):
    """A row of flexible.csv."""

    up_mw: float = Field(ge=0, le=MOST_MW, description="Demand that it can shed.")
    up_cost_eur_mwh: float = Field(description="What shedding costs it.")
    down_mw: float | None = Field(None, ge=0, le=MOST_MW, description="Demand that it can add.")
    down_value_eur_mwh: float | None = Field(None, description="What that is worth to it.")
    energy_mwh: float | None = Field(None, gt=0, description="Its limit for a day.")


class NewSite(_Row):
    """A row of sites.csv, whose output is added to its zone's series."""

    name: Text = Field(description="Unlike that of any other site.")
    kind: Literal["wind", "solar"] = Field("wind", description="It follows its zone's profile.")
    capacity_mw: float = Field(gt=0, le=1e7, description="Installed.")
    zone: Text | None = Field(None, description="May be left out if `bus` or the case tells it.")
    bus: Text | None = Field(None, description="Its bus in the network.")
    load_factor: float = Field(
        0.35, gt=0, le=1, description="Its steady output, if the case has no profile to follow."
    )


class LinkLimit(_Row):
    """A row of links.csv, which replaces that of the same two zones."""

    from_zone: Text = Field(description="One end.")
    to_zone: Text = Field(description="The other end.")
    limit_mw: float = Field(ge=0, description="From `from_zone` to `to_zone`.")
    limit_back_mw: float | None = Field(None, ge=0, description="By default `limit_mw`.")


def _as_selections(value: Any) -> Any:
    value = _as_list(value)
    if not isinstance(value, list | tuple):
        return value
    return [{"word": item} if isinstance(item, str | int) else item for item in value]


class Changes(Section):
    """Applied in this order."""

    scale: GrowthFactors | None = Field(None, description="Factors on `load`, `wind` and `solar`.")
    add_mw: Additions | None = Field(None, description="MW to add to `load`, `wind` and `solar`.")
    add_sites: _Rows[NewSite] = Field(
        (), description="New wind or solar farms, each at a bus or in a zone."
    )
    close: Annotated[tuple[Selection, ...], BeforeValidator(_as_selections)] = Field(
        (), description="Plants to close: names, technologies, owners, or tables that combine them."
    )
    add_plants: _Rows[NewPlant] = Field((), description="New plants.")
    add_storage: _Rows[NewStorage] = Field((), description="New storage.")
    add_flexible: _Rows[NewFlexible] = Field((), description="New flexible demand.")
    owners: dict[str, Text] = Field(
        {}, description="A table of name, technology or owner → new owner."
    )
    links: _Rows[LinkLimit] = Field((), description="New limits between zones.")
    fuel_price_eur_gj: dict[str, Annotated[float, Field(ge=0, strict=True)]] = Field(
        {}, description="A table of fuel → new price."
    )
    co2_price_eur_t: float | None = Field(None, ge=0, description="A new price of CO2.")


def apply_changes(case: Case, changes: Changes) -> tuple[Case, tuple[str, ...]]:
    """The changed case, checked like any other, and each change in words."""
    draft, told = _Draft(case), list[str]()
    for key, value in changes:
        try:
            told += getattr(draft, key)(value) if value not in (None, (), {}) else []
        except InputError as error:
            raise InputError(f"setting '{key}': {error.cause}") from None
    return draft.build(), tuple(told)


class _Draft(Growth):
    """A case while it changes. Each field of `Changes` has a method, which yields what it did."""

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self.case, self.fuel_paths = case, case.fuel_prices
        self.tables = {name: getattr(case, name).copy() for name in (*SELLERS, "links")}
        self.fuel_prices, self.co2_price = dict(case.fuel_price_eur_gj), case.co2_price_eur_t

    def build(self) -> Case:
        case, plants = self.case, self.tables["plants"]
        rest = {f.name: getattr(case, f.name) for f in fields(Case) if f.name not in ALL_TABLES}
        rest |= {"fuel_price_eur_gj": self.fuel_prices, "co2_price_eur_t": self.co2_price}
        shared: dict[str, Any] = {"series": self.series, "sites": self.sites}
        try:
            built = build_case(fuel_prices=self.fuel_paths, **shared, **self.tables, **rest)
        except InputError as error:  # its row and file would be those of no real file
            raise InputError(error.cause, column=error.column) from None
        # Rows about closed plants go with them. The large tables are shared, not copied.
        closed = set(case.plants["name"]) - set(plants["name"])
        names = case.availability["name"]
        in_use = names.isin(plants["name"]) | names.str.lower().isin(plants["technology"])
        still_open = ~case.prequalified["name"].isin(closed)
        return replace(
            built,
            **shared,
            availability=case.availability[in_use].reset_index(drop=True),
            prequalified=case.prequalified[still_open].reset_index(drop=True),
            reserves=case.reserves,
            merit_orders=case.merit_orders,
        )

    def add_sites(self, rows: Sequence[NewSite]) -> Iterable[str]:
        for row in rows:
            if row.name in set(self.sites["name"]):
                raise InputError(f"the name '{row.name}' is taken")
            site = row.model_dump(exclude={"load_factor"}) | self._place(row)
            yield self.add_site(site, row.load_factor)

    def close(self, selections: Sequence[Selection]) -> Iterable[str]:
        plants = self.tables["plants"]
        closed = plants[np.any([_select(plants, selection) for selection in selections], axis=0)]
        if len(closed) == len(plants):
            raise InputError("this closes every plant")
        self.tables["plants"] = plants.drop(closed.index)
        yield f"Closes {some(closed['name'])}: {closed['p_max_mw'].sum():,.0f} MW."

    def add_plants(self, rows: Sequence[NewPlant]) -> Iterable[str]:
        what = "{p_max_mw:,.0f} MW of {technology}, at {cost_eur_mwh:,.1f} EUR/MWh"
        return self._add_sellers("plants", rows, what)

    def add_storage(self, rows: Sequence[NewStorage]) -> Iterable[str]:
        what = "{power_mw:,.0f} MW and {energy_mwh:,.0f} MWh of storage, {efficiency:.0%} efficient"
        return self._add_sellers("storage", rows, what)

    def add_flexible(self, rows: Sequence[NewFlexible]) -> Iterable[str]:
        return self._add_sellers("flexible", rows, "{up_mw:,.0f} MW of flexible demand")

    def owners(self, owners: Mapping[str, str]) -> Iterable[str]:
        sellers = pd.concat(
            self.tables[name].reindex(columns=["name", "technology", "owner"], fill_value="")
            for name in SELLERS
        )
        known = {owner.casefold(): owner for owner in sellers["owner"]}
        for word, owner in owners.items():
            names = sellers["name"][_select_by_word(sellers, word)]
            owner = known.setdefault(owner.casefold(), owner)
            for name in SELLERS:
                self.tables[name].loc[self.tables[name]["name"].isin(names), "owner"] = owner
            yield f"Gives {some(names)} to {owner}."

    def links(self, limits: Sequence[LinkLimit]) -> Iterable[str]:
        for limit in limits:
            start, end = self._zone(limit.from_zone), self._zone(limit.to_zone)
            back_mw = limit.limit_mw if limit.limit_back_mw is None else limit.limit_back_mw
            links, columns = self.tables["links"], ["limit_mw", "limit_back_mw"]
            along = (links["from_zone"] == start) & (links["to_zone"] == end)
            against = (links["from_zone"] == end) & (links["to_zone"] == start)
            links.loc[along, columns] = limit.limit_mw, back_mw
            links.loc[against, columns] = back_mw, limit.limit_mw  # flows keep their sign
            if new := not (along | against).any():
                row = dict(limit) | {"from_zone": start, "to_zone": end, "limit_back_mw": back_mw}
                self.tables["links"] = appended(links, [row])
            sizes = f"{limit.limit_mw:,.0f} MW, and {back_mw:,.0f} MW back"
            yield f"{'Adds a' if new else 'Sets the'} link from {start} to {end} at {sizes}."

    def fuel_price_eur_gj(self, prices: Mapping[str, float]) -> Iterable[str]:
        plants = self.tables["plants"]
        if not self.fuel_prices:
            raise InputError(
                "the case does not say at which fuel prices its costs were figured; give them "
                "under [prices] in case.toml, and each plant's fuel and fuel curve in plants.csv"
            )
        for name, price in prices.items():
            fuel = known_name(name, self.fuel_prices, "price of the fuel")
            burns = plants["fuel"] == fuel
            if not burns.any():
                raise InputError(f"no plant has the fuel '{fuel}'")
            heat = heat_gj_mwh(plants)[burns]
            _require(plants[burns], heat, "fuel curve (fuel_a, fuel_b, fuel_c)")
            plants.loc[burns, "cost_eur_mwh"] += heat * (price - self.fuel_prices[fuel])
            yield f"Moves the price of {fuel} from {self.fuel_prices[fuel]:g} to {price:g} EUR/GJ."
            if (path := self.fuel_paths["fuel"] == fuel).any():
                moved = self.fuel_paths["price_eur_gj"] + path * (price - self.fuel_prices[fuel])
                self.fuel_paths = self.fuel_paths.assign(price_eur_gj=moved.clip(lower=0.0))
                yield f"Moves the price of {fuel} on each day by as much, but not below 0."
            self.fuel_prices[fuel] = price

    def co2_price_eur_t(self, price: float) -> Iterable[str]:
        plants = self.tables["plants"]
        co2_t_mwh = emissions_t_mwh(plants)
        _require(plants, co2_t_mwh, "co2_t_mwh (0 if it emits nothing)")
        plants["cost_eur_mwh"] += co2_t_mwh * (price - self.co2_price)
        yield f"Moves the price of CO2 from {self.co2_price:g} to {price:g} EUR/t."
        if self.series["co2_price_eur_t"].notna().any():
            moved = self.series["co2_price_eur_t"] + (price - self.co2_price)
            self.series = self.series.assign(co2_price_eur_t=moved.clip(lower=0.0))
            yield "Moves the price of CO2 on each day by as much, but not below 0."
        self.co2_price = price

    def _add_sellers(self, table: str, rows: Sequence[_NewSeller], what: str) -> Iterable[str]:
        """`what` may name the seller's columns."""
        for row in rows:
            if any(row.name in set(self.tables[name]["name"]) for name in SELLERS):
                raise InputError(f"the name '{row.name}' is taken")
            seller = row.model_dump(exclude_none=True) | self._place(row)
            seller["owner"] = row.owner or row.name
            if table == "plants":
                plant = fill_by_technology(pd.DataFrame([seller]), self.fuel_prices, self.co2_price)
                seller = plant.iloc[0].to_dict()
            self.tables[table] = appended(self.tables[table], [seller])
            yield f"Adds {row.name} in {place_of(seller)}: {what.format(**seller)}."

    def _place(self, row: _NewSeller | NewSite) -> dict[str, str]:
        """Its zone and bus. A bus tells its zone."""
        zone = row.zone
        if row.bus and (network := dc_network(self.case)):
            (bus,), _ = find_buses(network, pd.DataFrame([dict(row)]), None)
            zone = zone or self.case.zones[network.bus_zone[bus]]
        return {"zone": self._zone(zone), "bus": row.bus or ""}

    def _zone(self, name: str | None) -> str:
        if name is None and len(self.case.zones) > 1:
            raise InputError(f"'zone' is missing; the case has {', '.join(self.case.zones[:12])}")
        return self.case.zones[0] if name is None else known_name(name, self.case.zones, "zone")


def _select(plants: pd.DataFrame, selection: Selection) -> np.ndarray:
    wanted = selection.model_dump(exclude_none=True)
    chosen = np.full(len(plants), bool(wanted))
    for column, word in wanted.items():
        if column == "word":
            chosen &= _select_by_word(plants, word)
        else:
            chosen &= (plants[column] == known_name(word, plants[column], column)).to_numpy()
    if not chosen.any():
        asked = " and ".join(f"{column} '{word}'" for column, word in wanted.items())
        raise InputError(f"no plant has {asked}" if asked else "say which plants")
    return chosen


def _select_by_word(sellers: pd.DataFrame, word: str) -> np.ndarray:
    cells = sellers[["name", "technology", "owner"]]
    word = known_name(word, cells.to_numpy().ravel(), "name, technology or owner")
    meanings = {column: (cells[column] == word).to_numpy() for column in cells}
    meanings = {column: chosen for column, chosen in meanings.items() if chosen.any()}
    first, *others = meanings.values()
    if any((chosen != first).any() for chosen in others):
        example = f'{{ {next(iter(meanings))} = "{word}" }}'
        raise InputError(f"'{word}' is both {' and '.join(meanings)}; close takes {example} too")
    return first


def _require(plants: pd.DataFrame, values: pd.Series, what: str) -> None:
    if values.isna().any():
        lacking = some(plants["name"][values.isna()])
        raise InputError(f"the new costs cannot be figured: plants.csv has no {what} for {lacking}")
