"""How well the sellers learned, and how much power they have."""

from functools import partial

import pandas as pd

from ....batch.statistics.frames import ALL_ZONES
from ....batch.studies.balancing.tables.concentration import RSI_SCREEN
from ...charts.agent import propensity_chart
from ...charts.axes import rule
from ...charts.balancing import learning_chart, technology_bars
from ...charts.theme import DIRECTION_WORDS
from ..page import Page, View
from ..study import BalancingView
from .grid import by_zone

HIGHLY_CONCENTRATED = 2500
"""The index of four equal owners."""
_INDICES = (
    ("largest_share", "Its share of offers", "share"),
    ("hhi_offered", "HHI of offers", ""),
    ("hhi_energy", "HHI of energy sold", ""),
    ("rsi", "RSI", ""),
    ("pivotal_share", "An owner is pivotal", "share"),
    ("pivotal_alone_share", "RSI below 1", "share"),
    ("tight_share", f"RSI below {RSI_SCREEN}", "share"),
)


def add_learning(page: Page, study: BalancingView) -> None:
    section = page.section(
        "Learning",
        "Prices are only as good as the learning. A seller's best reply is the fixed bid that "
        "would have earned most in each interval, against the others' play. In an equilibrium "
        "every seller earns 100% of that. The wider ladder has four times the rungs and "
        "reaches the price cap; a few intervals are scored on it.",
    )
    curves = study.table("learning", study.overlaid)
    for direction, word in DIRECTION_WORDS.items() if len(curves) else ():
        sentence = "Bands span the replications. A curve that still slopes has not settled."
        view = View(sentence, learning_chart(curves, direction))
        section.add(f"{word} price during training", view)
    if len(paths := study.table("strategy_paths")):
        sellers = paths.groupby("plant", sort=False, observed=True)
        views = {str(name): _path(study, rows) for name, rows in sellers}
        section.add("How the largest earners learned to bid", views, chosen=next(iter(views)))
    if study.summary["best_reply_share"].notna().any():
        section.add("Share of the best reply, by technology", study.views("technologies", _replies))
        sentence = "The spread is a standard deviation, less the days' noise: 0 if none is left."
        shares = [f"{part}best_reply_share" for part in ("", "wide_", "up_", "down_")]
        view = study.figures(sentence, *shares, "cost_eur_training_spread")
        section.add("Share of the best reply, by scenario", view)


def _path(study: BalancingView, path: pd.DataFrame) -> View:
    sentence = (
        f"The chance of each markup in the first training of interval {path['interval'].iloc[0]}"
        f"{study.where(study.focus)}. The dashboard, or results.model, replays any other seller."
    )
    return View(sentence, propensity_chart(path))


def _replies(technologies: pd.DataFrame) -> View | None:
    if (rows := technologies.dropna(subset="best_reply_share")).empty:
        return None
    label, whole = "Profit over the best reply's", [rule(100, "y")]
    return View("", technology_bars(rows, "best_reply_share", label, "share", shapes=whole))


def add_market_power(page: Page, study: BalancingView) -> None:
    section = page.section(
        "Market power",
        "An owner is pivotal when the others' offers cannot cover the need: it can then name its "
        "price. Where zones or buses share bids, a sample of auctions is cleared again without "
        "each owner, within the limits of the grid. The indices take each zone alone.",
    )
    sentence = "The Herfindahl–Hirschman index of offers. The dotted line is four equal owners."
    index = ("hhi_offered", "HHI", "0 to 10,000", rule(HIGHLY_CONCENTRATED, "y"))
    section.add("Concentration", study.charts("concentration", sentence, by_zone, *index))
    section.add("Pivotal suppliers", study.views("concentration", partial(_pivotal, study)))
    sentence = "The residual supply index (RSI) is what all but the largest offer, over the need."
    names = {"zone": "Zone", "direction": "Side", "largest_owner": "Largest owner"}
    views = study.tables("concentration", sentence, names, _INDICES)
    section.add("Indices in figures", views, folded=True)


def _pivotal(study: BalancingView, table: pd.DataFrame) -> View:
    name = table["scenario"].iloc[0]
    if not table["pivotal_share"][table["zone"] != ALL_ZONES].max() > 0:
        sampled = "sampled " * (study.setting("market.clearing", name) != "zonal")
        return View(f"No owner was pivotal in any {sampled}auction.")
    owner = study.table("market_shares", [name]).set_index("owner")["pivotal_share"].idxmax()
    chart = by_zone(table, "pivotal_share", "Share of auctions", "share")
    return View(f"No owner is pivotal more often than {owner}.", chart)
