"""The report of a smart-balancing study."""

import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from plotly.graph_objects import Figure

from ...batch.config.sweep import label
from ...batch.statistics.wording import estimate, figure_text, number
from ...batch.storage.results import Results
from ...batch.studies.smart.scenario import FEWEST_DAYS
from ...model.smart.settings import PAPER
from ..charts import smart as charts
from ..charts.marks import dots
from .page import Page, Point, Tile, View, figure_table, point, tile
from .phrases import Row, counted, share_text
from .study import IN_A_MENU, OVERLAID, StudyView

_SELF_EVIDENT = r"(^|, )(?:(?:smart\.merit_order|smart\.settlement|market\.pricing)=|smart\.)"
_NAME = {"name": "Scenario"}
_SAVED = ("reserve_saved_share", "Reserve energy saved", "share")
_NET = ("net_saving_eur", "Saving after paying participants", "EUR")
_OVERSHOOTS = ("overshoot_share", "Periods that overshoot", "share")
_MAIN = (_SAVED, _NET, _OVERSHOOTS)
_SAVINGS = (
    _SAVED,
    ("reserve_cost_saved_eur", "Reserve cost saved", "EUR"),
    ("participants_paid_eur", "Paid to participants", "EUR"),
    _NET,
    _OVERSHOOTS,
    ("overshoot_mw", "Worst overshoot", "MW"),
)
_STEP = (
    ("first_price_eur_mwh", "First price", "EUR/MWh"),
    ("least_ace_mw", "Least ACE", "MW"),
    ("settling_min", "Settles after", "min"),
    ("settled_ace_mw", "Later ACE", "MW"),
    ("settled_swing_mw", "Its swing, ±", "MW"),
    ("settled_price_eur_mwh", "Later price", "EUR/MWh"),
)
_BOOKS = (
    ("imbalance_charge_eur", "Charged for the imbalance", "EUR"),
    ("reserve_cost_eur", "Paid to reserves", "EUR"),
    ("participants_paid_eur", "Paid to participants", "EUR"),
    ("operator_balance_eur", "Balance", "EUR"),
)
_OWN = (
    ("up_mwh", "Up", "MWh"),
    ("down_mwh", "Down", "MWh"),
    ("paid_eur", "Paid", "EUR"),
    ("profit_eur", "Profit", "EUR"),
)
_MOST_MINUTES = 1440
_MOST_VALUES = 4
_SLIGHT_LOSS = 0.01
"""As a share of the saving."""
_SUBJECTS = {
    "smart.settlement": "{} settlement",
    "market.pricing": "{} pricing",
    "smart.merit_order": "the list {}",
}


class SmartView(StudyView):
    """Its scenarios go by names such as "mol1, marginal, single"."""

    def __init__(self, results: Results) -> None:
        super().__init__(results, {})
        self.summary = self.summary.assign(name=self.summary["scenario"].map(self.short))
        swept = [key for key in results.info["swept"] if self.summary[key].nunique() > 1]
        self.swept: list[str] = sorted(swept, key=lambda key: key != "smart.settlement")
        """The settlement first, which is what most such studies ask about."""

    def short(self, name: str) -> str:
        return re.sub(_SELF_EVIDENT, r"\1", name)

    def views(self, *how: Any, **more: Any) -> dict[str, View]:
        return {self.short(name): view for name, view in super().views(*how, **more).items()}


def build_page(results: Results) -> Page:
    study = SmartView(results)
    row = study.row
    ranges = f"The model draws no random numbers; intervals need {FEWEST_DAYS} days of real ACE."
    if study.summary["net_saving_eur_low"].notna().any():
        ranges = (
            "Ranges are 95% intervals for another stretch of such days, from the spread between "
            "days or weeks; they do not cover errors in the model."
        )
    fixed = [key for key in _SUBJECTS if key not in study.swept]
    ace = f"an ACE of {number(row['step_ace_mw'])} MW" if row["constant_ace"] else "a measured ACE"
    page = study.page(
        "Smart balancing",
        *(_SUBJECTS[key].format(Path(study.setting(key)).name) for key in fixed),
        f"{ace} for {_span(row)}",
        findings=list(_compared(study) if study.rivals else _response(row)),
        warnings=list(_cautions(study)),
        small_print="The ACE is the area control error, positive when the system is short. Savings "
        f"are totals of the run, against the same minutes with nobody responding. {ranges}",
    )
    page.title = results.settings.get("title") or "Publishing the imbalance price each minute"
    if study.rivals:
        _add_comparison(page, study)
    elif row["response_mwh"]:
        page.tiles = [tile(words, row, name, unit) for name, words, unit in _MAIN]
        page.tiles.append(Tile("Settling time", number(row["settling_min"], 0), "min"))
    _add_minutes(page, study)
    _add_money(page, study)
    return page


def _add_comparison(page: Page, study: SmartView) -> None:
    section, summary = page.section("The scenarios side by side"), study.summary
    sentence = "Each against the same minutes with nobody responding."
    section.add("Savings", View(sentence, figure_table(summary, _NAME, _SAVINGS)), wide=True)
    shown = summary[summary["scenario"].isin(study.menu)]
    for column, words, unit in (_NET, _SAVED):
        section.add(words, View("", dots(shown, "name", column, words, unit)))
    section.add("ACE", dict(_overlays(study)), wide=True)
    sentence = (
        "After a sudden, lasting ACE. Later figures are means over the run’s second half. "
        "A dash: it does not settle."
    )
    section.add("Settling", View(sentence, figure_table(summary, _NAME, _STEP)), wide=True)


def _overlays(study: SmartView) -> Iterator[tuple[str, View]]:
    """A chart for each combination of the other settings, with a line for each of the first's."""
    by, *others = [*study.swept, "what_if"] if study.swept else ["name"]
    groups = study.summary.groupby(others, sort=False) if others else [((), study.summary)]
    for values, rows in list(groups)[:IN_A_MENU]:
        lines = rows.head(OVERLAID).set_index("scenario")[by]
        traces = pd.concat(_minutes(study, n).assign(line=label(v)) for n, v in lines.items())
        period = study.setting("smart.period_minutes", lines.index[0])
        chart = charts.ace_comparison_chart(traces, "line", period)
        yield ", ".join(filter(None, map(label, values))), View(_when(study, lines.index[0]), chart)


def _minutes(study: SmartView, name: str) -> pd.DataFrame:
    """Counted from the first that is shown."""
    table = study.table("step" if study.rows[name]["constant_ace"] else "excerpt", [name])
    return table.assign(minute=table["minute"] - table["minute"].iloc[0]).head(_MOST_MINUTES)


def _when(study: SmartView, name: str) -> str:
    if (row := study.rows[name])["constant_ace"]:
        return ""
    minutes = study.table("excerpt", [name])["minute"]
    since = f"minute {minutes.iloc[0]:,}"
    if isinstance(row.get("start"), str):
        start = pd.Timestamp(row["start"]) + pd.Timedelta(minutes=minutes.iloc[0])
        since = f"{start:%Y-%m-%d %H:%M %Z}".rstrip()
    return f"The {len(minutes)} minutes with the largest ACE, from {since}."


def _add_minutes(page: Page, study: SmartView) -> None:
    def over_time(name: str, draw: Callable[[pd.DataFrame, int], Figure]) -> View:
        chart = draw(_minutes(study, name), study.setting("smart.period_minutes", name))
        return View(_when(study, name), chart)

    section = page.section("Minute by minute", "The price covers its period so far.")
    drawn = {"ACE and response": charts.ace_chart, "Imbalance price": charts.imbalance_price_chart}
    for title, draw in drawn.items():
        section.add(title, {study.short(name): over_time(name, draw) for name in study.menu})
    if not study.summary["constant_ace"].all():
        views = study.charts("duration", "Over all minutes.", charts.ace_duration_chart)
        section.add("How often the ACE is how large", views, wide=True)


def _add_money(page: Page, study: SmartView) -> None:
    section = page.section("Money")
    sentence = "Profit is what the operator pays it, less what its deviation costs it."
    views = study.tables("participants", sentence, {"name": "Participant"}, _OWN)
    section.add("Each participant’s profit", views)
    sentence = "The same minutes again, with what nobody has measured changed."
    views = study.tables("sensitivity", sentence, {"varied": "Run"}, _MAIN)
    section.add("With other ramps and ACE sets", views)
    sentence = (
        "The balance is zero under a single price while reserves run one way and cover the ACE. "
        "Those who caused the imbalance are settled as one party."
    )
    table = figure_table(study.summary, _NAME if study.rivals else {}, _BOOKS)
    section.add("The operator’s balance", View(sentence, table), wide=True)


def _span(row: Row) -> str:
    minutes = row["minutes"]
    return counted(minutes, "minute") if minutes < 2880 else f"{minutes / 1440:.4g} days"


def _compared(study: SmartView) -> Iterator[Point]:
    keys = [key for key in study.swept if study.summary[key].nunique() <= _MOST_VALUES]
    groups = [(key, *each) for key in keys for each in study.summary.groupby(key, sort=False)]
    yield from (_by_value(*group) for group in groups[: 2 * _MOST_VALUES])
    best = study.summary.nlargest(1, "net_saving_eur").iloc[0].to_dict()
    if best["net_saving_eur"] <= 0:
        yield Point("No scenario saves money", "once the participants are paid.")
    else:
        yield point(f"‘{best['name']}’ saves most money.", _saves(best), *_overshoots(best))


def _response(row: Row) -> Iterator[Point]:
    """What it does in a study of one scenario."""
    before, after = (estimate(row[f"{p}reserve_mwh"], unit="MWh") for p in ("base_", ""))
    cost, usual = (estimate(row[f"{p}reserve_cost_eur"], unit="EUR") for p in ("", "base_"))
    reserves = f"Reserves deliver {after}, for {cost}."
    if not row["response_mwh"]:
        yield Point("Nobody responds:", f"no published price makes it pay. {reserves}")
        return
    paid = figure_text(row, "participants_paid_eur", "EUR")
    profit = estimate(row["participants_profit_eur"], unit="EUR")
    yield Point(
        _saves(row),
        f"{reserves} Without it, they would deliver {before}, for {usual}. The participants are "
        f"paid {paid}, and earn {profit} over their costs.",
    )
    dual = f"{share_text(row['dual_share'])} of periods are settled at dual prices."
    yield point(*_overshoots(row), dual * bool(row["dual_share"]))
    yield _settling(row)


def _overshoots(row: Row) -> tuple[str, str]:
    if not row["overshoots"]:
        return "It never overshoots.", "No period’s ACE is driven clearly past zero."
    lead = f"It overshoots in {row['overshoots']:,} of {counted(row['periods'], 'period')}."
    return lead, f"At worst it drives the ACE {number(row['overshoot_mw'], 0)} MW past zero."


def _by_value(key: str, value: object, rows: pd.DataFrame) -> Point:
    """The sweep meets every value with the same other settings, so their means compare."""
    subject = _SUBJECTS.get(key, f"{key} = {{}}").format(label(value))
    saving, share = rows["net_saving_eur"].mean(), rows["reserve_saved_share"].mean()
    overshooting = rows[rows["overshoots"] > 0]
    if len(rows) == 1:
        row = rows.iloc[0].to_dict()
        often = figure_text(row, "overshoot_share", "share")
        return Point(f"With {subject}, {often} of periods overshoot.", _saves(row))
    lead = f"With {subject}, {len(overshooting)} of {len(rows)} scenarios overshoot"
    if len(overshooting):
        lead += f", by up to {number(overshooting['overshoot_mw'].max(), 0)} MW"
    return Point(
        f"{lead}.",
        f"On average {estimate(rows['overshoot_share'].mean(), unit='share')} of periods do, and "
        f"the response saves {estimate(share, unit='share')} of the reserve energy, and "
        f"{estimate(saving, unit='EUR')} after paying the participants.",
    )


def _saves(row: Row) -> str:
    return (
        f"The response saves {figure_text(row, 'reserve_saved_share', 'share')} of the reserve "
        f"energy, and {figure_text(row, 'net_saving_eur', 'EUR')} after paying the participants."
    )


def _settling(row: Row) -> Point:
    step = f"After a step of {number(row['step_ace_mw'], 0)} MW"
    if math.isnan(row["settled_ace_mw"]):
        return Point("The run is too short to settle.", "That takes at least three periods.")
    level = f"{number(row['settled_ace_mw'], 0)} ± {number(row['settled_swing_mw'], 0)} MW"
    if math.isnan(row["settling_min"]):
        return Point(f"{step} the ACE does not settle.", f"It keeps moving within {level}.")
    when = f"after {row['settling_min']:.0f} minutes" if row["settling_min"] else "at once"
    price = estimate(row["settled_price_eur_mwh"], unit="EUR/MWh")
    return Point(f"{step} the ACE settles {when},", f"at {level} and a price of {price}.")


def _cautions(study: SmartView) -> Iterator[Point]:
    rows = study.rows.values()
    row = max(rows, key=lambda row: row["net_saving_eur_most"] - row["net_saving_eur_least"])
    least, most = (estimate(row[f"net_saving_eur_{end}"], unit="EUR") for end in ("least", "most"))
    yield Point(
        "Nobody has measured how participants behave.",
        "The default ramps and the controller’s ACE sets were fitted to one paper’s examples. "
        f"Halving or doubling them gives savings{study.where(row['scenario'])} from {least} to "
        f"{most}.",
    )
    if any(study.setting("smart.participants", name) == PAPER for name in study.rows):
        text = "They are the paper’s three, of 1000 MW each. Give yours as smart.participants."
        yield Point("The participants are imaginary.", text)
    row = min(rows, key=lambda row: row["participants_profit_eur"])
    if -row["participants_profit_eur"] > _SLIGHT_LOSS * abs(row["net_saving_eur"]) + 0.005:
        loss = estimate(-row["participants_profit_eur"], unit="EUR")
        text = "That counts in the saving. They do not learn here; real ones would soon stop."
        yield Point(f"Participants lose {loss}{study.where(row['scenario'])}.", text)
    row = max(rows, key=lambda row: row["base_unserved_mwh"] + row["unserved_mwh"])
    if row["base_unserved_mwh"] + row["unserved_mwh"] > 0:
        before, after = (estimate(row[f"{p}unserved_mwh"], unit="MWh") for p in ("base_", ""))
        yield Point(
            "The merit order list runs out.",
            f"{before} go unserved without the response{study.where(row['scenario'])}, and {after} "
            "with it. The savings give that energy no cost. Counting it as lost load, the response "
            f"saves {figure_text(row, 'whole_saving_eur', 'EUR')}.",
        )
    text = "One merit order list holds throughout, whatever the participants take from its sellers."
    yield Point("Reserve bids do not adapt.", text)
