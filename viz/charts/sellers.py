"""Charts of who sells, who earns, and how well they learned."""

from __future__ import annotations

from typing import Any

import pandas as pd
from plotly.graph_objects import Figure

from .marks import bar_marker, bars, lines
from .theme import (
    DIRECTION_WORDS,
    PER_CENT,
    axis,
    figure,
    name_axis,
    plain,
    rule,
    styles,
)

_SHARES = {
    "up_energy_share": "Upward energy",
    "up_money_share": "Upward payments",
    "down_energy_share": "Downward energy",
    "down_money_share": "Downward payments",
}


def technology_share_chart(technologies: pd.DataFrame) -> Figure:
    """One scenario's market shares, of energy and of money, on each side."""
    traces = []
    for name, look in styles(technologies, "technology").items():
        shares = technologies.loc[technologies["technology"] == name, list(_SHARES)].iloc[0]
        traces.append(
            {
                "type": "bar",
                "orientation": "h",
                "x": PER_CENT(shares),
                "y": list(range(len(_SHARES))),
                "name": plain(name),
                "marker": bar_marker(look) | {"line": {"color": "white", "width": 1}},
                "text": [f"{share:.0%}" if abs(share) >= 0.04 else "" for share in shares],
                "textposition": "inside",
                "insidetextanchor": "middle",
                "hoverinfo": "x+name",
            }
        )
    return figure(
        traces,
        barmode="relative",
        xaxis=PER_CENT.axis("Market share"),
        yaxis=name_axis(list(_SHARES.values()), range=[len(_SHARES) - 0.5, -0.5]),
        height=280,
    )


def learning_chart(learning: pd.DataFrame, direction: str = "up") -> Figure:
    """The mean price during training; the band spans the replications."""
    rows = learning[learning["direction"] == direction]
    return figure(
        lines(rows, "scenario", "round", "price_eur_mwh", ends=("min", "max")),
        xaxis=axis("Training", "rounds", showgrid=False),
        yaxis=axis(f"{DIRECTION_WORDS[direction]} price", "EUR/MWh"),
    )


def best_reply_chart(technologies: pd.DataFrame) -> Figure:
    """One scenario's profit as a share of the best reply's, by technology."""
    rows = technologies.dropna(subset="best_reply_share")
    label = "Profit over the best reply's"
    return technology_bars(rows, "best_reply_share", label, "share", shapes=[rule(100, "y")])


def technology_bars(rows: pd.DataFrame, column: str, label: str, unit: str, **more: Any) -> Figure:
    """A bar for each technology, in its own look."""
    more |= {"barmode": "overlay", "showlegend": False}
    return bars(rows, "technology", column, label, unit, "technology", **more)
