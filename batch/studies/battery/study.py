"""Replay one battery on a case's prices, year by year."""

from collections.abc import Mapping
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from ....core.cache import kept_with_first
from ....core.faults import InputError
from ....core.settings import parse_settings
from ....grid.built_in import is_built_in
from ....grid.case.checks.doubts import fault_in_the_history, times_that_look_like_ends
from ....grid.case.folder import load_case
from ....grid.case.period import date_of
from ....grid.case.reading import read_case
from ....grid.case.record import Case
from ....market.reserves.products import USUAL
from ....model.battery.prices import PriceSource
from ....model.battery.replay import ACTIVATION, COSTS, PENALTIES, MarketPrices, replay
from ....model.battery.settings import DAY_AHEAD, INTRADAY, BatterySettings
from ....model.battery.strategy import BatteryStrategy
from ....model.scenario import Scenario
from ....model.settings import ModelSettings, given_for_model
from ...config.request import CaseSource, SettingsSource
from ...config.settings import Titled
from ...execution.executor import Executor
from ...execution.options import Progress, RunOptions
from ...runner import Parts, Study, Summary
from ...storage.checkpoints import encode, part_key
from ...storage.results import Results
from ...storage.writer import ResultsWriter
from ..backtest.history import has_plants
from ..balancing.against_history import add_trial

TOTAL, REVENUE, PERFECT = "total", "revenue_eur_per_mw", "perfect_eur_per_mw"


class BatteryStudySettings(Titled, ModelSettings):
    """The market's settings give the products' rules, and simulate a case that has no prices."""

    battery: BatterySettings = BatterySettings()
    agent_classes: str = Field("", description="Your subclass of `BatteryStrategy`, in `--plugin`.")


class Year(NamedTuple):
    battery: BatterySettings
    days: range
    strategy: type[BatteryStrategy] | None
    prices: MarketPrices | None = None


Part = Year | tuple[int, ...]
"""A year to replay, or a run of days whose prices are to be simulated."""


def run_battery(
    case: CaseSource | None = None,
    settings: SettingsSource | None = None,
    out: str | Path | None = None,
    *,
    strategy: type[BatteryStrategy] | None = None,
    **keywords: Any,
) -> Results:
    """What one battery would have earned in each year and market of a case.

    The arguments are those of `run_study`, such as `battery={"power_mw": 50}`.
    `strategy` is your subclass of `BatteryStrategy`.
    """
    options = RunOptions.taken_from(keywords)
    request = BatteryStudy.read(case, settings, keywords).with_classes(strategy, None)
    return BatteryStudy.run(request, out, options)


def _work(source: PriceSource, part: Part, report: Progress) -> bytes:
    if not isinstance(part, Year):
        return encode(source.simulate(part, report))
    assert part.prices is not None
    own = part.strategy() if part.strategy else None
    days = replay(part.battery, part.prices, part.days, own)
    return encode({"days": days.reset_index(drop=True)})


class BatteryStudy(Study[BatteryStudySettings, Part]):
    kind = "battery"
    settings_class = BatteryStudySettings
    default_case = "germany-2025"
    files = ("days.parquet",)
    work = staticmethod(_work)

    @staticmethod
    def load_case(case: CaseSource) -> Case:
        """Real prices need no plants."""
        if not (isinstance(case, Case) or is_built_in(case)):
            folder = Path(case).expanduser()
            if folder.is_dir() and not has_plants(folder):
                return read_case(folder, False)
        return load_case(case)

    def prepare(self) -> None:
        case, battery = self.case, self.settings.battery
        if own := self.request.own_code.agent_classes:
            if not (isinstance(own, type) and issubclass(own, BatteryStrategy)):
                raise InputError("a battery's strategy should be a subclass of BatteryStrategy")
            if battery.foresight == "perfect":
                raise InputError("your own strategy needs battery.foresight = real")
        given = given_for_model(self.settings)
        for name in set(case.reserves["product"]) & set(USUAL):  # its history makes it a market
            given.setdefault("reserves", {}).setdefault(name, {})
        market = parse_settings(ModelSettings, given | {"market.design": "reserves"})
        self.scenario = scenario = Scenario(case, None, market)
        self.shared = source = PriceSource(scenario, battery)
        if self.request.own_code.plugin_texts and not (own or (scenario.own_rules and source.runs)):
            raise InputError(
                "nothing of --plugin would run; name its subclass of BatteryStrategy, as in "
                "--set agent_classes=NAME"
            )
        self.dates = [date_of(case, day) for day in range(len(case.days))]
        by_year = groupby(range(len(case.days)), lambda day: self.dates[day].year)
        years = [range(days[0], days[-1] + 1) for days in ([*own] for _, own in by_year)]
        both = {battery: own, battery.model_copy(update={"foresight": "perfect"}): None}
        replays = [Year(b, days, strategy) for b, strategy in both.items() for days in years]
        key = part_key(self.kind, case.digest, self.settings, self.request.own_code.digest())
        self.runs = {part_key(key, run): run for run in source.runs}
        self.years = {part_key(key, repr(year[:2])): year for year in replays}

    def tasks(self) -> dict[str, Part]:
        return {**self.runs, **self.years}

    def cpu_s(self, task: Part) -> float:
        if isinstance(task, Year):
            return 0.01 * len(task.days) / self.case.step_h
        return 0.1 * len(task)

    def make(self, missing: Mapping[str, Part], pool: Executor, store: ResultsWriter) -> Parts:
        """First the prices, and then the years."""
        runs = {key: run for key, run in self.runs.items() if key in missing}
        middle = self.expected_s(runs) / self.expected_s(missing)
        yield from super().make(runs, pool.stage(0, middle), store)
        prices, _ = self._prices(store)
        years = {k: year._replace(prices=prices) for k, year in self.years.items() if k in missing}
        yield from super().make(years, pool.stage(middle, 1), store)

    @kept_with_first
    def _prices(self, store: ResultsWriter) -> tuple[MarketPrices, list[str]]:
        return self.shared.prices([store.parts.get(key) for key in self.runs])

    def summary(self, store: ResultsWriter, options: RunOptions) -> Summary:
        battery, (prices, markets), parts = self.settings.battery, self._prices(store), []
        real = [name for name in markets if name in self.shared.real]
        made = [name for name in markets if name not in real]
        kinds = {"the case's prices": real, "simulated prices": made}
        told = [f"{kind} of {', '.join(names)}" for kind, names in kinds.items() if names]
        self.used = [f"Using {' and '.join(told)}, with {battery.foresight} foresight."]
        calls = [each.energy_eur_mwh for each in prices.auctions if each.called.any()]
        shown = [*markets, *[ACTIVATION] * bool(calls)]
        earned = [(year, store.parts.get(key)["days"]) for key, year in self.years.items()]
        if any(eur[PENALTIES].any() for _, eur in earned):
            shown.append(PENALTIES)
        shown += [COSTS] * bool(battery.wear_eur_mwh or battery.fee_eur_mwh)
        priced = {DAY_AHEAD: prices.day_ahead_eur_mwh, INTRADAY: prices.intraday_eur_mwh}
        priced |= {each.name: each.mean_eur_mw_h for each in prices.auctions}
        priced |= dict.fromkeys((TOTAL, COSTS, PENALTIES), np.zeros(len(self.case.times)))
        priced[ACTIVATION] = np.fmax.reduce([np.nan * priced[TOTAL], *calls])
        for year, eur in earned:
            eur[TOTAL], dates = eur[shown].sum(axis=1), [self.dates[day] for day in year.days]
            labels = {"foresight": year.battery.foresight, "year": dates[0].year}
            for market in (*shown, TOTAL):
                known = [np.isfinite(priced[market][prices.days[day]]).any() for day in year.days]
                table = {"market": market, "date": list(map(str, dates)), "priced_days": known}
                table |= {REVENUE: eur[market] / battery.power_mw, "cycles": eur["cycles"]}
                parts.append(pd.DataFrame(labels | table))
        days = pd.concat(parts, ignore_index=True)
        store.add("days", days)
        if made:
            add_trial(store, self.case, self.scenario)
        sums = days.drop(columns="date").groupby(["foresight", "year", "market"], sort=False).sum()
        summary = sums.loc[battery.foresight].assign(**{PERFECT: sums.loc["perfect"][REVENUE]})
        about: dict[str, Any] = {"simulated": made}
        if not made:  # then the plants do not matter
            checks = times_that_look_like_ends, fault_in_the_history
            about["warnings"] = [doubt for check in checks for doubt in check(self.case)]
        return summary[[REVENUE, PERFECT, "priced_days", "cycles"]].reset_index(), about
