"""The Reserves page: a day of the markets for capacity and energy, under the user's rules."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import pandas as pd
import solara

from ....batch.config.settings import StudySettings
from ....batch.statistics.intervals import over_replications
from ....batch.statistics.wording import estimate, number
from ....batch.storage.results import Results
from ....batch.studies.backtest.reserves.targets import product_name
from ...charts.auction import Terms, merit_order_chart
from ...charts.marks import bars
from ...charts.theme import BLUE, DIRECTION_COLOURS, DIRECTION_WORDS, FAINT, Style, plain
from ...report.page import Cell, Tile, View, tile
from ..controls import control_of
from ..desk import PageSpec, StudyDesk
from ..form import WHEN, FormInputs, share_control, time_control
from ..frame import Frame, RunButton
from ..parts import (
    TaskStatus,
    TechnologyKey,
    box,
    button,
    card,
    choice,
    finder,
    same,
    steady,
    text,
    tiles,
)
from .reserve_day import DayOnShow, of_auction, study_request

_TOTAL = "whole_cost_eur_mean"
_ALL, _ZONES = "All products", "By zone"
_BID_COLUMNS = {
    "offer_mw": "Offered (MW)",
    "awarded_mw": "Awarded (MW)",
    "holding_cost_eur_mw_h": "Holding cost",
    "capacity_price_eur_mw_h": "Capacity bid",
    "paid_eur_mw_h": "Capacity paid",
    "cost_eur_mwh": "Energy cost",
    "energy_price_eur_mwh": "Energy bid",
}


class AuctionOnShow:
    """The auction and the seller that the user looks at. What a day lacks gives way to another."""

    def __init__(self, day: DayOnShow, view: dict[str, Any]) -> None:
        case, sellers = day.case, day.tables["plants"]["name"]
        self.product = view["product"] if view.get("product") in day.rules else "afrr"
        self.direction = view.get("direction", "up")
        if self.product in day.rules and day.rules[self.product].symmetric:
            self.direction = "both"
        self.zone = view.get("zone") or case.zones[case.by_zone("load_mw").sum(axis=0).argmax()]
        self.blocks = day.auctions(self.product, self.direction, self.zone)
        self.bids = of_auction(day.bids, self.product, self.direction, self.zone)
        block, names = view.get("block", "12:00"), self.blocks.index
        earlier = (name for name in names[::-1] if name[:5] <= block[:5])
        self.block = block if block in names else next(earlier, next(iter(names), None))
        self.seller = view.get("seller")
        if self.seller not in set(sellers):
            won_mw = self.bids.groupby("plant")["awarded_mw"].sum() if len(self.bids) else None
            self.seller = sellers.iloc[0] if won_mw is None else won_mw.idxmax()

    @property
    def look(self) -> str:
        """A symmetric product is drawn as an upward one."""
        return "down" if self.direction == "down" else "up"

    @property
    def block_bids(self) -> pd.DataFrame:
        return self.bids[self.bids["time"] == self.blocks["time"][self.block]]


@solara.component
def _Page(desk: StudyDesk) -> None:
    Frame(desk, _Side, ReserveCharts, _Finders(desk))


@solara.component
def _Side(desk: StudyDesk) -> None:
    form, inputs, day = desk.form, desk.form.inputs.value, desk.live.run
    case = inputs.case

    def rules(values: Any, group: str, *names: str) -> None:
        """Each shows what the user gave it, or else the rule of the day on show."""
        for name in names:
            key = f"{group}.{name}"
            control = control_of(StudySettings, key, getattr(values, name))
            control.draw(inputs.settings.get(key), partial(form.set, key), waits=True)

    form.settings_file()
    if len(case.days) > 1:
        form.ask({WHEN: time_control("Day", case.times[[rows[0] for rows in case.days]], 0)})
    if day is not None:
        form.ask({"share": share_control(case, day.shares)})
        rules(day.settings.learning, "learning", "rule")
        product = AuctionOnShow(day, desk.view.value).product
        own = partial(rules, day.rules[product], f"reserves.{product}")
        with box("").key(f"rules of {product}"):
            text(f"Rules of {product_name(product)}", "rules-of", "b")
            own("up_mw", "down_mw")
            with box("pairs"):
                own("block_hours", "energy_weight")
            own("capacity_pricing", "energy_pricing", "free_bids")
    form.more()
    RunButton(desk, "Run as a study", "balancing", study_request).key("run")


def _show_seller(desk: StudyDesk, day: DayOnShow, name: str) -> None:
    plants = day.tables["plants"]
    desk.look(seller=name, zone=plants["zone"][plants["name"] == name].iloc[0])


@solara.component
def _Finders(desk: StudyDesk) -> None:
    day, inputs, look = desk.live.run, desk.form.inputs.value, desk.look
    unchanged = FormInputs(inputs.chosen, {}, {WHEN: inputs.answers.get(WHEN, 0)}, "", inputs.file)
    with box("toolbar finders auction"):
        if day is not None:
            now, products = (
                AuctionOnShow(day, desk.view.value),
                {n: product_name(n) for n in day.rules},
            )
            choice("Product", products, now.product, lambda new: look(product=new))
            if now.direction in DIRECTION_WORDS:
                choice("Direction", DIRECTION_WORDS, now.direction, lambda new: look(direction=new))
            choice("Zone", same(day.case.zones), now.zone, lambda new: look(zone=new, seller=""))
            choice("Block", same(now.blocks.index), now.block, lambda new: look(block=new))
            sellers = sorted(set(day.tables["plants"]["name"]), key=str.casefold)
            finder("Seller", sellers, now.seller, partial(_show_seller, desk, day))
        if inputs.settings or inputs.more or "share" in inputs.answers:
            button("Undo changes", lambda: desk.form.inputs.set(unchanged))
        TaskStatus(desk.live.building, stop="", dismiss=False).key("building")


@solara.component
def ReserveCharts(desk: StudyDesk, day: DayOnShow) -> None:
    measure, set_measure = solara.use_state("Price")
    costed, set_costed = solara.use_state(_ALL)
    span, set_span = solara.use_state("This block")
    now, pick = AuctionOnShow(day, desk.view.value), partial(_show_seller, desk, day)
    products = {_ALL: "", _ZONES: ""} | {product_name(name): name for name in day.rules}
    costed = costed if costed in products else _ALL
    with box("live reserves"):
        tiles(cost_tiles(day))
        if now.block:
            with box("keyed orders"):
                with box("abreast"):
                    for title, view in (("Capacity", capacity_view), ("Energy", energy_view)):
                        shown = view(day, now)
                        card(f"{title} merit order", shown, "fill", None, pick, layout=steady(58))
                TechnologyKey(sorted(set(now.bids.get("technology", ()))))
            menu, shown = (["Price", "Volume"], measure, set_measure), _blocks_view(now, measure)
            to_block, layout = lambda name: desk.look(block=name), steady(bottom=24, right=8)
            card("Capacity by block", shown, "fill", menu, to_block, layout=layout)
        else:
            words = f"{product_name(now.product)} has no volume and no free bids, so no auctions."
            text(words, "empty across")
        shown, menu = (
            cost_view(day, products[costed], costed == _ZONES),
            ([*products], costed, set_costed),
        )
        card("Cost by part", shown, "fill", menu, layout=steady(legend=bool(day.base), right=8))
        if now.block:
            menu = (["This block", "Whole day", "All winners"], span, set_span)
            title = f"Winners of {now.block}" if span == "All winners" else f"Bids of {now.seller}"
            card(title, seller_view(day, now, span), "fill seller", menu, key="seller")


def cost_tiles(day: DayOnShow) -> list[Tile]:
    wanted, bought = (
        day.tables["capacity"]["hours"]
        @ day.tables["capacity"][["wanted_mw", "bought_mw"]].to_numpy()
    )
    found = [
        tile("Whole day, all zones", day.row, _TOTAL, "EUR"),
        tile("Of it, capacity", day.row, "capacity_cost_eur_mean", "EUR"),
        tile("Of it, energy", day.row, "cost_eur_mean", "EUR"),
        Tile(
            "Capacity bought",
            number(100 * bought / (wanted or math.nan), 1),
            "%",
            "of what was wanted",
        ),
        tile("Unserved", day.row, "unserved_mwh_mean", "MWh"),
    ]
    if day.base is not None:
        change = tile("Your changes add", day.change[_TOTAL], "difference", "EUR")
        found[1:1] = [
            tile("Without your changes", day.base.summary.iloc[0].to_dict(), _TOTAL, "EUR"),
            change._replace(value="+" * (day.change[_TOTAL]["difference"] > 0) + change.value),
        ]
    return found


def capacity_view(day: DayOnShow, now: AuctionOnShow) -> View:
    bids, auction, sign = (
        now.block_bids,
        now.blocks.loc[now.block],
        -1 if now.direction == "down" else 1,
    )
    weight = day.rules[now.product].for_side(sign < 0).energy_weight
    score = bids["capacity_price_eur_mw_h"] + weight * sign * bids["energy_price_eur_mwh"]
    order = bids.assign(score=score.round(6), accepted_mw=bids["awarded_mw"])
    bought_mw, paid_eur_h = bids["awarded_mw"].sum(), bids["awarded_mw"] @ bids["paid_eur_mw_h"]
    sentence = "Nothing is bought."
    if bought_mw > 0:
        price = estimate(round(paid_eur_h / bought_mw, 6))
        sentence = f"{bought_mw:,.0f} MW bought, at {price} EUR/MW/h on average."
    if (missing_mw := auction["wanted_mw"] - auction["bought_mw"]) > 0.5:
        sentence += f" {missing_mw:,.0f} MW are missing."
    sentence += " A score adds the weighted energy bid." if weight else " Pale bids lost."
    if not math.isclose(
        paid_eur_h * auction["hours"], auction["cost_eur"], rel_tol=0.01, abs_tol=1
    ):
        sentence += " These bids are of a run of their own, and differ from the study's."
    terms = Terms("score", "Score" if weight else "Bid", "EUR/MW/h", "wanted", "awarded")
    order = order.sort_values(["score", "holding_cost_eur_mw_h"])
    return View(sentence, merit_order_chart(order, auction["wanted_mw"], now.look, terms))


def energy_view(day: DayOnShow, now: AuctionOnShow) -> View:
    auction, rows, name = (
        now.blocks.loc[now.block],
        day.tables["intervals"],
        f"{now.product}_{now.direction}",
    )
    if f"{name}_mw_mean" not in rows or day.rules[now.product].activation == "none":
        return View(f"{product_name(now.product)} is paid for its capacity alone.")
    rows = rows[
        (rows["zone"] == now.zone) & rows["time"].between(auction["time"], auction["end"], "left")
    ]
    called_mwh, reach_mw = rows[f"{name}_mw_mean"] * day.case.step_h, rows[f"{name}_mw_p95"].max()
    sentence = "Nothing is called."
    if (total_mwh := called_mwh.sum()) > 0:
        price = estimate((called_mwh * rows[f"{name}_price_eur_mwh_mean"]).sum() / total_mwh)
        paid = "is paid" if now.direction == "up" else "pays"
        sentence = (
            f"{estimate(total_mwh, unit='MWh')} called. A call {paid} {price} EUR/MWh on average."
        )
    won = now.block_bids.query("awarded_mw > 0")
    won = won.sort_values("energy_price_eur_mwh", ascending=now.direction == "up")
    before_mw = won["awarded_mw"].cumsum() - won["awarded_mw"]
    won = won.assign(
        offer_mw=won["awarded_mw"], accepted_mw=(reach_mw - before_mw).clip(0, won["awarded_mw"])
    )
    # Bids that hardly ever run can be a hundred times as high, and would flatten the rest.
    terms = Terms(
        "energy_price_eur_mwh",
        need="95% of calls:",
        accepted="solid",
        beyond=1.6,
        cost="cost_eur_mwh",
    )
    sentence += (
        f" Bars: the winners' bids. Line: their {'cost' if now.direction == 'up' else 'saving'}."
    )
    return View(sentence, merit_order_chart(won, reach_mw, now.direction, terms))


def _blocks_view(now: AuctionOnShow, measure: str) -> View:
    column, unit, sentence = {
        "Price": ("price_eur_mw_h", "EUR/MW/h", "The mean price of capacity in each block."),
        "Volume": ("bought_mw", "MW", "The capacity bought in each block."),
    }[measure]
    table, names = now.blocks[column].round(6).reset_index(), list(now.blocks.index)
    sentence = (
        sentence
        if measure == "Volume" or table[column].max() > 0
        else "No block pays for capacity."
    )
    chart = bars(table, "index", column, measure, unit, looks=[Style(DIRECTION_COLOURS[now.look])])
    chart.data[0].customdata, every = names, -(-len(names) // 6)
    chart.layout.hovermode = "x"  # a block whose price is 0 can be clicked too
    chart.layout.yaxis.rangemode = "nonnegative"
    chart.layout.xaxis.tickvals = list(range(0, len(names), every))
    chart.layout.xaxis.ticktext = [name[:5] for name in names[::every]]
    return View(f"{sentence} Click one to see its merit orders.", chart)


def _costs(results: Results, product: str, by_zone: bool) -> pd.DataFrame:
    """[replication, part]: what the operator pays in the last scenario."""
    rows = results.table(
        "plants" if by_zone else "products", scenario=results.summary["scenario"].iloc[-1]
    )
    if by_zone:
        paid = rows["capacity_revenue_eur"] + rows["up_cost_eur"] - rows["down_revenue_eur"]
        return paid.groupby([rows["replication"], rows["zone"]]).sum().unstack()
    counted = (rows["product"] == product) | (not product)
    parts = {
        f"{p.capitalize()} {d}": rows[f"{p}_cost_eur"] * counted * (rows["direction"] == d)
        for p in ("capacity", "energy")
        for d in DIRECTION_WORDS
    }
    return pd.DataFrame(parts).groupby(rows["replication"]).sum()


def cost_view(day: DayOnShow, product: str = "", by_zone: bool = False) -> View:
    """Of one product or of all: by part and direction, or by the seller's zone."""
    tables, names = [], ("cost_eur", "cost_eur_low", "cost_eur_high")
    for rules, results in (("Without your changes", day.base), ("With", day.results)):
        if results is not None:
            costs = _costs(results, product, by_zone)
            figures = dict(zip(names, over_replications(costs.to_numpy()), strict=True))
            tables.append(pd.DataFrame({"rules": rules, "part": costs.columns, **figures}))
    looks = [Style(FAINT, hatch="/")] * bool(day.base) + [Style(BLUE)]
    chart = bars(pd.concat(tables), "part", "cost_eur", "Cost", "EUR", "rules", looks)
    chart.layout.xaxis.ticktext = [plain(name, 8) for name in costs]
    total = estimate(costs.sum(axis=1).mean(), unit="EUR")
    return View(f"All zones: {total}, over {len(costs)} runs of {day.settings.days} draws.", chart)


def seller_view(day: DayOnShow, now: AuctionOnShow, span: str) -> View:
    units = "Capacity is in EUR/MW/h, energy in EUR/MWh."
    own = now.bids if span == "Whole day" else now.block_bids
    if span == "All winners":
        own, sentence = own[own["awarded_mw"] > 0].sort_values("plant", kind="stable"), ""
        first = own["plant"].rename("Seller")
    else:
        own, plants = own[own["plant"] == now.seller], day.tables["plants"]
        mean = plants[plants["name"] == now.seller].mean(numeric_only=True)
        eur = (
            mean["capacity_revenue_eur"],
            mean["up_cost_eur"] - mean["down_revenue_eur"],
            mean["profit_eur"],
        )
        sentence = "Its day in all products: {} for capacity, {} for energy, {} of profit. "
        sentence = sentence.format(*(estimate(each, unit="EUR") for each in eur))
        first = (
            own["time"]
            .map(dict(zip(now.blocks["time"], now.blocks.index, strict=True)))
            .rename("Block")
        )
    if own.empty:
        return View(f"{sentence}There is no such bid here.")
    own = own.assign(paid_eur_mw_h=own["paid_eur_mw_h"].where(own["awarded_mw"] > 0))
    columns = [
        c for c in _BID_COLUMNS if day.rules[now.product].activation != "none" or "mwh" not in c
    ]
    table = own[columns].map(lambda value: Cell(number(value, 1))).rename(columns=_BID_COLUMNS)
    return View(sentence + units, pd.concat([first, table], axis=1))


PAGE = PageSpec(_Page, "Live", DayOnShow)
