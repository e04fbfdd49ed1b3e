"""Italy in 2025, from the figures that Guerci and Fontini give for their scenario (section 5).

Their plants and hourly loads are not public. The old plants here are those of `italy` but for oil,
scaled to the paper's capacities. italy_2025.csv holds load, water, wind and sun over their yearly
means, by the hour: the means of the five weeks about weeks 28 and 39, in 2018 and 2019,
derived from the ENTSO-E Transparency Platform.
"""

from pathlib import Path
from typing import Any

import pandas as pd

from ....grid.case.build import build_case
from ....grid.case.folder import load_case
from ....grid.case.over_time import heat_gj_mwh
from ....grid.case.record import Case
from ....grid.case.technologies import GJ_PER_MWH, fill_by_technology

# The paper's figures.
DEMAND_TWH, RENEWABLE_SHARE = 421.1, 0.30
RENEWABLES = {"hydro": 0.40, "wind": 0.17, "solar": 0.23}
NEW_GAS_MW, NEW_GAS_SHARE, NEW_GAS_EFFICIENCY, ENEL_SHARE = 14_000, 0.30, 0.61, 0.31
NEWCOMERS, REACTORS, REACTOR_MW, NEW_COAL_MW = 12, 4, 1650, 2000
OIL_EUR_BBL, CO2_EUR_T = 89 / 1.42, 28.0

IMPORTS_TWH = 50.0
"""With self-production. This is our assumption: the paper says only that imports fall."""
GJ_BBL, ZONE = 5.8, "Italy"
"""The paper expects no congestion, so there is one zone."""
SATURDAYS = {"July": "2025-07-12", "October": "2025-10-04"}
NEW_GAS = [f"Newcomer {number + 1}" for number in range(NEWCOMERS)]
"""The plants that nuclear power replaces."""


def reactors(owner: str) -> list[dict[str, Any]]:
    return [
        {"name": f"EPR {number + 1}", "zone": ZONE, "technology": "nuclear"}
        | {"p_max_mw": REACTOR_MW, "cost_eur_mwh": 10, "owner": owner}
        for number in range(REACTORS)
    ]


def italy_2025(month: str) -> Case:
    """A Wednesday and a Saturday, without nuclear power. The Wednesday is dated as the Friday."""
    italy = load_case("italy")
    with_oil = OIL_EUR_BBL / GJ_BBL / italy.fuel_price_eur_gj["oil"]
    prices = {fuel: price * with_oil for fuel, price in italy.fuel_price_eur_gj.items()}
    return build_case(
        f"Italy, {month} 2025",
        fill_by_technology(_plants(italy).assign(zone=ZONE), prices, CO2_EUR_T),
        _series(month),
        fuel_price_eur_gj=prices,
        co2_price_eur_t=CO2_EUR_T,
    )


def _plants(italy: Case) -> pd.DataFrame:
    old = italy.plants[italy.plants["technology"] != "oil"]
    old = old[["name", "owner", "technology", "fuel", "p_max_mw"]].assign(
        efficiency=GJ_PER_MWH / heat_gj_mwh(old)
    )
    owners, replaced_mw = sorted(set(old["owner"])), REACTORS * REACTOR_MW
    sizes_mw = dict.fromkeys(owners, (NEW_GAS_MW - replaced_mw) / len(owners))
    sizes_mw |= dict.fromkeys(NEW_GAS, replaced_mw / NEWCOMERS)
    new = [
        {"name": owner if owner in NEW_GAS else f"New gas of {owner}", "owner": owner}
        | {"technology": "ccgt", "p_max_mw": mw, "efficiency": NEW_GAS_EFFICIENCY}
        for owner, mw in sizes_mw.items()
    ]
    new.append(
        {"name": "Porto Tolle", "owner": "Enel", "technology": "coal", "p_max_mw": NEW_COAL_MW}
    )
    total_mw, enel = NEW_GAS_MW / NEW_GAS_SHARE, old["owner"] == "Enel"
    enel_mw = ENEL_SHARE * total_mw - NEW_COAL_MW - sizes_mw["Enel"]
    for own, mw in ((enel, enel_mw), (~enel, total_mw - NEW_GAS_MW - NEW_COAL_MW - enel_mw)):
        old.loc[own, "p_max_mw"] *= mw / old.loc[own, "p_max_mw"].sum()
    return pd.concat([old, pd.DataFrame(new)], ignore_index=True)


def _series(month: str) -> pd.DataFrame:
    shapes = pd.read_csv(Path(__file__).with_suffix(".csv"))
    shapes = shapes[shapes["month"] == month]
    mean_mw = DEMAND_TWH * 1e6 / 8760
    mw = shapes[list(RENEWABLES)] * (mean_mw * RENEWABLE_SHARE * pd.Series(RENEWABLES))
    even_share = RENEWABLE_SHARE * (1 - sum(RENEWABLES.values())) + IMPORTS_TWH / DEMAND_TWH
    hours = shapes["hour"] - 24 * (shapes["day"] == "Wednesday")
    return pd.DataFrame(
        {
            "time": pd.Timestamp(SATURDAYS[month]) + pd.to_timedelta(hours, unit="h"),
            "zone": ZONE,
            "load_mw": mean_mw * shapes["load"],
            "wind_mw": mw["wind"],
            "solar_mw": mw["solar"],
            "must_run_mw": mw["hydro"] + mean_mw * even_share,
        }
    )
