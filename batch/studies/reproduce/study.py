"""Rerun the papers' claims, and store the table of verdicts."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import Field

from ....core.settings import Section
from ...config.request import SettingsSource
from ...config.settings import some_of
from ...execution.executor import Executor
from ...execution.options import RunOptions
from ...runner import Parts, Study, Summary
from ...statistics.intervals import with_ends
from ...statistics.wording import estimate
from ...storage.checkpoints import encode, part_key
from ...storage.results import Results
from ...storage.writer import ResultsWriter
from . import balancing, day_ahead, smart
from .claim import Claim, Estimate, Job, Paper

_ALL = (balancing.EXTREME_PRICES, balancing.GREEN_GRIDS, day_ahead.PAPER, smart.PAPER)
PAPERS = {paper.key: paper for paper in _ALL}
QUICK_NOTE = "This was a quick run, which tests the machinery. Do not quote its verdicts."


class ReproduceSettings(Section):
    """Which papers to rerun. Their own settings are fixed, as they are part of the claims."""

    papers: Annotated[tuple[str, ...], some_of(PAPERS)] = Field(
        tuple(PAPERS), min_length=1, description=f"Which to rerun, of {', '.join(PAPERS)}."
    )
    seed: int = Field(0, ge=0, description="The same seed gives the same results.")
    quick: bool = Field(False, description="A few seconds' trial, whose verdicts mean nothing.")


def run_reproduction(
    settings: SettingsSource | None = None, out: str | Path | None = None, **keywords: Any
) -> Results:
    """Rerun the papers' claims. The summary has a row for each, with its verdict.

    The arguments are those of `run_study`. An interrupted run keeps the papers that it finished.
    """
    return Reproduction.call(None, settings, out, keywords)


class Reproduction(Study[ReproduceSettings, Paper]):
    kind = "reproduce"
    settings_class = ReproduceSettings
    files = ("real_year.parquet",)
    without_case = "the papers are rerun on their own cases; remove the setting 'case'"

    def prepare(self) -> None:
        self.papers = [PAPERS[key] for key in self.settings.papers]

    def tasks(self) -> dict[str, Paper]:
        seed, quick = self.settings.seed, self.settings.quick
        return {part_key(self.kind, paper.key, seed, quick): paper for paper in self.papers}

    def make(self, missing: Mapping[str, Paper], pool: Executor, store: ResultsWriter) -> Parts:
        """Each paper runs studies of its own, which start their own workers."""
        total_s, done = sum(paper.cpu_s for paper in missing.values()), 0.0
        for key, paper in missing.items():
            start, done = done, done + paper.cpu_s / total_s
            job = Job(**vars(pool.options), seed=self.settings.seed, quick=self.settings.quick)
            job.report(start)
            rows = [_row(paper, claim) for claim in paper.claims(job.stage(start, done))]
            yield key, encode({"claims": pd.DataFrame(rows), **job.tables})

    def summary(self, store: ResultsWriter, options: RunOptions) -> Summary:
        parts = [store.parts.get(key) for key in self.tasks()]
        tables = [part.pop("claims") for part in parts]
        for name, table in (item for part in parts for item in part.items()):
            store.add(name, table)
        about = {
            paper.key: {"title": paper.title, "citation": paper.citation, "method": paper.method}
            for paper in self.papers
        }
        info = {"papers": about, "notes": [QUICK_NOTE] * self.settings.quick}
        return pd.concat(tables, ignore_index=True), info


def _row(paper: Paper, claim: Claim) -> dict[str, Any]:
    ours = claim.ours or Estimate.exact(math.nan)
    stated = claim.paper
    return {
        "paper": paper.key,
        "key": claim.key,
        "where": claim.where,
        "claim": claim.text,
        "paper_text": stated.text(claim.unit),
        "ours_text": estimate(*ours, claim.unit),
        "verdict": claim.verdict,
        "why": claim.why,
        "unit": claim.unit,
        "paper_value": float(stated.value),
        "paper_low": float(stated.low) if math.isfinite(stated.low) else math.nan,
        "paper_high": float(stated.high) if math.isfinite(stated.high) else math.nan,
        **with_ends("ours", *ours),
    }
