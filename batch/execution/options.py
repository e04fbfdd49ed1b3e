"""How a study of any kind is run."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from .executor import Meter, Progress, stop_if_set

T = TypeVar("T")


@dataclass(frozen=True)
class RunOptions:
    """The keywords of `run_study` that change no figure."""

    workers: int | None = None
    scheduler: str | None = None
    progress: Progress | None = None
    cancel: threading.Event | None = None

    @classmethod
    def taken_from(cls, keywords: dict[str, Any]) -> RunOptions:
        """This leaves only settings in `keywords`."""
        return cls(**{key: keywords.pop(key, None) for key in vars(cls())})

    def stage(self, start: float, end: float) -> RunOptions:
        """The same, for work that takes this stretch of the progress."""
        return replace(self, progress=Meter(self.progress).between(start, end))

    def stop_if_cancelled(self) -> None:
        stop_if_set(self.cancel)

    def each(self, items: Sequence[T]) -> Iterator[tuple[int, T]]:
        """Enumerate `items`, reporting the progress and stopping if the study is cancelled."""
        for index, item in enumerate(items):
            self.stop_if_cancelled()
            yield index, item
            if self.progress is not None:
                self.progress((index + 1) / len(items))
