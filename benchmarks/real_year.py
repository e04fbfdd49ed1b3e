"""Fit a day-ahead case to one year, then simulate the next and score it beside simple forecasts.

The scripts for each country give a `Country`. The scored year's prices are used only for scoring.
"""

import argparse
import contextlib
import json
import os
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from balmarket.batch import run_day_ahead
from balmarket.core.faults import InputError
from balmarket.grid import Case, write_case
from balmarket.grid.case.technologies import CO2_T_GJ
from balmarket.market.day_ahead.plan import BLOCK_DAYS
from balmarket.model.day_ahead.market import DayAheadMarket, DayAheadModelSettings
from balmarket.model.day_ahead.session import Session

GJ_MWH = 3.6
CYCLE_GJ_MWH = GJ_MWH / 0.55
COAL_GJ_T = 25.12
"""The API2 index is of coal with 6000 kcal/kg."""
MOST_YEARS_BACK = 6
FITTING_ROUNDS = 4
"""Of planning. More would slow the fit and barely move it."""
PRIOR_EUR_MWH = 0.7
"""A number that moves by its whole `spread` costs the fit as much as this error in every hour."""

Values = Mapping[str, float]


class Number(NamedTuple):
    """A fitted number: where the fit starts, how far it is expected to move, and its bounds."""

    start: float
    spread: float
    low: float
    high: float


class Year(NamedTuple):
    case: Case
    """Without any fitted number."""
    observed: pd.Series
    """The real price by hour. It may have gaps."""
    gas_cost: pd.Series
    """Of a combined cycle, in EUR/MWh, for the regression."""


class Country(NamedTuple):
    numbers: Mapping[str, Number]
    read: Callable[[Path, int], Year]
    """It raises `FileNotFoundError` for a year that the folder does not cover."""
    tune: Callable[[Case, Values], tuple[Case, dict[str, float]]]
    """The case and the settings under `day_ahead.` at these values of the numbers."""


def northwest_fuels(data: Path) -> pd.DataFrame:
    """By day: gas and coal in EUR/GJ, and CO2 in EUR/t."""
    table = pd.read_csv(data / "germany-2019/forecasts-and-fuels.csv", index_col=0, parse_dates=[0])
    days = table.resample("D").first()
    prices = {"gas": days["TTF_Gas"] / GJ_MWH, "coal": days["API2_Coal"] / COAL_GJ_T}
    return pd.DataFrame(prices | {"co2": days["EUA"]})


def gas_cost(prices: Any) -> Any:
    """Of a combined cycle, from the prices of `gas` and `co2`."""
    return (prices["gas"] + CO2_T_GJ["gas"] * prices["co2"]) * CYCLE_GJ_MWH


def fuel_table(fuels: pd.DataFrame) -> pd.DataFrame:
    """The table `fuel_prices`, from prices by hour."""
    days = fuels[["gas", "coal"]][fuels.index.hour == 0].rename_axis("time")
    return days.reset_index().melt("time", var_name="fuel", value_name="price_eur_gj")


def availability(case: Case, technologies: list[str], share: float, summer: float) -> pd.DataFrame:
    """Plants are overhauled in summer: `share` is the year's mean, and July's is `summer` less."""
    days = case.times[case.times.hour == 0]
    shares = (share + summer * np.cos(2 * np.pi * (days.dayofyear - 15) / 365)).to_numpy()
    rows = [
        pd.DataFrame({"time": days, "name": name, "share": shares.clip(0, 1)})
        for name in technologies
    ]
    return pd.concat(rows).sort_values(["time", "name"], ignore_index=True)


def with_heat(plants: pd.DataFrame, factor: pd.Series) -> pd.DataFrame:
    """These plants, with the fuel of those in `factor`'s index multiplied by it."""
    plants = plants.copy()
    columns = ["fuel_a", "fuel_b", "fuel_c", "cost_eur_mwh", "co2_t_mwh"]
    plants.loc[factor.index, columns] = plants.loc[factor.index, columns].mul(factor, axis=0)
    return plants


def with_spread(plants: pd.DataFrame, technologies: list[str], eur_mwh: float) -> pd.DataFrame:
    """Fan out each technology's costs evenly over its capacity, about its first third.

    This stands for what a list of plants does not tell: heat contracts, wear, other markets.
    """
    chosen = plants[plants["technology"].isin(technologies)]
    chosen = chosen.sort_values("cost_eur_mwh", kind="stable")
    sizes = chosen.groupby("technology")["p_max_mw"]
    rank = (sizes.cumsum() - chosen["p_max_mw"] / 2) / sizes.transform("sum")
    added = (eur_mwh * (rank - 1 / 3)).reindex(plants.index, fill_value=0.0)
    return plants.assign(cost_eur_mwh=plants["cost_eur_mwh"] + added)


def import_steps(zone: str, mw: float, multiples: np.ndarray, prices: Values) -> pd.DataFrame:
    """Equal offers from abroad, at multiples of a combined cycle's cost at these `prices`."""
    return pd.DataFrame(
        {"name": [f"Import {step:02}" for step in range(len(multiples))], "owner": "Neighbours"}
        | {"zone": zone, "technology": "import", "p_min_mw": 0.0, "p_max_mw": mw / len(multiples)}
        | {"ramp_mw_per_min": np.inf, "cost_eur_mwh": multiples * gas_cost(prices), "fuel": "gas"}
        | {"fuel_b": multiples * CYCLE_GJ_MWH, "co2_t_gj": CO2_T_GJ["gas"]}
    )


def market_of(country: Country, year: Year, values: Values) -> DayAheadMarket:
    case, settings = country.tune(year.case, values)
    settings |= {"planning_rounds": FITTING_ROUNDS}
    return DayAheadMarket(case, None, DayAheadModelSettings.model_validate({"day_ahead": settings}))


def pun_at_cost(market: DayAheadMarket, hours: np.ndarray) -> np.ndarray:
    weights = market.load_mw[hours]
    return np.average(market.prices_at_cost(hours), axis=1, weights=weights)


def calibrate(country: Country, year: Year) -> dict[str, float]:
    """Least squares on every other fortnight, of the price at cost and the mean strategic premium.

    The premium is learned in a sample of hours, once the first fit has come near.
    """
    names = list(country.numbers)
    start, spread, low, high = np.array(list(country.numbers.values()), float).T
    observed = year.observed.to_numpy()
    day = market_of(country, year, dict(zip(names, start, strict=True))).day
    hours = np.flatnonzero((day // BLOCK_DAYS % 2 == 1) & np.isfinite(observed))

    def values(steps: np.ndarray) -> dict[str, float]:
        return dict(zip(names, (start + spread * steps).tolist(), strict=True))

    def errors(steps: np.ndarray, premium: float) -> np.ndarray:
        pun = pun_at_cost(market_of(country, year, values(steps)), hours)
        return np.r_[(pun + premium - observed[hours]) / np.sqrt(len(hours)), PRIOR_EUR_MWH * steps]

    def fit(steps: np.ndarray, premium: float, tries: int) -> np.ndarray:
        last: dict[bytes, np.ndarray] = {}

        def known(at: np.ndarray) -> np.ndarray:
            if at.tobytes() not in last:
                last[at.tobytes()] = errors(at, premium)
            return last[at.tobytes()]

        def slopes(at: np.ndarray) -> np.ndarray:
            # Prices are steps, so a slope needs a wide difference.
            moves = np.diag(np.where(start + spread * (at + 0.2) < high, 0.2, -0.2))
            return np.column_stack([(known(at + m) - known(at)) / m.sum() for m in moves])

        bounds = (low - start) / spread, (high - start) / spread
        return least_squares(known, steps, slopes, bounds, max_nfev=tries, ftol=3e-3).x

    steps = fit(np.zeros(len(names)), 0.0, 4)
    market = market_of(country, year, values(steps))
    runs = np.array([Session(market, hour).learn().pun_by_run for hour in hours[::17].tolist()])
    return values(fit(steps, float(np.mean(runs[:, -1] - runs[:, 0])), 3))


def baselines(before: Year, year: Year) -> dict[str, np.ndarray]:
    """Forecasts that know as much as the simulation does."""

    def inputs(of: Year) -> np.ndarray:
        load_mw, wind_mw, solar_mw = of.case.forecast_mw.sum(axis=2).T
        return np.column_stack([np.ones(len(load_mw)), of.gas_cost, load_mw - wind_mw - solar_mw])

    def hour_of_week(of: Year) -> pd.Index:
        return 24 * of.observed.index.dayofweek + of.observed.index.hour

    known = before.observed.notna().to_numpy()
    weights = np.linalg.lstsq(inputs(before)[known], before.observed[known], rcond=None)[0]
    week = before.observed.groupby(hour_of_week(before)).mean()
    return {
        "regression on gas cost and residual load": inputs(year) @ weights,
        "last year's mean week": week.reindex(hour_of_week(year)).to_numpy(),
    }


def score(forecasts: Mapping[str, np.ndarray], observed: pd.Series) -> pd.DataFrame:
    """With 95% intervals from resampling whole weeks, which cover the luck of the year."""
    known = observed.notna().to_numpy()
    real, week = observed.to_numpy()[known], np.flatnonzero(known) // 168
    weeks = [np.flatnonzero(week == number) for number in np.unique(week)]
    draws = np.random.default_rng(0).integers(len(weeks), size=(500, len(weeks)))
    samples = [np.concatenate([weeks[number] for number in draw]) for draw in draws]
    rows = []
    for name, forecast in forecasts.items():
        ours = forecast[known]

        def measures(hours: np.ndarray | slice, ours: np.ndarray = ours) -> list[float]:
            error = ours[hours] - real[hours]
            correlation = np.corrcoef(ours[hours], real[hours])[0, 1]
            return [correlation, np.sqrt(np.mean(error**2)), error.mean()]

        low, high = np.quantile([measures(hours) for hours in samples], [0.025, 0.975], axis=0)
        row = {"forecast": name}
        for key, *figures in zip(
            ("correlation", "rmse", "bias"), measures(slice(None)), low, high, strict=True
        ):
            row |= dict(zip((key, f"{key}_low", f"{key}_high"), figures, strict=True))
        rows.append(row)
    return pd.DataFrame(rows)


def cpu_s() -> float:
    return sum(os.times()[:4])


def latest_before(country: Country, data: Path, number: int) -> Year | None:
    """The latest earlier year that has prices for half of its hours."""
    for earlier in range(number - 1, number - 1 - MOST_YEARS_BACK, -1):
        with contextlib.suppress(FileNotFoundError):
            year = country.read(data, earlier)
            if year.observed.notna().mean() > 0.5:
                return year
    return None


def run(country: Country, arguments: argparse.Namespace) -> None:
    out, year = arguments.out, country.read(arguments.data, arguments.year)
    before, started = latest_before(country, arguments.data, arguments.year), cpu_s()
    if before is None:
        print("No earlier year has prices, so nothing is fitted:")
        values = {name: number.start for name, number in country.numbers.items()}
    else:
        values = calibrate(country, before)
        print(f"Fitted to {before.case.title} in {cpu_s() - started:.0f} CPU-seconds:")
    print(json.dumps({name: round(value, 3) for name, value in values.items()}, indent=1))

    case, settings = country.tune(year.case, values)
    # With the national price in every zone, the study scores itself against that.
    observed = year.observed.to_numpy().repeat(len(case.zones))
    series = case.series.assign(day_ahead_price_eur_mwh=observed)
    case = replace(case, series=series, defaults={"day_ahead": settings})
    started, clock = cpu_s(), time.perf_counter()
    results = run_day_ahead(
        case, out=out, workers=arguments.workers, replications=arguments.replications
    )
    spent = f"{time.perf_counter() - clock:.0f} s, {cpu_s() - started:.0f} CPU-seconds"
    print(f"{len(case.times)} hours, {arguments.replications} replication(s): {spent}")
    (out / "fitted.json").write_text(json.dumps(values, indent=1))
    if arguments.case:
        write_case(case, arguments.case)
    if year.observed.isna().all():
        print(f"The folder has no prices of {arguments.year} to score against.")
        return

    hours = results.table("hours")
    forecasts = {
        "strategic bids": hours["pun_eur_mwh"].to_numpy(),
        "bids at cost": hours["cost_pun_eur_mwh"].to_numpy(),
    }
    scores = score(forecasts | (baselines(before, year) if before else {}), year.observed)
    print(scores.round(3).to_string(index=False))
    scores.to_csv(out / "baselines.csv", index=False)


def main(country: Country, description: str | None) -> None:
    formatter = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(description=description, formatter_class=formatter)
    parser.add_argument("data", type=Path, metavar="DATA", help="the folder of real data")
    parser.add_argument("out", type=Path, metavar="OUT", help="the folder for the results")
    parser.add_argument("--year", type=int, default=2019)
    parser.add_argument("--replications", type=int, default=1)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--case", type=Path, help="a folder to save the fitted case in")
    try:
        run(country, parser.parse_args())
    except (FileNotFoundError, InputError) as error:
        sys.exit(f"error: {error}")
