"""The stages of the papers' market in their order, and when each takes part."""

from collections.abc import Callable

from ..day import Day
from .ac_check import AcCheck
from .extremes import ExtremeAuctions, Pivotal
from .ledger import Ledger, NodalPrices, Settlement
from .records import AuctionLog, Strategies
from .response import SmartResponse
from .solved_bids import SolvedBids
from .stage import Stage
from .storage import Storage
from .twins import WeibullTwin, WideReply, ZoneByZone

STAGES: dict[type[Stage], Callable[[Day], bool]] = {
    SolvedBids: lambda day: day.solved,
    Ledger: lambda day: day.accounts,
    Storage: lambda day: len(day.case.storage) + len(day.case.flexible) > 0,
    Settlement: lambda day: True,
    SmartResponse: lambda day: day.settings.smart.respond,
    NodalPrices: lambda day: day.accounts and day.settings.market.clearing == "nodal",
    ExtremeAuctions: lambda day: day.accounts and day.replication == 0,
    # Training changes no offer, so more replications would only add to its sample.
    Pivotal: lambda day: day.checks and day.replication < 2,
    AuctionLog: lambda day: day.checks and day.settings.record == "auctions",
    # The bids of a user's agents cannot be drawn again.
    WideReply: lambda day: day.checks and not day.scenario.agents,
    ZoneByZone: lambda day: day.checks and day.settings.market.clearing != "zonal",
    AcCheck: lambda day: day.checks and day.settings.ac_check > 0 and day.replication == 0,
    WeibullTwin: lambda day: day.checks and WeibullTwin.fits(day),
    Strategies: lambda day: day.accounts and day.replication < day.scenario.kept.replications,
}
