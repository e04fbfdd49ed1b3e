"""A reserve study as its report sees it: in years."""

from collections.abc import Sequence

import pandas as pd

from ....batch.statistics.wording import money_unit, percentage
from ....batch.storage.results import Results
from ..page import Tile, tile
from ..phrases import Row, counted
from ..study import TOTAL, BalancingView

MOST_OF_A_YEAR, FEWEST_RERUN = 330, 7
"""In days."""
MUCH_SHORTAGE = 0.05
"""Of the whole cost."""
_DAILY = ("a_value", "b_value", "difference", "difference_low", "difference_high")


class ReserveStudy(BalancingView):
    def __init__(self, results: Results) -> None:
        super().__init__(results)
        hours = self.row["horizon_hours"]
        short = self.row["calendar_days"] == 1 and hours < 23  # it counts as a day in the means
        self.period_days = 365 * 24 / hours if short else 365
        amounts = self.summary.filter(regex=r"(_eur|(?<!_eur)_mwh|_t)_mean(_low|_high)?$")
        self.yearly = self.summary.assign(**amounts * self.period_days)
        """The summary, with its means of money, energy and emissions for a year."""
        self.years: dict[str, Row] = {r["scenario"]: r for r in self.yearly.to_dict("records")}
        self.money = money_unit(self.years[self.focus][TOTAL])

    def as_told(self, rows: pd.DataFrame) -> pd.DataFrame:
        factor = rows["unit"].str.endswith("/day").map({True: self.period_days, False: 1.0})
        scaled = {column: rows[column] * factor for column in _DAILY}
        units = rows["unit"].replace({"EUR/day": self.money, "MWh/day": "MWh/year"})
        return rows.assign(**scaled, unit=units.str.removesuffix("/day"))

    def reruns(self, name: str) -> pd.DataFrame:
        """Older results reran a single day, which is too little to quote for a year."""
        rows, enough = super().reruns(name), min(FEWEST_RERUN, self.row["calendar_days"])
        return rows[rows["calendar_days"] >= enough] if len(rows) else rows

    def limits(self, name: str = "") -> str:
        """In a few words, for the side of a figure. With a name, those of its whole cost too."""
        days = round(self.row["horizon_hours"] / 24)
        words = [f"scaled up from {counted(max(days, 1), 'day')}"] * (days < MOST_OF_A_YEAR)
        words += ["not calibrated"] * (not self.setting("calibrated_until"))
        return ", ".join(filter(None, [*words, name and self.shortage(name)]))

    def shortage(self, name: str) -> str:
        """How much of a scenario's whole cost rests on a setting; "" if that is little."""
        row = self.rows[name]
        worth_eur = row["lost_load_eur_mean"] + row.get("missing_reserve_eur_mean", 0.0)
        share = worth_eur / (abs(row[TOTAL]) or 1.0)
        words = f"{percentage(share)} of the whole cost is the assumed worth of shortages"
        return words if share > MUCH_SHORTAGE else ""

    def yearly_sums(
        self, rows: pd.DataFrame, keys: Sequence[str], columns: Sequence[str]
    ) -> pd.DataFrame:
        """From one scenario's rows for each calendar day and replication. MW stay means."""
        days = self.table("days", [rows["scenario"].iloc[0]]).groupby("calendar_day")
        weight, scale = days["daily_weight"].first(), days["daily_scale"].first()
        share = weight / weight.sum() / rows["replication"].nunique()
        in_a_year = share * scale * self.period_days
        factors = {column: share if column.endswith("_mw") else in_a_year for column in columns}
        rows = rows.assign(**{c: rows[c] * rows["calendar_day"].map(factors[c]) for c in columns})
        return rows.groupby(list(keys), sort=False)[list(columns)].sum().reset_index()


def change_tile(title: str, change: Row, *notes: str) -> Tile:
    """From a row of a comparison. ≈ marks a change that is within the noise."""
    shown = tile(title, change, "difference", change["unit"], " · ".join(filter(None, notes)))
    sign = "≈ " * bool(change["within_noise"] and change["difference"])
    return shown._replace(value=sign + "+" * bool(change["difference"] > 0) + shown.value)
