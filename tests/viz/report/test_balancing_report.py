import html
import json
import re
import shutil
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import plotly.graph_objects as go
import pytest

from balmarket.batch import open_results, run_day_ahead
from balmarket.batch.studies.balancing.study import run_study
from balmarket.grid.case.build import build_case
from balmarket.viz.report import build_page, write_report
from balmarket.viz.report.balancing import findings
from balmarket.viz.report.study import BalancingView

ODD = "</script><b>A&B</b> %{x}"


def case_of(zones, capacity_mw=1500.0):
    plants = pd.DataFrame(
        {"name": f"{zone} {cost}", "zone": zone, "technology": technology, "cost_eur_mwh": cost}
        for zone in zones
        for technology, cost in (("coal", 30), ("ccgt", 50), (ODD.lower(), 55))
    ).assign(p_min_mw=0, p_max_mw=capacity_mw, ramp_mw_per_min=20)
    series = pd.DataFrame(
        {"time": time, "zone": zone, "load_mw": 1000.0 * (1 + z), "wind_mw": 100.0}
        for time in pd.date_range("2024-01-01", periods=24, freq="h")
        for z, zone in enumerate(zones)
    )
    links = pd.DataFrame({"from_zone": zones[:-1], "to_zone": zones[1:], "limit_mw": 100.0})
    return build_case("Test", plants, series, links)


def run(case, **settings):
    small = {"train_rounds": 20, "days": 20, "replications": 2, "behaviours": False}
    return run_study(case, small | settings, workers=1)


def said(points):
    return " ".join(f"{point.lead} {point.text}" for point in points)


@pytest.fixture(scope="module")
def rich():
    scenarios = {
        ODD: {"errors": {"scale": 1.5}},
        "placebo": {"learning": {"seed": 7}},
        "weibull": {"errors": {"wind": "weibull"}},
    }
    settings = {"title": ODD, "question": "Why?", "shares": [0.1, 0.3], "scenarios": scenarios}
    settings |= {"market": {"clearing": "coupled"}, "errors": {"temporal": 0.9}}
    return run(case_of(["NA", ODD]), days=100, replications=3, **settings)


@pytest.fixture(scope="module")
def report(rich, tmp_path_factory):
    return write_report(rich, tmp_path_factory.mktemp("report") / "report.html")


def test_findings_claim_a_real_difference_and_not_noise(rich):
    page = build_page(rich)
    leads = {point.lead.partition(":")[0]: point.lead for point in page.findings}
    assert "the mean cost rises by" in leads[f"‘{ODD}’ at 30% (peak; 30% of energy)"]
    assert "as far as this run can tell" in leads["‘placebo’ at 30% (peak; 30% of energy)"]
    assert "errors last in time" in said(page.findings)
    assert "understated" not in said(page.warnings)
    assert "have not fully learned" in said(page.warnings)


def test_every_chart_is_valid_and_has_units(report):
    text = report.read_text(encoding="utf-8")
    charts = [json.loads(c) for c in re.findall('type="application/json">(.*?)</script>', text)]
    kinds = {
        json.dumps(c["layout"].get("xaxis", {}).get("title"))
        + json.dumps(c["layout"]["yaxis"].get("title")): c
        for c in charts
    }
    assert len(kinds) >= 20
    for chart in kinds.values():
        go.Figure(chart)
        for axis in (chart["layout"]["xaxis"], chart["layout"]["yaxis"]):
            if axis.get("visible", True) and "ticktext" not in axis:
                assert re.search(r"\(.+\)$", axis["title"]["text"])


def test_the_file_stands_alone_and_names_stay_text(report):
    text = report.read_text(encoding="utf-8")
    body = text[: text.index("</main>")]
    assert report.stat().st_size < 10e6
    assert not re.search(r'(src|href)="(?!#|data:)', body)
    assert "<b>A&" not in body
    assert f"<h1>{html.escape(ODD)}</h1>" in body
    assert all(f"Figure {number}." in body for number in range(1, 8))


def test_in_a_browser_every_chart_draws_and_the_menus_and_buttons_work(rich, report):
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium")
    faults = []
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium).new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))
        page.goto(Path(report).as_uri())
        page.wait_for_selector("body[data-drawn=true]", timeout=120_000)
        prices = page.locator("article", has_text="Prices by zone")
        prices.locator("select").select_option("base, 10%")
        prices.locator(".view:not([hidden]) .xtick").first.wait_for()
        ticks = prices.locator(".view:not([hidden]) .xtick").all_text_contents()
        assert ODD.replace(" ", "") in [tick.replace(" ", "") for tick in ticks]
        reserve = page.locator("article", has_text="Upward reserve").locator("select")
        assert reserve.input_value() == "base, 10%"

        def saved(card, kind):
            with page.expect_download() as download:
                card.locator(".view:not([hidden])").get_by_role("button", name=kind).click()
            return download.value.path()

        picture = "".join(ElementTree.parse(saved(prices, "SVG")).getroot().itertext())
        assert all(words in picture for words in ("Prices by zone: base, 10%", "Downward"))
        table = pd.read_csv(saved(prices, "CSV"), keep_default_na=False)
        stored = rich.table("zone_totals", scenario="base, 10%").query("zone in ('NA', @ODD)")
        assert table["name"].tolist() == stored["zone"].tolist()
        for shown, column in zip(table.columns[2:5], ("", "_low", "_high"), strict=True):
            assert table[shown].tolist() == pytest.approx(stored[f"price_eur_mwh{column}"], 1e-4)
        learned = page.locator("article", has_text="How the largest earners learned")
        table = pd.read_csv(saved(learned, "CSV")).query("panel == 'Upward'")
        path = rich.table("strategy_paths", scenario="base, 30%").query("direction == 'up'")
        path = path[path["plant"] == learned.locator("select").input_value()]
        mean = (table["Markup (× cost)"] * table["Probability (%)"]).sum() / 100
        assert mean == pytest.approx(path["markup"] @ path["probability"], 1e-4)
    assert not faults


def test_the_smallest_study_says_what_it_cannot_know():
    page = build_page(run(case_of(["Z"]), days=1, replications=1, train_rounds=0, behaviours=True))
    for words in ("One replication", "Few days"):
        assert words in said(page.warnings)
    assert "nan" not in re.findall(r"\w+", page.render().partition("</main>")[0])


def test_a_study_with_no_trade():
    idle = {"errors": {"scale": 0}, "learning": {"rule": "truthful"}}
    page = build_page(run(case_of(["Z"]), days=200, behaviours=True, **idle))
    assert "Balancing costs 0 EUR" in said(page.findings)
    assert "nan" not in re.findall(r"\w+", page.render().partition("</main>")[0])


@pytest.fixture(scope="module")
def plain():
    return build_page(run(case_of(["Z"])))


def test_much_unserved_energy_is_warned_of(plain):
    assert "goes unserved" in said(build_page(run(case_of(["Z"], 310))).warnings)
    assert "goes unserved" not in said(plain.warnings)


def test_a_clear_loss_from_sharing_is_told_as_a_cost(rich):
    study = BalancingView(rich)
    ends = zip(("", "_low", "_high"), (-5000.0, -6000.0, -4000.0), strict=True)
    study.rows[study.focus] |= {f"coupling_saving_eur_mean{end}": eur for end, eur in ends}
    assert "costs 5,000 EUR (4,000 to 6,000) a day more than zonal" in said(findings(study))


def test_each_market_warns_of_a_stylised_case_only(plain):
    case = case_of(["Z"])
    stylised = replace(case, title="Test (stylised)")
    ahead = [run_day_ahead(c, replications=1, day_ahead={"runs": 0}) for c in (case, stylised)]
    pages = [plain, *map(build_page, [run(stylised), *ahead])]
    assert ["is stylised" in said(page.warnings) for page in pages] == [False, True, False, True]


def test_what_an_import_noted_is_listed_whatever_its_wording():
    results = open_results(Path(__file__).parents[2] / "stored/format-1/sensitivity")
    results.info["description"] = "A case.\nAssumed: one.\nWorth a look: another."
    about, more, *_ = (card.views[""] for card in build_page(results).sections[-1].cards)
    assert about.sentence == "A case."
    assert more.content == ["Assumed: one.", "Worth a look: another."]
