"""Forecast errors and outages make the needs."""

from __future__ import annotations

from ..block import Batch, Block
from ..error_draws import ErrorStream
from .stage import Day, Stage


class Errors(Stage):
    def __init__(self, day: Day) -> None:
        super().__init__(day)
        self._streams: dict[bool, ErrorStream] = {}

    def start(self, batch: Batch) -> None:
        self._streams[batch.learning] = self.day.errors(batch, self.day.setup.by_bus)

    def draw(self, block: Block) -> None:
        drawn = self._streams[block.batch.learning].at(self.day.schedule.intervals[block.row])
        block.rounds = self.day.setup.imbalances.rounds(block.row, *drawn)
