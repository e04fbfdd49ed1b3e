"""The report of a balancing study: its findings, its cautions, and the order of its sections."""

import math
from collections.abc import Iterator

from ....batch.statistics.tails import FEWEST_DAYS
from ....batch.statistics.whole_cost import ShortagePrices
from ....batch.statistics.wording import estimate, percentage
from ....batch.storage.results import Results
from ....batch.studies.balancing.summary import schedule_notes
from ....grid.forecast_errors.settings import ErrorSettings
from ....market.book import DIRECTIONS
from ..page import Page, Point, Tile, point, tile
from ..phrases import change_text, counted, share_text
from ..study import TOTAL, BalancingView
from . import behaviours, other_markets, scenarios
from .days import add_days, add_hours, add_reserve, add_worst_days
from .extremes import add_extremes, extremes_finding
from .grid import add_grid, coupling_finding
from .sellers import add_learning, add_market_power

LOW_BEST_REPLY = 0.7
LADDER_GAP = 0.1
NO_LEARNING = ("truthful", "competitive")
MUCH_UNSERVED = 0.01
"""As a share of the needed energy."""
_SPAN = "From the lowest share to the highest,"
SECTIONS = (
    scenarios.add_scenarios,
    behaviours.add_behaviours,
    other_markets.add_smart,
    other_markets.add_both_markets,
    add_extremes,
    add_days,
    add_hours,
    add_learning,
    add_worst_days,
    add_reserve,
    add_market_power,
    add_grid,
)


def build_page(results: Results) -> Page:
    study = BalancingView(results)
    replications = counted(study.row["replications"], "replication")
    covers = "and the training" if study.row["replications"] > 1 else "only"
    page = study.page(
        "Balancing study",
        f"{study.setting('market.clearing')} clearing",
        f"{study.setting('market.pricing')} pricing",
        f"{study.setting('learning.rule')} bidding",
        f"{counted(study.row['simulated_days'], 'day')} in {replications}",
        tiles=_tiles(study),
        findings=list(findings(study)),
        warnings=list(_cautions(study)),
        small_print=f"Ranges are 95% intervals. They cover the sampled days {covers}, and not "
        "errors in the case or the model. The whole cost is what the operator pays for upward "
        "energy, less what it is paid for downward energy, plus what unserved energy is worth.",
    )
    for add_section in SECTIONS:
        add_section(page, study)
    return page


def _tiles(study: BalancingView) -> list[Tile]:
    row, note = study.row, f", {study.short(study.focus)}" * bool(study.rivals)
    share = "" if math.isnan(row["share"]) else f"at {study.share(study.focus)}"
    return [
        tile(f"Whole cost{note}", row, TOTAL, study.money, share),
        *behaviours.range_tiles(behaviours.by_behaviour(study, study.focus), study.money),
        tile(f"One day in a hundred{note}", row, "whole_cost_eur_p99", "EUR", share),
        tile(f"Upward energy{note}", row, "up_mwh_mean", "MWh/day", share),
        tile(f"Upward price{note}", row, "up_price_eur_mwh_mean", "EUR/MWh", share),
    ]


def findings(study: BalancingView) -> Iterator[Point]:
    row, told = study.row, study.told
    yield from scenarios.what_if_findings(study)
    yield _cost(study)
    yield from behaviours.range_finding(study)
    yield from extremes_finding(study)
    yield from other_markets.both_markets_finding(study)
    if row["horizon_hours"] > 25:
        up, down = (told(f"horizon_{side}_mwh", "MWh") for side in DIRECTIONS)
        cost = told("horizon_whole_cost_eur", "EUR")
        lead = f"Over the case's {row['horizon_hours'] / 24:.4g} days it costs {cost},"
        yield Point(lead, f"for {up} upward and {down} downward.")
    yield _worst_days(study)
    if row["unserved_chance"] > 0:
        up, down = (told(f"unserved_{side}_mwh_mean", "MWh") for side in DIRECTIONS)
        value = estimate(ShortagePrices.of(study.results.settings).lost_load_eur_mwh)
        yield Point(
            f"Some of the need goes unserved on {told('unserved_chance', 'share')} of days.",
            f"A day lacks {up} upward and {down} downward. At {value} EUR/MWh, that energy is "
            f"worth {told('lost_load_eur_mean', 'EUR')}, which the whole cost includes.",
        )
    plants = study.table("plants")
    if "up_pivotal_eur" in plants and (pivotal_eur := plants["up_pivotal_eur"].sum()) > 0:
        share = percentage(min(pivotal_eur / plants["up_cost_eur"].sum(), 1.0))
        yield Point(
            f"{share} of the upward bill is paid where a seller is pivotal.",
            "Such a seller could sell at the top of its ladder, so the price cap is what holds it "
            "back.",
        )
    yield from coupling_finding(study)
    yield from other_markets.smart_finding(study)
    errors = _errors(study, study.focus)
    lead = f"Assumed: errors {'last' if errors.persistent else 'are independent'} in time."
    yield Point(lead, errors.describe(row["step_h"]))


def _errors(study: BalancingView, name: str) -> ErrorSettings:
    return ErrorSettings.model_validate(study.setting("errors", name))


def _cost(study: BalancingView) -> Point:
    row, lowest = study.row, study.bases[0]
    period = "a day" if row["horizon_hours"] >= 23 else f"in the case's {row['horizon_hours']:g} h"
    lead = f"Balancing costs {study.told(TOTAL, 'EUR')} {period}{study.where(study.focus)}."
    if not study.growth:
        paid, back = (study.told(f"{c}_eur_mean", "EUR") for c in ("up_cost", "down_revenue"))
        return Point(lead, f"The operator pays {paid} upward and is paid {back} downward.")
    start = f"At {study.share(lowest)} it costs {study.told(TOTAL, 'EUR', lowest)}."
    text = [start, change_text(f"{_SPAN} the mean cost", study.growth[TOTAL])]
    text.append(scenarios.split_text(study, study.focus))
    dearest = max(study.bases, key=lambda name: study.rows[name][TOTAL])
    if dearest not in (lowest, study.focus):
        text.append(f"It peaks at {study.share(dearest)}: {study.told(TOTAL, 'EUR', dearest)}.")
    return point(lead, *text)


def _worst_days(study: BalancingView) -> Point:
    row = study.row
    text = [f"The worst 5% of days average {study.told(scenarios.WORST, 'EUR')}."]
    if study.growth:
        text.append(change_text(f"{_SPAN} that", study.growth[scenarios.WORST], "EUR"))
    if row["threshold_chance"] > 0 or row["threshold_eur"] < 10 * row["whole_cost_eur_p99"]:
        threshold = estimate(row["threshold_eur"], unit="EUR")
        chance = study.told("threshold_chance", "share")
        text.append(f"The chance of paying over {threshold} for energy is {chance}.")
    lead = f"One day in a hundred costs over {study.told('whole_cost_eur_p99', 'EUR')}."
    return point(lead, *text)


def _cautions(study: BalancingView) -> Iterator[Point]:
    """What a reader must know before quoting a figure."""
    yield from other_markets.smart_caution(study)
    if count := sum(not _errors(study, name).persistent for name in study.rows):
        where = "" if count == len(study.rows) else f" in {counted(count, 'scenario')}"
        yield Point(
            "The worst days are understated.",
            f"Forecast errors are independent in time{where}, as in the papers, so they cancel "
            "out within a day. Real errors last for hours, and give bad days that can be several "
            "times as large. Leave errors.temporal out, or fit your own history.",
        )
    yield from shortage_cautions(study)
    yield from _learning_cautions(study)
    yield from behaviours.cap_caution(study)
    if study.row["replications"] == 1:
        yield Point(
            "One replication.",
            "The intervals cover the sampled days only. Another training may give other prices "
            "and costs, and may undo a difference. Set replications=5.",
        )
    if (days := int(study.summary["simulated_days"].min())) < FEWEST_DAYS:
        rough = "figures for the worst days are rough and tend to be too low"
        yield Point("Few days.", f"With {counted(days, 'simulated day')}, {rough}. Raise days.")
    if count := max(row.get("plants_with_unknown_co2", 0) for row in study.rows.values()):
        yield Point(
            "Emissions are unknown.",
            f"The case gives no co2_t_mwh for {counted(count, 'plant')} that ran, so the report "
            "leaves out the emissions that they have a part in. Give 0 for a plant that emits "
            "nothing.",
        )
    states = study.table("ac_check", list(study.rows))
    if len(states) and (failed := (~states["converged"]).sum()):
        among = counted(len(states), "balanced state")
        text = f"The AC power flow did not converge in {failed} of {among}."
        yield Point("The AC check failed in places.", text)


def shortage_cautions(study: BalancingView) -> Iterator[Point]:
    summary = study.summary.set_index("scenario")
    needed = summary[["up_mwh_mean", "down_mwh_mean", "unserved_mwh_mean"]].sum(axis=1)
    share = (summary["unserved_mwh_mean"] / needed).fillna(0)
    if share[name := share.idxmax()] >= MUCH_UNSERVED:
        up, down = (study.told(f"unserved_{side}_mwh_mean", "MWh", name) for side in DIRECTIONS)
        yield Point(
            "Much of the need goes unserved.",
            f"The bids leave {share_text(share[name])} of it uncovered{study.where(name)}: {up} "
            f"upward and {down} downward a day. The whole cost then rests on lost_load_eur_mwh.",
        )
    if notes := schedule_notes(study.summary):
        yield point("The schedule falls short.", *notes)


def _learning_cautions(study: BalancingView) -> Iterator[Point]:
    shares = study.summary.set_index("scenario")["best_reply_share"].dropna()
    shares = shares.loc[
        [study.setting("learning.rule", n) not in NO_LEARNING for n in shares.index]
    ]
    if shares.empty and study.setting("learning.rule") == "truthful":
        text = "Nobody bids strategically here, so prices are those of perfect competition."
        yield Point("Sellers bid their cost.", text)
    if shares.min() < LOW_BEST_REPLY:
        name = shares.idxmin()
        yield Point(
            "The sellers have not fully learned.",
            f"They earn {study.told('best_reply_share', 'share', name)} of what their best reply "
            f"would{study.where(name)}. Prices and costs then depend on the learning rule, which "
            "the intervals do not cover. Raise train_rounds, and days: on few days the share errs "
            "low.",
        )
    on_a_ladder = study.focus in shares and study.setting("learning").get("bids") != "premiums"
    if on_a_ladder and study.row.get("wide_best_reply_share", 1) < shares[study.focus] - LADDER_GAP:
        own, wide = (study.told(f"{c}best_reply_share", "share") for c in ("", "wide_"))
        yield Point(
            "The ladder of markups shapes the price.",
            f"The sellers earn {own} of their best reply on their own ladder, but {wide} on a "
            "finer one that reaches the price cap. Set learning.bids=premiums.",
        )
