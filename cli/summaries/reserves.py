"""What `balmarket run` prints of the reserve market."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ..tables import figure_cells, print_table, say, with_interval

if TYPE_CHECKING:
    from ...batch.storage.results import Results


def show(results: Results, out: Path) -> None:
    from ...batch.studies.balancing.year import behaviour_totals, in_a_year

    summary, yearly = results.summary, in_a_year(results.summary)
    large = yearly["whole_cost_eur_mean"].abs().max() >= 1e6
    money, unit = (1e6, "MEUR/year") if large else (1e3, "kEUR/year")
    columns = {
        f"whole cost\n{unit}": ("whole_cost_eur_mean", money),
        f"capacity\n{unit}": ("capacity_cost_eur_mean", money),
        f"energy\n{unit}": ("cost_eur_mean", money),
        "unserved\nMWh/year": ("unserved_mwh_mean", 1),
    }
    rows = [[row["scenario"], *figure_cells(row, columns)] for row in yearly.to_dict("records")]
    say(results.settings["title"] or results.info["title"])
    print_table(["scenario", *columns], rows)
    days, count = summary["calendar_days"].iloc[0], results.settings["replications"]
    say(f"A year from {days} calendar day(s) and {count} replication(s), with 95% intervals.")
    if results.has("behaviours"):
        reruns = results.table("behaviours")
        row = summary[summary["scenario"] == reruns["scenario"].iloc[0]].to_dict("records")[0]
        totals = behaviour_totals(reruns, row).to_dict("records")
        costs = (
            f"{each['behaviour']} {with_interval(each['total_eur'] / money)}" for each in totals
        )
        say(f"Total of '{row['scenario']}' by behaviour, roughly: {', '.join(costs)}.")
    _show_batteries(results)
    _show_wind_farm(results)
    if summary["base"].any():
        say(f"Differences from the base, with sharper intervals: balmarket compare {out}")


def _show_batteries(results: Results) -> None:
    from ...batch.studies.balancing.batteries import battery_years

    names = {"in all": "profit", "day-ahead": "arbitrage", "capacity": "capacity"}
    names |= {"energy": "activation", "wear": "wear"}
    columns = {heading: (f"{name}_eur", 1e3) for heading, name in names.items()}
    rows = [
        [row["scenario"], *figure_cells(row, columns), f"{row['cycles']:.0f}"]
        for row in battery_years(results).to_dict("records")
    ]
    if rows:
        say("Batteries earn, in kEUR per MW and year:")
        print_table(["scenario", *columns, "cycles"], rows)


def _show_wind_farm(results: Results) -> None:
    if not results.has("wind_farm"):
        return
    table = results.table("wind_farm").query("figure != 'paid'")
    rows = [
        [*key, *(figure_cells(row, {"": ("eur_mwh", 1)})[0] for row in own.to_dict("records"))]
        for key, own in table.groupby(["scenario", "basis"], sort=False)
    ]
    say("The wind farm's imbalance cost, and a better forecast's saving, in EUR/MWh of output:")
    figures = (name.replace("_", "\n") for name in table["figure"].unique())
    print_table(["scenario", "prices", *figures], rows)
