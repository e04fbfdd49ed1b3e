"""The report of `balmarket battery`: what it earned in each year and market."""

from __future__ import annotations

from ...batch.statistics.wording import estimate, number
from ...batch.storage.results import Results
from ...batch.studies.backtest.reserves.targets import product_name
from ...batch.studies.battery.study import TOTAL
from ...model.battery.replay import ACTIVATION
from ...model.battery.settings import BatterySettings
from ..charts.marks import bars
from .about import add_about
from .page import Page, Point, Tile, View, figure_table

MOST_TILES, WHOLE_YEAR = 5, 365
_FIGURES = [
    ("revenue_eur_per_mw", "Earned per MW", "EUR"),
    ("perfect_eur_per_mw", "With perfect foresight", "EUR"),
]


def build_page(results: Results) -> Page:
    battery = BatterySettings(**results.settings["battery"])
    rows = results.summary.assign(market=lambda table: table["market"].map(product_name))
    totals, parts = rows[rows["market"] == TOTAL], rows[rows["market"] != TOTAL]
    page = Page(
        results.settings["title"] or results.info["title"],
        kicker="Battery",
        subtitle=f"{battery.power_mw:g} MW and {battery.cells_mwh:g} MWh. "
        f"{results.info['used'][0]}",
        small_print="A replay has no chance in it, and so no interval. The battery moves no price, "
        "and starts each year new."
        + " The case tells of no activated energy, so it earns nothing from that."
        * (ACTIVATION not in set(rows["market"])),
    )
    for year in totals.tail(MOST_TILES).to_dict("records"):
        days = f"in {year['priced_days']} days" if year["priced_days"] < WHOLE_YEAR else ""
        earned = number(year["revenue_eur_per_mw"] / 1e3)
        page.tiles.append(Tile(str(year["year"]), earned, "kEUR per MW", days))
    last = totals.iloc[-1]
    own = parts[parts["year"] == last["year"]].sort_values("revenue_eur_per_mw", ascending=False)
    each = (
        f"{row.market} {estimate(row.revenue_eur_per_mw, unit='EUR')}" for row in own.itertuples()
    )
    earned, perfect = (estimate(last[name], unit="EUR") for name, _, _ in _FIGURES)
    text = f"By market: {', '.join(each)}. It makes {last['cycles']:.0f} cycles."
    page.findings.append(Point(f"In {last['year']} each MW earns {earned}.", text))
    if battery.foresight == "real":
        page.findings.append(
            Point(f"Knowing every price, it would earn {perfect}.", "Nobody does.")
        )
    gaps = parts[parts["priced_days"] < parts["year"].map(totals.set_index("year")["priced_days"])]
    for market, years in gaps.groupby("market")["year"]:
        listed = ", ".join(map(str, years))
        page.warnings.append(
            Point(
                f"Prices of {market} are missing",
                f"on some or all days of {listed}. It earns nothing there.",
            )
        )
    section = page.section("By year and market")
    chart = bars(
        parts.astype({"year": str}), "year", "revenue_eur_per_mw", "Earned per MW", "EUR", "market"
    )
    section.add("Earnings", View("", chart), wide=True)
    names = {"year": "Year", "market": "Market", "priced_days": "Days with prices"}
    section.add(
        "All figures",
        View("", figure_table(rows.astype({"year": str}), names, _FIGURES)),
        wide=True,
    )
    add_about(page, results)
    return page
