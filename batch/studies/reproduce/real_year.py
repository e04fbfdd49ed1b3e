"""Italy's real balancing market of 2025, beside the simulated days.

real_year.csv holds percentiles of its 365 days, which scripts/italian_year.py derived from a
model-transcribed copy of GME's daily results. Energy is national, and prices are the north's.
"""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from ...statistics.draws import Draws

FILE = Path(__file__).with_suffix(".csv")
REAL = "Real, 2025"
LEVELS = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)


def beside_the_real_year(simulated: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """`source, measure, level, value` with its interval, from each source's table `days`."""
    rows = []
    for source, days in simulated.items():
        days = days.assign(replication=days.get("seed", days["replication"]))
        for side, money in (("up", "up_cost_eur"), ("down", "down_revenue_eur")):
            energy, price = f"{side}_mwh", f"{side}_price_eur_mwh"
            traded = days[days[energy] > 0].assign(**{price: days[money] / days[energy]})
            for measure, draws in ((energy, Draws(days)), (price, Draws(traded))):
                rows += [
                    {"source": source, "measure": measure, "level": level}
                    | draws.quantile(measure, level).columns("value")
                    for level in LEVELS
                ]
    return pd.concat([pd.read_csv(FILE).assign(source=REAL), pd.DataFrame(rows)], ignore_index=True)
