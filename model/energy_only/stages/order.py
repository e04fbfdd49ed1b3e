"""The stages of the papers' market, in their order. A new stage is a file and a line here."""

from __future__ import annotations

from ...outcome import DayOutcome
from ...scheduled import SCHEDULED, add_schedule
from .ac_check import AcCheck
from .auction_log import AuctionLog
from .errors import Errors
from .extreme_auctions import ExtremeAuctions
from .ledger import Ledger
from .nodal_prices import NodalPrices
from .pivotal import Pivotal
from .response import SmartResponse
from .settlement import Settlement
from .solved_bids import SolvedBids
from .stage import Stage
from .storage import Storage
from .strategies import Strategies
from .weibull import WeibullTwin
from .wide_reply import WideReply
from .zone_by_zone import ZoneByZone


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
    NodalPrices,
    ExtremeAuctions,
    Pivotal,
    AuctionLog,
    WideReply,
    ZoneByZone,
    AcCheck,
    WeibullTwin,
    Strategies,
]
