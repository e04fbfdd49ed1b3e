"""Estimate a study's memory, disk and time before it starts, and limit it to what can fit."""

import logging
import math
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

import psutil

from ....core.faults import InputError
from ....grid.network import dc_network
from ....model.scenario import Kept, Scenario
from ...storage.manifest import WORK

MOST_ROWS = 6_000_000
"""Of the table `strategies` for one scenario, if every seller offered and played every markup."""
MOST_TOGETHER = 6
"""Scenarios in one task. More would save little drawing, and make memory grow with the study."""

# Rounded up from what benchmarks/scaling.py measures.
PROCESS_BYTES = 400e6
SUMMARY_BYTES_A_DAY = 1200
REPORT_BYTES = 100e6  # at most: it reads the days of all scenarios at once only while they are few
DISK_BYTES_A_DAY = 300
DISK_BYTES_A_PART = 400e3
DISK_BYTES_A_SELLER = 300
RECORD_DISK_BYTES, RECORD_BYTES = 14, 250
"""For a row of `auctions` or `awards`."""
AWARDED_SHARE = {"zonal": 0.05, "coupled": 0.05, "nodal": 0.15}
"""Of the sellers, in one auction. Relieving lines takes many."""
SELLER_ROUND_S = 100e-9
INTERVAL_S = 3e-3
RESERVE_DRAW_S, RESERVE_DRAW_BYTES = 3e-6, 700
"""The reserve market clears all draws at once. These are for one zone in one interval."""
ADVICE = "lower days, replications or train_rounds, or for a long horizon set representative_days"

log = logging.getLogger(__name__)


class Size(NamedTuple):
    workers: int
    most_together: int
    memory_bytes: float


def fit_to_machine(
    scenarios: Sequence[Scenario],
    replications: int,
    days: Sequence[int],
    workers: int,
    out: str | Path | None,
    on_cluster: bool = False,
) -> Size:
    """The largest tasks and the most workers, up to `workers`, that the memory holds."""
    parts = replications * len(days)
    rows = [parts * scenario.settings.days for scenario in scenarios]
    summary = PROCESS_BYTES + max(rows) * SUMMARY_BYTES_A_DAY
    intervals = replications * sum(len(scenarios[0].case.days[day]) for day in days)
    recorded = intervals * sum(map(_recorded_rows, scenarios)) * RECORD_DISK_BYTES
    if out is None:
        summary += sum(rows) * DISK_BYTES_A_DAY / 2 + recorded
    else:
        summary += min((sum(rows) - max(rows)) * SUMMARY_BYTES_A_DAY / 2, REPORT_BYTES)
    drawing = max(map(_drawing_bytes, scenarios))
    each = max(map(_scenario_bytes, scenarios))
    memory = memory_bytes()
    refuse("memory", max(summary, 0 if on_cluster else PROCESS_BYTES + drawing + each), memory)

    sellers = max(map(_sellers, scenarios))
    a_part = DISK_BYTES_A_PART + sellers * DISK_BYTES_A_SELLER
    disk = sum(rows) * DISK_BYTES_A_DAY + parts * len(scenarios) * a_part
    disk += 5 * recorded  # until the end it lies there twice more, and packed less tightly
    refuse("disk", disk, disk_bytes(out))

    together = min(len(scenarios), MOST_TOGETHER)
    if not on_cluster:
        room = memory - PROCESS_BYTES
        fitting = max(1, int(room // (PROCESS_BYTES + drawing + each)))
        if fitting < min(workers, parts * len(scenarios)):
            log.warning(f"The memory holds {fitting} of the {workers} workers, so only those run.")
        workers = min(workers, fitting)
        together = min(together, max(1, int((room / workers - PROCESS_BYTES - drawing) // each)))
    at_work = PROCESS_BYTES + workers * (PROCESS_BYTES + drawing + together * each)
    return Size(workers, together, max(summary, at_work))


def notes_on_size(scenarios: Sequence[Scenario], count: int, days: list[int]) -> Iterator[str]:
    """On what is left out of `count` replications, and on what their records take."""
    kept = [each.kept for each in scenarios if each.settings.market.design != "reserves"]
    fewest = min((each.replications for each in kept), default=count)
    if (every := max((each.every for each in kept), default=1)) > 1 or fewest < count:
        yield (
            f"To stay small, the table strategies holds {fewest} of {count} replications"
            f"{f' and one interval in {every}' * (every > 1)}. results.model replays any other."
        )
    intervals = count * sum(len(scenarios[0].case.days[day]) for day in days)
    if rows := intervals * sum(map(_recorded_rows, scenarios)):
        draws = sum(s.settings.days for s in scenarios if s.settings.record == "auctions")
        size = f"about {rows:,.0f} rows and {rows * RECORD_DISK_BYTES / 1e6:,.1f} MB"
        yield f"Recording {intervals * draws:,} auctions takes {size}."


def _recorded_rows(scenario: Scenario) -> float:
    """Of the tables `auctions` and `awards`, for one interval of one replication."""
    zones, sellers, settings = len(scenario.case.zones), _sellers(scenario), scenario.settings
    awards = min(sellers, zones + AWARDED_SHARE[settings.market.clearing] * sellers)
    return (settings.record == "auctions") * settings.days * (zones + awards)


def memory_bytes() -> float:
    """The machine's memory, or this container's or this process's limit if that is less."""
    limits = [float(psutil.virtual_memory().total)]
    for file in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limits.append(float(Path("/sys/fs/cgroup", file).read_text()))
    if hasattr(psutil, "RLIMIT_AS") and (limit := psutil.Process().rlimit(psutil.RLIMIT_AS)[0]) > 0:
        limits.append(float(limit))  # as `ulimit -v` sets
    return min(limits)


def disk_bytes(out: str | Path | None) -> float:
    """What is free where the results go, with what an interrupted run has already filled."""
    folder = Path(out or tempfile.gettempdir()).expanduser().absolute()
    filled = 0
    with suppress(OSError):
        filled = sum(part.stat().st_size for part in (folder / WORK / "parts").iterdir())
    existing = next(path for path in (folder, *folder.parents) if path.exists())
    return float(shutil.disk_usage(existing).free + filled)


def refuse(what: str, needed: float, there: float, advice: str = ADVICE) -> None:
    if needed > there:
        need = f"this study needs about {needed / 1e9:,.1f} GB of {what}"
        raise InputError(f"{need}, and there is {there / 1e9:,.1f} GB; {advice}")


def _sellers(scenario: Scenario) -> int:
    return len(scenario.case.plants) + len(scenario.case.storage) + len(scenario.case.flexible)


def interval_s(scenario: Scenario) -> float:
    """The rough CPU time of one interval."""
    settings, learning = scenario.settings, scenario.settings.learning
    learns = learning.rule != "competitive"
    if settings.market.design == "reserves":
        zones = len(scenario.case.zones)
        return zones * (INTERVAL_S * (1.0 if learns else 0.5) + settings.days * RESERVE_DRAW_S)
    rounds = settings.days + settings.train_rounds * learns
    if learning.solved and learns:
        rounds += settings.train_rounds * learning.markups // 25
    slower = 10 if settings.market.clearing == "nodal" else 1
    return INTERVAL_S + rounds * _sellers(scenario) * SELLER_ROUND_S * slower


def _drawing_bytes(scenario: Scenario) -> float:
    """One interval's errors by site, with the state that makes them last."""
    settings = scenario.settings
    lasting = settings.errors.persistent or settings.market.clearing == "nodal"
    width = len(scenario.case.all_sites) * lasting + 3 * len(scenario.case.zones)
    return 8 * 2 * (settings.train_rounds + settings.days) * width


def _scenario_bytes(scenario: Scenario) -> float:
    """A day's outcome while it is reduced, and one interval's rounds."""
    case, settings = scenario.case, scenario.settings
    if settings.market.design == "reserves":
        return RESERVE_DRAW_BYTES * settings.days * len(case.zones) * max(map(len, case.days))
    nodes, ptdf = len(case.zones), 0
    if settings.market.clearing == "nodal" and (network := dc_network(case)) is not None:
        nodes = len(network.bus_names)
        ptdf = nodes * len(network.line_names)
    outcome = 4 * settings.days * (len(case.zones) + 1) * (max(map(len, case.days)) + 72)
    a_round = 2 * nodes + 12 * len(case.zones) + settings.errors.outages * _sellers(scenario) / 4
    learners = 16 * _sellers(scenario) * settings.learning.markups
    recorded = RECORD_BYTES * _recorded_rows(scenario) * max(map(len, case.days))
    rounds = (settings.train_rounds + settings.days) * a_round
    return recorded + 8 * (outcome + rounds + learners + 2 * ptdf)


def what_to_keep(scenario: Scenario, replications: int, days: list[int]) -> Kept:
    """All strategies if they are few enough; else fewer replications, and then fewer intervals."""
    if scenario.settings.market.design == "reserves":
        return Kept(1)
    case, bids = scenario.case, 2 * _sellers(scenario) * scenario.settings.learning.markups
    rows = bids * sum(len(case.days[day]) for day in days)
    longest = max((case.days[day] for day in days), key=len)
    # A stride that shares no factor with the day's length visits every time of day.
    every = next(n for n in count(math.ceil(rows / MOST_ROWS)) if math.gcd(n, len(longest)) == 1)
    return Kept(min(max(MOST_ROWS // rows, 1), replications), every, longest[len(longest) // 2])
