"""The balance of an import: what the sources hold, what the case holds, and why they differ.

The amounts are measured again after every step, so a step cannot lose anything without showing it.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .timeline import HOUR

Item = tuple[str, str]
"""What is counted, and its unit."""
Amounts = Mapping[Item, float]

UNEXPLAINED = "Not explained by the reader"
AC_BRANCHES, DC_LINKS = ("lines and transformers", "MW"), ("DC links", "MW")
BORDERS = ("borders, mean of both ways", "MW")
UNLIMITED = ("connections with no limit", "count")
_KINDS = {
    "wind": "wind sites",
    "solar": "solar sites",
    **dict.fromkeys(["storage", "pumped", "battery"], "storage"),
    "flexible": "flexible demand",
    "load": "load at one moment",
}
_UNRATED_MW = 99_999.0


@dataclass(frozen=True)
class BalanceRow:
    """One amount. `source` includes what the folder held before, and `changes` lead to `case`."""

    what: str
    unit: str
    source: float
    case: float
    changes: dict[str, float]
    """The reason for each difference, and its size."""

    def __str__(self) -> str:
        changes = "; ".join(f"{_figure(size, '+')}: {why}" for why, size in self.changes.items())
        amounts = f"{_figure(self.source)} in the sources, {_figure(self.case)} in the case"
        return f"{self.what} ({self.unit}): {amounts}" + f" ({changes})" * bool(changes)


def _figure(amount: float, sign: str = "") -> str:
    return f"{amount:{sign},.0f}" if abs(amount) >= 100 else f"{amount:{sign}.3g}"


class Balance:
    """A running total of each amount, with the reasons for its changes.

    A reader calls `expect` with what its file holds, `change` for what it drops or adds, then
    `after` with its result. A reader that drops nothing need not call anything.
    """

    def __init__(self) -> None:
        self._held: dict[Item, float] = {}
        self._changes: dict[Item, dict[str, float]] = defaultdict(lambda: defaultdict(float))

    def expect(self, *amounts: Amounts) -> None:
        """Start the running totals at these amounts."""
        self._held = total(*amounts)

    def count(self, amounts: Amounts) -> None:
        """Add something more that the source holds."""
        self._held = total(self._held, amounts)

    def change(self, why: str, amounts: Amounts, sign: float = 1.0) -> None:
        for item, amount in amounts.items():
            self._held[item] = self._held.get(item, 0.0) + sign * amount
            self._changes[item][why] += sign * amount

    def between(self, why: str, before: Amounts, after: Amounts) -> None:
        """Blame `why` for what one part of the whole has gained or lost."""
        for item in {**before, **after}:
            if _differ(new := after.get(item, 0.0), old := before.get(item, 0.0)):
                self.change(why, {item: new - old})

    def after(self, why: str, *amounts: Amounts) -> None:
        """Blame `why` for whatever these amounts differ from the running totals."""
        self.between(why, dict(self._held), now := total(*amounts))
        self._held = now

    def rows(self) -> list[BalanceRow]:
        rows = []
        for item in sorted({**self._held, **self._changes}, key=lambda item: item[::-1]):
            changes = {why: round(x, 3) for why, x in self._changes[item].items() if _differ(x, 0)}
            case = self._held.get(item, 0.0)
            source = case - sum(self._changes[item].values())
            if case or changes:
                rows.append(BalanceRow(*item, round(source, 3) + 0.0, round(case, 3), changes))
        return rows


def _differ(first: float, second: float) -> bool:
    return abs(first - second) > 5e-4 + 1e-7 * abs(second)  # tables are rounded as they are made


def total(*amounts: Amounts) -> dict[Item, float]:
    sums: dict[Item, float] = defaultdict(float)
    for part in amounts:
        for item, amount in part.items():
            sums[item] += float(amount)
    return dict(sums)


def capacity(kinds: str | Iterable[str], size_mw: Any) -> Amounts:
    """MW by kind: a technology, or wind, solar, storage, flexible or load."""
    sizes = np.nan_to_num(np.atleast_1d(np.asarray(size_mw, dtype=float)), posinf=0, neginf=0)
    labels = np.array([kinds] * len(sizes) if isinstance(kinds, str) else list(kinds))
    sums = {kind: sizes[labels == kind].sum() for kind in np.unique(labels)}
    return {(_KINDS.get(kind, f"{kind} plants"), "MW"): mw for kind, mw in sums.items()}


def energy(column: str, energy_mwh: float) -> Amounts:
    """The energy of a column of series.csv, such as `load_mw`."""
    name = column.removesuffix("_mw").replace("_actual", ", outcome").replace("_run", "-run")
    return {(f"series of {name.replace('_', ' ')}", "MWh"): float(energy_mwh)}


def energies(series: pd.DataFrame, lengths: pd.Series | None = None) -> Amounts:
    """The energy of each power, by time. Without `lengths`, each row lasts for the step."""
    times = series.index.unique().dropna().sort_values().values
    if lengths is None and len(times) < 2:
        return {}
    hours = np.diff(times).min() / HOUR if lengths is None else (lengths / HOUR).to_numpy()
    powers = (c for c in series if c.endswith("_mw") and not c.startswith("imbalance"))
    return total(*(energy(c, np.nansum(series[c].to_numpy(float) * hours)) for c in powers))


def transfer(item: Item, limit_mw: Any) -> Amounts:
    """The sum of some ratings. One that is missing or infinite is counted as having no limit."""
    limits = np.asarray(limit_mw, dtype=float)
    rated = limits < _UNRATED_MW
    return {item: limits[rated].sum(), UNLIMITED: (~rated).sum()}


def measure_network(net: Any) -> Amounts:
    """The ratings of what is in service, as a run reads them."""
    from ..network.reader import dc_limits_mw, limits_mw, working  # late: SciPy is slow to import

    kinds = {"line": "line", "trafo": "trafo", "trafo3w": "trafo3w_hv"}
    ac_mw = (limits_mw(net, kinds[name], working(net, name)) for name in kinds if len(net[name]))
    dc_mw = np.mean(dc_limits_mw(working(net, "dcline")), axis=0) if len(net.dcline) else []
    return total(*(transfer(AC_BRANCHES, each) for each in ac_mw), transfer(DC_LINKS, dc_mw))
