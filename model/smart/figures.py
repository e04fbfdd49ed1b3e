"""The figures of one run: what the response saves, whom it pays, and how it settles."""

import math

import numpy as np
import pandas as pd

from .area import Area
from .inputs import DEFAULT_PERIODS

SETTLED_BAND = 0.05
"""A period has settled if its mean and range lie within this share of the step of later ones'."""
MOST_SWING = 0.2
"""An ACE that keeps swinging by more than this share of the step, each way, never settles."""
SUMMED = (
    *("base_reserve_mwh", "reserve_mwh", "reserve_saved_mwh"),
    *("base_reserve_cost_eur", "reserve_cost_eur", "reserve_cost_saved_eur"),
    *("participants_paid_eur", "net_saving_eur", "whole_saving_eur"),
    *("base_imbalance_charge_eur", "imbalance_charge_eur", "operator_balance_eur"),
    *("base_unserved_mwh", "unserved_mwh"),
)


def without_response(area: Area) -> pd.DataFrame:
    """The period table of the same minutes with nobody responding."""
    alone = area.but(participants=area.inputs.participants[:0], ace_mw=area.minutes.base_ace_mw)
    return alone.run(area.minute).period_table()


def settled_periods(area: Area, base: pd.DataFrame) -> pd.DataFrame:
    """The period table of a run, with what it saves against `base`, that of `without_response`."""
    periods = area.period_table()
    reserve_mwh, base_mwh = (each["up_mwh"] + each["down_mwh"] for each in (periods, base))
    saved_eur = base["reserve_cost_eur"] - periods["reserve_cost_eur"]
    net_eur = saved_eur - periods["participants_paid_eur"]
    served_mwh = base["unserved_mwh"] - periods["unserved_mwh"]
    return periods.assign(
        reserve_mwh=reserve_mwh,
        base_reserve_mwh=base_mwh,
        reserve_saved_mwh=base_mwh - reserve_mwh,
        base_reserve_cost_eur=base["reserve_cost_eur"],
        reserve_cost_saved_eur=saved_eur,
        net_saving_eur=net_eur,
        whole_saving_eur=net_eur + area.settings.lost_load_eur_mwh * served_mwh,
        base_imbalance_charge_eur=base["imbalance_charge_eur"],
        base_unserved_mwh=base["unserved_mwh"],
        overshoots=(periods["overshoot_mw"] > area.settings.smart.overshoot_mw).astype(int),
    )


def totals(area: Area, periods: pd.DataFrame) -> dict[str, float]:
    """Over `settled_periods`."""
    # Rounded, so that books which balance show a zero.
    sums = (periods[list(SUMMED)].sum().round(6) + 0.0).to_dict()
    base_mwh, books = sums["base_reserve_mwh"], area.books
    return {
        "minutes": area.minute,
        "periods": len(periods),
        **sums,
        "reserve_saved_share": sums["reserve_saved_mwh"] / base_mwh if base_mwh else math.nan,
        "participants_profit_eur": float(books.paid_eur.sum() - books.cost_eur.sum()),
        "response_mwh": float(books.up_mwh.sum() + books.down_mwh.sum()),
        "overshoots": int(periods["overshoots"].sum()),
        "overshoot_share": float(periods["overshoots"].mean()),
        "overshoot_mw": float(periods["overshoot_mw"].max()),
        "dual_share": float(periods["dual"].mean()),
    }


def step_test(area: Area) -> Area:
    """The run itself if its ACE is constant; else eight periods of a large ACE of its series.

    A measured series never stands still, so it has no settling time of its own. The step is its
    95th percentile by size, among the minutes that have an ACE.
    """
    ace_mw = area.inputs.ace_mw
    if not np.ptp(ace_mw):
        return area
    ace_mw = ace_mw[ace_mw != 0]
    step_mw = ace_mw[np.argsort(abs(ace_mw), kind="stable")[int(0.95 * (len(ace_mw) - 1))]]
    return area.but(ace_mw=np.full(DEFAULT_PERIODS * area.rules.period_minutes, step_mw)).run()


def step_figures(area: Area) -> dict[str, float]:
    """Of a run with a constant ACE. Settled figures are means over the later half of its periods.

    `settling_min` is NaN if those periods do not all lie within the band, swing too much, or are
    fewer than two.
    """
    length, count = area.rules.period_minutes, area.minute // area.rules.period_minutes
    step_mw, ace_mw = float(area.inputs.ace_mw[0]), area.minutes.ace_mw[: area.minute]
    least = int(np.argmin(ace_mw * np.sign(step_mw)))
    figures = {
        "step_ace_mw": step_mw,
        "first_price_eur_mwh": float(area.minutes.price_eur_mwh[0]),
        "least_ace_mw": float(ace_mw[least]),
        "least_ace_minute": least,
    }
    later = ("settled_ace_mw", "settled_swing_mw", "settled_price_eur_mwh", "settling_min")
    if count < 3:
        return figures | dict.fromkeys(later, math.nan)
    by_period = ace_mw[: count * length].reshape(count, length)
    final_price = area.minutes.price_eur_mwh[length - 1 : count * length : length]
    half = count // 2
    late = by_period[half:]
    above_mw, below_mw = by_period.max(axis=1) - late.max(), late.min() - by_period.min(axis=1)
    off_mw = np.max([abs(by_period.mean(axis=1) - late.mean()), above_mw, below_mw], axis=0)
    astray = np.flatnonzero(off_mw > SETTLED_BAND * abs(step_mw))
    first_settled = astray[-1] + 1 if len(astray) else 0
    swing_mw = np.ptp(late) / 2
    settles = first_settled <= half and swing_mw <= MOST_SWING * abs(step_mw)
    settling_min = first_settled * length if settles else math.nan
    values = (late.mean(), swing_mw, final_price[half:].mean(), settling_min)
    return figures | dict(zip(later, map(float, values), strict=True))
