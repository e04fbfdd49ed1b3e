"""A live model, and the buttons that play it.

The browser asks for each frame once it has the one before. So a slow machine plays more slowly,
and never falls behind; and Pause acts at once, since it needs no answer from the server.
"""

import operator
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import solara

from ...batch.execution.options import RunOptions
from .form import FormInputs
from .jobs import SETTLE_S, BackgroundTask, TaskState, describe, variable
from .parts import TaskStatus, box, text

_STRETCH_S = 0.5
"""On the way to the end, the model runs this long between two frames."""
_MOST_KEPT = 3


def tolerance_eur_mwh(price_eur_mwh: float) -> float:
    """A price has settled if it moves by less."""
    return max(0.02 * abs(price_eur_mwh), 1.0)


class Settling(NamedTuple):
    """Whether learning has settled by the end of a run."""

    settled: bool
    sentence: str


class Playable:
    """A model that has taken `count` of its `end` steps, each of which is a `noun`."""

    noun: str
    end: int
    verb, count, endless = "Run", 0, False

    def step(self) -> None:
        raise NotImplementedError

    def hasten(self) -> None:
        """A short stretch of the way to the end."""
        self.step()

    def verdict(self) -> Settling | None:
        """None if nobody learns. Otherwise the end may have come too early."""
        return None

    def extend(self) -> None:
        self.end = max(2 * self.count, 1)


class LiveModel:
    """The run of a page's inputs, and the last few before it, which come back as they were."""

    def __init__(self, build: Callable[[FormInputs, RunOptions], Any]) -> None:
        self.runs = variable(list[tuple[FormInputs, Any]](), operator.is_)
        """The newest first."""
        self.frame, self.building = variable(0), BackgroundTask()
        self.inputs: FormInputs | None = None
        self._build = build

    @property
    def run(self) -> Any:
        """The one on show, if any. A component that reads it is drawn again in each frame."""
        self.frame.get()
        return next((run for _, run in self.runs.value), None)

    @property
    def stale(self) -> bool:
        """Whether the run on show is not the one that the controls describe."""
        return self.building.busy or bool(self.building.fault)

    def follow(self, inputs: FormInputs, afresh: bool = False) -> None:
        def build(stop: threading.Event) -> None:
            if stop.wait(SETTLE_S * bool(self.runs.peek())):
                return
            kept = [each for each in self.runs.peek() if each[0].chosen is inputs.chosen]
            known = next((run for own, run in kept if own == inputs and not afresh), None)
            options = self.building.options("Fitting the market to its history", stop)
            run = known or self._build(inputs, options)
            if not stop.is_set():
                # One that has not been played is as soon built again.
                kept = [(i, r) for i, r in kept if i != inputs and r.count > 1]
                self.runs.set([(inputs, run), *kept][:_MOST_KEPT])

        self.inputs = inputs
        self.building.start("Building the model", build)

    def forget(self) -> None:
        self.building.cancel()
        self.inputs = None
        self.runs.set([])

    def advance(self, steps: int | None, extend: bool = False) -> None:
        """So many steps, or with None a stretch of the way to the end."""
        run, until = self.run, time.monotonic() + _STRETCH_S
        try:
            if extend and run.count >= run.end:
                run.extend()
            for _ in range(steps or 0):
                if run.endless or run.count < run.end:
                    run.step()
            while steps is None and run.count < run.end and time.monotonic() < until:
                run.hasten()
        except Exception as error:
            self.building.state.set(TaskState(fault=describe(error)))
        self.frame.set(self.frame.peek() + 1)


@solara.component_vue("vue/player.vue")
def _Player(
    state: dict[str, Any], event_advance: Callable[[Any], None], event_reset: Callable[[Any], None]
) -> None: ...


@solara.component
def Player(live: LiveModel, steps: int = 1, steps_in_play: int = 1) -> None:
    """Reset, play and step; a way to the end; and where the model stands."""
    run: Playable | None = live.run
    ended = run is not None and run.count >= run.end and not live.stale
    verdict = solara.use_memo(
        lambda: run.verdict() if run and ended else None, [run, ended and run and run.count]
    )

    def advance(event: dict[str, Any]) -> None:
        counts = {"step": steps, "play": max(steps, steps_in_play)}
        if not live.stale:
            live.advance(counts.get(event["mode"]), bool(event.get("first")))

    def reset(_: object) -> None:
        live.follow(live.runs.peek()[0][0], afresh=True)

    with box("toolbar"):
        if run is not None:
            finish = "to the end" if not verdict else "on" if verdict.settled else "until settled"
            finish = finish if run.endless else finish.replace("until settled", "on")
            state = {"run": str(id(run)), "frame": live.frame.value, "stale": live.stale}
            state |= {"ended": ended, "can_step": run.endless or not ended}
            state |= {"finish": f"{run.verb} {finish}", "can_finish": bool(verdict) or not ended}
            _Player(state=state, event_advance=advance, event_reset=reset).key("player")
            of = f" of {run.end:,}" * (run.count <= run.end)
            text(f"{run.noun} {run.count:,}{of}", "clock", "b").key("clock")
        if verdict:
            text(verdict.sentence, "verdict" + " unsettled" * (not verdict.settled), role="status")
        TaskStatus(live.building, stop="", dismiss=False).key("building")
