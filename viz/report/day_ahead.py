"""The report of a day-ahead study."""

from collections.abc import Iterator

import pandas as pd
from plotly.graph_objects import Figure

from ...batch.statistics.day_ahead import LABELS
from ...batch.statistics.wording import estimate, figure_text, number
from ...batch.storage.results import Results
from ..charts import day_ahead as charts
from ..charts.axes import rule
from ..charts.marks import dots
from ..charts.theme import RED
from .page import Page, Point, View, figure_table, tile
from .phrases import change_text, counted, share_text
from .ranking import add_ranking
from .study import TOTAL, StudyView

SETTLED = 0.9
"""Companies that earn less of their best reply than this are far from an equilibrium."""
_OFTEN = 0.02
_TOLD = 4
_PRICE = "EUR/MWh"
_NATIONAL = "pun_eur_mwh_mean"
_PARTS = {
    "peak_pun_eur_mwh_mean": "At peak it",
    "off_peak_pun_eur_mwh_mean": "Off peak it",
    "cost_pun_eur_mwh_mean": "If all bid cost, it",
}
_SCORES = (
    ("observed_eur_mwh", "Observed mean", _PRICE),
    ("simulated_eur_mwh", "Simulated mean", _PRICE),
    ("correlation", "Correlation", ""),
    ("rmse_eur_mwh", "RMSE", _PRICE),
    ("bias_eur_mwh", "Bias", _PRICE),
)
_LINKS = (
    ("flow_mw", "Mean flow", "MW"),
    ("split_share", "Hours with a split", "share"),
    ("at_cost_split_share", "If all bid cost", "share"),
    ("congestion_rent_eur", "Congestion rent", "EUR/day"),
)
_SELLERS = (
    ("capacity_mw", "Capacity", "MW"),
    ("output_mwh", "Output", "MWh/day"),
    ("co2_t", "Emissions", "t CO₂/day"),
    ("profit_eur", "Profit", "EUR/day"),
    ("at_cost_profit_eur", "Profit if all bid cost", "EUR/day"),
    ("markup", "Markup on sales", ""),
    ("offered_markup", "Markup on capacity", ""),
    ("best_reply_share", "Share of best reply", "share"),
    ("regret_eur", "Short of best reply", "EUR/day"),
)
_STORES = (
    ("power_mw", "Power", "MW"),
    ("bought_mwh", "Bought", "MWh/day"),
    ("sold_mwh", "Sold", "MWh/day"),
    ("revenue_eur", "Revenue", "EUR/day"),
)
_TILES = (
    ("National price", _NATIONAL, _PRICE),
    ("If all bid cost", "cost_pun_eur_mwh_mean", _PRICE),
    ("Consumers pay", "day_ahead_cost_eur_mean", "EUR/day"),
    ("Companies earn", "profit_eur_mean", "EUR/day"),
)
_MOST_COMPANIES = 12


def build_page(results: Results) -> Page:
    study = StudyView(results, LABELS)
    row, note = study.row, f", {study.focus}" if study.rivals else ""
    page = study.page(
        "Day-ahead study",
        f"{row['horizon_hours']:,g} h",
        "1 company" if row["companies"] == 1 else f"{row['companies']:,} companies",
        counted(study.setting("day_ahead.runs"), "run"),
        counted(row["replications"], "replication"),
        tiles=[tile(label + note, row, column, unit) for label, column, unit in _TILES],
        warnings=list(_cautions(study)),
        small_print="Ranges are 95% intervals over the replications. They cover the chance in "
        "learning, and not errors in the case or the model. The national price is the mean of the "
        "zones' prices, weighted by load; its means weigh all hours alike. Peak is 8:00 to 20:00, "
        "Monday to Friday.",
    )
    for add_part in (_add_scenarios, _add_prices, _add_zones, _add_technologies, _add_companies):
        add_part(page, study)
    return page


def _add_scenarios(page: Page, study: StudyView) -> None:
    if not study.rivals:
        return
    moves = {name: abs(study.changes[name][_NATIONAL]["difference"]) for name in study.what_ifs}
    for name in sorted(moves, key=moves.__getitem__, reverse=True)[:_TOLD]:
        own = study.changes[name]
        subject = f"‘{name}’ against ‘{own[_NATIONAL]['a']}’: the national price"
        parts = (change_text(_PARTS[figure], own[figure]) for figure in own if figure in _PARTS)
        page.find(change_text(subject, own[_NATIONAL]), *parts)
    ranked = (TOTAL, _NATIONAL, *_PARTS, "profit_eur_mean", "co2_t_mean")
    add_ranking(page, study, {f: LABELS[f].text for f in ranked}, "Each scenario less its base.")
    section = page.section("Scenarios")
    section.add("Headline figures", study.figures("", *list(LABELS)[:6]), wide=True)
    chart = charts.scenario_price_chart(study.table("hours", study.overlaid))
    section.add("National price by hour", View("Bands are 95% intervals.", chart), wide=True)
    section.add("Costs, rent and emissions", study.figures("", *list(LABELS)[6:]), folded=True)


def _add_prices(page: Page, study: StudyView) -> None:
    section, row = page.section("Prices"), study.row
    mean, at_cost, premium, peak, off_peak = (
        study.told(f"{kind}_eur_mwh_mean", _PRICE)
        for kind in ("pun", "cost_pun", "premium", "peak_pun", "off_peak_pun")
    )
    has_both = pd.notna(row["peak_pun_eur_mwh_mean"] + row["off_peak_pun_eur_mwh_mean"])
    page.find(
        f"The national price averages {mean}{study.where(study.focus)}.",
        f"If all bid their cost it is {at_cost}, so strategy adds {premium}.",
        f"Peak hours average {peak}, and the others {off_peak}." * has_both,
    )
    views = study.charts("hours", "Means over the replications, at the end.", charts.price_chart)
    section.add("Strategic and cost-based prices", views, wide=True)
    if len(scores := study.table("scores")):
        ours, cost = scores[scores["period"] == "all"].to_dict("records")
        page.find(
            f"Against {counted(ours['hours'], 'observed hour')} the RMSE is "
            f"{figure_text(ours, 'rmse_eur_mwh', _PRICE)}, and the correlation "
            f"{figure_text(ours, 'correlation', '')}.",
            f"Bidding at cost gives {estimate(cost['rmse_eur_mwh'], unit=_PRICE)} and "
            f"{number(cost['correlation'], 2)}. The observed prices average "
            f"{estimate(ours['observed_eur_mwh'], unit=_PRICE)}, and the simulated ones "
            f"{number(ours['simulated_eur_mwh'])}.",
        )
        names = {"period": "Period", "price": "Bids", "hours": "Hours"}
        sentence = "Of the mean over the replications. Bias is simulated less observed."
        views = study.tables("scores", sentence, names, _SCORES)
        section.add("Scores against the observed prices", views, wide=True)
        views = study.charts("hours", "A mark for each hour.", charts.observed_chart)
        section.add("Simulated against observed", views, wide=True)


def _add_zones(page: Page, study: StudyView) -> None:
    if len(zones := study.table("zones").sort_values("price_eur_mwh", kind="stable")) < 2:
        return
    if split := study.row["split_share_mean"]:
        cheap, dear = zones.iloc[0], zones.iloc[-1]
        page.find(
            f"Prices differ between zones in {share_text(split)} of hours.",
            f"{dear['zone']} is dearest, at {figure_text(dear, 'price_eur_mwh', _PRICE)}, and "
            f"{cheap['zone']} cheapest, at {figure_text(cheap, 'price_eur_mwh', _PRICE)}. The "
            f"links earn a congestion rent of {study.told('congestion_rent_eur_mean', 'EUR/day')}.",
        )
    else:
        page.find("All zones share one price in every hour,", "so no link earns a rent.")
    section = page.section(
        "Zones",
        "The market splits where a link is full. That link then earns a congestion rent: its flow "
        "times the difference in price.",
    )
    sentence = "Lines lie on each other where zones share a price."
    views = study.charts("prices", sentence, charts.zonal_price_chart)
    section.add("Zonal prices by hour", views, wide=True)
    views = study.charts("zones", "", charts.beside_cost, "zone", "price_eur_mwh", "Price", _PRICE)
    section.add("Mean price by zone", views)
    sentence = "A positive flow runs from the first zone to the second."
    section.add("Links", study.tables("links", sentence, {"name": "Link"}, _LINKS))


def _add_technologies(page: Page, study: StudyView) -> None:
    section = page.section("Output and emissions")
    sentence = "With strategic bids; the mean over the replications."
    section.add("Output by hour", study.charts("mix", sentence, charts.mix_chart), wide=True)
    for column, label, unit, sentence in (
        ("output_mwh", "Output", "MWh/day", "Markups can put a dearer plant before a cheaper one."),
        ("co2_t", "Emissions", "t CO₂/day", "From the fuel burnt, that at no load included."),
    ):
        how = (charts.beside_cost, "technology", column, label, unit)
        section.add(f"{label} by technology", study.charts("technologies", sentence, *how))
    views = study.tables("technologies", "", {"technology": "Technology"}, _SELLERS)
    section.add("Technologies in figures", views, folded=True)
    sentence = "Revenue is sales less purchases, before wear."
    views = study.tables("storage", sentence, {"name": "Store"}, _STORES)
    section.add("Storage", views, folded=True)


def _add_companies(page: Page, study: StudyView) -> None:
    owners = study.table("owners").sort_values("profit_eur", kind="stable")
    first = owners.iloc[-1]
    text = [f"Bidding at cost they earn {study.told('at_cost_profit_eur_mean', 'EUR/day')}."]
    if len(owners) > 1 and first["profit_eur"] > 0:
        text.append(f"{first['owner']} earns most: {figure_text(first, 'profit_eur', 'EUR/day')}.")
    if pd.notna(study.row["best_reply_share"]):
        share = study.told("best_reply_share", "share")
        text.append(f"Together they make {share} of what their best replies would.")
    page.find(f"The companies earn {study.told('profit_eur_mean', 'EUR/day')}.", *text)
    section = page.section(
        "Companies",
        "A markup is a bid over marginal cost. A best reply is the most that a search finds for a "
        "company against the others' last bids; a better one may exist. In an equilibrium every "
        "company earns 100% of it.",
    )
    sentence = f"Of up to {_MOST_COMPANIES} companies, by profit."
    section.add("Profit", study.charts("owners", sentence, _profit_chart), wide=True)
    markup = ("markup", "Bid over marginal cost, weighted by sales", "", 1)
    section.add("Markup", study.charts("owners", sentence, _by_owner, *markup))
    reply = ("best_reply_share", "Profit over the best reply's", "share", 100)
    section.add("Share of the best reply", study.charts("owners", sentence, _by_owner, *reply))
    sentence = "Run 0 is at cost. Bands span the replications. A curve that slopes has not settled."
    chart = charts.run_price_chart(study.table("learning", study.overlaid))
    section.add("The price during learning", View(sentence, chart), wide=True)
    section.add("Companies in figures", study.views("owners", _companies), folded=True)


def _profit_chart(owners: pd.DataFrame) -> Figure:
    largest = owners.nlargest(_MOST_COMPANIES, "profit_eur")
    return charts.beside_cost(largest, "owner", "profit_eur", "Profit", "EUR/day")


def _by_owner(owners: pd.DataFrame, column: str, label: str, unit: str, mark: float) -> Figure:
    rows = owners.dropna(subset=column).nlargest(_MOST_COMPANIES, "profit_eur")
    return dots(rows, "owner", column, label, unit, colour=RED, shapes=[rule(mark)])


def _companies(owners: pd.DataFrame) -> View:
    ranked = owners.sort_values("profit_eur", ascending=False, kind="stable")
    table = figure_table(ranked, {"owner": "Company"}, _SELLERS)
    return View("Capacity priced out of the market shows in its markup.", table)


def _cautions(study: StudyView) -> Iterator[Point]:
    name = max(study.rows, key=lambda name: study.rows[name]["unserved_mwh_mean"])
    if study.rows[name]["unserved_mwh_mean"]:
        worst = study.table("zones", [name]).set_index("zone")["unserved_mwh"].idxmax()
        cap = study.setting("day_ahead.price_cap_eur_mwh", name)
        yield Point(
            f"Demand is not met{study.where(name)}.",
            f"{study.told('unserved_mwh_mean', 'MWh/day', name)} goes unserved, most in {worst}. "
            f"The price there is the cap of {cap:,g} EUR/MWh, so the means depend on "
            "day_ahead.price_cap_eur_mwh.",
        )
    if not study.row["load_mwh_mean"]:
        yield Point("The case has no load.", "The national price weighs all zones alike.")
    name = max(study.rows, key=lambda name: study.rows[name].get("ceiling_share_mean", 0))
    if (share := study.rows[name].get("ceiling_share_mean", 0)) >= _OFTEN:
        yield Point(
            f"The highest bid allowed sets a price in {share_text(share)} of hours"
            f"{study.where(name)}.",
            "Demand is fixed, so a company that cannot be done without asks all that it may. "
            "Those prices follow from day_ahead.markup_max "
            f"({study.setting('day_ahead.markup_max', name):g}) and the price cap.",
        )
    shares = study.summary.set_index("scenario")["best_reply_share"]
    shares = shares[[study.setting("day_ahead.runs", name) > 0 for name in shares.index]]
    if shares.min() < SETTLED:
        name = shares.idxmin()
        yield Point(
            f"The bids are far from an equilibrium{study.where(name)}.",
            f"The companies earn {study.told('best_reply_share', 'share', name)} of their best "
            "replies. Raise day_ahead.runs; if that changes nothing, the bids go round in a cycle.",
        )
    if study.row["replications"] == 1:
        yield Point("One replication gives no interval.", "Another seed will give other prices.")
