"""What `balmarket run` prints."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ..tables import figure_cells, print_table, say, with_interval

if TYPE_CHECKING:
    from ...batch.storage.results import Results


def show(results: Results, out: Path) -> None:
    from ...batch.statistics.wording import TOO_FEW, too_few

    summary = results.summary
    largest = summary["whole_cost_eur_mean"].abs().max()
    money, unit = (
        (1e6, "MEUR") if largest >= 1e6 else (1e3, "kEUR") if largest >= 1e4 else (1, "EUR")
    )
    columns = {
        f"whole cost\n{unit}/day": ("whole_cost_eur_mean", money),
        f"95th percentile\n{unit}/day": ("whole_cost_eur_p95", money),
        "upward energy\nMWh/day": ("up_mwh_mean", 1),
        "upward price\nEUR/MWh": ("up_price_eur_mwh_mean", 1),
        "unserved\nMWh/day": ("unserved_mwh_mean", 1),
    }
    records = summary.to_dict("records")
    rows = [[row["scenario"], *figure_cells(row, columns)] for row in records]
    say(results.settings["title"] or results.info["title"])
    print_table(["scenario", *columns], rows)
    count = results.settings["replications"]
    covered = f"days and {count} trainings" if count > 1 else "days only, with one training"
    say(f"95% intervals, over {covered}.")
    if any(too_few(row, name) for row in records for name, _ in columns.values()):
        say(f"A figure without an interval has {TOO_FEW} how sure it is.")
    if summary["share"].notna().any():
        shares = summary.drop_duplicates("share")[["peak_share", "energy_share"]].head(10)
        both = ", ".join(f"{peak:.0%} / {energy:.0%}" for peak, energy in shares.to_numpy())
        say(f"Wind and solar over load, at the peak / in energy: {both}.")
    if results.has("behaviours"):
        rows = results.table("behaviours").query("figure == 'whole_cost_eur'")
        rows = rows[rows["scenario"] == rows["scenario"].iloc[0]]
        costs = (f"{r.behaviour} {with_interval(r.mean / money)}" for r in rows.itertuples())
        say(f"On a few draws of '{rows['scenario'].iloc[0]}', {unit}/day: {', '.join(costs)}.")
    if summary["base"].any():
        say(f"Differences from the base, with sharper intervals: balmarket compare {out}")
