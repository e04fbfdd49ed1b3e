"""A power system over a stretch of time, as a few checked tables."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Ints
from .columns import KINDS as KINDS
from .columns import empty_table
from .faults import JUDGED, Fault, blanked, faults_in

LOAD, WIND, SOLAR = range(3)
TABLES = ("plants", "series", "links", "sites", "storage", "flexible")
SELLERS = ("plants", "storage", "flexible")
MARKET_TABLES = ("fuel_prices", "availability", "prequalified", "reserves", "merit_orders")
"""The optional tables that the reserve market reads. `over_time.py` turns them into arrays."""
ALL_TABLES = (*TABLES, *MARKET_TABLES)
DIRECTIONS = ("up", "down")
BOTH = "both"
"""The direction of a symmetric reserve, which is held both ways for one price."""


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """A checked case. Get one from `load_case`, and treat its tables as read-only.

    Every table has all its columns, optional ones too (see the manual's page on cases); a table
    that the case lacks is empty. `series` has one row for each time and zone, sorted by both.
    """

    title: str
    plants: pd.DataFrame
    series: pd.DataFrame
    links: pd.DataFrame
    sites: pd.DataFrame
    storage: pd.DataFrame
    flexible: pd.DataFrame
    network_json: str | None = None
    """A pandapower network as text, parsed only where it is needed."""
    defaults: Mapping[str, Any] = field(default_factory=dict)
    """The case's own settings, which lie under the user's."""
    fuel_price_eur_gj: Mapping[str, float] = field(default_factory=dict)
    """By fuel. With `co2_price_eur_t`, the prices at which `cost_eur_mwh` was figured."""
    co2_price_eur_t: float = 0.0
    description: str = ""
    sources: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    """What the reader assumed, and what looks wrong but can run."""
    fuel_prices: pd.DataFrame = field(default_factory=lambda: empty_table("fuel_prices"))
    availability: pd.DataFrame = field(default_factory=lambda: empty_table("availability"))
    prequalified: pd.DataFrame = field(default_factory=lambda: empty_table("prequalified"))
    reserves: pd.DataFrame = field(default_factory=lambda: empty_table("reserves"))
    """What the operator really bought and activated, by interval."""
    merit_orders: pd.DataFrame = field(default_factory=lambda: empty_table("merit_orders"))
    """The energy bids that it really held, by block: the price at each depth."""
    skip_faults: bool = True
    """Whether faults in the history count as gaps."""
    times_are_starts: bool = False
    """Whether that is known. They are read as starts in any case."""

    def __repr__(self) -> str:
        return (
            f"<Case {self.title!r}: {len(self.zones)} zones, {len(self.plants)} plants, "
            f"{len(self.times)} intervals>"
        )

    @cached_property
    def zones(self) -> tuple[str, ...]:
        """Sorted, so that the order of rows never matters. Arrays by zone follow this order."""
        return tuple(sorted(self.series["zone"].unique()))

    @cached_property
    def times(self) -> pd.DatetimeIndex:
        """The start of each interval."""
        return pd.DatetimeIndex(self.series["time"].iloc[:: len(self.zones)])

    @cached_property
    def step_h(self) -> float:
        return float((self.times[1] - self.times[0]) / pd.Timedelta(hours=1))

    @cached_property
    def days(self) -> tuple[range, ...]:
        """The intervals of each calendar day. A horizon of 25 hours or less is one day."""
        count = len(self.times)
        if count * self.step_h <= 25 + 1e-9:
            return (range(count),)
        dates = self.times.tz_localize(None).normalize().to_numpy()
        starts = [0, *(np.flatnonzero(dates[1:] != dates[:-1]) + 1).tolist()]
        return tuple(map(range, starts, [*starts[1:], count]))

    @cached_property
    def day_of(self) -> Ints:
        """[interval]: its place in `days`."""
        return np.repeat(np.arange(len(self.days)), [len(day) for day in self.days])

    @cached_property
    def faults(self) -> list[Fault]:
        """The values of its history that are not real, such as a day of zeros."""
        return [*faults_in(self.series), *faults_in(self.reserves)] if self.skip_faults else []

    @cached_property
    def sound(self) -> dict[str, pd.DataFrame]:
        """The tables `series` and `reserves`, with a gap in place of each fault."""
        return {name: blanked(getattr(self, name), self.faults) for name in ("series", "reserves")}

    def by_zone(self, column: str) -> Floats:
        """A column of `series` as [interval, zone], with NaN in place of each fault."""
        series = self.sound["series"] if column in JUDGED else self.series
        return series[column].to_numpy(dtype=float).reshape(-1, len(self.zones))

    @cached_property
    def forecast_mw(self) -> Floats:
        """Load, wind and solar as given: [interval, kind, zone]."""
        return np.stack([self.by_zone(f"{kind}_mw") for kind in KINDS], axis=1)

    def zone_index(self, names: pd.Series) -> Ints:
        return pd.Index(self.zones).get_indexer(names).astype(np.int64)

    @cached_property
    def link_ends(self) -> Ints:
        """[link, 2]: the zones that it runs from and to."""
        return np.column_stack([self.zone_index(self.links[f"{e}_zone"]) for e in ("from", "to")])

    @cached_property
    def link_limits_mw(self) -> Floats:
        """[link, 2]: along it, and back."""
        return self.links[["limit_mw", "limit_back_mw"]].to_numpy(float)

    @cached_property
    def all_sites(self) -> pd.DataFrame:
        """`sites`, and one unbounded site for each zone and kind that has a series but no site.

        Sorted by kind, zone and name. Adds `kind_index`, `zone_index` and `weight`, the site's
        part of its zone's series. Arrays by site follow this order.
        """
        listed = set(zip(self.sites["kind"], self.sites["zone"], strict=True))
        rows = self.sites.to_dict("records") + [
            {"name": f"{zone} {kind}", "zone": zone, "kind": kind, "capacity_mw": np.inf}
            for k, kind in enumerate(KINDS)
            for z, zone in enumerate(self.zones)
            if (kind, zone) not in listed and (k == LOAD or self.forecast_mw[:, k, z].any())
        ]
        sites = pd.DataFrame(rows, columns=self.sites.columns).astype(self.sites.dtypes.to_dict())
        sites["kind_index"] = pd.Index(KINDS).get_indexer(sites["kind"]).astype(np.int64)
        sites["zone_index"] = self.zone_index(sites["zone"])
        sites = sites.sort_values(["kind_index", "zone_index", "name"], ignore_index=True)
        size = sites["capacity_mw"].replace(np.inf, 1.0)
        total = size.groupby([sites["kind_index"], sites["zone_index"]]).transform("sum")
        sites["weight"] = (size / total).fillna(0.0)
        return sites

    @cached_property
    def digest(self) -> str:
        """A hash of everything that can change a result."""
        digest = hashlib.sha256((self.network_json or "").encode())
        prices = sorted((fuel, float(price)) for fuel, price in self.fuel_price_eur_gj.items())
        digest.update(f"{self.times.tz}{prices}{float(self.co2_price_eur_t)}".encode())
        for name in ALL_TABLES:
            # Without empty columns, so that a new optional one leaves stored hashes as they are.
            for column, values in sorted(getattr(self, name).dropna(axis=1, how="all").items()):
                if len(values):
                    digest.update(f"{name}.{column}".encode())
                    hashes = pd.util.hash_pandas_object(values, index=False)
                    digest.update(hashes.to_numpy().tobytes())
        return digest.hexdigest()
