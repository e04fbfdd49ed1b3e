"""The Reserves page: watch the markets for capacity and energy learn, day after day."""

from typing import Any

import numpy as np
import pandas as pd
import solara

from ....batch.statistics.intervals import over_replications
from ....batch.statistics.wording import estimate, money_unit, number
from ....batch.studies.backtest.reserves.targets import product_name
from ....core.arrays import Floats
from ...charts.agent import factor_chart
from ...charts.auction import Terms, merit_order_chart
from ...charts.reserves import block_price_chart
from ...charts.theme import DIRECTION_WORDS
from ...report.page import Cell, Tile, View, tile
from ...report.phrases import counted
from ...report.reserves.study import change_tile
from ..desk import PageSpec, StudyDesk
from ..form import WHEN, FormInputs, share_control
from ..frame import RunButton
from ..parts import Tiles, box, button, card, choice, finder, live_card, same, text, use_menu
from .reserve_run import DESIGN, ReserveRun, first_day_control, markets_control, study_request

_PANELS, _PRICE = 6, "EUR/MW/h"


class AuctionOnShow:
    """The auction and the seller that the user looks at. What a day lacks gives way to another."""

    def __init__(self, run: ReserveRun, view: dict[str, Any]) -> None:
        case, self.products = run.case, run.model.day.inputs.products
        self.product = view["product"] if view.get("product") in self.products else "afrr"
        self.rules = self.products.get(self.product, run.model.settings.reserves.afrr)
        self.direction = "both" if self.rules.symmetric else view.get("direction", "up")
        self.zone = view.get("zone") or case.zones[case.by_zone("load_mw").sum(axis=0).argmax()]
        self.history = self._own(run.auctions)
        self.blocks = self.history[self.history["date"] == run.dates[run.count - 1]]
        self.blocks = self.blocks.set_index("block")
        block, names = view.get("block", "12:00"), self.blocks.index
        earlier = (name for name in names[::-1] if name[:5] <= block[:5])
        self.block = block if block in names else next(earlier, next(iter(names), None))
        self.bids = self._own(run.bids)
        if self.block:
            self.auction = self.blocks.loc[self.block]
            self.bids = self.bids[self.bids["time"] == self.auction["time"]]
        self.seller = view.get("seller")
        if self.seller not in run.model.sellers:  # the same one on every day
            first = self._own(run.first_bids)
            won_mw = first.groupby("plant")["awarded_mw"].sum() if len(first) else None
            self.seller = next(iter(run.model.sellers)) if won_mw is None else won_mw.idxmax()

    def _own(self, rows: pd.DataFrame) -> pd.DataFrame:
        keys = rows.reindex(columns=["product", "direction", "zone"])
        return rows[(keys == (self.product, self.direction, self.zone)).all(axis=1)]


@solara.component
def _Side(desk: StudyDesk) -> None:
    form, inputs, runs = desk.form, desk.form.inputs.value, desk.live.runs.value
    case, settings = inputs.case, form.resolved("balancing", DESIGN)
    form.settings_file()
    if len(case.reserves) and settings.calibrate and not settings.calibrated_until:
        text("Without a calibration, the market is first fitted, which can take minutes.", "hint")
    if len(case.days) > 1:
        form.ask({WHEN: first_day_control(case, settings.calibrated_until)})
    form.ask({"share": share_control(case, settings.shares)})
    form.controls(settings, "learning.rule")
    if runs:
        now = AuctionOnShow(runs[0][1], desk.view.value)

        def rules(*names: str) -> None:
            """Where the user gave none, they show the rules of the day on show."""
            form.controls(
                settings, *(f"reserves.{now.product}.{n}" for n in names), group=now.rules
            )

        with box("").key(f"rules of {now.product}"):
            text(f"Rules of {product_name(now.product)}", "rules-of", "b")
            rules("up_mw", "down_mw")
            with box("pairs"):
                rules("block_hours", "energy_weight")
            rules("capacity_pricing", "energy_pricing", "free_bids")
    form.more()
    RunButton(desk, "Run as a study", "balancing", study_request).key("run")


@solara.component
def ReserveCharts(desk: StudyDesk, run: ReserveRun) -> None:
    desk.live.frame.get()
    span, market = use_menu(["Each block", "This block"]), use_menu(["Capacity", "Energy"])
    now, look, inputs = AuctionOnShow(run, desk.view.value), desk.look, desk.form.inputs.value
    when = {key: value for key, value in inputs.answers.items() if key in (WHEN, "markets")}

    def pick(name: str) -> None:
        if name in run.model.sellers:
            look(seller=name, zone=run.model.sellers[name].zone)

    with box("live reserves"):
        with box("finders auction"):
            products = {name: product_name(name) for name in now.products}
            choice("Product", products, now.product, lambda new: look(product=new))
            if now.direction in DIRECTION_WORDS:
                choice("Direction", DIRECTION_WORDS, now.direction, lambda new: look(direction=new))
            choice("Zone", same(run.case.zones), now.zone, lambda new: look(zone=new, seller=""))
            choice("Block", same(now.blocks.index), now.block, lambda new: look(block=new))
            finder("Seller", sorted(run.model.sellers, key=str.casefold), now.seller, pick)
            desk.form.ask({"markets": markets_control(inputs.case)})
            if (unchanged := FormInputs(inputs.chosen, {}, when, "", inputs.file)) != inputs:
                button("Undo changes", lambda: desk.form.put(unchanged))
        Tiles(tiles=[*price_tiles(run, now), *cost_tiles(run)])
        if not now.block:
            words = f"{product_name(now.product)} has no volume and no free bids, so no auctions."
            text(words, "empty across")
            return
        view = price_view(run, now, _PANELS if span.chosen == "Each block" else 1)
        live_card("Capacity price", view, "across", span, lambda new: look(block=new))
        today = f"day {run.count}" if run.repeats else f"{run.model.day.times[0]:%d %b %Y}"
        card(f"Winners, {today}", winners_view(now), "fill seller picks", on_pick=pick, key="list")
        keys = run.learned[["plant", "product", "direction"]]
        own = run.learned[(keys == (now.seller, now.product, now.direction)).all(axis=1)]
        view = View("It has learned nothing here: it made no offer, or bids its cost.")
        if len(own):
            chart = factor_chart(own, run.dates, run.model.state.learners[now.product].factors)
            view = View("The chance of each factor on the block's last price.", chart)
        live_card(f"What {now.seller} has learned", view, key="learned")
        view = capacity_view(now) if market.chosen == "Capacity" else energy_view(run, now)
        live_card("Merit order", view, "", market, pick)


def _with_interval(values: Floats, name: str = "mean") -> dict[str, Any]:
    """From a value for each replication."""
    ends = (float(each[0]) for each in over_replications(values[:, None]))
    return dict(zip((name, f"{name}_low", f"{name}_high"), ends, strict=True))


def price_tiles(run: ReserveRun, now: AuctionOnShow) -> list[Tile]:
    """Where the case has real prices, only their blocks count."""
    rows = now.history.dropna(subset="price_eur_mw_h")
    if rows.empty:
        return []
    known = rows.dropna(subset="real")
    prices = (known if len(known) else rows)[[str(n) for n in range(len(run.sides[0]))]]
    shown = [tile("Mean price so far", _with_interval(prices.mean().to_numpy()), "mean", _PRICE)]
    if len(known):
        misses = _with_interval(prices.sub(known["real"], axis=0).abs().mean().to_numpy())
        until = run.model.settings.calibrated_until
        seen = "days of the fit" if until and str(until) >= run.dates[0] else "after the fit"
        blocks, seen = counted(len(known), "block"), seen if until else "not calibrated"
        shown.append(Tile("The real mean", number(known["real"].mean()), _PRICE, blocks))
        shown.append(tile("A block's mean miss", misses, "mean", _PRICE, seen))
    return shown


def cost_tiles(run: ReserveRun) -> list[Tile]:
    """For all products and zones. The intervals are over the replications."""
    means = np.mean(run.daily, axis=0)
    whole, capacity, energy, unserved = map(_with_interval, means[0].T)
    money = money_unit(whole["mean"])
    label = f"A day's {'whole cost' if run.draws else 'capacity, in all'}"
    shown = [tile(label, whole, "mean", money, "with netting" * bool(run.draws))]
    unserved["mean_low"] = max(unserved["mean_low"], 0.0)
    if len(means) > 1:
        change = _with_interval(means[0, :, 0] - means[1, :, 0], "difference")
        clear = change["difference_low"] > 0 or change["difference_high"] < 0
        shown += [
            tile("Without your changes", _with_interval(means[1, :, 0]), "mean", money),
            change_tile("Your changes add", change | {"unit": money, "within_noise": not clear}),
        ]
    elif run.draws:
        shown += [
            tile("For capacity", capacity, "mean", money),
            tile("For energy", energy, "mean", money),
        ]
    return shown + [tile("Unserved a day", unserved, "mean", "MWh")] * (unserved["mean"] >= 0.1)


def price_view(run: ReserveRun, now: AuctionOnShow, panels: int) -> View:
    """Of so many blocks, among them the chosen one."""
    names = list(now.blocks.index)
    start = names.index(now.block) // panels * panels
    prices = now.history[now.history["block"].isin(names[start : start + panels])]
    prices = prices.dropna(axis=1, how="all")
    sentence = f"The mean award of {product_name(now.product)} in {now.zone}, in one run."
    if run.repeats:
        sentence += " The case has one day, which the sellers live through again and again."
    elif "real" in prices:
        sentence += " Its sellers learn from their own auctions, and never see the real ones."
    return View(sentence, block_price_chart(prices, run.dates, str(now.block)))


def winners_view(now: AuctionOnShow) -> View:
    won = now.bids[now.bids["awarded_mw"] > 0]
    if won.empty:
        return View("Nothing is bought.")
    won = won.assign(eur_h=won["awarded_mw"] * won["paid_eur_mw_h"])
    sums = won.groupby("plant")[["awarded_mw", "eur_h"]].sum().sort_values("awarded_mw")[::-1]
    table = {"Seller": sums.index, "MW": [Cell(number(mw, 1)) for mw in sums["awarded_mw"]]}
    table[_PRICE] = [Cell(number(price, 1)) for price in sums["eur_h"] / sums["awarded_mw"]]
    return View(f"{now.block}. Click one to see what it has learned.", pd.DataFrame(table))


def capacity_view(now: AuctionOnShow) -> View:
    bids, auction, down = now.bids, now.auction, now.direction == "down"
    weight = now.rules.for_side(down).energy_weight * (-1 if down else 1)
    score = bids["capacity_price_eur_mw_h"] + weight * bids["energy_price_eur_mwh"]
    order = bids.assign(score=score.round(6), accepted_mw=bids["awarded_mw"])
    sentence = "Nothing is bought."
    if auction["bought_mw"] > 0:
        price = estimate(round(auction["price_eur_mw_h"], 6), unit=_PRICE)
        sentence = f"{auction['bought_mw']:,.0f} MW bought, at {price} on average."
    if (missing_mw := auction["wanted_mw"] - auction["bought_mw"]) > 0.5:
        sentence += f" {missing_mw:,.0f} MW are missing."
    sentence += " A score adds the weighted energy bid." if weight else " Line: the holding cost."
    label, cost = ("Score", "") if weight else ("Bid", "holding_cost_eur_mw_h")
    terms = Terms("score", label, _PRICE, "wanted", "awarded", 1.6, cost)
    order, look = order.sort_values(["score", "holding_cost_eur_mw_h"]), "down" if down else "up"
    return View(sentence, merit_order_chart(order, auction["wanted_mw"], look, terms))


def energy_view(run: ReserveRun, now: AuctionOnShow) -> View:
    rows, name, up = run.intervals, f"{now.product}_{now.direction}", now.direction == "up"
    if not run.draws:
        return View("To see the calls, choose “Capacity and energy” under Markets.")
    if f"{name}_mw_mean" not in rows or now.rules.activation == "none":
        return View(f"{product_name(now.product)} is paid for its capacity alone.")
    start, length = now.auction["time"], pd.Timedelta(hours=now.auction["hours"])
    rows = rows[(rows["zone"] == now.zone) & rows["time"].between(start, start + length, "left")]
    called_mwh, reach_mw = rows[f"{name}_mw_mean"] * run.case.step_h, rows[f"{name}_mw_p95"].max()
    sentence = "Nothing is called."
    if (total_mwh := called_mwh.sum()) > 0:
        price = estimate((called_mwh * rows[f"{name}_price_eur_mwh_mean"]).sum() / total_mwh)
        sentence = f"{estimate(total_mwh, unit='MWh')} called. A call {'is paid' if up else 'pays'}"
        sentence += f" {price} EUR/MWh on average."
    won = now.bids.query("awarded_mw > 0").sort_values("energy_price_eur_mwh", ascending=up)
    before_mw = (won_mw := won["awarded_mw"]).cumsum() - won_mw
    won = won.assign(offer_mw=won_mw, accepted_mw=(reach_mw - before_mw).clip(0, won_mw))
    # Bids that hardly ever run can be a hundred times as high, and would flatten the rest.
    terms = Terms("energy_price_eur_mwh", need="95% of calls:", accepted="solid", beyond=1.6)
    chart = merit_order_chart(won, reach_mw, now.direction, terms._replace(cost="cost_eur_mwh"))
    sentence += f" Bars: the winners' bids. Line: their {'cost' if up else 'saving'}."
    return View(sentence + " All bid anew in each interval." * now.rules.free_bids, chart)


PAGE = PageSpec(_Side, ReserveCharts, "Live", ReserveRun)
