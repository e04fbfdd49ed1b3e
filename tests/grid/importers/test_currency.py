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
