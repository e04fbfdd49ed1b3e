"""The error models that are scored, as settings for the days that follow the fit."""

import numpy as np

from ....core.arrays import Floats
from ....grid.case.record import KINDS, Case
from ....grid.forecast_errors.fit import ErrorFit
from ....grid.forecast_errors.settings import ErrorSettings, FittedErrors, ZoneErrors

FITTED, GAUSSIAN, HISTORICAL = ("fitted", "gaussian", "historical")


def error_models(fit: ErrorFit, early: Case, late: Case) -> dict[str, ErrorSettings]:
    """The fit, and independent Gaussian errors of its bias and spread. Other series have none."""
    models: dict[str, dict[str, dict[str, ZoneErrors]]] = {FITTED: {}, GAUSSIAN: {}}
    for k, kind in enumerate(KINDS):
        for model in models.values():
            model[kind] = dict.fromkeys(late.zones, ZoneErrors(sigma=0))
        for zone, fitted in fit.fitted.by_kind[k].items():
            z, plain = late.zones.index(zone), fit.measured[kind][zone]
            then_mw = early.forecast_mw[:, k, z]
            # The intervals of the fit: those with an outcome, and nights.
            then_mw = then_mw[~np.isnan(early.by_zone(f"{kind}_actual_mw")[:, z]) | (then_mw == 0)]
            then_mw = then_mw[~np.isnan(then_mw)]
            gaussian = ZoneErrors(
                sigma=plain["sigma"], bias=plain["bias_mw"] / plain["mean_forecast_mw"]
            )
            for name, errors in ((FITTED, fitted), (GAUSSIAN, gaussian)):
                models[name][kind][zone] = same_in_mw(errors, then_mw, late.forecast_mw[:, k, z])
    return {name: ErrorSettings(fitted=FittedErrors(**kinds)) for name, kinds in models.items()}


def same_in_mw(errors: ZoneErrors, then_mw: Floats, now_mw: Floats) -> ZoneErrors:
    """Settings that give a forecast in `now_mw` the errors that it would have had in `then_mw`.

    Fitted sizes are relative to the mean forecast of the horizon. Left so, a scored day's
    errors would depend on the forecasts of later days.
    """
    if not (errors.sigma and (now_mw > 0).any()):
        return errors
    (usual_then, active_then, square_then), (usual_now, active_now, square_now) = (
        (mw[mw > 0].mean(), np.mean(mw > 0), np.mean(mw.clip(min=0) ** 2))
        for mw in (then_mw, now_mw)
    )
    constant = (1 - errors.proportional) * active_now / active_then
    growing = errors.proportional * square_now / square_then
    bias_mw = errors.bias * usual_then + errors.bias_slope * (usual_now - usual_then)
    sigma_mw = errors.sigma * then_mw.mean() * np.sqrt(constant + growing)
    return errors.model_copy(
        update={
            "sigma": float(sigma_mw / now_mw.mean()),
            "proportional": float(growing / (constant + growing)),
            "bias": float(bias_mw / usual_now),
        }
    )
