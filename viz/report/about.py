"""What every report tells of its case: the doubts, the history, the sources and the settings."""

import pandas as pd

from ...batch.config.layers import flatten
from ...batch.config.sweep import label
from ...batch.storage.results import Results
from .page import Answer, Page, Point, View
from .phrases import auction_name, counted, listed

MOST_WARNINGS = 5
_UNITS = {"eur_mwh": "EUR/MWh", "eur_mw_h": "EUR/MW/h", "eur_t": "EUR/t", "eur_gj": "EUR/GJ"}
_UNITS |= {"mwh": "MWh", "mw": "MW", "hours": "h", "eur_kw": "EUR/kW", "eur_kwh": "EUR/kWh"}
FAR = 0.25
"""A figure that misses the real one by more than this part gets a warning."""


def setting_label(name: str) -> tuple[str, str]:
    """The words and the unit in a setting's last name: ("energy cap", "EUR/MWh")."""
    ending = next((end for end in _UNITS if name.endswith(f"_{end}")), "")
    return name.removesuffix(f"_{ending}").replace("_", " "), _UNITS.get(ending, "")


def add_about(page: Page, results: Results) -> None:
    """Also tells at the top of the page what to doubt in the case, and how its history is met."""
    _add_against_history(page, results)
    info = results.info
    doubts = [
        Point("Check the case:", doubt.rstrip(".?") + ".?"[doubt.endswith("?")])
        for doubt in info.get("warnings", ())
    ]
    if (more := len(doubts) - MOST_WARNINGS) > 1:
        lead = f"{more} more doubts about the case"
        doubts[MOST_WARNINGS:] = [Point(lead, "stand in the last section.")]
    page.warnings[:0] = doubts
    about = f"{info.get('title', '')} {info.get('description', '')}".lower()
    if any(word in about for word in ("stylised", "stylized", "model-compiled)")):
        use = "Use it to compare scenarios, not to forecast a real bill."
        page.warn("The case is stylised.", f"It is not an operator's data. {use}")
    section = page.section("Settings and sources")
    if info.get("title") or info.get("notes"):
        told, _, rest = info.get("description", "").strip().partition("\n")
        section.add(info.get("title") or "Notes", View(told, list(info.get("notes", ())) or None))
        if lines := list(filter(None, rest.splitlines())):  # an import adds one for each assumption
            section.add("More on the case", View("", lines), folded=True)
    if info.get("sources"):
        section.add("Sources of the case", View("", list(info["sources"])))
    versions = ", ".join(f"{name} {number}" for name, number in info.get("versions", {}).items())
    made = f"Made with {versions}." + f" The case's hash is {info.get('hash')}." * ("hash" in info)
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


def _add_against_history(page: Page, results: Results) -> None:
    if not results.has("against_history") or (rows := results.table("against_history")).empty:
        return
    if "scenario" in rows:
        rows = rows[rows["scenario"] == rows["scenario"].iloc[0]]
    each = rows[["product", "direction", "figure"]].to_numpy()
    words = [f"{auction_name(product, side)} {figure}".split() for product, side, figure in each]
    names = pd.Series(words, rows.index).str.join(" ")
    table = rows[["simulated", "real"]].rename(columns=str.capitalize).dropna(subset="Real")
    if len(table):
        table.insert(0, "Mean", names + " (" + rows["unit"].astype(str) + ")")
        question = f"How near is the market to the real one? {_days(results, rows)}".strip()
        findings = [Answer("What does this study find?", page.findings)] * bool(page.findings)
        page.findings, page.answers[:0] = [], [Answer(question, [table]), *findings]
    if len(unfitted := names[rows["on_default"]]):
        text = f"Nothing was fitted or given for the {listed(unfitted.tolist())}."
        page.warn("Some figures rest on defaults.", text)
    # A price of energy can lie near zero, where a ratio says nothing.
    far = (abs(rows["simulated"] / rows["real"] - 1) > FAR) & (rows["unit"] != "EUR/MWh")
    if far.any():
        text = f"The market misses the real {listed(names[far].tolist())} by over {FAR:.0%}."
        page.warn("Some figures are far from the history.", text)


def _days(results: Results, rows: pd.DataFrame) -> str:
    """Which days the means are of, and whether the fit has seen them."""
    if results.kind == "backtest":
        return "On the scored days, with no fitted error. Energy is priced at the real volumes."
    told = []
    if results.kind != "balancing":
        told.append(f"This is one run on {counted(int(rows['days'].iloc[0]), 'day')} of history.")
    if until := results.settings.get("calibrated_until"):
        told.append(f"It was fitted up to {until}, so those days are no test.")
    return " ".join(told)
