"""Verdicts on made-up prices whose drift is known."""

import numpy as np
import pytest

from balmarket.viz.dashboard.pages.day_ahead import judge_companies
from balmarket.viz.dashboard.pages.market import judge_prices


def history(rounds, drift=0.0, noise=10.0):
    """The upward price nears 70 EUR/MWh from `drift` above it. Nothing is traded downward."""
    random = np.random.default_rng(1)
    price = 70 + drift * np.exp(-np.arange(rounds + 1) / 1500) + random.normal(0, noise, rounds + 1)
    energy = {"up_mwh": random.uniform(50, 150, rounds + 1), "down_mwh": np.zeros(rounds + 1)}
    return energy | {"up_price_eur_mwh": price, "down_price_eur_mwh": price * np.nan}


@pytest.mark.parametrize(
    ("prices", "settled", "words"),
    [
        (history(3000, drift=100), False, "Not settled: the mean upward price fell"),
        (history(3000, drift=-30), False, "Not settled: the mean upward price rose"),
        (history(6000, drift=100), False, "Not settled"),
        (history(24000, drift=100), True, "since round 12,000, prices average 69.9"),
        (history(400, noise=40), False, "too noisy"),
        (history(20, noise=0), False, "too few rounds"),
        (history(200) | {"up_mwh": np.zeros(201)}, True, "Nothing is traded"),
    ],
)
def test_prices_have_settled_only_if_drift_and_noise_are_both_small(prices, settled, words):
    verdict = judge_prices(prices)
    assert verdict[0] == settled and words in verdict[1]


def test_companies_have_settled_near_their_best_replies_at_a_price_that_does_not_drift():
    cycle, falling = [62.0, 63.0] * 8, list(np.linspace(120, 60, 16))
    settled, sentence = judge_companies(cycle, 97, 100)
    assert settled and "97% of their best replies" in sentence and "62.0 and 63.0" in sentence
    assert not judge_companies(cycle, 60, 100)[0]
    assert not judge_companies(falling, 97, 100)[0]
    assert not judge_companies(cycle[:3], 97, 100)[0]
