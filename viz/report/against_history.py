"""On the first page of a case with a history: how near the simulated market comes to it."""

from __future__ import annotations

import pandas as pd

from ...batch.storage.results import Results
from ...batch.studies.backtest.reserves.targets import product_name
from .page import Answer, Page, Point
from .phrases import counted, listed

FAR = 0.25
"""A figure that misses the real one by more than this part gets a warning."""


def add_against_history(page: Page, results: Results) -> None:
    if not results.has("against_history") or (rows := results.table("against_history")).empty:
        return
    if "scenario" in rows:
        rows = rows[rows["scenario"] == rows["scenario"].iloc[0]]
    names = pd.Series(
        [
            f"{product_name(product)} {direction.removesuffix('both')} {figure}".split()
            for figure, product, direction in rows[["figure", "product", "direction"]].to_numpy()
        ],
        rows.index,
    ).str.join(" ")
    known = rows["real"].notna()
    table = pd.DataFrame(
        {
            "Mean": names + " (" + rows["unit"].astype(str) + ")",
            "Simulated": rows["simulated"],
            "Real": rows["real"],
        }
    )
    if known.any():
        question = f"How near is the market to the real one? {_days(results, rows)}".strip()
        findings = [Answer("What does this study find?", page.findings)] * bool(page.findings)
        page.findings, page.answers[:0] = [], [Answer(question, [table[known]]), *findings]
    if len(unfitted := names[rows["on_default"]]):
        text = f"Nothing was fitted or given for the {listed(unfitted.tolist())}."
        page.warnings.append(Point("Some figures rest on defaults.", text))
    # A price of energy can lie near zero, where a ratio says nothing.
    far = (abs(rows["simulated"] / rows["real"] - 1) > FAR) & (rows["unit"] != "EUR/MWh")
    if far.any():
        text = f"The market misses the real {listed(names[far].tolist())} by over {FAR:.0%}."
        page.warnings.append(Point("Some figures are far from the history.", text))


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
