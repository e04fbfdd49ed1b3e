"""The day-ahead market of one hour, as a Mesa model."""

import secrets
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import mesa
import networkx as nx
import numpy as np
import pandas as pd

from ...agents.company.agent import CompanyAgent
from ...core.faults import InputError
from ...grid.case.folder import load_case
from ...grid.case.record import Case
from ...grid.network.graph import zone_graph
from ..clock import attribute_reporters, show_last_step
from ..keywords import make_scenario, seed_of
from ..population import Reporters
from ..settings import ModelSettings
from .market import DayAheadMarket
from .session import Session

_FIGURES = ("pun_eur_mwh", "cost_pun_eur_mwh", "profit_eur", "congestion_rent_eur", "unserved_mw")


class DayAheadModel(mesa.Model):
    """One hour, auctioned run after run while the companies learn their markups.

    It opens with every plant bidding its cost. With the same seed it gives the numbers of a
    study's first replication.

    Args:
        case: A built-in name, a folder or a loaded case.
        hour: The hour's number in the case, from 0. Default: the middle of the first day.
        share: Wind and solar as a share of load. Default: the series as given.
        seed: Default: the one in `settings`, else a fresh one, as in any Mesa model.
        runs: Short for `day_ahead.runs`.
        population: Short for `day_ahead.population`.
        settings: Any other settings, such as `{"day_ahead.markup_max": 3}`.
        agent_classes: Your subclass of `CompanyAgent` for all companies, or for some by name.
        model_reporters: Your own, for the `datacollector`.
        agent_reporters: Likewise.
        rng: Mesa's newer name for `seed`.
        **named: Settings by their dotted names, as `mesa.batch_run` gives them.

    Attributes:
        companies: The agent of each owner, by name. One that is removed offers no more.
        start: When the hour starts.
        latest: The figures of the last auction, which `datacollector` records.
        running: False once `day_ahead.runs` runs are played; `step` can still go on.
    """

    def __init__(
        self,
        case: str | Path | Case = "italy",
        hour: int | None = None,
        share: float | None = None,
        seed: int | None = None,
        *,
        runs: int | None = None,
        population: int | None = None,
        settings: Mapping[str, Any] | ModelSettings | None = None,
        agent_classes: type[CompanyAgent] | Mapping[str, type[CompanyAgent]] | None = None,
        model_reporters: Reporters = None,
        agent_reporters: Reporters = None,
        rng: Any = None,
        **named: Any,
    ) -> None:
        self.case, self.share = load_case(case), share
        keywords = {"day_ahead.runs": runs, "day_ahead.population": population}
        given = (settings or {}, named, keywords, {"seed": seed_of(rng if seed is None else seed)})
        fresh = {"seed": secrets.randbits(31)}
        self.settings = make_scenario(self.case, share, fresh, *given).settings
        super().__init__(rng=self.settings.seed)
        market = DayAheadMarket(self.case, share, self.settings)
        if hour is None:
            hour = market.hour_of_interval[len(self.case.days[0]) // 2]
        if hour not in range(len(market.starts)):
            raise InputError(f"hour is {hour}: the case has 0 to {len(market.starts) - 1}")
        self.hour = int(hour)
        self.start = market.starts[self.hour]
        self.session = Session(market, self.hour)
        self.next_markup = self.session.markup.copy()

        self.companies: dict[str, CompanyAgent] = {}
        names, classes = market.companies.names, agent_classes or {}
        own = dict.fromkeys(names, classes) if isinstance(classes, type) else dict(classes)
        for name, cls in (dict.fromkeys(names, CompanyAgent) | own).items():
            cls(self, name)
        self.datacollector = mesa.DataCollector(
            {name: name for name in _FIGURES} | dict(model_reporters or {}),
            attribute_reporters(
                company="name", output_mw="output_mw", profit_eur="profit_eur", markups="markups"
            )
            | dict(agent_reporters or {}),
        )
        self._collect()

    def step(self) -> None:
        """One run: each company replies to its rivals' last bids, and the market clears."""
        names = self.session.companies.names
        self.session.set_absent([n for n, name in enumerate(names) if name not in self.companies])
        self.agents.select(agent_type=CompanyAgent).do("step")
        self.session.play(self.next_markup)
        self._collect()

    def train(self, runs: int | None = None) -> None:
        """Play so many runs; by default all that are left of `day_ahead.runs`."""
        if runs is not None and runs < 0:
            raise ValueError(f"runs is {runs}: it cannot be negative")
        for _ in range(self.settings.day_ahead.runs - self.session.runs if runs is None else runs):
            self.step()

    def prices(self) -> pd.DataFrame:
        """`zone, price_eur_mwh, cost_price_eur_mwh, load_mw, unserved_mw`, of the last auction."""
        return pd.DataFrame({"zone": self.case.zones}).assign(
            price_eur_mwh=self.session.cleared.price_eur_mwh,
            cost_price_eur_mwh=self.session.at_cost.price_eur_mwh,
            load_mw=self.session.hour.load_mw,
            unserved_mw=self.session.cleared.unserved_mw,
        )

    def flows(self) -> pd.DataFrame:
        """The links, with `flow_mw` and `congestion_rent_eur` in the last auction."""
        flow_mw = self.session.cleared.flow_mw
        rent_eur = self.session.accounts().congestion_rent_eur
        return self.case.links.assign(flow_mw=flow_mw, congestion_rent_eur=rent_eur)

    def bids(self) -> pd.DataFrame:
        """The plants' last bids in merit order, with what each sold and earned.

        A plant with a start cost has a second row, for its minimum output. Its profit is shared
        between the two by what they sold.
        """
        session, offers = self.session, self.session.auction.offers
        plant, accounts = session.market.offer_plant, session.accounts()
        sold_mw, output_mw = session.cleared.accepted_mw, accounts.output_mw[plant]
        cost_eur_mwh = session.market.costs.marginal_eur_mwh + session.hour.cost_change_eur_mwh
        plants = self.case.plants[["name", "owner", "zone", "technology"]].iloc[plant]
        bids = plants.assign(
            offer_mw=offers.mw[: len(plant)],
            cost_eur_mwh=cost_eur_mwh[plant],
            markup=session.by_offer(session.markup),
            bid_eur_mwh=session.cleared.bid_eur_mwh,
            accepted_mw=sold_mw,
            profit_eur=sold_mw / np.where(output_mw > 0, output_mw, 1) * accounts.profit_eur[plant],
        )
        return bids.iloc[offers.order[offers.order < len(bids)]].reset_index(drop=True)

    def best_replies(self) -> pd.DataFrame:
        """Each `owner`'s `profit_eur`, and the most that a search finds against the last bids."""
        profit_eur, best_eur = self.session.profit_eur(), self.session.best_reply_eur()
        share = profit_eur / np.where(best_eur > 0, best_eur, np.nan)
        table = pd.DataFrame({"owner": self.session.companies.names})
        return table.assign(profit_eur=profit_eur, best_reply_eur=best_eur, best_reply_share=share)

    @cached_property
    def graph(self) -> nx.Graph:
        """The zones and their links. Each company has its `nodes`."""
        return zone_graph(self.case)

    @property
    def latest(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in _FIGURES}

    def _collect(self) -> None:
        session, accounts = self.session, self.session.accounts()
        self.pun_eur_mwh = session.cleared.pun_eur_mwh
        self.cost_pun_eur_mwh = session.at_cost.pun_eur_mwh
        self.profit_eur = float(accounts.profit_eur.sum())
        self.congestion_rent_eur = float(accounts.congestion_rent_eur.sum())
        self.unserved_mw = float(session.cleared.unserved_mw.sum())
        self.running = session.runs < self.settings.day_ahead.runs
        self.datacollector.collect(self)
        show_last_step(self)
