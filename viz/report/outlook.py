"""The report of `balmarket outlook`: when batteries saturate the market, and what one is worth."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import pandas as pd
from plotly.graph_objects import Figure

from ...batch.statistics.wording import estimate, money_unit, number, scaled_unit
from ...batch.storage.results import Results
from ...batch.studies.backtest.reserves.targets import product_name
from ...batch.studies.outlook.investment import main_scenario
from ...batch.studies.outlook.tables import REVENUE
from ...model.battery.settings import BatteryAsset
from ...model.outlook.year import TOTAL
from ..charts.marks import bars
from ..charts.scenarios import over_years, swings
from .page import SCENARIO, Page, Point, Tile, View, figure_table
from .phrases import auction_name

_RETURNS = [("irr", "IRR", "share"), ("payback_years", "Payback", "years")]
_SYSTEM = [
    ("day_ahead_price_eur_mwh", "Mean day-ahead price", "EUR/MWh"),
    ("daily_spread_eur_mwh", "A day's highest hour less its lowest", "EUR/MWh"),
    ("negative_hours", "Hours of negative prices", ""),
    ("total_cost_eur_mean", "The operator's bill", "EUR"),
    ("wind_cost_eur_mwh", "Cost of wind's imbalances", "EUR/MWh"),
]
_AUCTIONS = [
    ("price_eur_mw_h", "Capacity price", "EUR/MW/h"),
    ("batteries_share", "Won by batteries", "share"),
    ("wanted_mw", "Reserve to buy", "MW"),
]


def build_page(results: Results) -> Page:
    summary, terms = results.summary, results.settings["investment"]
    battery = BatteryAsset(**results.settings["battery"])
    weather = results.info["weather_years"]
    page = Page(
        results.settings["title"] or results.info["title"],
        kicker="Outlook",
        subtitle=f"A battery of {battery.power_mw:g} MW and {battery.cells_mwh:g} MWh. "
        f"{results.info['used'][-1]} Money is in today's euros, before tax.",
        question="When do batteries saturate the market, and what is one worth?",
        small_print="Nine in ten outcomes are better than P90. It covers "
        + (f"{weather} years of weather, " if weather > 1 else "")
        + f"the sample of days, and an assumed lasting error of {terms['revenue_doubt']:.0%} in "
        "all revenue. It does not cover the path, changes of rules, or your costs"
        + ("." if weather > 1 else ", nor the weather, of which the case has one year.")
        + " Bands are 95% intervals for the sample of days alone.",
        warnings=[Point(*doubt) for doubt in results.info["doubts"].items()],
        focus=main_scenario(summary),
    )
    _add_findings(page, results)
    _add_battery(page, results)
    # Their bands would hide each other.
    products = results.table("products").drop(columns=["price_eur_mw_h_low", "price_eur_mw_h_high"])
    products["auction"] = list(map(auction_name, products["product"], products["direction"]))
    section = page.section(
        "Reserves", "A product is saturated once batteries alone offer all that the operator buys."
    )
    for column, label, unit in _AUCTIONS:
        section.add(label, _by_scenario(products, over_years, column, label, unit, "auction"))
    saturation = results.table("saturation")
    saturation["Product"] = list(map(auction_name, saturation["product"], saturation["direction"]))
    absent = ", ".join(saturation["Product"][~saturation["batteries_offer"]].unique())
    years = saturation.pivot(index="Product", columns="scenario", values="saturated_from")
    years = years[saturation["scenario"].unique()]
    years = years.map(lambda year: "never" if pd.isna(year) else f"{year:.0f}")
    told = "Within the outlook's years." + f" Batteries do not offer {absent}." * bool(absent)
    section.add("Saturated from", View(told, years.reset_index()))
    section = page.section("The system")
    for column, label, unit in _SYSTEM:
        if summary[column].notna().any():
            section.add(label, View("", over_years(summary, column, label, unit)))
    path = results.table("path").astype({"year": str})
    section.add("The path", View("Straight lines join its rows.", path), folded=True)
    return page


def _add_findings(page: Page, results: Results) -> None:
    main, values = main_scenario(results.summary), results.table("investment")
    years = results.summary[results.summary["scenario"] == main]
    value, first, last = values.set_index("scenario").loc[main], years.iloc[0], years.iloc[-1]
    divisor, unit = scaled_unit(value["capex_eur"], money := money_unit(value["capex_eur"]))
    for p in ("p50", "p90"):
        npv = number(value[f"npv_eur_{p}"] / divisor)
        page.tiles.append(Tile(f"NPV, {p.upper()}", npv, unit, f"IRR {_rate(value[f'irr_{p}'])}"))
    for year in (first, last)[: len(years)]:
        fleet = f"beside {year['battery_mw']:,.0f} MW of batteries"
        revenue = number(year[REVENUE] / 1e3)
        page.tiles.append(Tile(f"Revenue in {year['year']}", revenue, "kEUR per MW", fleet))
    gains = (1 - years["alone_eur_per_mw"] / years[REVENUE]).tolist()
    swing = results.table("sensitivity").iloc[0]
    worse, better = (estimate(swing[f"{end}_npv_eur"], unit=money) for end in ("worse", "better"))
    others = values[values["scenario"] != main].to_dict("records")
    page.find(
        _saturation_text(results, main),
        f"In the scenario '{main}', {gains[0]:.0%} of your revenue in {first['year']} is what "
        "reserves and any intraday trades add to day-ahead trading alone"
        + (f", and {gains[-1]:.0%} in {last['year']}." if len(years) > 1 else "."),
    )
    lead = f"For {estimate(value['capex_eur'], unit=money)}: {_value_text(value.to_dict())}"
    page.find(lead, *(f"In '{row['scenario']}': {_value_text(row)}" for row in others))
    text = f"From {swing['worse']} to {swing['better']}, it goes from {worse} to {better}."
    page.find(f"{swing['assumption']} moves the NPV most.", text)


def _by_scenario(table: pd.DataFrame, draw: Callable[..., Figure], *how: str) -> dict[str, View]:
    groups = table.groupby("scenario", sort=False)
    return {str(name): View("", draw(rows, *how)) for name, rows in groups}


def _add_battery(page: Page, results: Results) -> None:
    summary, values, revenue = results.summary, *map(results.table, ("investment", "revenue"))
    main, section = main_scenario(summary), page.section("Your battery")
    section.add("Revenue when new", View("", over_years(summary, REVENUE, "Per MW", "EUR")))
    revenue = revenue[revenue["market"] != TOTAL].assign(market=revenue["market"].map(product_name))
    stacked = partial(bars, by="market", barmode="relative")
    views = _by_scenario(revenue, stacked, "year", "revenue_eur_per_mw", "Per MW", "EUR")
    section.add("By market", views)
    entry = (
        "Investors add to the path's while the last one earns its annuity, up to the path's limit."
    )
    fleet = over_years(summary, "battery_mw", "Installed", "MW")
    section.add("All batteries", View(entry * results.settings["entry"], fleet))
    paying = summary.assign(part=summary["entrant_eur_per_mw"] / summary["annuity_eur_per_mw"])
    chart = over_years(paying, "part", "Revenue over annuity", "share")
    section.add("Does one more pay?", View("Above 100%, it would at that year's prices.", chart))
    flows = results.table("cash_flows")
    flows["sum_eur"] = flows.groupby("scenario")["net_eur"].cumsum()
    chart = over_years(flows, "sum_eur", "Sum so far", "EUR")
    section.add("Cash flow", View("investment.xlsx has the formulas.", chart))
    chart = swings(results.table("sensitivity"), values.set_index("scenario")["npv_eur"][main])
    section.add("What moves the NPV", View("One assumption at a time, at the same prices.", chart))
    kinds = [("npv_eur", "NPV", money_unit(values["capex_eur"].max())), *_RETURNS]
    figures = [(f"{n}_p{p}", f"{label}, P{p}", unit) for n, label, unit in kinds for p in (50, 90)]
    table = figure_table(values, SCENARIO, figures)
    section.add("Its value", View("A dash stands for a return that never comes.", table), wide=True)


def _saturation_text(results: Results, scenario: str) -> str:
    table, (first, last) = results.table("saturation"), results.summary["year"].agg(["min", "max"])
    table = table[(table["scenario"] == scenario) & table["batteries_offer"]]
    names = pd.Series(map(auction_name, table["product"], table["direction"]), table.index, object)
    told = "; ".join(
        f"{', '.join(own)} {'by' if year == first else 'in'} {year:.0f}"
        for year, own in names.groupby(table["saturated_from"])
    )
    if not told:
        return f"Batteries saturate no product by {last}."
    rest = ", ".join(names[table["saturated_from"].isna()])
    return f"Batteries saturate {told}" + f"; but not {rest} by {last}" * bool(rest) + "."


def _rate(irr: float) -> str:
    return "none" if pd.isna(irr) else f"{number(100 * irr, 1)}%"


def _value_text(row: Mapping[Any, Any]) -> str:
    """Of a row of the table `investment`."""
    money = money_unit(row["capex_eur"])
    p50, p90 = (estimate(row[f"npv_eur_{p}"], unit=money) for p in ("p50", "p90"))
    years = row["payback_years_p50"]
    back = "never pays back" if pd.isna(years) else f"pays back in {years:.1f} years"
    rates = f"IRR {_rate(row['irr_p50'])} (P90 {_rate(row['irr_p90'])})"
    return f"NPV {p50} at P50 (P90 {p90}), {rates}, and it {back}."
