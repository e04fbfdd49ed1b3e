"""Charts of the day-ahead market. Each takes one scenario's rows, unless it says otherwise."""

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from .axes import Layout, axis, bare_axis, clock, figure, name_axis, time_axis
from .marks import band, bars, columns, hatching, hints, line, lines, points
from .theme import BLUE, FAINT, INK, MUTED, RED, Style, Trace, faded, plain, styles

STRATEGIC, AT_COST = "Strategic", "All bid cost"
MOST_ZONES = 8
_STRATEGIC, _AT_COST = Style(RED), Style(BLUE, "7px,3px", "square", "/")
NATIONAL_PRICES = {"pun_eur_mwh": (STRATEGIC, _STRATEGIC), "cost_pun_eur_mwh": (AT_COST, _AT_COST)}
_PRICE = "EUR/MWh"


def price_chart(hours: pd.DataFrame) -> Figure:
    """The national price by hour, with the span of the replications and any observed price."""
    x, ends = clock(hours["time"]), (hours["pun_eur_mwh_min"], hours["pun_eur_mwh_max"])
    looks = NATIONAL_PRICES | {"observed_eur_mwh": ("Observed", Style(INK, "2px,2px"))}
    traces = [band(x, *ends, "Lowest to highest replication", RED), *columns(x, hours, looks)]
    return _over_time(traces, axis("National price", _PRICE))


def scenario_price_chart(hours: pd.DataFrame) -> Figure:
    """Several scenarios' national price by hour, each with its 95% interval."""
    hours = hours.assign(time=clock(hours["time"]))
    traces = lines(hours, "scenario", "time", "pun_eur_mwh", ends=("low", "high"))
    return _over_time(traces, axis("National price", _PRICE))


def zonal_price_chart(prices: pd.DataFrame) -> Figure:
    """Each zone's price by hour; of many zones, the cheapest and the dearest."""
    means = prices.groupby("zone")["price_eur_mwh"].mean().sort_values(kind="stable").index
    shown = {*means[: MOST_ZONES // 2], *means[-MOST_ZONES // 2 :]}
    rows = prices[prices["zone"].isin(shown)].sort_values("zone", kind="stable")
    traces = lines(rows.assign(time=clock(rows["time"])), "zone", "time", "price_eur_mwh")
    return _over_time(traces, axis("Zonal price", _PRICE))


def beside_cost(table: pd.DataFrame, category: str, column: str, label: str, unit: str) -> Figure:
    """A column with strategic bids, beside the same if all bid their cost."""
    at_cost = "cost_price_eur_mwh" if column == "price_eur_mwh" else f"at_cost_{column}"
    rows = _stacked(table, category, {STRATEGIC: column, AT_COST: at_cost})
    return bars(rows, category, "value", label, unit, "kind", (_STRATEGIC, _AT_COST))


def both_markets_chart(owners: pd.DataFrame) -> Figure:
    """From the table `owners` of a balancing study that follows a day-ahead market."""
    markets = {"Day-ahead": "day_ahead_profit_eur", "Balancing": "profit_eur"}
    rows = _stacked(owners.nlargest(10, "total_profit_eur"), "owner", markets)
    return bars(rows, "owner", "value", "Profit", "EUR/day", "kind")


def _stacked(table: pd.DataFrame, category: str, columns: dict[str, str]) -> pd.DataFrame:
    """The columns one below the other as `value`, with their intervals, and named by `kind`."""
    ends = ("", "_low", "_high")
    return pd.concat(
        table.reindex(columns=[category, *(column + end for end in ends)])
        .set_axis([category, *(f"value{end}" for end in ends)], axis=1)
        .assign(kind=name)
        for name, column in columns.items()
    )


def mix_chart(mix: pd.DataFrame) -> Figure:
    """Output by hour, stacked from the technology that runs most evenly."""
    by_technology = mix.groupby("technology", sort=False)["output_mw"]
    evenness = (by_technology.mean() / by_technology.max()).dropna()
    looks, traces = styles(mix, "technology"), []
    first = mix["technology"].iloc[0]  # what is offered at zero
    for name in sorted(evenness.index, key=lambda name: (name != first, -evenness[name])):
        rows, look = mix[mix["technology"] == name], Style(FAINT) if name == first else looks[name]
        area = line(clock(rows["time"]), rows["output_mw"], name, Style(look.colour), 0)
        fill = {"fillcolor": faded(look.colour, 0.8), "fillpattern": hatching(look)}
        traces.append(area | fill | {"stackgroup": "mix"})
    return _over_time(traces, axis("Output", "MW"))


def run_price_chart(learning: pd.DataFrame) -> Figure:
    """Several scenarios' mean national price after each run; bands span the replications."""
    traces = lines(learning, "scenario", "run", "pun_eur_mwh", ends=("min", "max"))
    yaxis = axis("Mean national price", _PRICE)
    return figure(traces, bare_axis("Run"), yaxis, showlegend=len(traces) > 2)


def observed_chart(hours: pd.DataFrame) -> Figure:
    """Simulated against observed prices, a mark for each hour."""
    rows = hours.dropna(subset="observed_eur_mwh")
    observed, marker = (
        rows["observed_eur_mwh"],
        {"size": 7 if len(rows) < 100 else 4, "opacity": 0.7},
    )
    ends = observed.agg(["min", "max"])
    equal = line(ends, ends, "Equal", Style(MUTED, "2px,2px"), hoverinfo="skip")
    marks = columns(observed, rows, NATIONAL_PRICES, mode="markers", marker=marker)
    return figure([equal, *marks[::-1]], axis("Observed", _PRICE), axis("Simulated", _PRICE))


def _over_time(traces: list[Trace], yaxis: Layout) -> Figure:
    for trace in traces:
        if len(trace["x"]) > 200 and trace["line"]["width"]:
            trace["line"]["width"] = 1
    xaxis = time_axis(list(traces[-1]["x"])) if traces else {}
    return figure(traces, xaxis, yaxis, showlegend=True)


def plant_markup_chart(means: pd.Series, bids: pd.DataFrame) -> Figure:
    """A column for each owner in `means`: its mean, and a dot for each of its plants."""
    names = means.index
    bids = bids[bids["owner"].isin(names)]
    # Plants with the same markup stand side by side, so that each can be seen.
    alike = bids.groupby(["owner", "markup"])["name"]
    count = alike.transform("size")
    offset = (alike.cumcount() - (count - 1) / 2) * (0.7 / count).clip(upper=0.15)
    bids = bids.assign(x=names.get_indexer(bids["owner"]) + offset)
    traces = [
        points(rows["x"], rows["markup"], name, look) | hints(map(plain, rows["name"]), "y+text")
        for name, rows, look in (
            ("Plant that sold", bids[bids["accepted_mw"] > 0], Style(RED)),
            ("Refused", bids[bids["accepted_mw"] <= 0], Style(MUTED, symbol="circle-open")),
        )
    ]
    at, dash = np.arange(len(names)), Style(INK, symbol="line-ew-open")
    traces.append(points(at, means, "Mean by capacity", dash, size=14, line={"width": 2}))
    rise = max(max(bids["markup"], default=1.0) - 1, 0.05)
    yaxis = axis("Markup", "× cost", range=[1 - 0.1 * rise, 1 + 1.1 * rise])
    return figure(traces, name_axis(names, 24, tickangle=-30, tickfont={"size": 11}), yaxis)
