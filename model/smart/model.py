"""One control area in steps of a minute, as a Mesa model."""

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import mesa
import networkx as nx
import numpy as np
import pandas as pd

from ...agents.responder.agent import ResponderAgent
from ...core.arrays import Floats
from ...core.faults import InputError
from ...core.settings import merge_settings, parse_settings
from ...market.imbalance.settlement import Signal
from ..clock import attribute_reporters, has_own_events, show_last_step, skip_steps
from ..keywords import seed_of
from ..overrides import changed
from ..population import Reporters
from .area import Area
from .figures import settled_periods, totals, without_response
from .inputs import read_inputs
from .settings import SmartSettings

_COLLECTED = ("ace_mw", "price_eur_mwh", "response_mw")


class SmartBalancingModel(mesa.Model):
    """Participants answer the ACE and the imbalance price, which are published each minute.

    Args:
        merit_order: "mol1" (the default), "mol2" or a file of bids.
        pricing: "pay-as-bid" (the default) or "marginal".
        settlement: "single" (the default), "dual" or "combined".
        ace_mw: The ACE without any response, positive when short: a constant (by default 1000),
            or a value for each minute.
        participants: A file, or a list of tables. Default: the paper's three.
        minutes: How long it runs. Default: the whole series, or eight periods; a constant ACE can
            then be stepped on for as long as you like.
        seed: For agents of your own. Ours draw no random number.
        settings: Any other settings, such as `{"smart.ace": "measured.csv"}`.
        agent_classes: Your subclass of `ResponderAgent` for all participants, or for some by name.
        model_reporters: Your own, for the `datacollector`.
        agent_reporters: Likewise.
        rng: Mesa's newer name for `seed`.
        **named: Settings by their dotted names, as `mesa.batch_run` gives them.

    Attributes:
        participants: The agent of each participant, by name.
    """

    def __init__(
        self,
        merit_order: str | Path | None = None,
        pricing: str | None = None,
        settlement: str | None = None,
        *,
        ace_mw: float | Sequence[float] | Floats | None = None,
        participants: str | Path | Sequence[Mapping[str, Any]] | None = None,
        minutes: int | None = None,
        seed: int | None = None,
        settings: Mapping[str, Any] | None = None,
        agent_classes: type[ResponderAgent] | Mapping[str, type[ResponderAgent]] | None = None,
        model_reporters: Reporters = None,
        agent_reporters: Reporters = None,
        rng: Any = None,
        **named: Any,
    ) -> None:
        series = None if ace_mw is None or isinstance(ace_mw, numbers.Real) else ace_mw
        keywords = {
            "smart.merit_order": merit_order,
            "market.pricing": pricing,
            "smart.settlement": settlement,
            "smart.ace_mw": ace_mw if series is None else None,
            "smart.participants": participants,
            "smart.minutes": minutes,
            "seed": seed_of(rng if seed is None else seed),
        }
        given = {key: value for key, value in keywords.items() if value is not None}
        given |= {key: str(value) for key, value in given.items() if isinstance(value, Path)}
        self.settings = parse_settings(SmartSettings, merge_settings(settings or {}, named, given))
        super().__init__(
            rng=self.settings.seed if "seed" in self.settings.model_fields_set else None
        )

        smart = self.settings.smart
        (inputs,) = read_inputs([smart])
        if series is not None:
            inputs = replace(inputs, ace_mw=_checked(series, smart.minutes), start=None)
        self.area = Area(self.settings, inputs)
        self._endless = series is None and not smart.ace and smart.minutes is None
        self._planned = self.area.horizon

        names, classes = inputs.participants["name"], agent_classes or {}
        self.participant_rows = {name: row for row, name in enumerate(names)}
        self.participants: dict[str, ResponderAgent] = {}
        own = dict.fromkeys(names, classes) if isinstance(classes, type) else dict(classes)
        for name, cls in (dict.fromkeys(names, ResponderAgent) | own).items():
            cls(self, name)
        self.datacollector = mesa.DataCollector(
            {name: partial(_latest, name) for name in _COLLECTED} | dict(model_reporters or {}),
            attribute_reporters(
                participant="name", response_mw="response_mw", profit_eur="profit_eur"
            )
            | dict(agent_reporters or {}),
        )
        self.datacollector.collect(self)

    def step(self) -> None:
        """One minute: participants answer the last signal, and reserves cover what is left."""
        self._make_room(1)
        self.agents.do("step")
        self.area.run(1, fuzzy=False)
        self._collect()

    def run(self, minutes: int | None = None) -> None:
        """As so many calls of `step`, or all that are left, but compiled where `compiled`.

        The data collector then gets the model's variables of every minute, and the agents' of the
        last one.
        """
        minutes = max(self._planned - self.minute, 0) if minutes is None else minutes
        if minutes < 0:
            raise ValueError(f"minutes is {minutes}: it cannot be negative")
        self._make_room(minutes)
        if not (self.compiled and minutes):
            for _ in range(minutes):
                self.step()
            return
        between = slice(self.minute, self.minute + minutes - 1)
        self.area.run(minutes)
        for name, values in self.datacollector.model_vars.items():
            values += getattr(self.area.minutes, name)[between].tolist()
        skip_steps(self, minutes)
        self._collect()

    @property
    def compiled(self) -> bool:
        """False once a method is overridden, or an agent or reporter added or removed."""
        return (
            not changed([self, *self.participants.values()])
            and not has_own_events(self)
            and tuple(self.datacollector.model_reporters) == _COLLECTED
            and len(self.agents) == len(self.participants) == len(self.participant_rows)
        )

    @cached_property
    def graph(self) -> nx.Graph:
        """One node, the control area."""
        return nx.empty_graph([ResponderAgent.node])

    @property
    def minute(self) -> int:
        """How many minutes have passed."""
        return self.area.minute

    @property
    def signal(self) -> Signal:
        """What the operator published after the last minute."""
        return self.area.signal

    def trace(self) -> pd.DataFrame:
        """A row for each minute so far, as in `trace.csv`."""
        return self.area.trace()

    def periods(self) -> pd.DataFrame:
        """A row for each settled period, with its energy and money, and what the response saved."""
        return settled_periods(self.area, without_response(self.area))

    def profits(self) -> pd.DataFrame:
        """A row for each participant: its energy, and its money in the settled periods."""
        return self.area.participant_table()

    def summary(self) -> dict[str, float]:
        """The totals of the settled periods, named as in a study's summary."""
        return totals(self.area, self.periods())

    def _make_room(self, minutes: int) -> None:
        area = self.area
        if (lacking := self.minute + minutes - area.horizon) <= 0:
            return
        if not self._endless:
            raise ValueError(f"the ACE ends after {area.horizon} minutes")
        area.lengthen(math.ceil(max(lacking, area.horizon) / area.rules.period_minutes))

    def _collect(self) -> None:
        self.running = self.minute < self._planned
        self.datacollector.collect(self)
        show_last_step(self)


def _latest(name: str, model: SmartBalancingModel) -> float:
    if not model.minute:
        return math.nan
    return float(getattr(model.area.minutes, name)[model.minute - 1])


def _checked(series: Any, minutes: int | None) -> Floats:
    ace_mw = np.array(series, dtype=float)
    if ace_mw.ndim != 1 or len(ace_mw) < (minutes or 1):
        raise InputError(f"ace_mw should be one number, or a list of at least {minutes or 1}")
    for minute in np.flatnonzero(~np.isfinite(ace_mw)):
        raise InputError(f"ace_mw is {ace_mw[minute]} in minute {minute}; it should be a number")
    return ace_mw[:minutes]
