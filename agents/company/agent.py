"""A generating company, as a Mesa agent."""

from typing import Any

import mesa
import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...core.faults import InputError, nearest


class CompanyAgent(mesa.Agent):
    """A view on one company of a `DayAheadModel`. Override `choose` to bid in your own way.

    Creating an agent for a name replaces the one that had it.
    """

    model: Any

    def __init__(self, model: Any, name: str) -> None:
        companies = model.session.companies
        if name not in companies.names:
            close = nearest(name, companies.names)
            raise InputError(f"no company is named '{name}'; the nearest name is '{close}'")
        super().__init__(model)
        self.name = name
        self._row = companies.names.index(name)
        self._groups = companies.groups_of(self._row)
        if name in model.companies:
            model.companies[name].remove()
        model.companies[name] = self

    @property
    def groups(self) -> pd.DataFrame:
        """Its plants by `zone` and `technology`. Each row has one markup."""
        return self.model.session.companies.groups.iloc[self._groups]

    @property
    def nodes(self) -> list[str]:
        """The zones of `model.graph` in which it has plants."""
        return self.groups["zone"].unique().tolist()

    @property
    def markups(self) -> Floats:
        """What it played in the last run."""
        return self.model.session.markup[self._groups].copy()

    @property
    def output_mw(self) -> float:
        session = self.model.session
        return float(session.by_company(session.accounts().output_mw)[self._row])

    @property
    def profit_eur(self) -> float:
        return float(self.model.session.profit_eur()[self._row])

    def choose(self) -> Any:
        """A markup for each of `groups`, or one for all. By default, by the genetic algorithm."""
        return self.model.session.reply(self._row, self._row + 1)

    def step(self) -> None:
        """Hand in the markups. Rivals see them only once the market has cleared."""
        markups = np.asarray(self.choose(), dtype=float)
        if markups.shape not in ((), (1,), (len(self.markups),)):
            raise ValueError(
                f"{self.name} chose {markups.size} markups for its {len(self.markups)} groups"
            )
        if not (np.isfinite(markups) & (markups >= 0)).all():
            raise ValueError(f"{self.name} chose {markups}: a markup is a factor from 0 up")
        self.model.next_markup[self._groups] = markups

    def remove(self) -> None:
        if self.model.companies.get(self.name) is self:
            del self.model.companies[self.name]
        super().remove()
