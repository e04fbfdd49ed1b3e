"""The Day-ahead page: companies learn their markups for one hour."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import solara

from ....batch.config.request import Request
from ....batch.statistics.wording import estimate, percentage
from ....market.day_ahead.supply import market_hours
from ....model.day_ahead.model import DayAheadModel
from ...charts.auction import Terms, merit_order_chart, rounds_chart
from ...charts.axes import bare_axis, rule
from ...charts.day_ahead import NATIONAL_PRICES, beside_cost, plant_markup_chart
from ...charts.marks import bars
from ...charts.theme import RED, Style
from ...report.day_ahead import SETTLED
from ...report.page import View, tile
from ..controls import Control, read_all
from ..desk import PageSpec, StudyDesk
from ..form import WHEN, FormInputs, at_share, share_control, time_control
from ..frame import RunButton
from ..live import Playable, Settling, tolerance_eur_mwh
from ..parts import Tiles, box, card, live_card

_MOST_COMPANIES, _MOST_MARKUPS, _FEWEST_RUNS = 6, 24, 8
_OFFERS = Terms(cost="cost_eur_mwh")
_KEYS = ("day_ahead.runs", "day_ahead.population", "day_ahead.markup_max", "seed")


def _questions(inputs: FormInputs) -> dict[str, Control]:
    hours, starts = market_hours(inputs.case)
    noon = int(hours[len(inputs.case.days[0]) // 2])
    return {"share": share_control(inputs.case, ()), WHEN: time_control("Hour", starts, noon)}


def _request(inputs: FormInputs, out: Path | None = None) -> Request[Any]:
    share = inputs.answers.get("share", "")
    return inputs.request("day-ahead", out, {"shares": [share] * (share != "")})


class DayAheadRun(Playable):
    noun, verb = "Run", "Learn"

    def __init__(self, inputs: FormInputs, options: object = None) -> None:
        settings, given = _request(inputs).settings, read_all(_questions(inputs), inputs.answers)
        own = settings.model_dump(include={"seed", "day_ahead"}, exclude_unset=True)
        keywords = at_share(inputs.case, given["share"]) | {"hour": given[WHEN], "settings": own}
        # On a spare model, so that the kernels compile here, and not under a button.
        DayAheadModel(**keywords, population=2).step()
        self.model = DayAheadModel(**keywords, seed=settings.seed)
        self.end = settings.day_ahead.runs

    def step(self) -> None:
        self.model.step()
        self.count = self.model.steps

    def verdict(self) -> Settling:
        earned = self.model.best_replies()[["profit_eur", "best_reply_eur"]].sum()
        return judge_companies(self.model.datacollector.model_vars["pun_eur_mwh"][1:], *earned)


def judge_companies(
    price_eur_mwh: Sequence[float], profit_eur: float, best_reply_eur: float
) -> Settling:
    """The companies must earn nearly their best replies, at a price that no longer drifts.

    `price_eur_mwh` has a value for each run. Their bids may cycle, so its range is told as well.
    """
    share = profit_eur / best_reply_eur if best_reply_eur > 0 else 1.0
    earned = f"the companies earn {percentage(min(share, 1.0))} of their best replies"
    runs = len(price_eur_mwh)
    if runs < _FEWEST_RUNS:
        return Settling(False, f"These are too few runs to tell whether bids settle; {earned}.")
    count = runs // 4
    before, after = np.reshape(price_eur_mwh[-2 * count :], (2, count))
    drift = abs(after.mean() - before.mean())
    settled = bool(drift <= tolerance_eur_mwh(after.mean()) and share >= SETTLED)
    low, high = estimate(min(*before, *after)), estimate(max(*before, *after))
    span = f"stayed at {low}" if low == high else f"lay between {low} and {high}"
    return Settling(
        settled,
        f"{'Settled' if settled else 'Not settled'}: {earned}. "
        f"In the last {2 * count} runs the price {span} EUR/MWh.",
    )


@solara.component
def _Side(desk: StudyDesk) -> None:
    form, settings = desk.form, desk.form.resolved("day-ahead")
    form.ask(_questions(form.inputs.value))
    form.controls(settings, *_KEYS)
    about = "A study of all hours, learned ten times over, gives figures with intervals."
    RunButton(desk, "Run every hour", "day-ahead", _request, about).key("run")


@solara.component
def DayAheadCharts(desk: StudyDesk, run: DayAheadRun) -> None:
    desk.live.frame.get()
    model, history = run.model, run.model.datacollector.model_vars
    latest, bids, prices, flows = model.latest, model.bids(), model.prices(), model.flows()
    curves = pd.DataFrame({name: history[name] for name in NATIONAL_PRICES})
    above = "in this hour"
    if (at_cost := latest["cost_pun_eur_mwh"]) > 0:
        above = f"{percentage(latest['pun_eur_mwh'] / at_cost - 1, True)} against bids at cost"
    split = f"on {(flows['congestion_rent_eur'].abs() > 0.005).sum()} of {len(flows)} links"
    load = f"of {prices['load_mw'].sum():,.0f} MW of load"
    learning = rounds_chart(curves.reset_index(names="round"), NATIONAL_PRICES, "Price", "EUR/MWh")
    figures = [
        tile("National price", latest, "pun_eur_mwh", "EUR/MWh", above),
        tile("Companies' profit", latest, "profit_eur", "EUR", "in this hour"),
        tile("Congestion rent", latest, "congestion_rent_eur", "EUR", split),
        tile("Unserved", latest, "unserved_mw", "MW", load),
    ]
    with box("live day-ahead"):
        Tiles(tiles=figures)
        offers = merit_order_chart(bids.rename(columns={"name": "plant"}), 0, terms=_OFFERS)
        view = View("Pale bids were refused. The line is each plant's cost.", offers)
        live_card("Offers", view, shapes=[rule(latest["pun_eur_mwh"], "y", "National price")])
        view = View("The national price, as rivals reply in turn.", learning)
        live_card(
            "Learning", view, xaxis=bare_axis("Learning", "runs", range=[-0.3, run.end + 0.3])
        )
        by_zone = beside_cost(prices, "zone", "price_eur_mwh", "Price", "EUR/MWh")
        live_card("Zonal prices", View("Prices part where a link is at its limit.", by_zone))
        card("Profit by company", _companies(bids), "fill", xaxis={"tickangle": -30})
        card("Markups by company", _markups(bids), "fill markups")


def company_markups(bids: pd.DataFrame) -> pd.Series:
    """By owner, weighted by capacity. The largest company comes first."""
    offer_mw = bids.groupby("owner")["offer_mw"].sum().sort_values(ascending=False, kind="stable")
    weighted = (bids["markup"] * bids["offer_mw"]).groupby(bids["owner"]).sum()
    return weighted[offer_mw.index] / offer_mw


def _markups(bids: pd.DataFrame) -> View:
    means = company_markups(bids)
    sentence = "Bid over marginal cost in the last run, largest company first"
    sentence += f": {_MOST_MARKUPS} of {len(means)}" * (len(means) > _MOST_MARKUPS)
    return View(f"{sentence}.", plant_markup_chart(means.head(_MOST_MARKUPS), bids))


def _companies(bids: pd.DataFrame) -> View:
    owners = bids.groupby("owner", as_index=False)["profit_eur"].sum()
    largest = owners.nlargest(_MOST_COMPANIES, "profit_eur")
    sentence = "Sales less fuel and CO₂"
    if len(owners) > len(largest):
        sentence += f": the top {len(largest)} of {len(owners)}"
    chart = bars(largest, "owner", "profit_eur", "Profit", "EUR", looks=[Style(RED)])
    return View(f"{sentence}.", chart)


PAGE = PageSpec(_Side, DayAheadCharts, "Live", DayAheadRun)
