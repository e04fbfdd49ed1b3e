"""Take one scenario through the stages of a day: training draws first, then evaluation draws.

Round i of every interval belongs to draw i of the day. An auction therefore depends only on the
earlier intervals of its draw (a store's charge) and on the earlier draws of its interval (what the
sellers have learned). So two orders give the same numbers: `sweep` finishes one interval after the
other, which is fastest, and `open` and `close` follow the clock, as an agent in Python needs.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from ...core.arrays import Floats
from ...core.random_keys import stream_key
from ..measures import AUCTIONS
from ..outcome import DayOutcome
from .day import Batch, Day
from .imbalances import DrawnSeries, Draws
from .interval_market import IntervalMarket
from .loop import new_results
from .stages import STAGES
from .stages.stage import Block

ENDLESS = 2**62
MOST_DRAWS, BATCH_NUMBERS = 500, 8_000_000
"""A batch that follows the clock holds all its intervals at once, so its size is limited."""


class DayDriver(Day):
    """Holds the auctions of a day, and keeps its clock."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.stages = [kind(self) for kind, takes_part in STAGES.items() if takes_part(self)]
        self._seeing = {False: self.stages, True: [s for s in self.stages if s.sees_training]}
        """By whether a batch is one of training."""
        self.measures = [*AUCTIONS, *(each for stage in self.stages for each in stage.measures)]
        self.carries = any(stage.carries for stage in self.stages)
        if self.accounts and self.solved and not (self.carries or self.scenario.agents):
            self.counts = (0, self.counts[1])  # training would teach nothing
        self.learning, self.draw, self.place = self.counts[0] > 0, 0, 0
        """The clock: the next auction is in this draw, at this place in `rows`."""
        self.markets: dict[int, IntervalMarket] = {}
        self._blocks: dict[int, Block] = {}
        """By row, in the batch that holds the clock's draw."""
        self._totals: dict[str, Floats] = defaultdict(partial(np.zeros, self.counts[1]))

    @property
    def agents_seed(self) -> int:
        """For `random` and `rng` of the agents: the same in all scenarios, and on any worker."""
        first = int(self.schedule.intervals[0])
        return int(stream_key(self.settings.seed, "agents", self.replication, first))

    @property
    def over(self) -> bool:
        return not self.learning and self.draw >= self.counts[1]

    def market(self, row: int) -> IntervalMarket:
        if row not in self.markets:
            self.markets[row] = IntervalMarket(self, row)
            for stage in self.stages:
                stage.bids(self.markets[row], trained=False)
        return self.markets[row]

    def sweep(self, drawn: list[DrawnSeries]) -> Iterator[None]:
        """Hold all auctions in the compiled loop, and pause after each interval.

        Days that share `drawn` and keep in step draw their errors once.
        """
        self._drawn = drawn
        batches = [Batch(phase == 0, 0, count) for phase, count in enumerate(self.counts) if count]
        draws = {batch: self._start(batch) for batch in batches}
        held = self.one_an_hour(-1) if self.scenario.kept.thin and not self.carries else self.rows
        for row in self.rows:
            for batch in batches if row in held else ():
                block = self._draw(batch, draws[batch], row)
                self._hold(block)
                self._record(block)
            self.markets.pop(row, None)
            yield
        self.learning, self.draw = False, self.counts[1]

    def run(self, count: int) -> Block:
        """From the start of a draw, hold up to `count` whole draws in the compiled loop.

        Returns the block of their last interval, which is shorter where a batch ends.
        """
        for row in self.rows:
            block = self._block(row).part(self.draw, count)
            self._hold(block)
            self._record_if_due(block)
        self._move_on(len(block))
        return block

    def open(self) -> Block:
        """The next auction by the clock, for the caller to hold and then to `close`."""
        block = self._block(self.rows[self.place]).part(self.draw, 1)
        self._before(block)
        return block

    def close(self, block: Block) -> None:
        for stage in self._seeing[block.batch.learning]:
            stage.after(block)
        self._record_if_due(block)
        self.place = (self.place + 1) % len(self.rows)
        if not self.place:
            self._move_on(1)

    def go_to(self, draw: int) -> None:
        """Set the clock to the start of any draw. Only for a day that keeps no accounts."""
        self.draw, self.place = draw, 0
        self._blocks.clear()

    def outcome(self) -> DayOutcome:
        """The day's results."""
        if not self.over:
            raise RuntimeError("the days are not over yet: call `run_model()` first")
        shares = {measure.name for measure in self.measures if measure.unit == "share"}
        totals = {n: v / len(self.rows) if n in shares else v for n, v in self._totals.items()}
        outcome = DayOutcome(figures={"capacity_cost_eur": 0.0, **totals})
        for stage in self.stages:
            stage.finish(outcome)
        outcome.add_up(self.measures)
        return outcome

    def _start(self, batch: Batch) -> Draws:
        for stage in self._seeing[batch.learning]:
            stage.start(batch)
        return self.draws(batch)

    def _draw(self, batch: Batch, draws: Draws, row: int) -> Block:
        market = self.market(row)
        if not (batch.learning or market.frozen):
            for stage in self.stages:
                stage.bids(market, trained=True)
            market.freeze()
        rounds = draws.at(row)
        results = new_results(market.book, rounds)
        figures: dict[str, Floats] = defaultdict(partial(np.zeros, batch.size))
        block = Block(batch, row, market, rounds, results, batch.first, figures)
        for stage in self._seeing[batch.learning]:
            stage.draw(block)
        return block

    def _block(self, row: int) -> Block:
        if not self._blocks:
            width = len(self.node_zone) + 8 * len(self.case.zones)
            most = min(MOST_DRAWS, max(BATCH_NUMBERS // (width * len(self.rows)), 1))
            left = self.counts[not self.learning] - self.draw
            batch, self._drawn = Batch(self.learning, self.draw, min(most, left)), []
            draws = self._start(batch)
            self._blocks = {each: self._draw(batch, draws, each) for each in self.rows}
            self._recorded = dict.fromkeys(self.rows, self.draw)
        return self._blocks[row]

    def _move_on(self, draws: int) -> None:
        self.draw += draws
        if self.draw == self._blocks[self.rows[0]].draws.stop:
            self._blocks.clear()
        if self.learning and self.draw == self.counts[0]:
            self.learning, self.draw = False, 0

    def _before(self, block: Block) -> None:
        if self.absent:
            block.rounds.offer_mw[:, :, np.isin(block.rounds.varying, list(self.absent))] = 0.0
        for stage in self._seeing[block.batch.learning]:
            stage.before(block)

    def _hold(self, block: Block) -> None:
        start, stop, learning = block.first, block.draws.stop, block.batch.learning
        pauses = {draw for stage in self._seeing[learning] for draw in stage.pauses(block)}
        unseen = self.accounts and not (self.carries or block.row in self.watched)
        scoring = not learning and block.row in self.scored
        how = {"learning": learning, "scoring": scoring, "skipping": learning and unseen}
        for first, end in pairwise([start, *sorted(d for d in pauses if start < d < stop), stop]):
            part = block.part(first, end - first)
            self._before(part)
            part.market.run(part.rounds, first, **how, into=part.results)
            for stage in self._seeing[learning]:
                stage.after(part)

    def _record_if_due(self, block: Block) -> None:
        whole, stop = self._blocks[block.row], block.draws.stop
        if block.row in self.watched or stop == whole.draws.stop:
            first, self._recorded[block.row] = self._recorded[block.row], stop
            self._record(whole.part(first, stop - first))

    def _record(self, block: Block) -> None:
        for stage in self._seeing[block.batch.learning]:
            stage.record(block)
        if self.accounts and not block.batch.learning:
            for name, values in block.figures.items():
                self._totals[name][block.draws] += values[block.in_batch]
