"""What the Reserves page says of a day, against the study that its button runs."""

from dataclasses import replace

import pytest

from balmarket.batch import compare, run_study
from balmarket.batch.execution.options import RunOptions
from balmarket.batch.statistics.frames import ALL_ZONES
from balmarket.batch.statistics.wording import estimate
from balmarket.batch.studies.balancing.strategies import scenarios_of
from balmarket.batch.studies.balancing.study import BalancingStudy
from balmarket.core.faults import InputError
from balmarket.viz.dashboard.cases import UploadedFile
from balmarket.viz.dashboard.pages import reserves
from balmarket.viz.dashboard.pages.explore import views
from balmarket.viz.dashboard.pages.reserve_day import CHANGED, DayOnShow, study_request
from balmarket.viz.report.balancing.study import BalancingView

RULES = {"reserves.afrr.energy_pricing": "pay-as-bid", "reserves.afrr.energy_weight": "0,1"}
SMALL = "days=20; replications=2; behaviours=false"
TOTAL = "total_cost_eur_mean"


@pytest.fixture(scope="module")
def inputs(inputs_of, island):
    return inputs_of(island, settings=RULES, more=SMALL)


@pytest.fixture(scope="module")
def day(inputs):
    return DayOnShow(inputs)


@pytest.fixture(scope="module")
def results(inputs):
    return BalancingStudy.run(study_request(inputs), None, RunOptions(workers=1))


def test_the_costs_and_their_intervals_are_the_studys(day, results):
    base, changed = results.summary.to_dict("records")
    for name in (TOTAL, f"{TOTAL}_low", "capacity_cost_eur_mean_high"):
        assert (day.base.summary[name][0], day.row[name]) == pytest.approx(
            (base[name], changed[name])
        )
    assert day.change[TOTAL]["difference"] == pytest.approx(changed[TOTAL] - base[TOTAL])
    assert base[TOTAL] != pytest.approx(changed[TOTAL], rel=0.01)
    assert all(" to " in tile.detail for tile in reserves.cost_tiles(day)[:5])
    for by_zone in (False, True):
        sentence = reserves.cost_view(day, by_zone=by_zone).sentence
        assert estimate(changed[TOTAL], unit="EUR") in sentence


@pytest.mark.parametrize("direction", ["up", "down"])
def test_the_blocks_calls_add_up_to_the_days_and_its_bids_are_the_studys(day, results, direction):
    called_mwh = 0.0
    for block in day.auctions("afrr", direction, "Island").index:
        now = reserves.AuctionOnShow(day, {"direction": direction, "block": block})
        assert "differ from the study's" not in reserves.capacity_view(day, now).sentence
        sentence = reserves.energy_view(day, now).sentence
        assert "EUR/MWh on average" in sentence
        called_mwh += float(sentence.partition(" MWh called")[0])
    products = results.table("products", scenario=CHANGED, where={"product": "afrr"})
    own = products[products["direction"] == direction]["energy_mwh"].mean()
    assert called_mwh == pytest.approx(own, rel=0.01)


def test_another_share_stands_beside_the_base_which_stays(inputs, day):
    other = DayOnShow(replace(inputs, settings={}, answers={"share": 0.5}))
    assert other.base.summary[TOTAL][0] == day.base.summary[TOTAL][0]
    size = {"days": 20, "replications": 2, "behaviours": False, "workers": 1}
    alone = run_study(inputs.case, {"market.design": "reserves", "shares": [0.5]}, **size)
    assert other.row[TOTAL] == pytest.approx(alone.summary[TOTAL][0], rel=1e-6)


def test_it_draws_any_day_zone_and_product(small_case, inputs_of, open_tab, draw):
    name, desk = "<img src=x> %{y}", open_tab().desks["Reserves"]
    case = small_case([(name, 700, 10), ("b", 700, 20), ("c", 1000, 30, "B")], hours=48)
    more = "reserves.fcr.up_mw=5; reserves.mfrr={up_mw=0, down_mw=0, free_bids=false}"
    day = DayOnShow(inputs_of(case, more=f"{SMALL}; {more}", answers={"when": 1}))
    assert set(day.bids["time"].dt.day) == set(day.tables["capacity"]["time"].dt.day) == {16}
    for product, zone, charts in (
        ("afrr", "A", 4),
        ("afrr", "B", 4),
        ("fcr", "A", 3),
        ("mfrr", "A", 1),
    ):
        desk.look(product=product, zone=zone, seller=name)
        assert len(draw(reserves.ReserveCharts(desk, day)).charts) == charts


def test_the_winners_are_listed(day):
    now = reserves.AuctionOnShow(day, {})
    table = reserves.seller_view(day, now, "All winners").content
    awarded_mw = sum(float(cell.text) for cell in table["Awarded (MW)"])
    assert awarded_mw == pytest.approx(now.blocks["bought_mw"][now.block], abs=1)


def test_explore_and_compare_take_its_results(results):
    study = BalancingView(results)
    for measure in ("paid_eur", "energy_mwh", "price_eur_mwh"):
        assert all(v.content.data for v in views(study, CHANGED, measure, "up", ALL_ZONES).values())
    assert compare(results).figures["label"][0] == "Whole cost"


def test_a_control_outranks_a_files_dated_and_downward_rules(inputs, tmp_path):
    dated = "down_energy_weight = 0.2\nchanges.2000-01-01.energy_weight = 0.5"
    (path := tmp_path / "rules.toml").write_text(f"[reserves.afrr]\n{dated}")
    request = study_request(replace(inputs, file=UploadedFile(path.name, path, None)))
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
        DayOnShow(replace(inputs, more=more))
