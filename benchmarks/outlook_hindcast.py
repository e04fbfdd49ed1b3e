"""Run the outlook from Germany's 2023 into 2024 and 2025, and score it beside "2023 again".

    python benchmarks/outlook_hindcast.py CASE OUT [--config FITTED.toml]

CASE is the case that benchmarks/germany_2020s.py builds. The outlook gets it up to the end of 2023,
and a path of the later years' real totals: load, wind, solar, fuels, plants and batteries. It sees
no later price or weather. FITTED.toml is a calibration until 2023; without it, one is made.
"""

import argparse
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
from real_prices import EXAMPLES

from balmarket.batch import run_battery, run_outlook
from balmarket.grid import load_case
from balmarket.grid.case.over_time import reserve_history
from balmarket.grid.case.period import until
from balmarket.model.outlook.today import Today
from balmarket.model.scenario import Scenario
from balmarket.model.settings import ModelSettings

FITTED, SCORED = 2023, (2024, 2025)
AFRR_MW = {"up": 1920, "down": 1800}
BATTERIES_MW = {2023: 1464, 2024: 2068, 2025: 2900}
"""At each year's end, from the plant list. A year runs with the mean of its two ends."""


def real_figures(case, arbitrage, year):
    own = case.times.year == year
    price = pd.Series(case.by_zone("day_ahead_price_eur_mwh")[own, 0], case.times[own])
    bill_eur_h = sum(
        mw * np.nanmean(reserve_history(case, "afrr", side, "capacity_price_eur_mw_h")[own])
        for side, mw in AFRR_MW.items()
    )
    spread = price.groupby(price.index.date).agg(np.ptp).mean()
    return [price.mean(), spread, (price < 0).sum(), arbitrage[year] / 1e3, bill_eur_h * 8760 / 1e6]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case")
    parser.add_argument("out", type=Path)
    parser.add_argument("--config", default=EXAMPLES / "germany-2020s" / "volumes.toml")
    parser.add_argument("--weather-years", type=int, default=1)
    given = parser.parse_args()
    case, rows = load_case(given.case), []
    for year in SCORED:
        levels = Today(Scenario(until(case, date(year, 12, 31)), None, ModelSettings()), 1).levels
        mean_mw = (BATTERIES_MW[year - 1] + BATTERIES_MW[year]) / 2
        rows.append({"year": year} | levels | {"battery_mw": mean_mw})
    given.out.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(rows).to_csv(path := given.out / "real-path.csv", index=False)
    results = run_outlook(
        until(case, date(FITTED, 12, 31)),
        given.config,
        given.out / "outlook",
        workers=1,
        path=str(path),
        entry=False,
        weather_years=given.weather_years,
        investment={"capture": 1.0},
    )
    assert results.settings["calibrated_until"] <= f"{FITTED}-12-31"
    alone = {"markets": "day-ahead", "foresight": "perfect"}
    earned = run_battery(case, battery=alone, workers=1).summary
    arbitrage = earned[earned["market"] == "total"].set_index("year")["revenue_eur_per_mw"]
    afrr = results.table("products").query("product == 'afrr'")
    bills = (afrr["bought_mw"] * afrr["price_eur_mw_h"] * 8760 / 1e6).groupby(afrr["year"]).sum()
    names = ["mean price", "daily spread", "negative hours", "arbitrage, kEUR/MW", "aFRR, MEUR"]
    print("The curve:", results.info["curve"])
    for year, own in results.summary.set_index("year").iterrows():
        prices = own[["day_ahead_price_eur_mwh", "daily_spread_eur_mwh", "negative_hours"]]
        table = pd.DataFrame(
            {
                "real": real_figures(case, arbitrage, year),
                "outlook": [*prices, own["alone_eur_per_mw"] / 1e3, bills[year]],
                f"{FITTED} again": real_figures(case, arbitrage, FITTED),
            },
            names,
        )
        misses = 100 * (table.iloc[:, 1:].div(table["real"], axis=0) - 1)
        print(year, table.join(misses.add_suffix(", miss %")).round(1).to_string(), sep="\n")
