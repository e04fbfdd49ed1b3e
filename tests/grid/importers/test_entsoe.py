"""ENTSO-E's documents, and fetching them from a stand-in on this machine. All are made up."""

import io
import logging
import os
import threading
import traceback
import zipfile
from datetime import date
from html import escape
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd
import pytest

from balmarket.core.faults import InputError
from balmarket.grid import load_case
from balmarket.grid.importers import import_case, importing

pytestmark = pytest.mark.filterwarnings("ignore:It looks like you.re using an HTML parser")
TOKEN = "00000000-made-up-token"
NL, NO2, NO1 = "10YNL----------L", "10YNO-2--------T", "10YNO-1--------2"
CONTROL_AREAS = ["10YDE-VE-------2", "10YDE-RWENET---I", "10YDE-EON------1", "10YDE-ENBW-----N"]
START = pd.Timestamp("2025-06-10 08:00Z")
TAGS = {
    "area": "area_Domain.mRID",
    "business": "businessType",
    "category": "imbalance_Price.category",
    "contract": "type_MarketAgreement.type",
    "currency": "currency_Unit.name",
    "direction": "flowDirection.direction",
    "into": "in_Domain.mRID",
    "name": "registeredResource.name",
    "out": "out_Domain.mRID",
    "process": "process.processType",
    "takes": "outBiddingZone_Domain.mRID",
    "unit": "quantity_Measure_Unit.name",
    "zone": "inBiddingZone_Domain.mRID",
    "activation": "activation_Price.amount",
    "imbalance": "imbalance_Price.amount",
    "price": "price.amount",
    "procurement": "procurement_Price.amount",
}


def tags(**values):
    return "".join(f"<{TAGS.get(k, k)}>{v}</{TAGS.get(k, k)}>" for k, v in values.items())


def series(points, start=START, hours=1, step="PT15M", source=None, **about):
    """Points are by position, and each is a quantity or a dict. A point holds until the next."""
    end = start + pd.Timedelta(hours=hours)
    span = tags(start=f"{start:%Y-%m-%dT%H:%MZ}", end=f"{end:%Y-%m-%dT%H:%MZ}")
    cells = "".join(
        tags(Point=tags(position=at, **(p if isinstance(p, dict) else {"quantity": p})))
        for at, p in points.items()
    )
    about |= {"MktPSRType": tags(psrType=source)} if source else {}
    period = tags(timeInterval=span, resolution=step) + cells
    return tags(TimeSeries=tags(**about, curveType="A03", Period=period))


def document(kind, *body, root="Balancing", **about):
    head = f'<?xml version="1.0"?>\n<{root}_MarketDocument xmlns="urn:iec62325.351:tc57wg16">'
    return f"{head}{tags(type=kind, **about)}{''.join(body)}</{root}_MarketDocument>"


def acknowledgement(text):
    return document("", tags(Reason=tags(code=999, text=text)), root="Acknowledgement")


def zipped(*documents):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for number, text in enumerate(documents):
            archive.writestr(f"{number}.xml", text)
    return data.getvalue()


@pytest.fixture
def imported(tmp_path, out):
    def run(table, *documents):
        (tmp_path / "all.zip").write_bytes(zipped(*documents))
        import_case(tmp_path / "all.zip", out)
        return pd.read_csv(out / f"{table}.csv")

    return run


def test_a_day_from_one_to_midnight_is_not_doubted_where_both_ends_are_stated(imported, out):
    load = series({1: 900, 2: 950}, pd.Timestamp("2025-01-10 00:00Z"), 24, "PT60M", takes=NL)
    imported("series", document("A65", load, root="GL", process="A01"))
    plant = "name,zone,technology,p_min_mw,p_max_mw,ramp_mw_per_min,cost_eur_mwh\n"
    (out / "plants.csv").write_text(plant + "a,NL,ccgt,0,1200,30,70\n")
    case = load_case(out)
    assert (case.times[0].hour, case.notes) == (1, ())
    manifest = out / "case.toml"
    manifest.write_text(manifest.read_text().replace("times_are_starts = true", ""))
    assert "as the ends of intervals do" in load_case(out).notes[0]


def test_prices_of_activated_energy_hold_until_the_next_point(imported):
    up = series({1: {"activation": 120}, 3: {"activation": 180}}, business="A96", direction="A01")
    rows = imported("reserves", document("A84", up, process="A16", area=NL))
    assert rows["energy_price_eur_mwh"].tolist() == [120, 120, 180, 180]
    assert rows.loc[0, ["zone", "product", "direction"]].tolist() == ["NL", "afrr", "up"]
    assert pd.Timestamp(rows.loc[0, "time"]) == START


def test_a_deficit_is_short_and_takes_the_price_of_short_parties(imported):
    later = START + pd.Timedelta(minutes=30)
    volumes = [
        series({1: 25}, hours=0.5, direction="A02", unit="MWH", business="A19"),
        series({1: 10}, later, 0.5, direction="A01", unit="MWH", business="A19"),
        series({1: 999}, direction="A01", business="B33"),  # the control error
    ]
    prices = [
        series({1: {"imbalance": price, "category": category}})
        for price, category in ((20, "A04"), (150, "A05"))
    ]
    rows = imported("series", document("A86", *volumes, area=NL), document("A85", *prices, area=NL))
    assert rows["imbalance_mw"].tolist() == [100, 100, -40, -40]
    assert rows["imbalance_price_eur_mwh"].tolist() == [150, 150, 20, 20]


def test_a_final_document_replaces_a_first_one(imported):
    def prices(price, status):
        points = series({1: {"imbalance": price}})
        return document("A85", points, area=NL, docStatus=tags(value=status))

    rows = imported("series", prices(70, "A02"), prices(60, "A01"))
    assert set(rows["imbalance_price_eur_mwh"]) == {70}
    with pytest.raises(InputError, match="two values for 2025-06-10 08:00"):
        imported("series", prices(70, "A02"), prices(60, "A02"))


def test_contracts_add_up_once_and_are_priced_by_the_settlement_period(imported):
    def bought(size, price, **period):
        point = {1: {"quantity": size, "procurement": price}}
        return document("A81", series(point, direction="A02", **period), process="A51", area=NL)

    day = bought(100, 1, start=START - pd.Timedelta(hours=10), hours=24, step="P1D", contract="A01")
    rows = imported("reserves", day, day, bought(300, 3, step="PT60M", contract="A13"))
    assert rows["procured_mw"].value_counts().to_dict() == {100: 92, 400: 4}
    assert rows.groupby("procured_mw")["capacity_price_eur_mw_h"].max().tolist() == [4, 10]


@pytest.mark.parametrize(
    "midnight", ["2025-03-28 22:00Z", "2025-03-28 23:00Z", "2025-03-29 00:00Z"]
)
def test_daily_points_follow_the_change_of_the_clocks(imported, midnight):
    days = series({1: 1, 2: 2, 3: 3}, pd.Timestamp(midnight), 71, "P1D", direction="A01")
    rows = imported("reserves", document("A81", days, process="A51", area=NL))
    assert rows["procured_mw"].value_counts().to_dict() == {1: 96, 2: 92, 3: 96}


def test_a_unit_whose_period_states_only_its_start(imported):
    period = tags(**{"timeInterval.start": "2014-12-31T23:00Z"}, Point=tags(position=1, quantity=4))
    unit = tags(TimeSeries=tags(zone=NL, name="A", MktPSRType=tags(psrType="B05"), Period=period))
    rows = imported("plants", document("A71", unit, process="A33"))
    assert rows[["name", "technology", "p_max_mw"]].to_numpy().tolist() == [["A", "coal", 4]]


def test_an_activation_counts_once_however_it_is_published(imported):
    def called(process, size, hours):
        point = {1: {"quantity": 900, "secondaryQuantity": size}}
        return document(
            "A24", series(point, hours=hours, direction="A01"), process=process, area=NL
        )

    old = document("A83", series({1: 2}, business="A97", direction="A01", unit="MWH"), area=NL)
    parts = called("A60", 30, 0.25), called("A61", 5, 0.25), called("A47", 36, 0.5)
    assert imported("reserves", old, *parts)["activated_mw"].tolist() == [35, 36, 8, 8]


def test_an_hour_of_prices_among_quarter_hours_is_held(imported):
    hour = series({1: {"price": 40}}, step="PT60M", into=NL)
    quarters = series({1: {"price": 50}, 4: {"price": 9}}, START + pd.Timedelta(hours=1), into=NL)
    rows = imported("series", document("A44", hour, quarters))
    assert rows["day_ahead_price_eur_mwh"].tolist() == [40] * 4 + [50] * 3 + [9]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (acknowledgement("No matching data found for Data item"), "No matching data found"),
        (document("A80"), "type 'A80'"),
        (document("A85", series({1: {"imbalance": 400}}, currency="PLN"), area=NL), "PLN"),
        (document("A86", series({1: 4}, unit="GWH"), area=NL), "its unit is GWH"),
        (document("A86", series({1: "4,5"}), area=NL), "cannot be read"),
        (document("A86", series({1: 4}, step="PT0M"), area=NL), "resolution 'PT0M'"),
    ],
    ids=range(6),
)
def test_a_document_that_cannot_serve_says_why(imported, text, cause):
    with pytest.raises(InputError, match=cause):
        imported("series", text)


def published(query):
    """What the stand-in holds: one small system in any zone, and None where it has nothing."""
    kind, process = query["documentType"], query.get("processType")
    area = next(code for key, code in query.items() if "Domain" in key)
    start, end = (pd.Timestamp(query[key], tz="UTC") for key in ("periodStart", "periodEnd"))
    hours = (end - start) // pd.Timedelta(hours=1)
    real = process == "A16"

    def each(points, step="PT60M", **about):
        return series(points, start, hours, step, **about)

    def wave(mean, size, pace=4):
        first = start.value // 3_600_000_000_000
        return {n + 1: round(mean + size * np.sin((first + n) / pace), 1) for n in range(hours)}

    body, errors = [], wave(0, 40, 1.3)
    if kind == "A65":
        body = [each({n: v + real * errors[n] for n, v in wave(1000, 200).items()}, takes=area)]
    elif kind in ("A69", "A75"):
        body = [each(wave(200, 50 + 9 * real), zone=area, source="B19")]
    elif kind == "A44":
        body = [each({n: {"price": v} for n, v in wave(60, 20).items()}, into=area, currency="EUR")]
    elif kind == "A68":
        sizes = {"B12": 1250, "B04": 400, "B19": 500, "B10": 80, "B14": 0}
        body = [each({1: mw}, "P1Y", zone=area, source=code) for code, mw in sizes.items()]
    elif kind == "A71":
        units = ("Blåfjell", "B12", 1000), ("Strand", "B04", 400)
        body = [each({1: mw}, "P1Y", zone=area, name=n, source=code) for n, code, mw in units]
    elif kind == "A11" and {query["in_Domain"], query["out_Domain"]} == {NO1, NO2}:
        into, out = query["in_Domain"], query["out_Domain"]
        body = [each({1: 30 if into == NO2 else 130}, into=into, out=out)]
    elif kind == "A86":
        body = [each({n: -v for n, v in errors.items()}, unit="MWH")]
    elif kind == "A85":
        body = [each({n: {"imbalance": 60 + v} for n, v in errors.items()})]
    elif (kind, process, query.get("type_MarketAgreement.Type")) == ("A81", "A51", "A01"):
        point = {1: {"quantity": 50, "procurement": 2}}
        body = [each(point, "PT15M", direction=way) for way in ("A01", "A02")]
    elif (kind, process) == ("A24", "A51"):
        for way, sign in ("A01", 1), ("A02", -1):
            called = {n: {"secondaryQuantity": max(sign * v, 0)} for n, v in errors.items()}
            body.append(each(called, direction=way))
    text = document(kind, *body, process=process or "", area=area) if body else None
    return zipped(text) if text and kind in ("A81", "A85", "A86") else text


class StandIn(BaseHTTPRequestHandler):
    def do_GET(self):
        query = dict(parse_qsl(urlsplit(self.path).query))
        self.server.asked.append(query)
        reply = self.server.instead(query) or (200, published(query))
        status, body = (
            reply[0],
            reply[1] or acknowledgement(f"No matching data found: {escape(self.path)}"),
        )
        data = body if isinstance(body, bytes) else body.encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/zip" if data[:2] == b"PK" else "text/xml")
        self.send_header("Content-Length", str(len(data) + 9 * ("cut" in reply[2:])))
        self.end_headers()
        self.wfile.write(data)

    def log_message(self, *_):
        pass


@pytest.fixture
def platform(monkeypatch):
    """Set `instead` to a function that gives (status, body) for the queries that it takes over."""
    client = pytest.importorskip("entsoe.entsoe")
    from balmarket.grid.importers import fetching

    with HTTPServer(("127.0.0.1", 0), StandIn) as server:
        server.asked, server.instead = [], lambda query: None
        # The client has read ENTSOE_ENDPOINT_URL already, when it was imported.
        monkeypatch.setattr(client, "URL", f"http://127.0.0.1:{server.server_port}/api")
        monkeypatch.setenv("ENTSOE_API_KEY", TOKEN)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(fetching, "PAUSE_S", 0)
        monkeypatch.setattr(fetching, "RETRY", fetching.RETRY.new(backoff_factor=0))
        send = fetching.requests.Session.send

        def send_here(session, request, **options):
            if urlsplit(request.url).netloc != f"127.0.0.1:{server.server_port}":
                pytest.exit("a request was about to leave this machine")
            return send(session, request, **options)

        monkeypatch.setattr(fetching.requests.Session, "send", send_here)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def download(platform, out):
    from balmarket.grid.importers.fetching import download

    def run(zone="NO2", first=date(2024, 1, 15), last=date(2024, 1, 16)):
        return download(zone, first, last, out, lambda share: None)

    return run


def on(kind, reply):
    return lambda query: reply if query["documentType"] == kind else None


def test_a_zone_becomes_a_case_across_the_turn_of_a_year(platform, cli, out, monkeypatch, caplog):
    monkeypatch.setattr(importing, "PRESETS", ["germany", "norway", "paper-2016"])
    caplog.set_level(logging.DEBUG)
    status, text, progress = cli(
        "case", "fetch", "no_2", out, "--from", "2023-12-31", "--to", "2024-01-01"
    )
    assert status == 0, progress
    assert "Fetching NO2: 100%" in progress
    case, text = load_case(out), " ".join(text.split())
    assert (
        "none of these for NO2" in text and "imports from GB" in text and "contracted FCR" in text
    )
    assert case.defaults == {"preset": "norway"}
    times = case.series["time"]
    assert (len(times), str(times[0])) == (48, "2023-12-31 00:00:00+01:00")
    assert set(case.series["must_run_mw"]) == {-100}
    error_mw = case.series["load_actual_mw"] - case.series["load_mw"]
    np.testing.assert_allclose(case.series["imbalance_mw"], error_mw, atol=1e-6)
    assert case.series.filter(regex="day_ahead|imbalance|wind").notna().all(axis=None)
    sizes_mw = case.plants.set_index("name")["p_max_mw"]
    assert (sizes_mw["Blåfjell"], len(sizes_mw), round(sizes_mw.sum())) == (1000, 5, 1650)
    assert (case.storage["power_mw"].sum(), case.sites["capacity_mw"].sum()) == (80, 500)
    assert set(case.reserves["capacity_price_eur_mw_h"]) == {8}
    assert case.reserves["activated_mw"].sum() == pytest.approx(error_mw.abs().sum())
    stored = b"".join(path.read_bytes() for path in out.rglob("*.*"))
    assert TOKEN not in text + progress + caplog.text + stored.decode(errors="ignore")


def test_germany_is_the_sum_of_all_its_control_areas_or_of_none(platform, download, tmp_path):
    def by_control_area(query):
        area = query.get("controlArea_Domain") or query.get("area_Domain")
        holders = CONTROL_AREAS[: 3 if query["documentType"] == "A24" else 4]
        return (200, None) if area and area not in holders else None

    platform.instead = by_control_area
    files, warnings = download("DE-LU")
    assert "activated aFRR" in warnings[0]
    import_case(files, tmp_path / "germany")
    case = load_case(tmp_path / "germany")
    error_mw = case.series["load_actual_mw"] - case.series["load_mw"]
    np.testing.assert_allclose(case.series["imbalance_mw"], 4 * error_mw, atol=1e-6)
    assert (list(case.zones), set(case.reserves["procured_mw"])) == (["DE-LU"], {200})
    assert case.reserves["activated_mw"].isna().all()


def test_missing_months_short_replies_and_refusals_are_named(platform, download):
    def partly(query):
        if query["documentType"] == "A83":
            return 400, acknowledgement("The combination is not valid")
        if query["documentType"] == "A44" and query["periodStart"] >= "202401312300":
            return 400, None
        if query["documentType"] == "A75" and query["periodStart"] < "202401312300":
            return 200, published(query | {"periodEnd": "202401311700"})

    platform.instead = partly
    _, (_, gaps, refusals) = download(first=date(2024, 1, 31), last=date(2024, 2, 1))
    assert gaps == (
        "ENTSO-E lacks: generation in 6 of 48 hours (2024-01); "
        "day-ahead prices in 24 of 48 hours (2024-02)"
    )
    assert "The combination is not valid (activated FCR" in refusals


def test_throttling_is_waited_out_and_long_replies_come_in_parts(platform, download):
    throttled = [(429, "Too many requests"), (503, "Busy")]

    def limited(query):
        if (
            query["documentType"] == "A85"
            and int(query["periodEnd"]) - int(query["periodStart"]) > 10_000
        ):
            return 400, acknowledgement("The amount of requested data exceeds allowed limit.")
        if query["documentType"] == "A44" and query["offset"] == "0":
            return 200, document("A44", *[series({1: {"price": 5}}, into=NO2)] * 100)
        return throttled.pop() if throttled else None

    platform.instead = limited
    files, warnings = download()
    kinds = [file.name.partition("-")[0] for file in files]
    assert [kinds.count(k) for k in ("load_forecast", "imbalance_prices", "day_ahead_prices")] == [
        1,
        2,
        2,
    ]
    assert len(warnings) == 1  # of what is not published at all


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ((503, f"Busy: {TOKEN}"), "HTTP 503"),
        ((429, acknowledgement(f"{TOKEN} is banned")), "HTTP 429 ... is banned"),
        ((401, "Unauthorized"), "does not accept the token"),
        ((200, "<html><body>Maintenance</body></html>"), "not a document of type A75"),
        ((200, document("A75")[:-9]), "not valid XML"),
        ((200, zipped(document("A75"))[:-9]), "cannot be unpacked"),
        ((200, document("A75"), "cut"), "the connection failed"),
    ],
    ids=range(7),
)
def test_a_failure_keeps_what_has_come_and_hides_the_token(platform, download, out, reply, cause):
    platform.instead = on("A75", reply)
    with pytest.raises(InputError, match=cause) as caught:
        download()
    assert TOKEN not in "".join(traceback.format_exception(caught.value))
    assert len(list(out.iterdir())) == 3


def test_a_second_run_asks_only_for_what_is_missing(platform, download, out):
    platform.instead = on("A86", (500, "Sorry"))
    with pytest.raises(InputError, match="goes on from there"):
        download()
    platform.asked, platform.instead = [], lambda query: None
    first = download()
    assert platform.asked[0]["documentType"] == "A86"
    platform.asked = []
    assert (download(), platform.asked) == (first, [])
    for file in out.iterdir():  # much later, only the empty replies are in doubt
        os.utime(file, (1.75e9, 1.75e9))
    assert download() == first
    assert platform.asked and not any(map(published, platform.asked))


def test_a_zone_that_publishes_nothing(platform, download):
    platform.instead = lambda query: (200, None)
    with pytest.raises(InputError, match="gives nothing for NO2"):
        download()


@pytest.mark.parametrize(
    ("zone", "last", "token", "cause"),
    [
        ("Norway", "2024-01-02", TOKEN, "Name one of NO1, NO2"),
        ("NO9", "2024-01-02", TOKEN, "is no bidding zone"),
        ("NO2", "2023-01-02", TOKEN, "in that order"),
        ("NO2", "2024-01-02", "", "set ENTSOE_API_KEY"),
    ],
)
def test_bad_arguments_ask_nothing(platform, cli, out, monkeypatch, zone, last, token, cause):
    monkeypatch.setenv("ENTSOE_API_KEY", token)
    status, _, error = cli("case", "fetch", zone, out, "--from", "2024-01-01", "--to", last)
    assert (status, cause in error, platform.asked, out.exists()) == (2, True, [], False)
