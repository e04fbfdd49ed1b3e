"""How days and hours differ: the papers' figures, the worst days, and the reserve for them."""

from collections.abc import Sequence
from functools import partial

import pandas as pd
from plotly.graph_objects import Figure

from ....batch.statistics.frames import ALL_ZONES
from ....batch.statistics.tails import FEWEST_DAYS
from ....batch.statistics.wording import estimate
from ...charts import balancing as charts
from ...charts.maps import grid_map
from ...charts.marks import bars
from ...charts.theme import DIRECTION_COLOURS, DIRECTION_WORDS, Style, faded
from ..page import Page, View
from ..phrases import counted
from ..study import OVERLAID, BalancingView, spread
from .grid import drawn_branches

POOR_FIT = 0.05
_FIT = (
    ("threshold_eur", "Above", "EUR"),
    ("shape", "Shape", ""),
    ("ks_p_value", "p", ""),
    ("cost_eur_10y", "Once in ten years", "EUR"),
)


def add_days(page: Page, study: BalancingView) -> None:
    intro = (
        "The seven figures of Mureddu and Meyer-Ortmanns, “Extreme prices in electricity balancing "
        "markets from an approach of statistical physics” (2016), drawn from this study. Boxes "
        "span the quartiles, and whiskers the 1st to the 99th percentile."
    )
    if 1 < len(study.overlaid) < len(study.rows):
        intro += f" They show {len(study.overlaid)} of the {len(study.rows)} scenarios."
    section = page.section("Days and prices", intro)
    section.add("Figure 1. The grid", _grid(study))
    section.add("Figure 2. Daily upward energy", _daily(study, study.overlaid, "up_mwh", "MWh"))
    repeats = study.views("repeat_histograms", partial(_two_samples, study), [study.focus])
    section.add("Figure 3. Two samples of days", repeats)
    section.add("Figure 4. With Weibull wind", _weibull(study))
    section.add("Figure 5. Daily cost", _daily(study, study.overlaid, "cost_eur", "EUR"))
    section.add("Figure 6. Hourly prices", _prices(study))
    section.add("Figure 7. Profit by technology", _profit(study), wide=True)


def _grid(study: BalancingView) -> View:
    places, flows = (study.table(name) for name in ("places", "flows"))
    if flows.empty:
        return View("The case has no links or lines to draw.")
    lines = flows[flows["kind"] != "link"]
    sentence = "The case has no coordinates, so this is a diagram and not a map."
    chart = grid_map(drawn_branches(lines if len(lines) else flows), places, congestion=False)
    return View("" if places["geographic"].all() else sentence, chart)


def _daily(study: BalancingView, names: Sequence[str], measure: str, unit: str) -> View:
    histograms, quantiles = (study.table(table, names) for table in ("histograms", "distributions"))
    sentence = _spread_text(study, quantiles[quantiles["measure"] == measure], unit)
    return View(sentence, charts.daily_histogram(histograms, quantiles, measure))


def _two_samples(study: BalancingView, histograms: pd.DataFrame) -> View:
    quantiles = study.table("repeat_distributions")
    days = counted(quantiles["days"].min(), "day")
    sentence = f"Two independent samples of {days}{study.where(study.focus)}."
    return View(sentence, charts.daily_histogram(histograms, quantiles, "up_mwh", by="repeat"))


def _weibull(study: BalancingView) -> View:
    names = [name for name in study.rows if study.setting("errors.wind", name) == "weibull"]
    if names:
        return _daily(study, spread(names, OVERLAID), "up_mwh", "MWh")
    histograms, quantiles = (
        study.table(f"weibull_{table}", study.overlaid) for table in ("histograms", "distributions")
    )
    if quantiles.empty:
        return View("This is drawn only for a case of one day whose wind has the papers' errors.")
    return View(
        "The zones' upward need, had wind Weibull errors. As in the paper, such wind has no upper "
        f"bound, and can exceed a site's capacity. {_spread_text(study, quantiles, 'MWh')}",
        charts.daily_histogram(histograms, quantiles, "up_mwh"),
    )


def _prices(study: BalancingView) -> View:
    prices = study.table("prices", study.overlaid)
    prices = prices[prices["direction"] == "up"].dropna(subset="p50")
    if prices.empty:
        return View("No upward energy was traded.")
    sentence = "Upward prices as paid, over all hours and zones with a trade."
    return View(f"{sentence} {_spread_text(study, prices, 'EUR/MWh')}", charts.price_boxes(prices))


def _spread_text(study: BalancingView, quantiles: pd.DataFrame, unit: str) -> str:
    last = quantiles.iloc[-1]
    median, high = (estimate(last[level], unit=unit) for level in ("p50", "p99"))
    return f"The median is {median} and the 99th percentile {high}{study.where(last['scenario'])}."


def _profit(study: BalancingView) -> View:
    technologies = study.table("technologies", study.overlaid)
    if technologies["profit_eur"].abs().max() < 1e-6:
        return View("No seller makes a profit: each is paid its cost.")
    chart = bars(technologies, "scenario", "profit_eur", "Profit", "EUR/day", by="technology")
    return View("All sellers of each technology together.", chart)


def add_hours(page: Page, study: BalancingView) -> None:
    section = page.section(
        "Hours and technologies",
        "The whole system hour by hour, and who serves it, as in Mureddu and others (2015). "
        "Bands show how days differ; they are not intervals of an estimate.",
    )
    for measure in ("energy_mwh", "price_eur_mwh"):
        for direction, word in DIRECTION_WORDS.items():
            label = f"{word} {charts.HOURLY[measure][0]}"
            views = study.views("hours", partial(_hourly, measure, direction, label))
            section.add(f"{label} by hour", views)
    views = study.charts("technologies", "", charts.technology_share_chart)
    section.add("Market shares by technology", views, wide=True)


def _hourly(measure: str, direction: str, label: str, hours: pd.DataFrame) -> View:
    hours = hours[hours["zone"] == ALL_ZONES]
    if hours["p50"][(hours["direction"] == direction) & (hours["measure"] == measure)].isna().all():
        return View("Nothing was traded on this side.")
    return View("", charts.hourly_chart(hours, measure, direction, label))


def add_worst_days(page: Page, study: BalancingView) -> None:
    row = study.row
    section = page.section(
        "Worst days",
        "What is paid for energy. “Once in ten years” means once in 3,653 draws of the case's "
        f"{counted(row['calendar_days'], 'simulated date')}, each with new errors. Other seasons, "
        "weather and fuel prices play no part, so it is not the worst day of a real decade.",
    )
    chart = charts.exceedance_chart(study.table("exceedance", study.overlaid), row["threshold_eur"])
    section.add("Exceedance", View("The share of simulated days that reach each cost.", chart))
    too_few = View(f"A tail fit needs at least {FEWEST_DAYS} simulated days whose costs differ.")
    levels = study.views("return_levels", partial(_return_levels, study))
    section.add("Return levels", levels or too_few)
    sentence = (
        "A sound fit gives like answers at each threshold. A shape above zero is a heavy tail; "
        "one below zero, a tail with an end."
    )
    views = study.tables("tail_fit", sentence, {"used": "Used", "peaks": "Days"}, _FIT)
    section.add("The fit at three thresholds", views, folded=True)
    costs = [f"cost_eur_{each}" for each in ("p50", "p95", "p99", "es95", "10y")]
    sentence = f"The threshold is {estimate(row['threshold_eur'], unit='EUR')}."
    view = study.figures(sentence, *costs, "threshold_chance", "unserved_chance")
    section.add("Daily cost", view, wide=True)


def _return_levels(study: BalancingView, levels: pd.DataFrame) -> View:
    name = levels["scenario"].iloc[0]
    fit = study.table("tail_fit", [name]).query("used").iloc[0]
    poor = fit["ks_p_value"] < POOR_FIT
    verdict = "rejects the fit, so do not rely on it" if poor else "does not reject the fit"
    return View(
        f"Once in ten years a day costs over {study.told('cost_eur_10y', 'EUR', name)}. That is "
        f"from a generalised Pareto tail, fitted to the {fit['peaks']:,} costliest of "
        f"{study.rows[name]['simulated_days']:,} days. With p = {fit['ks_p_value']:.2f}, a "
        f"Kolmogorov–Smirnov test {verdict}.",
        charts.return_level_chart(levels, study.table("tail_points", [name])),
    )


def add_reserve(page: Page, study: BalancingView) -> None:
    section = page.section(
        "Reserve",
        "The power that covers a zone's need in 99% and in 99.9% of all intervals, with no help "
        f"from its neighbours. {ALL_ZONES} is the system as one.",
    )
    for direction, word in DIRECTION_WORDS.items():
        section.add(f"{word} reserve", study.charts("reserve", "", _reserve_chart, direction))


def _reserve_chart(reserve: pd.DataFrame, direction: str) -> Figure:
    rows = reserve[reserve["direction"] == direction]
    rows = rows.assign(covers=[f"{100 * cover:g}% of intervals" for cover in rows["cover"]])
    label, colour = f"{DIRECTION_WORDS[direction]} reserve", DIRECTION_COLOURS[direction]
    looks = (Style(faded(colour, 0.5)), Style(colour))
    return bars(rows, "zone", "reserve_mw", label, "MW", "covers", looks)
