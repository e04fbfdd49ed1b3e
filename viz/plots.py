"""The dashboard's charts of a model, each as one call in a notebook."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ..core.faults import InputError, nearest
from . import watch
from .charts.agent import factor_chart, propensity_chart
from .charts.auction import merit_order_chart, rounds_chart
from .charts.theme import DIRECTION_COLOURS, DIRECTION_WORDS, style

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure

    from ..model.energy_only.balancing import BalancingMarketModel


def plot_propensities(model: Any, plant: str, product: str = "afrr") -> Figure:
    """A heat map of a seller's probabilities over rounds and markups, for each side.

    It has a column for every `collect_every` rounds of the model, and one for the present. For a
    `ReserveMarketModel`, or the results of a reserve study, it has one for each day of a `product`.
    """
    if hasattr(model, "interval"):
        return propensity_chart(watch.propensity_history(model, plant))
    if hasattr(model, "propensities"):
        rows = model.propensities()
    else:
        rows = model.table("propensities", scenario=model.summary["scenario"].iloc[0])
        rows = rows.merge(model.table("calendar")[["calendar_day", "date"]])
    own = rows[(rows["plant"] == plant) & (rows["product"] == product)]
    if own.empty:
        close = nearest(plant, rows["plant"].unique())
        raise InputError(f"'{plant}' learned nothing in {product}; the nearest name is '{close}'")
    return factor_chart(own)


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


def plot_learning(model: BalancingMarketModel) -> Figure:
    """The mean upward and downward price over the rounds so far."""
    return sides_chart(watch.learning_curves(model), "price_eur_mwh", "Mean price", "EUR/MWh")


def sides_chart(
    curves: pd.DataFrame,
    column: str,
    label: str,
    unit: str,
    earlier: Mapping[str, pd.DataFrame] | None = None,
) -> Figure:
    """The columns up_COLUMN and down_COLUMN of the learning curves."""
    names = {f"{side}_{column}": word for side, word in DIRECTION_WORDS.items()}
    looks = {
        word: style(position, DIRECTION_COLOURS[side])
        for position, (side, word) in enumerate(DIRECTION_WORDS.items())
    }
    earlier = {name: each.rename(columns=names) for name, each in (earlier or {}).items()}
    return rounds_chart(curves.rename(columns=names), looks, label, unit, earlier)
