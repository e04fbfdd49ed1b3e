"""A study's daily figures as those of a year, for the report and the command line."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from .behaviours import BEHAVIOURS, whole_figure

DAYS = 365
_AMOUNT = r"_(eur|mwh|t)_mean(_low|_high)?$"


def is_reserve_study(info: Mapping[str, Any]) -> bool:
    """Whether every scenario has the reserve market. Older results name no design."""
    designs = {each.get("market", {}).get("design") for each in info.get("scenarios", {}).values()}
    return designs == {"reserves"}


def days_a_year(row: Mapping[str, Any]) -> float:
    """For a row of the summary. A horizon of one short day counts as a day in its means."""
    short = row["calendar_days"] == 1 and row["horizon_hours"] < 23
    return DAYS * 24 / row["horizon_hours"] if short else DAYS


def in_a_year(summary: pd.DataFrame) -> pd.DataFrame:
    """The summary, with its daily means of money, energy and emissions as a year's totals."""
    amounts = [name for name in summary.filter(regex=_AMOUNT) if "_eur_mwh_" not in name]
    yearly = summary.copy()
    yearly[amounts] *= days_a_year(summary.to_dict("records")[0])
    return yearly


def behaviour_totals(
    behaviours: pd.DataFrame, row: Mapping[str, Any], figure: str = ""
) -> pd.DataFrame:
    """A scenario's rows of the table `behaviours`, with the year's `total_eur` under each.

    The reruns cover few days, so only their differences from the study's own behaviour count.
    """
    if behaviours.empty:
        return behaviours
    figure = figure or whole_figure(behaviours)
    rows = behaviours[
        (behaviours["scenario"] == row["scenario"])
        & (behaviours["figure"] == figure)
        & behaviours["behaviour"].isin(BEHAVIOURS)
    ]
    added_eur = rows["mean"] - rows["mean"][rows["own"]].mean()
    return rows.assign(total_eur=(row[f"{figure}_mean"] + added_eur) * days_a_year(row))
