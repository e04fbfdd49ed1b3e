"""Calibrate a study's reserve market on its case's history, unless its settings already are."""

import logging
from datetime import date
from typing import Any

from ...core.faults import InputError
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
    case = request.case
    if request.stored or case is None or not has_market_history(case):
        return request
    if (until := until or case.times[-1].date()) < case.times[0].date():
        return request
    return with_calibration(request, *fit_for(request, options, until))


def with_calibration(
    request: Request[Any], fit: dict[str, Any], gaps: list[InputError]
) -> Request[Any]:
    notes = [f"Not calibrated in full: {gap.cause}." for gap in gaps]
    for note in notes:
        log.warning(note)
    return request.with_fit(fit, notes) if fit or notes else request


def fit_for(
    request: Request[Any], options: RunOptions, until: date
) -> tuple[dict[str, Any], list[InputError]]:
    """The fitted tables and the gaps; none of either if its settings want no calibration."""
    settings = request.settings
    if request.case is None or settings.calibrated_until or not settings.calibrate:
        return {}, []
    from .calibrate import calibrate  # late: the papers' market never needs it

    rules = parse_settings(ModelSettings, given_for_model(settings))
    stated = {} if request.stored else request.stated
    return calibrate(request.case, until, rules, options.report, stated)[:2]
