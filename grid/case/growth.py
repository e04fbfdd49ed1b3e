"""What if there were more or less wind, solar or load. Forecast errors follow their series."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from ...core.arrays import Floats
from ...core.faults import InputError, known_name
from ...core.settings import Section
from .record import Case

Factor = Annotated[float, Field(ge=0, le=1000)]
Megawatts = Annotated[float, Field(ge=-1e7, le=1e7)]
Factors = Factor | dict[str, Factor] | None
Amounts = Megawatts | dict[str, Megawatts] | None


class GrowthFactors(Section):
    load: Factors = Field(None, description="For all zones, or by zone.")
    wind: Factors = Field(None, description="For all zones, or by zone.")
    solar: Factors = Field(None, description="For all zones, or by zone.")


class Additions(Section):
    load: Amounts = Field(None, description="In every interval: shared by mean load, or by zone.")
    wind: Amounts = Field(
        None, description="Installed capacity: shared as it stands today, or by zone."
    )
    solar: Amounts = Field(None, description="As for wind.")


class Growth:
    """A case's series and sites while they grow. Each step yields what it did."""

    def __init__(self, case: Case) -> None:
        self._zones, self.series, self.sites = case.zones, case.series, case.sites.copy()

    def scale(self, factors: GrowthFactors) -> Iterator[str]:
        for kind, given in factors.model_dump(exclude_none=True).items():
            by_zone = isinstance(given, Mapping)
            factor = self._by_zone(given, 1.0) if by_zone else np.full(len(self._zones), given)
            has_any = np.count_nonzero(self._mw(kind), axis=0) > 0
            if not has_any.any() or (by_zone and not has_any[factor != 1].all()):
                where = f"zone '{self._zones[np.argmax(~has_any & (factor != 1))]}'"
                where = where if by_zone else "the case"
                raise InputError(f"{where} has no {kind} to scale; add some with add_mw")
            before_mw = self._mw(kind).sum(axis=1).mean()
            self._change(kind, factor, 0.0, factor)
            yield f"Multiplies {kind} by {_listed(given, '{:g}')}: {self._means(kind, before_mw)}."

    def add_mw(self, additions: Additions) -> Iterator[str]:
        for kind, given in additions.model_dump(exclude_none=True).items():
            mw, size_mw = self._mw(kind), self._size_mw(kind)
            if not size_mw.any():
                raise InputError(f"the case has no {kind} whose profile the new MW could follow")
            by_zone = isinstance(given, Mapping)
            added_mw = self._by_zone(given, 0.0) if by_zone else given * size_mw / size_mw.sum()
            for zone in np.flatnonzero(added_mw < -(mw.min(axis=0) if kind == "load" else size_mw)):
                cause = f"has less than {-added_mw[zone]:,.0f} MW of {kind} to take away"
                raise InputError(f"zone '{self._zones[zone]}' {cause}")
            factor = 1 + np.divide(added_mw, size_mw, out=0 * size_mw, where=size_mw > 0)
            amounts = _listed(given, "{:,.0f} MW")
            if kind == "load":
                self._change(kind, 1.0, added_mw, factor)
            else:  # a zone with none takes the whole system's profile
                new_mw = np.outer(mw.sum(axis=1) / size_mw.sum(), added_mw * (size_mw == 0))
                self._change(kind, factor, new_mw, factor)
            yield f"Adds {kind}, {amounts}: {self._means(kind, mw.sum(axis=1).mean())}."
            if kind != "load" and not self._installed_mw(kind)[size_mw > 0].all():
                yield f"Where sites.csv gives no capacity of {kind}, its highest forecast counts."

    def add_site(self, site: dict[str, Any], load_factor: float) -> str:
        """A farm that yields as much for each MW as its zone's others, which stay as they are."""
        kind, zone = site["kind"], self._zones.index(site["zone"])
        mw, size_mw = self._mw(kind), self._size_mw(kind)
        others = (self.sites["kind"] == kind) & (self.sites["zone"] == site["zone"])
        added = [site]
        if size_mw[zone] and not others.any():
            name = f"{site['zone']} {kind}"
            added.append(site | {"name": name, "bus": "", "capacity_mw": size_mw[zone]})
        elif size_mw[zone] and not self._installed_mw(kind)[zone]:
            self.sites.loc[others, "capacity_mw"] = size_mw[zone] / others.sum()
        new_mw = site["capacity_mw"] * np.eye(len(self._zones))[zone]
        if size_mw[zone]:
            self._change(kind, 1 + new_mw / size_mw[zone], 0.0, 0 * new_mw)
        else:
            profile = mw.sum(axis=1) / size_mw.sum() if size_mw.any() else [load_factor] * len(mw)
            self._change(kind, 1.0, np.outer(profile, new_mw), 0 * new_mw)
            self.sites = self.sites[~others]  # they gave nothing, and would take a part of it
        self.sites = appended(self.sites, added)
        steady = f" With no profile to follow, it gives a steady {load_factor:.0%} of that."
        told = f"Adds {site['name']} in {place_of(site)}: {site['capacity_mw']:,.0f} MW of {kind}."
        return told + steady * (not size_mw.any())

    def _mw(self, kind: str, suffix: str = "mw") -> Floats:
        return self.series[f"{kind}_{suffix}"].to_numpy(float).reshape(-1, len(self._zones))

    def _installed_mw(self, kind: str) -> Floats:
        """[zone]: 0 where it is not known."""
        by_zone = self.sites[self.sites["kind"] == kind].groupby("zone")["capacity_mw"].sum()
        return np.nan_to_num(by_zone.reindex(list(self._zones)).to_numpy(float), posinf=0.0)

    def _size_mw(self, kind: str) -> Floats:
        if kind == "load":
            return self._mw(kind).mean(axis=0)
        installed_mw, peak_mw = self._installed_mw(kind), self._mw(kind).max(axis=0)
        return np.where((installed_mw > 0) & (peak_mw > 0), installed_mw, peak_mw)

    def _change(
        self, kind: str, factor: Floats | float, added_mw: Floats | float, sites: Floats
    ) -> None:
        self.series = self.series.copy()
        for suffix in ("mw", "actual_mw"):
            self.series[f"{kind}_{suffix}"] = (self._mw(kind, suffix) * factor + added_mw).ravel()
        # Sites keep a size when their series goes to 0, as they share it out by their size.
        by_zone = pd.Series(np.where(sites > 0, sites, 1.0), self._zones)
        own = self.sites["kind"] == kind
        self.sites.loc[own, "capacity_mw"] *= self.sites.loc[own, "zone"].map(by_zone).astype(float)

    def _by_zone(self, given: Mapping[str, float], others: float) -> Floats:
        values = np.full(len(self._zones), others)
        for name, value in given.items():
            values[self._zones.index(known_name(name, self._zones, "zone"))] = value
        return values

    def _means(self, kind: str, before_mw: float) -> str:
        return f"its mean goes from {before_mw:,.0f} to {self._mw(kind).sum(axis=1).mean():,.0f} MW"


def appended(table: pd.DataFrame, rows: list[dict[str, Any]]) -> pd.DataFrame:
    """A table of the case with more rows. The cells that these lack are empty."""
    blank = dict.fromkeys(table.select_dtypes(object), "")
    records = table.to_dict("records") + [blank | row for row in rows]
    return pd.DataFrame(records, columns=table.columns).astype(table.dtypes)


def place_of(unit: Mapping[str, Any]) -> str:
    return f"{unit['zone']}, at bus {unit['bus']}" if unit["bus"] else unit["zone"]


def _listed(given: Mapping[str, float] | float, form: str) -> str:
    if not isinstance(given, Mapping):
        return form.format(given)
    return ", ".join(f"{form.format(value)} in {zone}" for zone, value in given.items())
