"""The Agent page: what one seller of the Market page's model has learned, beside a second."""

from __future__ import annotations

from typing import Any

import pandas as pd
import solara

from ....batch.statistics.wording import estimate, number, percentage
from ....core.faults import nearest
from ....market.book import DIRECTIONS
from ....model.energy_only.balancing import BalancingMarketModel
from ... import watch
from ...charts.agent import propensity_chart, record_chart, reply_chart
from ...report.page import Cell, View
from ..desk import StudyDesk
from ..jobs import use_background
from ..parts import box, card, finder, steady, text


@solara.component
def AgentCharts(desk: StudyDesk, run: Any) -> None:
    model, view = run.model, desk.view.value
    sellers = sorted(model.sellers, key=str.casefold)
    first, second = view.get("plant"), view.get("rival")
    if first and first not in model.sellers:
        asked, first = first, nearest(first, sellers)
        text(f"This case has no plant ‘{asked}’. The nearest name is ‘{first}’.", "notice")
    elif not first:  # one that has something to learn on both sides
        offer_mw = model.interval_market.offer_mw
        first = model.setup.sellers.table["name"].iloc[
            (offer_mw.min(axis=0) + 1e-3 * offer_mw.sum(axis=0)).argmax()
        ]
    second = second if second in model.sellers and second != first else None
    with box("agent").key("agent"):
        with box("plants"):
            with box("finders"):
                finder("Plant", sellers, first, lambda name: desk.look(plant=name))
                text(_about(model, first), "about")
            with box("finders"):
                rivals = [name for name in sellers if name != first]
                finder("Compare with", rivals, second, lambda n: desk.look(rival=n), clear=True)
                text(_about(model, second) if second else "", "about")
        _Lessons(desk, run, [first, second] if second else [first])


def _about(model: BalancingMarketModel, plant: str) -> str:
    seller = model.sellers[plant]
    up_mw, down_mw = model.interval_market.offer_mw[:, model.seller_rows[plant]]
    owner = "" if seller.owner == plant else f" · {seller.owner}"
    offers = f"It offers {up_mw:,.0f} MW up and {down_mw:,.0f} MW down."
    if not up_mw + down_mw:
        offers = "The schedule leaves it nothing to offer at this time."
    cost = estimate(seller.cost_eur_mwh("up"), unit="EUR/MWh")
    return f"{seller.technology} · {seller.zone}{owner} · cost {cost}. {offers}"


@solara.component
def _Lessons(desk: StudyDesk, run: Any, plants: list[str]) -> None:
    desk.live.frame.get()
    histories = [watch.propensity_history(run.model, plant) for plant in plants]
    highest = max(history["probability"].max() for history in histories)
    for place, (plant, history) in enumerate(zip(plants, histories, strict=True)):
        view = View(_learned(run.model, plant), propensity_chart(history, highest))
        title = f"What {plant} {'has learned' if run.learns else 'bids'}"
        layout = steady(44, top=20, right=62)
        propensity_card(title, view, history, "heat fill", f"heat {place}", layout)
    _Replies(run.model, run.count, plants).key(str(id(run)))
    record = pd.concat([run.record.of(plant) for plant in plants])
    sentence = " ".join(_totals(rows) for _, rows in record.groupby("plant", sort=False))
    view, layout = View(sentence, record_chart(record)), steady(legend=True)
    card("Bids, acceptance and profit", view, "record fill", layout=layout)


def propensity_card(
    title: str, view: View, history: pd.DataFrame, classes: str, key: str, layout: Any = None
) -> None:
    """A seller's propensities as the chart of `view`, or their last ones as a table."""
    _Propensities(title, view, history, classes, layout).key(key)


@solara.component
def _Propensities(title: str, view: View, history: pd.DataFrame, classes: str, layout: Any) -> None:
    form, set_form = solara.use_state("Chart")
    if form == "Table" and len(history):
        when, rung = ("round", "markup") if "round" in history else ("date", "factor")
        last = history[history[when] == history[when].max()]
        table = 100 * last.pivot_table("probability", rung, "direction", "sum").fillna(0.0)
        table = table.map(lambda chance: Cell(number(chance, 1))).add_suffix(" (%)").reset_index()
        sentence = f"As of {when} {last[when].iloc[0]}. The chart's CSV has every {when}."
        view = View(sentence, table.rename(columns=str.capitalize))
    card(title, view, classes, (["Chart", "Table"], form, set_form), key="card", layout=layout)


@solara.component
def _Replies(model: BalancingMarketModel, rounds: int, plants: list[str]) -> None:
    """They take a while. While the rounds run on, they are scored as often as that allows."""
    scored, task = use_background(model.best_replies, [rounds], "Scoring", patient=True)
    waiting = View(task.fault or "Trying every markup against its rivals…")
    views = solara.use_memo(
        lambda: [waiting if scored is None else _reply(scored, plant) for plant in plants],
        [id(scored), plants, waiting],
    )
    for place, (plant, view) in enumerate(zip(plants, views, strict=True)):
        layout = steady(40, top=20, right=56)
        card(f"Best reply of {plant}", view, "reply fill", key=f"reply {place}", layout=layout)


def _learned(model: BalancingMarketModel, plant: str) -> str:
    offer_mw = model.interval_market.offer_mw[:, model.seller_rows[plant]]
    idle = " or ".join(
        f"{side}ward" for side, mw in zip(DIRECTIONS, offer_mw, strict=True) if not mw
    )
    end = f"It has nothing to offer {idle}." if idle else "Dark bands are what it plays most."
    return f"The chance of each markup over the rounds. {end}"


def _reply(scored: pd.DataFrame, plant: str) -> View:
    rows = scored[scored["plant"] == plant]
    best_eur = rows.groupby("direction")["profit_eur"].max().sum()
    earned_eur = (rows["probability"] * rows["profit_eur"]).sum()
    share = f"It gets {percentage(earned_eur / best_eur)} of the best (★)." if best_eur > 0 else ""
    sentence = f"Bars: what it plays. Line: mean profit. {share or 'None earns anything.'}"
    return View(sentence, reply_chart(rows))


def _totals(rows: pd.DataFrame) -> str:
    bids, plant = rows["bids"].sum(), rows["plant"].iloc[0]
    if not bids:
        return f"{plant} has made no bid."
    accepted = percentage((rows["accepted_share"] * rows["bids"]).sum() / bids)
    profit = estimate((rows["profit_eur"] * rows["rounds"]).sum(), unit="EUR")
    return f"{plant}: {accepted} of {bids:,.0f} bids accepted, for a profit of {profit}."
