"""One day of the reserve market under the user's changes, from a study of it and its model."""

from __future__ import annotations

import json
import threading
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import pandas as pd

from ....batch.config.layers import flatten
from ....batch.config.request import Request
from ....batch.statistics.comparison import compare
from ....batch.storage.results import Results
from ....batch.studies.balancing.strategies import scenarios_of
from ....batch.studies.balancing.study import BalancingStudy, run_study
from ....core.faults import InputError
from ....core.settings import merge_settings
from ....grid.case.changes import Changes
from ....grid.case.period import date_of
from ....grid.case.record import Case
from ....grid.schedule import share_scale
from ....model import ReserveMarketModel
from ....model.settings import ModelSettings
from ..form import WHEN, FormInputs, at_share

DRAWS, REPLICATIONS = 100, 3
"""The page's study is this small, unless the user types another size."""
CHANGED = "your changes"
DESIGN = {"market.design": "reserves"}
_OF_A_SCENARIO = {*ModelSettings.model_fields, *Changes.model_fields} - {"seed", "days"}


def study_request(inputs: FormInputs, out: Path | None = None) -> Request[Any]:
    """The case under the reserve market, and one scenario with all that the user has changed."""
    typed = inputs.typed
    if refused := [key for key in typed if key.startswith(("sweep", "scenarios"))]:
        raise InputError(f"this page shows one scenario, so leave {refused[0]} out")
    if typed.get("market.design", "reserves") != "reserves":
        raise InputError("this page shows the reserve market, so leave market.design out")
    changes = {k: v for k, v in typed.items() if k.partition(".")[0] in _OF_A_SCENARIO}
    changes |= inputs.given("balancing")
    plain = inputs.without(*changes).request("balancing", out, DESIGN)
    base, case = plain.settings, inputs.case
    share = max(base.shares, default=None)
    if (wanted := inputs.answers.get("share", share)) not in (
        share,
        "" if share is None else share,
    ):
        then, now = (
            share_scale(case, s, base.schedule.share_of)[0]
            for s in (share, None if wanted == "" else wanted)
        )
        if not then:
            raise InputError("the base has no wind or solar, so there is none to scale")
        for key in (f"scale.{k}" for k in ("wind", "solar") if case.by_zone(f"{k}_mw").any()):
            changes[key] = float(changes.get(key, 1) * now / then)
    changes |= _on_every_date(changes, base.reserves)
    common = {**plain.given, "shares": [share] * (share is not None), "sweep": {}, "scenarios": {}}
    own = {"scenarios": {CHANGED: changes}} if changes else {}
    return BalancingStudy.read(plain.case_source or case, common, own)


def _on_every_date(changes: Mapping[str, Any], products: Any) -> dict[str, Any]:
    """What it takes for these rules to hold where the case changes them by date or direction."""
    more = {}
    for name, product in products:
        start = f"reserves.{name}."
        own = {key.removeprefix(start): v for key, v in changes.items() if key.startswith(start)}
        if "energy_weight" in own:
            own.setdefault("down_energy_weight", own["energy_weight"])
        if product.down_energy_weight is not None and "down_energy_weight" in own:
            more[f"{start}down_energy_weight"] = own["down_energy_weight"]
        for key, _ in flatten(product.changes):
            if (rule := key.partition(".")[2]) in own:
                more[f"{start}changes.{key}"] = own[rule]
    return more


@lru_cache(maxsize=4)
def _base_study(case: Case, settings_json: str) -> Results:
    """It stays the same while the user tries rule after rule."""
    return run_study(case, json.loads(settings_json), workers=1)


class DayOnShow:
    """A small study of the day, and the bids of its first replication.

    Attributes:
        base: The study without the user's changes; None if there are none.
        change: Those changes less the base, by figure.
    """

    def __init__(self, inputs: FormInputs, stop: threading.Event | None = None) -> None:
        request, case, day = study_request(inputs), inputs.case, inputs.answers.get(WHEN, 0)
        scenario, date = scenarios_of(request)[-1][1], date_of(case, day)
        size = {"days": DRAWS, "replications": REPLICATIONS}
        size = {key: inputs.typed.get(key, most) for key, most in size.items()}
        given = request.settings.model_dump(mode="json", exclude_unset=True) | size
        given |= {"behaviours": False, "only_day": case.times[case.days[day][0]].date().isoformat()}
        changes = given.pop("scenarios").get(CHANGED)
        self.results = _base_study(case, json.dumps(given))
        self.base, self.change = self.results if changes else None, {}
        if changes:
            on_the_case = changes.keys() & Changes.model_fields.keys()
            own = {"scenarios": {CHANGED: changes}} if on_the_case else changes
            self.results = run_study(case, merge_settings(given, own), workers=1, cancel=stop)
        self.row = self.results.summary.iloc[-1].to_dict()
        if self.base:
            figures = compare(self.base, self.results).figures
            figures = figures[figures["b"] == self.row["scenario"]]
            self.change = {row["figure"]: row for row in figures.to_dict("records")}
        self.case, self.settings = (
            scenario.case,
            scenario.settings.model_copy(update={"days": size["days"]}),
        )
        self.rules, self.shares = self.settings.reserves.on(date), request.settings.shares
        keywords = at_share(scenario.case, scenario.share)
        model = ReserveMarketModel(
            **keywords, day=day, last_day=day, seed=self.settings.seed, settings=self.settings
        )
        model.run_model()
        self.bids = model.bids()
        self.tables = {name: self._table(name) for name in ("capacity", "intervals", "plants")}

    def _table(self, name: str) -> pd.DataFrame:
        return self.results.table(name, scenario=self.row["scenario"])

    def auctions(self, product: str, direction: str, zone: str) -> pd.DataFrame:
        """The blocks of the first replication, by such names as "04:00–08:00"."""
        rows = self.tables["capacity"]
        rows = of_auction(rows[rows["replication"] == 0], product, direction, zone)
        rows = rows.assign(end=rows["time"] + pd.to_timedelta(rows["hours"], "h"))
        ends = rows["end"].dt.strftime("%H:%M").replace("00:00", "24:00")
        names = [f"{start:%H:%M}–{end}" for start, end in zip(rows["time"], ends, strict=True)]
        # Where the clocks repeat an hour, its blocks are told apart.
        return rows.set_axis(
            [name + " again" * (name in names[:i]) for i, name in enumerate(names)]
        )


def of_auction(rows: pd.DataFrame, product: str, direction: str, zone: str) -> pd.DataFrame:
    keys = rows.reindex(columns=["product", "direction", "zone"])
    return rows[(keys == (product, direction, zone)).all(axis=1)]
