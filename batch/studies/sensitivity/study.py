"""Run a sensitivity study: a balancing scenario for each row of a design, and then the ranking."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ....core.faults import InputError
from ...config.layers import MAX_SCENARIOS, located
from ...config.request import CaseSource, SettingsSource
from ...config.sweep import label
from ...execution.options import RunOptions
from ...runner import Summary
from ...statistics.headline import LABELS
from ...statistics.intervals import UNKNOWN
from ...storage.results import Results
from ...storage.writer import ResultsWriter
from ..balancing.against_history import add_trial
from ..balancing.simulation import Simulation
from ..balancing.summary import Headline
from .factors import CONTROL, SHARE, Assumptions, Factor, SensitivitySettings
from .methods import INDICES, design_of

SIGN_TEST_SAMPLES = 6
"""Noise gives this many effects the same sign under 5% of the time."""
_ALWAYS_KEPT = ("cost_eur_mean", "up_mwh_mean", "unserved_mwh_mean", "best_reply_share")

log = logging.getLogger(__name__)


def run_sensitivity(
    case: CaseSource | None = None,
    settings: SettingsSource | None = None,
    out: str | Path | None = None,
    **keywords: Any,
) -> Results:
    """Rank assumptions by how far they move cost. The summary has a row for each figure and factor.

    The arguments are those of `run_study`, with settings such as
    `factors={"errors.load_sigma": [0.05, 0.15]}`.
    """
    return SensitivityStudy.call(case, settings, out, keywords)


class SensitivityStudy(Simulation[SensitivitySettings]):
    kind = "sensitivity"
    settings_class = SensitivitySettings
    files = ("runs.parquet",)

    def prepare(self) -> None:
        assumptions = Assumptions(self.request)
        ranges = self.settings.factors or assumptions.default_factors()
        recorded = self.settings.model_copy(update={"factors": ranges})
        self.request = replace(self.request, settings=recorded)
        with located(self.request.layers):
            self.factors = [assumptions.factor(key, values) for key, values in ranges.items()]
        self.factors.append(Factor(CONTROL, (0, 1), is_range=False))
        runs, by_name = self._draw_runs(), self.request.by_name
        self.runs = list(map(by_name, runs))
        self.factors = [f._replace(values=by_name({f.key: f.values})[f.key]) for f in self.factors]
        names = [", ".join(f"{key}={label(v)}" for key, v in run.items()) for run in self.runs]
        self.simulate(names, list(map(assumptions.scenario, runs)))
        self.unvaried = assumptions.scenario({SHARE: None})
        if SHARE not in ranges and (share := self.scenarios[0].share) is not None:
            self.notes.append(f"The share is no factor, so every run is at {100 * share:g}%.")
        log.info(f"The design has {len(names):,} runs, each a balancing study of one scenario.")

    def summary(self, store: ResultsWriter, options: RunOptions) -> Summary:
        rows, kept = [], (*self.settings.figures, *_ALWAYS_KEPT)
        choices = {factor.key for factor in self.factors if not factor.is_range} - {CONTROL}
        for index, run in options.each(self.runs):
            parts = self.parts(store, self.entries[index], "days", "sellers")
            figures = Headline(self.scenarios[index], parts, self.settings.threshold_eur).figures
            # A column holds one type, so choices are text.
            cells = {key: label(value) if key in choices else value for key, value in run.items()}
            values = {name: figures.get(name, UNKNOWN).value for name in kept}
            rows.append({"run": index, **cells, **values})
        table = pd.DataFrame(rows)
        store.add("runs", table)
        add_trial(store, self.case, self.unvaried)
        summary, notes = self._rank(table)
        for note in notes:
            log.info(note)
        return summary, {"runs": len(rows), "samples": self.settings.sample_count, "notes": notes}

    def _draw_runs(self) -> list[dict[str, Any]]:
        """Make the `design`, and give each run's own settings."""
        count, seed = self.settings.sample_count, self.settings.seed
        if count * (len(self.factors) + 2) > MAX_SCENARIOS:
            raise InputError(f"this study would take over {MAX_SCENARIOS:,} runs; lower samples")
        self.design, runs = design_of(self.settings.method, self.factors, count, seed), []
        for index, positions in enumerate(self.design.tolist()):
            run = {each.key: each.at(at) for each, at in zip(self.factors, positions, strict=True)}
            sample = seed * count + index * count // len(self.design)
            runs.append(run | {CONTROL: 2 * sample + run[CONTROL]})
        return runs

    def _rank(self, runs: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
        tables, notes, method = [], [], self.settings.method
        names = [{"factor": f.key, "name": f.name, "range": f.span} for f in self.factors]
        for figure in self.settings.figures:
            results = runs[figure].to_numpy(float)
            if lacking := int(np.isnan(results).sum()):
                notes.append(f"{figure} is not ranked: {lacking} of the runs have no such figure.")
                continue
            unit = LABELS[figure].unit if method == "morris" else "share"
            table = pd.DataFrame({"figure": figure, **each, "unit": unit} for each in names)
            table = table.join(INDICES[method](self.factors, self.design, results))
            table["above_noise"] = _above_noise(table, self.settings.sample_count)
            table = table.sort_values("effect", ascending=False, kind="stable")
            table.insert(1, "rank", np.arange(1, len(table) + 1))
            tables.append(table)
        if not tables:
            raise InputError(f"setting 'figures': {notes[0]} Choose another")
        return pd.concat(tables, ignore_index=True), notes


def _above_noise(indices: pd.DataFrame, samples: int) -> pd.Series:
    """Larger than what another seed does, which is the last row; or steady in its sign."""
    rounding = 1e-9 * indices["effect"].max()
    clear = indices["effect_low"] > indices["effect_high"].iloc[-1] + rounding
    if "signed_effect" in indices:
        clear |= indices["signed_effect_low"] > rounding
        clear |= indices["signed_effect_high"] < -rounding
        if samples >= SIGN_TEST_SAMPLES:  # a few very large effects widen Student's interval
            one_sign = indices["effect"] - indices["signed_effect"].abs() <= rounding
            clear |= one_sign & (indices["effect"] > rounding)
    clear.iloc[-1] = False
    return clear
