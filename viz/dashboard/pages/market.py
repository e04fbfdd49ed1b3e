"""The Market and Agent pages: one interval, auctioned again and again, and what a seller learns."""

import math
from collections.abc import Mapping, Sequence
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd
import solara

from ....batch.statistics.intervals import difference, ratio
from ....batch.statistics.wording import estimate, percentage
from ....core.faults import nearest
from ....market.book import DIRECTIONS, SIGN
from ....model.energy_only.balancing import BalancingMarketModel
from ... import watch
from ...charts.agent import propensity_chart, record_chart, reply_chart
from ...charts.auction import both_sides, merit_order_chart, rounds_chart
from ...charts.maps import auction_map
from ...charts.theme import DIRECTION_WORDS, style
from ...report.page import View
from ..controls import Control, control_of, read_all
from ..desk import PageSpec, StudyDesk
from ..form import WHEN, FormInputs, at_share, share_control, time_control
from ..jobs import use_background
from ..live import Playable, Settling, tolerance_eur_mwh
from ..parts import box, card, choice, finder, live_card, same, text, use_menu

_ERRORS: dict[str, dict[str, Any]] = {
    "The case's own": {},
    "Weibull wind": {"errors.wind": "weibull"},
    "Heavy tails (Student)": {"errors.model": "student"},
    "With plant outages": {"errors.outages": True},
}
_ERROR_MENU = Control("Forecast errors", options=same(_ERRORS))
_KEYS = ("errors.scale", "market.pricing", "market.clearing", "learning.rule", "seed")
_STEPS = {count: f"{count} auction{'s' * (count > 1)}" for count in (1, 10, 50)}
_LARGEST, _ALL = "Largest need", "All zones"
_FLOWS = {
    "zonal": "Arrows are the scheduled flows, which zonal clearing leaves alone.",
    "coupled": "Arrows are the flows after balancing.",
    "nodal": "Arrows are the flows after balancing; red lines are at their limit.",
}
_MONEY = {
    "cost_eur": ("The operator's cost", style(2)),
    "sellers_profit_eur": ("The sellers' profit", style(3)),
}
_MEASURES = {
    "Prices": (both_sides("price_eur_mwh"), "Price", "EUR/MWh"),
    "Cost and profit": (_MONEY, "Money", "EUR/round"),
    "Energy": (both_sides("mwh"), "Energy", "MWh/round"),
}
_ABOUT = {
    "Prices": "The operator's mean price, paid upward and received downward.",
    "Cost and profit": "What balancing costs, net of what sellers pay, and what they keep.",
    "Energy": "The energy activated in all zones.",
}
_FEWEST_ROUNDS = 100
_MOST_DOUBLINGS = 4
"""Prices that never settle end the training after so many, until the user asks again."""


def _page_settings(inputs: FormInputs) -> dict[str, Any]:
    """These pages show the papers' market, whichever design the case names."""
    errors = _ERROR_MENU.read(inputs.answers.get("errors"))
    return {"market.design": "energy-only"} | _ERRORS[errors]


def _questions(inputs: FormInputs, settings: Any) -> dict[str, Control]:
    case = inputs.case
    when = time_control("Time of day", case.times, len(case.days[0]) // 2)
    return {"share": share_control(case, settings.shares), WHEN: when, "errors": _ERROR_MENU}


class MarketRun(Playable):
    noun, endless = "Round", True

    def __init__(self, inputs: FormInputs, options: object = None) -> None:
        settings = inputs.request("balancing", page=_page_settings(inputs)).settings
        controls = _questions(inputs, settings)
        values = read_all(controls, inputs.answers)
        keywords = at_share(inputs.case, values["share"]) | {"interval": values[WHEN]}
        self.model = model = BalancingMarketModel(**keywords, seed=settings.seed, settings=settings)
        self.told = [controls[name].told(value) for name, value in values.items()]
        self.told += [control_of(type(settings), k).told(attrgetter(k)(settings)) for k in _KEYS]
        self.learns = watch.learns(model)
        self.verb, self.end = "Train" if self.learns else "Run", settings.train_rounds
        self.geography, self.record = watch.Geography(model), watch.SellerRecord(model)
        self._doublings_left = 0
        # The page opens on an auction, and the kernels compile here, not under a button.
        self.step()
        model.best_replies(samples=1)

    def step(self) -> None:
        self.model.train(1)
        self.record.note()
        self.count = self.model.rounds

    def verdict(self) -> Settling | None:
        return judge_prices(self.model.datacollector.model_vars) if self.learns else None

    def extend(self) -> None:
        """Double the rounds, and again while prices have not settled."""
        self.end, self._doublings_left = 2 * self.count, _MOST_DOUBLINGS - 1

    def hasten(self) -> None:
        self.step()
        ended = self.count >= self.end and self._doublings_left
        if ended and (verdict := self.verdict()) and not verdict.settled:
            self.end, self._doublings_left = 2 * self.count, self._doublings_left - 1


def _mean_price(history: Mapping[str, Sequence[float]], side: str, rounds: slice) -> Any:
    energy_mwh = np.array([history[f"{side}_mwh"][1:]])  # the first record precedes all auctions
    paid_eur = energy_mwh * np.nan_to_num(history[f"{side}_price_eur_mwh"][1:])
    return ratio(paid_eur[:, rounds], energy_mwh[:, rounds])


def judge_prices(history: Mapping[str, Sequence[float]]) -> Settling:
    """Set each mean price in the last half of the rounds against that in the quarter before.

    Learning slows as it goes, so neighbouring blocks of a fixed length would agree too early.
    The whole 95% interval of the change must lie within the tolerance.
    """
    rounds = len(history["up_mwh"]) - 1
    if rounds < _FEWEST_ROUNDS:
        return Settling(False, "These are too few rounds to tell whether prices have settled.")
    start, middle = rounds // 4, rounds // 2
    prices, doubt = [], ""
    for side in DIRECTIONS:
        before = _mean_price(history, side, slice(start, middle))
        after = _mean_price(history, side, slice(middle, None))
        change, low, high = difference(before, after, paired=False)
        if math.isnan(change):  # nothing was traded on this side
            continue
        prices.append(f"{estimate(after.value)} {side}ward")
        if max(-low, high) <= tolerance_eur_mwh(after.value):
            continue
        if low > 0 or high < 0:
            return Settling(
                False,
                f"Not settled: the mean {side}ward price {'rose' if change > 0 else 'fell'} from "
                f"{estimate(before.value)} EUR/MWh in rounds {start + 1:,}–{middle:,} "
                f"to {estimate(after.value)} since.",
            )
        doubt = f"The {side}ward price is too noisy to tell yet whether it has settled."
    settled = f"Settled: since round {middle:,}, prices average {' and '.join(prices)} (EUR/MWh)."
    nothing = "Nothing is traded, so there is nothing to learn."
    return Settling(not doubt, doubt or (settled if prices else nothing))


def _charts(desk: StudyDesk, run: MarketRun) -> Any:
    return (AgentCharts if desk.page.value == "Agent" else MarketCharts)(desk, run)


@solara.component
def _Side(desk: StudyDesk) -> None:
    form, inputs = desk.form, desk.form.inputs.value
    settings = form.resolved("balancing", _page_settings(inputs))
    form.ask(_questions(inputs, settings))
    form.controls(settings, *_KEYS)
    choice("A step holds", _STEPS, desk.view.value.get("steps", 1), lambda n: desk.look(steps=n))


@solara.component
def MarketCharts(desk: StudyDesk, run: MarketRun) -> None:
    desk.live.frame.get()
    model, clearing = run.model, run.model.settings.market.clearing
    zonal, zones = clearing == "zonal", model.case.zones
    zone = use_menu([_LARGEST, *zones, _ALL] if zonal else [_ALL, *zones], _LARGEST)
    measure = use_menu(_MEASURES)
    tables, bids = run.geography.now(), model.bids()

    def show_plant(name: str) -> None:
        desk.look(plant=name)
        desk.page.set("Agent")

    sentence = "Each zone's need in MW: ▲ short, ▼ long. "
    sentence += _FLOWS[clearing] * (len(model.case.links) > 0 or clearing == "nodal")
    if not tables[0]["geographic"].all():
        sentence += " The case has no coordinates, so this is a diagram."
    with box("market"):
        with box("map"):
            view = View(f"{sentence} Click a plant.", auction_map(*tables))
            # A zoom outlasts the step.
            live_card("Needs and flows", view, on_pick=show_plant, uirevision=model.case.title)
            card("Who was called", called_view(bids), "fill called")
        for side, word in DIRECTION_WORDS.items():
            view = _merit_order(model, bids, side, zone.chosen)
            live_card(f"{word} bids", view, "", zone, show_plant)
        earlier = [other for _, other in desk.live.runs.value if other is not run]
        view = over_rounds(run, earlier, measure.chosen)
        live_card("Learning" if run.learns else "Rounds", view, "learning", measure)


def called_view(bids: pd.DataFrame) -> View:
    called = bids[bids["accepted_mw"] > 0].sort_values("accepted_mw", ascending=False)
    signs = np.where(called["direction"] == "up", 1, -1)
    table = called[["plant", "zone"]].rename(columns=str.capitalize)
    table["MW"], table["EUR/MWh"] = signs * called["accepted_mw"], called["price_eur_mwh"]
    return View("", table) if len(table) else View("Nobody, in this round.")


def _merit_order(model: BalancingMarketModel, bids: pd.DataFrame, side: str, choice: str) -> View:
    zone = {_LARGEST: watch.main_auction(model, side), _ALL: None}.get(choice, choice)
    rows, need_mw = watch.merit_order(model, bids, side, zone)
    taken = rows[rows["accepted_mw"] > 0]
    place, taken_mw = zone or "All zones", taken["accepted_mw"].sum()
    if taken_mw:
        sentence = f"{place}: {prices_paid(taken, side)}."
    elif choice == _LARGEST and not need_mw:
        sentence = f"No zone is {'short' if side == 'up' else 'long'} in this round."
    else:
        sentence = f"{place}: nothing was accepted."
    if not math.isclose(need_mw, taken_mw, abs_tol=0.5):
        sentence += f" {need_mw - taken_mw:,.0f} MW go unserved."
    elif taken_mw and model.settings.market.clearing != "zonal":
        ask = SIGN[DIRECTIONS.index(side)] * rows["bid_eur_mwh"]
        skipped = (ask.drop(taken.index) < ask[taken.index].max() - 1e-6).any()
        sentence += " The grid's limits skip some." if skipped else " The need is after netting."
    elif taken_mw and zone is None and len(model.case.zones) > 1:
        sentence += " Each zone takes only its own."
    return View(sentence, merit_order_chart(rows, need_mw, side))


def prices_paid(taken: pd.DataFrame, side: str) -> str:
    """What these accepted bids get or pay. A mean is called one."""
    price, verb = taken["price_eur_mwh"], "get" if side == "up" else "pay"
    low, high = estimate(price.min()), estimate(price.max())
    if low == high:
        return f"the solid bid{f's each {verb}' if len(taken) > 1 else f' {verb}s'} {low} EUR/MWh"
    mean = estimate((taken["accepted_mw"] * price).sum() / taken["accepted_mw"].sum())
    return f"the solid bids {verb} {low} to {high} EUR/MWh, {mean} on average"


def over_rounds(run: MarketRun, earlier: Sequence[MarketRun], measure: str) -> View:
    """Its curves, over those of the `earlier` runs, which are named by what was different."""
    named = {", ".join(t for t in each.told if t not in run.told): each for each in earlier}
    named.pop("", None)
    curves = watch.learning_curves(run.model)
    others = {name: watch.learning_curves(each.model) for name, each in named.items()}
    sentence, chart = _ABOUT[measure], rounds_chart(curves, *_MEASURES[measure], others)
    if (size := curves["round"].iloc[0]) > 1:
        sentence += f" Means of {size} rounds."
    for name, each in named.items():
        history, half = each.model.datacollector.model_vars, each.count // 2
        up, down = (_mean_price(history, side, slice(half, None)).value for side in DIRECTIONS)
        sentence += f" With {name}: {estimate(up)} up and {estimate(down)} down (EUR/MWh),"
        sentence += f" in rounds {half + 1:,}–{each.count:,}."
    return View(sentence, chart)


@solara.component
def AgentCharts(desk: StudyDesk, run: MarketRun) -> None:
    model, view = run.model, desk.view.value
    sellers = sorted(model.sellers, key=str.casefold)
    first, second = view.get("plant"), view.get("rival")
    if first and first not in model.sellers:
        asked, first = first, nearest(first, sellers)
        text(f"This case has no plant ‘{asked}’. The nearest name is ‘{first}’.", "notice")
    elif not first:  # one that has something to learn on both sides
        offer_mw = model.interval_market.offer_mw
        row = (offer_mw.min(axis=0) + 1e-3 * offer_mw.sum(axis=0)).argmax()
        first = model.setup.sellers.table["name"].iloc[row]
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
def _Lessons(desk: StudyDesk, run: MarketRun, plants: list[str]) -> None:
    desk.live.frame.get()
    histories = [watch.propensity_history(run.model, plant) for plant in plants]
    highest = max(history["probability"].max() for history in histories)
    for place, (plant, history) in enumerate(zip(plants, histories, strict=True)):
        sentence = "The chance of each markup over the rounds. Dark bands are what it plays most."
        view = View(sentence, propensity_chart(history, highest))
        title = f"What {plant} {'has learned' if run.learns else 'bids'}"
        live_card(title, view, "heat", key=f"heat {place}")
    _Replies(run.model, run.count, plants).key(str(id(run)))
    record = pd.concat([run.record.of(plant) for plant in plants])
    sentence = " ".join(_totals(rows) for _, rows in record.groupby("plant", sort=False))
    live_card("Bids, acceptance and profit", View(sentence, record_chart(record)), "record")


@solara.component
def _Replies(model: BalancingMarketModel, rounds: int, plants: list[str]) -> None:
    """They take a while. While the rounds run on, they are scored as often as that allows."""
    scored, task = use_background(model.best_replies, [rounds], "Scoring")
    waiting = View(task.fault or "Trying every markup against its rivals…")
    views = solara.use_memo(
        lambda: [waiting if scored is None else _reply(scored, plant) for plant in plants],
        [id(scored), plants, waiting],
    )
    for place, (plant, view) in enumerate(zip(plants, views, strict=True)):
        live_card(f"Best reply of {plant}", view, "reply", key=f"reply {place}")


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


PAGE = PageSpec(_Side, _charts, live=MarketRun)
