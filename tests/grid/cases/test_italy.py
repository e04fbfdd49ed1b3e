from itertools import islice

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest

from balmarket.grid.built_in import built_in
from balmarket.grid.network import dc_network, read_network
from balmarket.grid.network.ac_check import check_ac
from balmarket.grid.schedule import ScheduleSettings, make_schedule

SHARES = [0.24, 0.30, 0.40, 0.50, 0.60]


@pytest.fixture(scope="module")
def italy():
    return built_in("italy")


@pytest.fixture(scope="module")
def schedules(italy):
    settings = ScheduleSettings(**italy.defaults["schedule"])
    return {share: make_schedule(italy, share, range(96), settings) for share in SHARES}


def test_it_has_the_papers_shape_and_says_what_it_is(italy):
    assert italy.zones == ("CNOR", "CSUD", "NORD", "SARD", "SICI", "SUD")
    assert nx.is_tree(nx.from_pandas_edgelist(italy.links, "from_zone", "to_zone"))
    assert (len(italy.times), italy.step_h) == (96, 0.25)
    assert 90 <= len(italy.plants) <= 110
    assert italy.plants.owner.nunique() == 19
    assert set(italy.plants.technology) == {"coal", "ccgt", "turbogas", "oil"}
    assert 950 <= (italy.sites.kind != "load").sum() <= 1050
    assert italy.defaults["shares"] == SHARES
    assert "model-compiled" in italy.description


def test_costs_and_emissions_follow_from_the_fuel_curves(italy):
    p = italy.plants
    gj_mwh = 2 * p.fuel_a * p.p_max_mw + p.fuel_b
    eur_gj = p.fuel.map(italy.fuel_price_eur_gj) + italy.co2_price_eur_t * p.co2_t_gj
    np.testing.assert_allclose(gj_mwh * eur_gj, p.cost_eur_mwh, atol=0.02, equal_nan=False)
    np.testing.assert_allclose(gj_mwh * p.co2_t_gj, p.co2_t_mwh, atol=0.001, equal_nan=False)


def test_capacity_agrees_with_powerplantmatching(italy, real_data):
    real = pd.read_csv(real_data / "italy" / "powerplantmatching.csv")
    real = real[~(real.DateIn > 2011) & ~(real.DateOut < 2012)].groupby("Fueltype").Capacity.sum()
    ours = italy.plants.groupby("fuel").p_max_mw.sum()
    sites = italy.sites.groupby("kind").capacity_mw.sum()
    assert ours["coal"] == pytest.approx(real["Hard Coal"], rel=0.15)
    # That list files dual-fuel steam plants under gas, so only the sum compares.
    assert ours["gas"] + ours["oil"] == pytest.approx(real["Natural Gas"] + real["Oil"], rel=0.1)
    assert sites["wind"] == pytest.approx(real["Wind"], rel=0.1)
    assert sites["solar"] == pytest.approx(16420 - 3646, rel=0.01)  # GSE: 2012 less its additions


def test_load_has_the_level_and_shape_of_ternas_january(italy, real_data):
    book = openpyxl.load_workbook(real_data / "italy" / "terna-load-2020-2024.xlsx", read_only=True)
    book.active.reset_dimensions()  # the file misstates its size
    rows = list(islice(book.active.iter_rows(min_row=4, values_only=True), 31 * 96))
    book.close()
    real = pd.Series([1000 * row[1] for row in rows], pd.to_datetime([row[0] for row in rows]))
    real = real[(real.index.day > 12) & real.index.dayofweek.isin([1, 2, 3])]
    real = real.groupby(real.index.time).mean()
    ours = italy.by_zone("load_mw").sum(axis=1)
    assert ours.mean() == pytest.approx(real.mean(), rel=0.06)
    assert ours.max() / ours.min() == pytest.approx(real.max() / real.min(), rel=0.06)
    assert np.corrcoef(ours, real)[0, 1] > 0.98


def test_the_grid_lies_where_entsoes_does(italy, real_data):
    real = pd.read_csv(real_data / "italy" / "gridkit-buses.csv", quotechar="'")
    lines = pd.read_csv(real_data / "italy" / "gridkit-lines.csv", quotechar="'")
    grid = dc_network(italy)
    east = np.subtract.outer(grid.bus_lon, real.x.to_numpy()) * np.cos(np.radians(42))
    km = 111 * np.hypot(np.subtract.outer(grid.bus_lat, real.y.to_numpy()), east)
    assert np.median(km.min(axis=1)) < 15
    assert km.min(axis=0)[real.voltage == 380].max() < 100
    ours = read_network(italy.network_json, "network.json").line
    real_km = (lines.length * lines.circuits)[lines.voltage == 380].sum() / 1000
    assert (ours.length_km * ours.parallel).sum() == pytest.approx(real_km, rel=0.25)


@pytest.mark.parametrize("share", SHARES)
def test_the_schedule_keeps_the_lines_and_leaves_sellers_in_every_zone(italy, schedules, share):
    schedule, plants = schedules[share], italy.plants
    assert (np.abs(schedule.line_flow_mw) <= dc_network(italy).limit_mw + 0.01).all()
    sells = schedule.committed & (plants.p_max_mw.to_numpy() - schedule.output_mw > 1)
    for zone in italy.zones:
        assert sells[:, plants.zone == zone].sum(axis=1).min() >= 2, zone


def test_some_lines_bind(italy, schedules):
    loading = np.abs(schedules[0.6].line_flow_mw) / dc_network(italy).limit_mw
    assert loading.max() == pytest.approx(1)


@pytest.mark.parametrize("share", [0.24, 0.6])
def test_an_ac_flow_converges_at_night_noon_and_peak(italy, schedules, share):
    change_mw = np.zeros((3, len(dc_network(italy).bus_names)))
    assert check_ac(italy, schedules[share], np.array([14, 49, 72]), change_mw).converged.all()


def test_it_calls_the_energy_of_the_real_market_and_has_its_bad_days(italy, simulate):
    day = simulate(italy, 0.24, seed=7, days=2000, train_rounds=0, learning__rule="truthful")
    up_mwh, down_mwh = day.samples["up_mwh"], day.samples["down_mwh"]
    assert up_mwh.mean() == pytest.approx(10_000, rel=0.07)
    assert 3 < np.quantile(up_mwh, 0.99) / np.median(up_mwh) < 4.6
    assert down_mwh.mean() == pytest.approx(13_100, rel=0.25)
