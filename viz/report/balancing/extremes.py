"""The 2016 paper's question: do extreme prices grow with wind and solar?"""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import pandas as pd

from ....batch.statistics.frames import ALL_ZONES
from ....batch.statistics.intervals import change_and_verdict, ratio
from ....batch.statistics.price_tails import TAIL_LABELS, TAILS
from ....batch.statistics.wording import estimate
from ....batch.studies.balancing.behaviours import DOUBLED_CAP
from ....batch.studies.balancing.tables.concentration import ANYONE
from ...charts.balancing import extreme_hours_chart, price_tail_chart
from ...charts.theme import DIRECTION_WORDS
from ..page import Page, Point, View, figure_table, point
from ..phrases import Row, change_text, listed, per_cent, share_text
from ..study import BalancingView

_VERBS = {"higher": "rises", "lower": "falls"}


def add_extremes(page: Page, study: BalancingView) -> None:
    """The answer on the first page, and its section."""
    if not study.results.has("price_tails"):
        return
    sides = [side for side in TAILS if pd.notna(study.row[TAILS[side].chance])]
    parts: list[Point | pd.DataFrame] = [_finding(study, side) for side in sides]
    if len(table := _growth_table(study)):
        page.answer("Do extreme prices grow with wind and solar?", [*parts, table])
    elif parts:
        page.answer("How extreme do prices get?", parts)
    section = page.section(
        "Extreme prices",
        "A price is what a zone's sellers get for a MWh, in an hour in which they sell any. "
        "Downward, the sellers pay that price.",
    )
    curves = study.table("price_tails", study.overlaid)
    for side, rows in curves.groupby("direction", sort=False):
        chart = price_tail_chart(rows, side, study.setting(f"extreme_{side}_eur_mwh"))
        view = View("The share of hours that pass each price, on a logarithmic scale.", chart)
        section.add(f"The tail of {side}ward prices", view)
    for side in sides:
        views = study.views("extreme_prices", partial(_by_hour, study, side))
        section.add(f"Where {side}ward prices are extreme", views)
    limits = f"Extreme is {_beyond(study, 'up')} upward, and {_beyond(study, 'down')} downward."
    section.add("Price tails in figures", study.figures(limits, *TAIL_LABELS), wide=True)


def _by_hour(study: BalancingView, side: str, hours: pd.DataFrame) -> View | None:
    rows, name = hours[hours["direction"] == side], hours["scenario"].iloc[0]
    if not rows["extreme_hours"].any():
        return None
    sentence = f"The chance of a price {_beyond(study, side, name)}, by zone and hour."
    return View(sentence, extreme_hours_chart(rows))


def _growth_table(study: BalancingView) -> pd.DataFrame:
    rows = []
    for name in filter(study.growth.__contains__, TAIL_LABELS):
        text, unit = TAIL_LABELS[name]
        row: Row = {"Hourly prices by zone": f"{text} ({unit.replace('share', '%')})"}
        for base in (study.bases[0], study.focus):
            row[f"At {per_cent(study.rows[base]['share'])}"] = _cell(study.rows[base], name, unit)
        row["Paired difference"] = _cell(study.growth[name], "difference", unit, signed=True)
        rows.append(row)
    return pd.DataFrame(rows)


def _cell(row: Row, column: str, unit: str, signed: bool = False) -> object:
    return figure_table(pd.DataFrame([row]), {}, [(column, "", unit)], signed).iat[0, 0]


def extremes_finding(study: BalancingView) -> Iterator[Point]:
    """The answer in short, for the top of the page and the terminal."""
    if sides := [side for side in TAILS if TAILS[side].chance in study.growth]:
        yield point("Do extreme prices grow?", *(_verdict(study, side) for side in sides))


def _verdict(study: BalancingView, side: str) -> str:
    """From the chance and both percentiles. Downward, a falling percentile is more extreme."""
    grows = {
        (study.growth[name]["difference"] > 0) == (name == TAILS[side].chance or side == "up")
        for name in TAILS[side]
        if not study.growth[name]["within_noise"]
    }
    verdict = "in part" if grows else "this run cannot tell"
    if len(grows) == 1:
        verdict = "yes" if True in grows else "no, they shrink"
    return f"{DIRECTION_WORDS[side]}: {verdict}."


def _beyond(study: BalancingView, side: str, name: str | None = None) -> str:
    limit = estimate(study.setting(f"extreme_{side}_eur_mwh", name), unit="EUR/MWh")
    return f"{'above' if side == 'up' else 'below'} {limit}"


def _finding(study: BalancingView, side: str) -> Point:
    chance, *percentiles = TAILS[side]
    if chance not in study.growth:
        rare, rarer = (study.told(name, "EUR/MWh") for name in percentiles)
        return point(
            f"{DIRECTION_WORDS[side]} prices lie {_beyond(study, side)} in "
            f"{study.told(chance, 'share')} of hours.",
            f"One hour in a hundred passes {rare}, and one in a thousand {rarer}.",
            *_where(study, side, study.focus),
        )
    subject = f"From the lowest share to the highest, the chance of a price {_beyond(study, side)}"
    text = [change_text(subject, study.growth[chance])]
    likeliest = max(study.bases, key=lambda name: study.rows[name][chance])
    if likeliest not in (study.bases[0], study.focus) and study.rows[likeliest][chance] > 0:
        peak = study.told(chance, "share", likeliest)
        text.append(f"It peaks at {per_cent(study.rows[likeliest]['share'])}, with {peak}.")
    text += [*_where(study, side, likeliest), _elsewhere(study, side, likeliest)]
    return point(_verdict(study, side), *text, _other_sellers(study, side))


def _where(study: BalancingView, side: str, name: str) -> Iterator[str]:
    """In which zone and hour a scenario's extreme prices arise, and who is pivotal then."""
    rows = study.table("extreme_prices", [name]).query("direction == @side")
    if not (total := rows["extreme_hours"].sum()) > 0:
        return
    zones, hours = (rows.groupby(key)["extreme_hours"].sum() / total for key in ("zone", "hour"))
    places = [f"{share_text(zones.max())} are in {zones.idxmax()}"] * (len(zones) > 1)
    places += [f"{share_text(hours.max())} begin at {hours.idxmax()}:00"] * (len(hours) > 1)
    at = f" at {per_cent(study.rows[name]['share'])}" if len(study.bases) > 1 else ""
    if places:
        yield f"Of such hours{at}, {listed(places)}."
    if (pivotal := study.table("pivotal", [name])).empty:
        return
    rows = pivotal[(pivotal["zone"] == ALL_ZONES) & (pivotal["direction"] == side)]
    owners = rows.set_index("owner")["extreme_pivotal_share"].dropna()
    if owners.get(ANYONE, 0) > 0:
        first = owners.drop(ANYONE).idxmax()
        yield (
            f"An owner is pivotal in {share_text(owners[ANYONE])} of the auctions at such prices, "
            f"most often {first} ({share_text(owners[first])})."
        )
    elif ANYONE in owners:
        yield "No owner is pivotal in a sample of the auctions at such prices."


def _elsewhere(study: BalancingView, side: str, likeliest: str) -> str:
    """If one zone alone decides the verdict on the chance: what the others say."""
    rows = study.table("extreme_prices", study.bases).query("direction == @side")
    zone = rows[rows["scenario"] == likeliest].groupby("zone")["extreme_hours"].sum().idxmax()
    rows, chances = rows[rows["zone"] != zone], []
    for name in (study.bases[0], study.focus):
        own = rows[rows["scenario"] == name]
        sums = own.groupby("replication")[["extreme_hours", "traded_hours"]].sum()
        sums = sums.reindex(range(study.rows[name]["replications"]), fill_value=0.0).to_numpy(float)
        chances.append(ratio(sums[:, :1], sums[:, 1:]))
    change, low, high, verdict = change_and_verdict(chances[0], chances[1], paired=True)
    if verdict not in _VERBS or verdict == study.growth[TAILS[side].chance]["verdict"]:
        return ""
    points = estimate(100 * change, 100 * low, 100 * high, "percentage points", signed=True)
    return f"One zone decides that: outside {zone} the chance {_VERBS[verdict]}, by {points}."


def _other_sellers(study: BalancingView, side: str) -> str:
    if not study.results.has("behaviour_tails"):
        return ""
    reruns = study.results.table("behaviour_tails", where={"direction": side, "own": False})
    ways = defaultdict(list)
    for row in reruns.to_dict("records"):
        way = _VERBS.get(row["verdict"], "may rise or fall")
        way = way if row["lowest"] or row["highest"] else "is nil at both shares"
        ways[way].append(row["behaviour"].replace(DOUBLED_CAP, "twice the cap"))
    told = [f"{way} with {listed(names)}" for way, names in ways.items()]
    return f"On reruns of one training, the chance {'; it '.join(told)}." if told else ""
