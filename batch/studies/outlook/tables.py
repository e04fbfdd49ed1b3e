"""From each year's sampled days to the outlook's tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ....model.measures import TOTAL_COST
from ....model.outlook.year import RUN_DAYS, TOTAL, Tables
from ...statistics.intervals import ratio

REVENUE = "battery_revenue_eur_per_mw"


def yearly_tables(parts: Mapping[tuple[str, int], Tables]) -> tuple[pd.DataFrame, Tables]:
    """The summary, and `products`, `revenue`, `saturation` and `weather`.

    Intervals are those of the sample of days.
    """
    years, products, revenue, weather = [], [], [], []
    for (scenario, year), part in parts.items():
        labels, days = {"scenario": scenario, "year": year}, part["days"]
        own, prices = part["revenue"], part["weather"]
        years.append(
            labels
            | _mean(f"{TOTAL_COST}_mean", days[TOTAL_COST])
            | {"battery_mw": part["fleet"]["battery_mw"].item()}
            | _mean(REVENUE, own[TOTAL])
            | {"battery_revenue_error_eur_per_mw": _by_run(own[TOTAL]).sem()}
            | part["fleet"].iloc[0].to_dict()
            | prices.mean().to_dict()
            | days[["capacity_cost_eur", "unserved_mwh"]].mean().to_dict()
            | _mean("wind_cost_eur_mwh", days["wind_cost_eur"], days["wind_mwh"])
        )
        revenue += [
            labels | {"market": market} | _mean("revenue_eur_per_mw", own[market])
            for market in own.columns
        ]
        weather.append(prices.assign(**labels, weather_year=prices.index))
        auctions = part["auctions"].groupby(["product", "direction"], sort=False)
        for (product, direction), rows in auctions:
            by_day = rows.groupby("day").sum(numeric_only=True)
            mw = by_day.mean()
            products.append(
                labels
                | {"product": product, "direction": direction}
                | mw[["wanted_mw", "bought_mw"]].to_dict()
                | _mean("price_eur_mw_h", by_day["eur_h"], by_day["bought_mw"])
                | {"batteries_offer_mw": mw["offer_mw"]}
                | {"batteries_share": mw["won_mw"] / (mw["bought_mw"] or np.nan)}
            )
    tables = {"products": pd.DataFrame(products), "revenue": pd.DataFrame(revenue)}
    tables |= {"saturation": _saturation(tables["products"]), "weather": pd.concat(weather)}
    return pd.DataFrame(years), tables


def _saturation(products: pd.DataFrame) -> pd.DataFrame:
    """The year from which batteries alone offer all that the operator wants, and go on to."""
    rows = []
    wanted = products[products["wanted_mw"] > 0]
    for key, own in wanted.groupby(keys := ["scenario", "product", "direction"], sort=False):
        full = (own["batteries_offer_mw"] >= own["wanted_mw"])[::-1].cummin()
        offers, ends = own["batteries_offer_mw"].any(), own["price_eur_mw_h"].iloc[[0, -1]]
        rows.append((*key, own["year"][full].min(), offers, *ends))
    figures = ["saturated_from", "batteries_offer", "first_price_eur_mw_h", "last_price_eur_mw_h"]
    return pd.DataFrame(rows, columns=keys + figures).astype({"saturated_from": "Int64"})


def _mean(name: str, top: pd.Series, bottom: pd.Series | None = None) -> dict[str, float]:
    below = pd.Series(np.ones(len(top))) if bottom is None else bottom
    figure = ratio(*(_by_run(each).to_numpy()[None] for each in (top, below)))
    return (figure.within(0.0) if (top >= 0).all() else figure).columns(name)


def _by_run(days: pd.Series) -> pd.Series:
    """The days of a run are alike, so they count as one draw."""
    return days.groupby(np.arange(len(days)) // RUN_DAYS).sum() / RUN_DAYS
