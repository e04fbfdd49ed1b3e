"""What batteries earn in the reserve market and beside it, together and one by one."""

import numpy as np
import pandas as pd

from ...outcome import DayOutcome
from ..day import Balancing, ReserveDay
from ..measures import BATTERY_PARTS


def add_batteries(outcome: DayOutcome, day: ReserveDay, balancing: Balancing) -> None:
    fleet, stores, step_h = day.inputs.fleet, day.stores, day.case.step_h
    if not (own := fleet.batteries).any():
        return
    price = day.inputs.planned.price_eur_mwh[:, stores.zone]
    intraday = day.inputs.intraday_eur_mwh[:, stores.zone]
    paid_eur, traded_back_eur, given_mwh = (
        np.moveaxis(balancing.activation.by_store[..., :3], -1, 0) * step_h
    )
    # A draw's closing charge is worth the day's last price, as far as it differs from the plan's.
    surplus_mwh = balancing.activation.by_store[..., 3] - stores.charge_mwh(day.sold_mw)[-1]
    surplus_mwh[0] *= day.last  # that of the first draw is sold tomorrow
    closing_mwh = surplus_mwh / np.where(surplus_mwh > 0, 1.0, fleet.efficiency)
    given_mwh = given_mwh + np.maximum(closing_mwh, 0.0)
    sales_eur_h = day.day_ahead_mw * price + (day.sold_mw - day.day_ahead_mw) * intraday
    alone_mw = stores.trades_mw(day.inputs.planned.price_eur_mwh, awards=False)
    found = {
        "arbitrage_eur": sales_eur_h.sum(axis=0) * step_h,
        "capacity_eur": day.capacity_accounts_eur[0].sum(axis=0)[fleet.stores],
        "activation_eur": paid_eur + traded_back_eur + closing_mwh * intraday[-1],
        "wear_eur": given_mwh * fleet.wear_eur_mwh,
        "arbitrage_alone_eur": stores.profit_eur(day.inputs.planned.price_eur_mwh, alone_mw),
        "given_mwh": given_mwh,
    }
    accounts = {n: np.broadcast_to(each, given_mwh.shape)[:, own] for n, each in found.items()}
    outcome.figures |= {f"battery_{name}": each.sum(axis=1) for name, each in accounts.items()}
    means = {name: each.mean(axis=0) for name, each in accounts.items()}
    columns = ("name", "zone", "power_mw", "energy_mwh")
    outcome.tables["batteries"] = pd.DataFrame(
        {name: day.case.storage[name].to_numpy()[own] for name in columns}
        | {"full_mwh": fleet.full_mwh[own], "wear_eur_mwh": fleet.wear_eur_mwh[own], **means}
        | {"profit_eur": sum(sign * means[name] for name, sign in BATTERY_PARTS.items())}
    )
