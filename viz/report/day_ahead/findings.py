"""The top of the report: the findings and warnings in plain words."""

from __future__ import annotations

import math

from ....batch.statistics.wording import estimate, figure_text, number
from ..page import Point, Tile, tile
from ..phrases import change_text, counted, share_text
from ..study import StudyView

SMALL_PRINT = (
    "Ranges are 95% intervals over the replications. They cover the chance in learning, and not "
    "errors in the case or the model. The national price is the mean of the zones' prices, "
    "weighted by load; its means weigh all hours alike. Peak is 8:00 to 20:00, Monday to Friday."
)
SETTLED = 0.9
"""Companies that earn less of their best reply than this are far from an equilibrium."""
_OFTEN = 0.02
_TOLD = 4
_PRICE = "EUR/MWh"


def tiles(study: StudyView) -> list[Tile]:
    note = f", {study.focus}" if study.rivals else ""
    figures = (
        ("National price", "pun_eur_mwh_mean", _PRICE),
        ("If all bid cost", "cost_pun_eur_mwh_mean", _PRICE),
        ("Consumers pay", "day_ahead_cost_eur_mean", "EUR/day"),
        ("Companies earn", "profit_eur_mean", "EUR/day"),
    )
    return [tile(label + note, study.row, column, unit) for label, column, unit in figures]


def findings(study: StudyView) -> list[Point]:
    return _what_ifs(study) + study.points(_price, _scores, _splits, _profit)


def _what_ifs(study: StudyView) -> list[Point]:
    if not study.rivals:
        return []
    figures = study.comparison.figures
    prices = figures[figures["figure"] == "pun_eur_mwh_mean"]
    largest = prices.sort_values("difference", key=abs, ascending=False, kind="stable").head(_TOLD)
    subjects = {
        "peak_pun_eur_mwh_mean": "At peak it",
        "off_peak_pun_eur_mwh_mean": "Off peak it",
        "cost_pun_eur_mwh_mean": "If all bid cost, it",
    }
    points = []
    for price in largest.to_dict("records"):
        own = figures[(figures["b"] == price["b"]) & figures["figure"].isin(subjects)]
        lead = change_text(f"‘{price['b']}’ against ‘{price['a']}’: the national price", price)
        text = [change_text(subjects[row["figure"]], row) for row in own.to_dict("records")]
        points.append(Point(lead, " ".join(text)))
    return points


def _price(study: StudyView) -> Point:
    row = study.row
    where = study.where(study.focus)
    text = [
        f"If all bid their cost it is {figure_text(row, 'cost_pun_eur_mwh_mean', _PRICE)}, so "
        f"strategy adds {figure_text(row, 'premium_eur_mwh_mean', _PRICE)}."
    ]
    if not math.isnan(row["peak_pun_eur_mwh_mean"] + row["off_peak_pun_eur_mwh_mean"]):
        peak, off = (figure_text(row, f"{k}peak_pun_eur_mwh_mean", _PRICE) for k in ("", "off_"))
        text.append(f"Peak hours average {peak}, and the others {off}.")
    lead = f"The national price averages {figure_text(row, 'pun_eur_mwh_mean', _PRICE)}{where}."
    return Point(lead, " ".join(text))


def _scores(study: StudyView) -> Point | None:
    scores = study.table("scores")
    if not len(scores):
        return None
    ours, cost = scores[scores["period"] == "all"].to_dict("records")
    return Point(
        f"Against {counted(ours['hours'], 'observed hour')} the RMSE is "
        f"{figure_text(ours, 'rmse_eur_mwh', _PRICE)}, and the correlation "
        f"{figure_text(ours, 'correlation', '')}.",
        f"Bidding at cost gives {estimate(cost['rmse_eur_mwh'], unit=_PRICE)} and "
        f"{number(cost['correlation'], 2)}. The observed prices average "
        f"{estimate(ours['observed_eur_mwh'], unit=_PRICE)}, and the simulated ones "
        f"{number(ours['simulated_eur_mwh'])}.",
    )


def _splits(study: StudyView) -> Point | None:
    row, zones = study.row, study.table("zones").sort_values("price_eur_mwh", kind="stable")
    if len(zones) < 2:
        return None
    if not row["split_share_mean"]:
        return Point("All zones share one price in every hour,", "so no link earns a rent.")
    cheap, dear = zones.iloc[0], zones.iloc[-1]
    return Point(
        f"Prices differ between zones in {share_text(row['split_share_mean'])} of hours.",
        f"{dear['zone']} is dearest, at {figure_text(dear, 'price_eur_mwh', _PRICE)}, and "
        f"{cheap['zone']} cheapest, at {figure_text(cheap, 'price_eur_mwh', _PRICE)}. The links "
        f"earn a congestion rent of {figure_text(row, 'congestion_rent_eur_mean', 'EUR/day')}.",
    )


def _profit(study: StudyView) -> Point:
    row, owners = study.row, study.table("owners")
    first = owners.sort_values("profit_eur", kind="stable").iloc[-1]
    text = [f"Bidding at cost they earn {figure_text(row, 'at_cost_profit_eur_mean', 'EUR/day')}."]
    if len(owners) > 1 and first["profit_eur"] > 0:
        text.append(f"{first['owner']} earns most: {figure_text(first, 'profit_eur', 'EUR/day')}.")
    if not math.isnan(row["best_reply_share"]):
        share = figure_text(row, "best_reply_share", "share")
        text.append(f"Together they make {share} of what their best replies would.")
    lead = f"The companies earn {figure_text(row, 'profit_eur_mean', 'EUR/day')}."
    return Point(lead, " ".join(text))


def cautions(study: StudyView) -> list[Point]:
    return study.points(_shortage, _no_demand, _ceiling, _unsettled, _one_run)


def _shortage(study: StudyView) -> Point | None:
    row = max(study.rows.values(), key=lambda row: row["unserved_mwh_mean"])
    if not row["unserved_mwh_mean"]:
        return None
    zones = study.table("zones", [row["scenario"]])
    worst = zones.loc[zones["unserved_mwh"].idxmax(), "zone"]
    cap = study.setting("day_ahead.price_cap_eur_mwh", row["scenario"])
    return Point(
        f"Demand is not met{study.where(row['scenario'])}.",
        f"{figure_text(row, 'unserved_mwh_mean', 'MWh/day')} goes unserved, most in {worst}. The "
        f"price there is the cap of {cap:,g} EUR/MWh, so the means depend on "
        "day_ahead.price_cap_eur_mwh.",
    )


def _no_demand(study: StudyView) -> Point | None:
    if study.row["load_mwh_mean"]:
        return None
    return Point("The case has no load.", "The national price weighs all zones alike.")


def _ceiling(study: StudyView) -> Point | None:
    row = max(study.rows.values(), key=lambda row: row.get("ceiling_share_mean", 0))
    if row.get("ceiling_share_mean", 0) < _OFTEN:
        return None
    settings = study.setting("day_ahead", row["scenario"])
    return Point(
        f"The highest bid allowed sets a price in {share_text(row['ceiling_share_mean'])} of hours"
        f"{study.where(row['scenario'])}.",
        "Demand is fixed, so a company that cannot be done without asks all that it may. Those "
        f"prices follow from day_ahead.markup_max ({settings['markup_max']:g}) and the price cap.",
    )


def _unsettled(study: StudyView) -> Point | None:
    learning = [
        row
        for name, row in study.rows.items()
        if row["best_reply_share"] < SETTLED and study.setting("day_ahead.runs", name)
    ]
    if not learning:
        return None
    row = min(learning, key=lambda row: row["best_reply_share"])
    return Point(
        f"The bids are far from an equilibrium{study.where(row['scenario'])}.",
        f"The companies earn {figure_text(row, 'best_reply_share', 'share')} of their best "
        "replies. Raise day_ahead.runs; if that changes nothing, the bids go round in a cycle.",
    )


def _one_run(study: StudyView) -> Point | None:
    if study.row["replications"] > 1:
        return None
    return Point("One replication gives no interval.", "Another seed will give other prices.")
