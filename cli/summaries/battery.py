"""What `balmarket battery` prints."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ..tables import print_table, say

if TYPE_CHECKING:
    from ...batch.storage.results import Results


def show(results: Results, out: Path) -> None:
    rows = []
    for year, own in results.summary.groupby("year"):
        eur = [*own["revenue_eur_per_mw"], own["perfect_eur_per_mw"].iloc[-1]]
        rows.append([str(year), str(own["priced_days"].iloc[-1]), *(f"{x / 1e3:.1f}" for x in eur)])
    say("The battery earns, in kEUR per MW:")
    print_table(["year", "days", *own["market"], "with perfect\nforesight"], rows)
