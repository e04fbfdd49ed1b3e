"""The settings that lie beneath a user's own: what the case's tables decide, and any preset."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from ..agents.settings import RUNGS, USUAL_RULE
from ..core.faults import InputError
from ..core.settings import merge_settings, parse_settings
from ..grid.case.record import DIRECTIONS, Case
from ..grid.forecast_errors.fit import measured_errors
from ..grid.presets import preset_settings
from .settings import ModelSettings

Values = Mapping[str, Any]
LONG_DAYS = 10
RECALLING_ROUNDS = 6000
"""The usual learners only note most rounds, so they can afford more of them than other rules."""


class Beneath(NamedTuple):
    """From the lowest layer to the highest. A preset lies just beneath whoever names it."""

    decided: dict[str, Any]
    case_preset: dict[str, Any]
    case: dict[str, Any]
    user_preset: dict[str, Any]


def settings_beneath(case: Case, given: Values, decide: bool = True) -> Beneath:
    """`given` is all that the user states. A stored study states everything, so nothing is left
    to `decide`."""
    own = merge_settings(case.defaults)
    case_preset = {} if "preset" in given else preset_settings(own.get("preset", ""))
    user_preset = preset_settings(given.get("preset", ""))
    stated = merge_settings(case_preset, own, user_preset, given)
    return Beneath(_decided(case, stated) if decide else {}, case_preset, own, user_preset)


def has_market_history(case: Case) -> bool:
    """Whether it holds real imbalances, their prices, or what the operator bought and called."""
    imbalances = case.series[["imbalance_mw", "imbalance_price_eur_mwh"]].notna()
    return bool(len(case.reserves) or len(case.merit_orders) or imbalances.any(axis=None))


def _decided(case: Case, stated: Values) -> dict[str, Any]:
    """Each choice gives way where it would clash with something that is stated."""
    decided: dict[str, Any] = {}
    choices = {
        ("design", "reserves"): has_market_history(case),
        ("clearing", "coupled"): len(case.links) > 0,
    }
    for (key, choice), wanted in choices.items():
        trial = merge_settings(decided, {"market": {key: choice}})
        if wanted and all(_trial(trial, each) is not None for each in _scenarios(stated)):
            decided = trial
    learning = stated.get("learning")
    if not isinstance(learning, Mapping) or learning.get("rule", USUAL_RULE) == USUAL_RULE:
        decided |= {"train_rounds": RECALLING_ROUNDS}
    trials = (_trial(decided, each) for each in _scenarios(stated))
    rungs = {each and each.learning.default_rungs(each.market, len(case.plants)) for each in trials}
    if rungs == {RUNGS["fine"]}:  # the settings choose any other length without the case
        decided |= {"learning": {"markups": RUNGS["fine"]}}
    bought = case.reserves.dropna(subset="procured_mw")
    for product, direction in set(zip(bought["product"], bought["direction"], strict=True)):
        for each in DIRECTIONS if direction == "both" else [direction]:
            decided = merge_settings(decided, {"reserves": {product: {f"{each}_mw": "history"}}})
    if _calls_mfrr_alone(case) and "afrr" not in str(stated).casefold():
        no_afrr = {"up_mw": 0, "down_mw": 0, "free_bids": False}
        decided = merge_settings(decided, {"reserves.afrr": no_afrr})
    if len(case.days) > LONG_DAYS:  # its many calendar days are draws too
        decided |= {
            "days": max(LONG_DAYS * 1000 // len(case.days) // 10 * 10, 50),
            "replications": 3,
        }
    # A calibration up to a day promises that nothing later has been seen.
    seen = parse_settings(ModelSettings, {"calibrated_until": stated.get("calibrated_until")})
    if measured := measured_errors(case, seen.calibrated_until):
        decided = merge_settings(decided, {"errors.measured": measured})
    return decided


def _calls_mfrr_alone(case: Case) -> bool:
    """Its calls then stand for the whole imbalance, so an aFRR would only add to them."""
    called = set(case.reserves.dropna(subset="activated_mw")["product"])
    unknown = case.series["imbalance_mw"].isna().all()
    return bool(called == {"mfrr"} and unknown and "afrr" not in set(case.reserves["product"]))


def _scenarios(stated: Values) -> Iterator[Values]:
    """The study's settings under each what-if and each swept choice."""
    yield stated
    what_ifs, sweep = stated.get("scenarios"), stated.get("sweep")
    overlays = list(what_ifs.values()) if isinstance(what_ifs, Mapping) else []
    for key, values in sweep.items() if isinstance(sweep, Mapping) else ():
        overlays += [{key: value} for value in values] if isinstance(values, list) else []
    seen = set()
    for overlay in (merge_settings(each) for each in overlays if isinstance(each, Mapping)):
        if (choices := repr(_choices(overlay))) not in seen:
            seen.add(choices)
            yield merge_settings(stated, overlay)


def _choices(values: Values) -> dict[str, Any]:
    return {
        key: values[key] for key in ("market", "learning", "smart", "ac_check") if key in values
    }


def _trial(decided: Values, stated: Values) -> ModelSettings | None:
    """None if they cannot run together."""
    try:
        return parse_settings(ModelSettings, merge_settings(decided, _choices(stated)))
    except InputError:
        return None
