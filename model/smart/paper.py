"""The paper's eight scenarios, and what its section IV-B tells of them."""

import itertools
from typing import Any, NamedTuple

from ...core.settings import parse_settings
from .area import Area
from .inputs import read_inputs
from .settings import SmartSettings

EIGHT = tuple(
    itertools.product(("mol1", "mol2"), ("marginal", "pay-as-bid"), ("single", "combined"))
)
"""Each is a merit order list, a pricing rule and a settlement."""


class Told(NamedTuple):
    """Named as in `step_figures`. None where the text gives no number."""

    first_price_eur_mwh: float
    overshoots: bool
    least_ace_mw: float | None = None
    least_ace_above_mw: float | None = None
    least_ace_minute: float | None = None
    settled_ace_mw: float | None = None
    settled_price_eur_mwh: float | None = None
    settling_min: float | None = None


TOLD = (
    Told(120, True, -400, None, None, 400, 75, 45),
    Told(120, False, None, None, None, 500, 65, 30),
    Told(75, False, 800),
    Told(75, False, 800),
    Told(390, True, -600),
    Told(390, True),
    Told(210, True, None, -200, None, 400, 90, 30),
    Told(210, False, 100, None, 8, 400, 90, 15),
)
"""For each of `EIGHT`."""


def paper_scenario(merit_order: str, pricing: str, settlement: str, **smart: Any) -> Area:
    """One of `EIGHT`, run to its end. Keywords are further settings of `smart`."""
    values = {"merit_order": merit_order, "settlement": settlement, **smart}
    settings = parse_settings(SmartSettings, {"smart": values, "market.pricing": pricing})
    return Area(settings, *read_inputs([settings.smart])).run()
