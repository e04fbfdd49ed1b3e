"""The report of the reserve market answers the study's own question, for the what-if."""

import re
from pathlib import Path

import numpy as np
import pytest

from balmarket.batch import open_results, run_study
from balmarket.grid import load_case
from balmarket.grid.case.changes import Changes, apply_changes
from balmarket.viz.report import build_page
from balmarket.viz.report.page import Point
from balmarket.viz.report.reserves.study import ReserveStudy

ROOT = Path(__file__).parents[3]
ISLAND = ROOT / "examples/small-case"
SMALL = {"market.design": "reserves", "days": 20, "replications": 2, "behaviours": False}
SMALL |= {"learning.warm_up_days": 2}
DUAL = {"market.imbalance_settlement": "dual"}


def run(case=ISLAND, **settings):
    return run_study(case, SMALL | settings, workers=1)


def value(text):
    return float(text.lstrip("≈ ").replace("−", "-").replace(",", ""))


def first_page(page):
    points = [part for answer in page.answers for part in answer.parts if isinstance(part, Point)]
    return " ".join(" ".join(part) for part in (*page.tiles, *points))


@pytest.fixture(scope="module")
def several():
    as_bid = {f"reserves.{name}.energy_pricing": "pay-as-bid" for name in ("afrr", "mfrr")}
    calm, short = {"errors.scale": 0.5}, {"close": ["Harbour 1"], "reserves.mfrr.up_mw": 3000}
    return run(scenarios={"a": DUAL, "b": as_bid, "calm": calm, "short": short})


def test_a_sweep_of_shares_says_whether_extreme_prices_grow():
    page = build_page(run(shares=[0.2, 0.6]))
    lead, _ = page.answers[-1].parts[0]
    assert page.answers[-1].question.startswith("Do extreme prices grow")
    assert lead.startswith("Upward: ")


def test_one_change_of_a_rule_gets_the_tiles_and_a_verdict():
    results = run(sweep={"market.imbalance_settlement": ["single", "dual"]}, replications=1)
    page, users_meur = build_page(results), 365e-6 * results.summary["tariff_cost_eur_mean"]
    whole, users, parties, sellers = page.tiles
    assert (whole.value, sellers.value) == ("0", "0")
    assert value(users.value) == pytest.approx(users_meur[1] - users_meur[0], abs=0.06)
    assert value(parties.value) == pytest.approx(-value(users.value), abs=0.06)
    assert "scaled up from 1 day, not calibrated" in whole.detail
    lead, text = page.answers[0].parts[0]
    assert lead == (
        "With ‘imbalance settlement dual in place of single’, grid users gain, and parties with "
        "imbalances pay."
    )
    assert f"falls from {users_meur[0]:.1f} to {users_meur[1]:.1f} MEUR a year" in text
    assert "charges imbalances otherwise" in text


def test_the_ranking_has_every_what_if_and_what_it_does(several):
    section = build_page(several).sections[0]
    table, cost = section.cards[0].views[""].content, several.summary.set_index("scenario")
    cost = 365e-6 * (cost["whole_cost_eur_mean"] - cost["whole_cost_eur_mean"]["base"])
    ranked = cost.drop("base").sort_values(kind="stable")
    assert (section.title, table["Change"].tolist()) == ("Ranking", ranked.index.tolist())
    shown = [value(cell.text) for cell in table["Whole cost (MEUR)"]]
    assert shown == pytest.approx(ranked.tolist(), abs=0.5)
    does = dict(zip(table["Change"], table["What it does"], strict=True))
    assert does["b"] == "aFRR and mFRR energy pricing pay-as-bid in place of marginal"
    assert does["calm"] == "errors scale 0.5 in place of 1" and "Harbour 1" in does["short"]


def test_a_figure_and_its_percentage_agree_on_zero(several):
    rows = ReserveStudy(several).comparison.figures.dropna(subset="relative_low")
    holds = [(rows[f"{c}_low"] <= 0) & (rows[f"{c}_high"] >= 0) for c in ("difference", "relative")]
    assert holds[0].equals(holds[1]) and holds[0].any() and not holds[0].all()


def test_sums_keep_to_one_unit_and_a_cost_of_shortages_says_so(several):
    page = build_page(several)
    assert set(re.findall(r"(?:billion |\b[Mk]|\d )EUR\b(?!/)", first_page(page))) == {"MEUR"}
    assert "is the assumed worth of shortages" in first_page(page)


def test_a_change_within_the_noise_is_not_called_much_the_same(several):
    changes = ReserveStudy(several).changes["calm"]
    assert changes["capacity_cost_eur_mean"]["difference"] < -1
    (verdicts,) = (c for c in build_page(several).sections[0].cards if c.title == "Verdicts")
    (calm,) = (text for text in verdicts.views[""].content if "‘calm’" in text)
    assert "much the same" not in calm


def test_a_batterys_missing_interval_is_explained():
    results = open_results(ROOT / "tests/stored/format-1-reserves/balancing")
    results.summary["replications"], results.summary["battery_profit_eur_mean_low"] = 2, np.nan
    assert "(too few replications to tell how sure) per MW" in first_page(build_page(results))


def test_unserved_energy_is_valued_on_both_sides():
    results = open_results(ROOT / "tests/stored/format-1-reserves/balancing")
    results.summary = results.summary.assign(unserved_mwh_mean=1.0, lost_load_eur_mean=1e6 / 365)
    assert "of the need. As lost load, that is 1.0" in first_page(build_page(results))


def test_a_dated_rule_is_told_against_the_one_that_held():
    results = run(preset="germany", days=2, scenarios={"x": {"reserves.afrr.free_bids": False}})
    assert ReserveStudy(results).does("x") == "aFRR free bids off in place of on"


def test_an_added_battery_is_not_taken_for_the_cases_own():
    def battery(name, **more):
        return {"add_storage": [{"name": name, "zone": "Island", "power_mw": 10} | more]}

    old = Changes(**battery("old", energy_mwh=5, wear_eur_mwh=500))
    case = apply_changes(load_case(ISLAND), old)[0]
    results = run(case, scenarios={"mine": battery("new", energy_mwh=40)})
    own = results.table("batteries", where={"name": "new"})["profit_eur"].mean() * 365 / 10e3
    added, whole, *_ = build_page(results).tiles
    assert (added.label, whole.label) == ("A MW's year, of the added 10 MW", "Of all 20 MW")
    assert value(added.value) == pytest.approx(own, rel=0.01) and " to " in added.detail
    assert value(whole.value) < 0.9 * own


def test_a_range_from_one_day_of_many_is_off_the_first_page():
    results = open_results(ROOT / "tests/stored/format-1-reserves/balancing")
    assert set(results.table("behaviours")["calendar_days"]) == {1}
    assert not re.search("how sellers|joint owners|market power", first_page(build_page(results)))
