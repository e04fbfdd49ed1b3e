"""Sellers learn from what a user's own clearing pays."""

import pytest

from balmarket.agents import MarketAuthority
from balmarket.model import BalancingMarketModel


class PaysTheLastBid(MarketAuthority):
    def clear(self):
        super().clear()
        for direction, worst in (("up", max), ("down", min)):
            called = [bid for bid in self.bids(direction) if bid.accepted_mw > 0]
            for bid in called:
                prices = [each.price_eur_mwh for each in called if each.zone == bid.zone]
                self.award(bid, bid.accepted_mw, worst(prices))


def learned(rule, **market):
    model = BalancingMarketModel("italy", 0.6, 48, 1, rule=rule, clearing="zonal", **market)
    model.train(150)
    return model.propensities()["probability"].to_numpy()


@pytest.mark.parametrize("rule", ["hedge", "roth-erev-forgone"])
def test_a_users_marginal_pricing_teaches_what_the_built_in_one_does(rule):
    own = learned(rule, pricing="pay-as-bid", authority_class=PaysTheLastBid)
    from_marginal = abs(own - learned(rule, pricing="marginal")).sum()
    from_as_bid = abs(own - learned(rule, pricing="pay-as-bid")).sum()
    assert from_marginal < 0.2 * from_as_bid
