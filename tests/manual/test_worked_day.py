"""The numbers of "One day by hand" in docs/index.md, as the page has them."""

from pathlib import Path

import pytest

from balmarket.model import ReserveMarketModel

PAGE = (Path(__file__).parents[2] / "docs/index.md").read_text(encoding="utf-8")
WORKED = " ".join(PAGE.partition("## One day by hand")[2].partition("\n## ")[0].split())
POOLED_MW = 1000 / 2**0.5
"""Imbalances scale with this part of a flat load of 1000 MW."""
QUIET = ("passed", "load_sigma", "ramp_sigma", "neighbour_sigma", "control_sigma", "swing_sigma")


def test_the_model_gives_the_worked_day(small_case):
    plants = [("Coal", 600, 40), ("Gas", 440, 45), ("Turbine", 100, 90)]
    price = {"day_ahead_price_eur_mwh": 50.0}
    case = small_case(plants, columns={"ramp_mw_per_min": 12.0}, series=price)
    settings = {
        "learning.rule": "truthful",
        "imbalance": dict.fromkeys(QUIET, 0) | {"bias": 50 / POOLED_MW, "volatility": 0},
        "reserves.afrr": {"up_mw": 100, "down_mw": 0, "block_hours": 24, "cost_spread": 0},
        "reserves.mfrr": {"up_mw": 0, "down_mw": 0, "free_bids": False},
    }
    model = ReserveMarketModel(case, seed=0, draws=1, settings=settings)
    model.step()
    bids = model.bids().query("direction == 'up'").groupby("plant")
    for name, _, cost in plants:
        own = bids.get_group(name)
        asked = own[["capacity_price_eur_mw_h", "energy_price_eur_mwh"]].mean()
        row = (cost, own["offer_mw"].sum(), *asked, own["awarded_mw"].sum())
        assert f"| {name} | {' | '.join(f'{round(x, 6):g}' for x in row)} |" in WORKED
    outcome = model.outcome()
    day, profit_eur = outcome.samples.iloc[0], outcome.sellers.set_index("name")["profit_eur"]
    assert outcome.tables["intervals"]["imbalance_mw_mean"].tolist() == pytest.approx([50] * 24)
    for words, eur in {
        "× 24 = {} EUR for capacity": day["capacity_cost_eur"],
        "× 24 = {} EUR for energy": day["cost_eur"],
        "short pay {} EUR": day["imbalance_charges_eur"],
        "That is {} EUR more": day["parties_cost_eur"],
        "left with the {} EUR": day["tariff_cost_eur"],
        "× 24 = {} EUR, and": profit_eur["Gas"],
    }.items():
        assert words.format(f"{eur:,.0f}") in WORKED
    assert profit_eur["Turbine"] == pytest.approx(0, abs=1e-6)
