"""The dashboard in a real browser, served from the wheel. All in one file, to build that once."""

import csv
import os
import random
import re
import shutil
import signal
import socket
import subprocess
import time
import tomllib
import zipfile
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).parents[2]
SMALL_CASE = ROOT / "examples" / "small-case"
PATIENCE_MS = int(os.environ.get("BALMARKET_PATIENCE_MS", 180_000))
"""Kernels may have to compile, on a busy machine."""
DRAWN = """async () => {
    for (const _ of ["a chart learns its size", "it is drawn"]) {
        await new Promise(requestAnimationFrame);
    }
    return [...document.querySelectorAll(".chart")].every(chart => {
        const { width, height } = chart.getBoundingClientRect(), drawn = chart._fullLayout;
        return !width || drawn && Math.hypot(drawn.width - width, drawn.height - height) < 2;
    });
}"""
CUT_OFF = """() => {
    const outside = (inner, outer) => inner.width > 0 && (
        inner.left < outer.left - 1 || inner.right > outer.right + 1 ||
        inner.top < outer.top - 1 || inner.bottom > outer.bottom + 1);
    const found = [];
    for (const part of document.querySelectorAll(".side, .content, .top")) {
        if (part.scrollWidth > part.clientWidth || part.scrollHeight > part.clientHeight + 1) {
            found.push(part.className);
        }
    }
    for (const chart of document.querySelectorAll(".js-plotly-plot")) {
        for (const words of chart.querySelectorAll(".infolayer text, [class$=tick] text")) {
            if (outside(words.getBoundingClientRect(), chart.getBoundingClientRect())) {
                found.push(words.textContent);
            }
        }
    }
    return found;
}"""
SQUEEZED = """() => {
    const found = [], page = document.querySelector(".dashboard");
    if (page.scrollWidth > page.clientWidth) found.push("the page scrolls sideways");
    for (const words of page.querySelectorAll("p, h2, h3, li")) {
        const box = words.getBoundingClientRect();
        if (box.height > 40 && box.width < 120) found.push(words.textContent);
    }
    return found;
}"""
MARKERS = """card => {
    const markers = [...card.querySelectorAll(".scatterlayer .trace")].find(
        trace => trace.__data__[0].trace.customdata).querySelectorAll(".point");
    return [...markers].map(marker => {
        const box = marker.getBoundingClientRect();
        const { data: name, htx: hint } = marker.__data__;
        return { name, hint, x: box.x + box.width / 2, y: box.y + box.height / 2 };
    });
}"""
SLOW_DRAWING = """ms => {
    const react = (window.quickReact ??= Plotly.react);
    Plotly.react = (...given) => {
        for (const end = Date.now() + ms; Date.now() < end; );
        return react(...given);
    };
}"""
WIDE, NARROW = {"width": 1280, "height": 720}, {"width": 400, "height": 720}


@contextmanager
def serving(command, folder):
    """Gives the address. The server must log no traceback, and end on Ctrl-C."""
    log = folder.with_suffix(".log")
    quiet = os.environ | {"SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false"}
    with log.open("w") as output:
        server = subprocess.Popen(command, cwd=folder, stdout=output, stderr=output, env=quiet)
    try:
        deadline = time.monotonic() + PATIENCE_MS / 1000
        while not (url := re.search(r"http://localhost:(\d+)", log.read_text())) or not (
            _answers(int(url[1]))
        ):
            assert server.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        yield url[0]
        server.send_signal(signal.SIGINT)
        server.wait(60)
        assert "Traceback" not in log.read_text(), log.read_text()
    finally:
        server.kill()
        server.wait()


def quick_case(folder):
    """The small case, with little learning before the first figures."""
    shutil.copytree(SMALL_CASE, folder)
    settings = "train_rounds = 200\nlearning.warm_up_days = 2\n"
    (folder / "case.toml").write_text(f"format = 1\n[settings]\n{settings}")
    return folder


def _answers(port):
    try:
        socket.create_connection(("localhost", port)).close()
    except OSError:
        return False
    return True


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("work")


@pytest.fixture(scope="module")
def address(installed, folder):
    with serving(installed.command("mesa", "runserver", "viz/", "--port", 0), folder) as url:
        yield url


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("chromium is not on PATH")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        # A profile caches the compiled scripts. Playwright's routes would turn that cache off.
        options = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost", "--disable-gpu"]
        context = playwright.chromium.launch_persistent_context(
            tmp_path_factory.mktemp("profile"),
            executable_path=chromium,
            args=options,
            viewport=WIDE,
            reduced_motion="reduce",
        )
        context.set_default_timeout(PATIENCE_MS)
        yield context
        context.close()


@pytest.fixture
def visit(browser):
    """Open tabs of one browser. None may log an error or turn to another host."""
    faults = []

    def note_other_host(request):
        if urlsplit(request.url).hostname not in ("localhost", None):
            faults.append(request.url)

    def open_tab(url):
        page = browser.new_page()
        page.on("request", note_other_host)
        page.on("websocket", note_other_host)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.goto(url)
        return Tab(page)

    yield open_tab
    seen = [fault for fault in faults if "ERR_CONNECTION_" not in str(fault)]  # a stopped server
    for page in browser.pages[1:]:  # the first keeps the browser open
        page.close()
    assert seen == []


class Tab:
    def __init__(self, page):
        self.page, self.clock = page, page.locator(".clock")
        self.report = page.frame_locator(".report")

    def go(self, name):
        self.page.get_by_role("tab", name=name, exact=True).click()

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def type(self, label, text):
        """Click into the box, and type over its text."""
        self.box(label).click()
        self.page.keyboard.press("ControlOrMeta+a")
        self.page.keyboard.type(text)

    def box(self, label):
        return self.page.get_by_label(label, exact=True).and_(self.page.locator("input, textarea"))

    def menu(self, label):
        return self.page.locator(".v-select", has=self.page.get_by_text(label, exact=True))

    def choose(self, label, option):
        self.menu(label).click()
        self.page.get_by_role("option", name=option, exact=True).click()
        expect(self.page.get_by_role("option", name=option, exact=True)).to_be_hidden()

    def card(self, title):
        return self.page.get_by_role("article", name=title, exact=True)

    def click_on(self, mark):
        """With the mouse, where it is drawn: a chart lays its own layer over its marks."""
        self.finds(DRAWN, True)
        box = mark.bounding_box()
        self.click_on_the_move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)

    def click_on_the_move(self, x, y):
        """As a hand does: it does not rest before the click, and slips a little within it."""
        self.page.mouse.move(x, y + 1)
        self.page.mouse.down()
        self.page.mouse.move(x, y)
        self.page.mouse.up()

    def upload(self, label, *files):
        self.page.get_by_label(label).set_input_files(files)

    def download(self, name):
        with self.page.expect_download() as download:
            self.press(name)
        return Path(download.value.path())

    def finds(self, script, expected):
        """Like `expect`, it waits for the page to get there."""
        deadline = time.monotonic() + PATIENCE_MS / 1000
        while (found := self.page.evaluate(script)) != expected:
            assert time.monotonic() < deadline, found
            self.page.wait_for_timeout(50)

    def fits(self, charts):
        expect(self.page.locator(".js-plotly-plot")).to_have_count(charts)
        self.finds(DRAWN, True)
        self.finds(CUT_OFF, [])
        self.page.set_viewport_size(NARROW)
        self.finds(SQUEEZED, [])
        self.page.set_viewport_size(WIDE)


def test_the_wheel_holds_every_data_file(installed):
    layers = [ROOT / path.name for path in installed.package.iterdir()]
    files = [path.relative_to(ROOT) for layer in layers for path in layer.rglob("*")]
    data = [f for f in files if f.suffix not in ("", ".py") and "__pycache__" not in f.parts]
    assert Path("grid/built_in/italy/plants.csv") in data
    assert [file for file in data if not (installed.package / file).exists()] == []


def test_step_train_and_pick_a_plant_in_one_tab_of_two(address, visit):
    tab, other = visit(address), visit(address)
    expect(other.clock).to_contain_text("Round 1 of ")
    rounds = other.clock.inner_text().rpartition(" ")[2]
    tab.page.bring_to_front()
    chart = tab.card("Needs and flows")
    expect(chart.locator(".point").first).to_be_attached()
    tab.finds(DRAWN, True)
    called = [marker for marker in chart.evaluate(MARKERS) if " MW" in marker["hint"]]
    assert len(called) > 5
    for marker in called:
        tab.page.mouse.move(marker["x"] + 1, marker["y"] - 1)
        expect(chart.locator(".hovertext")).to_contain_text(f"{marker['name']} (")
    marker = called[0]
    tab.click_on_the_move(marker["x"], marker["y"])
    expect(tab.card(f"What {marker['name']} has learned")).to_be_visible()
    tab.box("Plant").click()
    tab.page.keyboard.type("Chiv")
    expect(tab.page.get_by_role("listbox").get_by_role("option")).to_have_text(["Chivasso"])
    tab.page.keyboard.press("Enter")
    expect(tab.card("What Chivasso has learned")).to_be_visible()
    expect(tab.page).to_have_url(re.compile("plant=Chivasso"))  # it follows the cards
    tab.page.go_back()
    expect(tab.card(f"What {marker['name']} has learned")).to_be_visible()
    tab.page.go_back()
    expect(chart).to_be_visible()

    tab.press("Step")
    expect(tab.clock).to_have_text(f"Round 2 of {rounds}")
    tab.page.evaluate(SLOW_DRAWING, 200)
    tab.press("▶")
    expect(tab.clock).to_have_text(re.compile(r"Round ([5-9]|\d\d) of"))
    tab.press("❚❚")
    tab.page.evaluate(SLOW_DRAWING, 0)
    expect(tab.page.get_by_role("button", name="Step")).to_be_enabled()
    tab.fits(charts=4)
    other.page.bring_to_front()
    other.press("Step")
    expect(other.clock).to_have_text(f"Round 2 of {rounds}")
    other.page.close()

    bar = tab.page.locator(".bars .point").first  # the paused round may have bids on one side only
    plant = bar.evaluate("bar => bar.parentNode.parentNode.__data__[0].trace.customdata[0]")
    tab.click_on(bar)
    expect(tab.card(f"What {plant} has learned").locator(".hm image")).to_have_count(2)
    expect(tab.card(f"Best reply of {plant}")).to_contain_text("of the best")
    tab.fits(charts=3)
    tab.type("Compare with", "torrevaldaliga n")
    tab.page.get_by_role("option", name="Torrevaldaliga Nord").click()
    expect(tab.card("Bids, acceptance and profit")).to_contain_text("Torrevaldaliga Nord: ")
    second = tab.page.locator(".finders", has=tab.box("Compare with"))
    expect(second).to_contain_text("coal · CSUD · Enel")

    tab.press("Reset")
    expect(tab.clock).to_contain_text("Round 1 of ")
    tab.choose("Learning rule", "None: bid cost")
    expect(tab.card(f"Best reply of {plant}")).to_contain_text(re.compile("It gets 0%|None earns"))


def test_upload_run_explore_and_download(address, visit, cli, folder, tmp_path, monkeypatch):
    tab, earlier = visit(address), set(folder.iterdir())
    tab.press("Step")
    expect(tab.clock).to_contain_text("Round 2 of ")
    tab.go("Study")
    tab.type("Further settings", "days=40\nbehaviours=false\nmarket.pricing=marginal")
    expect(tab.menu("Pricing")).to_contain_text("Marginal")
    tab.type("Wind and solar (% of load)", "42,5")
    expect(tab.page.locator(".side .doubt")).to_contain_text("one share or two?")
    tab.page.keyboard.type("; 60")
    expect(tab.page.locator(".side")).to_contain_text("read as 42.5, 60")
    tab.choose("Change", "Close plants")
    tab.choose("Plants", "All plants of A2A")
    tab.press("Add to the study")
    expect(tab.page.locator(".listed")).to_contain_text("A2A")
    tab.type("Rounds", "100")
    tab.type("Replications", "2")

    bad = Path(shutil.copytree(SMALL_CASE, tmp_path / "bad"))
    rows = list(csv.reader((bad / "plants.csv").read_text().splitlines()))
    rows[2][rows[0].index("p_max_mw")] = "<b>plenty</b>"
    (bad / "plants.csv").write_text("\n".join(map(",".join, rows)))
    monkeypatch.chdir(bad)
    message = cli("case", "check", ".")[2].strip()
    assert message.startswith("error: plants.csv, row 3, column p_max_mw")
    tab.upload("Upload a case", *bad.iterdir())
    expect(tab.page.locator(".fault")).to_have_text(message)
    tab.go("Market")
    expect(tab.clock).to_contain_text("Round 2 of ")
    tab.go("Study")
    expect(tab.box("Days")).to_have_value("40")
    expect(tab.page.locator(".fault")).to_have_count(0)

    odd = quick_case(tmp_path / "odd")
    (odd / "plants.csv").write_text((odd / "plants.csv").read_text().replace("y,Is", "y,is"))
    tab.upload("Upload a case", shutil.make_archive(tmp_path / "mine", "zip", odd))
    expect(tab.page.locator(".case-title")).to_have_text("mine")
    expect(tab.page.locator(".notes p").first).to_have_text("Zone 'island' was read as 'Island'")
    tab.go("Market")
    expect(tab.clock).to_have_text("Round 1 of 200")
    tab.press("Train to the end")
    expect(tab.clock).to_have_text("Round 200 of 200")
    expect(tab.page.locator(".verdict")).to_contain_text(re.compile("[Ss]ettled"))
    expect(tab.card("Learning")).to_contain_text(re.compile(r"Means of \d+ rounds"))
    tab.card("Learning").get_by_role("combobox").select_option("Cost and profit")
    expect(tab.card("Learning")).to_contain_text("The sellers' profit")
    tab.go("Study")
    expect(tab.page.locator(".listed .fault")).to_contain_text("This study cannot take it")
    tab.press("Remove")
    tab.type("Wind and solar (% of load)", " ")
    tab.choose("Change", "Add a battery")
    tab.type("Energy (MWh)", "1.000")
    expect(tab.page.locator(".scenarios .doubt")).to_contain_text("1000 or 1?")
    tab.type("Energy (MWh)", "0,2 GWh")
    tab.type("Power (MW)", "50")
    expect(tab.page.locator(".scenarios")).to_contain_text("power 50 MW, energy 200 MWh")
    tab.type("Scenario (optional name)", "<i>store</i>")
    tab.press("Add to the study")
    expect(tab.page.locator(".listed")).to_contain_text("<i>store</i>")
    expect(tab.page.locator(".listed")).to_contain_text("200 MWh")
    tab.fits(charts=0)
    tab.press("Run the study")
    expect(tab.report.locator(".findings").first).to_contain_text("‘<i>store</i>’: the mean cost")
    tab.report.get_by_role("link", name="Ranking").click()
    expect(tab.report.locator(".ytick", has_text="<i>store</i>").first).to_be_in_viewport()
    tab.go("Explore")
    tab.choose("Measure", "Energy")
    expect(tab.card("By hour")).to_contain_text("Upward energy in all zones")
    tab.fits(charts=4)
    tab.go("Plants")
    tab.type("Plant", "Vall")
    tab.page.get_by_role("option", name="Valley").click()
    expect(tab.card("Valley at the end of training").locator(".point").first).to_be_attached()
    tab.go("Compare")
    expect(tab.card("What differs")).to_contain_text("of “mine”. B is ‘<i>store</i>’ of “mine”")
    expect(tab.card("Settings that differ")).to_contain_text("Battery")

    tab.go("Download")
    settings = tomllib.loads(tab.download("study.toml").read_text())
    assert (settings["days"], settings["train_rounds"], settings["replications"]) == (40, 100, 2)
    assert settings["scenarios"]["<i>store</i>"]["add_storage"][0]["power_mw"] == 50
    assert len(tab.download("days.csv").read_text().splitlines()) == 1 + 2 * 2 * 40
    zipfile.ZipFile(tab.download("Everything (zip)")).extractall(tmp_path / "elsewhere")
    (copy,) = (tmp_path / "elsewhere").iterdir()
    assert (copy / settings["case"] / "plants.csv").read_text() == (odd / "plants.csv").read_text()
    assert (copy / "summary.csv").read_bytes() == tab.download("summary.csv").read_bytes()

    # A long study outlasts a reload, leaves the page answering, and no folder once cancelled.
    tab.type("Rounds", "200000")
    tab.type("Replications", "500")
    tab.press("Run the study")
    expect(tab.page.locator(".run")).to_contain_text("%")
    tab.page.reload()
    expect(tab.page.locator(".run")).to_contain_text("%")
    expect(tab.box("Replications")).to_have_value("500")
    expect(tab.page.locator(".case-title")).to_have_text("mine")
    tab.go("Market")
    tab.press("Step")
    expect(tab.clock).to_contain_text("Round 2 of ")
    tab.go("Study")
    tab.press("Cancel")
    expect(tab.page.get_by_role("button", name="Run the study")).to_be_visible()
    assert [path.name for path in set(folder.iterdir()) - earlier] == [copy.name]


def test_the_day_ahead_and_smart_balancing_pages(address, visit, tmp_path):
    tab = visit(f"{address}/?page=Day-ahead")
    expect(tab.clock).to_have_text("Run 0 of 23")
    tab.press("Step")
    expect(tab.clock).to_have_text("Run 1 of 23")
    tab.press("Learn to the end")
    expect(tab.clock).to_have_text("Run 23 of 23")
    expect(tab.page.locator(".verdict")).to_contain_text("of their best replies")
    expect(tab.card("Markups by company").locator(".xtick")).to_have_count(19)
    tab.fits(charts=5)
    tab.press("Learn on")
    expect(tab.clock).to_have_text("Run 46 of 46")

    tab.go("Smart balancing")
    expect(tab.clock).to_have_text("Minute 1 of 120")
    tab.press("Run to the end")
    expect(tab.page.locator(".tiles")).to_contain_text("of 8")
    tab.fits(charts=3)
    tab.type("More: KEY=VALUE; …", "smart.settlement=dual; smart.ace_mw=2500\n")
    expect(tab.menu("Settlement")).to_contain_text("Dual price")
    expect(tab.page.locator(".side")).to_contain_text("Constant ACE (MW): 2500")
    tab.choose("Settlement", "Combined")
    expect(tab.box("More: KEY=VALUE; …")).to_have_value("smart.ace_mw=2500")
    measured = tmp_path / "ace.csv"
    measured.write_text("time,ace_mw\n" + "".join(f"2024-01-15 00:{m:02},300\n" for m in range(45)))
    tab.upload("Upload a measured ACE", measured)
    expect(tab.clock).to_have_text("Minute 1 of 45")


def test_reserves_questions_and_a_backtest_of_imported_files(address, visit, tmp_path):
    tab = visit(f"{address}/?page=Study")
    tiles, capacity = tab.page.locator(".tiles"), tab.card("Merit order")
    tab.upload("Upload a case", *quick_case(tmp_path / "case").iterdir())
    expect(tab.page.locator(".case-title")).to_have_text("Your case")
    tab.go("Reserves")
    tab.type("Up, all zones together (MW)", "40\n")
    tab.choose("Energy pricing", "Pay as bid")
    expect(tiles).to_contain_text("Your changes add")
    tab.type("Block (h)", "5\n")
    expect(tab.page.locator(".fault")).to_contain_text("it should divide the day")
    tab.type("Block (h)", "12\n")
    expect(tab.card("Capacity price").locator(".annotation")).to_have_count(2)
    expect(tab.page.locator(".stale")).to_have_count(0)
    tab.press("Step")
    expect(tab.clock).to_have_text("Day 2 of 40")
    bar = capacity.locator(".bars .point").first
    seller = bar.evaluate("bar => bar.parentNode.parentNode.__data__[0].trace.customdata[0]")
    tab.click_on(bar)
    with tab.page.expect_download() as download:
        tab.card(f"What {seller} has learned").get_by_role("button", name="CSV").click()
    chances = list(csv.DictReader(Path(download.value.path()).read_text("utf-8-sig").splitlines()))
    assert sum(float(row["Probability (%)"]) for row in chances) == pytest.approx(200, abs=5)
    tab.click_on(tab.card("Capacity price").locator(".nsewdrag").first)
    expect(tab.menu("Block")).to_contain_text("00:00–12:00")
    tab.page.reload()
    expect(tab.box("Up, all zones together (MW)")).to_have_value("40")
    tab.fits(charts=3)

    tab.go("Study")
    tab.choose("Market", "Reserves and energy")
    expect(tab.menu("Learning rule")).to_contain_text("Roth–Erev forgone")
    tab.choose("Change", "Add wind, solar or load")
    tab.type("Add (MW)", "50")
    expect(tab.page.locator(".scenarios")).to_contain_text("add 50 MW")
    tab.press("Add to the study")
    expect(tab.page.locator(".listed")).to_contain_text("50 MW")
    tab.type("Further settings", "days=20\nreplications=2\nbehaviours=false")
    tab.press("Run the study")
    expect(tab.report.locator("body")).to_contain_text("2 scenarios")
    tab.go("Explore")
    tab.fits(charts=4)
    tab.go("Compare")
    expect(tab.card("What differs")).to_contain_text("reserve capacity")

    tab.go("Questions")
    tab.choose("Question", "What does imbalance cost my wind farm?")
    tab.choose("Wind farm", "A made-up one")
    small = "representative_days=1; days=20; replications=1; behaviours=false"
    tab.type("More: KEY=VALUE; …", small)
    tab.press("Answer it")
    expect(tab.report.locator("body")).to_contain_text("better forecast saves")

    # A plant list and a table of loads under their own names, as `case import` takes them.
    (tmp_path / "fleet.csv").write_text("name,zone,technology,capacity_mw\nBig,A,ccgt,1500\n")
    hours = [datetime(2024, 1, 1) + timedelta(hours=hour) for hour in range(24 * 30)]
    errors = random.Random(0)
    rows = "".join(f"{hour},A,1000,{errors.gauss(1000, 30):.1f}\n" for hour in hours)
    (tmp_path / "loads.csv").write_text("time,zone,load_mw,load_actual_mw\n" + rows)
    tab.go("Backtest")
    tab.upload("Upload a case or a history", tmp_path / "fleet.csv", tmp_path / "loads.csv")
    expect(tab.page.locator(".notes")).to_contain_text("Typical figures by technology")
    expect(tab.page.locator(".working")).to_have_count(0)  # the button has come to rest
    tab.press("Run a backtest")
    expect(tab.card("Hourly need")).to_contain_text("of these 168 real outcomes")
    tab.choose("Span", "A day")
    tab.page.get_by_role("slider").focus()
    tab.page.keyboard.press("ArrowRight")
    expect(tab.page.locator(".backtest")).to_contain_text("Day: Wed 17 Jan 2024")
    expect(tab.card("Hourly need").locator(".point")).to_have_count(24)
    tab.fits(charts=2)


def test_serve_opens_its_results_and_stops_in_order(installed, visit, tmp_path):
    shutil.copytree(ROOT / "tests/stored/format-1/balancing", tmp_path / "out")
    with serving(installed.command("balmarket", "serve", "out", "--port", 0), tmp_path) as url:
        tab = visit(url)
        expect(tab.report.locator("h1")).to_have_text("Two made-up zones")
        tab.type("Rounds", "200000")
        tab.type("Replications", "500")
        tab.press("Run the study")
        expect(tab.page.locator(".run")).to_contain_text("%")
        assert len(list(tmp_path.iterdir())) == 2
    expect(tab.page.get_by_role("alertdialog")).to_contain_text("server does not answer")
    expect(tab.page.locator(".working")).to_be_hidden()
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_solara_runs_the_app_file(installed, visit, tmp_path):
    app = installed.package / "viz" / "app.py"
    options = ("--port", 0, "--no-open", "--no-check-version")
    with serving(
        installed.command("python", "-m", "solara", "run", app, *options), tmp_path
    ) as url:
        tab = visit(url)
        tab.press("Step")
        expect(tab.clock).to_contain_text("Round 2 of ")
