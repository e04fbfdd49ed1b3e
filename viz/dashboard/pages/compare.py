"""Study, Compare: the open results less others, or less their own base."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, cast

import pandas as pd
import solara

from ....batch.config.layers import flatten
from ....batch.config.sweep import label
from ....batch.statistics.comparison import compare
from ....batch.statistics.wording import MISSING, estimate
from ....batch.storage.results import Results, open_results
from ...report.balancing.what_if import gains_view
from ...report.page import View, comparison_table
from ...report.phrases import counted
from ..desk import StudyDesk
from ..jobs import use_background
from ..parts import TaskStatus, box, card, choice, text

Side = tuple[Results, str]
"""A study, and one of its scenarios."""
_NO_SETTING = ("title", "question", "sweep", "scenarios", "shares")


@solara.component
def Compare(desk: StudyDesk, results: Results) -> None:
    others = {f: name for f, name in desk.stored.value.items() if f != results.folder}
    own_base: dict[Any, str] = {"": "Its own base"} if len(results.summary) > 1 else {}
    folder, set_folder = solara.use_state(cast(Any, next(iter(own_base), None)))
    pair, set_pair = solara.use_state(("", ""))
    group, set_group = solara.use_state("technology")
    comparable = results.kind in ("balancing", "day-ahead")

    def work() -> Any:
        if comparable and folder is not None:
            against = open_results(folder) if folder else results
            return against, compare(against, results if folder else None)

    found, task = use_background(work, [folder], "Comparing")
    found = None if task.busy or task.fault else found
    if not comparable:
        text("Only balancing and day-ahead studies can be compared.", "empty")
        return
    ends = found[1].figures[["a", "b"]].to_numpy() if found else ()
    pairs = {(a, b): b if a == b else f"{b} less {a}" for a, b in ends}
    pair = pair if pair in pairs else next(iter(pairs), pair)
    with box("compare"):
        with box("finders"):
            choice("Compare with (A)", own_base | others, folder, set_folder)
            if pairs:
                choice("Scenarios", pairs, pair, set_pair)
            if folder is None:
                step = "Choose other results" if others else "Add a what-if, or run another study,"
                text(f"This study has one scenario. {step} to compare it with.", "about")
            TaskStatus(task, stop="", dismiss=False)
        if found:
            against, comparison = found
            figures, gains = (
                table[(table["a"] == pair[0]) & (table["b"] == pair[1])]
                for table in (comparison.figures, comparison.gains)
            )
            a, b = (against, pair[0]), (results, pair[1])
            sentence = f"A is {_named(a)}. B is {_named(b)}. {other_means(a, b, figures)}"
            card("What differs", View(sentence.strip(), comparison_table(comparison.shown(*pair))))
            with box("stack"):
                settings = differing_settings(a, b)
                view = View("", settings) if len(settings) else View("None: A and B are the same.")
                card("Settings that differ", view, "settings")
                sentence, menu = "B less A. Hollow: within the noise.", ("technology", "owner")
                view = gains_view(gains[gains["group"] == group], sentence, most=8)
                card("Who gains", view, "", (menu, group, set_group), layout={"showlegend": False})
                text(" ".join(comparison.notes), "hint")


def _named(side: Side) -> str:
    results, scenario = side
    return f"‘{scenario}’ of “{title_of(results)}”"


def title_of(results: Results) -> str:
    return results.settings.get("title") or results.info.get("title") or f"A {results.kind} study"


def differing_settings(a: Side, b: Side) -> pd.DataFrame:
    """`Setting, A, B`: the case, the share, the what-if, and each setting that is not the same."""
    first, second = _described(*a), _described(*b)
    rows = [
        (key, *(_shown(side.get(key)) for side in (first, second)))
        for key in first | second
        if first.get(key) != second.get(key)
    ]
    return pd.DataFrame(rows, columns=["Setting", "A", "B"])


def other_means(a: Side, b: Side, figures: pd.DataFrame) -> str:
    """Why the first figure here is not the one in a side's own report; "" if it is."""
    for row in figures.head(1).to_dict("records"):
        for letter, side in (("a", a), ("b", b)):
            own, here = _row(*side).get(row["figure"]), row[f"{letter}_value"]
            if own is not None and abs(own - here) > 1e-9 * max(abs(own), 1.0):
                sizes = [_described(*each) for each in (a, b)]
                shared = " of ".join(
                    counted(min(size[f"{noun}s"] for size in sizes), noun)
                    for noun in ("replication", "day")
                    if f"{noun}s" in sizes[0]
                )
                return (
                    f"The runs differ in size, and only the draws that both have are compared "
                    f"({shared}). So {letter.upper()}'s {row['label'].lower()} is "
                    f"{estimate(here, unit=row['unit'])} here, and "
                    f"{estimate(own, unit=row['unit'])} in its own report."
                )
    return ""


def _row(results: Results, scenario: str) -> Mapping[str, Any]:
    return results.summary.set_index("scenario").loc[scenario].to_dict()


def _described(results: Results, scenario: str) -> dict[str, Any]:
    info, share = results.info, _row(results, scenario).get("share", math.nan)
    study = {key: value for key, value in results.settings.items() if key not in _NO_SETTING}
    return {
        "Case": f"{info.get('title')} ({str(info.get('hash'))[:6]})",
        "Wind and solar": "as in the series" if pd.isna(share) else f"{100 * share:.10g}%",
        "Changes to the case": " ".join(info.get("changes", {}).get(scenario, ())),
        **dict(flatten(study)),
        **dict(flatten(info.get("scenarios", {}).get(scenario, {}))),
    }


def _shown(value: Any) -> str:
    return MISSING if value in (None, "") else label(value)
