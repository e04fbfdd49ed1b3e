"""Run a balancing study, from a case and settings to stored results."""

import logging
import threading
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ....model.defaults import has_market_history
from ....model.designs import all_tables
from ....model.energy_only.stages.records import RECORDS
from ....model.scenario import Kept, Scenario
from ...config.request import CaseSource, SettingsSource
from ...config.scenarios import scenarios_of
from ...config.settings import StudySettings
from ...config.sweep import describe, front_columns, labelled
from ...execution.options import Progress, RunOptions
from ...runner import Summary
from ...storage.results import Results
from ...storage.writer import ResultsWriter
from .against_history import against_history
from .behaviours import Reruns
from .simulation import Entry, Simulation
from .size import interval_s, notes_on_size, what_to_keep
from .summary import schedule_notes, summarise
from .tables.flows import place_tables
from .wind_farm import wind_farm_table, with_wind_farm

TABLES = (
    *("days", "plants", "technologies", "owners", "learning", "hours", "any_hour", "prices"),
    *("zone_schedule", "zone_totals", "reserve", "concentration", "market_shares", "flows"),
    *("distributions", "histograms", "exceedance", "repeat_distributions", "repeat_histograms"),
    *("return_levels", "tail_fit", "tail_points", "behaviours", "behaviour_tails"),
    *("price_tails", "price_tail_parts", "extreme_prices", "pivotal", "bus_prices", *RECORDS),
    *sorted(all_tables()),
    *("weibull_distributions", "weibull_histograms"),
    *("places", "buses", "lines", "links", "zones", "calendar", "against_history"),
)
_STRATEGY = ["replication", "interval", "plant", "direction", "markup", "probability"]

log = logging.getLogger(__name__)


def run_study(
    case: CaseSource | None = None,
    settings: SettingsSource | None = None,
    out: str | Path | None = None,
    *,
    agent_classes: Any = None,
    authority_class: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
    **overrides: Any,
) -> Results:
    """Run every scenario of a balancing study.

    Args:
        case: A built-in name, a folder or a `Case`. By default the one that the settings name,
            or else "italy".
        settings: The path of a TOML file, a mapping, or `StudySettings`.
        out: The results folder. An interrupted study goes on from what it left there. With None,
            the results are held in memory.
        agent_classes: Your subclass of `GeneratorAgent` for all plants, or for some by name.
        authority_class: Your subclass of `MarketAuthority`. A scenario or a sweep may set either
            of these two for itself.
        workers: How many cores to use; by default all.
        scheduler: The address of a Dask scheduler, to run on its cluster.
        progress: Called in this thread with the fraction done, up to ten times a second.
        cancel: Once set, the study stops and raises `Cancelled`.
        **overrides: Settings that lie over `settings`, such as `days=100` or
            `market={"pricing": "marginal"}`.

    Raises:
        InputError: The case, a setting or the folder is at fault, or the study is too large.
    """
    request = BalancingStudy.read(case, settings, overrides)
    request = request.with_classes(agent_classes, authority_class)
    return BalancingStudy.run(request, out, RunOptions(workers, scheduler, progress, cancel))


class BalancingStudy(Simulation[StudySettings]):
    kind = "balancing"
    settings_class = StudySettings
    files = tuple(f"{name}.parquet" for name in TABLES)

    def prepare(self) -> None:
        self.variants, scenarios = zip(*scenarios_of(self.request), strict=True)
        scenarios = with_wind_farm(self.request, scenarios)
        if farm := scenarios[0].wind_farm:
            self.notes += farm.notes
        self.simulate([variant.name for variant in self.variants], scenarios)
        days, replications = self.horizon.days, self.settings.replications
        self.notes += notes_on_size(self.scenarios, replications, days)
        self.reruns = Reruns(self.variants, self.scenarios) if self.settings.behaviours else None
        if self.reruns and self.reruns.all:
            study_s = replications * len(days) * sum(map(interval_s, self.scenarios))
            days, names = self.reruns.days(days, study_s), self.reruns.names()
            self._rerun = {each: Entry(name, each, 1, days) for each, name in names.items()}
            self.entries += self._rerun.values()

    def kept(self, scenario: Scenario) -> Kept:
        return what_to_keep(scenario, self.settings.replications, self.horizon.days)

    def summary(self, store: ResultsWriter, options: RunOptions) -> Summary:
        rows = []
        for index, front in options.each(front_columns(self.variants, with_share=True)):
            variant, entry = self.variants[index], self.entries[index]
            parts, settings = self.parts(store, entry), variant.settings
            row, tables = summarise(entry.scenario, parts, self.settings.threshold_eur)
            if (learned := tables.pop("strategies", None)) is not None:
                store.add("strategies", _with_scenario(learned[_STRATEGY], variant.name))
            for part in self.parts(store, entry, *RECORDS) if settings.record == "auctions" else ():
                for name, table in part.tables.items():
                    table.insert(0, "replication", np.int32(part.replication))
                    store.add(name, _with_scenario(table, variant.name))
            if farm := entry.scenario.wind_farm:
                by_day = tables["wind_farm"], tables["days"]
                tables["wind_farm"] = wind_farm_table(farm, self.case, *by_day)
            as_it_was = not variant.base and variant.share is None
            if as_it_was and settings.market.design == "reserves" and has_market_history(self.case):
                tables["against_history"] = against_history(self.case, settings, tables)
            for name, table in tables.items():
                store.add(name, labelled(table, front))
            rows.append(front | {key: value for key, value in row.items() if key not in front})
        tables = {**place_tables(self.case), "calendar": self.horizon.table}
        if self.reruns and self.reruns.all:
            tables |= self.reruns.tables(lambda s, name: self.parts(store, self._rerun[s], name))
        for name, table in tables.items():
            store.add(name, table)
        summary = pd.DataFrame(rows)
        for note in (notes := schedule_notes(summary)):
            log.warning(note)
        return summary, describe(self.variants) | {"notes": notes}


def _with_scenario(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """The table has millions of rows, so it takes no label that it can do without."""
    scenario = pd.Categorical.from_codes(np.zeros(len(table), np.int8), pd.Index([name]))
    return pd.DataFrame({"scenario": scenario, **dict(table.items())}, copy=False)
