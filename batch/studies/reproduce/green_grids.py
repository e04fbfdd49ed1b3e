"""The claims of Mureddu, Caldarelli, Chessa, Scala and Damiano (2015)."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from ....market.book import DIRECTIONS
from ...statistics.frames import ALL_ZONES
from . import italy
from .claim import Claim, Estimate, Job, Paper, above, below

SHARE = 0.24
NEGLIGIBLE = below(0.05)


def claims(job: Job) -> list[Claim]:
    market = italy.run_market(job, [SHARE])
    return [*_hours(market.table("hours")), *_coal(market.table("technologies"))]


def _hours(hours: pd.DataFrame) -> Iterator[Claim]:
    for measure in ("volume", "price"):
        yield Claim(
            f"hourly-{measure}",
            "Figure 2",
            f"Hours whose median {measure}, up and down, lies between the real market's quartiles",
            above(0.5),
            None,
            "share",
            caveat="The paper prints no numbers, and we lack the market's records of 2011–12.",
        )
    for direction in DIRECTIONS:
        rows = hours[(hours["zone"] == ALL_ZONES) & (hours["direction"] == direction)]
        medians = rows.pivot(index=["seed", "hour"], columns="measure", values="p50")
        correlations = [
            day["energy_mwh"].corr(day["price_eur_mwh"]) for _, day in medians.groupby("seed")
        ]
        yield Claim(
            f"{direction}-shape",
            "Figure 2",
            f"Correlation of the median {direction}ward volume and price, over the day's hours",
            above(0),
            Estimate.over(correlations),
            caveat="The paper says that the two have a similar shape.",
        )


def _coal(technologies: pd.DataFrame) -> Iterator[Claim]:
    coal = technologies[technologies["technology"] == "coal"]
    for direction in DIRECTIONS:
        for column, noun in (("energy", "energy"), ("money", "payments")):
            yield Claim(
                f"coal-{direction}-{column}",
                "Figure 3",
                f"Coal's share of {direction}ward {noun}",
                NEGLIGIBLE,
                Estimate.over(coal[f"{direction}_{column}_share"]),
                "share",
            )


PAPER = Paper(
    "green-grids",
    "Green power grids (2015)",
    "Mureddu, Caldarelli, Chessa, Scala and Damiano, PLoS ONE 10(9): e0135312, 2015",
    claims,
    method=f"The case italy at a share of 24%, with the preset paper-2016: "
    f"{italy.TRAININGS} independent trainings of 3000 rounds, each evaluated on 1000 days. The "
    "paper's claims are in words: a negligible share is read as under 5%, and a match with the "
    "real market as one in most hours. Our plants are stylised, as the authors' are not public.",
    cpu_s=30,
)
