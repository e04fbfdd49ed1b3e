"""One battery on given prices: figures worked by hand, and the known answers on real prices."""

import numpy as np
import pandas as pd
import pytest

from balmarket.batch import open_results, run_battery
from balmarket.grid import InputError
from balmarket.model import BatteryStrategy

ASSET = {"power_mw": 1, "energy_mwh": 2, "efficiency": 0.81}


def folder(path, price, **capacity):
    """A case without plants. `capacity` has each product's mean and marginal price by hour."""
    times = pd.date_range("2024-01-01", periods=len(price), freq="h")
    series = {"time": times, "zone": "A", "load_mw": 100, "day_ahead_price_eur_mwh": price}
    pd.DataFrame(series).to_csv(path / "series.csv", index=False)
    names = "capacity_price_eur_mw_h", "marginal_capacity_price_eur_mw_h"
    rows = [
        pd.DataFrame(
            {"time": times, "zone": "A", "product": product, "direction": direction}
            | dict(zip(names, prices, strict=True))
        )
        for product, prices in capacity.items()
        for direction in (["both"] if product == "fcr" else ["up", "down"])
    ]
    if rows:
        pd.concat(rows).to_csv(path / "reserves.csv", index=False)
    return path


def earned(case, out=None, **battery):
    summary = run_battery(case, out=out, battery=ASSET | battery, workers=1).summary
    return summary.set_index("market")["revenue_eur_per_mw"]


def test_a_cycle_a_day_earns_the_spread_less_the_losses(tmp_path):
    case = folder(tmp_path, np.tile(np.repeat([10.0, 100.0, 10.0], 8), 3))
    eur = earned(case, tmp_path / "out", foresight="perfect", wear_eur_mwh=5)
    assert eur["day-ahead"] == pytest.approx(3 * (1.8 * 100 - 2 / 0.9 * 10))
    assert eur["total"] == pytest.approx(eur["day-ahead"] - 3 * 1.8 * 5)
    assert earned(case, foresight="perfect", cycles_per_day=0.5)["total"] == pytest.approx(
        eur["day-ahead"] / 2
    )
    report = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "In 3 days of 2024 each MW earns 446 EUR" in report
    assert "without plants" not in report
    assert open_results(tmp_path / "out").summary["year"].tolist() == [2024] * 3
    again = run_battery(settings=tmp_path / "out" / "study.toml", workers=1)
    assert again.summary["revenue_eur_per_mw"].tolist() == eur.tolist()


def test_knowing_all_it_loses_nothing_by_a_further_market(tmp_path):
    case = folder(tmp_path, np.full(48, 50.0), fcr=(1.0, 1.0))
    series = pd.read_csv(case / "series.csv")
    series["intraday_price_eur_mwh"] = np.tile(np.repeat([0.0, 200.0], 12), 2)
    series.to_csv(case / "series.csv", index=False)
    trading = earned(case, foresight="perfect", markets=["day-ahead", "intraday"])["total"]
    assert earned(case, foresight="perfect")["total"] >= trading - 1e-6 > 300


@pytest.mark.parametrize(("fcr_eur_mw_h", "held"), [(5.0, False), (200.0, True)])
def test_it_sells_a_reserve_only_if_that_pays_more_than_intraday_swings(
    tmp_path, fcr_eur_mw_h, held
):
    case = folder(tmp_path, np.full(96, 50.0), fcr=(fcr_eur_mw_h, fcr_eur_mw_h))
    swings = np.tile(np.repeat([10.0, 250.0], 2), 24)
    series = pd.read_csv(case / "series.csv").assign(intraday_price_eur_mwh=swings)
    series.to_csv(case / "series.csv", index=False)
    eur = earned(case, wear_eur_mwh=1)
    trading = earned(case, wear_eur_mwh=1, markets=["day-ahead", "intraday"])
    # It does not bid on the first day, and is still empty in the first block of the second.
    assert eur["fcr"] == pytest.approx(held * 0.8 * fcr_eur_mw_h * (96 - 24 - 4))
    assert eur["total"] >= trading["total"] - 1e-6 > 1000


def test_it_never_buys_and_sells_at_once(tmp_path):
    case = folder(tmp_path, np.full(2, -100.0))
    # It takes 1 MWh in one hour. Burning energy in both would earn more.
    assert earned(case, foresight="perfect")["total"] == pytest.approx(100 / 0.9)


def test_reserves_alone_pay_for_their_part_of_its_power(tmp_path):
    case = folder(tmp_path, np.full(48, 50.0), fcr=(10.0, 10.0), afrr=(6.0, 8.0))
    assert earned(case, foresight="perfect", markets="FCR")["total"] == pytest.approx(0.8 * 10 * 48)
    assert earned(case, foresight="perfect", markets="afrr")["total"] == pytest.approx(6 * 48)


def test_with_real_foresight_it_asks_yesterdays_price_and_can_lose(tmp_path):
    mean = np.repeat([6.0, 20.0, 5.0, 5.0], 24)
    case = folder(tmp_path, np.full(96, 50.0), afrr=(mean, mean + 1))
    assert earned(case, markets="afrr")["total"] == pytest.approx((6 + 0 + 5) * 24)


def test_a_case_without_prices_gets_simulated_ones():
    results = run_battery("examples/small-case", battery={"foresight": "perfect"}, workers=1)
    assert "simulated" in results.info["used"][0]
    assert results.summary["revenue_eur_per_mw"].iloc[-1] > 0


@pytest.mark.parametrize(
    ("battery", "words"),
    [
        ({"efficiency": 90}, "efficiency"),
        ({"markets": "fcr"}, "no prices of 'fcr'"),
        ({"zone": "B"}, "no zone"),
    ],
)
def test_an_impossible_asset_gets_one_message(tmp_path, battery, words):
    with pytest.raises(InputError, match=words):
        earned(folder(tmp_path, np.full(24, 50.0)), **battery)


def test_a_plugin_that_would_not_run_is_refused(tmp_path, cli):
    (plugin := tmp_path / "mine.py").write_text(
        "from balmarket.model import BatteryStrategy\nclass Mine(BatteryStrategy): ...\n"
    )
    case = folder(tmp_path, np.full(24, 50.0))
    command = "battery", case, "--plugin", plugin, "--out", tmp_path / "out"
    status, _, error = cli(*command)
    assert status and "agent_classes=NAME" in error
    assert cli(*command, "--set", "agent_classes=Mine")[0] == 0


def test_a_year_of_german_prices_gives_the_known_answer(real_data, tmp_path):
    prices = pd.read_csv(real_data / "germany-2020s" / "day-ahead.csv")
    price = prices["day_ahead_price_eur_mwh"][prices.iloc[:, 0].str.startswith("2024")]
    eur = earned(folder(tmp_path, price.to_numpy()), efficiency=0.9025, foresight="perfect")
    assert eur["total"] == pytest.approx(82_600, rel=0.02)


def test_it_ages_through_the_year(tmp_path):
    case = folder(tmp_path, np.tile(np.repeat([10.0, 100.0, 10.0], 8), 12))
    new, aged = (earned(case, fade_per_year=0, fade_per_cycle=x)["total"] for x in (0, 1e-3))
    assert aged / new == pytest.approx(1 - 5e-3, abs=1e-3)  # five cycles old, on the mean day


def test_it_is_called_like_the_mean_award_where_that_pays(tmp_path):
    case = folder(tmp_path, np.full(24, 81.0), afrr=(6.0, 8.0))
    table = pd.read_csv(case / "reserves.csv").assign(procured_mw=100, activated_mw=10)
    table.assign(energy_price_eur_mwh=150).to_csv(case / "reserves.csv", index=False)
    # Upward, each MWh earns 150 less 81 / 0.81. Downward it will not pay 150.
    assert earned(case, foresight="perfect")["activation"] == pytest.approx(0.5 * 0.1 * 50 * 24)


def test_an_outage_loses_the_pay_and_costs_the_penalty(tmp_path):
    case = folder(tmp_path, np.full(48, 50.0), fcr=(10.0, 10.0))
    eur = earned(case, markets="fcr", outage_share=0.1, penalty=3)
    assert eur[["fcr", "penalties"]].tolist() == pytest.approx([0.9 * 192, -0.3 * 192])


class Greedy(BatteryStrategy):
    """It sells more FCR than it can hold, and tries to empty itself in the first two hours."""

    def bid_reserve(self, gate):
        return gate.auctions.assign(mw=1.0, price_eur_mw_h=10.0)

    def trade(self, gate, usual_mw):
        return np.where(gate.times.hour < 2, 5.0, 0.0) * (gate.times[0].day == 2)


class Muddled(BatteryStrategy):
    def trade(self, gate, usual_mw):
        return usual_mw[:3]


def test_a_users_strategy_takes_its_place_and_pays_for_what_it_cannot_keep(tmp_path):
    case = folder(tmp_path, np.full(48, 50.0), fcr=(10.0, 10.0))
    asset = ASSET | {"fade_per_year": 0}
    summary = run_battery(case, battery=asset, strategy=Greedy, workers=1).summary
    eur = summary.set_index("market")["revenue_eur_per_mw"]
    assert eur["day-ahead"] == pytest.approx(0.9 * 50)
    assert eur["fcr"] == pytest.approx(0.8 * 240)
    assert eur["penalties"] == pytest.approx(-0.2 * 240 - 240)
    with pytest.raises(InputError, match="`trade` should be 24 finite numbers"):
        run_battery(case, strategy=Muddled, workers=1)
