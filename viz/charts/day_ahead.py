"""Charts of the day-ahead market. Each takes one scenario's rows, unless it says otherwise."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from .auction import ties
from .marks import band, bar_marker, bars, dots, line, lines
from .theme import (
    BLUE,
    FAINT,
    INK,
    MUTED,
    RED,
    Style,
    axis,
    faded,
    figure,
    name_axis,
    numbers,
    plain,
    rule,
    styles,
    time_axis,
)

STRATEGIC, AT_COST = "Strategic", "All bid cost"
MOST_ZONES = 8
MOST_COMPANIES = 20
_LOOKS = {STRATEGIC: Style(RED), AT_COST: Style(BLUE, "7px,3px", "square", "/")}
_PRICE = "EUR/MWh"


def price_chart(hours: pd.DataFrame) -> Figure:
    """The national price by hour, with the span of the replications and any observed price."""
    x = _clock(hours["time"])
    least, most = (numbers(hours[f"pun_eur_mwh_{end}"]) for end in ("min", "max"))
    traces = [
        band(x, least, most, "Lowest to highest replication", RED),
        line(x, numbers(hours["pun_eur_mwh"]), STRATEGIC, _LOOKS[STRATEGIC]),
        line(x, numbers(hours["cost_pun_eur_mwh"]), AT_COST, _LOOKS[AT_COST]),
    ]
    if "observed_eur_mwh" in hours:
        traces.append(
            line(x, numbers(hours["observed_eur_mwh"]), "Observed", Style(INK, "2px,2px"))
        )
    return _over_time(traces, axis("National price", _PRICE))


def scenario_price_chart(hours: pd.DataFrame) -> Figure:
    """Several scenarios' national price by hour, each with its 95% interval."""
    hours = hours.assign(time=_clock(hours["time"]))
    traces = lines(hours, "scenario", "time", "pun_eur_mwh", ends=("low", "high"))
    return _over_time(traces, axis("National price", _PRICE))


def zonal_price_chart(prices: pd.DataFrame) -> Figure:
    """Each zone's price by hour; of many zones, the cheapest and the dearest."""
    means = prices.groupby("zone")["price_eur_mwh"].mean().sort_values(kind="stable").index
    shown = {*means[: MOST_ZONES // 2], *means[-MOST_ZONES // 2 :]}
    rows = prices[prices["zone"].isin(shown)].sort_values("zone", kind="stable")
    traces = lines(rows.assign(time=_clock(rows["time"])), "zone", "time", "price_eur_mwh")
    return _over_time(traces, axis("Zonal price", _PRICE))


def zone_mean_chart(zones: pd.DataFrame) -> Figure:
    """From the table `zones`, or from `DayAheadModel.prices()`."""
    return _both(zones, "zone", "price_eur_mwh", "cost_price_eur_mwh", "Price", _PRICE)


def rent_chart(links: pd.DataFrame) -> Figure:
    return _beside_cost(links, "name", "congestion_rent_eur", "Congestion rent", "EUR/day")


def output_chart(technologies: pd.DataFrame) -> Figure:
    return _beside_cost(technologies, "technology", "output_mwh", "Output", "MWh/day")


def emissions_chart(technologies: pd.DataFrame) -> Figure:
    return _beside_cost(technologies, "technology", "co2_t", "Emissions", "t CO₂/day")


def profit_chart(owners: pd.DataFrame) -> Figure:
    return _beside_cost(_largest(owners, 10), "owner", "profit_eur", "Profit", "EUR/day")


def both_markets_chart(owners: pd.DataFrame) -> Figure:
    """From the table `owners` of a balancing study that follows a day-ahead market."""
    markets = {"Day-ahead": "day_ahead_profit_eur", "Balancing": "profit_eur"}
    rows = _stacked(owners.nlargest(10, "total_profit_eur"), "owner", markets)
    return bars(rows, "owner", "value", "Profit", "EUR/day", "kind")


def mix_chart(mix: pd.DataFrame) -> Figure:
    """Output by hour, stacked from the technology that runs most evenly."""
    by_technology = mix.groupby("technology", sort=False)["output_mw"]
    evenness = (by_technology.mean() / by_technology.max()).dropna()
    looks, traces = styles(mix, "technology"), []
    first = mix["technology"].iloc[0]  # what is offered at zero
    for name in sorted(evenness.index, key=lambda name: (name != first, -evenness[name])):
        rows, look = mix[mix["technology"] == name], Style(FAINT) if name == first else looks[name]
        trace = line(_clock(rows["time"]), numbers(rows["output_mw"]), name, Style(look.colour))
        fill = {"fillcolor": faded(look.colour, 0.8), "fillpattern": bar_marker(look)["pattern"]}
        traces.append(
            trace | fill | {"stackgroup": "mix", "line": {"width": 0, "color": look.colour}}
        )
    return _over_time(traces, axis("Output", "MW"))


def markup_chart(owners: pd.DataFrame) -> Figure:
    """Each company's markup on what it sold."""
    return _by_owner(owners, "markup", "Bid over marginal cost", "", 1)


def best_reply_chart(owners: pd.DataFrame) -> Figure:
    """From the table `owners`, or from `DayAheadModel.best_replies()`."""
    return _by_owner(owners, "best_reply_share", "Profit over the best reply's", "share", 100)


def learning_chart(learning: pd.DataFrame) -> Figure:
    """Several scenarios' mean national price after each run; bands span the replications."""
    traces = lines(learning, "scenario", "run", "pun_eur_mwh", ends=("min", "max"))
    return figure(
        traces,
        xaxis=axis("Run", showgrid=False, zeroline=False),
        yaxis=axis("Mean national price", _PRICE),
        showlegend=len(traces) > 2,
    )


def observed_chart(hours: pd.DataFrame) -> Figure:
    """Simulated against observed prices, a mark for each hour."""
    rows = hours.dropna(subset="observed_eur_mwh")
    observed = numbers(rows["observed_eur_mwh"])
    ends = [min(observed), max(observed)]
    traces = [line(ends, ends, "Equal", Style(MUTED, "2px,2px"), hoverinfo="skip")]
    for name, column in ((AT_COST, "cost_pun_eur_mwh"), (STRATEGIC, "pun_eur_mwh")):
        trace = line(observed, numbers(rows[column]), name, _LOOKS[name], mode="markers")
        trace["marker"] |= {"size": 7 if len(rows) < 100 else 4, "opacity": 0.7}
        traces.append(trace)
    return figure(traces, xaxis=axis("Observed", _PRICE), yaxis=axis("Simulated", _PRICE))


def offer_chart(bids: pd.DataFrame, pun_eur_mwh: float | None = None) -> Figure:
    """The merit order of `DayAheadModel.bids()`. What was not accepted is pale."""
    bids = bids.iloc[np.lexsort((bids["accepted_mw"] <= 0, ties(bids["bid_eur_mwh"].to_numpy())))]
    start_mw = bids["offer_mw"].cumsum() - bids["offer_mw"]
    traces = []
    for name, look in styles(bids, "technology").items():
        own = bids["technology"] == name
        rows, opacity = bids[own], np.where(bids["accepted_mw"][own] > 0, 1.0, 0.3)
        traces.append(
            {
                "type": "bar",
                "x": numbers(start_mw[own] + rows["offer_mw"] / 2),
                "width": numbers(rows["offer_mw"]),
                "y": numbers(rows["bid_eur_mwh"]),
                "name": plain(name),
                "marker": bar_marker(look) | {"opacity": opacity.tolist(), "line": {"width": 0}},
                "hovertext": [plain(f"{r.name} ({r.owner})") for r in rows.itertuples()],
                "hoverinfo": "y+text",
            }
        )
    by_cost = bids.sort_values("cost_eur_mwh")
    x = numbers(np.repeat([0, *by_cost["offer_mw"].cumsum()], 2)[1:-1])
    traces.append(line(x, numbers(by_cost["cost_eur_mwh"].repeat(2)), AT_COST, _LOOKS[AT_COST]))
    return figure(
        traces,
        barmode="overlay",
        xaxis=axis("Offered by plants", "MW", showgrid=False),
        yaxis=axis("Bid", _PRICE),
        shapes=[] if pun_eur_mwh is None else [rule(pun_eur_mwh, "y", "National price")],
    )


def _clock(times: pd.Series) -> list[str]:
    return times.dt.strftime("%Y-%m-%d %H:%M").tolist()


def _over_time(traces: list[dict[str, Any]], yaxis: dict[str, Any]) -> Figure:
    for trace in traces:
        if "marker" in trace and len(trace["x"]) == 1:
            trace["mode"] = "markers"
        elif len(trace["x"]) > 200 and trace["line"]["width"]:
            trace["line"]["width"] = 1
    xaxis = time_axis(traces[-1]["x"]) if traces else {}
    return figure(traces, xaxis=xaxis, yaxis=yaxis, showlegend=True)


def _beside_cost(table: pd.DataFrame, category: str, column: str, label: str, unit: str) -> Figure:
    return _both(table, category, column, f"at_cost_{column}", label, unit)


def _both(
    table: pd.DataFrame, category: str, strategic: str, at_cost: str, label: str, unit: str
) -> Figure:
    rows = _stacked(table, category, {STRATEGIC: strategic, AT_COST: at_cost})
    return bars(rows, category, "value", label, unit, "kind", list(_LOOKS.values()))


def _stacked(table: pd.DataFrame, category: str, columns: dict[str, str]) -> pd.DataFrame:
    """The columns one below the other as `value`, with their intervals, and named by `kind`."""
    ends = ("", "_low", "_high")
    return pd.concat(
        table.reindex(columns=[category, *(column + end for end in ends)])
        .set_axis([category, *(f"value{end}" for end in ends)], axis=1)
        .assign(kind=name)
        for name, column in columns.items()
    )


def _largest(owners: pd.DataFrame, count: int) -> pd.DataFrame:
    return owners.sort_values("profit_eur", ascending=False, kind="stable").head(count)


def _by_owner(owners: pd.DataFrame, column: str, label: str, unit: str, mark: float) -> Figure:
    rows = _largest(owners.dropna(subset=column), MOST_COMPANIES)
    everyone = [(label, _LOOKS[STRATEGIC], np.ones(len(rows), dtype=bool))]
    return dots(rows, "owner", column, label, unit, everyone, shapes=[rule(mark)], showlegend=False)


def plant_markup_chart(owners: pd.DataFrame, bids: pd.DataFrame) -> Figure:
    """A column for each of `owners`: a dot for each of its plants in `bids`, and its mean."""
    names = pd.Index(owners["owner"])
    bids = bids[bids["owner"].isin(names)]
    # Plants with the same markup stand side by side, so that each can be seen.
    alike = bids.groupby(["owner", "markup"])["name"]
    count = alike.transform("size")
    offset = (alike.cumcount() - (count - 1) / 2) * (0.7 / count).clip(upper=0.15)
    bids = bids.assign(x=names.get_indexer(bids["owner"]) + offset)
    traces = []
    for name, rows, look in (
        ("Plant that sold", bids[bids["accepted_mw"] > 0], Style(RED)),
        ("Refused", bids[bids["accepted_mw"] <= 0], Style(MUTED, symbol="circle-open")),
    ):
        hints = [
            f"{plain(row.name)} ({plain(row.technology)})<br>{row.markup:.3f} × cost"
            for row in rows.itertuples()
        ]
        dots = line(numbers(rows["x"]), numbers(rows["markup"]), name, look, mode="markers")
        traces.append(dots | {"hovertext": hints, "hoverinfo": "text"})
    look = Style(INK, symbol="line-ew-open")
    mean = line(list(range(len(names))), numbers(owners["markup"]), "Mean by capacity", look)
    mean["marker"] |= {"size": 14, "line": {"width": 2}}
    hints = [f"{plain(o)}: {m:.3f} × cost" for o, m in zip(names, owners["markup"], strict=True)]
    traces.append(mean | {"mode": "markers", "hovertext": hints, "hoverinfo": "text"})
    rise = max(max(bids["markup"], default=1.0) - 1, 0.05)
    return figure(
        traces,
        xaxis=name_axis(list(names), 24, tickangle=-30, tickfont={"size": 11}),
        yaxis=axis("Markup", "× cost", range=[1 - 0.1 * rise, 1 + 1.1 * rise]),
        showlegend=True,
    )
