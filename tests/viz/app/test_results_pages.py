"""What Explore and Compare say of stored results, against their own summaries."""

import numpy as np
import pytest

from balmarket.batch import open_results, run_study
from balmarket.batch.statistics.frames import ALL_ZONES
from balmarket.batch.statistics.wording import estimate
from balmarket.viz.charts.axes import Scale
from balmarket.viz.dashboard.pages.results import (
    Compare,
    Training,
    differing_settings,
    learned,
    views,
)
from balmarket.viz.dashboard.workspace import Workspace
from balmarket.viz.report.study import BalancingView

SMALL = "examples/small-case"


@pytest.fixture(scope="module")
def runs(tmp_path_factory, request):
    folder, case = tmp_path_factory.mktemp("runs"), request.config.rootpath / SMALL
    common = {"train_rounds": 30, "replications": 2, "behaviours": False, "workers": 1}
    closed = {"scenarios": {"closed": {"close": ["Quay"]}}, "market.pricing": "marginal"}
    return (
        run_study(case, {"title": "Long", "days": 40}, folder / "a", **common),
        run_study(case, {"title": "Short", "days": 10} | closed, folder / "b", **common),
    )


@pytest.mark.parametrize("side", ["up", "down"])
def test_the_line_by_hour_adds_up_to_the_summary(runs, side):
    study = BalancingView(runs[0])
    row = study.rows["base"]
    paid = {"up": "up_cost_eur_mean", "down": "down_revenue_eur_mean"}[side]
    for measure, total, unit in (
        ("energy_mwh", row[f"{side}_mwh_mean"], "MWh"),
        ("paid_eur", row[paid], "EUR"),
    ):
        view = views(study, "base", measure, side, ALL_ZONES)["By hour"]
        title = view.content.layout.yaxis.title.text
        scales = (Scale.of(size, unit) for size in (1, 1e4, 1e7))
        divisor = next(scale.divisor for scale in scales if f"({scale.unit})" in title)
        assert divisor * sum(view.content.data[-1].y) == pytest.approx(total, rel=1e-4)
        assert f"adds up to {estimate(total, unit=f'{unit}/day')}" in view.sentence
    price = views(study, "base", "price_eur_mwh", side, ALL_ZONES)["By hour"].sentence
    assert f"{estimate(row[paid] / row[f'{side}_mwh_mean'])} EUR/MWh over the day" in price


def test_a_comparison_tells_what_was_set_differently(runs):
    table = differing_settings((runs[0], "base"), (runs[1], "closed")).set_index("Setting")
    assert "Quay" in table.loc["Changes to the case", "B"]
    assert table.drop("Changes to the case").to_dict("index") == {
        "days": {"A": "40", "B": "10"},
        "market.pricing": {"A": "pay-as-bid", "B": "marginal"},
    }
    assert differing_settings((runs[0], "base"), (runs[0], "base")).empty


def test_compare_says_that_it_takes_only_the_draws_that_both_have(runs, open_tab, draw, until):
    (long, short), desk = runs, open_tab().desks["Study"]
    desk.stored.set({long.folder: "Long"})
    page = draw(Compare(desk, short))
    until(lambda: "B is ‘closed’" in page.words)
    assert "Only what both have" not in page.words
    page.widgets("items")[0].v_model = "Long"
    until(lambda: "A is ‘base’ of “Long”" in page.words)
    assert "Only what both have is compared: 2 replication(s) of 10 days" in page.words


def test_a_plants_stored_strategy_is_the_one_that_its_replay_learns(runs):
    upward = learned(runs[0], "base", "River").content.data[0]
    points = zip(upward.x, upward.text, upward.marker.color, strict=True)
    shown = sorted((markup, chance / 100) for at, markup, chance in points if at == upward.x[0])
    own = runs[0].model("base", upward.x[0]).propensities()
    own = own.query("plant == 'River' and direction == 'up' and probability >= 5e-5")[
        ["markup", "probability"]
    ]
    np.testing.assert_allclose(shown, own, atol=2e-3)


def test_any_plants_training_is_replayed_from_stored_results(runs, draw, until):
    page = draw(Training(None, open_results(runs[0].folder)))
    until(lambda: len(page.charts) == 2)
    page.widgets("names")[0].chosen = "Ridge"
    until(lambda: "Ridge over the rounds" in page.words)
    assert page.charts[0]["data"][0]["x"][-1] == 30


def test_compare_opens_on_advice_for_one_scenario(runs, open_tab, draw):
    words = draw(Compare(open_tab().desks["Study"], runs[0])).words
    assert "This study has one scenario" in words and "error" not in words


def test_results_are_listed_by_title(runs):
    assert Workspace(runs[0].folder.parent).results()[runs[1].folder] == "Short · b"
