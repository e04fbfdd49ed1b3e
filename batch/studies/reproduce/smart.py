"""The eight scenarios of the paper on smart balancing."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from ....model.smart.figures import step_figures
from ....model.smart.paper import EIGHT, TOLD, Told, paper_scenario
from .claim import Claim, Estimate, Job, Paper, Stated, about, above, below, between

WHERE = "Section IV-B"
FITTED = "the ACE sets and ramps"
STEP_MW = 1000
_SETTLING = (
    "Ours counts whole periods, until their mean and range stay within 50 MW of later ones'."
)


def claims(job: Job) -> Iterator[Claim]:
    ours = {scenario: step_figures(paper_scenario(*scenario)) for scenario in EIGHT}
    for scenario, told in zip(EIGHT, TOLD, strict=True):
        yield from _of_scenario(scenario, told, ours[scenario])

    def gain(market: tuple[str, str], key: str, paper: Stated) -> Claim:
        single, combined = (ours[*market, each]["least_ace_mw"] for each in ("single", "combined"))
        text = "least ACE, combined less single"
        return _claim(market, key, text, paper, combined - single, "MW", calibrated=FITTED)

    yield gain(("mol1", "pay-as-bid"), "same", about(0))
    yield gain(("mol2", "marginal"), "smaller-overshoot", above(0))
    text, swing_mw = "swing of the settled ACE, each way", ours[EIGHT[-1]]["settled_swing_mw"]
    yield _claim(EIGHT[-1], "swing", text, between(0, 50), swing_mw, "MW", calibrated=FITTED)


def _claim(
    of: tuple[str, ...], key: str, text: str, paper: Stated, value: float, unit: str, **more: Any
) -> Claim:
    name, words = "-".join((*of, key)), f"{', '.join(of)}: {text}"
    return Claim(name, WHERE, words, paper, Estimate.exact(value), unit, **more)


def _of_scenario(scenario: tuple[str, ...], told: Told, ours: dict[str, float]) -> Iterator[Claim]:
    claim, least_mw = partial(_claim, scenario), ours["least_ace_mw"]
    fitted = partial(claim, calibrated=FITTED)
    if scenario[-1] == "single":  # nobody has responded yet, so the settlement plays no part
        paper, first = about(told.first_price_eur_mwh, 0), ours["first_price_eur_mwh"]
        yield claim("first-price", "first price", paper, first, "EUR/MWh", arithmetic=True)
    words, side = ("overshoots", below(0)) if told.overshoots else ("does not overshoot", above(0))
    yield fitted("overshoot", f"{words} (the least ACE)", side, least_mw, "MW")
    if told.least_ace_mw is not None and told.least_ace_mw > STEP_MW / 2:
        paper = about(STEP_MW - told.least_ace_mw)
        yield fitted("response", "largest response", paper, STEP_MW - least_mw, "MW")
    elif told.least_ace_mw is not None:
        yield fitted("least-ace", "least ACE", about(told.least_ace_mw), least_mw, "MW")
    if told.least_ace_above_mw is not None:
        yield fitted("least-ace", "least ACE", above(told.least_ace_above_mw), least_mw, "MW")
    if told.least_ace_minute is not None:
        paper, minute = about(told.least_ace_minute, 1), ours["least_ace_minute"]
        yield fitted("least-ace-minute", "time of the least ACE", paper, minute, "min")
    if told.settled_ace_mw and told.settled_price_eur_mwh and told.settling_min:
        ace_mw, price_eur_mwh = ours["settled_ace_mw"], ours["settled_price_eur_mwh"]
        yield fitted("settled-ace", "settled ACE", about(told.settled_ace_mw), ace_mw, "MW")
        paper, caveat = about(told.settled_price_eur_mwh), "It follows from the settled ACE."
        yield fitted("price", "settled price", paper, price_eur_mwh, "EUR/MWh", caveat=caveat)
        paper, minutes = about(told.settling_min), ours["settling_min"]
        yield fitted("settling", "settling time", paper, minutes, "min", caveat=_SETTLING)


PAPER = Paper(
    "smart-balancing",
    "Smart balancing",
    "The paper on market response for real-time energy balancing by fuzzy logic (Smart Balancing)",
    claims,
    "Its eight scenarios, for eight periods each. The paper gives neither the participants' ramps "
    "nor the peaks of the controller's ACE sets. Those six numbers were fitted to its figures of "
    "the ACE, which therefore confirm nothing. No random number is drawn.",
    cpu_s=0.2,
)
