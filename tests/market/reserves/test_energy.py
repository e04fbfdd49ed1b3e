"""Activation against the plain merit order, a linear programme, and figures worked by hand."""

import numpy as np
import pytest
from scipy.optimize import linprog

from balmarket.market.merit_order import accept
from balmarket.market.reserves.activation import (
    AUTOMATIC,
    MANUAL,
    Limits,
    MeritOrders,
    Pools,
    StoreDay,
    activate,
)
from balmarket.market.reserves.imbalance_prices import (
    ImbalancePriceSettings,
    PriceFacts,
    imbalance_prices,
)
from balmarket.market.settings import MarketSettings
from balmarket.market.transport import new_arcs

NONE = np.zeros(0, np.int64)


def clear(asks, mw, swings_mw, kinds=(AUTOMATIC,), marginal=False, links=(NONE, NONE, ())):
    """One interval and pool. `asks` and `mw` are [product, side, zone, bid]; each is a seller."""
    asks, mw = np.array(asks, float), np.array(mw, float)
    products, _, zones, bids = asks.shape
    order = np.argsort(asks.reshape(products, 2, -1), axis=-1)
    ask, size = (
        np.take_along_axis(each.reshape(order.shape), order, -1).ravel() for each in (asks, mw)
    )
    zone = np.arange(zones).repeat(bids)
    first = (np.arange(products * 2).reshape(products, 2, 1, 1) + np.arange(2)) * zones * bids
    by_kind = mw.reshape(order.shape)
    offered_mw = np.array([by_kind.sum(axis=0), by_kind[np.array(kinds) == AUTOMATIC].sum(axis=0)])
    rows = order.ravel(), zone[order.ravel()], size, ask, np.repeat(ask[:, None], 3, axis=1)
    rules = np.array(kinds), np.full(products, marginal)
    orders = MeritOrders(first, *rows, *rules, offered_mw[:, None].copy(), zone)
    room_mw = np.array([links[2]], float)
    pools = Pools(
        np.zeros(zones, np.int64), np.array([-(zones > 1)]), new_arcs(*links[:2], zones), room_mw
    )
    stores = StoreDay(NONE, *np.zeros((3, 0)), np.zeros((1, 0)), *np.zeros((3, 1, 2, 0)), 1)
    limits = Limits(
        stores, NONE, np.zeros((2, 0)), NONE, np.zeros((len(swings_mw), 1, 0), bool), 1.0
    )
    nothing = np.zeros((len(swings_mw), 1, zones))
    return activate(orders, pools, limits, nothing, swings_mw, nothing, followed=len(swings_mw))


@pytest.mark.parametrize("marginal", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_one_zone_gives_what_the_merit_order_gives(seed, marginal):
    rng = np.random.default_rng(seed)
    asks, offer_mw = rng.integers(-3, 6, 12) * 10.0, rng.integers(1, 4, 12) * 5.0
    need_mw = rng.integers(1, 50, 60) * 2.5
    done = clear(
        [[[asks]] * 2], [[[offer_mw]] * 2], need_mw.reshape(-1, 1, 1, 1), marginal=marginal
    )
    won_mw, paid = np.zeros((2, 60, 12))
    for i, mw in enumerate(need_mw):
        accept(np.argsort(asks), 12, mw, asks, offer_mw, marginal, won_mw[i], paid[i])
    assert done.paid_eur_h[0, :, 0, 0, 0] == pytest.approx((won_mw * paid).sum(axis=1))
    assert done.followed_mw[:, 0, 0] == pytest.approx(won_mw)


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize("seed", range(6))
def test_coupled_zones_cost_what_a_linear_programme_does(seed, side):
    rng, sign = np.random.default_rng(seed), 1 - 2 * side
    asks, mw = rng.uniform(10, 100, (2, 4, 5)), rng.uniform(40, 80, (2, 4, 5))
    start, end = np.array([0, 1, 2, 3, 0]), np.array([1, 2, 3, 0, 2])
    room_mw, need_mw = rng.uniform(0, 60, 10), sign * rng.uniform(0, 190, 4)
    done = clear(
        [asks], [mw], need_mw.reshape(1, 1, 1, 4), marginal=True, links=(start, end, room_mw)
    )
    flows = np.eye(4)[:, end] - np.eye(4)[:, start]
    best = linprog(
        np.r_[asks[side].ravel(), np.zeros(5)],
        A_eq=np.hstack([sign * np.repeat(np.eye(4), 5, axis=1), flows]),
        b_eq=need_mw,
        bounds=[(0, m) for m in mw[side].ravel()]
        + list(zip(-room_mw[1::2], room_mw[::2], strict=True)),
    )
    assert done.unserved_mw.sum() == 0
    assert done.totals[0, 0] == pytest.approx(best.fun)
    assert done.price[0, 0, side, :, 2] == pytest.approx(sign * best.eqlin.marginals)


def prices(done, imbalance_mw, rules=None, **market):
    reserves_mw, cheapest = np.full((1, 2, 1), 160.0), np.full((1, 2, 1), np.inf)
    facts = PriceFacts(
        done.price, imbalance_mw, 0 * imbalance_mw + 60, np.array([[40.0]]), cheapest, reserves_mw
    )
    found = imbalance_prices(facts, MarketSettings(**market), ImbalancePriceSettings(**rules or {}))
    return np.array(found)[:, :, 0, 0]


def two_products(swings_mw):
    asks, mw = [[[[50]], [[-20]]], [[[90]], [[5]]]], [[[[100]], [[100]]], [[[60]], [[60]]]]
    return clear(asks, mw, swings_mw, (AUTOMATIC, MANUAL))


def test_manual_reserves_take_what_the_automatic_ones_cannot():
    swings_mw = np.array([[-30.0, 50.0], [90.0, 130.0], [170.0, 190.0]]).reshape(3, 1, 2, 1)
    done, imbalance_mw = two_products(swings_mw), swings_mw.mean(axis=2)
    assert done.mw[0, :, 0, :, 0].tolist() == [[25, 15], [80, 0], [100, 0]]
    assert done.mw[1, :, 0, 0, 0].tolist() == [0, 30, 60]
    assert done.unserved_mw[:, 0, 0, 0].tolist() == [0, 0, 20]
    mean = (80 * 50 + 30 * 90) / 110
    assert prices(done, imbalance_mw)[:, :2] == pytest.approx(np.array([[50, mean]] * 3))
    assert prices(done, imbalance_mw, imbalance_pricing="marginal")[0, :2].tolist() == [50, 90]
    assert prices(done, imbalance_mw, imbalance_settlement="dual")[2, :2].tolist() == [20, 40]
    combined = prices(done, imbalance_mw, imbalance_settlement="combined")
    assert combined[2, :2] == pytest.approx([20, mean])


def test_the_imbalance_price_is_the_worst_of_three_modules():
    imbalance_mw = np.array([50.0, -50.0, 144.0]).reshape(3, 1, 1)
    done = two_products(imbalance_mw[:, :, None])
    rules = {"incentive_eur_mwh": 10, "incentive_mw": 100, "scarcity_eur_mwh": 1075}
    # The intraday price of 60, and half of a quarter of it. At 90% of the reserves, a quarter of
    # the way from 75 to the price of scarcity.
    assert prices(done, imbalance_mw, rules)[0] == pytest.approx([67.5, 20, 325])
