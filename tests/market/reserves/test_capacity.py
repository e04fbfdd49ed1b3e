"""The price takers' equilibrium against a closed form, a general solver, and deviations."""

import numpy as np
import pytest
from scipy.optimize import minimize

from balmarket.agents.reserves.price_takers import equilibrium, price_capacity
from balmarket.market.equilibrium import NeedCurve
from balmarket.market.reserves.allocation import allocate
from balmarket.market.reserves.bids import ReserveBids
from balmarket.market.reserves.capacity import clear_capacity
from balmarket.market.reserves.products import Product

NEED = NeedCurve.weibull(0.5, 234.8)


def offers(cost, holding, mw, free=False):
    cost, holding, mw, free = map(np.array, np.broadcast_arrays(cost, holding, mw, free))
    return ReserveBids(
        np.arange(len(cost)), 1.0 * mw, 1.0 * cost, 1.0 * holding, free, 1.0 * holding, 1.0 * cost
    )


def auction(offered, wanted_mw, **rules):
    usual = {"energy_pricing": "pay-as-bid", "free_bids": bool(offered.free.any())}
    product = Product(**{**usual, "energy_cap_eur_mwh": 9999, **rules})
    bids = price_capacity(equilibrium(offered, wanted_mw, NEED, product), product)
    return bids, clear_capacity(bids, wanted_mw, product)


def called_mw(prices, mw):
    order = np.argsort(prices, kind="stable")
    called = np.zeros(len(mw))
    called[order] = NEED.called(np.cumsum(mw[order]) - mw[order], mw[order]) * mw[order]
    return called


def random_offers(seed, count=25):
    rng = np.random.default_rng(seed)
    return offers(
        rng.uniform(-20, 150, count), rng.uniform(0, 12, count), rng.uniform(20, 300, count)
    )


def test_the_known_answer():
    bids, awards = auction(offers(np.linspace(45.05, 64.95, 200), 5.0, 10.0), 2000)
    asks = np.interp([0, 250, 500, 1000, 1500], np.cumsum(awards.mw) - 5, bids.ask_eur_mwh)
    assert asks == pytest.approx([49, 56, 69, 198, 1243], rel=0.01)
    called = called_mw(bids.ask_eur_mwh, awards.mw)
    assert called @ bids.ask_eur_mwh == pytest.approx(7820, rel=0.01)
    assert called @ (bids.ask_eur_mwh - bids.cost_eur_mwh) == pytest.approx(2262, rel=0.01)
    # The last seller needs 5 EUR, and expects (9999 − 65) S(2000) of it from energy.
    assert awards.paid_eur_mw_h == pytest.approx(5 - 9934 * 0.5 * np.exp(-2000 / 234.8), rel=0.01)


@pytest.mark.parametrize("trust", [0, 0.3])
def test_rent_that_sellers_do_not_count_on_moves_to_the_capacity_price(trust):
    offered = offers(np.linspace(45.05, 64.95, 200), 5.0, 10.0)
    bids, awards = auction(offered, 2000, scarcity_trust=trust)
    rent_eur_mw_h = trust * 9934 * 0.5 * np.exp(-2000 / 234.8)
    assert awards.paid_eur_mw_h == pytest.approx(5 - rent_eur_mw_h, rel=0.01)
    energy_eur_h = called_mw(bids.ask_eur_mwh, awards.mw) @ bids.ask_eur_mwh
    whole_eur_h = 7820 + 2000 * (5 - 9934 * 0.5 * np.exp(-2000 / 234.8))
    assert energy_eur_h + awards.paid_eur_mw_h @ awards.mw == pytest.approx(whole_eur_h, rel=0.01)


def test_at_a_capacity_price_of_zero_sellers_compete_on_energy():
    bids, awards = auction(offers(np.linspace(45.05, 64.95, 200), 0.4, 10.0), 2000)
    assert awards.paid_eur_mw_h == pytest.approx(0, abs=1e-9)
    margin = called_mw(bids.ask_eur_mwh, awards.mw) * (bids.ask_eur_mwh - bids.cost_eur_mwh)
    assert margin[-1] / 10 == pytest.approx(0.4, rel=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_the_awards_have_the_least_expected_cost(seed):
    offered = random_offers(seed)

    def cost_eur_h(mw):
        return (
            called_mw(offered.cost_eur_mwh, mw) @ offered.cost_eur_mwh
            + mw @ offered.holding_eur_mw_h
        )

    best = minimize(
        cost_eur_h,
        offered.mw * 1500 / offered.mw.sum(),
        bounds=[(0, mw) for mw in offered.mw],
        constraints={"type": "eq", "fun": lambda mw: mw.sum() - 1500},
        options={"maxiter": 500},
    )
    bids, awards = auction(offered, 1500)
    won_mw = np.bincount(bids.seller, awards.mw)
    assert won_mw.sum() == pytest.approx(1500)
    assert cost_eur_h(won_mw) == pytest.approx(best.fun, rel=2e-4)


@pytest.mark.parametrize("seed", range(8))
def test_the_whole_bill_is_the_same_under_every_rule(seed):
    """Revenue equivalence: a rule moves money between capacity and energy, and no more."""
    bills = []
    for rules in ({}, {"energy_weight": 0.0005}, {"capacity_pricing": "marginal"}):
        bids, awards = auction(random_offers(seed), 1500, **rules)
        called = called_mw(bids.ask_eur_mwh, awards.mw)
        profit = awards.mw * (awards.paid_eur_mw_h - bids.holding_eur_mw_h)
        assert (profit + called * (bids.ask_eur_mwh - bids.cost_eur_mwh) > -1e-3).all()
        bills.append(awards.mw @ awards.paid_eur_mw_h + called @ bids.ask_eur_mwh)
    bids, awards = auction(random_offers(seed), 1500, energy_pricing="marginal")
    order = np.argsort(bids.ask_eur_mwh)
    need_mw = np.linspace(0, 6000, 60_001)
    served_mw = np.minimum(need_mw[1:] - 0.05, 1500 - 1e-6)
    price = bids.ask_eur_mwh[order][np.searchsorted(np.cumsum(awards.mw[order]), served_mw)]
    bills.append(awards.mw @ awards.paid_eur_mw_h - np.diff(NEED.at(need_mw)) @ (price * served_mw))
    assert bills == pytest.approx([bills[0]] * 4, rel=0.003)


def test_a_weight_flattens_the_merit_order_and_raises_the_capacity_price():
    (steep, cheap), (flat, dear) = (
        auction(random_offers(0), 1500, energy_weight=w) for w in (0, 0.08)
    )
    assert steep.ask_eur_mwh[cheap.mw > 0].max() > 3 * flat.ask_eur_mwh[dear.mw > 0].max()
    assert dear.mw @ dear.paid_eur_mw_h > cheap.mw @ cheap.paid_eur_mw_h


def test_sellers_who_bid_energy_anyway_need_their_whole_holding_cost():
    offered = offers([30, 40, 90], [3, 1, 2], 600, free=True)
    bids, awards = auction(offered, 900, energy_pricing="marginal")
    assert np.bincount(bids.seller, awards.mw) == pytest.approx([0, 600, 300])
    assert awards.paid_eur_mw_h[awards.mw > 0] == pytest.approx(2)


@pytest.mark.parametrize(("cost", "chance"), [([50, 50 + 1e-13, 50], 0.5), ([20, 50, 80], 0.0)])
def test_offers_that_tie_all_but_exactly_fill_the_volume(cost, chance):
    offered = np.array(cost), np.array([2, 2, 2 + 1e-14]), np.full(3, 500.0), np.zeros(3, bool)
    won_mw, *_ = allocate(*offered, 1200, NeedCurve.weibull(chance, 234.8), 9999)
    assert won_mw == pytest.approx([400] * 3)


def test_equal_offers_share_by_size_and_a_shortage_takes_all():
    offered = offers([50, 50], 2.0, [300, 900])
    bids, awards = auction(offered, 400)
    assert np.bincount(bids.seller, awards.mw) == pytest.approx([100, 300])
    assert auction(offered, 5000)[1].mw.sum() == pytest.approx(1200)


@pytest.mark.parametrize(("pricing", "paid"), [("pay-as-bid", [1, 6, 0]), ("marginal", [2, 6, 0])])
def test_the_score_counts_the_energy_price(pricing, paid):
    bids = offers([100, 60, 200], [1, 6, 0], 10)  # scores of 11, 12 and 20
    awards = clear_capacity(bids, 15, Product(energy_weight=0.1, capacity_pricing=pricing))
    assert awards.mw == pytest.approx([10, 5, 0])
    assert awards.paid_eur_mw_h == pytest.approx(paid)


@pytest.mark.parametrize("wanted_mw", [0, 1, 300])
def test_nobody_asks_the_cap_while_free_bids_could_cover_any_need(wanted_mw):
    plenty = offers([50, 60, 80], 2, [300, 5000, 50_000])
    bids, _ = auction(plenty, wanted_mw, free_bids=True)
    assert bids.ask_eur_mwh.max() == pytest.approx(80)
    assert auction(offers(50, 2, [300], free=True), 0)[0].ask_eur_mwh.min() > 1000
