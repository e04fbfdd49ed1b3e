"""The dashboard's charts of a model or a study, each as one call in a notebook."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..core.faults import InputError, nearest
from . import watch
from .charts.agent import factor_chart, propensity_chart
from .charts.auction import both_sides, merit_order_chart, rounds_chart
from .charts.maps import price_map
from .charts.theme import DIRECTION_WORDS

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

    from ..batch.storage.results import Results
    from ..model.energy_only.balancing import BalancingMarketModel


def plot_propensities(model: Any, plant: str | Sequence[str], product: str = "afrr") -> Figure:
    """A heat map of a seller's probabilities over rounds and markups, for each side.

    It has a column for every `collect_every` rounds of the model, and one for the present. For a
    `ReserveMarketModel`, or the results of a reserve study, it has one for each day of a `product`.
    Several plants stand one above the other, on one scale of colours.
    """
    if not (plants := [plant] if isinstance(plant, str) else list(plant)):
        raise InputError("name at least one plant")
    if hasattr(model, "interval"):
        return propensity_chart(pd.concat(watch.propensity_history(model, name) for name in plants))
    if hasattr(model, "propensities"):
        rows = model.propensities()
    else:
        rows = watch.stored_propensities(model, model.summary["scenario"].iloc[0])
    own = {name: rows[(rows["plant"] == name) & (rows["product"] == product)] for name in plants}
    for name in (name for name in plants if own[name].empty):
        close = nearest(name, rows["plant"].unique())
        raise InputError(f"'{name}' learned nothing in {product}; the nearest name is '{close}'")
    return factor_chart(pd.concat(own.values()))


def plot_merit_order(
    model: BalancingMarketModel, direction: str = "up", zone: str | None = None
) -> Figure:
    """The last auction's bids on one side, with the need. Accepted bids are solid.

    Args:
        model: One that has held an auction.
        direction: "up" or "down".
        zone: By default all zones, or under zonal clearing the one with the largest need.
    """
    if direction not in DIRECTION_WORDS:
        raise ValueError(f"a direction is 'up' or 'down', not {direction!r}")
    zone = zone or watch.main_auction(model, direction)
    return merit_order_chart(*watch.merit_order(model, model.bids(), direction, zone), direction)


def plot_bus_prices(results: Results, direction: str = "up", scenario: str | None = None) -> Figure:
    """A nodal study's mean price at each bus, and its lines' shadow prices, on a map.

    Args:
        results: Those of a study with `market.clearing = "nodal"`.
        direction: "up" for the auctions in which the system is short, or "down".
        scenario: By default the first with nodal clearing.
    """
    if not results.has("bus_prices"):
        raise InputError('only a study with market.clearing = "nodal" has prices by bus')
    prices = results.table("bus_prices")
    name = prices["scenario"].iloc[0] if scenario is None else scenario
    prices = prices[(prices["scenario"] == name) & (prices["direction"] == direction)]
    if prices.empty:
        raise InputError(f"there are no bus prices for '{name}' in the direction '{direction}'")
    flows, places = (results.table(table, scenario=name) for table in ("flows", "places"))
    return price_map(prices, flows, places)


def plot_learning(model: BalancingMarketModel) -> Figure:
    """The mean upward and downward price over the rounds so far."""
    curves = watch.learning_curves(model)
    return rounds_chart(curves, both_sides("price_eur_mwh"), "Mean price", "EUR/MWh")
