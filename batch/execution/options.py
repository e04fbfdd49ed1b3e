"""How a study of any kind is run, how it tells its progress, and how it is stopped."""

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

T = TypeVar("T")
Progress = Callable[[float], None]
"""Takes the fraction done, from 0 to 1."""


class Cancelled(Exception):
    """The study was stopped through its `cancel` event. Its finished parts are kept."""


@dataclass(frozen=True)
class RunOptions:
    """The keywords of `run_study` that change no figure."""

    workers: int | None = None
    scheduler: str | None = None
    progress: Progress | None = None
    cancel: threading.Event | None = None

    @classmethod
    def taken_from(cls, keywords: dict[str, Any]) -> Self:
        """This leaves only settings in `keywords`."""
        return cls(**{key: keywords.pop(key, None) for key in vars(cls())})

    def stop_if_cancelled(self) -> None:
        if self.cancel is not None and self.cancel.is_set():
            raise Cancelled

    def report(self, fraction: float) -> None:
        """Tell the progress, or stop if the study is cancelled."""
        self.stop_if_cancelled()
        if self.progress is not None:
            self.progress(fraction)

    def stage(self, start: float, end: float) -> Self:
        """The same, for work that takes this stretch of the progress."""
        return replace(self, progress=lambda done: self.report(start + done * (end - start)))

    def each(self, items: Sequence[T]) -> Iterator[tuple[int, T]]:
        """Enumerate `items`, with a `report` for each."""
        for index, item in enumerate(items):
            self.report(index / len(items))
            yield index, item


def never_falling(progress: Progress | None) -> Progress:
    """It passes on only the fractions that exceed all before them."""
    shown = -1.0

    def report(fraction: float) -> None:
        nonlocal shown
        if progress is not None and fraction > shown:
            shown = fraction
            progress(min(fraction, 1.0))

    return report
