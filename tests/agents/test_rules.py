import numpy as np
import pytest

from balmarket.agents.learners import choose, choose_by_sums
from balmarket.agents.rules import BUILT_IN, RULES
from balmarket.agents.rules.rule import Lesson
from balmarket.model import BalancingMarketModel
from balmarket.model.energy_only.imbalances import Imbalances

LEARNERS = [rule.name for rule in BUILT_IN if rule.name != "truthful"]
CAP = 10 * 30


def lesson(played=1, accepted=True, profit_eur_h=40.0, parameters=(0.1, 0.2)):
    markups = np.array([1.0, 2.0, 3.0])
    return Lesson(
        played, accepted, profit_eur_h, np.zeros(3), 1.0, 1, 0.25, markups, np.array(parameters)
    )


@pytest.mark.parametrize(
    ("rule", "accepted", "expected"),
    [
        ("roth-erev", True, [0.9 * 1 + 0.1 * 1, 0.9 * 2 + 0.8 * 40, 0.9 * 4 + 0.1 * 4]),
        ("roth-erev-paper", True, [0.9 * 1 + 0.1 * 1, 0.9 * 2 + 10, 0.9 * 4 + 0.1 * 3]),
        ("roth-erev-paper", False, [0.9 * 1 + 0.1 * 1, 0.9 * 2 + 0.1 * 2, 0.9 * 4 + 0.1 * 3]),
    ],
)
def test_roth_erev_follows_its_equations(rule, accepted, expected):
    rule, memory = RULES[rule], np.zeros((0, 3))
    propensity = np.cumsum([1.0, 2.0, 4.0]) if rule.cumulative else np.array([1.0, 2.0, 4.0])
    rule.learn(propensity, memory, lesson(accepted=accepted))
    assert rule.strategy(propensity, memory) == pytest.approx(expected)


@pytest.mark.parametrize("parameters", [(0.9, 0.0), (0.0, 0.9)])
def test_propensities_neither_underflow_nor_overflow(parameters):
    propensity = np.ones(3).cumsum()
    for count in range(5000):
        nothing = lesson(count % 3, False, 0.0, parameters)
        RULES["roth-erev"].learn(propensity, np.zeros((0, 3)), nothing)
    propensity = RULES["roth-erev"].strategy(propensity, np.zeros((0, 3)))
    assert 1e-40 < propensity.min() <= propensity.max() < 1e110


@pytest.mark.parametrize("size", [2, 8, 9, 17, 50])
def test_a_markup_is_chosen_in_proportion(size):
    rng = np.random.default_rng(size)
    weights = rng.random(size) * (rng.random(size) < 0.7) + np.eye(size)[1]
    draws = rng.random(3000)
    expected = np.searchsorted(weights.cumsum(), draws * weights.sum(), side="right")
    assert [choose(weights, draw) for draw in draws] == list(expected)
    assert [choose_by_sums(weights.cumsum(), draw) for draw in draws] == list(expected)


def at_fixed_need(case, need_mw, rule, rounds=3000, **settings):
    """Train on one upward need, and return the evaluation's mean price and each seller's profit."""
    model = BalancingMarketModel(case, seed=2, rule=rule, settings=settings)

    def auctions(count):
        return Imbalances(np.full((count, 1), need_mw), np.zeros(0, int), np.zeros((count, 2, 0)))

    market = model.interval_market
    market.run(auctions(rounds), learning=True)
    market.freeze()
    tally = market.run(auctions(20_000), learning=False)
    profit_eur_h = (market.sums.seller_eur_h - 30 * market.sums.seller_mw)[0] / 20_000
    return tally.paid_eur_h.sum() / tally.activated_mw.sum(), profit_eur_h


def sellers(small_case, count, **columns):
    """Each offers 100 MW upward at a cost of 30."""
    plants = [(f"Plant {i}", 1100, 30) for i in range(count)]
    return small_case(plants, 1000.0 * count, columns={"schedule_mw": 1000.0} | columns)


@pytest.mark.parametrize("rule", [rule for rule in LEARNERS if rule != "roth-erev-paper"])
def test_a_lone_seller_learns_the_top_markup(small_case, rule):
    price, _ = at_fixed_need(sellers(small_case, 1), 80.0, rule)
    assert price > (0.85 if rule == "roth-erev" else 0.99) * CAP


@pytest.mark.parametrize(
    ("rule", "highest"),
    [("roth-erev", 2.6), ("hedge", 1.4), ("regret-matching", 1.4), ("equilibrium", 1.4)],
)
def test_two_sellers_who_can_each_cover_the_need_fall_to_near_cost(small_case, rule, highest):
    # On this ladder the equilibria are at markups of 1, 1.18 and 1.37.
    price, _ = at_fixed_need(sellers(small_case, 2), 80.0, rule)
    assert price < highest * 30


@pytest.mark.parametrize(("need_mw", "tolerance"), [(180.0, 0.03), (150.0, 0.03), (120.0, 0.15)])
def test_the_duopoly_earns_what_fabra_et_al_derive(small_case, need_mw, tolerance):
    # The nearer the need is to one seller's capacity, the slower the rule converges.
    _, profit_eur_h = at_fixed_need(sellers(small_case, 2), need_mw, "equilibrium")
    assert profit_eur_h == pytest.approx((CAP - 30) * (need_mw - 100), rel=tolerance)


@pytest.mark.parametrize("pricing", ["pay-as-bid", "marginal"])
def test_one_owner_of_both_plants_learns_the_monopoly_price(small_case, pricing):
    case = sellers(small_case, 2, owner="Trust")
    settings = {"learning.by_owner": True, "market.pricing": pricing}
    assert at_fixed_need(case, 80.0, "equilibrium", **settings)[0] > 0.97 * CAP


def test_regret_is_known_for_a_lone_seller_who_has_not_learned(small_case, simulate):
    plant = simulate(
        small_case([("Alone", 5000, 30)]), train_rounds=0, days=50, learning__bids="markups"
    ).sellers.iloc[0]
    for side, best_margin in (("up", 270), ("down", 30)):
        assert plant[f"{side}_earned_eur"] == pytest.approx(plant[f"{side}_mwh"] * best_margin / 2)
        assert plant[f"{side}_regret_eur"] == pytest.approx(plant[f"{side}_earned_eur"])
