"""What every page stands in: a form at the side, and tabs for a study's report and files."""

import io
import tempfile
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import solara

from ...batch.config.request import UPLOADED
from ...batch.storage.manifest import MANIFEST, read_manifest
from ...batch.storage.results import Results
from ...batch.studies import KINDS
from ...core.tables import write_csv
from ..report.page import View
from .cases import CasePicker
from .desk import Plan, StudyDesk
from .live import Player
from .parts import Shield, Tabs, TaskStatus, box, button, card, choice, same, text, use_menu

_FILES = {
    "study.toml": "Every setting, the versions and the case's hash.",
    "summary.csv": "A row for each scenario, with intervals.",
    "prices.csv": "Prices by time and zone.",
    "forecast.csv": "The quantiles of each interval.",
    "path.csv": "The years ahead, to edit and upload.",
    "investment.xlsx": "The battery's cash flows, with their formulas.",
    "trace.csv": "The ACE, price and response in each minute.",
    "report.html": "The findings and charts, as one file that works offline.",
}


@solara.component
def Frame(desk: StudyDesk) -> None:
    inputs, opened, spec, live = desk.form.inputs.value, desk.opened.value, desk.spec, desk.live
    ready = inputs.chosen is not None or not spec.takes_case

    def follow() -> None:
        if live and ready and inputs != live.inputs:
            if live.inputs is not None:  # the new model takes the place of a report on the old
                desk.tab.set(spec.home)
            live.follow(inputs)

    solara.use_effect(follow, [inputs])
    solara.use_effect(lambda: None if live else desk.look_again(), [])
    views = {**spec.tabs(opened.results), "Download": _Download} if opened else {}
    names = [spec.home, spec.results_tab, "Report", *views]
    names = [name for name in dict.fromkeys(names) if name] if opened else [spec.home]
    tab = desk.tab.value if desk.tab.value in names else names[0]
    with box("page"):
        with box("side", "aside"):
            if spec.takes_case:
                CasePicker(desk.cases, inputs.chosen, spec.kind == "backtest")
            if ready:
                Shield(spec.side(desk), inputs).key("form")
        with box("main", "main"):
            with box("bars"):
                if tab == spec.home and live:
                    solara.Div(children=[_Playing(desk)], classes=["grow"]).key("toolbar")
                if opened or not live:
                    with box("toolbar study" + " grow" * (not live)).key("tabs"):
                        Tabs(names=names * bool(tab), chosen=tab, on_chosen=desk.tab.set)
                        TaskStatus(desk.opening, stop="")
                        if not live and (stored := desk.stored.value):
                            choice("Results", stored, opened and opened.results.folder, desk.open)
            text(desk.notice() * (tab != spec.home), "notice").key("notice")
            stale = tab == spec.home and live and live.stale
            with box("content stale" if stale else "content").key(f"tab {tab}"):
                if opened and tab != spec.home:
                    draw = views.get(tab)
                    shown = draw(desk, opened.results) if draw else _Report(page=opened.report)
                    Shield(shown).key(str(id(opened)))
                elif live and live.runs.value:
                    Shield(spec.body(desk, run := live.runs.value[0][1]), run).key(desk.page.value)
                elif ready and not live:
                    Shield(spec.body(desk), inputs).key("home")


@solara.component
def _Playing(desk: StudyDesk) -> None:
    # The Agent page's heat map gains a column in every 50 rounds.
    Player(desk.live, desk.view.value.get("steps", 1), 50 if desk.page.value == "Agent" else 1)


@solara.component
def RunButton(desk: StudyDesk, label: str, kind: str, plan: Plan, about: str = "") -> None:
    with box("run"):
        if not desk.running.busy:
            button(label, lambda: desk.run(kind, plan), main=True)
        TaskStatus(desk.running)
        if about:
            text(about, "hint")


@solara.component_vue("vue/report.vue", vuetify=False)
def _Report(page: str) -> None: ...


@solara.component
def _Download(desk: StudyDesk, results: Results) -> None:
    folder = results.folder
    assert folder is not None
    # The strategies can be millions of rows: too many for a CSV file, but they are in the zip.
    tables = [name for name in results.tables if name != "strategies"]
    menu = use_menu(same(tables), "days")
    files = solara.use_memo(lambda: read_manifest(folder)["files"], [])
    with box("download"):
        with box("card"):
            text("Files", tag="h3")
            text(f"They are stored in {folder}.", "hint")
            for name in (name for name in _FILES if name in files):
                with box("file"):
                    _File(name, (folder / name).read_bytes)
                    text(_FILES[name])
            with box("file"):
                _File(f"{folder.name}.zip", partial(as_zip, folder), "Everything (zip)")
                text("The whole results folder, with what was uploaded for it.")
            if table := menu.chosen:
                with box("file"):
                    _File(f"{table}.csv", partial(_as_csv, results, table)).key(table)
                    choice("Table", *menu)
        if "study.toml" in files:
            sentence = "To run it again, within the results folder or the unpacked zip: "
            sentence += f"balmarket {KINDS[results.kind].command} --config study.toml --out again"
            settings = (folder / "study.toml").read_text("utf-8")
            card("study.toml", View(sentence, command=settings), "listing")


@solara.component
def _File(name: str, read: Callable[[], bytes], label: str = "") -> None:
    # Solara starts afresh whenever it is handed another function.
    with solara.FileDownload(solara.use_memo(lambda: read, []), filename=name):
        button(label or name, None, icon_name="mdi-download")


def _as_csv(results: Results, name: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        write_csv(results.table(name), Path(folder, "table.csv"))
        return Path(folder, "table.csv").read_bytes()


def as_zip(folder: Path) -> bytes:
    """The results' own files and their uploaded inputs; nothing else that lies in the folder."""
    # A single file is known by its bare name, and so is looked for beside study.toml.
    paths = {path.name: path for path in (folder / UPLOADED).glob("*") if path.is_file()}
    paths |= {str(path.relative_to(folder)): path for path in (folder / UPLOADED).glob("*/*")}
    paths |= {name: folder / name for name in (MANIFEST, *read_manifest(folder)["files"])}
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, path in paths.items():
            archive.write(path, Path(folder.name, name))
    return packed.getvalue()
