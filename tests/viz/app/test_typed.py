import pytest

from balmarket.core.faults import InputError
from balmarket.viz.dashboard.controls import digits, read_number, read_shares


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        *(("42,5", 42.5), ("0,800", 0.8), ("1 000", 1000), ("1.000,5", 1000.5), ("−3", -3)),
        *(("1,000.5", 1000.5), ("1.000.000", 1e6), ("2e3", 2000), ("1,5 GWh", 1500)),
        ("1.2340", 1.234),
    ],
)
def test_a_number_is_read_as_meant_and_shown_beyond_doubt(typed, value):
    assert read_number(typed, "Energy (MWh)") == value
    assert read_number(digits(value), "Energy (MWh)") == value


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        *((typed, "1000 or 1\\?") for typed in ("1.000", "1,000", "1.000 MWh")),
        *((typed, "is not a number") for typed in ("nan", "inf", "1,2,3", "5 MW", "²")),
        (" ", "is empty"),
    ],
)
def test_a_doubtful_number_is_asked_about(typed, message):
    with pytest.raises(InputError, match=message):
        read_number(typed, "Energy (MWh)")


def test_a_count_has_no_decimals():
    assert [read_number(t, "Rounds", whole=True) for t in ("3,000", "3.000", "3e3")] == [3000] * 3
    with pytest.raises(InputError, match="not a whole number"):
        read_number("2,5", "Rounds", whole=True)


def test_shares_are_per_cent():
    assert read_shares(" 24, 60%  7.5;0") == [0.24, 0.6, 0.075, 0]
    assert read_shares("24,30,40") == [0.24, 0.3, 0.4]
    assert read_shares("42,5; 60") == [0.425, 0.6]
    for typed in ("42,5", "42,5%", "24, 42,5", "42,5, 60"):
        with pytest.raises(InputError, match=r"one share or two\? Write 42.5, or else 42, 5"):
            read_shares(typed)
    for typed in ("0.6", "half", "120", "-5", "nan"):
        with pytest.raises(InputError, match="should be a percentage"):
            read_shares(typed)
