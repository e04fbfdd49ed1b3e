"""Tune the learners of `germany-2025` to the real mean prices of 2025, and write its settings.

    python benchmarks/calibrate_germany_2025.py [--check]

One number for each auction is moved, until the made-up year has that auction's real mean price.
The other numbers of sellers are a fit to the real prices of 2023 and 2024, which
benchmarks/germany_2020s.py makes. With --check it only prints the shipped case beside the real
year.
"""

import sys

import numpy as np
import pandas as pd
import tomli_w

from balmarket.core.settings import merge_settings
from balmarket.grid.built_in import built_in
from balmarket.grid.built_in.germany_2025 import SETTINGS_FILE
from balmarket.market.reserves.products import SIDE_NAMES
from balmarket.model import ReserveMarketModel

HEADING = "# Written by benchmarks/calibrate_germany_2025.py. Model-compiled, and tuned to 2025.\n"
TUNED = pd.DataFrame(
    [
        ("fcr", "both", "up_holding_cost_eur_mw_h", 15.2, 0.9),
        ("afrr", "up", "up_turbine_minimum", 18.0, 20.0),
        ("afrr", "down", "down_turbine_minimum", 15.6, 12.0),
        ("mfrr", "up", "up_holding_cost_eur_mw_h", 5.2, 1.0),
        ("mfrr", "down", "down_holding_cost_eur_mw_h", 11.3, 1.0),
    ],
    columns=["product", "direction", "setting", "real_eur_mw_h", "slope"],
).set_index(["product", "direction"])
"""`slope` is roughly how the price answers the setting."""
ROUNDS, CLOSE = 6, 0.04


def mean_prices(case, settings):
    model, rows = ReserveMarketModel(case, seed=0, draws=0, settings=settings), []
    while model.running:
        model.step()
        rows += [
            (each.tender.name, SIDE_NAMES[each.tender.side], each.paid_eur_h / each.bought_mw)
            for each in model.day.auctions
        ]
    return pd.DataFrame(rows).groupby([0, 1])[2].mean().reindex(TUNED.index)


if __name__ == "__main__":
    case = built_in("germany-2025")
    price = case.series.set_index("time")["day_ahead_price_eur_mwh"]
    spread = price.groupby(price.index.date).agg(np.ptp).mean()
    print(f"day-ahead mean {price.mean():.1f} (real 89.3), daily spread {spread:.0f} (124),")
    print(f"negative hours {(price < 0).sum()} (573)")
    keys = [f"reserves.{name}.{key}" for (name, _), key in TUNED["setting"].items()]
    shipped = case.defaults["reserves"]
    values = np.array([shipped[name].get(key, 2.0) for (name, _), key in TUNED["setting"].items()])
    for _ in range(ROUNDS):
        trial = dict(zip(keys, values.round(3).tolist(), strict=True))
        table = TUNED.assign(value=values, simulated_eur_mw_h=mean_prices(case, trial))
        print(table.drop(columns="slope").round(3).to_string())
        miss = table["real_eur_mw_h"] - table["simulated_eur_mw_h"]
        if "--check" in sys.argv:
            break
        SETTINGS_FILE.write_text(HEADING + tomli_w.dumps(merge_settings(case.defaults, trial)))
        if (miss.abs() < CLOSE * table["real_eur_mw_h"]).all():
            break
        values = np.maximum(values + (miss / table["slope"]).to_numpy(), 0.0)
