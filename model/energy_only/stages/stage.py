"""What a stage is."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, ClassVar

if TYPE_CHECKING:
    from ...measures import Measure
    from ...outcome import DayOutcome
    from ..block import Batch, Block
    from ..driver import Day
    from ..interval_market import IntervalMarket


class Stage:
    """One step of one scenario's day. It overrides the methods that it needs.

    The driver calls each method on all stages, in the order of their list. It may work through
    the day interval by interval or draw by draw, in blocks of any size, so a stage's numbers must
    not depend on that. Within a draw the intervals come in order, as do the draws of an interval.

    A stage that acts on the whole day at once needs only `finish`. Where no stage overrides
    `draw`, the driver holds no auctions of its own.
    """

    measures: ClassVar[tuple[Measure, ...]] = ()
    tables: ClassVar[tuple[str, ...]] = ()
    """The names of its tables in `outcome.tables`. A study stores them."""
    pooled: ClassVar[dict[str, list[str]]] = {}
    """For a table that is stored as the mean over the replications: the columns that name a row."""
    carries: ClassVar[bool] = False
    """Whether it links a draw's intervals, so that training too must follow errors in time."""
    checks: ClassVar[bool] = False
    """Whether it only looks on, so that a rerun for a few figures can do without it."""

    def __init__(self, day: Day) -> None:
        self.day = day

    @classmethod
    def applies(cls, day: Day) -> bool:
        return True

    def start(self, batch: Batch) -> None:
        """Begin some draws of the day. A batch of training and one of evaluation may overlap."""

    def bids(self, market: IntervalMarket, trained: bool) -> None:
        """Set ladders and strategies: in a new market, and again once its training has ended."""

    def draw(self, block: Block) -> None:
        """Set the needs and offers that do not depend on earlier auctions."""

    def pauses(self, block: Block) -> Iterable[int]:
        """The draws that must be the first of their block in `before` and `after`."""
        return ()

    def before(self, block: Block) -> None:
        """Change needs and offers, knowing the earlier intervals of these draws."""

    def after(self, block: Block) -> None:
        """Carry the results on to the next interval. The market still shows the last round."""

    def record(self, block: Block) -> None:
        """Count finished rounds. This may come long after their auctions."""

    def finish(self, outcome: DayOutcome) -> None:
        """Write into the day's outcome. It may amend what the stages before it wrote."""
