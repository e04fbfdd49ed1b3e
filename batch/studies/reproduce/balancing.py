"""The two papers on balancing, which describe one study. It is rerun on the case `italy`.

real_year.csv holds percentiles of the 365 days of Italy's real balancing market in 2025, which
scripts/italian_year.py derived from a model-transcribed copy of GME's daily results. Energy is
national, and prices are the north's.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

from ....core.arrays import Floats
from ....grid.case.folder import load_case
from ....market.book import DIRECTIONS
from ...statistics.draws import Draws
from ...statistics.frames import ALL_ZONES, divide
from ...statistics.wording import estimate
from ...storage.results import Results
from ..balancing.study import run_study
from .claim import Claim, Estimate, Job, Paper, Stated, about, above, below, between

TODAY, HALF, HIGHEST = 0.24, 0.5, 0.6
TRAININGS, FEW = 10, 4
"""Of the main run, and of those beside it."""
LARGE_DAY_MWH, COSTLY_DAY_EUR = 10_000, 3e6
UPWARD_NEED = "up_mwh + unserved_up_mwh"
SLIGHT = between(-0.05, 0.05)
"""For "barely changes". The paper of 2016 itself calls a shift of 8% an effect."""
NEGLIGIBLE = below(0.05)
GAUSSIAN_TAIL = float(special.ndtri(0.99) / (2 * special.ndtri(0.75)))
SLOW_RAMP, FAST_RAMP = 0.02, 0.77
"""Factors on the ramps of coal and combined cycles, and on those of turbogas and oil."""
REAL_YEAR = Path(__file__).with_name("real_year.csv")
LEVELS = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)


class Choice(NamedTuple):
    """What the paper of 2016 does not state, set so as to come near its results.

    These were searched for, so a result that they give is no evidence for the paper. They show what
    it would take.
    """

    name: str
    settings: dict[str, Any]
    all_plants_bid: bool = False


AS_STATED = Choice("", {})
# Among independent sites, a factor k on the errors acts as 1/k² times as many sites.
_SITES = {"spatial": 0.0, "load_scale": 2.18, "wind_scale": 0.41, "solar_scale": 4.2}
_NO_RESERVE = {"schedule": {"reserve_up": 0.0, "reserve_down": 0.0, "reserve_sellers": 1}}
_ROUGH = {"errors": {"wind_scale": 3.0, "solar_scale": 3.0}}
OTHER_SITES = Choice("other sites", {"errors": _SITES})
FAST_PLANTS = Choice("fast plants", _NO_RESERVE, all_plants_bid=True)
ROUGH_WEATHER = Choice("fast plants and rough weather", _NO_RESERVE | _ROUGH, all_plants_bid=True)


def _run(job: Job, choice: Choice, settings: dict[str, Any]) -> Results:
    case = load_case("italy")
    if choice.all_plants_bid:
        factor = np.where(case.plants["technology"].isin(["coal", "ccgt"]), SLOW_RAMP, FAST_RAMP)
        ramp = case.plants["ramp_mw_per_min"] * factor
        case = replace(case, plants=case.plants.assign(p_min_mw=0.0, ramp_mw_per_min=ramp))
    usual = {"preset": "paper-2016", "days": 20 if job.quick else 1000, "behaviours": False}
    return run_study(case, usual | settings | choice.settings, **job.running())


def _run_market(job: Job, shares: list[float], choice: Choice = AS_STATED) -> Results:
    """Each training is a scenario with its own `seed`, so that every table is kept for each."""
    count = 2 if job.quick else TRAININGS if choice is AS_STATED else FEW
    seeds = [job.seed * TRAININGS + training for training in range(count)]
    size = {"replications": 1, "train_rounds": 10 if job.quick else 3000}
    return _run(job, choice, {"shares": shares, "sweep": {"seed": seeds}, **size})


def _run_needs(job: Job, wind: str, shares: list[float], choice: Choice) -> pd.DataFrame:
    """Other days than the market's. Needs do not depend on bids, so nobody is trained."""
    settings = {"shares": shares, "errors.wind": wind, "seed": TRAININGS * (job.seed + 1)}
    settings |= {"replications": 2 if job.quick else FEW, "train_rounds": 0}
    return _run(job, choice, settings | {"learning.rule": "truthful"}).table("days")


def _days(market: Results) -> pd.DataFrame:
    return market.table("days").eval("replication = seed")


def _by_training(days: pd.DataFrame, share: float, what: str = UPWARD_NEED) -> Floats:
    """An expression of the table's columns, as [replication, day]."""
    rows = days[days["share"] == share].sort_values(["replication", "day"])
    return rows.eval(what).to_numpy(float).reshape(rows["replication"].nunique(), -1)


def _extreme_prices(job: Job) -> list[Claim]:
    market = _run_market(job.stage(0, 0.3), [TODAY, HIGHEST])
    gaussian = _run_needs(job.stage(0.3, 0.4), "gaussian", [HALF, HIGHEST], AS_STATED)
    weibull = _run_needs(job.stage(0.4, 0.5), "weibull", [HALF, HIGHEST], AS_STATED)
    days = _days(market)
    found = [*_volumes(days), _two_samples(days, gaussian), *_weibull(gaussian, weibull)]
    found += [*_costs(days), *_prices(market), *_profits(market)]
    job.tables["real_year"] = _beside_the_real_year(job.stage(0.5, 0.55), days)

    # The same claims, each under the choice that comes nearest to it.
    gaussian = _run_needs(job.stage(0.55, 0.64), "gaussian", [TODAY, HALF, HIGHEST], OTHER_SITES)
    weibull = _run_needs(job.stage(0.64, 0.7), "weibull", [HALF, HIGHEST], OTHER_SITES)
    fast = _run_market(job.stage(0.7, 0.85), [TODAY, HIGHEST], FAST_PLANTS)
    rough = _run_market(job.stage(0.85, 1), [TODAY, HIGHEST], ROUGH_WEATHER)
    others = {
        OTHER_SITES.name: [*_volumes(gaussian), *_weibull(gaussian, weibull)],
        FAST_PLANTS.name: [*_costs(_days(fast))],
        ROUGH_WEATHER.name: [*_prices(rough), *_profits(rough)],
    }
    otherwise = {c.key: (name, c.ours) for name, claims in others.items() for c in claims if c.ours}
    return [replace(claim, otherwise=otherwise.get(claim.key)) for claim in found]


def _beside_the_real_year(job: Job, paper: pd.DataFrame) -> pd.DataFrame:
    """`source, measure, level, value` with its interval."""
    size = {"days": 20, "train_rounds": 10, "replications": 1} if job.quick else {"days": 1000}
    usual = run_study("italy", size, shares=TODAY, seed=job.seed, behaviours=False, **job.running())
    sources = {"The paper's settings": paper[paper["share"] == TODAY]}
    sources["Our defaults"], rows = usual.table("days"), []
    for source, days in sources.items():
        for side, money in (("up", "up_cost_eur"), ("down", "down_revenue_eur")):
            energy, price = f"{side}_mwh", f"{side}_price_eur_mwh"
            traded = days[days[energy] > 0].assign(**{price: days[money] / days[energy]})
            both = (energy, Draws(days)), (price, Draws(traded))
            for (measure, draws), level in product(both, LEVELS):
                value = draws.quantile(measure, level).columns("value")
                rows.append({"source": source, "measure": measure, "level": level, **value})
    real = pd.read_csv(REAL_YEAR).assign(source="Real, 2025")
    return pd.concat([real, pd.DataFrame(rows)], ignore_index=True)


def _roughly(value: float) -> Stated:
    """For a figure that the paper itself calls rough."""
    return about(value, within=value / 4)


def _modes(samples: Floats) -> Floats:
    """The peak of each row's kernel density."""
    grid = np.linspace(samples.min(), samples.max(), 400)
    return np.array([grid[stats.gaussian_kde(row)(grid).argmax()] for row in samples])


def _median_growth(before: Floats, after: Floats) -> Floats:
    return divide(np.median(after, axis=1), np.median(before, axis=1)) - 1


def _claim(
    key: str, figure: int, text: str, paper: Stated, ours: Any, unit: str = "share", **more: Any
) -> Claim:
    """`ours` holds the figure of each training."""
    return Claim(key, f"Figure {figure}", text, paper, Estimate.over(ours), unit, **more)


def _volumes(days: pd.DataFrame) -> Iterator[Claim]:
    today, highest = _by_training(days, TODAY), _by_training(days, HIGHEST)
    text = "Most frequent daily upward energy, at a share of 24%"
    peaks_mwh, fitted = _modes(today), "errors.spatial"
    yield _claim("volume-peak", 2, text, about(9750), peaks_mwh, "MWh", calibrated=fitted)

    text = "Change of the median day's upward energy, from 24% to 60%"
    yield _claim("volume-median", 2, text, SLIGHT, _median_growth(today, highest))

    text = "Change of the number of days over 10 GWh, from 24% to 60%"
    before, after = ((need > LARGE_DAY_MWH).mean(axis=1) for need in (today, highest))
    caveat = f"They are {before.mean():.0%} and {after.mean():.0%} of our days."
    yield _claim("large-days", 2, text, _roughly(0.5), divide(after, before) - 1, caveat=caveat)

    text = "Change of the skewness of daily upward energy, from 24% to 60%"
    caveat = (
        "A day of 96 independent intervals is nearly Gaussian. In one sample of 1000 days, "
        "as the paper has, chance moves the skewness by 0.08."
    )
    skew = stats.skew(highest, axis=1) - stats.skew(today, axis=1)
    yield _claim("volume-skew", 2, text, above(0), skew, "", caveat=caveat)


def _two_samples(*runs: pd.DataFrame) -> Claim:
    need_mwh = np.vstack([_by_training(days, HIGHEST) for days in runs])
    quartiles = np.quantile(need_mwh, [0.25, 0.5, 0.75], axis=1)
    gaps = abs(quartiles[:, 1::2] / quartiles[:, ::2] - 1).max(axis=0)
    text = "Largest gap in median and quartiles between two samples of 1000 days, at 60%"
    return _claim("two-samples", 3, text, below(0.01), gaps)


def _weibull(gaussian: pd.DataFrame, weibull: pd.DataFrame) -> Iterator[Claim]:
    text = "Change of the median day's upward energy with Weibull wind, at 50%"
    change = _median_growth(_by_training(gaussian, HALF), _by_training(weibull, HALF))
    caveat = "Weibull wind has five times the spread of the Gaussian."
    yield _claim("weibull-half", 4, text, SLIGHT, change, caveat=caveat)

    text = "Shift of the most frequent upward energy with Weibull wind, at 60%"
    shift = _modes(_by_training(weibull, HIGHEST)) - _modes(_by_training(gaussian, HIGHEST))
    yield _claim("weibull-peak", 4, text, _roughly(10_500 - 9750), shift, "MWh")


def _costs(days: pd.DataFrame) -> Iterator[Claim]:
    cost_eur = {share: _by_training(days, share, "up_cost_eur") for share in (TODAY, HIGHEST)}
    for share, stated in ((TODAY, 0.04), (HIGHEST, 0.05)):
        chance = Draws(days[days["share"] == share]).chance("up_cost_eur", COSTLY_DAY_EUR)
        median, most = (estimate(f(cost_eur[share]), unit="EUR") for f in (np.median, np.max))
        key, ours = f"costly-days-{100 * share:.0f}", Estimate(chance.value, *chance.interval())
        text = f"Days on which upward energy costs over 3 MEUR, at {share:.0%}"
        caveat = f"Our median day costs {median} and the costliest {most}."
        yield Claim(key, "Figure 5", text, _roughly(stated), ours, "share", caveat=caveat)
    text = "Change of the median day's cost of upward energy, from 24% to 60%"
    yield _claim("cost-median", 5, text, SLIGHT, _median_growth(*cost_eur.values()))


def _prices(market: Results) -> Iterator[Claim]:
    prices = market.table("prices").query("direction == 'up'").set_index(["share", "seed"])
    today, highest = prices.loc[TODAY], prices.loc[HIGHEST]
    text = (
        "Upper tail of hourly upward prices at 24%: from the median to the 99th percentile, in "
        "interquartile ranges"
    )
    tail = (today["p99"] - today["p50"]) / (today["p75"] - today["p25"])
    caveat = "The paper calls the tail fat; the bound is a Gaussian's."
    yield _claim("price-tail", 6, text, above(GAUSSIAN_TAIL), tail, "", caveat=caveat)

    text = "Change of the 99th percentile of hourly upward prices, from 24% to 60%"
    yield _claim("price-tail-grows", 6, text, above(0), highest["p99"] / today["p99"] - 1)


def _profits(market: Results) -> Iterator[Claim]:
    for technology in ("turbogas", "oil"):
        rows = market.table("technologies", where={"technology": technology})
        profit_eur = rows.pivot(index="seed", columns="share", values="profit_eur")
        text = f"Change of the daily profit of all {technology} plants, from 24% to 60%"
        idle = not (rows["up_mwh"] + rows["down_mwh"]).any()
        caveat = "These plants are never committed on our day." * idle
        change = profit_eur[HIGHEST] - profit_eur[TODAY]
        yield _claim(f"{technology}-profit", 7, text, above(0), change, "EUR", caveat=caveat)


def _green_grids(job: Job) -> Iterator[Claim]:
    market = _run_market(job, [TODAY])
    caveat = "The paper prints no numbers, and we lack the market's records of 2011–12."
    for what in ("volume", "price"):
        text = f"Hours whose median {what}, up and down, lies between the real market's quartiles"
        yield Claim(f"hourly-{what}", "Figure 2", text, above(0.5), None, "share", caveat=caveat)
    caveat = "The paper says that the two have a similar shape."
    for side in DIRECTIONS:
        rows = market.table("hours", where={"zone": ALL_ZONES, "direction": side})
        days = rows.pivot(index=["seed", "hour"], columns="measure", values="p50").groupby("seed")
        correlations = [day["energy_mwh"].corr(day["price_eur_mwh"]) for _, day in days]
        text = f"Correlation of the median {side}ward volume and price, over the day's hours"
        yield _claim(f"{side}-shape", 2, text, above(0), correlations, "", caveat=caveat)
    coal = market.table("technologies", where={"technology": "coal"})
    for side, (what, noun) in product(DIRECTIONS, [("energy", "energy"), ("money", "payments")]):
        text = f"Coal's share of {side}ward {noun}"
        yield _claim(f"coal-{side}-{what}", 3, text, NEGLIGIBLE, coal[f"{side}_{what}_share"])


EXTREME_PRICES = Paper(
    "extreme-prices",
    "Extreme prices (2016)",
    "Mureddu and Meyer-Ortmanns, “Extreme prices in electricity balancing markets from an approach "
    "of statistical physics”, 2016",
    _extreme_prices,
    method=f"The case italy with the paper's errors and its learning rule as printed "
    f"(roth-erev-paper): {TRAININGS} independent trainings of 3000 rounds, each evaluated on "
    f"1000 days; {FEW} for Weibull wind and for reruns. Where the paper says that a figure "
    "barely changes, the range is ±5%; where it gives a rough figure, a quarter of that figure. "
    "Its daily cost is read as the payments for upward energy. "
    "A claim that fails is rerun with choices that the paper leaves open, which we searched for. "
    "“Other sites” are independent, as if there were 105 of load, 1800 of wind and 40 of solar. "
    "With “fast plants” no plant is ever switched off and no reserve is held; coal and combined "
    f"cycles keep {SLOW_RAMP:.0%} of their ramps, and turbogas and oil {FAST_RAMP:.0%}. “Rough "
    "weather” triples the errors of wind and solar.",
    cpu_s=300,
)
GREEN_GRIDS = Paper(
    "green-grids",
    "Green power grids (2015)",
    "Mureddu, Caldarelli, Chessa, Scala and Damiano, PLoS ONE 10(9): e0135312, 2015",
    _green_grids,
    method=f"The case italy at a share of 24%, with the preset paper-2016: "
    f"{TRAININGS} independent trainings of 3000 rounds, each evaluated on 1000 days. The "
    "paper's claims are in words: a negligible share is read as under 5%, and a match with the "
    "real market as one in most hours. Our plants are stylised, as the authors' are not public.",
    cpu_s=30,
)
