"""The claims of Mureddu and Meyer-Ortmanns (2016), figure by figure."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special, stats

from ....core.arrays import Floats
from ...statistics.draws import Draws
from ...statistics.wording import estimate
from ...storage.results import Results
from ..balancing.study import run_study
from . import italy
from .claim import Claim, Estimate, Job, Paper, Stated, about, above, below, between
from .italy import FAST_PLANTS, METHOD, OTHER_SITES, ROUGH_WEATHER, Choice
from .real_year import beside_the_real_year

TODAY, HALF, HIGHEST = 0.24, 0.5, 0.6
LARGE_DAY_MWH = 10_000
COSTLY_DAY_EUR = 3e6
SLIGHT = between(-0.05, 0.05)
"""For "barely changes". The paper itself calls a shift of 8% an effect."""
GAUSSIAN_TAIL = float(special.ndtri(0.99) / (2 * special.ndtri(0.75)))


def claims(job: Job) -> list[Claim]:
    market = italy.run_market(job.stage(0, 0.3), [TODAY, HIGHEST])
    days = _market_days(market)
    gaussian, weibull = (
        _run_needs(job.stage(start, start + 0.1), wind, [HALF, HIGHEST])
        for start, wind in ((0.3, "gaussian"), (0.4, "weibull"))
    )
    found = [
        *_volumes(days),
        _two_samples(np.vstack([_need_mwh(days, HIGHEST), _need_mwh(gaussian, HIGHEST)])),
        *_weibull(gaussian, weibull),
        *_costs(days),
        *_prices(market),
        *_profits(market),
    ]
    settings = {"shares": [TODAY], "seed": job.seed, "days": italy.days(job)}
    settings |= {"train_rounds": 10, "replications": 1} if job.quick else {}
    usual = run_study("italy", settings, behaviours=False, **job.stage(0.5, 0.55).running())
    job.tables["real_year"] = beside_the_real_year(
        {"The paper's settings": days[days["share"] == TODAY], "Our defaults": usual.table("days")}
    )
    otherwise = {
        claim.key: (choice.name, claim.ours)
        for choice, others in _with_open_choices(job.stage(0.55, 1))
        for claim in others
        if claim.ours is not None
    }
    return [replace(claim, otherwise=otherwise.get(claim.key)) for claim in found]


def _with_open_choices(job: Job) -> Iterator[tuple[Choice, list[Claim]]]:
    """The same claims, each under the choice that comes nearest to it."""
    gaussian = _run_needs(job.stage(0, 0.2), "gaussian", [TODAY, HALF, HIGHEST], OTHER_SITES)
    weibull = _run_needs(job.stage(0.2, 0.35), "weibull", [HALF, HIGHEST], OTHER_SITES)
    yield OTHER_SITES, [*_volumes(gaussian), *_weibull(gaussian, weibull)]
    market = italy.run_market(job.stage(0.35, 0.7), [TODAY, HIGHEST], FAST_PLANTS)
    yield FAST_PLANTS, [*_costs(_market_days(market))]
    market = italy.run_market(job.stage(0.7, 1), [TODAY, HIGHEST], ROUGH_WEATHER)
    yield ROUGH_WEATHER, [*_prices(market), *_profits(market)]


def _market_days(market: Results) -> pd.DataFrame:
    days = market.table("days")
    return days.assign(replication=days["seed"])


def _run_needs(
    job: Job, wind: str, shares: list[float], choice: Choice | None = None
) -> pd.DataFrame:
    """The table of days. Needs do not depend on bids, so nobody is trained."""
    settings = {
        "shares": shares,
        "errors.wind": wind,
        "seed": italy.TRAININGS * (job.seed + 1),  # other days than the market's
        "replications": italy.trainings(job, few=True),
        "train_rounds": 0,
        "days": italy.days(job),
        "learning.rule": "truthful",
    }
    return italy.run(job, settings, choice).table("days")


def _roughly(value: float) -> Stated:
    """For a figure that the paper itself calls rough."""
    return about(value, within=value / 4)


def _by_training(days: pd.DataFrame, share: float, values: pd.Series) -> Floats:
    """[replication, day]"""
    rows = days[days["share"] == share].sort_values(["replication", "day"])
    return values[rows.index].to_numpy(float).reshape(rows["replication"].nunique(), -1)


def _need_mwh(days: pd.DataFrame, share: float) -> Floats:
    return _by_training(days, share, days["up_mwh"] + days["unserved_up_mwh"])


def _modes(samples: Floats) -> Floats:
    """The peak of each row's kernel density."""
    grid = np.linspace(samples.min(), samples.max(), 400)
    return np.array([grid[stats.gaussian_kde(row)(grid).argmax()] for row in samples])


def _change(before: Floats, after: Floats) -> Estimate:
    return Estimate.over(after / np.where(before > 0, before, np.nan) - 1)


def _median_change(before: Floats, after: Floats) -> Estimate:
    return _change(np.median(before, axis=1), np.median(after, axis=1))


def _volumes(days: pd.DataFrame) -> Iterator[Claim]:
    today, highest = _need_mwh(days, TODAY), _need_mwh(days, HIGHEST)
    yield Claim(
        "volume-peak",
        "Figure 2",
        "Most frequent daily upward energy, at a share of 24%",
        about(9750),
        Estimate.over(_modes(today)),
        "MWh",
        calibrated="errors.spatial",
    )
    yield Claim(
        "volume-median",
        "Figure 2",
        "Change of the median day's upward energy, from 24% to 60%",
        SLIGHT,
        _median_change(today, highest),
        "share",
    )
    large = [(need > LARGE_DAY_MWH).mean(axis=1) for need in (today, highest)]
    yield Claim(
        "large-days",
        "Figure 2",
        "Change of the number of days over 10 GWh, from 24% to 60%",
        _roughly(0.5),
        _change(*large),
        "share",
        caveat=f"They are {large[0].mean():.0%} and {large[1].mean():.0%} of our days.",
    )
    yield Claim(
        "volume-skew",
        "Figure 2",
        "Change of the skewness of daily upward energy, from 24% to 60%",
        above(0),
        Estimate.over(stats.skew(highest, axis=1) - stats.skew(today, axis=1)),
        caveat="A day of 96 independent intervals is nearly Gaussian. In one sample of 1000 days, "
        "as the paper has, chance moves the skewness by 0.08.",
    )


def _two_samples(need_mwh: Floats) -> Claim:
    quartiles = np.quantile(need_mwh, [0.25, 0.5, 0.75], axis=1)
    return Claim(
        "two-samples",
        "Figure 3",
        "Largest gap in median and quartiles between two samples of 1000 days, at 60%",
        below(0.01),
        Estimate.over(abs(quartiles[:, 1::2] / quartiles[:, ::2] - 1).max(axis=0)),
        "share",
    )


def _weibull(gaussian: pd.DataFrame, weibull: pd.DataFrame) -> Iterator[Claim]:
    yield Claim(
        "weibull-half",
        "Figure 4",
        "Change of the median day's upward energy with Weibull wind, at 50%",
        SLIGHT,
        _median_change(_need_mwh(gaussian, HALF), _need_mwh(weibull, HALF)),
        "share",
        caveat="Weibull wind has five times the spread of the Gaussian.",
    )
    yield Claim(
        "weibull-peak",
        "Figure 4",
        "Shift of the most frequent upward energy with Weibull wind, at 60%",
        _roughly(10_500 - 9750),
        Estimate.over(_modes(_need_mwh(weibull, HIGHEST)) - _modes(_need_mwh(gaussian, HIGHEST))),
        "MWh",
    )


def _costs(days: pd.DataFrame) -> Iterator[Claim]:
    cost_eur = {share: _by_training(days, share, days["up_cost_eur"]) for share in (TODAY, HIGHEST)}
    for share, stated in ((TODAY, 0.04), (HIGHEST, 0.05)):
        chance = Draws(days[days["share"] == share]).chance("up_cost_eur", COSTLY_DAY_EUR)
        median, most = (estimate(f(cost_eur[share]), unit="EUR") for f in (np.median, np.max))
        yield Claim(
            f"costly-days-{100 * share:.0f}",
            "Figure 5",
            f"Days on which upward energy costs over 3 MEUR, at {share:.0%}",
            _roughly(stated),
            Estimate(chance.value, *chance.interval()),
            "share",
            caveat=f"Our median day costs {median} and the costliest {most}.",
        )
    yield Claim(
        "cost-median",
        "Figure 5",
        "Change of the median day's cost of upward energy, from 24% to 60%",
        SLIGHT,
        _median_change(cost_eur[TODAY], cost_eur[HIGHEST]),
        "share",
    )


def _prices(market: Results) -> Iterator[Claim]:
    prices = market.table("prices").query("direction == 'up'").set_index(["share", "seed"])
    today, highest = prices.loc[TODAY], prices.loc[HIGHEST]
    yield Claim(
        "price-tail",
        "Figure 6",
        "Upper tail of hourly upward prices at 24%: from the median to the 99th percentile, in "
        "interquartile ranges",
        above(GAUSSIAN_TAIL),
        Estimate.over((today["p99"] - today["p50"]) / (today["p75"] - today["p25"])),
        caveat="The paper calls the tail fat; the bound is a Gaussian's.",
    )
    yield Claim(
        "price-tail-grows",
        "Figure 6",
        "Change of the 99th percentile of hourly upward prices, from 24% to 60%",
        above(0),
        Estimate.over(highest["p99"] / today["p99"] - 1),
        "share",
    )


def _profits(market: Results) -> Iterator[Claim]:
    table = market.table("technologies")
    for technology in ("turbogas", "oil"):
        rows = table[table["technology"] == technology]
        profit_eur = rows.pivot(index="seed", columns="share", values="profit_eur")
        idle = not (rows["up_mwh"] + rows["down_mwh"]).any()
        yield Claim(
            f"{technology}-profit",
            "Figure 7",
            f"Change of the daily profit of all {technology} plants, from 24% to 60%",
            above(0),
            Estimate.over(profit_eur[HIGHEST] - profit_eur[TODAY]),
            "EUR",
            caveat="These plants are never committed on our day." * idle,
        )


PAPER = Paper(
    "extreme-prices",
    "Extreme prices (2016)",
    "Mureddu and Meyer-Ortmanns, “Extreme prices in electricity balancing markets from an approach "
    "of statistical physics”, 2016",
    claims,
    method=f"The case italy with the paper's errors and its learning rule as printed "
    f"(roth-erev-paper): {italy.TRAININGS} independent trainings of 3000 rounds, each evaluated on "
    f"1000 days; {italy.FEW} for Weibull wind and for reruns. Where the paper says that a figure "
    "barely changes, the range is ±5%; where it gives a rough figure, a quarter of that figure. "
    f"Its daily cost is read as the payments for upward energy. {METHOD}",
    cpu_s=300,
)
