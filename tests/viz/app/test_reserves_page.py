"""What the Reserves page says of its days, against the study that its button runs."""

import base64
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from balmarket.batch import compare, run_study
from balmarket.batch.config.scenarios import scenarios_of
from balmarket.batch.execution.options import RunOptions
from balmarket.batch.statistics.frames import ALL_ZONES
from balmarket.batch.studies.balancing.study import BalancingStudy
from balmarket.core.faults import InputError
from balmarket.grid import build_case
from balmarket.viz.dashboard.cases import UploadedFile
from balmarket.viz.dashboard.pages import reserves
from balmarket.viz.dashboard.pages.reserve_run import CHANGED, ReserveRun, study_request
from balmarket.viz.dashboard.pages.results import Days, views
from balmarket.viz.report.study import BalancingView

ISLAND = Path(__file__).parents[3] / "examples/small-case"
RULES = {"reserves.afrr.energy_pricing": "pay-as-bid", "reserves.afrr.block_hours": "12"}
SMALL = "days=10; replications=2; behaviours=false"
NAME = "<img src=x> %{y}"


@pytest.fixture(scope="module")
def inputs(inputs_of):
    """Three days, with a real upward price of 10 EUR/MW/h before noon and of 30 after it."""
    day = pd.read_csv(ISLAND / "series.csv", parse_dates=["time"])
    days = (day.assign(time=lambda s, n=n: s["time"] + pd.Timedelta(days=n)) for n in (0, 1, 2))
    series = pd.concat(days, ignore_index=True)
    real = series[["time", "zone"]].assign(product="afrr", direction="up")
    real["capacity_price_eur_mw_h"] = np.where(real["time"].dt.hour < 12, 10.0, 30.0)
    case = build_case("Island", pd.read_csv(ISLAND / "plants.csv"), series, reserves=real)
    case = replace(case, defaults={"calibrate": False, "learning": {"warm_up_days": 2}})
    return inputs_of(case, settings=RULES, more=SMALL)


@pytest.fixture(scope="module")
def run(inputs):
    run = ReserveRun(inputs)
    while run.count < run.end:
        run.step()
    return run


@pytest.fixture(scope="module")
def results(inputs):
    return BalancingStudy.run(study_request(inputs), None, RunOptions(workers=1))


def test_the_costs_are_the_studys_and_have_intervals(run, results):
    studied_eur = results.summary["whole_cost_eur_mean"].to_numpy()[::-1]
    assert np.mean(run.daily, axis=(0, 2))[:, 0] == pytest.approx(studied_eur)
    assert studied_eur[0] != pytest.approx(studied_eur[1], rel=1e-4)
    whole, base, change, *_ = reserves.cost_tiles(run)
    assert all(" to " in tile.detail for tile in (whole, base, change))
    assert float(whole.value) == pytest.approx(studied_eur[0] / 1e3, abs=0.5)


def test_each_blocks_price_stands_beside_the_real_one_and_the_bases(run, results):
    now = reserves.AuctionOnShow(run, {})
    lines = {(t.name, t.customdata[0]): t.y for t in reserves.price_view(run, now, 6).content.data}
    assert (lines["Real", "00:00–12:00"], lines["Real", "12:00–24:00"]) == ((10,) * 3, (30,) * 3)
    rows = results.table("capacity", where={"product": "afrr", "direction": "up", "replication": 0})
    rows = rows[rows["time"].dt.hour >= 12].assign(mw_h=lambda r: r["bought_mw"] * r["hours"])
    sums = rows.groupby(["scenario", "calendar_day"])[["cost_eur", "mw_h"]].sum()
    price = sums["cost_eur"] / sums["mw_h"]
    for name, scenario in (("Simulated", CHANGED), ("Without your changes", "base")):
        assert lines[name, "12:00–24:00"] == pytest.approx(price[scenario].tolist(), rel=1e-5)
    _, real, miss = reserves.price_tiles(run, now)
    assert real.value == "20.0" and "not calibrated" in miss.detail


@pytest.mark.parametrize("direction", ["up", "down"])
def test_the_winners_and_the_calls_add_up(run, direction):
    called_mwh = 0.0
    for block in ("00:00–12:00", "12:00–24:00"):
        now = reserves.AuctionOnShow(run, {"direction": direction, "block": block})
        won_mw = sum(float(cell.text) for cell in reserves.winners_view(now).content["MW"])
        assert won_mw == pytest.approx(now.auction["bought_mw"], abs=0.5)
        sentence = reserves.energy_view(run, now).sentence
        assert "EUR/MWh on average" in sentence
        called_mwh += float(sentence.partition(" MWh called")[0])
    products = run.model.outcome().tables["products"].set_index(["product", "direction"])
    assert called_mwh == pytest.approx(products["energy_mwh"]["afrr", direction], rel=0.01)


def test_a_sellers_propensities_are_drawn_live_and_from_stored_results(
    run, results, open_tab, draw
):
    desk = open_tab().desks["Reserves"]
    desk.look(seller="Quay")
    stored = results.table("propensities", scenario=CHANGED, where={"plant": "Quay"})
    live = run.learned.query("plant == 'Quay'")
    assert live["probability"].tolist() == stored["probability"].tolist() != []
    for element in (reserves.ReserveCharts(desk, run), Days(desk, results)):
        page = draw(element)
        heat = next(c["data"][0] for c in page.charts if c["data"][0]["type"] == "heatmap")
        assert heat["x"] == ["2024-03-14", "2024-03-15", "2024-03-16"]
        chances = np.frombuffer(base64.b64decode(heat["z"]["bdata"]), "<f4").reshape(-1, 3)
        assert chances.sum(axis=0) == pytest.approx(100, abs=3)


def test_another_share_stands_beside_the_base_which_stays(inputs, run):
    other = ReserveRun(replace(inputs, settings={}, answers={"share": 0.5}))
    assert (other.daily[0][1] == run.daily[0][1]).all()
    size = {"days": 10, "replications": 2, "behaviours": False, "workers": 1}
    days = run_study(inputs.case, shares=[0.5], **size).table("days", where={"calendar_day": 0})
    assert other.daily[0][0, :, 1].mean() == pytest.approx(days["capacity_cost_eur"].mean())


def test_it_draws_any_day_zone_and_product(small_case, inputs_of, open_tab, draw):
    desk = open_tab().desks["Reserves"]
    case = small_case([(NAME, 700, 10), ("b", 700, 20), ("c", 1000, 30, "B")], hours=48)
    case = replace(case, defaults={"learning": {"warm_up_days": 0}})
    more = "reserves.fcr.up_mw=5; reserves.mfrr={up_mw=0, down_mw=0, free_bids=false}"
    answers = {"when": 1, "markets": "capacity"}
    run = ReserveRun(inputs_of(case, more=f"{SMALL}; {more}", answers=answers))
    assert set(run.bids["time"].dt.day) == {16} and run.end == 1
    for product, zone, charts in (
        ("afrr", "A", 3),
        ("afrr", "B", 3),
        ("fcr", "A", 3),
        ("mfrr", "A", 3),
    ):
        desk.look(product=product, zone=zone, seller=NAME)
        assert len(draw(reserves.ReserveCharts(desk, run)).charts) == charts


def test_explore_and_compare_take_its_results(results):
    study = BalancingView(results)
    for measure in ("paid_eur", "energy_mwh", "price_eur_mwh"):
        assert all(v.content.data for v in views(study, CHANGED, measure, "up", ALL_ZONES).values())
    assert compare(results).figures["label"][0] == "Whole cost"


def test_a_control_outranks_a_files_dated_and_downward_rules(inputs, tmp_path):
    dated = "down_energy_weight = 0.2\nchanges.2000-01-01.energy_weight = 0.5"
    (path := tmp_path / "rules.toml").write_text(f"[reserves.afrr]\n{dated}")
    request = study_request(
        replace(
            inputs,
            settings={"reserves.afrr.energy_weight": "0,1"},
            file=UploadedFile(path.name, path, None),
        )
    )
    date = inputs.case.times[0].date()
    rules = [each.settings.reserves.on(date)["afrr"] for _, each in scenarios_of(request)]
    weights = [[each.for_side(side).energy_weight for side in (0, 1)] for each in rules]
    assert weights == [[0.5, 0.2], [0.1, 0.1]]


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("sweep.seed=[1, 2]", "one scenario"),
        ("market.design=energy-only", "shows the reserve market"),
        (f"{SMALL}; reserves.afrr.up_mw=history", "no procured_mw"),
        ("reserves.afrr.bloc_hours=1", "block_hours"),
        ("nonsense", "KEY=VALUE"),
    ],
)
def test_what_cannot_be_shown_is_refused(inputs, more, cause):
    with pytest.raises(InputError, match=cause):
        ReserveRun(replace(inputs, more=more))
