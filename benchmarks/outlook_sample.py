"""How far the outlook's sample of days, its seed and its sellers' rule move two German years.

python benchmarks/outlook_sample.py
"""

import pandas as pd

from balmarket.batch.studies.outlook.study import Outlook
from balmarket.batch.studies.outlook.tables import REVENUE, yearly_tables
from balmarket.model.outlook.path import SHIPPED, PathYear, read_path, years_of
from balmarket.model.outlook.today import Today
from balmarket.model.outlook.year import market_of, run_year
from balmarket.model.scenario import Scenario

TRIALS = {
    "default": {},
    "another seed": {"seed": 1},
    "72 days": {"sampled_days": 72},
    "all days": {"sampled_days": 365, "draws": 5},
    "price takers": {"learning.rule": "competitive"},
}

if __name__ == "__main__":
    rows = {}
    for name, changes in TRIALS.items():
        request = Outlook.read("germany-2025", None, changes)
        today = Today(Scenario(request.case, None, request.settings), 1)
        today.fit()
        points = years_of(read_path(SHIPPED["germany-2025"], today), today)
        later = next(point for point in points if point[:2] == ("central", 2030))
        for point, mw in ((PathYear("", 2025, today.levels, {}), 2500.0), (later, 12_000.0)):
            market = market_of(today, request.settings, point)
            part = run_year(today, request.settings, point, market, mw, None)
            summary, tables = yearly_tables({point[:2]: part})
            prices = tables["products"].set_index(["product", "direction"])["price_eur_mw_h"]
            rows[point.year, name] = {
                "revenue, kEUR/MW": summary[REVENUE].item() / 1e3,
                "bill, MEUR": summary["total_cost_eur_mean"].item() / 1e6,
            } | {" ".join(auction): price for auction, price in prices.items()}
    print(pd.DataFrame(rows).T.sort_index().round(1).to_string())
