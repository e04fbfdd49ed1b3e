"""The report of a study of the reserve market. It opens with the answer to the study's question.

A question is a file here with `takes` and `add_answer`, and a line in `QUESTIONS`.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import partial

from ....batch.storage.results import Results
from ..balancing.behaviours import add_behaviours
from ..balancing.extremes import add_extremes
from ..balancing.grid import add_grid
from ..balancing.other_markets import add_both_markets
from ..page import Page
from ..phrases import counted
from . import battery, bill, changes, sizing, wind_farm
from .study import ReserveStudy

AddAnswer = Callable[[Page, ReserveStudy, list[str]], None]
QUESTIONS: dict[AddAnswer, Callable[[ReserveStudy, str], bool]] = {
    bill.add_answer: lambda study, name: False,
    battery.add_answer: battery.takes,
    sizing.add_answer: sizing.takes,
    partial(changes.add_answer, "Should we change a rule?"): changes.is_rule,
    partial(changes.add_answer, "What would these changes do?"): lambda study, name: True,
}
"""Each answer gets the what-ifs that it takes, unless an earlier one has taken them."""


def build_page(results: Results) -> Page:
    study = ReserveStudy(results)
    row = study.row
    page = study.page(
        "Reserve market",
        f"{study.setting('market.clearing')} clearing",
        f"{study.setting('learning.rule')} bidding",
        f"{counted(row['simulated_days'], 'draw')} of {counted(row['calendar_days'], 'day')}",
        counted(row["replications"], "replication"),
        warnings=list(bill.cautions(study)),
        small_print=bill.SMALL_PRINT,
    )
    taken = defaultdict[AddAnswer, list[str]](list)
    for name in filter(study.at_focus, study.what_ifs):
        taken[next(each for each, takes in QUESTIONS.items() if takes(study, name))].append(name)
    changes.add_section(page, study)
    # The study is about its farm if it has one, and else about what most of its what-ifs change.
    wind_farm.add_answer(page, study)
    for add_answer in sorted(QUESTIONS, key=lambda answer: -len(taken[answer])):
        add_answer(page, study, taken[add_answer])
    if study.growth:
        add_extremes(page, study)
    for add_section in (add_behaviours, add_both_markets, add_grid):
        add_section(page, study)
    return page
