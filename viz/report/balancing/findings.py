"""The top of the report: the findings in plain words."""

from __future__ import annotations

import math

import pandas as pd

from ....batch.statistics.whole_cost import ShortagePrices
from ....batch.statistics.wording import estimate, figure_text, percentage
from ..page import Point, Tile, tile
from ..phrases import change_text, share_text
from .behaviours import by_behaviour, range_finding, range_tiles
from .chain import both_markets_finding
from .extremes import extremes_finding
from .smart import smart_finding
from .study import BalancingView
from .what_if import split_text, what_if_findings

_SPAN = "From the lowest share to the highest,"


def tiles(study: BalancingView) -> list[Tile]:
    row = study.row
    note = study.short(study.focus) if study.rivals else ""
    share = "" if math.isnan(row["share"]) else f"at {study.share(study.focus)}"
    figures = (
        ("Whole cost", "whole_cost_eur_mean", "EUR/day"),
        ("One day in a hundred", "whole_cost_eur_p99", "EUR"),
        ("Upward energy", "up_mwh_mean", "MWh/day"),
        ("Upward price", "up_price_eur_mwh_mean", "EUR/MWh"),
    )
    shown = [
        tile(f"{label}, {note}" if note else label, row, column, unit, share)
        for label, column, unit in figures
        if not math.isnan(row[column])
    ]
    return [*shown[:1], *range_tiles(by_behaviour(study, study.focus), "EUR/day"), *shown[1:]]


def small_print(study: BalancingView) -> str:
    covers = "and the training" if study.row["replications"] > 1 else "only"
    return (
        f"Ranges are 95% intervals. They cover the sampled days {covers}"
        ", and not errors in the case or the model. The whole cost is what the operator pays for "
        "upward energy, less what it is paid for downward energy, plus what unserved energy is "
        "worth."
    )


def findings(study: BalancingView) -> list[Point]:
    return what_if_findings(study) + study.points(
        _cost,
        extremes_finding,
        range_finding,
        both_markets_finding,
        _horizon,
        _worst_days,
        _volumes,
        _unserved,
        _pivotal,
        _coupling,
        smart_finding,
        _curtailment,
        _errors,
    )


def _cost(study: BalancingView) -> Point:
    row = study.row
    period = "a day" if row["horizon_hours"] >= 23 else f"in the case's {row['horizon_hours']:g} h"
    cost = figure_text(row, "whole_cost_eur_mean", "EUR")
    lead = f"Balancing costs {cost} {period}{study.where(study.focus)}."
    if len(study.bases) == 1:
        paid, back = (figure_text(row, f"{c}_eur_mean", "EUR") for c in ("up_cost", "down_revenue"))
        text = f"The operator pays {paid} upward and is paid {back} downward."
        if row["down_revenue_eur_mean"] < 0:
            text += " Downward prices are below zero, so it pays on both sides."
        return Point(lead, text)
    first = study.rows[study.bases[0]]
    change = change_text(
        f"{_SPAN} the mean cost", study.changes(study.focus)["whole_cost_eur_mean"]
    )
    if split := split_text(study, study.focus):
        change += f" {split}"
    lowest = figure_text(first, "whole_cost_eur_mean", "EUR")
    peak = study.changes(study.dearest)["whole_cost_eur_mean"]
    if study.dearest != study.focus and not peak["within_noise"]:
        change += " " + change_text(f"On the way, up to {study.share(study.dearest)}, it", peak)
    return Point(lead, f"At {study.share(study.bases[0])} it costs {lowest}. {change}")


def _horizon(study: BalancingView) -> Point | None:
    row = study.row
    if row["horizon_hours"] <= 25:
        return None
    cost = figure_text(row, "horizon_whole_cost_eur", "EUR")
    return Point(
        f"Over the case's {row['horizon_hours'] / 24:.4g} days it costs {cost},",
        f"for {figure_text(row, 'horizon_up_mwh', 'MWh')} upward and "
        f"{figure_text(row, 'horizon_down_mwh', 'MWh')} downward.",
    )


def _worst_days(study: BalancingView) -> Point:
    row = study.row
    text = [f"The worst 5% of days average {figure_text(row, 'whole_cost_eur_es95', 'EUR')}."]
    if len(study.bases) > 1:
        change = study.changes(study.focus)["whole_cost_eur_es95"]
        text.append(change_text(f"{_SPAN} that", change, "EUR"))
    threshold = estimate(row["threshold_eur"], unit="EUR")
    if row["threshold_chance"] == 0:
        most = percentage(row["threshold_chance_high"])
        within_reach = row["threshold_eur"] < 10 * row["whole_cost_eur_p99"]
        text += [f"No simulated day passed {threshold}; the chance is below {most}."] * within_reach
    elif row["threshold_chance"] == 1:
        text.append(f"Every simulated day passed the threshold of {threshold}.")
    elif not math.isnan(row["threshold_chance"]):
        chance = figure_text(row, "threshold_chance", "share")
        text.append(f"The chance of passing {threshold} is {chance}.")
    lead = f"One day in a hundred costs over {figure_text(row, 'whole_cost_eur_p99', 'EUR')}."
    return Point(lead, " ".join(text))


def _volumes(study: BalancingView) -> Point:
    row = study.row
    up, down = (figure_text(row, f"{side}_mwh_mean", "MWh") for side in ("up", "down"))
    text = [
        f"{words} {figure_text(row, f'{side}_price_eur_mwh_mean', 'EUR/MWh')}."
        for side, words in (("up", "Upward energy is paid"), ("down", "To go down, sellers pay"))
        if not math.isnan(row[f"{side}_price_eur_mwh_mean"])
    ]
    if len(study.bases) > 1:
        change = study.changes(study.focus)["up_mwh_mean"]
        text.append(change_text(f"{_SPAN} upward energy", change))
    return Point(f"A day calls {up} upward and {down} downward.", " ".join(text))


def _pivotal(study: BalancingView) -> Point | None:
    plants = study.table("plants")
    if "up_pivotal_eur" not in plants or not plants["up_pivotal_eur"].sum() > 0:
        return None
    share = percentage(min(plants["up_pivotal_eur"].sum() / plants["up_cost_eur"].sum(), 1.0))
    return Point(
        f"{share} of the upward bill is paid where a seller is pivotal.",
        "Such a seller could sell at the top of its ladder, so the price cap is what holds it "
        "back.",
    )


def _unserved(study: BalancingView) -> Point | None:
    row = study.row
    if not row["unserved_chance"] > 0:
        return None
    up, down = (figure_text(row, f"unserved_{side}_mwh_mean", "MWh") for side in ("up", "down"))
    value = estimate(ShortagePrices.of(study.results.settings).lost_load_eur_mwh, unit="EUR/MWh")
    text = (
        f"A day lacks {up} upward and {down} downward. At {value}, that energy is worth "
        f"{figure_text(row, 'lost_load_eur_mean', 'EUR')}, which the whole cost includes."
    )
    chance = figure_text(row, "unserved_chance", "share")
    return Point(f"Some of the need goes unserved on {chance} of days.", text)


def _having(study: BalancingView, column: str) -> str | None:
    """The focus if it has this figure, or else its first rival that does."""
    names = (study.focus, *study.rivals)
    return next((n for n in names if not pd.isna(study.rows[n].get(column))), None)


def _coupling(study: BalancingView) -> Point | None:
    if (name := _having(study, "coupling_saving_eur_mean")) is None:
        return None
    row = study.rows[name]
    saving = figure_text(row, "coupling_saving_eur_mean", "EUR")
    if row["coupling_saving_eur_mean_low"] > 1e-6:
        lead = f"Sharing between zones saves {saving} a day{study.where(name)}."
    elif row["coupling_saving_eur_mean_high"] < -1e-6:
        low, high = (-row[f"coupling_saving_eur_mean_{end}"] for end in ("high", "low"))
        extra = estimate(-row["coupling_saving_eur_mean"], low, high, unit="EUR")
        clearing = study.setting("market.clearing", name).capitalize()
        lead = f"{clearing} clearing costs {extra} a day more than zonal{study.where(name)}."
    else:
        lead = f"Sharing between zones shows no clear saving{study.where(name)}: {saving} a day."
    text = ["That is against the same needs and bids, cleared zone by zone."]
    for column, kind in (("netted", "activated"), ("served", "unserved")):
        if row[f"coupling_{column}_mwh_mean_low"] > 1e-6:
            energy = figure_text(row, f"coupling_{column}_mwh_mean", "MWh")
            text.append(f"It cuts {kind} energy by {energy}.")
    return Point(lead, " ".join(text))


def _curtailment(study: BalancingView) -> Point | None:
    curtailed_mwh = study.row["curtailed_mwh_mean"]
    used_mwh = study.table("zone_schedule")[["wind_mwh", "solar_mwh"]].sum().sum()
    if curtailed_mwh <= 0.001 * used_mwh + 1e-6:
        return None
    return Point(
        f"The schedule curtails {estimate(curtailed_mwh, unit='MWh')} of wind and solar a day,",
        f"{share_text(curtailed_mwh / (curtailed_mwh + used_mwh))} of what they could give.",
    )


def _errors(study: BalancingView) -> Point:
    errors = study.errors()
    lead = "Errors last in time." if errors.persistent else "Errors are independent in time."
    return Point(f"Assumed: {lead.lower()}", errors.describe(study.row["step_h"]))
