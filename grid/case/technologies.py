"""Typical costs and limits by technology, for plants whose source gives none.

technologies.csv is model-compiled and names each row's source: PyPSA-Eur (data/costs.csv and
data/unit_commitment.csv in PyPSA/pypsa-eur) or RTS-GMLC (RTS_Data/SourceData/gen.csv in
GridMod/RTS-GMLC). `no_load_share`, the part of full-load fuel that is burnt at no load, is assumed.
"""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.faults import InputError, nearest
from . import over_time

GJ_PER_MWH = 3.6

FUEL_PRICE_EUR_GJ: Mapping[str, float] = {
    "uranium": 0.83,
    "lignite": 0.81,
    "coal": 2.33,
    "gas": 6.0,
    "oil": 13.89,
    "biomass": 1.94,
}
"""PyPSA-Eur's assumptions (data/costs.csv), not the prices of any one year."""

CO2_PRICE_EUR_T = 25.0
"""An assumption: about the EU allowance's price in late 2020."""

CO2_T_GJ: Mapping[str, float] = {"lignite": 0.101, "coal": 0.0946, "gas": 0.0561, "oil": 0.0774}
"""IPCC 2006 defaults by lower heating value, quoted at second hand. Other fuels count as none."""

_CURVE = ["fuel_a", "fuel_b", "fuel_c"]
_REQUIRED = ["p_min_mw", "ramp_mw_per_min", "cost_eur_mwh"]
_NUMBERS = [*_REQUIRED, "co2_t_mwh", "outage_rate", *_CURVE, "co2_t_gj"]


def technology_table() -> pd.DataFrame:
    """A row for each technology, indexed by its name. Shares are parts of `p_max_mw`."""
    table = pd.read_csv(Path(__file__).with_suffix(".csv"), index_col="technology")
    table["fuel"] = table["fuel"].fillna("")
    table["co2_t_gj"] = table["fuel"].map(CO2_T_GJ).fillna(0.0)
    heat_gj_mwh = GJ_PER_MWH / table["efficiency"]
    heat_eur_gj = table["fuel"].map(FUEL_PRICE_EUR_GJ) + CO2_PRICE_EUR_T * table["co2_t_gj"]
    table["cost_eur_mwh"] = (heat_gj_mwh * heat_eur_gj).fillna(table["flat_cost_eur_mwh"])
    table["co2_t_mwh"] = (heat_gj_mwh * table["co2_t_gj"]).fillna(0.0)
    table["outage_rate"] = -np.expm1(-24 / table["mean_hours_to_failure"])
    return table


def fill_by_technology(
    plants: pd.DataFrame,
    fuel_price_eur_gj: Mapping[str, float] = FUEL_PRICE_EUR_GJ,
    co2_price_eur_t: float = CO2_PRICE_EUR_T,
) -> pd.DataFrame:
    """A copy of `plants` (name, zone, technology, p_max_mw, ...) with its gaps filled.

    A value that is given is kept. A column `efficiency` overrides the table's, and is dropped. A
    plant with its own cost gets no fuel curve, which would contradict that cost. Give the case the
    same prices as this function.
    """
    filled = plants.reset_index(drop=True)
    given = filled.reindex(columns=[*_NUMBERS, "efficiency"]).astype(float)
    technology = filled["technology"].astype(str).str.strip().str.lower()
    table = technology_table()
    for name in technology[given[_REQUIRED].isna().any(axis=1) & ~technology.isin(table.index)]:
        raise InputError(
            f"there are no typical figures for {name!r} (nearest: {nearest(name, table.index)!r}); "
            f"give its {', '.join(_REQUIRED)}, or use one of {', '.join(table.index)}",
            column="technology",
        )
    typical = table.reindex(technology).reset_index(drop=True)
    size_mw = filled["p_max_mw"].astype(float)

    own_fuel = filled.reindex(columns=["fuel"])["fuel"].astype("string").fillna("").astype(object)
    fuel = own_fuel.where(own_fuel != "", typical["fuel"].fillna(""))
    co2_t_gj = given["co2_t_gj"].fillna(fuel.map(CO2_T_GJ)).fillna(0.0)
    own_curve = given[_CURVE].notna().any(axis=1)
    heat_gj_mwh = GJ_PER_MWH / given["efficiency"].fillna(typical["efficiency"])
    heat_gj_mwh = heat_gj_mwh.mask(own_curve, over_time.heat_gj_mwh(given.assign(p_max_mw=size_mw)))
    price_eur_gj = fuel.map({**FUEL_PRICE_EUR_GJ, **fuel_price_eur_gj})
    cost_eur_mwh = heat_gj_mwh * (price_eur_gj + co2_price_eur_t * co2_t_gj)
    gets_curve = given["cost_eur_mwh"].isna() & cost_eur_mwh.notna() & ~own_curve & (size_mw > 0)
    has_curve = gets_curve | own_curve

    # aQ² + bQ + c, most efficient at full load: there, marginal and average cost are equal.
    defaults, no_load = pd.DataFrame(), typical["no_load_share"].fillna(0.0)
    defaults["fuel_a"] = heat_gj_mwh * no_load / size_mw
    defaults["fuel_b"] = heat_gj_mwh * (1 - 2 * no_load)
    defaults["fuel_c"] = heat_gj_mwh * no_load * size_mw
    defaults.loc[~gets_curve] = np.nan
    defaults["p_min_mw"] = typical["p_min_share"] * size_mw
    defaults["ramp_mw_per_min"] = typical["ramp_share_per_min"] * size_mw
    defaults["cost_eur_mwh"] = cost_eur_mwh.fillna(typical["cost_eur_mwh"])
    defaults["co2_t_mwh"] = (heat_gj_mwh * co2_t_gj).fillna(typical["co2_t_mwh"])
    defaults["outage_rate"] = typical["outage_rate"]
    defaults["co2_t_gj"] = co2_t_gj.where(has_curve)

    filled[_NUMBERS] = given[_NUMBERS].fillna(defaults)
    filled["technology"] = technology
    filled["fuel"] = fuel.where(has_curve, own_fuel)
    return filled.drop(columns="efficiency", errors="ignore").set_axis(plants.index)
