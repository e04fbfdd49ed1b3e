"""Take a case along the paths of the years ahead, and value a battery in them."""

from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ....core.faults import InputError
from ....core.tables import write_csv
from ....model.outlook import path as paths
from ....model.outlook.investors import annuity_eur_per_mw, enter
from ....model.outlook.path import MOST_BATTERIES, PathYear
from ....model.outlook.settings import OutlookSettings
from ....model.outlook.today import BATTERIES, YEAR_DAYS, YEAR_H, Today
from ....model.outlook.year import Tables, entrant, market_of, run_year
from ....model.reserves.inputs import check_rules
from ....model.scenario import Scenario
from ....model.settings import in_reserve_market
from ...calibration.by_default import calibrated
from ...config.choices import what_is_used
from ...config.request import CaseSource, Request, SettingsSource
from ...config.settings import Titled
from ...execution.executor import Executor
from ...execution.options import Progress, RunOptions
from ...runner import Parts, Study, Summary
from ...storage.checkpoints import encode, part_key
from ...storage.results import Results
from ...storage.writer import ResultsWriter
from ..balancing.against_history import add_trial
from .investment import appraise
from .tables import yearly_tables
from .workbook import write_workbook

TABLES = ("products", "revenue", "saturation", "investment", "cash_flows", "sensitivity")
WORKBOOK = "investment.xlsx"
BEYOND_LOAD = 3.0
"""Where a path sets no limit, entry stops at this many times the mean load."""


class OutlookStudySettings(Titled, OutlookSettings):
    """Everything that decides an outlook, besides its case and its files."""


class YearTask(NamedTuple):
    point: PathYear
    before_mw: tuple[float, ...] = ()
    """With entry: the batteries of the scenario's earlier years."""

    @property
    def entered_mw(self) -> float:
        """How far those already exceed the path's."""
        return max(self.before_mw, default=0.0) - self.point.levels[BATTERIES]


def run_outlook(
    case: CaseSource | None = None,
    settings: SettingsSource | None = None,
    out: str | Path | None = None,
    **keywords: Any,
) -> Results:
    """The markets of the years ahead, and what a battery is worth in them.

    The arguments are those of `run_study`, such as `path="path.csv"` or `entry=False`.
    """
    return Outlook.call(case, settings, out, keywords)


class Groundwork:
    """What all years share. It checks the inputs as it reads them."""

    def __init__(self, request: Request[OutlookStudySettings]) -> None:
        case, settings = request.case, request.settings
        assert case is not None
        settings.battery.zone_in(case.zones)
        today = Today(Scenario(case, None, in_reserve_market(settings)), settings.weather_years)
        self.settings, self.today = settings, today
        file = settings.path or paths.SHIPPED.get(str(request.case_source))
        self.path = paths.read_path(file, today) if file else paths.made_up_path(today)
        self.points = list(paths.years_of(self.path, today))
        self.years = sorted({point.year for point in self.points})
        if settings.investment.delay_years >= len(self.years):
            raise InputError(
                "setting 'investment.delay_years': the battery would start after "
                f"{self.years[-1]}, the path's last year"
            )
        self.markets = {}
        for point in self.points:
            try:
                self.markets[point[:2]] = market = market_of(today, settings, point)
                if point.rules:
                    check_rules(market, [0])
            except InputError as error:
                cause = f"in {point.year} of '{point.scenario}', {error.cause}"
                raise InputError(cause, file) if point.rules else error from None
        own = settings.day_ahead_curve
        self.curves = paths.read_curve(own, today.case, self.years) if own else {}

    def simulate(self, task: YearTask, report: Progress) -> bytes:
        (point, before_mw), today, settings = task, self.today, self.settings
        market, curve = self.markets[point[:2]], self.curves.get(point.year)
        costs = entrant(settings), settings.investment, point.year - self.years[0]

        @cache
        def year(battery_mw: float) -> Tables:
            tables = run_year(today, settings, point, market, battery_mw, curve)
            fleet = tables["fleet"]
            fleet["annuity_eur_per_mw"] = annuity_eur_per_mw(*costs, fleet.pop("cycles").item())
            return tables

        def earned(battery_mw: float) -> float:
            fleet = year(battery_mw)["fleet"].iloc[0]
            return float(fleet["entrant_eur_per_mw"] / max(fleet["annuity_eur_per_mw"], 1.0))

        if not settings.entry:
            return encode(year(point.levels[BATTERIES]))
        least_mw = max(point.levels[BATTERIES], *before_mw, 0.0)
        most_mw = max(point.levels.get(MOST_BATTERIES, BEYOND_LOAD * today.size_mw), least_mw)
        guess_mw = max(least_mw, 0.05 * today.size_mw)
        if len(before_mw) > 1:
            guess_mw = 2 * before_mw[-1] - before_mw[-2]
        return encode(year(enter(earned, least_mw, most_mw, guess_mw)))


class Outlook(Study[OutlookStudySettings, YearTask]):
    kind = "outlook"
    settings_class = OutlookStudySettings
    default_case = "germany-2025"
    files = (WORKBOOK, *(f"{name}.csv" for name in TABLES))
    work = staticmethod(Groundwork.simulate)

    @classmethod
    def fitted(
        cls, request: Request[OutlookStudySettings], options: RunOptions
    ) -> Request[OutlookStudySettings]:
        Groundwork(request)  # a calibration takes minutes, so faults of the inputs come first
        return calibrated(request, options)

    def prepare(self) -> None:
        self.shared = ground = Groundwork(self.request)
        own_rules = any(market.own_rules for market in ground.markets.values())
        if self.request.own_code.plugin_texts and not own_rules:
            raise InputError(
                "nothing of --plugin would run; an outlook takes a learning rule from it, as in "
                "--set learning.rule=NAME"
            )
        ground.today.fit()
        self.used = what_is_used(self.case, in_reserve_market(self.settings))[:2]
        path = "your path" if self.settings.path else "made-up paths"
        path += " and your day-ahead curve" * bool(ground.curves)
        self.used.append(f"The years to {ground.years[-1]} follow {path}.")

    def tasks(self) -> dict[str, YearTask]:
        """With entry a year depends on the earlier ones, so its key holds their rows too."""
        curves = [curve.tolist() for curve in self.shared.curves.values()]
        key = part_key(self.kind, self.case.digest, self.settings, curves, self.shared.points)
        return {part_key(key, point): YearTask(point) for point in self.shared.points}

    def cpu_s(self, task: YearTask) -> float:
        days = min(self.settings.sampled_days, len(self.case.days))
        return (1 + 0.08 * days) * (1 + self.settings.entry)

    def make(self, missing: Mapping[str, YearTask], pool: Executor, store: ResultsWriter) -> Parts:
        """With entry, one year after another, as batteries that were built stay."""
        if not self.settings.entry:
            yield from super().make(missing, pool, store)
            return
        years = sorted({task.point.year for task in missing.values()})
        points = {key: task.point for key, task in self.tasks().items()}
        for done, year in enumerate(years):
            now = {}
            for key, point in ((k, points[k]) for k in missing if points[k].year == year):
                earlier = (k for k, p in points.items() if p[0] == point[0] and p.year < year)
                fleets = (store.parts.get(k)["fleet"][BATTERIES].item() for k in earlier)
                now[key] = YearTask(point, tuple(fleets))
            # Where investors build, a year takes more trials. Those start first, so no core waits.
            now = dict(sorted(now.items(), key=lambda item: -item[1].entered_mw))
            part = pool.stage(done / len(years), (done + 1) / len(years))
            yield from super().make(now, part, store)

    def summary(self, store: ResultsWriter, options: RunOptions) -> Summary:
        today, path = self.shared.today, self.shared.path
        parts = {task.point[:2]: store.parts.get(key) for key, task in self.tasks().items()}
        summary, tables = yearly_tables(parts)
        tables |= appraise(self.settings, summary, tables.pop("weather"))
        for name in TABLES:
            store.add(name, tables[name])
            write_csv(tables[name], store.path(f"{name}.csv"))
        worded = path.select_dtypes(exclude="number")  # a rule may mix words and numbers
        store.add("path", path.astype(dict.fromkeys(worded, "string")))
        add_trial(store, self.case, Scenario(self.case, None, in_reserve_market(self.settings)))
        if not self.settings.path:
            write_csv(path, store.path("path.csv"))
        write_workbook(store.path(WORKBOOK), self.settings, summary, tables)
        about = {"today": today.levels, "base_year": today.year, "curve": today.shape._asdict()}
        doubts = dict(_doubts(today, self.settings, summary))
        return summary, about | {"weather_years": len(today.weather), "doubts": doubts}


def _doubts(
    today: Today, settings: OutlookSettings, summary: pd.DataFrame
) -> Iterator[tuple[str, str]]:
    """What a reader should know before quoting a figure: a lead, and a sentence."""
    if len(today.case.days) < YEAR_DAYS:
        text = f"Its {len(today.case.times) * today.case.step_h:,.0f} hours stand for a whole year."
        of_curve = " Of your curve, only those dates count." if settings.day_ahead_curve else ""
        yield "The case is short.", text + of_curve
    if (later := settings.investment.life_years - summary["year"].nunique()) > 7:
        yield "The path is short.", f"{later} years of the battery's life are extrapolated."
    if not settings.calibrated_until:
        yield "The reserve market is not calibrated.", "Its euros are a guess."
    if today.simulated:
        text = "Those simulated at cost are flatter than real ones, so trading earns too little."
        yield "The case has no day-ahead prices.", text
    if settings.day_ahead_curve and settings.entry:
        yield "New batteries do not move your curve.", "So entry may not stop."
    if not settings.path:
        text = "A language model made them up. For your own, edit a copy of path.csv."
        yield "The paths are assumptions.", text
    if len(short := summary["year"][summary["unserved_mwh"] > 1e-3 * today.size_mw * YEAR_H]):
        yield "Reserves fall short.", f"In {short.min()} they fail to cover the imbalances."
