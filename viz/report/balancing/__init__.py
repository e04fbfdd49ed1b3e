"""The report of a balancing study."""

from __future__ import annotations

from ....batch.storage.results import Results
from ..about import add_about
from ..page import Page
from ..phrases import counted
from .behaviours import add_behaviours
from .cautions import cautions
from .chain import add_both_markets
from .extremes import add_extremes, extremes_answer
from .findings import findings, small_print, tiles
from .grid import add_grid
from .market import add_learning, add_market_power
from .overview import add_overview
from .papers import add_days, add_hours
from .risk import add_reserve, add_worst_days
from .smart import add_smart
from .study import BalancingView
from .what_if import add_what_if

SECTIONS = (
    add_what_if,
    add_behaviours,
    add_smart,
    add_overview,
    add_both_markets,
    add_extremes,
    add_days,
    add_hours,
    add_learning,
    add_worst_days,
    add_reserve,
    add_market_power,
    add_grid,
)


def build_page(results: Results) -> Page:
    study = BalancingView(results)
    replications = counted(study.row["replications"], "replication")
    page = study.page(
        "Balancing study",
        f"{study.setting('market.clearing')} clearing",
        f"{study.setting('market.pricing')} pricing",
        f"{study.setting('learning.rule')} bidding",
        f"{counted(study.row['simulated_days'], 'day')} in {replications}",
        tiles=tiles(study),
        findings=findings(study),
        answers=extremes_answer(study),
        warnings=cautions(study),
        small_print=small_print(study),
    )
    for add_section in SECTIONS:
        add_section(page, study)
    add_about(page, results)
    return page
