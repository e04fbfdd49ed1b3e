"""The what-ifs that forms offer: what each asks for, and the settings that it makes."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ...batch.config.settings import StudySettings
from ...batch.studies.backtest.reserves.targets import product_name
from ...core.faults import InputError
from ...core.settings import merge_settings
from ...grid.case.changes import Changes, LinkLimit, NewFlexible, NewPlant, NewStorage
from ...grid.case.record import Case
from ...grid.case.technologies import technology_table
from .controls import Control, control_of, read_all
from .parts import same

Answers = dict[str, Any]


class WhatIf(NamedTuple):
    controls: Mapping[str, Control]
    settings: Callable[[Answers], Answers] = merge_settings
    """From the answers, what goes under `[scenarios.NAME]`."""
    design: str = ""
    """The only market design on which it has an effect, if there is one."""

    def read(self, answers: Mapping[str, Any]) -> tuple[str, Answers]:
        """Its wording, which gives each number as it was read, and its settings."""
        values = read_all(self.controls, answers)
        for name in (name for name, value in values.items() if value in (None, "")):
            raise InputError(f"'{self.controls[name].label}' is empty")
        told = ", ".join(self.controls[name].told(value) for name, value in values.items())
        return told, self.settings(values)

    def named(self, title: str, told: str) -> str:
        """A scenario's name, from the title in the menu and the wording that `read` gave."""
        first, _, rest = told.partition(" ")
        if first in ("product", "new"):  # a rule or a setting, which says it all
            return rest
        return f"{title}: {told.removeprefix('name ')}"


def case_what_ifs(case: Case) -> dict[str, WhatIf]:
    zones, plants = same(case.zones), case.plants
    groups = {t: f"All {t} plants" for t in sorted({*plants["technology"]})}
    groups |= {o: f"All plants of {o}" for o in sorted({*plants["owner"]} - {*plants["name"]})}
    chosen = {"plants": Control("Plants", options=groups | same(sorted(plants["name"])))}
    menus = {"technology": same(technology_table().index)}
    menus |= dict.fromkeys(("zone", "from_zone", "to_zone"), zones)

    def row(key: str, section: Any, **first: Any) -> WhatIf:
        own = {n: control_of(section, n, v, options=menus.get(n)) for n, v in first.items()}
        return WhatIf(own, lambda answers: {key: [answers]})

    def growth(key: str, amount: Control) -> WhatIf:
        def settings(given: Answers) -> Answers:
            value, zone = given["amount"], given["zone"]
            return {key: {given["series"]: value if zone is True else {zone: value}}}

        series = Control("Series", options=same(("wind", "solar", "load")))
        zone = Control("Zone", options={True: "All zones", **zones})
        return WhatIf({"series": series, "zone": zone, "amount": amount}, settings)

    fuel = {"fuel": Control("Fuel", "gas", same(case.fuel_price_eur_gj))}
    return {
        "Add a battery": row(
            "add_storage", NewStorage, name="Battery", zone="", power_mw=500, energy_mwh=1000
        ),
        "Add a plant": row(
            "add_plants", NewPlant, name="New plant", zone="", technology="ccgt", p_max_mw=800
        ),
        "Add flexible demand": row(
            "add_flexible", NewFlexible, name="Flexible", zone="", up_mw=200, up_cost_eur_mwh=150
        ),
        "Scale wind, solar or load": growth("scale", Control("Multiply by", 2)),
        "Add wind, solar or load": growth("add_mw", Control("Add (MW)", 1000)),
        "Close plants": WhatIf(chosen, lambda given: {"close": [given["plants"]]}),
        "Change an owner": WhatIf(
            chosen | {"owner": Control("New owner", "New company", kind=str)},
            lambda given: {"owners": {given["plants"]: given["owner"]}},
        ),
        "Set a link's limit": row(
            "links", LinkLimit, from_zone="", to_zone=case.zones[-1], limit_mw=5000
        ),
        "Move a fuel price": WhatIf(
            fuel | {"price": Control("Price (EUR/GJ)", 12)},
            lambda given: {"fuel_price_eur_gj": {given["fuel"]: given["price"]}},
        ),
        "Move the CO₂ price": WhatIf(
            {"co2_price_eur_t": control_of(Changes, "co2_price_eur_t", 80)}
        ),
        "Improve the forecasts": WhatIf({"errors.scale": Control("Multiply the errors by", 0.8)}),
        "Change the learning rule": _setting("learning.rule", "truthful"),
    }


def rule_what_ifs(settings: Any, case: Case) -> dict[str, WhatIf]:
    """The changes of rules that these resolved settings allow, each first with another value."""
    products: dict[Any, str] = {(name,): product_name(name) for name, _ in settings.reserves}
    product = Control("Product", options=products | {("afrr", "mfrr"): "aFRR and mFRR"})

    def rules(**first: Any) -> WhatIf:
        def for_each(given: Answers) -> Answers:
            return {"reserves": {name: {k: given[k] for k in first} for name in given["product"]}}

        own = {k: control_of(StudySettings, f"reserves.afrr.{k}", v) for k, v in first.items()}
        return WhatIf({"product": product} | own, for_each, "reserves")

    def other(value: str, first: str = "pay-as-bid", second: str = "marginal") -> str:
        return second if value == first else first

    market, afrr = settings.market, settings.reserves.afrr.on(case.times[-1].date())
    respond = _setting("smart.settlement", "single").controls
    offered = {
        "Change a reserve's energy pricing": rules(energy_pricing=other(afrr.energy_pricing)),
        "Change a reserve's capacity pricing": rules(capacity_pricing=other(afrr.capacity_pricing)),
        "Change a reserve's blocks": rules(block_hours=24),
        "Weigh energy prices in the award": rules(energy_weight=0.08, down_energy_weight=0.08),
        "Allow or forbid free bids": rules(free_bids=not afrr.free_bids),
        "Cap a reserve's energy price": rules(energy_cap_eur_mwh=500),
        "Buy a fixed upward volume": rules(up_mw=1500),
        "Buy a fixed downward volume": rules(down_mw=1500),
        "Size a reserve for more or less": rules(coverage=0.999),
        "Change the imbalance settlement": _setting(
            "market.imbalance_settlement", "dual", "reserves"
        ),
        "Cap the bids": _setting("market.price_cap_eur_mwh", 250),
        "Change the pricing": _setting("market.pricing", other(market.pricing), "energy-only"),
        "Change the clearing": _setting(
            "market.clearing", other(market.clearing, "zonal", "coupled")
        ),
        "Publish real-time prices": WhatIf(
            respond, lambda given: merge_settings(given, {"smart.respond": True}), "energy-only"
        ),
    }
    return {title: each for title, each in offered.items() if each.design in ("", market.design)}


def _setting(key: str, first: Any, design: str = "") -> WhatIf:
    control = control_of(StudySettings, key, first)
    new = control._replace(label=f"New {control.label[0].lower()}{control.label[1:]}")
    return WhatIf({key: new}, design=design)
