"""Download a zone's documents from ENTSO-E's Transparency Platform, for an ordinary import."""

import logging
import os
import re
import time
from collections.abc import Callable, Mapping
from datetime import date, timedelta
from itertools import product
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import requests
from entsoe import Area, EntsoeRawClient
from entsoe.mappings import NEIGHBOURS
from urllib3.util import Retry

from ...core.cache import write_whole
from ...core.faults import InputError, some
from .files import listed
from .formats.entsoe_xml import NO_DATA, parse, read_points, text_of
from .timeline import DAY, HOUR, MINUTE
from .zones import within, zone_name

TOKEN = "ENTSOE_API_KEY"
PAUSE_S = 0.2
"""Before each request. The platform allows 400 a minute."""
RETRY = Retry(
    6, backoff_factor=2, status_forcelist=(429, 500, 502, 503, 504), raise_on_status=False
)
TIMEOUT_S = 120
_PAGE, _LAST_OFFSET = 100, 4800
_ZONES = {zone_name(area.code): area for area in Area if zone_name(area.code) != area.code}
_MARKETS = {"DE": "DE-LU", "LU": "DE-LU", "IE": "IE(SEM)"}
_GERMANY = [
    ["DE_LU"],
    ["DE"],
    *(["DE_50HZ", west, "DE_TENNET", "DE_TRANSNET"] for west in ("DE_AMPRION", "DE_AMP_LU")),
]
"""Where to ask for Germany's balancing data, in turn."""
_BORDERS = {(zone, other) for zone, others in NEIGHBOURS.items() for other in others} | {
    *(("XK", other) for other in ("AL", "ME", "MK", "RS")),
    *[("IT_SUD", "GR"), ("IT_CSUD", "ME"), ("MD", "RO"), ("MD", "UA")],
}
_TWICE = "IT|IE|NIE|IT_GR|IT_NORD_.."
"""Areas whose flows are those of a bidding zone over again."""
_PRODUCTS = {
    "FCR": ("A52", "A95", []),
    "aFRR": ("A51", "A96", ["A51", "A67", "A68"]),
    "mFRR": ("A47", "A97", ["A47", "A60", "A61"]),
    "RR": ("A46", "A98", ["A46"]),
}
"""Each one's process, its business type, and the processes under which it is activated."""
_CONTRACTS = ("A13", "A01", "A02", "A03", "A04", "A06")
"""Hourly, daily, weekly, monthly, yearly and long-term."""


class Query(NamedTuple):
    """A method of entsoe-py's client, less `query_`, and the type of document that it gives."""

    method: str
    kind: str
    codes: Mapping[str, str] = {}


_SERIES = {
    "load forecast": [Query("load_forecast", "A65")],
    "actual load": [Query("load", "A65")],
    "wind and solar forecasts": [Query("wind_and_solar_forecast", "A69")],
    "generation": [Query("generation", "A75")],
    "day-ahead prices": [Query("day_ahead_prices", "A44")],
}
_FLEET = {
    "capacity by type": [Query("installed_generation_capacity", "A68")],
    "capacity by unit": [Query("installed_generation_capacity_per_unit", "A71")],
}
_BALANCING = {
    "imbalance prices": [Query("imbalance_prices", "A85")],
    "imbalance volumes": [Query("imbalance_volumes", "A86")],
    "prices of activated energy": [Query("activated_balancing_energy_prices", "A84")],
}
for _name, (_process, _business, _activations) in _PRODUCTS.items():
    _bought = [{"process_type": _process, "type_marketagreement_type": c} for c in _CONTRACTS]
    _BALANCING[f"contracted {_name}"] = [
        Query("contracted_reserve_prices_procured_capacity", "A81", codes) for codes in _bought
    ]
    _BALANCING[f"activated {_name}"] = [
        *(Query("aggregated_bids", "A24", {"process_type": process}) for process in _activations),
        Query("activated_balancing_energy", "A83", {"business_type": _business}),
    ]
Span = tuple[pd.Timestamp, pd.Timestamp]
Hours = dict[Path, set[int]]
"""Files, each with the hours since 1970 in which it has a value."""


def bidding_zone(name: str) -> tuple[str, str]:
    """The zone's name in a case, and its time zone."""
    known = {zone.casefold(): zone for zone in sorted(_ZONES) if not zone.startswith("DE(")}
    if (zone := known.get(zone_name(name).casefold())) is None:
        raise InputError(f"{name!r} is no bidding zone. These are: {', '.join(known.values())}")
    zone = _MARKETS.get(zone, zone)
    if len(zone) == 2 and (parts := sorted(part for part in _ZONES if within(part, zone))):
        raise InputError(f"{zone} has several bidding zones. Name one of {', '.join(parts)}")
    return zone, _ZONES[zone].tz


def download(
    zone: str, first_day: date, last_day: date, folder: Path, progress: Callable[[float], None]
) -> tuple[list[Path], list[str]]:
    """The files that hold something of these days, and warnings of what the platform lacks."""
    if not date(2015, 1, 1) <= first_day <= last_day < date.today():
        raise InputError("--from and --to must be days from 2015 to yesterday, in that order")
    area, platform = _ZONES[zone], _Platform(folder)
    hours = pd.date_range(first_day, last_day + timedelta(1), freq="h", tz=area.tz)[:-1]
    months = [(h[0], h[-1] + HOUR) for h in hours.groupby(hours.strftime("%Y-%m")).values()]
    year = [tuple(pd.Timestamp(f"{last_day.year + n}", tz=area.tz) for n in (0, 1))]
    items = {what: (queries, [[area.name]], months) for what, queries in _SERIES.items()}
    items |= {what: (queries, [[area.name]], year) for what, queries in _FLEET.items()}
    for other in sorted({end for border in _BORDERS if area.name in border for end in border}):
        if other != area.name and not re.fullmatch(_TWICE, other):
            flows = [Query("crossborder_flows", "A11")]
            items[f"imports from {zone_name(other)}"] = flows, [[f"{other}-{area.name}"]], months
            items[f"exports to {zone_name(other)}"] = flows, [[f"{area.name}-{other}"]], months
    balancing = _GERMANY if zone == "DE-LU" else [[area.name]]
    items |= {what: (queries, balancing, months) for what, queries in _BALANCING.items()}

    files, unpublished, gaps = list[Path](), [], []
    for done, (what, (queries, choices, spans)) in enumerate(items.items()):
        asked = list(product(spans, queries))
        for areas in choices:
            found: dict[str, Hours] = {name: {} for name in areas}
            for (turn, (span, query)), name in product(enumerate(asked), areas):
                progress((done + turn / len(asked)) / len(items))
                found[name] |= platform.get(what, query, name, span)
            if all(found.values()):  # a sum of only some control areas would be no zone's
                break
        else:
            unpublished.append(what)
            continue
        files += [file for own in found.values() for file in own]
        known = set.intersection(*(set().union(*own.values()) for own in found.values()))
        lacking = hours[~pd.Index(_hour(hours)).isin(known)]
        if spans is months and len(lacking):
            when = some(lacking.strftime("%Y-%m").unique())
            gaps.append(f"{what} in {len(lacking):,} of {len(hours):,} hours ({when})")
    progress(1.0)
    refused = [f"{why} ({', '.join(whats)})" for why, whats in platform.refused.items()]
    told = {
        f"ENTSO-E publishes none of these for {zone} on these days": unpublished,
        "ENTSO-E lacks": gaps,
        "ENTSO-E refused some requests": refused,
    }
    warnings = [f"{heading}: {'; '.join(names)}" for heading, names in told.items() if names]
    if not files:
        cause = f"ENTSO-E gives nothing for {zone} from {first_day} to {last_day}"
        raise InputError(". ".join([cause, *warnings[1:]]))
    return files, warnings


def _hour(times: pd.DatetimeIndex | pd.Series) -> list[int]:
    return list((times - pd.Timestamp(0, tz="UTC")) // HOUR)


class _Platform:
    """Asks for what the folder does not hold yet, and keeps every sound reply there."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.refused = folder, dict[str, dict[str, None]]()
        token = os.environ.get(TOKEN, "").strip()
        if not re.fullmatch(r"[A-Za-z0-9-]{8,}", token):
            raise InputError(f"set {TOKEN} to your token for ENTSO-E's Transparency Platform")
        session = requests.Session()
        for scheme in ("http://", "https://"):
            session.mount(scheme, requests.adapters.HTTPAdapter(max_retries=RETRY))
        self.client = EntsoeRawClient(token, session, 1, retry_delay=0, timeout=TIMEOUT_S)

    def get(self, what: str, query: Query, areas: str, span: Span, offset: int = 0) -> Hours:
        """All pages of one request. `areas` is a name of entsoe-py's, or two with a hyphen."""
        name = [query.method, *query.codes.values(), areas, *(f"{t:%Y%m%d%H}" for t in span)]
        stem = self.folder / f"{'-'.join(name)}-{offset}"
        path = next((p for p in map(stem.with_suffix, (".zip", ".xml")) if p.exists()), stem)
        hours, series = _inspect(path, query) if path.exists() else (set(), 0)
        saved = pd.Timestamp(path.stat().st_mtime if path.exists() else 0, unit="s", tz="UTC")
        # An empty reply, or one about the last week, may yet change.
        if not ((hours and saved > span[1] + 7 * DAY) or saved > pd.Timestamp.now("UTC") - DAY):
            status, content, reason = self._ask(query, areas, span, offset)
            if "exceeds" in reason and not offset and span[1] - span[0] > DAY:
                middle = span[0] + (span[1] - span[0]) // (2 * HOUR) * HOUR
                early = self.get(what, query, areas, (span[0], middle))
                return early | self.get(what, query, areas, (middle, span[1]))
            if status in (401, 403):
                raise InputError(f"ENTSO-E does not accept the token in {TOKEN} (HTTP {status})")
            if status in (200, 400) and reason and NO_DATA not in reason:
                self.refused.setdefault(reason, {})[what] = None
                return {}

            def write(draft: Path) -> None:
                nonlocal hours, series
                if status != 200 and NO_DATA not in reason:
                    raise InputError(f"HTTP {status} {reason}".strip() if status else reason)
                draft.write_bytes(content)
                hours, series = _inspect(draft, query)
                path.unlink(missing_ok=True)

            fresh = stem.with_suffix(".zip" if content[:2] == b"PK" else ".xml")
            try:
                write_whole(fresh, write)
            except InputError as error:
                raise InputError(
                    f"ENTSO-E gave no usable {what} from {span[0]:%Y-%m-%d}: {error.cause}. "
                    f"{self.folder} keeps what has come, and the same command goes on from there"
                ) from None
            path = fresh
        found = {path: hours} if hours else {}
        if query.kind in ("A44", "A81") and series >= _PAGE and offset < _LAST_OFFSET:
            found |= self.get(what, query, areas, span, offset + _PAGE)
        return found

    def _ask(self, query: Query, areas: str, span: Span, offset: int) -> tuple[int, bytes, str]:
        """The reply's status, its bytes, and the reason that an acknowledgement gives.

        The libraries' errors and log lines hold the token, so none of them gets out.
        """
        options = {**query.codes, "offset": str(offset)} if offset else query.codes
        ask, replies = getattr(self.client, f"query_{query.method}"), []
        # The client decodes some replies as Latin-1, so the bytes are taken from the session.
        hooks = self.client.session.hooks
        hooks["response"] = [lambda reply, **_: replies.append((reply.status_code, reply.content))]
        time.sleep(PAUSE_S)
        muted = logging.root.manager.disable
        logging.disable()
        try:
            ask(*areas.split("-"), start=span[0], end=span[1], **options)
        except Exception as error:
            if not replies:
                return 0, b"", f"the connection failed ({type(error).__name__})"
        finally:
            logging.disable(muted)
        status, content = replies[-1]
        content = content.replace(self.client.api_key.encode(), b"...")
        said = re.search(rb"(?s)^.{0,200}<Acknowledgement.*?<text>([^<]{1,300})", content)
        return status, content, " ".join(said[1].decode(errors="replace").split()) if said else ""


def _inspect(path: Path, query: Query) -> tuple[set[int], int]:
    """The hours in which a reply has a value, and how many series it holds."""
    hours, series = set[int](), 0
    with listed([path]) as files:
        for file in files[path]:
            if text_of(root := parse(file), "type") != query.kind:
                if NO_DATA in text_of(root, "Reason/text"):
                    continue
                raise InputError(f"it is not a document of type {query.kind}", file)
            series += len(root.findall("TimeSeries"))
            if len(rows := read_points(root, file)):
                rows = rows.dropna(subset=["quantity", "price"], how="all")
                last = rows["time"] + (rows["minutes"] - 1) * MINUTE
                for first, final in set(zip(_hour(rows["time"]), _hour(last), strict=True)):
                    hours.update(range(first, final + 1))
    return hours, series
