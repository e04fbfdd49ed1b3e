"""What plants cost and emit in an hour, and what they bid at a markup."""

from __future__ import annotations

from copy import copy

import numpy as np

from ...core.arrays import Floats
from ...core.compiled import inline_kernel
from ...grid.case.record import Case


class Costs:
    """Curves are [plant, 3]: a, b and c of aQ² + bQ + c while the plant runs.

    A plant with a fuel curve and a price for its fuel follows that curve. Any other has the flat
    `cost_eur_mwh`. So has one with `fuel_b` alone, which only says how its cost moves with the
    fuel's price. Emissions that are not given count as none.
    """

    def __init__(self, case: Case) -> None:
        plants, linear = case.plants, np.array([0.0, 1.0, 0.0])

        def column(name: str) -> Floats:
            return plants[name].to_numpy(float)[:, None]

        fuel_gj = np.nan_to_num(plants[["fuel_a", "fuel_b", "fuel_c"]].to_numpy(float))
        curved = ~np.isnan(column("fuel_b"))
        fuel_eur_gj = np.array([[case.fuel_price_eur_gj.get(f, np.nan)] for f in plants["fuel"]])
        co2_t = np.where(
            curved & ~np.isnan(column("co2_t_gj")),
            fuel_gj * column("co2_t_gj"),
            linear * np.nan_to_num(column("co2_t_mwh")),
        )
        self.co2_curve_t = np.ascontiguousarray(co2_t)
        self.curved = (curved & ~np.isnan(fuel_eur_gj))[:, 0]
        self.curve_eur = np.ascontiguousarray(
            np.where(
                self.curved[:, None],
                fuel_gj * fuel_eur_gj + case.co2_price_eur_t * co2_t,
                linear * column("cost_eur_mwh"),
            )
        )
        a, b, _ = self.curve_eur.T
        self.marginal_eur_mwh = 2 * a * plants["p_max_mw"].to_numpy(float) + b
        """At full output. The paper prints aQ + b; this is the derivative."""
        other_eur_mwh = column("cost_eur_mwh") - self.marginal_eur_mwh[:, None]
        other_eur_mwh *= ~fuel_gj[:, ::2].any(axis=1, keepdims=True)
        self.curve_eur += other_eur_mwh * linear
        self.marginal_eur_mwh += other_eur_mwh[:, 0]
        fuel_a, fuel_b, _ = np.hsplit(fuel_gj, 3)
        heat_gj_mwh = 2 * fuel_a * column("p_max_mw") + fuel_b
        follows = self.curved[:, None] & (heat_gj_mwh > 0)
        self._shape = np.where(follows, fuel_gj / np.where(follows, heat_gj_mwh, 1.0), linear)

    def moved(self, change_eur_mwh: Floats) -> Costs:
        """These costs at fuel and CO2 prices that change the marginal costs [..., plant] so."""
        moved = copy(self)
        moved.marginal_eur_mwh = self.marginal_eur_mwh + change_eur_mwh
        moved.curve_eur = self.curve_eur + change_eur_mwh[..., None] * self._shape
        return moved

    def running_eur_h(self, output_mw: Floats) -> Floats:
        return on_curves(*np.moveaxis(self.curve_eur, -1, 0), output_mw)

    def co2_t_h(self, output_mw: Floats) -> Floats:
        return on_curves(*self.co2_curve_t.T, output_mw)


@inline_kernel
def on_curve(a: float, b: float, c: float, output_mw: float) -> float:
    return ((a * output_mw + b) * output_mw + c) * (output_mw > 0)


on_curves = on_curve.py_func  # type: ignore[attr-defined]


def bid_price(marginal_eur_mwh: Floats, markup: Floats, cap_eur_mwh: float) -> Floats:
    """Cost × markup, up to the cap or the cost. A markup raises a negative cost too."""
    price = marginal_eur_mwh + (markup - 1) * np.abs(marginal_eur_mwh)
    # Rounded, so that bids which are equal on paper tie.
    return np.minimum(price, np.maximum(cap_eur_mwh, marginal_eur_mwh)).round(9)
