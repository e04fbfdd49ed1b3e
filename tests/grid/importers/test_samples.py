"""Small files as operators publish them, each with the one meaning that its numbers have."""

# ruff: noqa: E501

import shutil
from pathlib import Path

import pandas as pd
import pytest

from balmarket.core.faults import InputError
from balmarket.grid.importers import ImportOptions, import_case
from balmarket.grid.importers.maps.draft import UnknownTableError

SAMPLES = Path(__file__).with_name("samples")
DAY_AHEAD, IMBALANCE = "day_ahead_price_eur_mwh", "imbalance_price_eur_mwh"
CAPACITY = "capacity_price_eur_mw_h"


@pytest.fixture
def bring(out, tmp_path):
    """Imports a file, with the unedited draft if it needs a map, and gives a table of the case."""

    def bring(source, table="series", map=None, **options):
        source = SAMPLES / source
        if source.is_dir() and source.name != "in":
            source = next(file for file in source.iterdir() if file.suffix != ".toml")
        maps = (source.parent / map,) if map else ()
        try:
            import_case(source, out, ImportOptions(maps=maps, **options))
        except UnknownTableError as error:
            (draft := tmp_path / "draft.toml").write_text(error.draft, encoding="utf-8")
            import_case(source, out, ImportOptions(maps=(draft,), **options))
        return pd.read_csv(out / f"{table}.csv")

    return bring


@pytest.mark.parametrize(
    ("sample", "options", "zone", "start", "column", "values"),
    [
        ("nord-pool-balancing-as-day-ahead", {}, "SE3", "00:00+01", IMBALANCE, [80, 81, 82]),
        ("nord-pool-intraday-as-day-ahead", {}, "SE3", "00:00+01", "intraday_price_eur_mwh", [61, 62, 63]),
        ("nord-pool-system-price", {}, "system", "00:00+01", DAY_AHEAD, [31, 32, 33]),
        ("imbalance-table-as-day-ahead", {}, "BE", "01:00+01", IMBALANCE, [310, 311, 312, 313]),
        ("draft-imbalance-sign", {}, "BE", "10:00+01", "imbalance_mw", [300, 120, -250, -90, 40, -180, 210, -60]),
        ("draft-drops-offshore", {"zones": ("DK2",)}, "DK2", "01:00+01", "wind_mw", [500] * 3),
        ("draft-dollars-as-euros", {"zones": ("NSW",), "rates": {"AUD": 2.0}}, "NSW", "10:00+00", DAY_AHEAD, [75.25, 75.75, 76.25]),
        ("short-hourly-run-prices", {}, "FI", "00:00+03", DAY_AHEAD, [40] * 4 + [*range(41, 49)]),
        ("headerless-series-shifts", {"map": "map.toml"}, "DE", "02:00+02", "load_mw", [410, 420, 430, 440]),
        ("three-minute-rows-refused", {"map": "map.toml", "step_minutes": 15}, "FI", "12:00+02", "wind_mw", [120, 220]),
        ("three-minute-rows-refused", {"map": "map.toml"}, "FI", "12:00+02", "wind_mw", [120, 220]),
        ("hour-and-quarter-columns", {"zones": ("TX",)}, "TX", "00:00+00", DAY_AHEAD, [11, 12, 13, 14, 21, 22, 23, 24]),
        ("time-label-in-unit-row", {"map": "map.toml"}, "CH", "00:00+01", "load_mw", [1000, 1040, 1080, 1120]),
        ("gme-quarter-hours", {"zones": ("IT",)}, "IT", "00:00+02", DAY_AHEAD, [100.5 + n for n in range(8)]),
        ("terna-imbalance-no-draft", {}, "IT-North", "00:00+02", IMBALANCE, [70.5, 71.5, 72.5, 73.5]),
        ("start-time-header-no-draft", {}, "system", "00:00+00", "load_mw", [900] * 3),
        ("missing-mark", {}, "DE", "10:00+01", "imbalance_mw", [-350.5, float("nan"), 120.25]),
    ],
)  # fmt: skip
def test_a_series_has_its_meaning_and_its_time(bring, sample, options, zone, start, column, values):
    series = bring(sample, **options).query("zone == @zone")
    assert series[column].tolist() == pytest.approx(values, nan_ok=True)
    assert f"{pd.Timestamp(series['time'].iloc[0]):%H:%M%z}"[:8] == start
    assert column == DAY_AHEAD or "dollars" in sample or DAY_AHEAD not in series


@pytest.mark.parametrize(
    ("sample", "options", "rows", "count", "values"),
    [
        ("block-and-quarter-hours", {}, "afrr up", 16, {"procured_mw": 2000, CAPACITY: 9.2}),
        ("draft-capacity-price-as-day-ahead", {}, "afrr up", 12, {"procured_mw": 30, CAPACITY: 50}),
        ("draft-capacity-price-as-day-ahead", {}, "afrr down", 12, {"procured_mw": 40, CAPACITY: 20}),
        ("regelleistung-fcr-bids", {}, "fcr both", 32, {"procured_mw": 30, CAPACITY: 12}),
        ("short-hourly-run-energy", {"map": "map.toml"}, "afrr up", 20, {"activated_mw": 40}),
        ("regelleistung-overview", {}, "afrr up", 16, {"procured_mw": 1900, CAPACITY: 7.5, "offered_mw": 4100, f"marginal_{CAPACITY}": 9.5}),
        ("nord-pool-balancing-as-day-ahead", {}, "mfrr up", 4, {"activated_mw": 20, "energy_price_eur_mwh": 80}),
        ("entsoe-balancing-xml", {}, "afrr up", 2, {"energy_price_eur_mwh": 120}),
    ],
)  # fmt: skip
def test_the_first_quarter_hours_of_a_reserve(bring, sample, options, rows, count, values):
    reserves = bring(sample, "reserves", **options)
    reserves = reserves[reserves["product"] + " " + reserves["direction"] == rows]
    for column, value in values.items():
        assert reserves[column][:count].tolist() == pytest.approx([value] * count)
    assert len(reserves) == count or any(reserves[c].iloc[count] != v for c, v in values.items())


@pytest.mark.parametrize(
    ("sample", "map", "sizes_mw"),
    [
        ("kraftwerksliste", None, {"lignite": 800, "ccgt": 410.5, "coal": 500, "store": 200, "wind": 3000, "solar": 2000}),
        ("kraftwerksliste", "map.toml", {"lignite": 800, "ccgt": 410.5, "coal": 500, "store": 200, "wind": 3000, "solar": 2000}),
        ("mastr-drafted-as-series", None, {"ccgt": 4.3, "wind": 3, "solar": 0.6}),
    ],
)  # fmt: skip
def test_a_german_list_of_units(bring, out, sample, map, sizes_mw):
    found = dict(bring(sample, "plants", map)[["technology", "p_max_mw"]].to_numpy())
    found |= dict(pd.read_csv(out / "sites.csv")[["kind", "capacity_mw"]].to_numpy())
    if "store" in sizes_mw:
        found["store"] = pd.read_csv(out / "storage.csv")["power_mw"].sum()
    assert found == sizes_mw


def test_blocks_go_by_the_markets_clock_whatever_the_loads_is(bring, out):
    series = bring("utc-export-shifts-blocks/in")
    reserves = pd.read_csv(out / "reserves.csv").query("direction == 'up'")
    assert series["time"][0].startswith("2024-07-10") and series["time"][0].endswith("+02:00")
    assert reserves["procured_mw"].tolist() == [20 * (1 + hour // 4) for hour in range(24)]
    assert 'timezone = "Europe/Berlin"' in (out / "case.toml").read_text()


def test_a_header_that_says_utc_is_believed(bring):
    bring("hourutc-read-as-local/load.csv")
    series = bring("hourutc-read-as-local/regulating.csv")
    assert series[IMBALANCE].fillna(0).tolist() == [0, 0, 100.5, 101.5, 102.5, 0]


def test_letter_case_does_not_part_a_zone(bring):
    series = bring("map-zone-letter-case", map="meter.toml")
    assert (set(series["zone"]), len(series)) == ({"Nord"}, 30)


def test_flat_xml_by_a_map(bring, write):
    text = """
        zone = "NL"
        time = { column = "DATE", number = "PTU", step_minutes = 15, timezone = "Europe/Amsterdam" }
        series.imbalance_price_eur_mwh = "TAKE_FROM_SYSTEM"
    """
    assert bring("tennet-xml-json-refused", map=write("m.toml", text))[IMBALANCE].tolist() == [
        70,
        -20,
        95,
    ]


def test_dollars_need_a_rate(bring):
    with pytest.raises(InputError, match=r"it is in \$.*--rate USD="):
        bring("draft-dollars-as-euros", zones=("NSW",))


@pytest.mark.parametrize("name", ["SRL Optimierung.csv", "afrr.csv"])
def test_an_exchange_of_reserve_is_left_out_and_named(out, tmp_path, name):
    file = shutil.copy(SAMPLES / "exchange-read-as-activation/SRL Optimierung.csv", tmp_path / name)
    report = import_case([file, SAMPLES / "missing-mark"], out)
    assert "reserves.csv" not in report.written
    assert any(name in entry and "Optimierung" in entry for entry in report.left_out)


def test_the_columns_that_a_map_does_not_read_are_named(out):
    (unread,) = import_case(SAMPLES / "kraftwerksliste" / "liste.csv", out).unread
    assert unread.endswith(
        ": MaStR-Nr. der Stromerzeugungseinheit, Wärmeauskopplung (KWK) (ja/nein)."
    )
