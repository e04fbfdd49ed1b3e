"""The kinds of study. A new one is a subclass of `runner.Study`, and a line in `KINDS`."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from ..runner import Study

A_CASE = "A built-in case or a folder. Default: the one that --config names, or italy."
A_GERMAN_CASE = A_CASE.replace("italy", "germany-2025")
A_HISTORY = (
    "A case whose series has outcomes; or a series.csv, a portal's export or a folder of exports. "
    "Default: the one that --config names."
)


class Flag(NamedTuple):
    """An option of one command, which sets the setting of the same name."""

    setting: str
    help: str
    metavar: str = "FILE"


class Kind(NamedTuple):
    """What the command line must know of a kind before it imports it, which takes seconds."""

    command: str
    source: str
    """Its `module:Class`, within this package."""
    label: str
    help: str
    case_help: str = A_CASE
    """Empty if it takes no case."""
    flags: tuple[Flag, ...] = ()

    def load(self) -> type[Study[Any, Any]]:
        module, _, name = self.source.partition(":")
        return getattr(import_module(f".{module}", __name__), name)


KINDS = {
    "balancing": Kind(
        "run",
        "balancing.study:BalancingStudy",
        "Balancing study",
        "Run the balancing study: what balancing costs, in every scenario.",
    ),
    "day-ahead": Kind(
        "day-ahead",
        "day_ahead.study:DayAheadStudy",
        "Day-ahead study",
        "Run the day-ahead market: the prices that strategic companies learn to ask.",
        flags=(Flag("observed", "Times and real prices, to score the simulated ones."),),
    ),
    "smart-balancing": Kind(
        "smart-balancing",
        "smart.study:SmartStudy",
        "Smart balancing",
        "Publish the imbalance price each minute: what the response saves, and when it overshoots.",
        case_help="",
    ),
    "backtest": Kind(
        "backtest",
        "backtest.study:Backtest",
        "Backtest",
        "Fit on the first part of a history, and score the rest beside simple baselines.",
        A_HISTORY,
    ),
    "forecast": Kind(
        "forecast",
        "forecast.study:Forecast",
        "Forecast",
        "Forecast a day of the reserve market: imbalances, activations and prices, with bands.",
        flags=(Flag("day", "The day to forecast. Default: the case's last.", "DATE"),),
    ),
    "battery": Kind(
        "battery",
        "battery.study:BatteryStudy",
        "Battery",
        "Replay one battery on a case's prices: what it earns in each year and market.",
        A_GERMAN_CASE,
    ),
    "outlook": Kind(
        "outlook",
        "outlook.study:Outlook",
        "Outlook",
        "Look ten years ahead: prices, bills, when batteries saturate, and what one is worth.",
        A_GERMAN_CASE,
        flags=(Flag("path", "A table of the years ahead. Edit the path.csv of a first run."),),
    ),
    "sensitivity": Kind(
        "sensitivity",
        "sensitivity.study:SensitivityStudy",
        "Sensitivity study",
        "Rank the assumptions of a balancing study by how far they move its cost.",
    ),
    "reproduce": Kind(
        "reproduce",
        "reproduce.study:Reproduction",
        "Rerunning the papers",
        "Rerun each claim of the source papers, and say which of them hold.",
        case_help="",
    ),
}
