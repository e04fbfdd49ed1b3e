"""How a study's time and memory grow, what workers gain, and the error of representative days.

python benchmarks/scaling.py [time] [memory] [workers] [days]     (default: all four)
"""

import multiprocessing
import resource
import sys
import time
from tempfile import TemporaryDirectory

import loky
import numpy as np
import pandas as pd

from balmarket.batch import run_study
from balmarket.batch.config.settings import StudySettings
from balmarket.batch.execution import executor
from balmarket.batch.studies.balancing.horizon import choose_days
from balmarket.batch.studies.balancing.size import fit_to_machine
from balmarket.grid import build_case, load_case
from balmarket.model.scenario import Scenario
from balmarket.model.settings import ModelSettings


def fleet(peak_mw, count):
    """`count` equal plants in each zone, at 20 to 120 EUR/MWh, with 40% to spare."""
    return pd.DataFrame(
        {
            "name": f"{zone} {number}",
            "zone": zone,
            "technology": "ccgt",
            "p_min_mw": 0.0,
            "p_max_mw": 1.4 * peak / count,
            "ramp_mw_per_min": peak / count,
            "cost_eur_mwh": 20 + 100 * number / count,
        }
        for zone, peak in peak_mw.items()
        for number in range(count)
    )


def made_up_case(plants=50, sites=100, hours=24):
    times = pd.date_range("2024-01-01", periods=hours, freq="h")
    series = pd.DataFrame({"time": times, "zone": "A", "load_mw": 1000.0, "wind_mw": 200.0})
    farms = pd.DataFrame({"name": [f"farm {number}" for number in range(sites)]})
    farms = farms.assign(zone="A", kind="wind", capacity_mw=250 / sites)
    return build_case("Made up", fleet({"A": 1000}, plants), series, sites=farms)


def cpu_seconds(case, **settings):
    start = time.process_time()
    run_study(case, settings, replications=1, workers=1, behaviours=False)
    return time.process_time() - start


def time_growth():
    """Each starts from a size at which its own work, and not the start-up, takes the time."""
    cpu_seconds(made_up_case(), days=2, train_rounds=2)  # compile
    studies = {
        "plants": lambda times: cpu_seconds(made_up_case(plants=200 * times)),
        "sites": lambda times: cpu_seconds(made_up_case(sites=5000 * times)),
        "intervals": lambda times: cpu_seconds(made_up_case(hours=96 * times)),
        "days": lambda times: cpu_seconds(made_up_case(), days=10_000 * times, train_rounds=0),
    }
    return [
        (f"time for 10 × the {name}", "≤ 12", run(10) / run(1)) for name, run in studies.items()
    ]


def peak_bytes(scenarios, days, replications, out):
    """To be called in a fresh process."""
    sweep = {"seed": list(range(scenarios))}
    settings = {"days": days, "train_rounds": 0, "replications": replications, "sweep": sweep}
    run_study(made_up_case(10, 1, 4), settings, out, workers=1)
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def memory_growth():
    def measure(*size):
        with multiprocessing.get_context("spawn").Pool(1) as pool, TemporaryDirectory() as out:
            return pool.apply(peak_bytes, (*size, out))

    growth = measure(40, 10_000, 2) / measure(4, 10_000, 2)
    large = Scenario(made_up_case(10, 1, 4), None, ModelSettings(days=50_000, train_rounds=0))
    estimate = fit_to_machine([large], 20, [0], 1, ".").memory_bytes
    return [
        ("memory for 10 × the scenarios", "≤ 1.2", growth),
        ("estimated over used memory, 1e6 days", "≥ 1", estimate / measure(1, 50_000, 20)),
    ]


def worker_gain():
    def seconds(workers, worth_processes_s):
        executor.WORTH_PROCESSES_S = worth_processes_s
        start = time.perf_counter()
        run_study("italy", replications=2, workers=workers)
        return time.perf_counter() - start

    usual_s, workers = executor.WORTH_PROCESSES_S, loky.cpu_count()
    run_study("italy", days=2, train_rounds=2, replications=1)  # compile
    alone_s, threads_s, processes_s = (
        seconds(1, np.inf),
        seconds(workers, np.inf),
        seconds(workers, 0),
    )
    executor.WORTH_PROCESSES_S = usual_s
    return [
        (f"speed-up of {workers} threads on italy", "", alone_s / threads_s),
        (f"speed-up of {workers} processes on italy", f"near {workers}", alone_s / processes_s),
    ]


def representative_error():
    """SimBench's load, wind and solar of 2016 by the hour, under a made-up fleet."""
    year = load_case("germany:2016").series
    hour = year["time"].dt.tz_convert("UTC").dt.floor("h").dt.tz_convert(year["time"].dt.tz)
    series = year.groupby([hour, "zone"])[["load_mw", "wind_mw", "solar_mw"]].mean().reset_index()
    case = build_case("A year", fleet(series.groupby("zone")["load_mw"].max(), 8), series)
    settings = {"days": 200, "train_rounds": 200, "replications": 1, "errors.temporal": 0.9}
    days = run_study(case, settings).table("days")
    rows = []
    for count in (6, 12, 24, 48):
        # Days are independent, so a run with representative days gives just these rows.
        weights = choose_days(case, StudySettings(representative_days=count)).weights
        weight = days["calendar_day"].map(weights).fillna(0.0)
        for column in ("up_mwh", "cost_eur"):
            miss = np.average(days[column], weights=weight) / days[column].mean() - 1
            rows.append((f"{count} days: error of mean {column}, %", "", 100 * miss))
        tail = np.quantile(days["cost_eur"], 0.99, weights=weight, method="inverted_cdf")
        miss = tail / days["cost_eur"].quantile(0.99) - 1
        rows.append((f"{count} days: error of p99 cost_eur, %", "", 100 * miss))
    return rows


PARTS = {
    "time": time_growth,
    "memory": memory_growth,
    "workers": worker_gain,
    "days": representative_error,
}


def main():
    print(f"{'':<42}{'target':>8}{'result':>8}")
    for part in sys.argv[1:] or PARTS:
        for name, target, result in PARTS[part]():
            print(f"{name:<42}{target:>8}{result:>8.2f}", flush=True)


if __name__ == "__main__":
    main()
