"""Charts that set scenarios, years or the runs of a sensitivity study beside each other."""

import pandas as pd
from plotly.graph_objects import Figure

from .axes import PER_CENT, Scale, axis, bare_axis, figure, name_axis, rule
from .marks import bar, curve, dots, lines, points, series
from .theme import BLUE, MUTED, RED, Style, style


def share_chart(summary: pd.DataFrame, column: str, label: str, unit: str, by: str) -> Figure:
    """One figure of the summary against the share of wind and solar, with its interval."""
    summary, scale = summary.sort_values("share", kind="stable"), Scale.of(summary[column], unit)
    traces = [
        curve(PER_CENT(rows["share"]), rows, column, scale, name, look)
        for name, look, rows in series(summary, by)
    ]
    xaxis = bare_axis("Wind and solar", "% of load")
    if "energy_share" in summary:
        each = summary.drop_duplicates("share")
        each = 100 * each.iloc[:: 1 + (len(each) - 1) // 8][["share", "peak_share", "energy_share"]]
        texts = [f"{peak:.0f} / {energy:.0f}" for _, peak, energy in each.to_numpy()]
        xaxis = bare_axis("Wind and solar", "% at the peak / % of energy")
        xaxis |= {"tickvals": each["share"], "ticktext": texts}
    return figure(traces, xaxis, scale.axis(label), showlegend=len(traces) > 1, height=300)


def difference_chart(differences: pd.DataFrame, label: str, unit: str, names: str = "b") -> Figure:
    """Rows of a `Comparison`, in the order given. A hollow mark's sign is not known."""
    unclear = differences["within_noise"].to_numpy(bool)
    lower = differences["difference"].to_numpy() < 0
    groups = [
        ("Lower", Style(BLUE, symbol="triangle-left"), ~unclear & lower),
        ("Higher", Style(RED, symbol="triangle-right"), ~unclear & ~lower),
        ("Cannot tell", Style(MUTED, symbol="circle-open"), unclear),
    ]
    return dots(differences, names, "difference", label, unit, groups, shapes=[rule(0)])


def ranking_chart(ranking: pd.DataFrame, label: str) -> Figure:
    """One figure's rows of the summary. Hollow marks cannot be told from another seed."""
    clear = ranking["above_noise"].to_numpy(bool)
    groups = [
        ("Above the noise", Style(BLUE), clear),
        ("Not clear of the noise", Style(MUTED, symbol="circle-open"), ~clear),
    ]
    return dots(ranking, "name", "effect", label, ranking["unit"].iloc[0], groups)


def runs_chart(runs: pd.DataFrame, factor: str, column: str, label: str, unit: str) -> Figure:
    """A dot for each run: one figure against one factor."""
    scale, values = Scale.of(runs[column], unit), runs[factor]
    across = bare_axis(factor)
    if not pd.api.types.is_numeric_dtype(values):
        values, names = pd.factorize(values, sort=True)
        across = name_axis(names)
    trace = points(values, scale(runs[column]), label, Style(BLUE), opacity=0.5)
    return figure([trace], across, scale.axis(label), showlegend=False, height=400)


def over_years(
    rows: pd.DataFrame, column: str, label: str, unit: str, by: str = "scenario"
) -> Figure:
    """A line for each value of `by`, within its interval."""
    scale, ends = Scale.of(rows[column], unit), ("low", "high") * (f"{column}_low" in rows)
    traces = lines(rows, by, "year", column, scale, ends, mode="lines+markers")
    xaxis = axis("", dtick=1 + rows["year"].nunique() // 12, showgrid=False)
    xaxis |= {"tickformat": "d", "hoverformat": "d", "separatethousands": False}
    return figure(traces, xaxis, scale.axis(label, rangemode="tozero"))


def swings(rows: pd.DataFrame, npv_eur: float) -> Figure:
    """Rows of the table `sensitivity`, as bars that start from the usual NPV."""
    scale = Scale.of(rows[["worse_npv_eur", "better_npv_eur"]], "EUR")
    traces = [
        bar(scale(rows[f"{end}_npv_eur"] - npv_eur), list(range(len(rows))), end, look)
        | {"orientation": "h", "base": npv_eur / scale.divisor, "hoverinfo": "x"}
        for end, look in (("worse", style(1)), ("better", style(0)))
    ]
    names = [f"{row.assumption}: {row.worse} to {row.better}" for row in rows.itertuples()]
    yaxis = name_axis(names, 40, top_down=True)
    return figure(traces, scale.axis("NPV"), yaxis, barmode="overlay", showlegend=False)
