"""The figures of the two papers that the model follows, drawn from this study."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import pandas as pd

from ....batch.statistics.frames import ALL_ZONES
from ....batch.statistics.wording import estimate, figure_text, percentage
from ...charts.days import daily_histogram
from ...charts.hours import hourly_chart, price_boxes
from ...charts.marks import bars
from ...charts.network import grid_map
from ...charts.sellers import technology_share_chart
from ...charts.theme import DIRECTION_WORDS
from ..page import Page, View
from ..phrases import counted, share_text
from ..study import OVERLAID, spread
from .grid import drawn_branches
from .study import BalancingView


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
    zones = counted(len(places), "zone")
    if flows.empty:
        return View(f"The case has {zones}, and no links or lines to draw.")
    kind = "link" if (flows["kind"] == "link").all() else "line"
    flows = flows[(flows["kind"] == "link") == (kind == "link")]
    sentence = f"{zones} and {counted(len(flows), kind)}."
    if not places["geographic"].all():
        sentence += " The case has no coordinates, so this is a diagram and not a map."
    return View(sentence, grid_map(drawn_branches(flows), places, None, height=440))


def _daily(study: BalancingView, names: Sequence[str], measure: str, unit: str) -> View:
    def describe(name: str) -> str:
        median, high = (
            figure_text(study.rows[name], f"{measure}_{p}", unit) for p in ("p50", "p99")
        )
        return f"The median is {median} and the 99th percentile {high}{study.where(name)}."

    histograms, quantiles = (study.table(table, names) for table in ("histograms", "distributions"))
    sentence = " ".join(map(describe, dict.fromkeys((names[0], names[-1]))))
    return View(sentence, daily_histogram(histograms, quantiles, measure))


def _two_samples(study: BalancingView, histograms: pd.DataFrame) -> View:
    quantiles = study.table("repeat_distributions")
    first, second = quantiles[["p25", "p50", "p75"]].to_numpy()
    days = counted(quantiles["days"].min(), "day")
    sentence = f"Two independent samples of {days}{study.where(study.focus)}."
    if first.all():
        gap = percentage(max(abs(second / first - 1)))
        sentence += f" Their medians and quartiles differ by at most {gap}."
    return View(sentence, daily_histogram(histograms, quantiles, "up_mwh", by="repeat"))


def _weibull(study: BalancingView) -> View:
    names = [name for name in study.rows if study.setting("errors.wind", name) == "weibull"]
    if names:
        return _daily(study, spread(names, OVERLAID), "up_mwh", "MWh")
    histograms, quantiles = (
        study.table(f"weibull_{table}", study.overlaid) for table in ("histograms", "distributions")
    )
    if quantiles.empty:
        return View("This is drawn only for a case of one day whose wind has the papers' errors.")
    last = quantiles.iloc[-1]
    median, high = (estimate(last[level], unit="MWh") for level in ("p50", "p99"))
    return View(
        f"The zones' upward need on {counted(last['days'], 'day')}, had wind Weibull errors. The "
        f"median is {median} and the 99th percentile {high}{study.where(last['scenario'])}. As "
        "in the paper, such wind has no upper bound, and can exceed a site's capacity.",
        daily_histogram(histograms, quantiles, "up_mwh"),
    )


def _prices(study: BalancingView) -> View:
    prices = study.table("prices", study.overlaid)
    prices = prices[prices["direction"] == "up"].dropna(subset="p50")
    if prices.empty:
        return View("No upward energy was traded.")
    last = prices.iloc[-1]
    median, high = (estimate(last[level], unit="EUR/MWh") for level in ("p50", "p99"))
    return View(
        "Upward prices as paid, over all hours and zones with a trade. The median is "
        f"{median}, and one hour in a hundred passes {high}{study.where(last['scenario'])}.",
        price_boxes(prices),
    )


def _profit(study: BalancingView) -> View:
    technologies = study.table("technologies", study.overlaid)
    top = study.table("technologies").nlargest(1, "profit_eur").iloc[0]
    if technologies["profit_eur"].abs().max() < 1e-6:
        return View("No seller makes a profit: each is paid its cost.")
    profit = figure_text(top, "profit_eur", "EUR/day")
    return View(
        f"All sellers of each technology together. The largest bar{study.where(study.focus)} is "
        f"{top['technology']}, with {profit}.",
        bars(technologies, "scenario", "profit_eur", "Profit", "EUR/day", by="technology"),
    )


def add_hours(page: Page, study: BalancingView) -> None:
    section = page.section(
        "Hours and technologies",
        "The whole system hour by hour, and who serves it, as in Mureddu and others (2015). "
        "Bands show how days differ; they are not intervals of an estimate.",
    )
    for measure, noun, unit in (
        ("energy_mwh", "energy", "MWh"),
        ("price_eur_mwh", "price", "EUR/MWh"),
    ):
        for direction, word in DIRECTION_WORDS.items():
            views = study.views("hours", partial(_hourly, measure, direction, unit))
            section.add(f"{word} {noun} by hour", views)
    views = study.views("technologies", _market_shares)
    section.add("Market shares by technology", views, wide=True)


def _hourly(measure: str, direction: str, unit: str, hours: pd.DataFrame) -> View:
    rows = hours[(hours["zone"] == ALL_ZONES) & (hours["direction"] == direction)]
    rows = rows[rows["measure"] == measure]
    if rows["p50"].isna().all():
        return View("Nothing was traded on this side.")
    low, high = (estimate(value, unit=unit) for value in (rows["p50"].min(), rows["p50"].max()))
    sentence = f"The median moves between {low} and {high} over the day."
    return View(sentence, hourly_chart(rows, measure, direction))


def _market_shares(technologies: pd.DataFrame) -> View:
    leaders = [
        f"{word}, the largest share of energy is {row['technology']}'s {share_text(row[column])}."
        for direction, word in DIRECTION_WORDS.items()
        for column in [f"{direction}_energy_share"]
        for row in technologies.dropna(subset=column).nlargest(1, column).to_dict("records")
    ]
    if not leaders:
        return View("Nothing was traded.")
    return View(" ".join(leaders), technology_share_chart(technologies))
