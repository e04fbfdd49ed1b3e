"""Plotly charts for the reports and the app. Each takes tables of results, and computes nothing.

To add one, write a function from `marks` and `theme`, and name it here.
"""

from .days import daily_histogram, exceedance_chart, return_level_chart, tail_fit_chart
from .hours import hourly_chart, price_boxes
from .network import grid_map, price_map
from .scenarios import difference_chart, scenario_chart, share_chart
from .sellers import (
    best_reply_chart,
    learning_chart,
    technology_profit_chart,
    technology_share_chart,
)
from .zones import (
    concentration_chart,
    pivotal_chart,
    reserve_chart,
    zone_energy_chart,
    zone_price_chart,
)

__all__ = [
    "best_reply_chart",
    "concentration_chart",
    "daily_histogram",
    "difference_chart",
    "exceedance_chart",
    "grid_map",
    "hourly_chart",
    "learning_chart",
    "pivotal_chart",
    "price_boxes",
    "price_map",
    "reserve_chart",
    "return_level_chart",
    "scenario_chart",
    "share_chart",
    "tail_fit_chart",
    "technology_profit_chart",
    "technology_share_chart",
    "zone_energy_chart",
    "zone_price_chart",
]
