"""The live pages, for cases that lack what Italy has, and what they say as they are played."""

import time
from dataclasses import replace

import pandas as pd
import pytest

from balmarket.core.faults import InputError
from balmarket.viz.dashboard import parts
from balmarket.viz.dashboard.pages import day_ahead, smart
from balmarket.viz.dashboard.pages.market import (
    AgentCharts,
    MarketCharts,
    MarketRun,
    called_view,
    over_rounds,
    prices_paid,
)
from balmarket.viz.dashboard.shell import PAGES, Address, Dashboard

NAME = "<img src=x> %{y}"
PLANTS = [(NAME, 700, 10, "A"), ("b", 700, 20, "A"), ("c", 1500, 30, "B")]
LINK = {"from_zone": "A", "to_zone": "B", "limit_mw": 100}
STORE = {"name": "s", "zone": "A", "power_mw": 10, "energy_mwh": 20, "efficiency": 0.9}
CASES = {
    "one zone": ({"plants": PLANTS[:2]}, ""),
    "no errors": ({"plants": PLANTS[:2]}, "errors.scale=0"),
    "too few plants": ({"plants": PLANTS[:1], "load_mw": 700.0}, ""),
    "no links": ({"plants": PLANTS}, "market.clearing=coupled"),
    "a store": ({"plants": PLANTS, "links": [LINK], "storage": [STORE]}, ""),
}


@pytest.mark.parametrize(("tables", "more"), CASES.values(), ids=CASES)
def test_the_live_pages_draw(tables, more, small_case, inputs_of, open_tab, draw, until):
    inputs, desks = inputs_of(small_case(**tables), more=more), open_tab().desks
    run = MarketRun(inputs)
    desks["Agent"].look(plant=NAME)
    assert len(draw(MarketCharts(desks["Market"], run)).charts) == 4
    agent = draw(AgentCharts(desks["Agent"], run))
    # Another thread draws the best reply, and its sentence may come before its chart.
    until(lambda: "Trying every markup" not in agent.words and len(agent.charts) == 3)
    hour = day_ahead.DayAheadRun(inputs_of(inputs.case))
    assert len(draw(day_ahead.DayAheadCharts(desks["Day-ahead"], hour)).charts) == 5


def test_every_page_opens_without_a_fault_and_no_slider_shows_its_place(open_tab, draw, until):
    visit = open_tab()
    page = draw(Dashboard(visit))
    for name, desk in visit.desks.items():
        visit.show(name)
        if desk.live:
            until(lambda desk=desk: desk.live.inputs and not desk.live.building.busy)
            until(lambda: page.charts)
        assert not [w for w in page.widgets("class_") if w.class_ == "fault"], page.words
        assert not any(slider.thumb_label for slider in page.widgets("thumb_label"))
    assert visit.desks.keys() == PAGES.keys()


@pytest.fixture
def market(open_tab, until):
    """The Market page's desk, and a function that sets controls and gives the run of them."""
    desk = open_tab().desks["Market"]

    def run_with(**settings):
        for key, value in settings.items():
            desk.form.set(key.replace("__", "."), value)
        desk.live.follow(desk.form.inputs.value)
        until(lambda: not desk.live.building.busy)
        return desk.live.run

    return desk, run_with


def test_a_trained_run_stays_in_view_and_comes_back_as_it_was(market):
    desk, run_with = market
    first = run_with(market__pricing="pay-as-bid")
    desk.live.advance(119)
    second = run_with(market__pricing="marginal")
    view = over_rounds(second, [run for _, run in desk.live.runs.value[1:]], "Prices")
    rounds = first.model.datacollector.get_model_vars_dataframe().iloc[61:]
    price = (rounds["up_price_eur_mwh"] * rounds["up_mwh"]).sum() / rounds["up_mwh"].sum()
    told = view.sentence.partition("With pricing pay as bid: ")[2]
    assert float(told.split()[0]) == pytest.approx(price, rel=0.005) and "61–120" in told
    assert [trace.x[-1] for trace in view.content.data] == [1, 1, 120, 120]
    assert run_with(market__pricing="pay-as-bid") is first and first.count == 120


def test_a_server_that_draws_slowly_plays_one_round_for_each_frame(
    open_tab, draw, until, monkeypatch
):
    visit, quick = open_tab(), parts._drawing
    page, live = draw(Dashboard(visit)), visit.desks["Market"].live
    until(lambda: page.charts and not live.building.busy)
    monkeypatch.setattr(parts, "_drawing", lambda *given: time.sleep(0.16) or quick(*given))
    (player,) = page.widgets("vue_advance")
    for rounds in (2, 3):
        player.vue_advance({"mode": "play"})
        assert live.run.count == rounds
        # The thread that built the model may still be drawing, and then draws this frame too.
        until(lambda n=rounds: f"Round {n} of" in page.words and player.state["frame"] == n - 1)
    time.sleep(0.2)  # the browser asks for no more, as after Pause
    assert live.run.count == 3


def test_where_nobody_learns_there_is_no_talk_of_learning(market, draw):
    desk, run_with = market
    run = run_with(learning__rule="truthful", train_rounds="150")
    while run.count < run.end:
        desk.live.advance(None)
    assert (run.count, run.verdict(), run.verb) == (150, None, "Run")
    words = draw(MarketCharts(desk, run)).words + draw(AgentCharts(desk, run)).words
    assert "learn" not in words.lower() and "settle" not in words.lower()


def test_two_heat_maps_share_a_scale_and_an_unknown_plant_is_named(
    open_tab, draw, inputs_of, island
):
    visit, run = open_tab(), MarketRun(inputs_of(island))
    for _ in range(600):
        run.step()
    visit.go(Address("Agent", plant="Rivr"))
    visit.desks["Agent"].look(rival="Quay")
    page = draw(AgentCharts(visit.desks["Agent"], run))
    first, second = (
        c["layout"]["coloraxis"]["cmax"] for c in page.charts if "coloraxis" in c["layout"]
    )
    most = run.model.propensities().query("plant in ('River', 'Quay')")["probability"].max()
    assert first == second >= 100 * most - 1e-6
    assert "no plant ‘Rivr’" in page.words and "What River has learned" in page.words


def test_as_in_the_series_is_not_the_cases_first_share(inputs_of, island):
    inputs = inputs_of(replace(island, defaults={"shares": [0.1, 0.2]}))
    shares = [MarketRun(replace(inputs, answers=a)).model.share for a in ({}, {"share": ""})]
    assert shares == [0.2, None]


def test_those_who_were_called_are_listed():
    bids = pd.DataFrame({"plant": [*"abc"], "zone": "A", "direction": ["up", "up", "down"]})
    table = called_view(bids.assign(accepted_mw=[5, 0, 9], price_eur_mwh=[70, None, 20])).content
    assert table.to_numpy().tolist() == [["c", "A", -9, 20], ["a", "A", 5, 70]]


@pytest.mark.parametrize(
    ("prices", "side", "words"),
    [
        ([50, 90], "up", "the solid bids get 50.0 to 90.0 EUR/MWh, 60.0 on average"),
        ([90, 90], "up", "the solid bids each get 90.0 EUR/MWh"),
        ([40], "down", "the solid bid pays 40.0 EUR/MWh"),
    ],
)
def test_a_caption_calls_a_mean_a_mean(prices, side, words):
    taken = pd.DataFrame({"price_eur_mwh": prices, "accepted_mw": [300, 100][: len(prices)]})
    assert prices_paid(taken, side) == words


def test_a_companys_markup_is_weighted_by_capacity():
    bids = pd.DataFrame({"owner": list("abb"), "markup": [3, 1, 2], "offer_mw": [50, 300, 100]})
    assert list(day_ahead.company_markups(bids).items()) == [("b", 1.25), ("a", 3)]


def test_the_smart_menus_show_what_runs(open_tab):
    form = open_tab().desks["Smart balancing"].form
    form.type_more("smart.settlement=dual; smart.ace_mw=2500; smart.minutes=30")
    form.set("smart.settlement", "combined")
    ran = smart.SmartRun(form.inputs.value).model.settings.smart
    assert (ran.settlement, ran.ace_mw, ran.minutes) == ("combined", 2500, 30)
    assert form.inputs.value.more == "smart.ace_mw=2500; smart.minutes=30"
    form.type_more("sweep.smart.ace_mw=[1, 2]")
    with pytest.raises(InputError, match="runs one scenario"):
        smart.SmartRun(form.inputs.value)
