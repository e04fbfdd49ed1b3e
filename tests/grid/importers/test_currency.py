"""Rates of other currencies."""

from datetime import date

import pandas as pd
import pytest

from balmarket.grid import InputError
from balmarket.grid.importers.currency import per_euro


def test_a_daily_rate_changes_at_the_markets_midnight():
    times = pd.date_range("2024-07-01 21:00", periods=3, freq="h", tz="UTC")
    rates = {"PLN": {date(2024, 7, 1): 4.0, date(2024, 7, 2): 5.0}}
    assert per_euro("PLN", rates, times, ["PL"]).tolist() == [4.0, 5.0, 5.0]


def test_a_sign_that_several_currencies_share_names_them_all():
    with pytest.raises(InputError, match=r"DKK.*NOK or SEK or ISK"):
        per_euro("KR", {}, None, ["NO2"])


def test_reserve_prices_take_the_rate_of_their_markets_day(tmp_path, cli):
    times = pd.date_range("2024-07-01 21:00", periods=3, freq="h", tz="UTC")
    rows = {"time": times, "load": 100, "price (DKK/MW/h)": 80}
    pd.DataFrame(rows).to_csv(tmp_path / "in.csv", index=False)
    (tmp_path / "map.toml").write_text(
        'zone = "DK2"\nrates.DKK = { 2024-07-01 = 8, 2024-07-02 = 4 }\n'
        '[series]\nload_mw = { column = "load", unit = "MW" }\n'
        '[[reserves]]\nproduct = { value = "mfrr" }\ndirection = { value = "up" }\n'
        'capacity_price_eur_mw_h = "price (DKK/MW/h)"\n'
    )
    cli("case", "import", tmp_path / "in.csv", tmp_path / "case", "--map", tmp_path / "map.toml")
    reserves = pd.read_csv(tmp_path / "case" / "reserves.csv")
    assert reserves["capacity_price_eur_mw_h"].tolist() == [10, 20, 20]
