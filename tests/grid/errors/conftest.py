import numpy as np
import pandas as pd
import pytest

from balmarket.grid.case.build import build_case
from balmarket.grid.forecast_errors.draw import draw_errors
from balmarket.grid.forecast_errors.request import ErrorRequest
from balmarket.grid.forecast_errors.settings import ErrorSettings


@pytest.fixture(scope="session")
def make_case():
    """A case whose zones all have the given series. Sites are (zone, kind, count, capacity)."""

    def make(zones="A", periods=24, step="h", sites=(), plants=None, tz=None, **columns):
        times = pd.date_range("2024-01-01", periods=periods, freq=step, tz=tz)
        columns = {"load_mw": 1000.0, **columns}
        series = pd.concat(pd.DataFrame({"time": times, "zone": z, **columns}) for z in zones)
        plants = pd.DataFrame(
            {"name": [f"plant {zone}" for zone in zones], "zone": list(zones)}
            if plants is None
            else plants
        )
        typical = {"technology": "ccgt", "p_min_mw": 0.0, "p_max_mw": 1e5}
        typical |= {"ramp_mw_per_min": 1e3, "cost_eur_mwh": 50.0}
        plants = plants.assign(**{key: typical[key] for key in typical if key not in plants})
        rows = [
            {"name": f"{zone} {kind} {i}", "zone": zone, "kind": kind, "capacity_mw": capacity_mw}
            for zone, kind, count, capacity_mw in sites
            for i in range(count)
        ]
        sites = pd.DataFrame(rows) if rows else None
        return build_case("test", plants, series.reset_index(drop=True), sites=sites)

    return make


@pytest.fixture(scope="session")
def draw():
    """All the errors as one array: [interval, sample, ...]."""

    def run(case, samples, intervals=(0,), *, persistent=True, by_site=False, first=0, **settings):
        plain = {"model": "gaussian", "spatial": 0.0, "temporal": 0.0}
        plain |= {"load_sigma": 0.1, "wind_sigma": 0.1, "solar_sigma": 0.08}
        options = {"persistent": persistent, "by_site": by_site, "first_sample": first}
        what = (case, ErrorSettings(**plain | settings), (1, "test", 0), list(map(int, intervals)))
        return np.stack(list(draw_errors(ErrorRequest(*what, samples, **options))))

    return run


@pytest.fixture(scope="session")
def correlation():
    return lambda one, other: np.corrcoef(one.ravel(), other.ravel())[0, 1]
