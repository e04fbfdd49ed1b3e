"""Whole studies of the reserve market against their pinned numbers, in pins.json.

A pin changes only for a corrected wrong result, in a commit that says which. REPIN=1 writes them.
"""

import json
import os
from pathlib import Path

import pytest

from balmarket.batch import run_backtest, run_forecast, run_study

PINS = Path(__file__).with_name("pins.json")
STORED = Path(__file__).parents[2] / "stored" / "format-1-reserves"
ERRORS = {"load_sigma": 0.1, "wind_sigma": 0.1, "solar_sigma": 0.08, "spatial": 0, "temporal": 0}
STATED = {
    "market": {"design": "reserves", "clearing": "zonal", "renewables_down": False},
    "learning.rule": "competitive",
    "errors": ERRORS,
    "days": 20,
    "replications": 2,
    "behaviours": False,
}
AS_BID = {"energy_pricing": "pay-as-bid", "free_bids": False}
STUDIES = {
    "zonal": {},
    "coupled": {"market.clearing": "coupled"}
    | {f"reserves.{n}.cross_zonal_share": 0 for n in ("afrr", "mfrr")},
    "energy paid as bid": {"reserves.afrr": AS_BID},
    "marginal capacity price": {"reserves.afrr.capacity_pricing": "marginal"},
    "weight": {"reserves.afrr": AS_BID | {"energy_weight": 0.05}},
    "batteries": {},
    "wind farm": {"wind_farm": {"file": STORED / "farm.csv", "zone": "A"}},
}
FIGURES = (
    *("up_mwh", "down_mwh", "unserved_mwh", "cost_eur", "capacity_cost_eur", "parties_cost_eur"),
    *("reserve_up_mw", "covered_share", "battery_profit_eur", "wind_farm_single_cost_eur"),
)


def check(name, figures):
    pins = json.loads(PINS.read_text())
    if os.environ.get("REPIN"):
        pins[name] = {key: float(f"{value:.7g}") for key, value in figures.items()}
        PINS.write_text(json.dumps(pins, indent=1) + "\n")
    assert {key: figures[key] for key in pins[name]} == pytest.approx(
        pins[name], rel=1e-4, abs=1e-3
    )


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_gives_its_pinned_figures(two_zones, name):
    case = two_zones(hours=48, **({} if name == "batteries" else {"storage": []}))
    row = run_study(case, STATED | STUDIES[name], workers=1).summary.iloc[0]
    check(name, {key: row[f"{key}_mean"] for key in FIGURES if f"{key}_mean" in row})


def test_a_backtest_gives_its_pinned_scores():
    summary = run_backtest(settings=STORED / "backtest" / "study.toml", workers=1).summary
    rows = summary[summary["model"].isin(["fitted", "bare"])]
    check("backtest", dict(zip(rows["target"] + ", " + rows["model"], rows["crps"], strict=True)))


def test_a_forecast_gives_its_pinned_means():
    summary = run_forecast(settings=STORED / "forecast" / "study.toml", workers=1).summary
    check("forecast", dict(zip(summary["target"], summary["mean"], strict=True)))
