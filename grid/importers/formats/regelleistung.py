"""The German operators' anonymous lists of reserve bids, from regelleistung.net."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ....core.faults import InputError
from ....core.tables import Table, read_tables
from ...case.columns import ORDER
from ..files import has_cells, has_header
from ..partial_case import Format, ImportOptions, Log, PartialCase
from ..steps.timed import pool_reserves
from ..timeline import MINUTE, block_times, divided

CLOCK = "Europe/Berlin"
PAYER = "energy_price_payment_direction"
HEADER_WORDS = ("product", PAYER, "type_of_reserves")
DEPTHS_MW = np.r_[1, 25, 50, np.arange(100, 1000, 50), np.arange(1000, 20_001, 100)]
"""A case keeps the merit order's price at these depths, and at its last MW."""
_WAYS = ("GRID_TO_PROVIDER", "PROVIDER_TO_GRID")
_PRODUCT = r"(?i)(POS|NEG|NEGPOS)_(\d\d_\d\d|\d{3})"
"""A side, then hours from and to, or the number of a quarter-hour."""
_CAPACITY_PRICE = re.compile(r"(?i)(?:settlement)?capacity.price\W*_?\W*eur/mw(\)?/h)?\W*")
_ROWS_AT_ONCE = 200_000
_PRICES = ["capacity_price_eur_mw_h", "marginal_capacity_price_eur_mw_h"]
_SLICE = ["day", "slice", "zone", "product", "up"]


def days_of(table: Table) -> pd.DatetimeIndex:
    column = "delivery_date" if table.has("delivery_date") else "date_from"
    return table.times(column).tz_localize(None).normalize()


def read_bid_rows(table: Table) -> pd.DataFrame:
    """A list's bids.

    A price is positive if the grid pays for upward energy, or is paid for downward energy.
    `slice` is the product's time, such as 08_12; `product` is afrr or mfrr.
    """
    # As categories, since a list has many rows and few different words.
    names, kinds, zones, payers = (
        table.text_or_blank(column).astype("category")
        for column in ("product", "type_of_reserves", "country", PAYER)
    )
    cause = "it must be a product like POS_00_04 or NEG_017"
    table.refuse(~names.str.fullmatch(_PRODUCT), "product", cause)
    up = names.str.match("(?i)POS")
    quantity = "allocated_capacity_mw"
    quantity = quantity if table.has(quantity) else "offered_capacity_mw"
    quantity_mw = table.numbers(quantity, "MW")
    table.refuse(quantity_mw < 0, quantity, "it cannot be negative")
    price = np.full(len(table), np.nan)
    if table.has(PAYER):  # the lists of the capacity market alone have no energy price
        grid_pays, seller_pays = (payers.str.fullmatch(way, case=False) for way in _WAYS)
        table.refuse(~grid_pays & ~seller_pays, PAYER, f"it must be {' or '.join(_WAYS)}")
        price = table.numbers("energy_price_eur_mwh", "EUR/MWh") * np.where(up == grid_pays, 1, -1)
    return pd.DataFrame({"day": days_of(table)}).assign(
        slice=names.str.replace("^[^_]+_", "", regex=True),
        zone=zones.str.upper(),
        product=kinds.str.lower(),
        up=up,
        quantity_mw=quantity_mw,
        price_eur_mwh=price + 0.0,
        row=table.rows,
    )


def _read(files: Sequence[Path], options: ImportOptions, log: Log) -> PartialCase:
    """The awarded bids, as the volume and mean price of each reserve, and as merit orders."""
    summed, waiting, count = [], [], 0
    for file in files:
        for table in read_tables(file, HEADER_WORDS):
            waiting.append(_awarded(table, log).assign(file=str(file)))
            count += len(table)
        if file == files[-1] or sum(map(len, waiting)) > _ROWS_AT_ONCE:
            bids, waiting = pd.concat(waiting, ignore_index=True), []
            summed += [_summed(bids)] if len(bids) else []
    if not summed:
        raise InputError("it holds no awarded bid", files[0])
    procured, curve = (pd.concat(parts, ignore_index=True) for parts in zip(*summed, strict=True))
    log.assume(
        f"Of regelleistung.net's {count:,} bids, the awarded ones give each reserve's volume, its "
        "mean capacity price by the hour, and its merit order at depths 25 to 100 MW apart."
    )
    procured = _in_time(procured, ["procured_mw", *_PRICES], options)
    hours = (procured["minutes"] / 60).where(procured.pop("by_block"), 1.0)
    procured[_PRICES] = procured[_PRICES].div(hours, axis="index")
    curve = _in_time(curve, ["cumulative_mw", "energy_price_eur_mwh"], options)
    if procured["minutes"].min() == 15 < procured["minutes"].max():  # bought for the same time
        procured = pool_reserves(divided(procured, 15)).assign(minutes=15)
    if curve.groupby(ORDER["reserves"])["minutes"].nunique().max() > 1:
        cause = "energy is bid for blocks and for quarter-hours of one time; import only one kind"
        raise InputError(cause, files[0])
    return PartialCase(reserves=procured, merit_orders=curve.drop(columns="minutes"))


def _awarded(table: Table, log: Log) -> pd.DataFrame:
    table.need_rows()
    if not table.has("allocated_capacity_mw"):
        log.assume("A list without allocated capacities counts all its bids as awarded.")
    bids = read_bid_rows(table).assign(capacity_price=np.nan, by_block=False)
    known = bids["product"].isin(["afrr", "mfrr", "fcr"])
    table.refuse(~known, "type_of_reserves", "it must be FCR, aFRR or mFRR")
    for header in table.headers:  # FCR is paid its settlement price, and not its bid
        if found := _CAPACITY_PRICE.fullmatch(header):
            bids = bids.assign(capacity_price=table.numbers(header), by_block=not found[1])
    log.take_notes(table)
    return bids[bids["quantity_mw"] > 0]


def _summed(bids: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One row for each slice, and the rows of the slices' merit orders."""
    group = bids.groupby([*_SLICE, "file"]).ngroup().to_numpy()
    price = bids["price_eur_mwh"].to_numpy()
    order = np.lexsort((np.where(bids["up"], price, -price), group))
    bids, price = bids.iloc[order], price[order]
    size_mw = bids["quantity_mw"].to_numpy()
    starts = np.flatnonzero(np.diff(group[order], prepend=-1))
    total_mw = np.add.reduceat(size_mw, starts)
    paid = np.add.reduceat(size_mw * bids["capacity_price"].to_numpy(), starts)
    blocks = bids.iloc[starts][[*_SLICE, "file", "by_block"]].reset_index(drop=True)
    depths, prices = [], []
    for start, end in zip(starts, [*starts[1:], len(bids)], strict=True):
        reached_mw = size_mw[start:end].cumsum()
        depths.append(np.append(DEPTHS_MW[reached_mw[-1] > DEPTHS_MW], reached_mw[-1]))
        prices.append(price[start:end][reached_mw.searchsorted(depths[-1])])
    curve = blocks.loc[blocks.index.repeat(list(map(len, depths))), [*_SLICE, "file"]]
    blocks[_PRICES[1]] = np.maximum.reduceat(bids["capacity_price"].to_numpy(), starts)
    curve["cumulative_mw"], curve["energy_price_eur_mwh"] = map(np.concatenate, (depths, prices))
    return blocks.assign(procured_mw=total_mw, capacity_price_eur_mw_h=paid / total_mw), curve


def _in_time(rows: pd.DataFrame, values: list[str], options: ImportOptions) -> pd.DataFrame:
    """With the columns of a case. A slice that two files list must be the same in both."""
    first, last = map(pd.Timestamp, (options.first_day or "1900", options.last_day or "2200"))
    rows = rows[rows["day"].between(first, last)].dropna(subset=values)
    rows = rows.drop_duplicates([*_SLICE, *values])
    other = rows["file"] != rows.groupby(_SLICE)["file"].transform("first")
    for row in rows[other][:1].itertuples():
        cause = f"another file has other {row.product} bids for {row.day:%Y-%m-%d} {row.slice}"
        raise InputError(f"{cause}; import only one", row.file)
    slices = rows[["day", "slice"]].drop_duplicates()
    start, end = block_times(slices["day"], slices["slice"].astype(str), CLOCK)
    rows = rows.merge(slices.assign(time=start, minutes=(end - start) // MINUTE))
    for row in rows[(rows["minutes"] <= 0) | (rows["minutes"] > 1500)][:1].itertuples():
        raise InputError(f"a day has no time slice {row.slice}", row.file, column="PRODUCT")
    rows["direction"] = np.select([rows["product"] == "fcr", rows["up"]], ["both", "up"], "down")
    return rows.drop(columns=["day", "slice", "up", "file"])


REGELLEISTUNG = Format(
    "regelleistung.net bids",
    lambda path, text: (
        has_header(text, "type_of_reserves", "product")
        and any(has_cells(text, [f"{kind}_capacity*"]) for kind in ("offered", "allocated"))
    ),
    read=_read,
)
