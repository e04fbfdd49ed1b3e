"""Small made-up exports, each with a meaning that is easy to get wrong."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from balmarket.batch.studies.day_ahead.scores import read_observed
from balmarket.core.faults import InputError
from balmarket.grid import load_case, read_history
from balmarket.grid.importers import ImportOptions, import_case, read_prices
from balmarket.grid.importers.balance import UNEXPLAINED
from balmarket.market.bids import read_bids

EXPORTS = Path(__file__).with_name("exports")
PLANTS = "name,zone,technology,p_max_mw\n"


def series_of(folder):
    return pd.read_csv(folder / "series.csv", keep_default_na=False, na_values=[""])


def entsoe(columns, rows, hours=2):
    """An export with the same values in every hour. `rows` begin with their area."""
    spans = [f"15/01/2025 {h:02}:00:00 - 15/01/2025 {h + 1:02}:00:00" for h in range(hours)]
    return f"MTU (UTC),Area,{columns}\n" + "".join(f"{t},{row}\n" for row in rows for t in spans)


def loads(*rows):
    return entsoe("Day-ahead Total Load Forecast (MW),Actual Total Load (MW)", rows)


@pytest.mark.parametrize(
    ("name", "zones", "zone", "first_row", "warning"),
    [
        ("entsoe-country-and-zone", (), "DE", {"load_mw": 50000, "wind_mw": 9000}, ""),
        ("entsoe-country-and-zone", ("DE",), "DE", {"load_mw": 50000, "wind_mw": 9000}, ""),
        ("entsoe-overlapping-zones", (), "IT", {"load_mw": 23000, "solar_mw": 900}, "IT-Sicily"),
        ("entsoe-control-areas", (), "DE", {"load_mw": 30000}, "DE(TransnetBW)"),
        ("entsoe-control-areas", ("DE",), "DE", {"load_mw": 30000}, "DE(TransnetBW)"),
        ("one-zone-for-country", (), "NO", {"load_mw": 300}, "4 zones are missing: NO2, NO3"),
        ("one-zone-for-country", ("NO",), "NO", {"load_mw": 300}, "4 zones are missing: NO2, NO3"),
        ("other-portals", (), "DE", {"load_mw": 49000, "load_actual_mw": 50000}, ""),
    ],
)
def test_areas_nest(out, name, zones, zone, first_row, warning):
    report = import_case(EXPORTS / name, out, ImportOptions(zones=zones, trust=zone == "NO"))
    case = load_case(out)
    assert case.zones == (zone,)
    assert case.series.loc[0, list(first_row)].to_dict() == first_row
    assert warning in " ".join(report.warnings)
    assert any("stands for" in entry for entry in report.warnings) == bool(warning)


@pytest.mark.parametrize("merge", [False, True])
def test_a_country_is_not_added_to_its_parts(write, out, merge):
    write("plants.csv", PLANTS + "A,DK,ccgt,900\n")
    file = write("a.csv", loads("BZN|DK1,300,310", "BZN|DK2,200,205", "Denmark (DK),500,515"))
    report = import_case(file.parent, out, ImportOptions(merge_zones=merge))
    assert series_of(out).loc[0, ["load_mw", "load_actual_mw"]].tolist() == [500, 515]
    assert not report.warnings


def test_a_zone_without_a_series_gets_what_its_country_has_beyond_the_others(write, out):
    write("plants.csv", PLANTS + "A,DK_1,ccgt,900\nB,DK_2,ccgt,900\n")
    import_case(write("a.csv", loads("BZN|DK1,300,310", "Denmark (DK),500,515")).parent, out)
    assert load_case(out).by_zone("load_actual_mw")[0].tolist() == [310, 205]


def test_a_zone_without_a_forecast_adds_no_error_to_its_country(write, out):
    write("plants.csv", PLANTS + "A,DK,ccgt,900\n")
    import_case(write("a.csv", loads("BZN|DK1,300,310", "BZN|DK2,,205")).parent, out)
    assert series_of(out).loc[0, ["load_mw", "load_actual_mw"]].tolist() == [505, 515]


def test_zonal_prices_are_averaged_by_load(write, out):
    write("plants.csv", PLANTS + "A,DK,ccgt,900\n")
    write("b.csv", entsoe("Day-ahead Price (EUR/MWh)", ["BZN|DK1,40", "BZN|DK2,80"]))
    import_case(write("a.csv", loads("BZN|DK1,300,300", "BZN|DK2,100,100")).parent, out)
    assert series_of(out)["day_ahead_price_eur_mwh"].tolist() == [50, 50]


def test_a_bad_cell_outside_the_zone_refuses_nothing(write, out):
    file = write("a.csv", loads("BZN|DK1,300,310", "BZN|SE3,oops,205"))
    with pytest.raises(InputError, match=r"row 4.*'oops'"):
        import_case(file, out)
    import_case(file, out, ImportOptions(zones=("DK1",)))
    assert series_of(out)["load_mw"].tolist() == [300, 300]


def test_forecast_and_outcome_cover_the_same_parts(out):
    notes = []
    history = read_history(EXPORTS / "entsoe-part-blank", notes)
    assert (history["wind_actual_mw"] - history["wind_mw"]).tolist() == [100] * 4
    assert "offshore (700 MW on average) has no forecast" in notes[0]
    import_case(EXPORTS / "entsoe-part-blank", out)
    assert series_of(out).loc[0, ["wind_mw", "wind_actual_mw"]].tolist() == [5700, 5800]


def test_not_expected_is_zero_only_where_nothing_was_generated(write):
    def part(*pairs):
        rows = (f"15/01/2025 0{hour}:00,BZN|FR,{pair}\n" for hour, pair in enumerate(pairs))
        return "MTU (UTC),Area,Day-ahead (MW),Actual (MW)\n" + "".join(rows)

    write("offshore.csv", part("n/e,n/e", "n/e,700", "600,700"))
    history = read_history(write("onshore.csv", part("50,51", "50,51", "50,51")).parent)
    np.testing.assert_array_equal(history["wind_actual_mw"] - history["wind_mw"], [1, np.nan, 101])


def test_an_intraday_forecast_is_no_day_ahead_forecast():
    with pytest.raises(InputError, match="it is an intraday forecast"):
        read_history(EXPORTS / "smard-intraday")


@pytest.mark.parametrize(
    ("name", "column", "values"),
    [
        ("terna-generation-no-unit", "solar_actual_mw", [18400] * 4),
        ("entsoe-py-frames", "load_actual_mw", [930, 900, 925]),
        ("entsoe-py-frames", "wind_mw", [110, 220, 330]),
        ("other-portals/eco2mix.csv", "load_mw", [60000, 60800]),
        ("other-portals/opsd-series.csv", "load_actual_mw", [50000, 48000]),
    ],
)
def test_histories(name, column, values):
    assert read_history(EXPORTS / name)[column].tolist() == values


def test_entsoe_py_with_two_rows_of_headers(write, out):
    write(
        "load.csv", ",Actual Load\n2025-01-15 00:00:00+01:00,900\n2025-01-15 01:00:00+01:00,800\n"
    )
    text = ",Fossil Gas,Hydro Pumped Storage,Hydro Pumped Storage,Solar,Solar\n"
    text += ",Actual Aggregated,Actual Aggregated,Actual Consumption"
    text += ",Actual Aggregated,Actual Consumption\n"
    text += "2025-01-15 00:00:00+01:00,500,100,,40,0\n2025-01-15 01:00:00+01:00,700,0,30,50,0\n"
    import_case(write("generation.csv", text).parent, out)
    assert series_of(out)[["solar_mw", "must_run_mw"]].values.tolist() == [[40, 260], [50, 80]]


def three_countries(write, making=("EE", "LV", "LT")):
    """Loads of 900, 800 and 1200 MW; Estonia and Lithuania import 300 and 600, Latvia sells 300."""
    loads = ["BZN|EE,880,900", "BZN|LV,790,800", "BZN|LT,1150,1200"]
    write("load.csv", entsoe("Day-ahead Total Load Forecast (MW),Actual Total Load (MW)", loads))
    made = {"EE": 600, "LV": 1100, "LT": 600}
    rows = [f"BZN|{z},{kind},{made[z] / 2}" for z in making for kind in ("Fossil Gas", "Biomass")]
    write("generation.csv", entsoe("Production Type,Generation (MW)", rows))
    return write("plants.csv", PLANTS + "".join(f"{z} 1,{z},hydro,2000\n" for z in made)).parent


@pytest.mark.parametrize(
    ("links", "making", "imports_mw", "told"),
    [
        ("", ("EE", "LV", "LT"), [300, 600, -300], "If you link them"),
        ("EE,LV,900\nLV,LT,900\n", ("EE", "LV", "LT"), [200, 400, 0], "EE 33%, LT 67%"),
        ("LV,LT,900\n", ("EE", "LV", "LT"), [300, 300, 0], "LT 100%"),
        ("EE,LV,900\nLV,LT,900\n", ("EE", "LV"), [0, 0, 0], "they include trade with LT"),
    ],
)
def test_linked_zones_fix_only_what_they_import_together(
    write, out, links, making, imports_mw, told
):
    if links:
        write("links.csv", "from_zone,to_zone,limit_mw\n" + links)
    report = import_case(three_countries(write, making), out)
    assert load_case(out).series["must_run_mw"][:3].tolist() == imports_mw
    assert any(told in note for note in report.assumed)
    assert not [row for row in report.balance if UNEXPLAINED in row.changes]


@pytest.mark.parametrize(("making", "imports_mw"), [(("EE", "LV", "LT"), 600), (("EE", "LV"), 0)])
def test_merged_zones_need_the_generation_of_each(write, out, making, imports_mw):
    import_case(three_countries(write, making), out, ImportOptions(merge_zones=True))
    assert load_case(out).series["must_run_mw"].tolist() == [imports_mw] * 2


def test_each_change_of_a_series_has_its_own_reason(write, out):
    text = "time,load,real,both,wind,sun\n"
    text += "2025-01-15 00:00Z,100,110,40,30,10\n2025-01-15 01:00Z,,120,40,10,10\n"
    text += "2025-01-15 02:00Z,100,-5,40,20,20\n"
    spec = "[series]\nload_mw = 'load'\nload_actual_mw = 'real'\nwind_and_solar_mw = 'both'\n"
    spec += "wind_actual_mw = 'wind'\nsolar_actual_mw = 'sun'\n"
    report = import_case(write("x.csv", text), out, ImportOptions(maps=(write("x.toml", spec),)))
    stands_in = "The outcome stands in for a missing forecast"
    split = "The joint forecast, split into wind and solar"
    assert {row.what: row.changes for row in report.balance if row.changes} == {
        "series of load": {stands_in: 120},
        "series of load, outcome": {"Values below 0": 5, stands_in: -120},
        "series of solar": {split: 50},
        "series of wind": {split: 70},
        "series of wind and solar": {split: -120},
    }


def test_a_mapped_column_without_numbers_is_named(write, out):
    text = "time,load,in,out\n2025-01-15 00:00Z,100,20,\n2025-01-15 01:00Z,90,30,\n"
    spec = write("x.toml", "[series]\nload_mw = 'load'\nmust_run_mw = ['in', 'out']\n")
    report = import_case(write("x.csv", text), out, ImportOptions(maps=(spec,)))
    assert "no number in a column for must_run_mw" in report.warnings[0]


def test_a_row_with_an_empty_cell_is_not_a_data_frames_header(write, out):
    text = "Unit,Fuel,Owner,Capacity\nRiva,Gas,Enel,400\nSole,Solar,,20\n"
    with pytest.raises(InputError, match="needs a column map"):
        import_case(write("units.csv", text), out)


def test_the_peak_load_counts_nested_areas_once(write, out):
    rows = ["CTY|DE,500", "CTA|DE(50Hertz),200"]
    report = import_case(write("load.csv", entsoe("Actual Total Load (MW)", rows)), out)
    assert report.written["series.csv"].endswith("peak load 500 MW")


def test_wind_alone_gives_no_net_imports(out):
    import_case(EXPORTS / "entsoe-country-and-zone", out)
    assert not load_case(out).series["must_run_mw"].any()


def test_the_imbalance_of_netztransparenz(out):
    import_case(EXPORTS / "netztransparenz-saldo", out)
    series = series_of(out)
    assert series["imbalance_mw"].tolist() == [-120.5, 310.2]
    assert pd.Timestamp(series["time"][0]) == pd.Timestamp("2025-01-15 00:00Z")


def test_smard_balancing_needs_its_product_in_its_name(write, out):
    text = "Date;Time of day;Volume activated (+)[MWh];Volume activated (-)[MWh];"
    text += "Activation price (+)[€/MWh];Activation price (-)[€/MWh]\n"
    text += "Jan 1, 2022;12:00 AM;23;4;292.05;-9.07\nJan 1, 2022;12:15 AM;89;0;347.22;-12.34\n"
    with pytest.raises(InputError, match="put aFRR or mFRR in its name"):
        import_case(write("x.csv", text), out)
    import_case(write("Minutenreserve.csv", text), out)
    rows = pd.read_csv(out / "reserves.csv").query("product == 'mfrr'")
    assert rows["activated_mw"].tolist() == [16, 92, 0, 356]
    np.testing.assert_array_equal(rows["energy_price_eur_mwh"], [9.07, 292.05, np.nan, 347.22])


@pytest.mark.parametrize(
    ("resolution", "prices"),
    [("", [36, 2]), (" Original resolutions", [36, 2]), (" Calculated resolutions", None)],
)
def test_smards_procurement_prices_are_by_the_quarter_hour(write, out, resolution, prices):
    kinds = ("Volume activated ({}) [MWh]", "Procurement price ({}) [€/MW]")
    headers = [kind.format(sign) + resolution for kind in kinds for sign in "+-"]
    text = ";".join(["Start date", *headers])
    text += "\nJan 1, 2022 12:00 AM;23;4;0.5;9\nJan 1, 2022 12:15 AM;89;0;0.5;9\n"
    report = import_case(write("aFRR.csv", text), out)
    read = pd.read_csv(out / "reserves.csv")[:2].to_dict("list")
    assert read.get("capacity_price_eur_mw_h") == prices
    assert bool(report.left_out) == (prices is None)


@pytest.mark.parametrize(
    ("name", "start", "prices"),
    [
        ("prices-clock-change/prices.csv", "2025-03-30", [10, 20, 30, 40]),
        ("other-portals/nordpool-dayahead.csv", "2025-03-30", [10, 20, 30, 40]),
        ("other-portals/energinet-prices.csv", "2025-03-30", [10, 20, 30, 40]),
        ("observed-two-sequences/prices.csv", "2025-11-15", [80, 80]),
        ("observed-ambiguous-day/prices.csv", "2025-02-03", [50, 50, 50]),
    ],
)
def test_observed_prices_and_imported_ones_are_the_same(out, name, start, prices):
    hours = pd.date_range(start, periods=len(prices), freq="h", tz="Europe/Berlin")
    assert read_observed(EXPORTS / name, hours)[0].tolist() == prices
    import_case(EXPORTS / name, out, ImportOptions(step_minutes=60))
    assert series_of(out)["day_ahead_price_eur_mwh"].tolist() == prices


def test_prices_join_a_series_that_has_no_time_zone(write, out):
    write("plants.csv", PLANTS + "A,SE3,ccgt,900\n")
    write("series.csv", "time,zone,load_mw\n2025-01-15 01:00,SE3,500\n2025-01-15 02:00,SE3,600\n")
    prices = write("prices.csv", entsoe("Day-ahead Price (EUR/MWh)", ["BZN|SE3,40"], hours=5))
    import_case(prices.parent, out)
    assert series_of(out)[["load_mw", "day_ahead_price_eur_mwh"]].values.tolist() == [
        [500, 40],
        [600, 40],
    ]


@pytest.mark.parametrize("order", [1, -1])
def test_prices_may_come_before_or_after_the_rest(write, out, order):
    rest = [
        write("plants.csv", PLANTS + "A,DE,ccgt,900\n"),
        write("a.csv", loads("CTY|DE,500,510")),
    ]
    prices = write("b.csv", entsoe("Day-ahead Price (EUR/MWh)", ["BZN|DE-LU,40"], hours=5))
    for files in [rest, prices][::order]:
        import_case(files, out)
    series = load_case(out).series
    assert (
        series[["zone", "load_mw", "day_ahead_price_eur_mwh"]].values.tolist()
        == [["DE", 500, 40]] * 2
    )


def xml(kind, process, series):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>'
        '<GL_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-6:generationloaddocument:3:0">'
        f"<type>{kind}</type><process.processType>{process}</process.processType>"
        f"{''.join(series)}</GL_MarketDocument>"
    )


def time_series(points, about="", curve="A01", value="quantity"):
    cells = "".join(
        f"<Point><position>{position}</position><{value}>{number}</{value}></Point>"
        for position, number in points.items()
    )
    return (
        "<TimeSeries><inBiddingZone_Domain.mRID>10Y1001A1001A46L</inBiddingZone_Domain.mRID>"
        f"{about}<curveType>{curve}</curveType><Period><timeInterval><start>2025-01-14T23:00Z"
        "</start><end>2025-01-15T02:00Z</end></timeInterval><resolution>PT60M</resolution>"
        f"{cells}</Period></TimeSeries>"
    )


def test_entsoe_documents(write):
    wind = [f"<MktPSRType><psrType>{code}</psrType></MktPSRType>" for code in ("B18", "B19")]
    parts = [time_series({1: 10, 3: 30}, wind[0], "A03"), time_series({1: 1, 2: 2, 3: 3}, wind[1])]
    write("wind.xml", xml("A69", "A01", parts))
    write("intraday.xml", xml("A69", "A40", parts[:1]))
    history = read_history(write("load.xml", xml("A65", "A16", [time_series({1: 5, 3: 7})])).parent)
    assert set(history["zone"]) == {"SE3"}
    assert history["wind_mw"].tolist() == [11, 12, 33]
    np.testing.assert_array_equal(history["load_actual_mw"], [5, np.nan, 7])
    prices = xml("A44", "", [time_series({1: -5, 2: 9}, curve="A03", value="price.amount")])
    assert read_prices(write("prices.xml", prices))[0].tolist() == [-5, 9, 9]
    with pytest.raises(InputError, match="a position lies outside"):
        read_history(write("bad.xml", xml("A65", "A16", [time_series({4: 5})])))


def test_a_list_of_bids_on_several_sheets():
    (file,) = (EXPORTS / "regelleistung-sheets").iterdir()
    assert read_bids(file, time="2024-09-20 13:30")["price_eur_mwh"].tolist() == [70]
    assert read_bids(file, time="2024-09-01 13:30")["price_eur_mwh"].tolist() == [100.5, 20, -30]


def test_zipped_bids_become_reserves_and_merit_orders(tmp_path, out):
    header = "DATE_FROM;TYPE_OF_RESERVES;PRODUCT;CAPACITY_PRICE_[EUR/MW];ENERGY_PRICE_[EUR/MWh];"
    header += "ENERGY_PRICE_PAYMENT_DIRECTION;ALLOCATED_CAPACITY_[MW];COUNTRY\n"
    bids = ["24;7;GRID_TO_PROVIDER;10;DE", "12;20;PROVIDER_TO_GRID;30;DE"]
    bids += ["99;50;PROVIDER_TO_GRID;0;DE", "99;60;PROVIDER_TO_GRID;5;AT"]

    def pack(last):
        with zipfile.ZipFile(tmp_path / "bids.zip", "w") as archive:
            for day, rows in (("2019-03-30", bids), ("2019-03-31", [*bids, *last])):
                text = header + "".join(f"{day};aFRR;NEG_00_04;{bid}\n" for bid in rows)
                archive.writestr(f"lists/{day}.csv", text)
        return tmp_path / "bids.zip"

    import_case(pack([]), out, ImportOptions(zones=("DE",)))
    reserves = pd.read_csv(out / "reserves.csv")
    assert set(reserves["procured_mw"]) == {40}
    # The mean bid is 15 EUR/MW for a block, which has three hours when the clocks go forward.
    assert reserves["capacity_price_eur_mw_h"].tolist() == [3.75] * 16 + [5] * 12
    curve = pd.read_csv(out / "merit_orders.csv")[["cumulative_mw", "energy_price_eur_mwh"]]
    assert curve[:3].values.tolist() == [[1, 20], [25, 20], [40, -7]]
    assert len(read_bids(pack([]), time="2019-03-31 01:00")) == 4
    with pytest.raises(InputError, match=r"bids.zip.2019-03-31.csv, row 6, column ENERGY_PRICE"):
        read_bids(pack(["1;x;GRID_TO_PROVIDER;1;DE"]), time="2019-03-31")


@pytest.mark.parametrize(
    ("name", "note"), [("capacity_mw", "p_max_mw"), ("marginal_cost", "cost_eur_mwh")]
)
def test_everyday_headers(name, note):
    case = load_case(EXPORTS / "hand-typed" / name)
    row = case.plants.set_index("name").loc["Harbour 1"]
    assert (row["p_max_mw"], row["cost_eur_mwh"]) == (400, 42.5)
    assert f"plants.csv: the column {name!r} was read as {note}" in case.notes


def test_a_series_with_a_column_for_each_zone():
    case = load_case(EXPORTS / "hand-typed" / "wide")
    assert dict(zip(case.zones, case.by_zone("load_mw")[0], strict=True)) == {
        "Island": 800,
        "North": 100,
    }


def test_zeros_and_copies_are_named_and_can_be_skipped(cli, small_case, tmp_path):
    error = np.resize([10.0, -10.0], 96)
    error[24:48] = 0
    wind = {"wind_mw": np.where(np.arange(96) < 72, 100.0, 0.0), "wind_actual_mw": 100 + error}
    case = small_case(
        [("Dam", 2000, 0)],
        hours=96,
        columns={"technology": "hydro"},
        series={"load_actual_mw": 1000 + error, **wind},
    )
    told = " ".join(case.notes)
    assert (
        "24 intervals of load in A, first on 2024-01-16, where forecast and outcome agree" in told
    )
    assert "24 intervals of wind in A, first on 2024-01-18, where the forecast is 0 all day" in told
    assert "no energy_mwh_per_day, so they run flat out (2,000 MW): Dam" in told
    case.series.to_csv(tmp_path / "series.csv", index=False)
    for flags, bias_mw in (((), 0), (("--skip-faults",), 0)):
        fit = json.loads(cli("fit-errors", tmp_path / "series.csv", "--json", *flags)[1])
        assert fit["wind"]["A"]["bias_mw"] == pytest.approx(bias_mw)


def test_estonia_with_a_plant_list_is_a_whole_case(real_data, write, out):
    plants = write("list.csv", "Name,Fueltype,Country,Capacity\nNarva,Oil,Estonia,1600\n")
    report = import_case([real_data / "estonia-2024", plants], out)
    first = series_of(out).iloc[0]
    assert not report.missing
    assert (first["load_mw"], first["wind_mw"], first["day_ahead_price_eur_mwh"]) == (
        887,
        27,
        28.46,
    )
    assert first["must_run_mw"] == 990 - (49 + 50 + 6 + 158 + 1 + 1 + 6 + 31)


@pytest.mark.parametrize(
    ("name", "count", "mean"),
    [("AuctionPrice_2024_DayAhead_NO1_EUR_None.csv", 8784, 42.0), ("Elspotprices.csv", 1681, 76.9)],
)
def test_real_prices(real_data, name, count, mean):
    prices = read_prices(real_data / "exports" / name)[0]
    assert (len(prices), round(prices.mean(), 1)) == (count, mean)


def test_a_real_entsoe_document(real_data):
    history = read_history(real_data / "exports" / "ENTSOE_EL_TL_DA.xml")
    assert (len(history), *history.loc[0, ["zone", "load_mw"]]) == (96, "NL", 12322)
