"""What a stage is, and what it sees: blocks of many rounds at once."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

from ....core.arrays import Floats
from ...measures import Measure
from ...outcome import DayOutcome
from ..day import Batch, Day
from ..imbalances import Imbalances
from ..interval_market import IntervalMarket
from ..loop import RoundResults


@dataclass(eq=False, slots=True)
class Block:
    """One interval in some draws of a batch. Round i of every interval belongs to draw i."""

    batch: Batch
    row: int
    """The interval's row in the schedule."""
    market: IntervalMarket
    rounds: Imbalances
    results: RoundResults
    first: int
    """The number of its first draw."""
    figures: dict[str, Floats]
    """[draw of the batch] for each measure that a stage has added to."""

    def __len__(self) -> int:
        return len(self.rounds.need_mw)

    @property
    def draws(self) -> slice:
        """Its place among all draws."""
        return slice(self.first, self.first + len(self.rounds.need_mw))

    @property
    def in_batch(self) -> slice:
        """Its place among the draws of its batch."""
        start = self.first - self.batch.first
        return slice(start, start + len(self.rounds.need_mw))

    @property
    def measured(self) -> bool:
        """Whether anyone will read what a stage adds to its measures."""
        day = self.market.day
        return self.row in day.watched or (day.accounts and not self.batch.learning)

    def part(self, first: int, count: int) -> Block:
        """A view on up to `count` of its draws, from draw number `first`."""
        (need_mw, varying, offer_mw), start = self.rounds, first - self.first
        at = slice(start, start + count)
        rounds = Imbalances._make((need_mw[at], varying, offer_mw[at]))
        results = RoundResults._make([values[at] for values in self.results])
        return Block(self.batch, self.row, self.market, rounds, results, first, self.figures)

    def add(self, measure: str, amount: Floats | float) -> None:
        """Add to a measure of each of its rounds."""
        self.figures[measure][self.in_batch] += amount


class Stage:
    """One step of one scenario's day. It overrides the methods that it needs.

    The driver calls each method on all stages, in the order of their list. It may work through
    the day interval by interval or draw by draw, in blocks of any size, so a stage's numbers must
    not depend on that. Within a draw the intervals come in order, as do the draws of an interval.
    """

    measures: ClassVar[tuple[Measure, ...]] = ()
    tables: ClassVar[tuple[str, ...]] = ()
    """The names of its tables in `outcome.tables`. A study stores them."""
    carries: ClassVar[bool] = False
    """Whether it links a draw's intervals, so that training too must follow errors in time."""
    sees_training: ClassVar[bool] = True
    """If not, it is shown only the batches and blocks of evaluation."""

    def __init__(self, day: Day) -> None:
        self.day = day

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
