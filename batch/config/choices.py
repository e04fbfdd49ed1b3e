"""Tell the user what a run has chosen, and which of their settings it cannot use."""

from collections.abc import Sequence
from typing import Any

from ...agents.rules import OURS
from ...core.faults import some
from ...grid.case.record import Case
from ...market.reserves.products import GAP_DAYS, USUAL
from ...model.settings import ModelSettings
from .layers import flatten
from .request import Request

_OF_RESERVES = (
    *("reserves.", "imbalance.", "imbalance_price.", "missing_reserve_"),
    *("learning.anticipation", "learning.warm_up"),
    *("market.imbalance_", "market.recharge_hours", "market.hydro_"),
    *("market.price_foresight", "market.price_doubt", "market.water_follows_price"),
)
_OF_PAPERS = (
    *("market.pricing", "schedule.reserve_", "smart.", "train_rounds"),
    *("learning.max_markup", "learning.bids"),
)
_OF_FORGONE = ("learning.power", "learning.fresh_weight", "learning.lessons_per_change")


def _conditions(settings: ModelSettings) -> list[tuple[tuple[str, ...], str, bool]]:
    """How some settings' names begin, what a run needs to read them, and whether it has that."""
    errors, learning = settings.errors, settings.learning
    reserves = settings.market.design == "reserves"
    traded = reserves or settings.schedule.source == "day-ahead"
    rules = {learning.rule, *(group.rule for group in learning.groups.values())}
    if rules - {rule.name for rule in OURS}:  # a user's own rule may read any setting
        rules = {rule.name for rule in OURS}
    experiments = bool(rules & {"roth-erev", "roth-erev-paper"})
    return [
        (_OF_RESERVES, 'market.design = "reserves"', reserves),
        (_OF_PAPERS, 'market.design = "energy-only"', not reserves),
        (("smart.",), "smart.respond = true", settings.smart.respond),
        (("day_ahead.",), 'schedule.source = "day-ahead"', traded),
        (("learning.q_",), 'learning.rule = "q-learning"', "q-learning" in rules),
        (("learning.experimentation",), 'learning.rule = "roth-erev"', experiments),
        (_OF_FORGONE, 'learning.rule = "roth-erev-forgone"', "roth-erev-forgone" in rules),
        (("errors.outage_",), "errors.outages = true", errors.outages),
        (("errors.tail_df",), 'errors.model = "student"', errors.model == "student"),
        (("errors.block_",), 'errors.model = "bootstrap"', errors.model == "bootstrap"),
    ]


def ignored_settings(request: Request[Any], scenarios: Sequence[ModelSettings]) -> list[str]:
    """A note on those that the user gave, and that no scenario reads."""
    if request.stored:  # it states every setting
        return []
    given, notes = request.given, []
    overlays = [given, given.get("sweep", {}), *given.get("scenarios", {}).values()]
    keys = dict.fromkeys(key for overlay in overlays for key, _ in flatten(overlay))
    keys.pop("smart.respond", None)
    for in_each in zip(*map(_conditions, scenarios), strict=True):
        starts, condition, _ = in_each[0]
        unread = [key for key in keys if key.startswith(starts)]
        if unread and not any(met for *_, met in in_each):
            notes.append(f"This run ignores {some(unread, 6)}: that needs {condition}.")
            keys = dict.fromkeys(key for key in keys if key not in unread)
    return notes


def what_is_used(case: Case, settings: ModelSettings) -> list[str]:
    """The market, and where its needs come from."""
    market, learning = settings.market, settings.learning
    reserves = market.design == "reserves"
    parts = ["the reserve market" if reserves else f"the papers' market ({market.pricing})"]
    parts += [f"the preset {settings.preset}"] * bool(settings.preset)
    parts += [f"{market.clearing} clearing"] * (len(case.zones) > 1 or market.clearing == "nodal")
    parts += [f"your own product {n}" for n, _ in settings.reserves if reserves and n not in USUAL]
    parts += ["no aFRR"] * (reserves and not settings.reserves.afrr.exists)
    parts.append(f"sellers who bid by {learning.rule}")
    if len(case.fuel_prices) or case.series["co2_price_eur_t"].notna().any():
        parts.append("the case's dated prices of fuel or CO2")
    lines = [f"Using {', '.join(parts[:-1])} and {parts[-1]}."]
    if reserves and any("history" in (each.up_mw, each.down_mw) for _, each in settings.reserves):
        bought = case.reserves.dropna(subset="procured_mw")["time"]
        known = set(case.times[case.times.isin(bought)].date)
        if missing := len(case.days) - len(known):
            lines.append(
                f"On {missing} of the case's days the history has no volume to buy. There the last "
                f"one holds for up to {GAP_DAYS} days, and then `auto` does."
            )
    if reserves and settings.calibrated_until:
        return [*lines, f"It is calibrated on the history up to {settings.calibrated_until}."]
    return [*lines, settings.errors.describe(case.step_h)]
