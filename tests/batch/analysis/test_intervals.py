"""Intervals must hold the truth about 95 times in 100, on days whose distribution is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from balmarket.batch.statistics.draws import Draws
from balmarket.batch.statistics.headline import training_spread
from balmarket.batch.statistics.intervals import difference, ratio, relative_difference
from balmarket.batch.statistics.tails import Tail, fit_pareto, fit_tail

TRIALS = 200
LEAST = 0.91  # 95% less two and a half standard errors of 200 trials


def draws(values, weight=1.0):
    replications, samples = values.shape
    labels = {
        "replication": np.repeat(np.arange(replications), samples),
        "sample": np.tile(np.arange(samples), replications),
    }
    return Draws(
        pd.DataFrame(labels | {"daily_weight": weight, "daily_scale": 1.0, "x": values.ravel()})
    )


def shocks(random, shape, training):
    return random.normal(size=shape) + training * random.normal(size=(shape[0], 1))


def holds(interval, truth):
    return interval[0] <= truth <= interval[1]


@pytest.mark.parametrize(
    ("shape", "training"), [((5, 400), 0.0), ((5, 400), 0.3), ((1, 1000), 0.0), ((5, 10), 0.2)]
)
def test_coverage_on_skewed_days(shape, training):
    random = np.random.default_rng(1)
    law = stats.lognorm(0.5 * np.hypot(1, training))
    p90, p95, p99 = law.ppf([0.9, 0.95, 0.99])
    truths = (law.mean(), p95, p99, law.expect(lb=p95, conditional=True), 0.1)
    hits = []
    for _ in range(TRIALS):
        days = draws(np.exp(0.5 * shocks(random, shape, training)))
        figures = (
            days.mean("x"),
            days.quantile("x", 0.95),
            days.quantile("x", 0.99),
            days.shortfall("x", 0.95),
            days.chance("x", p90),
        )
        hits.append([holds(f.interval(), truth) for f, truth in zip(figures, truths, strict=True)])
    coverage = np.mean(hits, axis=0)
    assert coverage.min() >= LEAST, coverage
    assert coverage[0] < 0.995  # and not by being needlessly wide


def test_coverage_of_a_mean_of_rare_events():
    random = np.random.default_rng(2)
    rare = (
        random.exponential(size=(5, 200)) * (random.random((5, 200)) < 0.006) for _ in range(TRIALS)
    )
    assert np.mean([holds(draws(x).mean("x").interval(), 0.006) for x in rare]) >= LEAST


def test_a_mean_is_students_interval_over_replications_or_over_days():
    values = shocks(np.random.default_rng(3), (5, 50), 2.0)
    over_replications = stats.ttest_1samp(values.mean(axis=1), 0).confidence_interval()
    assert ratio(values).interval() == pytest.approx(tuple(over_replications))
    over_days = stats.ttest_1samp(values[0], 0).confidence_interval()
    assert ratio(values[:1]).interval() == pytest.approx(tuple(over_days))


def test_replications_that_agree_by_luck_do_not_close_the_interval():
    low, high = ratio(np.tile([0.0, 2.0], (5, 50))).interval()
    assert (high - low) / 2 == pytest.approx(1.96 / np.sqrt(500), rel=0.02)


def test_one_day_has_no_interval():
    day = draws(np.array([[3.0]]))
    for figure in (day.mean("x"), day.quantile("x", 0.95), day.shortfall("x", 0.95)):
        assert figure.value == 3
        assert np.isnan(figure.interval()).all()


def test_an_event_never_seen_keeps_a_chance():
    figure = draws(np.zeros((5, 200))).chance("x", 1.0)
    assert figure.interval() == pytest.approx((0, 1 - 0.025 ** (1 / 1000)))


def test_quantiles_are_those_of_all_days_together_and_follow_weights():
    values = np.random.default_rng(4).exponential(size=(5, 400))
    assert draws(values).quantile("x", 0.99).value == pytest.approx(np.quantile(values, 0.99))
    worst = np.sort(values, axis=None)[-100:]
    assert draws(values).shortfall("x", 0.95).value == pytest.approx(worst.mean())
    weight = np.where(values.ravel() > 1, 4, 1)
    repeated = np.quantile(np.repeat(values.ravel(), weight), 0.5)
    assert draws(values, weight).quantile("x", 0.5).value == pytest.approx(repeated, rel=0.005)


@pytest.mark.parametrize("paired", [True, False])
def test_differences_cover_the_truth(paired):
    random = np.random.default_rng(5)
    alike = 0.99 if paired else 0.0
    law = stats.lognorm(0.5 * np.hypot(1, 0.1))
    p95 = law.ppf(0.95)
    truths = (law.mean(), law.ppf(0.99), law.expect(lb=p95, conditional=True))
    hits = []
    for _ in range(TRIALS):
        first = shocks(random, (5, 200), 0.1)
        second = alike * first + np.sqrt(1 - alike**2) * shocks(random, (5, 200), 0.1)
        a, b = (
            (days.mean("x"), days.quantile("x", 0.99, resample=True), days.shortfall("x", 0.95))
            for days in (draws(np.exp(0.5 * first)), draws(1.12 * np.exp(0.5 * second)))
        )
        pairs = list(zip(a, b, truths, strict=True))
        hits.append(
            [holds(difference(x, y, paired)[1:], 0.12 * truth) for x, y, truth in pairs]
            + [holds(relative_difference(x, y, paired)[1:], 0.12) for x, y, _ in pairs]
        )
    assert np.mean(hits, axis=0).min() >= LEAST


def test_differences_of_means_are_the_paired_test_and_welchs():
    random = np.random.default_rng(6)
    a, b = random.normal(size=(1, 40)), 3 * random.normal(size=(1, 40))
    welch = stats.ttest_ind(b[0], a[0], equal_var=False).confidence_interval()
    paired = stats.ttest_rel(b[0], a[0]).confidence_interval()
    assert difference(ratio(a), ratio(b), False)[1:] == pytest.approx(tuple(welch))
    assert difference(ratio(a), ratio(b), True)[1:] == pytest.approx(tuple(paired))


def test_training_spread_leaves_out_the_noise_of_days():
    values = 10 + shocks(np.random.default_rng(7), (2000, 4), 0.5)
    assert training_spread(ratio(values)) == pytest.approx(0.05, rel=0.08)


@pytest.mark.parametrize("shape", [-0.3, 0.0, 0.3])
def test_the_tail_fit_agrees_with_maximum_likelihood(shape):
    excess = np.sort(stats.genpareto(shape, scale=2).rvs(1000, random_state=8))
    fit = fit_pareto(excess, np.ones(1000), 1000.0)
    likeliest, _, scale = stats.genpareto.fit(excess, floc=0)
    assert (fit.shape, fit.scale) == pytest.approx((likeliest, scale), abs=0.03)


def test_the_ten_year_day_covers_the_truth():
    random, law = np.random.default_rng(9), stats.gamma(4)
    truth, hits = law.isf(1 / 3652.5), []
    for _ in range(100):
        ranking = draws(random.gamma(4, size=(5, 400))).ranking("x")
        level = Tail(ranking, 100).level(10, "x")
        hits.append(holds((level["x_low"], level["x_high"]), truth))
    assert np.mean(hits) >= 0.9


def test_a_fitted_tail_never_ends_below_a_simulated_day():
    values = np.r_[np.random.default_rng(10).random(599), 1.05]
    fit = Tail(draws(values[None]).ranking("x"), 60)
    assert fit.threshold + fit.fit.excess(1e-12) > 1.05


def test_a_tail_of_two_clusters_is_rejected_and_a_true_one_is_not():
    random = np.random.default_rng(11)
    true = random.exponential(size=(1, 4000))
    clustered = np.where(true > 3.7, 20 + 0.1 * true, true)
    p_values = [Tail(draws(x).ranking("x"), 200).misfit()[1] for x in (true, clustered)]
    assert p_values[0] > 0.05 > p_values[1]


@pytest.mark.parametrize("values", [np.arange(299.0), np.ones(1000)])
def test_too_few_or_equal_days_give_no_return_level(values):
    row, tables = fit_tail(draws(values[None]).ranking("x"))
    assert np.isnan(row["cost_eur_10y"])
    assert not tables


def represented(by_day, weights):
    """Two samples of each day, which agree: only the choice of days is in doubt."""
    days = pd.DataFrame({"calendar_day": np.arange(len(by_day)), "x": by_day, "weight": weights})
    days = days.merge(pd.DataFrame({"sample": [0, 1]}), how="cross")
    return Draws(days.assign(replication=0, daily_weight=days["weight"], daily_scale=1.0, hours=24))


def test_representative_days_have_the_interval_of_a_sample_of_the_year():
    by_day = np.random.default_rng(0).normal(100, 30, 12)
    half = stats.t.ppf(0.975, 11) * stats.sem(by_day) * np.sqrt(1 - 12 / 360)
    sample = represented(by_day, 30.0)
    expected = by_day.mean() + np.array([-half, half])
    assert sample.mean("x").interval() == pytest.approx(expected)
    assert sample.total("x").interval() == pytest.approx(360 * expected)
    assert represented(by_day, 1.0).mean("x").interval() == pytest.approx([by_day.mean()] * 2)


def test_what_the_same_days_share_leaves_a_difference():
    by_day = np.random.default_rng(0).normal(100, 30, 12)
    base, more, fewer = (
        represented(x, 360 / len(x)).mean("x") for x in (by_day, by_day + 5, by_day[:6] + 5)
    )
    assert difference(base, more, paired=True) == pytest.approx((5, 5, 5))
    _, low, high = difference(base, fewer, paired=True)
    assert high - low > np.ptp(base.interval())


def test_as_many_other_days_do_not_cancel():
    by_day = np.random.default_rng(0).normal(100, 30, 12)
    base = represented(by_day, 30.0)
    other = Draws(base.days.assign(calendar_day=base.days["calendar_day"] + 12))
    _, low, high = difference(base.mean("x"), other.mean("x"), paired=True)
    assert high - low == pytest.approx(np.sqrt(2) * np.ptp(base.mean("x").interval()))
