"""Wind and solar go down before a surplus goes unserved."""

import pytest

from balmarket.batch import run_study

WAYS = [
    {},
    {"market.pricing": "marginal"},
    {"market.clearing": "coupled"},
    {"learning.rule": "competitive"},
    {"learning.rule": "equilibrium", "learning.bids": "premiums"},
    {"market.design": "reserves"}
    | {f"reserves.{name}": {"down_mw": 1, "free_bids": False} for name in ("afrr", "mfrr")},
]


@pytest.mark.parametrize("way", WAYS, ids=str)
def test_what_went_unserved_is_turned_down_for_the_support(small_case, way):
    # The plants run at 20 MW in all, which is all that they can give up.
    case = small_case([("P", 500, 50), ("Q", 500, 60)], hours=2, series={"wind_mw": 980.0})
    settings = {"days": 30, "replications": 1, "train_rounds": 30, "behaviours": False, **way}
    on = run_study(case, settings, workers=1)
    off = run_study(case, settings | {"market.renewables_down": False}, workers=1).summary.iloc[0]
    row, wind = on.summary.iloc[0], on.table("plants").set_index("technology").loc["wind"]
    assert off["unserved_down_mwh_mean"] > 1 and row["unserved_down_mwh_mean"] == 0
    assert wind["down_mwh"] > off["unserved_down_mwh_mean"] - 1e-6
    needed_mwh = off["down_mwh_mean"] + off["unserved_down_mwh_mean"]
    assert row["down_mwh_mean"] == pytest.approx(needed_mwh)
    assert wind["down_revenue_eur"] == pytest.approx(-30 * wind["down_mwh"])
    assert not on.table("market_shares")["owner"].str.contains("fleet").any()
