"""The settings under `reserves.`: each product's rules, and what it costs sellers to offer it."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import (
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    field_validator,
    model_validator,
)

from ...core.faults import InputError, nearest
from ...core.settings import Section, merge_settings, parse_settings, spelled

Pricing = Literal["pay-as-bid", "marginal"]
Megawatts = Annotated[float, Field(ge=0, le=1e7)]
Volume = Literal["auto", "history"] | Megawatts | dict[str, Megawatts]

USUAL: dict[str, dict[str, Any]] = {
    "afrr": {},
    "mfrr": {"activation": "manual", "activation_minutes": 12.5, "scarcity_trust": 0.0},
    "fcr": {"activation": "none", "activation_minutes": 0.5, "sustain_hours": 0.25},
}
"""How the European products differ from the defaults of `Product`."""
FIXED = ("activation", "activation_minutes", "changes")
"""These give the products their order, so they cannot change on a date."""


def _volume(direction: str) -> Any:
    return Field(
        default="auto",
        description=f"{direction} capacity to buy: `auto`, `history`, MW for the whole system "
        "(shared by load), or a table of MW by zone. `history` is the default where the case has "
        "one, and has `auto` in its gaps.",
    )


def _cost(default: float, description: str) -> Any:
    return Field(default=default, ge=-1e4, le=1e5, description=description)


class Product(Section):
    up_mw: Volume = _volume("Upward")
    down_mw: Volume = _volume("Downward")
    coverage: float = Field(
        default=0.99, ge=0.5, le=0.9999, description="The share of needs that `auto` covers."
    )
    sizing: Literal["by-block", "flat"] = Field(
        default="by-block",
        description="`auto` sizes each block for its own forecasts, or all blocks alike.",
    )
    shared: bool = Field(
        default=True,
        description="With coupled clearing, `auto` counts on other zones' reserves, as far as the "
        "links have room.",
    )
    activation: Literal["automatic", "manual", "none"] = Field(
        default="automatic",
        description="It follows every swing, serves large and lasting needs, or has no energy.",
    )
    activation_minutes: float = Field(
        default=5.0, gt=0, le=1440, description="A plant offers what it can ramp in this time."
    )
    sustain_hours: float = Field(
        default=1.0, gt=0, le=24, description="A store must hold the energy to deliver this long."
    )
    block_hours: float = Field(
        default=4.0, ge=1 / 60, le=24, description="Capacity is auctioned in blocks of this length."
    )
    capacity_pricing: Pricing = Field(
        default="pay-as-bid",
        description="Pay each winner its own capacity price, or the last one's.",
    )
    energy_pricing: Pricing = Field(
        default="marginal",
        description="Pay each called bid its own energy price, or the last one's.",
    )
    energy_weight: float = Field(
        default=0.0,
        ge=0,
        le=1,
        description="Capacity goes to the lowest capacity price plus this times the energy price.",
    )
    down_energy_weight: float | None = Field(
        default=None, ge=0, le=1, description="The downward weight, if it differs."
    )
    free_bids: bool = Field(default=True, description="Sellers without an award may bid energy.")
    energy_cap_eur_mwh: float = Field(
        default=15_000.0,
        gt=0,
        le=1e6,
        description="The operator pays no more for a MWh, unless the seller's cost is higher.",
    )
    scarcity_trust: float = Field(
        default=1.0,
        ge=0,
        le=1,
        description="Under pay-as-bid, the part of the cap's rent that sellers count on when all "
        "bids are called. For mFRR it is 0.",
    )
    capacity_cap_eur_mw_h: float = Field(
        default=500.0, ge=0, le=1e6, description="Dearer capacity is not bought."
    )
    plant_share: float = Field(
        default=1.0, ge=0, le=1, description="The part of a plant's capacity that is prequalified."
    )
    storage_share: float = Field(
        default=1.0, ge=0, le=1, description="The part of a store's power that is prequalified."
    )
    up_activation_cost_eur_mwh: float = _cost(20.0, "Wear and risk of delivering a MWh upward.")
    down_activation_cost_eur_mwh: float = _cost(20.0, "The same, downward.")
    up_holding_cost_eur_mw_h: float = _cost(2.0, "Holding a MW upward, beyond trades given up.")
    down_holding_cost_eur_mw_h: float = _cost(2.0, "The same, downward.")
    cost_spread: float = Field(
        default=0.6,
        ge=0,
        le=3,
        description="The standard deviation of the logarithm of the activation cost, over a "
        "seller's MW. Those that are dear to activate are cheap to hold.",
    )
    changes: dict[str, dict[str, Any]] = Field(
        default={}, description="A table of date → the settings that hold from that day on."
    )

    @field_validator("up_mw", "down_mw", mode="wrap")
    @classmethod
    def _explain_a_volume(cls, value: Any, read: Any) -> Any:
        try:
            return read(value)
        except ValidationError:
            raise ValueError(
                "it should be auto, history, MW from 0 to 10 million, or a table of such MW by zone"
            ) from None

    @field_validator("block_hours")
    @classmethod
    def _divide_the_day(cls, hours: float) -> float:
        if abs(24 / hours - round(24 / hours)) > 1e-6:
            raise ValueError("it should divide the day, as 0.25, 1, 4 and 24 do")
        return hours

    @model_validator(mode="after")
    def _check_changes(self) -> Product:
        for day, settings in self.changes.items():
            try:
                date = _DATE.validate_python(day)
            except ValidationError:
                raise ValueError(
                    f"'{day}' under changes is no date; write it as 2019-07-31"
                ) from None
            for key in set(FIXED) & set(settings):
                raise ValueError(f"'{key}' cannot change on a date")
            try:
                parse_settings(Product, settings)
            except InputError as error:
                raise ValueError(f"from {date}, {error.cause}") from None
        return self

    def on(self, date: datetime.date) -> Product:
        """The rules that hold on that day."""
        if not self.changes:
            return self
        values = self.model_dump(exclude={"changes"})
        for day in sorted(self.changes, key=_DATE.validate_python):
            if _DATE.validate_python(day) <= date:
                values |= self.changes[day]
        return Product(**values)

    def for_side(self, side: int) -> Product:
        """With that direction's weight as `energy_weight`."""
        if side == 0 or self.down_energy_weight is None:
            return self
        return self.model_copy(update={"energy_weight": self.down_energy_weight})

    def activation_cost_eur_mwh(self, side: int) -> float:
        return (self.up_activation_cost_eur_mwh, self.down_activation_cost_eur_mwh)[side]

    def holding_cost_eur_mw_h(self, side: int) -> float:
        return (self.up_holding_cost_eur_mw_h, self.down_holding_cost_eur_mw_h)[side]


_DATE = TypeAdapter(datetime.date)


class Products(Section):
    """aFRR and mFRR always exist. Any other name adds a product."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Product] = Field(init=False)

    afrr: Product = Product(**USUAL["afrr"])
    mfrr: Product = Product(**USUAL["mfrr"])

    @model_validator(mode="before")
    @classmethod
    def _start_from_the_usual(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        products: dict[str, Any] = {}
        for word, settings in given.items():  # aFRR is afrr, and the later spelling lies on top
            name = spelled(word, USUAL)
            both = isinstance(settings, Mapping) and isinstance(products.get(name), Mapping)
            products[name] = merge_settings(products[name], settings) if both else settings
        for name, settings in list(products.items()):
            if not isinstance(settings, Mapping):
                continue
            if name not in USUAL and not {"up_mw", "down_mw"} & set(settings):
                raise ValueError(
                    f"a product of your own needs up_mw or down_mw, and '{name}' has neither; "
                    f"the nearest known product is '{nearest(name, USUAL)}'"
                )
            products[name] = {**USUAL.get(name, {"up_mw": 0, "down_mw": 0}), **settings}
        return products

    def on(self, date: datetime.date) -> dict[str, Product]:
        """That day's rules by name, in the order of the auctions: the quickest product first."""
        named = sorted(self, key=lambda item: (item[1].activation_minutes, item[0]))
        return {name: product.on(date) for name, product in named}
