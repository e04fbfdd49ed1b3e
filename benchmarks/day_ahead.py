"""Time the day-ahead market at the paper's size: 223 units of 19 companies, in six zones.

`python benchmarks/day_ahead.py`. The units are the stations of `italy`, the largest cut in two
again and again, with costs that differ a little. Clearing is timed on the very strategies that
learning tries, in their order, with our set-up counted. HiGHS keeps its model and basis throughout.
"""

import time

import highspy
import numpy as np
import pandas as pd

from balmarket.agents.company.profit import Game, face_rivals, profit
from balmarket.batch.studies.day_ahead.study import run_day_ahead
from balmarket.core.compiled import kernel
from balmarket.grid import Case, build_case, load_case
from balmarket.market.day_ahead.supply import bid_price
from balmarket.model import DayAheadModel
from balmarket.model.day_ahead.session import Session

UNITS, CORES, REPEATS = 223, 2, 10
HOURS, RUNS = (3, 12, 18), (1, 6, 11, 16, 21)


def paper_sized() -> Case:
    italy = load_case("italy")
    rows = italy.plants.to_dict("records")
    while len(rows) < UNITS:
        unit = rows.pop(int(np.argmax([row["p_max_mw"] for row in rows])))
        halved = {key: unit[key] / 2 for key in ("p_min_mw", "p_max_mw", "fuel_c")}
        for letter, factor in (("a", 0.997), ("b", 1.003)):
            curve = {"fuel_a": 2 * unit["fuel_a"], "fuel_b": factor * unit["fuel_b"]}
            rows.append(unit | halved | curve | {"name": unit["name"] + letter})
    prices = {key: getattr(italy, key) for key in ("fuel_price_eur_gj", "co2_price_eur_t")}
    return build_case("223 units", pd.DataFrame(rows), italy.series, italy.links, **prices)


@kernel
def try_all(
    game: Game, company: int, strategies: np.ndarray, prices: np.ndarray, repeats: int
) -> None:
    """What learning does: face the rivals once, and then clear for each strategy."""
    for _ in range(repeats):
        face_rivals(game, company)
        for i in range(len(strategies)):
            profit(game, company, strategies[i])
            for zone in range(prices.shape[1]):
                prices[i, zone] = game.zones.price_eur_mwh[zone]


def highs_of(session: Session) -> highspy.Highs:
    """The same market as a linear program: a column for each offer and link."""
    offers, case, highs = session.auction.offers, session.market.case, highspy.Highs()
    for option, value in (("output_flag", False), ("presolve", "off"), ("threads", 1)):
        highs.setOptionValue(option, value)
    for demand_mw in session.hour.demand_mw:
        highs.addRow(demand_mw, demand_mw, 0, [], [])
    for zone, mw, price in zip(offers.zone, offers.mw, offers.price_eur_mwh, strict=True):
        highs.addCol(price, 0, mw, 1, [zone], [1.0])
    for start, end, along, back in zip(*case.link_ends.T, *case.link_limits_mw.T, strict=True):
        highs.addCol(0, -back, along, 2, [start, end], [-1.0, 1.0])
    highs.run()
    return highs


def strategies_tried(session: Session, company: int) -> np.ndarray:
    """Those that the company's genetic algorithm clears in the next run, in their order."""
    population = session.pool.population.copy()
    session.pool.strategy[:] = -1
    session.reply(company, company + 1)
    session.pool.population[:] = population
    rows = session.pool.strategy[:, : np.diff(session.companies.first_group)[company]]
    return np.ascontiguousarray(rows[rows[:, 0] >= 0][:-1])  # the last row is scratch


def time_company(session: Session, company: int) -> tuple[int, float, float]:
    """How many clearings, and our CPU seconds and HiGHS's for them all. The prices must agree."""
    companies, strategies = session.companies, strategies_tried(session, company)
    plants = np.flatnonzero(companies.of_plant == company).astype(np.int32)
    gene = companies.group[plants] - companies.first_group[company]
    markup, cap = companies.markups[strategies[:, gene]], session.market.settings.price_cap_eur_mwh
    bids = bid_price(session.hour.offer_eur_mwh[plants], markup, cap)
    ours, highs = np.zeros((len(bids), len(session.hour.demand_mw))), highs_of(session)
    try_all(session.game, company, strategies, ours, 1)
    start = time.process_time()
    try_all(session.game, company, strategies, ours, REPEATS)
    our_s, start = (time.process_time() - start) / REPEATS, time.process_time()
    theirs = []
    for prices in bids:
        highs.changeColsCost(len(plants), plants, prices)
        highs.run()
        theirs.append(highs.getSolution().row_dual)
    highs_s = time.process_time() - start
    np.testing.assert_allclose(ours, theirs, atol=1e-6)
    return len(bids), our_s, highs_s


def main() -> None:
    case, timings = paper_sized(), []
    for hour in HOURS:
        model = DayAheadModel(case, hour, seed=0)
        for run in RUNS:
            model.train(run - model.steps)
            timings.append([time_company(model.session, c) for c in range(len(model.companies))])
    model.best_replies()  # with that, everything is compiled
    by_company = np.sum(timings, axis=0)
    count, our_s, highs_s = by_company.sum(axis=0)
    ratios = by_company[:, 2] / by_company[:, 1]
    print(f"{len(case.plants)} units, {len(model.companies)} companies, {count:,.0f} clearings")
    print(f"One clearing: {1e6 * our_s / count:.2f} µs; HiGHS {1e6 * highs_s / count:.0f} µs")
    print(f"By company, from {ratios.min():.0f} to {ratios.max():.0f} times as fast")
    session, start = model.session, time.process_time()
    for _ in range(1000):
        session.auction.clear(session.cleared.bid_eur_mwh)
    afresh_us = 1e3 * (time.process_time() - start)
    print(f"From Python, with every bid sorted afresh (once a run): {afresh_us:.0f} µs")

    start, cpu = time.perf_counter(), time.process_time()
    run_day_ahead(case, replications=1, workers=CORES)
    day_s = time.perf_counter() - start
    print(f"24 hours, one replication: {time.process_time() - cpu:.1f} s of CPU")
    rows = [
        (f"24 hours on {CORES} cores, s", "< 60", day_s, day_s < 60),
        ("warm HiGHS / our clearing", "≥ 100", highs_s / our_s, highs_s >= 100 * our_s),
    ]
    print(f"{'':<30}{'target':>8}{'result':>9}")
    for name, target, result, met in rows:
        print(f"{name:<30}{target:>8}{result:>9.1f}  {'met' if met else 'MISSED'}")


if __name__ == "__main__":
    main()
