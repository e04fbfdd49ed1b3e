"""What a stage is, and what it sees of the day."""

from __future__ import annotations

from collections.abc import Container, Iterable, Sequence
from functools import cached_property
from typing import ClassVar

from ....core.faults import InputError
from ....grid.forecast_errors.settings import ErrorSettings
from ....grid.schedule import Schedule
from ...measures import Measure
from ...outcome import DayOutcome
from ...scenario import Scenario
from ..block import Batch, Block
from ..error_draws import ErrorDraws, ErrorStream
from ..interval_market import EVALUATION, TRAINING, DaySetup, IntervalMarket


class Day:
    """One replication of a scenario, on the intervals of a schedule, as its stages see it.

    Args:
        rows: The rows of the schedule to go through, or None for all.
        counts: How many draws of training and of evaluation there are. With None the settings
            say, and only then are accounts kept.
        alone: Whether `rows` is one interval taken out of its day, with no errors before it.
    """

    def __init__(
        self,
        scenario: Scenario,
        schedule: Schedule,
        replication: int,
        rows: Sequence[int] | None,
        counts: tuple[int, int] | None,
        alone: bool,
    ) -> None:
        if scenario.settings.market.design == "reserves":
            raise InputError("the reserve market has a Mesa model of its own: ReserveMarketModel")
        self.scenario, self.schedule, self.replication = scenario, schedule, replication
        self.case, self.settings = scenario.case, scenario.settings
        self.rows = list(range(len(schedule.intervals)) if rows is None else rows)
        self.alone, self.accounts = alone, counts is None
        self.counts = counts or (self.settings.train_rounds, self.settings.days)
        self.watched: Container[int] = ()
        """The rows whose rounds are measured at once, in training too."""
        self.carries = False
        """Whether a stage links the intervals of a draw. The driver sets it."""
        self._errors = ErrorDraws()

    @cached_property
    def setup(self) -> DaySetup:
        return DaySetup(self.scenario, self.schedule, self.replication)

    @cached_property
    def scored(self) -> list[int]:
        """The rows in which evaluation weighs all other bids too, which takes most of its time.

        For sellers who recall, that is one row in each hour, and other ones in each replication.
        """
        if not self.scenario.kept.checks:
            return []
        if self.accounts and self.scenario.rule.recalls:
            return self.one_an_hour(self.replication)
        return self.rows

    @cached_property
    def hourly(self) -> list[int]:
        """The last row of each hour."""
        return self.one_an_hour(-1)

    def one_an_hour(self, turn: int) -> list[int]:
        """A row of each hour. Successive turns take its rows one after another."""
        every = min(max(round(1 / self.case.step_h), 1), len(self.rows))
        return self.rows[turn % every :: every]

    def errors(
        self, batch: Batch, by_site: bool, settings: ErrorSettings | None = None
    ) -> ErrorStream:
        """For a stage's `start`: the errors and outages of these draws."""
        linked = not batch.learning or self.carries
        return self._errors.stream(
            self.scenario,
            TRAINING if batch.learning else EVALUATION,
            self.replication,
            self.schedule.intervals[self.rows].tolist(),
            range(batch.first, batch.first + batch.size),
            persistent=linked and not self.alone,
            by_site=by_site,
            errors=settings,
        )

    def measured(self, block: Block) -> bool:
        """Whether anyone will read what a stage adds to this block's measures."""
        return block.row in self.watched or (self.accounts and not block.batch.learning)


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
