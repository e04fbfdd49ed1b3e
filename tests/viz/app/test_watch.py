"""What the dashboard shows of a model, against what the model's own agents say."""

import numpy as np
import pandas as pd
import pytest

from balmarket.core.faults import InputError
from balmarket.model import BalancingMarketModel
from balmarket.viz import watch

PLANT = "Torrevaldaliga Nord"


@pytest.fixture(scope="module")
def played():
    """A model after 130 steps, its record, and one plant's upward results in each."""
    model = BalancingMarketModel("italy", 0.6, 48, seed=1, settings={"preset": "paper-2016"})
    record, seller, rows = watch.SellerRecord(model), model.sellers[PLANT], []
    for _ in range(130):
        model.step()
        record.note()
        rows.append((seller.bid_eur_mwh("up"), seller.accepted_mw("up"), seller.profit_eur("up")))
    return model, record, pd.DataFrame(rows, columns=["bid", "accepted", "profit"])


def test_the_record_is_of_every_auction_after_its_blocks_have_doubled(played):
    _, record, own = played
    ours = record.of(PLANT).query("direction == 'up'")
    blocks = own.groupby(own.index // 4)
    assert ours["round"].tolist() == [*range(4, 130, 4), 130]
    np.testing.assert_allclose(ours["bid_eur_mwh"], blocks["bid"].mean())
    np.testing.assert_allclose(ours["profit_eur"], blocks["profit"].mean())
    accepted = (own["accepted"] > 0).sum()
    assert (ours["accepted_share"] * ours["bids"]).sum() == pytest.approx(accepted) and accepted


def test_the_heat_map_holds_the_collectors_records_and_the_present(played):
    model = played[0]
    history = watch.propensity_history(model, PLANT).query("direction == 'down'")
    assert history["round"].unique().tolist() == [0, 50, 100, 130]
    recorded = model.datacollector.get_agent_vars_dataframe().query("plant == @PLANT").loc[50]
    np.testing.assert_array_equal(
        history.query("round == 50")["probability"], recorded["down_probabilities"].iloc[0]
    )
    now = model.propensities().query("plant == @PLANT and direction == 'down'")
    last = history.query("round == 130").sort_values("markup")
    np.testing.assert_allclose(last["probability"], now["probability"])
    with pytest.raises(InputError, match=f"the nearest name is '{PLANT}'"):
        watch.propensity_history(model, "torrevaldaliga nrd")


def test_a_learning_curves_price_is_weighted_by_energy(played):
    first = played[0].datacollector.get_model_vars_dataframe().iloc[1:4]
    curve = watch.learning_curves(played[0]).iloc[0]
    assert curve["round"] == 3
    weighted = np.average(first["up_price_eur_mwh"], weights=first["up_mwh"])
    assert curve["up_price_eur_mwh"] == pytest.approx(weighted)


def test_a_zones_merit_order_meets_its_need(played):
    model = played[0]
    need_mw = model.authority.need_mw()
    for direction, largest in (("up", max), ("down", min)):
        zone = watch.main_auction(model, direction)
        assert zone == largest(need_mw, key=need_mw.get)
        bids, met_mw = watch.merit_order(model, model.bids(), direction, zone)
        assert met_mw == pytest.approx(abs(need_mw[zone]))
        assert set(bids["zone"]) == {zone}


@pytest.mark.parametrize("clearing", ["zonal", "coupled", "nodal"])
def test_on_the_map_each_zone_balances(clearing):
    """What its sellers add, less its need, is what it exports beyond the schedule."""
    model = BalancingMarketModel("italy", 0.6, 48, seed=1, clearing=clearing)
    geography = watch.Geography(model)
    scheduled_mw = model.setup.schedule.link_flow_mw[0]
    model.step()
    zones, branches, sellers = geography.now()
    links = branches[branches["kind"] == "link"]
    moved_mw = links["flow_mw"].to_numpy() - scheduled_mw
    assert moved_mw.any() == (clearing != "zonal")
    unserved_mw = model.interval_market.book.unserved_mw
    for z, (zone, need_mw) in enumerate(zip(zones["zone"], zones["need_mw"], strict=True)):
        export_mw = moved_mw @ ((links["from_node"] == zone) * 1.0 - (links["to_node"] == zone))
        added_mw = sellers.loc[sellers["zone"] == zone, "accepted_mw"].sum()
        added_mw += unserved_mw[0, z] - unserved_mw[1, z]
        assert added_mw - need_mw == pytest.approx(export_mw, abs=1e-4)
