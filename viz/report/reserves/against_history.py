"""On the first page of a case with a history: how near the simulated market comes to it."""

from __future__ import annotations

import pandas as pd

from ....batch.studies.backtest.reserves.targets import product_name
from ..balancing.phrases import listed
from ..page import Answer, Page, Point
from .study import ReserveStudy

FAR = 0.25
"""A figure that misses the real one by more than this part gets a warning."""


def add_against_history(page: Page, study: ReserveStudy) -> None:
    rows = study.table("against_history", list(study.rows))
    if rows.empty:
        return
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
        question = "How near is the market to the real one?"
        if until := study.setting("calibrated_until"):
            question += f" It was fitted up to {until}, so those days are no test."
        page.answers.insert(0, Answer(question, [table[known]]))
    if len(unfitted := names[rows["on_default"]]):
        text = f"Nothing was fitted or given for the {listed(unfitted.tolist())}."
        page.warnings.append(Point("Some figures rest on defaults.", text))
    # A price of energy can lie near zero, where a ratio says nothing.
    far = (abs(rows["simulated"] / rows["real"] - 1) > FAR) & (rows["unit"] != "EUR/MWh")
    if far.any():
        text = f"The market misses the real {listed(names[far].tolist())} by over {FAR:.0%}."
        page.warnings.append(Point("Some figures are far from the history.", text))
