"""Differences between scenarios, of two studies or of one, each with its interval."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ...core.faults import InputError, some
from ..storage.results import Results, open_results
from ..studies.balancing.tables.sellers import by_replication
from . import day_ahead
from .draws import Draws
from .headline import LABELS, headline_figures
from .intervals import (
    ROUNDING,
    UNKNOWN,
    Figure,
    change_and_verdict,
    difference,
    relative_difference,
    weighted_sum,
)
from .price_tails import TAIL_LABELS, TAILS, tail_figures
from .whole_cost import ShortagePrices, with_whole_cost

_KINDS = {"balancing": LABELS, "day-ahead": day_ahead.LABELS}
"""Those that can be compared, with their figures."""
_PARTIAL = (
    *("cost_eur_p95", "cost_eur_p99", "cost_eur_es95", "total_cost_eur_mean"),
    *("cost_with_lost_load_eur_mean", "coupling_saving_eur_mean"),
)
"""Each leaves out a part of a whole figure that stands beside it."""
_CHANGE = (
    *("a_value", "b_value", "difference", "difference_low", "difference_high"),
    *("relative", "relative_low", "relative_high", "within_noise", "verdict"),
)
_Profits = dict[str, pd.DataFrame]


@dataclass(frozen=True)
class Comparison:
    """Each row is scenario `b` less scenario `a`."""

    figures: pd.DataFrame
    """A row for each pair and headline figure."""
    gains: pd.DataFrame
    """Daily profit in the study's market: a row for each pair and owner, technology, added
    seller and removed seller."""
    notes: tuple[str, ...]
    """What the intervals cover, and what was left out."""
    parts: pd.DataFrame
    """The change in what is paid for energy that is due to `volume` and to `price`: a row for each
    pair and `part`. Only balancing studies have rows."""

    def shown(self, a: str, b: str) -> pd.DataFrame:
        """One pair's figures for a reader: without those that are zero or say the same again."""
        rows = self.figures[(self.figures["a"] == a) & (self.figures["b"] == b)]
        first = rows["figure"] == "whole_cost_eur_mean"
        nothing = (rows["a_value"] == 0) & (rows["b_value"] == 0)
        return rows[first | ~(nothing | rows["figure"].isin(_PARTIAL))]


def compare(a: Results | str | Path, b: Results | str | Path | None = None) -> Comparison:
    """Study `b` less study `a`. With one study: each what-if or swept scenario less its base.

    Studies of one seed share their random draws, so their differences are paired, and sharp.
    """
    first = _opened(a)
    if b is not None:
        second = _opened(b)
        if first.kind != second.kind:
            kinds = f"{first.kind} study and B a {second.kind}"
            raise InputError(f"A is a {kinds} one; only studies of one kind can be compared")
        return _compare(first, second, *_match(first, second))
    summary = first.summary
    pairs = [pair for pair in zip(summary["base"], summary["scenario"], strict=True) if pair[0]]
    pairs = pairs or [(summary["scenario"][0], name) for name in summary["scenario"][1:]]
    if not pairs:
        cause = "this study has one scenario; name a second results folder to compare it with"
        raise InputError(cause, first.folder)
    return compare_scenarios(first, pairs)


def compare_scenarios(results: Results, pairs: Iterable[tuple[str, str]]) -> Comparison:
    """For each pair of one study's scenarios, the second less the first."""
    return _compare(results, results, pairs, [])


def summary_with_whole_cost(results: Results) -> pd.DataFrame:
    """The summary of any study. One that was stored without the whole cost gets it here."""
    summary, rows = results.summary, []
    if results.kind == "smart-balancing" and "whole_saving_eur" not in summary:
        served_mwh = summary["base_unserved_mwh"] - summary["unserved_mwh"]
        worth_eur = ShortagePrices().lost_load_eur_mwh * served_mwh
        net = summary.filter(like="net_saving_eur").add(worth_eur, axis=0)
        return summary.join(net.rename(columns=lambda name: name.replace("net_", "whole_")))
    if results.kind not in _KINDS or "whole_cost_eur_mean" in summary:
        return summary
    for name in summary["scenario"]:
        figures = _Side.of(results, name).figures(to_compare=False)
        new = [item for item in figures.items() if item[0] not in summary]
        rows.append({k: v for key, each in new for k, v in each.quotable_columns(key).items()})
    return summary.join(pd.DataFrame(rows))


def _opened(source: Results | str | Path) -> Results:
    results = source if isinstance(source, Results) else open_results(source)
    if results.kind not in _KINDS:
        cause = "only balancing studies can be compared, and day-ahead ones"
        raise InputError(f"this is a {results.kind} study; {cause}", results.folder)
    return results


def _match(a: Results, b: Results) -> tuple[list[tuple[str, str]], list[str]]:
    """Each scenario of `b` meets its namesake, or else the base of its share, or the only one."""
    names, bases = set(a.summary["scenario"]), a.summary[a.summary["base"] == ""]
    base_of = dict(zip(bases["share"].fillna(-1), bases["scenario"], strict=True))
    only = a.summary["scenario"][0] if len(names) == 1 else None
    pairs = [
        (name if name in names else base_of.get(share, only), name)
        for name, share in zip(b.summary["scenario"], b.summary["share"].fillna(-1), strict=True)
    ]
    matched = [(first, second) for first, second in pairs if first is not None]
    if not matched and len(b.summary) == 1:
        matched = [(name, b.summary["scenario"][0]) for name in a.summary["scenario"]]
    if not matched:
        found = " and ".join(_listed(study.summary["scenario"]) for study in (a, b))
        raise InputError(f"no scenarios match by name or by share: the studies have {found}")
    notes = []
    for side, study in enumerate((a, b)):
        met = {pair[side] for pair in matched}
        if alone := [name for name in study.summary["scenario"] if name not in met]:
            notes.append(f"Left out of {'AB'[side]}, for want of a match: {_listed(alone)}.")
    return matched, notes


def _listed(names: Iterable[str]) -> str:
    return some((f"'{name}'" for name in names), 6)


def _settings(results: Results, scenario: str) -> dict[str, Any]:
    return results.settings | results.info.get("scenarios", {}).get(scenario, {})


class _Side(NamedTuple):
    """One scenario of a pair, and on which of its draws and at which prices it is estimated."""

    results: Results
    name: str
    seed: int
    size: tuple[int, int]
    """Replications, and samples in each."""
    prices: ShortagePrices
    threshold_eur: float | None

    @classmethod
    def of(cls, results: Results, name: str) -> Self:
        own = _settings(results, name)
        size = own["replications"], own["days"] if results.kind == "balancing" else 1
        prices = ShortagePrices.of(own)
        return cls(results, name, own["seed"], size, prices, own.get("threshold_eur"))

    def rows(self, table: str) -> pd.DataFrame:
        rows = self.results.table(table, scenario=self.name)
        return rows[(rows["replication"] < self.size[0]) & (rows.get("sample", 0) < self.size[1])]

    def figures(self, to_compare: bool = True) -> dict[str, Figure]:
        if self.results.kind != "balancing":
            rows = with_whole_cost(self.rows("replications"), self.prices)
            return day_ahead.day_ahead_figures(rows)
        draws = Draws(with_whole_cost(self.rows("days"), self.prices))
        figures = headline_figures(draws, self.threshold_eur, to_compare)
        if to_compare and self.results.has("price_tail_parts"):  # older studies lack them
            figures |= tail_figures(self.results.table("price_tail_parts", scenario=self.name))
        return figures

    def profits(self) -> _Profits:
        """Each is [replication, group]."""
        plants, keys = self.rows("plants"), ("owner", "technology", "name")
        return {key: by_replication(plants, key, "profit_eur") for key in keys}


def _compare(
    a: Results, b: Results, pairs: Iterable[tuple[str, str]], notes: list[str]
) -> Comparison:
    figures, gains, parts = [], [], []
    # A base is in many pairs.
    figures_of, profits_of = lru_cache(8)(_Side.figures), lru_cache(8)(_Side.profits)
    for name_a, name_b in pairs:
        of_a, of_b = _Side.of(a, name_a), _Side.of(b, name_b)
        notes += _notes(of_a, of_b, a.kind == "balancing")
        paired, same_size = of_a.seed == of_b.seed, of_a.size == of_b.size
        replications, samples = map(min, of_a.size, of_b.size)
        if paired:
            of_a, of_b = (each._replace(size=(replications, samples)) for each in (of_a, of_b))
        # A lower price on a shortage is no saving.
        of_b = of_b._replace(prices=of_a.prices, threshold_eur=of_a.threshold_eur)
        first, second, labels = figures_of(of_a), figures_of(of_b), dict(_KINDS[a.kind])
        if a.has("price_tail_parts") and b.has("price_tail_parts"):
            labels |= TAIL_LABELS
            for side, names in TAILS.items():
                limit = f"extreme_{side}_eur_mwh"
                if _settings(a, name_a)[limit] != _settings(b, name_b)[limit]:
                    notes.append(f"The two sides differ in {limit}, so that chance is left out.")
                    del labels[names.chance]
            if paired and not same_size:
                notes.append("Extreme prices are compared on all the days of each side, unpaired.")
        for name, label in labels.items():
            old, new = first.get(name, UNKNOWN), second.get(name, UNKNOWN)
            matched = paired and (same_size or name not in TAIL_LABELS)
            if not math.isnan(old.value + new.value):
                change = _change(old, new, matched)
                figures.append((name_a, name_b, matched, replications > 1, name, *label, *change))
        front = name_a, name_b, paired, replications > 1
        gains += [(*front, *row) for row in _gains(profits_of(of_a), profits_of(of_b), paired)]
        split = split_cost(first, second, paired)
        parts += [(name_a, name_b, part, *change) for part, change in split.items()]
    if a.info.get("hash") != b.info.get("hash"):
        notes.append("The two studies ran on different cases.")
    keys = ["a", "b", "paired", "covers_training"]
    return Comparison(
        pd.DataFrame(figures, columns=[*keys, "figure", "label", "unit", *_CHANGE]),
        pd.DataFrame(gains, columns=[*keys, "group", "name", *_CHANGE]),
        tuple(dict.fromkeys(notes)),
        pd.DataFrame(parts, columns=["a", "b", "part", *_CHANGE[2:5]]),
    )


def split_cost(
    first: Mapping[str, Figure], second: Mapping[str, Figure], paired: bool
) -> dict[str, tuple[float, float, float]]:
    """The parts `volume` and `price` of a change of the mean cost, each with its low and high.

    Each side's payment is volume × price. The change of each is valued at the mean of the other, so
    the two parts add up exactly. There are none unless both scenarios trade on the same sides.
    """
    factors: dict[str, dict[str, float]] = defaultdict(dict)
    for side, sign in (("up", 1.0), ("down", -1.0)):
        energy, paid = f"{side}_mwh_mean", f"{side}_price_eur_mwh_mean"
        traded = [paid in each and not math.isnan(each[paid].value) for each in (first, second)]
        if all(traded):
            factors["volume"][energy] = sign * (first[paid].value + second[paid].value) / 2
            factors["price"][paid] = sign * (first[energy].value + second[energy].value) / 2
        elif any(traded):
            return {}
    parts = {}
    for part, own in factors.items():
        a, b = ([(factor, each[name]) for name, factor in own.items()] for each in (first, second))
        parts[part] = difference(weighted_sum(a), weighted_sum(b), paired)
    return parts


def _notes(a: _Side, b: _Side, by_day: bool) -> Iterator[str]:
    replications, samples = map(min, a.size, b.size)
    if a.prices != b.prices:
        yield (
            f"Both sides count unserved energy at {a.prices[0]:,g} EUR/MWh and missing reserve "
            f"at {a.prices[1]:,g} EUR/MW/h, as A does."
        )
    if a.threshold_eur != b.threshold_eur:
        yield f"Both are held to the threshold of A, {a.threshold_eur:,.0f} EUR."
    if a.seed != b.seed:
        yield "Unpaired: the seeds differ, which widens the intervals. One seed would narrow them."
    else:
        unit = "day by day" if by_day else "hour by hour"
        yield f"Paired: both sides have one seed and so the same random draws, {unit}."
        if a.size != b.size:
            days = f" of {samples} days" * by_day
            yield f"Only what both have is compared: {replications} replication(s){days}."
    if replications == 1:
        cover = "the intervals cover the sampled days only" if by_day else "there is no interval"
        luck = "a difference may be the luck of one training"
        yield f"With one replication {cover}: {luck}. Run with replications=5 to know."


def _change(first: Figure, second: Figure, paired: bool) -> tuple[Any, ...]:
    """The columns of `_CHANGE`."""
    change, low, high, verdict = change_and_verdict(first, second, paired)
    # A percentage of something that may be zero means nothing.
    base_low, base_high = first.interval()
    relative: tuple[float, ...] = (math.nan, math.nan, math.nan)
    if abs(first.value) > ROUNDING * max(abs(second.value), 1.0) and not base_low <= 0 <= base_high:
        ends = zip(relative_difference(first, second, paired), (change, low, high), strict=True)
        relative = tuple(share if amount else 0.0 for share, amount in ends)
    unclear = verdict not in ("higher", "lower")
    return first.value, second.value, change, low, high, *relative, unclear, verdict


def _gains(first: _Profits, second: _Profits, paired: bool) -> Iterable[tuple[Any, ...]]:
    before, after = first["name"].columns, second["name"].columns
    groups = {key: first[key].columns.union(second[key].columns) for key in ("owner", "technology")}
    groups |= {"added": after.difference(before), "removed": before.difference(after)}
    for group, names in groups.items():
        key = group if group in first else "name"
        a, b = (each[key].reindex(columns=names, fill_value=0.0) for each in (first, second))
        for name, *own in zip(names, a.to_numpy().T, b.to_numpy().T, strict=True):
            old, new = (Figure(x.mean(), x - x.mean(), np.zeros(0), 0) for x in own)
            yield group, name, *_change(old, new, paired)
