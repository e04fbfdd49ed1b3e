"""Run a day-ahead study, from a case and settings to stored results."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from ....core.arrays import Floats
from ....core.tables import write_csv
from ....market.day_ahead.plan import BLOCK_DAYS
from ....model.day_ahead.market import DayAheadMarket, DayAheadModelSettings, case_notes, hour_s
from ....model.day_ahead.session import Session
from ...config.layers import located
from ...config.request import CaseSource, Request, SettingsSource
from ...config.settings import Shares, Variations
from ...config.sweep import blamed, describe, expand, front_columns, labelled
from ...execution.options import Progress, RunOptions
from ...runner import Study, Summary
from ...statistics.frames import divide
from ...statistics.whole_cost import ShortagePrices
from ...storage.checkpoints import Part, encode, part_key
from ...storage.results import Results
from ...storage.writer import ResultsWriter
from ..balancing.size import PROCESS_BYTES, memory_bytes, refuse
from .scores import read_observed
from .summary import join_hours, reduce_hour, summarise

HOURS_IN_A_PART = 6
TABLES = (
    *("prices", "hours", "zones", "links", "mix", "plants", "technologies", "owners"),
    *("learning", "replications", "scores", "storage"),
)


class DayAheadStudySettings(Variations, DayAheadModelSettings):
    """Everything that decides the results of a day-ahead study, besides its case."""

    shares: Shares = Field(
        (),
        description="Wind and solar as shares of load. Empty: the series as given. The case's own "
        "shares do not apply here.",
    )
    replications: int = Field(10, ge=1, le=100_000, description="Independent learnings.")
    observed: str = Field(
        "",
        description="A table of times and observed prices, to score the national price against. "
        "Empty: the series' `day_ahead_price_eur_mwh`, if the case has it.",
    )


def run_day_ahead(
    case: CaseSource | None = None,
    settings: SettingsSource | None = None,
    out: str | Path | None = None,
    **keywords: Any,
) -> Results:
    """Run every hour of a case in the day-ahead market. The arguments are those of `run_study`.

    Among the settings are `replications`, `observed` (a file of prices to score against), and
    `day_ahead={"runs": 10}`.
    """
    return DayAheadStudy.call(case, settings, out, keywords)


class DayAheadTask(NamedTuple):
    scenario: int
    replication: int
    hours: range


class DayAheadStudy(Study[DayAheadStudySettings, DayAheadTask]):
    kind = "day-ahead"
    settings_class = DayAheadStudySettings
    files = ("prices.csv", *(f"{name}.parquet" for name in TABLES))

    @staticmethod
    def warm_up(markets: Sequence[DayAheadMarket], task: DayAheadTask, report: Progress) -> None:
        session = Session(markets[task.scenario], 0)
        session.reply(0, 0)
        session.best_reply_eur()

    @staticmethod
    def work(markets: Sequence[DayAheadMarket], task: DayAheadTask, report: Progress) -> bytes:
        hours: list[Part] = []
        for hour in task.hours:
            session = Session(markets[task.scenario], hour, task.replication)
            session.learn(lambda fraction: report((len(hours) + fraction) / len(task.hours)))
            hours.append(reduce_hour(session))
        return encode(join_hours(hours))

    @classmethod
    def read(
        cls,
        case: CaseSource | None,
        settings: SettingsSource | None,
        overrides: Mapping[str, Any] | None = None,
        assignments: Sequence[str] = (),
    ) -> Request[DayAheadStudySettings]:
        request = super().read(case, settings, overrides, assignments)
        if "shares" in request.given:
            return request
        # The case's own are the sweep of its balancing study.
        return replace(request, settings=request.settings.model_copy(update={"shares": ()}))

    def prepare(self) -> None:
        self.variants, self.markets = expand(self.request, DayAheadModelSettings), []
        for variant in self.variants:
            assert variant.case is not None
            places = located(self.request.layers, f"scenarios.{variant.what_if}.", "sweep.")
            with blamed(variant.name * (len(self.variants) > 1)), places:
                market = DayAheadMarket(variant.case, variant.model_share, variant.settings)
                _ = market.companies  # which checks their settings
            self.markets.append(market)
        self.shared, first = self.markets, self.markets[0]
        _refuse_if_too_large(self.markets, self.settings.replications)
        self.notes += dict.fromkeys(note for market in self.markets for note in case_notes(market))
        self.observed = _recorded_pun(first)
        if file := self.settings.observed:
            self.observed, assumed = read_observed(file, first.starts, first.case.zones)
            self.notes += assumed
        self._hour_s = [hour_s(market.case, market.settings) for market in self.markets]

    def _parts(self, scenario: int) -> Iterator[dict[str, DayAheadTask]]:
        """For each replication, its tasks in the order of time."""
        variant, market = self.variants[scenario], self.markets[scenario]
        key = part_key(self.kind, market.case.digest, variant.share, variant.settings)
        # A few hours of the genetic algorithm; of the faster rule, those that are planned together.
        starts = list(range(0, len(market.starts), HOURS_IN_A_PART))
        if market.rule != "genetic":
            starts = np.unique(market.day // BLOCK_DAYS, return_index=True)[1].tolist()
        blocks = list(map(range, starts, [*starts[1:], len(market.starts)]))
        for number in range(self.settings.replications):
            yield {f"{key}-{number}-{h.start}": DayAheadTask(scenario, number, h) for h in blocks}

    def tasks(self) -> dict[str, DayAheadTask]:
        """Scenarios that are alike share their keys, and so run once."""
        parts = (own for scenario in range(len(self.markets)) for own in self._parts(scenario))
        return {key: task for own in parts for key, task in own.items()}

    def cpu_s(self, task: DayAheadTask) -> float:
        return self._hour_s[task.scenario] * len(task.hours)

    def summary(self, store: ResultsWriter, options: RunOptions) -> Summary:
        rows, prices = [], []
        for index, front in options.each(front_columns(self.variants, with_share=True)):
            parts = [join_hours(map(store.parts.get, keys)) for keys in self._parts(index)]
            worth = ShortagePrices.of(dict(self.variants[index].settings))
            row, tables = summarise(self.markets[index], parts, self.observed, worth)
            rows.append(front | row)
            prices.append(tables["prices"].round(6).assign(scenario=front["scenario"]))
            for name, table in tables.items():
                store.add(name, labelled(table, front))
        write_csv(pd.concat(prices), store.path("prices.csv"))
        return pd.DataFrame(rows), describe(self.variants)


def _recorded_pun(market: DayAheadMarket) -> Floats | None:
    """By hour, from the case's own prices. It is NaN where a zone with load has none."""
    load_mw = market.load_mw
    prices = market.hourly(market.case.by_zone("day_ahead_price_eur_mwh"))
    paid_eur_h = np.where(load_mw > 0, prices * load_mw, 0.0).sum(axis=1)
    pun = divide(paid_eur_h, load_mw.sum(axis=1))
    return pun if np.isfinite(pun).any() else None


def _refuse_if_too_large(markets: Sequence[DayAheadMarket], replications: int) -> None:
    """The summary holds one scenario's hours in all replications, and every scenario's prices."""
    case, hours = markets[0].case, len(markets[0].starts)
    a_replication = hours * (len(case.zones) + len(case.links) + 10) + 5 * len(case.plants)
    needed = PROCESS_BYTES + 150 * replications * a_replication
    needed += 1000 * len(markets) * hours * len(case.zones)
    refuse("memory", needed, memory_bytes(), "lower replications, or take fewer scenarios or hours")
