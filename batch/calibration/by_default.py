"""Calibrate a study's reserve market on its case's history, unless its settings already are."""

from __future__ import annotations

import logging
from datetime import date
from typing import Any

from ...core.settings import parse_settings
from ...model.defaults import has_market_history
from ...model.settings import ModelSettings, given_for_model
from ..config.request import Request
from ..execution.options import RunOptions

log = logging.getLogger(__name__)


def calibrated(
    request: Request[Any], options: RunOptions, until: date | None = None
) -> Request[Any]:
    """The request with the fit among its settings, so that the study stores it."""
    case, settings = request.case, request.settings
    if request.stored or settings.calibrated_until or not settings.calibrate:
        return request
    if case is None or not has_market_history(case) or (until or date.max) < case.times[0].date():
        return request
    from .calibrate import calibrate  # late: the papers' market never needs it

    def progress(fraction: float) -> None:
        options.stop_if_cancelled()
        if options.progress:
            options.progress(fraction)

    given = given_for_model(settings)
    rules = parse_settings(ModelSettings, given)
    fit = calibrate(case, until or case.times[-1].date(), rules, progress, request.stated)
    notes = [f"Not calibrated in full: {gap.cause}." for gap in fit.gaps]
    for note in notes:
        log.warning(note)
    return request.with_fit(fit.fitted, notes)
