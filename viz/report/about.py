"""The last section of every report: the case, its sources, and the settings."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from ...batch.config.layers import flatten
from ...batch.config.sweep import label
from ...batch.storage.results import Results
from .against_history import add_against_history
from .page import Page, Point, View

MOST_WARNINGS = 5
_OF_AN_IMPORT = ("Assumed: ", "Left out: ", "Balance of ")
_UNITS = {"eur_mwh": "EUR/MWh", "eur_mw_h": "EUR/MW/h", "eur_t": "EUR/t", "eur_gj": "EUR/GJ"}
_UNITS |= {"mwh": "MWh", "mw": "MW", "hours": "h", "eur_kw": "EUR/kW", "eur_kwh": "EUR/kWh"}
_STYLISED = Point(
    "The case is stylised.",
    "It is not an operator's data. Use it to compare scenarios, not to forecast a real bill.",
)


def setting_label(name: str) -> tuple[str, str]:
    """The words and the unit in a setting's last name: ("energy cap", "EUR/MWh")."""
    ending = next((end for end in _UNITS if name.endswith(f"_{end}")), "")
    return name.removesuffix(f"_{ending}").replace("_", " "), _UNITS.get(ending, "")


def _case_warnings(doubts: Sequence[str]) -> list[Point]:
    points = [
        Point("Check the case:", doubt.rstrip(".?") + ".?"[doubt.endswith("?")]) for doubt in doubts
    ]
    if len(points) > MOST_WARNINGS + 1:
        more = f"{len(points) - MOST_WARNINGS} more doubts about the case"
        points[MOST_WARNINGS:] = [Point(more, "stand in the last section.")]
    return points


def add_about(page: Page, results: Results) -> None:
    """Also tells at the top of the page what to doubt in the case, and how its history is met."""
    add_against_history(page, results)
    info = results.info
    page.warnings[:0] = _case_warnings(info.get("warnings", ()))
    about = f"{info.get('title', '')} {info.get('description', '')}".lower()
    if any(word in about for word in ("stylised", "stylized", "model-compiled)")):
        page.warnings.append(_STYLISED)
    section = page.section("Settings and sources")
    if info.get("title") or info.get("notes"):
        lines = info.get("description", "").strip().splitlines()
        imported = [line for line in lines if line.startswith(_OF_AN_IMPORT)]
        told = " ".join(line for line in lines if line not in imported)
        section.add(info.get("title") or "Notes", View(told, list(info.get("notes", ())) or None))
        if imported:
            section.add("What the import assumed and left out", View("", imported), folded=True)
    if info.get("sources"):
        section.add("Sources of the case", View("", list(info["sources"])))
    versions = ", ".join(f"{name} {number}" for name, number in info.get("versions", {}).items())
    made = f"Made with {versions}." + (
        f" The case's hash is {info['hash']}." if "hash" in info else ""
    )
    command = "run" if results.kind == "balancing" else results.kind
    rerun = f"balmarket {command} --config study.toml --out again"
    if code := info.get("code"):
        files = ", ".join(f"{name} ({digest[:12]})" for name, digest in code.items())
        made += f" plugins.zip holds your own code as it ran: {files}."
        rerun += " --plugin FILE.py"
    section.add("To run this study again", View(made, command=rerun), wide=True)
    rows = [(key, label(value)[:300]) for key, value in flatten(results.settings)]
    settings = pd.DataFrame(rows, columns=["Setting", "Value"])
    section.add("Every setting", View("As in study.toml.", settings), folded=True)
