"""Tables of no known format: a column gets a meaning only on evidence."""

import pandas as pd
import pytest

from balmarket.core.faults import InputError
from balmarket.grid.importers import ImportOptions, import_case
from balmarket.grid.importers.maps.draft import UnknownTableError

DAY_AHEAD = "day_ahead_price_eur_mwh"


def hours(header, *rows):
    """Each row at two times, which stand in place of its @."""
    lines = [row.replace("@", f"2024-07-10 0{hour}:00") for hour in (1, 2) for row in rows]
    return "\n".join([header, *lines]) + "\n"


@pytest.fixture
def drafted(write, out):
    """Imports a text, with the unedited draft if it needs a map, and gives a table of the case."""

    def drafted(text, table="series", name="x.csv", **options):
        file = write(name, text)
        try:
            import_case(file, out, ImportOptions(**options))
        except UnknownTableError as error:
            import_case(file, out, ImportOptions(maps=(write("m.toml", error.draft),), **options))
        return pd.read_csv(out / f"{table}.csv")

    return drafted


@pytest.mark.parametrize("row", ["@;1000,5;50,25", "@\t1000,5\t50,25", "@|1000,5", "@,1000.5,50"])
def test_decimal_commas_do_not_part_a_file_without_a_header(write, out, row):
    spec = write("m.toml", "time.column = 'column 1'\nseries.load_mw = 'column 2'")
    import_case(write("x.csv", hours("", row)), out, ImportOptions(maps=(spec,)))
    assert pd.read_csv(out / "series.csv")["load_mw"].tolist() == [1000.5] * 2


@pytest.mark.parametrize(
    ("name", "text", "code"),
    [
        ("x.csv", hours("time,Day-ahead price,Demand (MW)", "@,£80,900"), "GBP"),
        ("x.csv", hours("time,Spot price", "@,80 NOK"), "NOK"),
        ("x.csv", hours("time,Spot price (ＮOK/MWh)", "@,80"), "NOK"),
        ("x.csv", hours("time,Spot price,Unit", "@,80,SEK/MWh"), "SEK"),
        ("x.csv", hours("time,Spot price,Valuta", "@,80,SEK"), "SEK"),
        ("x.csv", hours("Prices in NOK/MWh\n\ntime,Spot price", "@,80"), "NOK"),
        ("x.csv", hours("time,Spot price\n,NOK/MWh", "@,80"), "NOK"),
        ("spot_SEK.csv", hours("time,price", "@,80"), "SEK"),
    ],
)
def test_a_currency_needs_a_rate_wherever_it_is_stated(drafted, name, text, code):
    with pytest.raises(InputError, match=f"--rate {code}=N"):
        drafted(text, name=name)
    assert drafted(text, name=name, rates={code: 10})[DAY_AHEAD].tolist() == [8, 8]


def test_a_case_names_the_currency_that_it_cannot_take(drafted):
    with pytest.raises(InputError, match="'£80' is in £, and not in euros"):
        drafted(hours(f"time,load_mw,{DAY_AHEAD}", "@,900,£80"), name="series.csv")


@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("hotspot.csv", "price"),
        ("intraday_spot.csv", "price"),
        ("x.csv", "Day-ahead price forecast (EUR/MWh)"),
        ("x.csv", "Imbalance spread (EUR/MWh)"),
        ("x.csv", "Wind revenue (EUR)"),
        ("x.csv", "Solar curtailment (MW)"),
        ("x.csv", "Pumping consumption (MW)"),
        ("x.csv", "Wind intraday forecast (MW)"),
    ],
)
def test_a_doubtful_column_stays_a_question(drafted, name, header):
    with pytest.raises(InputError, match="answer a draft's question"):
        drafted(hours(f"time,{header}", "@,80"), name=name)


@pytest.mark.parametrize(
    ("header", "row", "first"),
    [
        ("Interval end (UTC),Load (MW)", "@,900", "00:00"),
        ("time,tz,Load (MW)", "@,UTC,900", "01:00"),
        ("Zeit (UTC),Last,Einheit", "@,0.9,GW", "01:00"),
    ],
)
def test_what_a_row_states_is_believed(drafted, header, row, first):
    series = drafted(hours(header, row))
    assert (series["time"][0], series["load_mw"][0]) == (f"2024-07-10 {first}:00+00:00", 900)


def test_a_long_table_of_reserves_is_drafted(drafted):
    header = "Start;Reserve;Richtung;Abgerufene Menge [MW];Arbeitspreis [EUR/MWh]"
    rows = drafted(hours(header, "@;SRL;positiv;100;95", "@;SRL;negativ;40;35"), "reserves")
    assert rows.iloc[:2, 2:].values.tolist() == [["afrr", "down", 40, 35], ["afrr", "up", 100, 95]]


@pytest.mark.parametrize(
    "text",
    [
        "Centrale;Filière;Puissance (MW);Date de mise en service\nA;Charbon;400;13/06/1984\n",
        "Impianto,Combustibile,Potenza (MW)\nA,Carbone,400\n",
        "Plant,Thermal capacity (MW),Net capacity (MW),Fuel price,Fuel\nA,900,400,8,coal\n",
    ],
)
def test_a_list_of_plants_is_drafted(drafted, text):
    plants = drafted(text, "plants")
    assert plants[["name", "technology", "p_max_mw"]].values.tolist() == [["A", "coal", 400]]


def test_elias_two_alphas_are_two_columns(drafted):
    header = "Datetime;Resolution code;System imbalance;Alpha;Alpha';Imbalance Price"
    assert drafted(hours(header, "@;PT60M;100;0;0;10"))["imbalance_mw"].tolist() == [-100] * 2


def test_a_cases_table_names_what_it_does_not_read(write, out):
    import_case(write("x.csv", hours("time,Spot,Demand (MW)", "@,80,900")), out)
    assert "Spot" in (out / "not-read.txt").read_text()


@pytest.mark.parametrize("zone", ["SE3", "FI"])
def test_a_source_that_is_renamed_to_another_area_is_warned_of(write, out, zone):
    file = write("x.csv", "Name,Fueltype,Country,Capacity\nA,Hydro,Sweden,900\n")
    (warning,) = import_case(file, out, ImportOptions(zones=(zone,))).warnings
    assert f"is of SE, but counts for {zone}" in warning


def test_capitals_and_exponents_change_no_figure(drafted):
    text = "DATE_FROM;TYPE_OF_RESERVES;PRODUCT;GERMANY_AVERAGE_CAPACITY_PRICE_[(EUR/MW)/H];"
    text += "GERMANY_ALLOCATED_VOLUME_[MW]\n2025-11-04;aFRR;POS_00_04;7,5;1.900E+03\n"
    first = drafted(text, "reserves").iloc[0]
    assert first[["procured_mw", "capacity_price_eur_mw_h"]].tolist() == [1900, 7.5]
