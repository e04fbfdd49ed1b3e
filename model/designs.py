"""The stages of the papers' market, and the results of all designs.

A new stage is a file in `stages/` and a line here.
"""

from __future__ import annotations

from .measures import AUCTIONS, Measure
from .outcome import DayOutcome
from .reserves import measures as reserves
from .scheduled import SCHEDULED, add_schedule
from .stages.ac_check import AcCheck
from .stages.errors import Errors
from .stages.ledger import Ledger
from .stages.response import SmartResponse
from .stages.settlement import Settlement
from .stages.solved_bids import SolvedBids
from .stages.stage import Stage
from .stages.storage import Storage
from .stages.strategies import Strategies
from .stages.weibull import WeibullTwin
from .stages.wide_reply import WideReply
from .stages.zone_by_zone import ZoneByZone


class Scheduled(Stage):
    measures = SCHEDULED

    def finish(self, outcome: DayOutcome) -> None:
        add_schedule(outcome, self.day.case, self.day.schedule)


STAGES: list[type[Stage]] = [
    Errors,
    SolvedBids,
    Settlement,
    Ledger,
    Storage,
    Scheduled,
    SmartResponse,
    WideReply,
    ZoneByZone,
    AcCheck,
    WeibullTwin,
    Strategies,
]


def all_measures() -> dict[str, Measure]:
    """Those of all designs, by name."""
    own = [each for stage in STAGES for each in stage.measures]
    return {measure.name: measure for measure in (*AUCTIONS, *own, *reserves.MEASURES)}


def all_tables() -> set[str]:
    return {name for stage in STAGES for name in stage.tables} | set(reserves.TABLES)


def pooled_tables() -> dict[str, list[str]]:
    return {name: keys for stage in STAGES for name, keys in stage.pooled.items()} | reserves.POOLED
