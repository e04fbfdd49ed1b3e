"""The settings under `reserves.`: each product's rules, and what it costs sellers to offer it."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import ConfigDict, Field, ValidationError, field_validator, model_validator

from ...core.faults import nearest
from ...core.settings import Section, merge_settings, spelled
from ..book import DIRECTIONS, DOWN, UP
from .dated import Dated

BOTH = 2
"""Beside `UP` and `DOWN`: the side of a symmetric product's auction."""
SIDE_NAMES = (*DIRECTIONS, "both")
GAP_DAYS = 14
"""In a gap of the history, its last volume holds for so long."""
Pricing = Literal["pay-as-bid", "marginal"]
Megawatts = Annotated[float, Field(ge=0, le=1e7)]
Volume = Literal["auto", "history"] | Megawatts | dict[str, Megawatts]

USUAL: dict[str, dict[str, Any]] = {
    "afrr": {},
    "mfrr": {"activation": "manual", "activation_minutes": 12.5, "scarcity_trust": 0.0},
    "fcr": {"activation": "none", "activation_minutes": 0.5, "sustain_hours": 0.25}
    | {"symmetric": True},
}
"""How the European products differ from the defaults of `Product`."""


def _volume(direction: str) -> Any:
    return Field(
        default="auto",
        description=f"{direction} capacity to buy: `auto`, `history`, MW for the whole system "
        "(shared by load), or a table of MW by zone. `history` is the default where the case has "
        f"one. In a gap its last volume holds for {GAP_DAYS} days, and then `auto` does.",
    )


def _cost(default: float, description: str) -> Any:
    return Field(default=default, ge=-1e4, le=1e5, description=description)


def _minimum(direction: str) -> Any:
    return Field(
        default=0.0,
        ge=0,
        le=10,
        description=f"A store that is no battery must run its turbine at so many MW to hold a MW "
        f"{direction}. That loses money in the block's cheapest hour, if it would then pump.",
    )


class Product(Dated):
    fixed: ClassVar = ("activation", "activation_minutes")
    """These give the products their order."""

    up_mw: Volume = _volume("Upward")
    down_mw: Volume = _volume("Downward")
    symmetric: bool = Field(
        default=False,
        description="One auction buys both directions, at one price for the pair. It buys the "
        "larger of `up_mw` and `down_mw`. True for `fcr`.",
    )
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
    cross_zonal_share: float = Field(
        default=0.1,
        ge=0,
        le=1,
        description="With coupled clearing, capacity is bought where it is cheapest, and up to "
        "this part of each link is kept free for it.",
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
    store_power_ratio: float = Field(
        default=1.25,
        ge=1,
        le=10,
        description="A store needs this much power for each MW that it sells, to mend its charge.",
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
    free_bids: bool = Field(
        default=True,
        description="Energy has a market of its own: sellers bid for each interval once the "
        "day-ahead price is known, with or without an award. Otherwise the energy price is part of "
        "the capacity bid.",
    )
    bounded_by_day_ahead: bool = Field(
        default=False,
        description="No upward energy bid may lie below the day-ahead price, and no downward one "
        "above it.",
    )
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
    down_scarcity_trust: float | None = Field(
        default=None,
        ge=0,
        le=1,
        description="The downward part, if it differs: the operator can turn wind down instead.",
    )
    expected_need_ratio: float = Field(
        default=1.0,
        ge=0.1,
        le=10,
        description="Under pay-as-bid without free bids, sellers reckon with needs of so many "
        "times the drawn size. Whoever expects more calls asks less for each.",
    )
    down_expected_need_ratio: float | None = Field(
        default=None, ge=0.1, le=10, description="The downward ratio, if it differs."
    )
    capacity_cap_eur_mw_h: float = Field(
        default=15_000.0, ge=0, le=1e6, description="Dearer capacity is not bought."
    )
    plant_share: float = Field(
        default=1.0, ge=0, le=1, description="The part of a plant's capacity that is prequalified."
    )
    storage_share: float = Field(
        default=1.0, ge=0, le=1, description="The part of a store's power that is prequalified."
    )
    battery_share: float = Field(
        default=1.0,
        ge=0,
        le=1,
        description="The same for the stores that the case marks as batteries. Those that a "
        "what-if adds are prequalified in full.",
    )
    renewable_share: float = Field(
        default=0.0,
        ge=0,
        le=1,
        description="The part of the wind and solar forecast that is prequalified to go down.",
    )
    up_activation_cost_eur_mwh: float = _cost(20.0, "Wear and risk of delivering a MWh upward.")
    down_activation_cost_eur_mwh: float = _cost(20.0, "The same, downward.")
    up_holding_cost_eur_mw_h: float = _cost(2.0, "Holding a MW upward, beyond trades given up.")
    down_holding_cost_eur_mw_h: float = _cost(2.0, "The same, downward.")
    up_turbine_minimum: float = _minimum("upward")
    down_turbine_minimum: float = _minimum("downward")
    cost_spread: float = Field(
        default=0.6,
        ge=0,
        le=3,
        description="The standard deviation of the logarithm of the activation cost, over a "
        "seller's MW. Those that are dear to activate are cheap to hold.",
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

    def for_side(self, side: int) -> Product:
        """With that direction's own values in the place of those for both."""
        names = ("energy_weight", "scarcity_trust", "expected_need_ratio")
        given = {n: value for n in names if (value := getattr(self, f"down_{n}")) is not None}
        return self.model_copy(update=given) if side == DOWN and given else self

    @property
    def exists(self) -> bool:
        """Whether the operator buys any of its capacity, or takes free bids for its energy."""
        takes_energy = self.free_bids and self.activation != "none"
        return self.up_mw != 0 or self.down_mw != 0 or takes_energy

    @property
    def sides(self) -> tuple[int, ...]:
        """Those of its capacity auctions, in order."""
        return (BOTH,) if self.symmetric else (UP, DOWN)

    def activation_cost_eur_mwh(self, side: int) -> float:
        return (
            self.down_activation_cost_eur_mwh if side == DOWN else self.up_activation_cost_eur_mwh
        )

    def holding_cost_eur_mw_h(self, side: int) -> float:
        up, down = self.up_holding_cost_eur_mw_h, self.down_holding_cost_eur_mw_h
        return (up, down, up + down)[side]

    def turbine_minimum(self, side: int) -> float:
        up, down = self.up_turbine_minimum, self.down_turbine_minimum
        return (up, down, max(up, down))[side]

    @model_validator(mode="after")
    def _refuse_symmetric_energy(self) -> Product:
        if self.symmetric and self.activation != "none":
            raise ValueError('only a product with activation = "none" can be symmetric')
        return self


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
            if "symmetric" not in settings and products[name].get("activation") != "none":
                products[name].pop("symmetric", None)
        return products

    def on(self, date: datetime.date) -> dict[str, Product]:
        """That day's rules by name, in the order of the auctions: the quickest product first."""
        named = sorted(self, key=lambda item: (item[1].activation_minutes, item[0]))
        return {name: product.on(date) for name, product in named}
