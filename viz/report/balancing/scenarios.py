"""The scenarios of a study: their headline figures, and what each what-if does to the cost."""

from collections.abc import Iterator

from ....batch.statistics.wording import estimate, figure_text, number
from ...charts.scenarios import share_chart
from ..page import Page, Point, View, point
from ..phrases import change_text, counted
from ..ranking import add_ranking, gains_text
from ..study import OVERLAID, TOTAL, BalancingView
from .behaviours import sign_text
from .other_markets import responds, response_text

WORST, _P99 = "whole_cost_eur_es95", "whole_cost_eur_p99"
_UNSERVED, _CO2 = "unserved_mwh_mean", "total_co2_t_mean"
_TOLD = 4
"""So many what-ifs, those that move the cost most, get a finding of their own."""
_SLIGHT = 0.005
"""A side effect below this share is left to the tables."""
_SIDE_EFFECTS = {
    _UNSERVED: "Unserved energy",
    "schedule_cost_eur_mean": "The schedule's running cost, which is no part of balancing,",
    _CO2: "CO₂ from the schedule and balancing",
}


def add_scenarios(page: Page, study: BalancingView) -> None:
    if study.what_ifs:
        intro = "Each what-if less its base."
        if any(responds(study, name) for name in study.rows):
            intro += " Emissions and gains leave out the participants of smart balancing."
        ranked = (TOTAL, WORST, _P99, _UNSERVED, _CO2)
        add_ranking(page, study, {figure: study.labels[figure].text for figure in ranked}, intro)
    section, summary = page.section("Scenarios"), study.summary
    means = [f"{side}_{what}_mean" for what in ("mwh", "price_eur_mwh") for side in ("up", "down")]
    view = study.figures("", TOTAL, _P99, *means, _UNSERVED, "energy_share")
    section.add("Headline figures", view, wide=True)
    if study.growth:
        named = summary.assign(name=summary["scenario"].map(study.short) if study.rivals else "")
        named = named[named["name"].isin(named["name"].unique()[:OVERLAID])]
        sentence = "Shares use the same draws, so a change is sharper than the bars."
        for figure in (TOTAL, WORST):
            label, unit = study.labels[figure]
            section.add(label, View(sentence, share_chart(named, figure, "Cost", unit, "name")))
    amounts = ("curtailed_mwh", "co2_t", "total_co2_t", "schedule_cost_eur")
    sentence = "Emissions in all are those of the schedule, and the change that balancing makes."
    view = study.figures(sentence, *(f"{name}_mean" for name in amounts))
    section.add("Emissions, curtailment and the schedule", view, wide=True)


def what_if_findings(study: BalancingView) -> Iterator[Point]:
    for name in list(filter(study.at_focus, study.what_ifs))[:_TOLD]:
        yield _finding(study, name)
    if len(study.rivals) > _TOLD:
        more = counted(len(study.rivals) - _TOLD, "more scenario")
        yield Point(f"{more} with less effect on cost:", "see the ranking below.")


def _finding(study: BalancingView, name: str) -> Point:
    changes, base = study.changes[name], study.rows[name]["base"]
    against = f" against ‘{study.short(base)}’" if study.rows[base]["base"] else ""
    share = f" at {study.share(name)}" if len(study.bases) > 1 else ""
    subject = f"‘{study.short(name)}’{against}{share}: the mean cost"
    text = [split_text(study, name), sign_text(study, name), response_text(study, name)]
    text.append(change_text("The cost of the worst 5% of days", changes[WORST]))
    effects = dict(_SIDE_EFFECTS)
    if responds(study, name) or responds(study, base):
        del effects[_CO2]  # the participants' emissions are not known
    for figure in filter(changes.__contains__, effects):
        if not (changes[figure]["within_noise"] or abs(changes[figure]["relative"]) < _SLIGHT):
            text.append(change_text(effects[figure], changes[figure]))
    return point(change_text(subject, changes[TOTAL]), *text, *gains_text(study, name))


def split_text(study: BalancingView, name: str) -> str:
    """What volumes and prices each did to a scenario's mean cost; "" if that did not change."""
    parts, changes = study.comparison.parts, study.changes[name]
    rows = parts[parts["b"] == name].to_dict("records")
    if not rows or changes[TOTAL]["within_noise"]:
        return ""
    volume, price = (figure_text(row, "difference", "EUR", signed=True) for row in rows)
    text = f"Volumes account for {volume} of that, and prices for {price}"
    total = changes[TOTAL]["difference"]
    if abs(rows[0]["difference"]) < 1e-6 * abs(total):
        text = f"Volumes stay the same, and prices account for {price}"
    if abs(rest := total - sum(row["difference"] for row in rows)) > 0.01 * abs(total):
        others = estimate(rest, unit="EUR", signed=True)
        text += f"; unserved energy and other payments for {others}"
    moves = price_moves(study, name)
    return f"{text}: {moves}." if moves else f"{text}."


def price_moves(study: BalancingView, name: str) -> str:
    """A clause on the prices that a what-if clearly moves; "" if there are none."""
    return " and ".join(
        f"the {side}ward price goes from {number(row['a_value'])} "
        f"to {number(row['b_value'])} EUR/MWh"
        for side in ("up", "down")
        if (row := study.changes[name].get(f"{side}_price_eur_mwh_mean"))
        if not row["within_noise"]
    )
