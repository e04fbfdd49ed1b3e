import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog

from balmarket.market.book import DOWN, UP
from balmarket.market.clearing.coupled import COUPLED
from balmarket.market.clearing.coupled.links import new_links
from balmarket.market.clearing.zonal import ZONAL


def links_of(book, *rows):
    """Each row is from, to, limit, limit back, scheduled flow."""
    table = np.array(rows, dtype=float).reshape(-1, 5)
    return new_links(table[:, :2].astype(int), table[:, 2:4], table[:, 4], book)


def random_market(auctions, seed, *, limit_mw=40, **options):
    """Trees, meshes, parallel links and zones on their own; some links are full already."""
    rng = np.random.default_rng(seed)
    zones = rng.integers(2, 8)
    book = auctions.random_book(rng, np.arange(zones), rng.integers(2, 20), **options)
    ends = [(rng.integers(z), z) for z in range(1, zones) if limit_mw > 1e3 or rng.random() < 0.9]
    ends += [rng.choice(zones, 2, replace=False) for _ in range(rng.integers(4))]
    ends = np.array(ends, dtype=int).reshape(-1, 2)
    limit, back = rng.uniform(limit_mw / 10, limit_mw, (2, len(ends)))
    flow = np.clip(rng.normal(0, 15, len(ends)), -back, limit)
    incidence = np.eye(zones)[ends[:, 1]].T - np.eye(zones)[ends[:, 0]].T
    return (
        book,
        new_links(ends, np.c_[limit, back], flow, book),
        (incidence, -back - flow, limit - flow),
    )


def by_linear_programme(book, incidence, low_mw, high_mw):
    """Least volume first, then least unserved, then least cost: weights suffice in a network."""
    at = np.eye(len(book.need_mw))[book.node].T
    columns = np.hstack([at, -at, np.diag(np.sign(book.need_mw)), incidence])
    cost = np.r_[book.ask_eur_mwh.ravel() + 1e4, np.full(len(at), 2e4), np.zeros(len(low_mw))]
    high = np.r_[book.offer_mw.ravel(), abs(book.need_mw), high_mw]
    low = np.r_[np.zeros(len(high) - len(low_mw)), low_mw]
    best = linprog(cost, A_eq=columns, b_eq=book.need_mw, bounds=np.c_[low, high])
    offers = book.offer_mw.size
    return best.x[:offers].reshape(2, -1), best.x[offers : offers + len(at)].sum(), best


@pytest.mark.parametrize("ties", [False, True])
def test_agrees_with_a_linear_programme(auctions, ties):
    congested = short = priced = 0
    for seed in range(150):
        book, grid, (incidence, low, high) = random_market(auctions, seed, marginal=True, ties=ties)
        auctions.run(COUPLED, book, grid)
        accepted, unserved, best = by_linear_programme(book, incidence, low, high)
        assert_allclose(book.accepted_mw.sum(axis=1), accepted.sum(axis=1), atol=1e-6)
        assert book.unserved_mw.sum() == pytest.approx(unserved, abs=1e-6)
        assert ((book.accepted_mw - accepted) * book.ask_eur_mwh).sum() == pytest.approx(
            0, abs=1e-5
        )
        if not ties:
            assert_allclose(book.accepted_mw, accepted, atol=1e-6)

        moved = grid.flow_mw - grid.scheduled_mw
        assert (moved >= low - 1e-7).all() and (moved <= high + 1e-7).all()
        assert (grid.binding == (np.minimum(moved - low, high - moved) < 1e-6)).all()
        supply = np.bincount(book.node, [1, -1] @ book.accepted_mw, len(book.need_mw))
        assert_allclose(
            supply + [1, -1] @ book.unserved_mw + incidence @ moved, book.need_mw, atol=1e-7
        )

        dual = np.outer([1, -1], best.eqlin.marginals[book.node]) - 1e4
        won = book.accepted_mw > 0
        assert_allclose(book.paid_eur_mwh[won & (dual < 5e3)], dual[won & (dual < 5e3)], atol=1e-6)
        assert (book.paid_eur_mwh[won] >= book.ask_eur_mwh[won]).all()
        assert (book.paid_eur_mwh[won] <= book.ask_eur_mwh.max()).all()
        congested, short = congested + grid.binding.any(), short + (unserved > 0)
        priced += len(set(book.paid_eur_mwh[UP, won[UP]])) > 1
    assert min(congested, short, priced) > 15


@pytest.mark.parametrize("marginal", [False, True])
@pytest.mark.parametrize("joint", [False, True])
@pytest.mark.parametrize("ties", [False, True])
def test_forgone_profit_is_that_of_clearing_again(auctions, marginal, joint, ties):
    for seed in range(60):
        options = {"marginal": marginal, "joint": joint, "ties": ties}
        # Ties across a link that fills are approximate, as is a team's price in a shortage.
        book, grid, _ = random_market(auctions, seed, limit_mw=1e4 if ties else 40, **options)
        auctions.run(COUPLED, book, grid)
        if not (joint and marginal and not ties and book.unserved_mw.any()):
            found, brute = auctions.forgone_both_ways(COUPLED, book, grid)
            assert_allclose(found, brute, atol=1e-5, err_msg=f"seed {seed}")


def test_forgone_profit_is_close_where_ties_meet_full_links(auctions):
    markets = (random_market(auctions, s, marginal=True, joint=True, ties=True) for s in range(60))
    pairs = [auctions.forgone_both_ways(COUPLED, book, grid) for book, grid, _ in markets]
    found, brute = map(np.concatenate, zip(*pairs, strict=True))
    assert abs(found - brute).sum() < 0.05 * abs(brute).sum()


def test_the_order_of_sellers_and_earlier_auctions_do_not_matter(auctions):
    for seed in range(100):
        book, grid, _ = random_market(auctions, seed, marginal=True, joint=True, ties=True)
        other, order = auctions.shuffled(np.random.default_rng(seed), book)
        for each in (book, other):
            auctions.run(COUPLED, each, grid)
            COUPLED.counterfactual(each, grid)
        assert_allclose(other.accepted_mw, book.accepted_mw[:, order], atol=1e-7)
        assert_allclose(other.forgone_eur_h, book.forgone_eur_h[:, order], atol=1e-5)


@pytest.mark.parametrize("marginal", [False, True])
def test_without_links_it_is_zonal(auctions, marginal):
    for seed in range(30):
        coupled, zonal = (
            random_market(auctions, seed, marginal=marginal, ties=True)[0] for _ in "ab"
        )
        grids = links_of(coupled), ZONAL.prepare(None, None, 0, zonal)
        for rule, book, grid in zip((COUPLED, ZONAL), (coupled, zonal), grids, strict=True):
            auctions.run(rule, book, grid)
            rule.counterfactual(book, grid)
        for name in ("called", "accepted_mw", "unserved_mw", "forgone_eur_h"):
            assert_allclose(getattr(coupled, name), getattr(zonal, name), atol=1e-7)


def test_opposite_needs_are_netted_and_crossing_prices_do_not_trade(auctions):
    book = auctions.book([0, 1], [0, 1], [50, -30], [[10, 12], [-90, -80]], 100)
    grid = links_of(book, (0, 1, np.inf, np.inf, 0))
    auctions.run(COUPLED, book, grid)
    assert_allclose(book.accepted_mw, [[20, 0], [0, 0]])
    assert not book.called[DOWN].any()
    assert_allclose(grid.flow_mw, [-30])


@pytest.mark.parametrize("scheduled_mw", [100, 100.001])
def test_a_full_link_carries_power_only_back(auctions, scheduled_mw):
    book = auctions.book([0, 1], [0, 1], [-30, 50], [[10, 70], [-5, -60]], 100)
    grid = links_of(book, (0, 1, 100, 0, scheduled_mw))
    auctions.run(COUPLED, book, grid)
    assert_allclose(book.accepted_mw, [[0, 50], [30, 0]])
    book.need_mw[:] = [30, -50]
    auctions.run(COUPLED, book, grid)
    assert_allclose(book.accepted_mw, [[0, 0], [0, 20]])


def test_a_tie_is_shared_as_far_as_the_links_allow(auctions):
    book = auctions.book([0, 1, 2], [0, 1, 2], [0, 100, 0], [[50] * 3, [0] * 3], [100, 100, 200])
    auctions.run(COUPLED, book, links_of(book, (0, 1, 10, 10, 0), (1, 2, 500, 500, 0)))
    assert_allclose(book.accepted_mw[UP], [10, 30, 60])
