"""What a study's batteries earn in a year, for each MW, for the report and the command line."""

from __future__ import annotations

import pandas as pd

from ....model.reserves.measures import BATTERY_PARTS
from ...storage.results import Results
from .year import behaviour_totals, in_a_year

AMOUNTS = (*BATTERY_PARTS, "profit_eur", "arbitrage_alone_eur")


def battery_years(results: Results) -> pd.DataFrame:
    """A row for each scenario with batteries, the smallest fleet first. Money is per MW and year.

    `least_eur` and `most_eur` span the behaviours, where the scenario was rerun under them.
    """
    if not results.has("batteries"):
        return pd.DataFrame()
    each = results.table("batteries").drop_duplicates(["scenario", "name"])
    fleets = each.groupby("scenario", sort=False)[["power_mw", "energy_mwh", "full_mwh"]].sum()
    yearly = in_a_year(results.summary).set_index("scenario").loc[fleets.index]
    for name in AMOUNTS:
        for end in ("", "_low", "_high"):
            fleets[name + end] = yearly[f"battery_{name}_mean{end}"] / fleets["power_mw"]
    fleets["cycles"] = yearly["battery_given_mwh_mean"] / fleets["full_mwh"]
    fleets["least_eur"] = fleets["most_eur"] = float("nan")
    reruns = results.table("behaviours") if results.has("behaviours") else pd.DataFrame()
    for row in results.summary.to_dict("records") if len(reruns) else ():
        if len(totals := behaviour_totals(reruns, row, "battery_profit_eur")):
            ends = totals["total_eur"].agg(["min", "max"]) / fleets["power_mw"][row["scenario"]]
            fleets.loc[row["scenario"], ["least_eur", "most_eur"]] = ends.to_numpy()
    return fleets.sort_values("power_mw", kind="stable").reset_index()
