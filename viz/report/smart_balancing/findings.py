"""The top of the report: the findings in plain words, and what to know before quoting them."""

from __future__ import annotations

import math
from pathlib import Path

import pandas as pd

from ....batch.config.sweep import label
from ....batch.statistics.wording import estimate, figure_text, number
from ....batch.studies.smart.scenario import FEWEST_DAYS
from ....model.smart.settings import PAPER
from ..page import Point, Tile, tile
from ..phrases import Row, counted, share_text
from .runs import Runs

_MOST_VALUES = 4
_SLIGHT_LOSS = 0.01
"""As a share of the saving."""
_SUBJECTS = {
    "smart.settlement": "{} settlement",
    "market.pricing": "{} pricing",
    "smart.merit_order": "the list {}",
}


def subtitle(runs: Runs) -> str:
    row, settings = runs.base, runs.results.info["scenarios"][runs.base["scenario"]]
    parts = [counted(len(runs.rows), "scenario")] * (len(runs.rows) > 1)
    for key, words in _SUBJECTS.items():
        group, leaf = key.split(".")
        if key not in runs.swept:
            parts.append(words.format(Path(settings[group][leaf]).name))
    ace = f"an ACE of {number(row['step_ace_mw'])} MW" if row["constant_ace"] else "a measured ACE"
    return " · ".join([*parts, f"{ace} for {span(row)}"])


def span(row: Row) -> str:
    minutes = row["minutes"]
    return counted(minutes, "minute") if minutes < 2880 else f"{minutes / 1440:.4g} days"


def tiles(runs: Runs) -> list[Tile]:
    if len(runs.rows) > 1 or not runs.base["response_mwh"]:
        return []
    figures = (
        ("Reserve energy saved", "reserve_saved_share", "share"),
        ("Saving after paying participants", "net_saving_eur", "EUR"),
        ("Periods that overshoot", "overshoot_share", "share"),
    )
    row = runs.base
    shown = [tile(words, row, name, unit) for words, name, unit in figures if pd.notna(row[name])]
    if pd.notna(row["settling_min"]):
        shown.append(Tile("Settling time", number(row["settling_min"], 0), "min"))
    return shown


def small_print(runs: Runs) -> str:
    ranges = (
        "Ranges are 95% intervals for another stretch of such days, from the spread between days "
        "or weeks; they do not cover errors in the model."
        if runs.summary["net_saving_eur_low"].notna().any()
        else f"The model draws no random numbers; intervals need {FEWEST_DAYS} days of real ACE."
    )
    return (
        "The ACE is the area control error, positive when the system is short. Savings are totals "
        f"of the run, against the same minutes with nobody responding. {ranges}"
    )


def findings(runs: Runs) -> list[Point]:
    if len(runs.rows) == 1:
        row = runs.base
        if not row["response_mwh"]:
            energy = estimate(row["reserve_mwh"], unit="MWh")
            cost = estimate(row["reserve_cost_eur"], unit="EUR")
            text = f"no published price makes it pay. Reserves deliver {energy}, for {cost}."
            return [Point("Nobody responds:", text), _balance(row)]
        points = [_energy(row), _money(row), _overshoots(row), _settling(row)]
        return [*points, _profits(runs, row), _balance(row)]
    points = [
        _by_value(runs, key, value, rows)
        for key in runs.swept
        if runs.summary[key].nunique() <= _MOST_VALUES
        for value, rows in runs.summary.groupby(key, sort=False)
    ]
    return [*points[: 2 * _MOST_VALUES], *_best(runs)]


def _by_value(runs: Runs, key: str, value: object, rows: pd.DataFrame) -> Point:
    """The sweep meets every value with the same other settings, so their means compare."""
    subject = _SUBJECTS.get(key, f"{key} = {{}}").format(label(value))
    saving, share = rows["net_saving_eur"].mean(), rows["reserve_saved_share"].mean()
    overshooting = rows[rows["overshoots"] > 0]
    if len(rows) == 1:
        row = rows.iloc[0].to_dict()
        lead = (
            f"With {subject}, {figure_text(row, 'overshoot_share', 'share')} of periods overshoot."
        )
        return Point(lead, _saves(row))
    lead = f"With {subject}, {len(overshooting)} of {len(rows)} scenarios overshoot"
    if len(overshooting):
        lead += f", by up to {number(overshooting['overshoot_mw'].max(), 0)} MW"
    return Point(
        f"{lead}.",
        f"On average {estimate(rows['overshoot_share'].mean(), unit='share')} of periods do, and "
        f"the response saves {estimate(share, unit='share')} of the reserve energy, and "
        f"{estimate(saving, unit='EUR')} after paying the participants.",
    )


def _saves(row: Row) -> str:
    return (
        f"The response saves {figure_text(row, 'reserve_saved_share', 'share')} of the reserve "
        f"energy, and {figure_text(row, 'net_saving_eur', 'EUR')} after paying the participants."
    )


def _best(runs: Runs) -> list[Point]:
    ranked = sorted(runs.rows, key=lambda row: -row["net_saving_eur"])
    best, calm = ranked[0], next((row for row in ranked if not row["overshoots"]), None)
    if best["net_saving_eur"] <= 0:
        return [Point("No scenario saves money", "once the participants are paid.")]
    overshoots = f" It overshoots in {share_text(best['overshoot_share'])} of periods."
    if best is calm:
        return [Point(f"‘{best['name']}’ saves most money, and never overshoots.", _saves(best))]
    points = [Point(f"‘{best['name']}’ saves most money.", _saves(best) + overshoots)]
    if calm is not None and calm["net_saving_eur"] > 0:
        points.append(Point(f"‘{calm['name']}’ saves most without an overshoot.", _saves(calm)))
    return points


def _energy(row: Row) -> Point:
    before, after = (estimate(row[f"{p}reserve_mwh"], unit="MWh") for p in ("base_", ""))
    verb = "saves" if row["reserve_saved_mwh"] >= 0 else "adds to the reserves’ work: it saves"
    return Point(
        f"The response {verb} {figure_text(row, 'reserve_saved_mwh', 'MWh')} of reserve energy.",
        f"Reserves deliver {after} in {span(row)}, and would deliver {before} without it.",
    )


def _money(row: Row) -> Point:
    return Point(
        f"The operator saves {figure_text(row, 'net_saving_eur', 'EUR')} in all.",
        f"It saves {figure_text(row, 'reserve_cost_saved_eur', 'EUR')} on reserves, which would "
        f"cost {estimate(row['base_reserve_cost_eur'], unit='EUR')}, and pays the participants "
        f"{figure_text(row, 'participants_paid_eur', 'EUR')}.",
    )


def _overshoots(row: Row) -> Point:
    dual = f" {share_text(row['dual_share'])} of periods are settled at dual prices."
    dual = dual if row["dual_share"] else ""
    if not row["overshoots"]:
        return Point("It never overshoots.", f"No period’s ACE is driven clearly past zero.{dual}")
    return Point(
        f"It overshoots in {row['overshoots']:,} of {counted(row['periods'], 'period')}.",
        f"At worst it drives the ACE {number(row['overshoot_mw'], 0)} MW past zero.{dual}",
    )


def settling_text(row: Row) -> tuple[str, str]:
    step = f"After a step of {number(row['step_ace_mw'], 0)} MW"
    if math.isnan(row["settled_ace_mw"]):
        return "The run is too short to settle.", "That takes at least three periods."
    level = f"{number(row['settled_ace_mw'], 0)} ± {number(row['settled_swing_mw'], 0)} MW"
    if math.isnan(row["settling_min"]):
        return f"{step} the ACE does not settle.", f"It keeps moving within {level}."
    when = f"after {row['settling_min']:.0f} minutes" if row["settling_min"] else "at once"
    price = estimate(row["settled_price_eur_mwh"], unit="EUR/MWh")
    return f"{step} the ACE settles {when},", f"at {level} and a price of {price}."


def _settling(row: Row) -> Point:
    return Point(*settling_text(row))


def _profits(runs: Runs, row: Row) -> Point:
    table = runs.table("participants", row).sort_values("profit_eur", ascending=False)
    named = "; ".join(
        f"{estimate(each['profit_eur'], unit='EUR')} for ‘{each['name']}’"
        for each in table.head(3).to_dict("records")
    )
    losers = int((table["profit_eur"] < -0.005).sum())
    text = f"{'Most' if len(table) > 3 else 'Each'}: {named}."
    profit = estimate(row["participants_profit_eur"], unit="EUR")
    return Point(
        f"Participants earn {profit} over their costs.",
        text + f" {losers} of {len(table)} would do better to keep to schedule." * bool(losers),
    )


def _balance(row: Row) -> Point:
    charge = estimate(row["imbalance_charge_eur"], unit="EUR")
    return Point(
        f"The operator’s balance is {figure_text(row, 'operator_balance_eur', 'EUR', True)}.",
        f"Those who caused the imbalance pay it {charge}, from which it pays reserves and "
        "participants.",
    )


def cautions(runs: Runs) -> list[Point]:
    summary = runs.summary
    spread = summary.loc[
        (summary["net_saving_eur_most"] - summary["net_saving_eur_least"]).idxmax()
    ]
    ends = " to ".join(
        estimate(spread[f"net_saving_eur_{e}"], unit="EUR") for e in ("least", "most")
    )
    where = f" in ‘{spread['name']}’" * (len(runs.rows) > 1)
    points = [
        Point(
            "Nobody has measured how participants behave.",
            "The default ramps and the controller’s ACE sets were fitted to one paper’s examples. "
            f"Halving or doubling them gives savings{where} from {ends}.",
        )
    ]
    if any(runs.smart(row)["participants"] == PAPER for row in runs.rows):
        text = "They are the paper’s three, of 1000 MW each. Give yours as smart.participants."
        points.append(Point("The participants are imaginary.", text))
    loser = min(runs.rows, key=lambda row: row["participants_profit_eur"])
    if -loser["participants_profit_eur"] > _SLIGHT_LOSS * abs(loser["net_saving_eur"]) + 0.005:
        loss = estimate(-loser["participants_profit_eur"], unit="EUR")
        where = f" in ‘{loser['name']}’" * (len(runs.rows) > 1)
        text = "That counts in the saving. They do not learn here; real ones would soon stop."
        points.append(Point(f"Participants lose {loss}{where}.", text))
    worst = max(runs.rows, key=lambda row: row["base_unserved_mwh"] + row["unserved_mwh"])
    if worst["base_unserved_mwh"] + worst["unserved_mwh"] > 0:
        before, after = (estimate(worst[f"{p}unserved_mwh"], unit="MWh") for p in ("base_", ""))
        where = f" in ‘{worst['name']}’" * (len(runs.rows) > 1)
        text = (
            f"{before} go unserved without the response{where}, and {after} with it. That energy "
            "has no cost here, so covering it shows as no saving."
        )
        points.append(Point("The merit order list runs out.", text))
    text = "One merit order list holds throughout, whatever the participants take from its sellers."
    return [*points, Point("Reserve bids do not adapt.", text)]
