"""ENTSO-E's XML documents as a table, with a row for each interval of each time series."""

from __future__ import annotations

import re
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd

from ....core.faults import InputError
from ....core.tables.delimited import read_text
from ....core.tables.limits import MAX_ROWS
from ....core.tables.records import parse_xml
from ..zones import zone_name

NO_DATA = "No matching data found"
"""How an acknowledgement says that the request was sound, but that nothing is published."""
_TAGS = {
    "kind": "type",
    "process": r"process\.processType",
    "zone": r"(in|out|area|controlArea).*Domain\.mRID",
    "origin": r"out.*Domain\.mRID",
    "business": "businessType",
    "direction": r"flowDirection\.direction",
    "source": r"(mktPSRType\.)?psrType",
    "contract": r".*MarketAgreement\.type",
    "market": r".*marketProductType",
    "auction": r"classificationSequence.*|allocationDecision.*",
    "code": r"registeredResource\.mRID",
    "name": r"registeredResource\.name",
    "unit": r"quantity_Measure.*",
    "currency": r"currency_Unit\.name",
    "cancelled": "cancelledTS",
    "created": "createdDateTime",
}
"""What describes a series. Each stands in the series, or else at the top of its document."""
ABOUT = [*list(_TAGS)[:-1], "category"]
_EAST = "Europe/Athens"
_UNITS = {"TM": "minutes", "TH": "hours", "D": "days", "M": "months", "Y": "years"}


def parse(path: Path) -> Element:
    return parse_xml(read_text(path)[0], path)


def text_of(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def read_points(root: Element, path: Path) -> pd.DataFrame:
    """The columns are `ABOUT`, file, created, time, minutes, quantity and price."""
    top, heads, blocks = dict.fromkeys(_TAGS, "") | _described(root), [], []
    top["created"] += " final" * (text_of(root, "docStatus/value") == "A02")
    for series in root.iterfind("TimeSeries"):
        head: dict[str, Any] = top | _described(series) | {"file": str(path)}
        head["takes"] = series.find("outBiddingZone_Domain.mRID") is not None
        head["zone"] = zone_name(text_of(series, "in_Domain.mRID") or head["zone"])
        head["origin"] = zone_name(head["origin"])
        for period in series.iterfind("Period") if head["cancelled"] != "A01" else ():
            held = text_of(series, "curveType") == "A03"
            for category, block in _intervals(period, top["kind"], held, path):
                heads.append(head | {"category": category})
                blocks.append(block)
    if not blocks:
        return pd.DataFrame()
    rows = pd.DataFrame(heads).take(np.repeat(np.arange(len(heads)), [len(b) for b in blocks]))
    rows[["time", "minutes", "quantity", "price"]] = np.concatenate(blocks)
    times = pd.to_datetime(rows["time"].astype("int64"), unit="m", utc=True)
    return rows.assign(time=times, minutes=rows["minutes"].astype(int)).reset_index(drop=True)


def _described(element: Element) -> dict[str, str]:
    cells = [*element, *element.iterfind("MktPSRType/psrType")]
    texts = {cell.tag: text for cell in cells if (text := (cell.text or "").strip())}
    return {key: texts[tag] for key in _TAGS for tag in texts if re.fullmatch(_TAGS[key], tag)}


def _intervals(
    period: Element, kind: str, held: bool, path: Path
) -> Iterator[tuple[str, np.ndarray]]:
    """By category of price: each interval's start and length in minutes, quantity and price.

    With `held`, a point lasts until the next. Otherwise an absent point is a gap.
    """
    points = [{c.tag: (c.text or "").strip() for c in p} for p in period.iterfind("Point")]
    if not points:
        return
    categories = np.array([point.get("imbalance_Price.category", "") for point in points])
    quantity = "secondaryQuantity" if kind == "A24" else "quantity"  # activated, not offered
    price = next((tag for p in points for tag in p if tag.lower().endswith("price.amount")), "")
    try:
        positions = np.array([int(point.get("position", "")) for point in points]) - 1
        given = np.array(
            [[float(p.get(tag) or "nan") for tag in (quantity, price)] for p in points]
        )
        edges = _years(period, positions) if kind in ("A68", "A71") else _edges(period)
        if ((positions < 0) | (positions >= len(edges) - 1)).any():
            raise ValueError("a position lies outside it")
        if len(set(zip(positions, categories, strict=True))) < len(points):
            raise ValueError("a position comes twice")
        if (np.abs(given) > 1e12).any():
            raise ValueError("a value is no finite number")
    except (ValueError, OverflowError) as error:
        start = text_of(period, "timeInterval/start")
        raise InputError(f"the period from {start!r} cannot be read: {error}", path) from None
    every = np.arange(len(edges) - 1)
    source = np.maximum.accumulate(every * np.isin(every, positions)) if held else every
    for category in np.unique(categories):
        values = np.full((len(every), 2), np.nan)
        values[positions[categories == category]] = given[categories == category]
        yield str(category), np.column_stack([edges[:-1], np.diff(edges), values[source]])


def _years(period: Element, positions: np.ndarray) -> np.ndarray:
    """As `_edges`, for installed capacity, whose period may state only its start."""
    start = pd.Timestamp(period.findtext("timeInterval.start") or text_of(period, "*/start"))
    return start.timestamp() // 60 + 365.25 * 1440 * np.arange(min(positions.max(), 200) + 2)


def _edges(period: Element) -> np.ndarray:
    """Where its intervals begin and end, in minutes since 1970."""
    written = text_of(period, "resolution")
    found = re.fullmatch(r"P(T?)([1-9]\d{0,3})([A-Z])", written)
    if not found or not (unit := _UNITS.get(found[1] + found[3])):
        raise ValueError(f"its resolution {written!r} is unknown")
    ends = [datetime.fromisoformat(text_of(period, f"timeInterval/{e}")) for e in ("start", "end")]
    if not all(time.tzinfo for time in ends):
        raise ValueError("its times must end in Z, for UTC")
    first, end = (int(time.timestamp()) // 60 for time in ends)
    if found[1]:
        step = int(found[2]) * (60 if unit == "hours" else 1)
        if not 0 < end - first <= MAX_ROWS * step:
            raise ValueError("it is empty, or too long")
        return np.append(np.arange(first, end, step), end)
    # Days and months follow the calendar. Every market's midnight falls on the same day in Athens.
    local = [pd.Timestamp(time).tz_convert(_EAST).tz_localize(None) for time in ends]
    starts = pd.date_range(*local, freq=pd.DateOffset(**{unit: int(found[2])}), inclusive="left")
    starts = starts.tz_localize(_EAST, ambiguous=True, nonexistent="shift_forward")
    return np.append(starts.as_unit("s").asi8 // 60, end)
