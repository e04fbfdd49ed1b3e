"""What a reader must know before quoting a figure."""

from __future__ import annotations

from ....batch.statistics.tails import FEWEST_DAYS
from ....batch.statistics.wording import figure_text
from ....batch.studies.balancing.summary import schedule_notes
from ..page import Point
from ..phrases import counted, share_text
from .behaviours import cap_caution
from .smart import smart_caution
from .study import BalancingView

LOW_BEST_REPLY = 0.7
LADDER_GAP = 0.1
NO_LEARNING = ("truthful", "competitive")
MUCH_UNSERVED = 0.01
"""As a share of the needed energy."""


def cautions(study: BalancingView) -> list[Point]:
    return study.points(
        smart_caution,
        _independent,
        unserved_caution,
        schedule_caution,
        _learning,
        _ladder,
        cap_caution,
        _one_replication,
        _few_days,
        _unknown_emissions,
        _ac,
    )


def _independent(study: BalancingView) -> Point | None:
    names = [name for name in study.rows if not study.errors(name).persistent]
    if not names:
        return None
    where = "" if len(names) == len(study.rows) else f" in {counted(len(names), 'scenario')}"
    return Point(
        "The worst days are understated.",
        f"Forecast errors are independent in time{where}, as in the papers, so they cancel out "
        "within a day. Real errors last for hours, and give bad days that can be several times as "
        "large. Leave errors.temporal out, or fit your own history.",
    )


def unserved_caution(study: BalancingView) -> Point | None:
    summary = study.summary.set_index("scenario")
    needed = summary[["up_mwh_mean", "down_mwh_mean", "unserved_mwh_mean"]].sum(axis=1)
    share = (summary["unserved_mwh_mean"] / needed).fillna(0)
    if share.max() < MUCH_UNSERVED:
        return None
    name = share.idxmax()
    up, down = (
        figure_text(study.rows[name], f"unserved_{s}_mwh_mean", "MWh") for s in ("up", "down")
    )
    return Point(
        "Much of the need goes unserved.",
        f"The bids leave {share_text(share[name])} of it uncovered{study.where(name)}: {up} upward "
        f"and {down} downward a day. The whole cost then rests on lost_load_eur_mwh.",
    )


def schedule_caution(study: BalancingView) -> Point | None:
    notes = schedule_notes(study.summary)
    return Point("The schedule falls short.", " ".join(notes)) if notes else None


def learners(study: BalancingView) -> list[str]:
    """The scenarios whose sellers learn, and have something to earn."""
    known = study.summary.dropna(subset="best_reply_share")["scenario"]
    return [name for name in known if study.setting("learning.rule", name) not in NO_LEARNING]


def _learning(study: BalancingView) -> Point | None:
    if study.setting("learning.rule") == "truthful" and not learners(study):
        return Point(
            "Sellers bid their cost.",
            "Nobody bids strategically here, so prices are those of perfect competition.",
        )
    name = min(learners(study), key=lambda n: study.rows[n]["best_reply_share"], default=None)
    if name is None or study.rows[name]["best_reply_share"] >= LOW_BEST_REPLY:
        return None
    return Point(
        "The sellers have not fully learned.",
        f"They earn {figure_text(study.rows[name], 'best_reply_share', 'share')} of what their "
        f"best reply would{study.where(name)}. Prices and costs then depend on the learning rule, "
        f"which the intervals do not cover. Raise train_rounds, and days: on few days the share "
        f"errs low.",
    )


def _ladder(study: BalancingView) -> Point | None:
    row = study.row
    if study.focus not in learners(study) or study.setting("learning").get("bids") == "premiums":
        return None
    if not row.get("wide_best_reply_share", 1.0) < row["best_reply_share"] - LADDER_GAP:
        return None
    own, wide = (figure_text(row, f"{c}best_reply_share", "share") for c in ("", "wide_"))
    return Point(
        "The ladder of markups shapes the price.",
        f"The sellers earn {own} of their best reply on their own ladder, but {wide} on a finer "
        "one that reaches the price cap. Set learning.bids=premiums.",
    )


def _one_replication(study: BalancingView) -> Point | None:
    if study.row["replications"] > 1:
        return None
    return Point(
        "One replication.",
        "The intervals cover the sampled days only. Another training may give other prices and "
        "costs, and may undo a difference. Set replications=5.",
    )


def _few_days(study: BalancingView) -> Point | None:
    days = int(study.summary["simulated_days"].min())
    if days >= FEWEST_DAYS:
        return None
    return Point(
        "Few days.",
        f"With {counted(days, 'simulated day')}, figures for the worst days are rough and tend to "
        "be too low. Raise days.",
    )


def _unknown_emissions(study: BalancingView) -> Point | None:
    if not (count := max(row.get("plants_with_unknown_co2", 0) for row in study.rows.values())):
        return None
    return Point(
        "Emissions are unknown.",
        f"The case gives no co2_t_mwh for {counted(count, 'plant')} that ran, so the report leaves "
        "out the emissions that they have a part in. Give 0 for a plant that emits nothing.",
    )


def _ac(study: BalancingView) -> Point | None:
    states = study.table("ac_check", list(study.rows))
    if states.empty or states["converged"].all():
        return None
    return Point(
        "The AC check failed in places.",
        f"The AC power flow did not converge in {(~states['converged']).sum()} of "
        f"{counted(len(states), 'balanced state')}.",
    )
