import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from balmarket.core.faults import InputError
from balmarket.grid.case.build import build_case
from balmarket.grid.case.folder import load_case
from balmarket.grid.network import dc_network
from balmarket.grid.schedule import ScheduleSettings, make_schedule, share_scale

NO_RESERVE = ScheduleSettings(reserve_up=0, reserve_down=0)
BOTH_RESERVES = ScheduleSettings(reserve_up=0.1, reserve_down=0.1)


def case_of(plants, loads, links=(), extra=None, **series):
    """Plants are (zone, p_min, p_max, cost), named in order. A series is zone: one value or two."""
    plants = pd.DataFrame(plants, columns=["zone", "p_min_mw", "p_max_mw", "cost_eur_mwh"])
    plants = plants.assign(name=[f"p{n:02}" for n in plants.index], technology="ccgt")
    plants = plants.assign(**{"ramp_mw_per_min": 100.0} | (extra or {}))
    rows = [
        {"time": time, "zone": zone}
        | {c: np.resize(v.get(zone, 0.0), 2)[t] for c, v in (series | {"load_mw": loads}).items()}
        for t, time in enumerate(pd.date_range("2024-01-01", periods=2, freq="h"))
        for zone in loads
    ]
    links = pd.DataFrame(links, columns=["from_zone", "to_zone", "limit_mw"]) if links else None
    return build_case("test", plants, pd.DataFrame(rows), links)


def first(case, settings=NO_RESERVE, **options):
    return make_schedule(case, None, [0], settings, **options)


THREE = [("A", 100, 300, 10), ("A", 100, 300, 20), ("A", 100, 300, 30)]


def test_merit_order_with_minimum_outputs():
    schedule = first(case_of([*THREE, ("A", 0, 50, 99)], {"A": 350}))
    assert schedule.output_mw[0].tolist() == [250, 100, 0, 0]
    assert schedule.committed[0].tolist() == [True, True, False, True]
    assert schedule.price_eur_mwh[0, 0] == 10


@pytest.mark.parametrize(("sellers", "output"), [(1, [300, 290, 0]), (2, [300, 190, 100])])
def test_reserve_commits_enough_sellers(sellers, output):
    settings = ScheduleSettings(reserve_up=0.01, reserve_down=0, reserve_sellers=sellers)
    assert first(case_of(THREE, {"A": 590}), settings).output_mw[0].tolist() == output


def test_reserve_counts_only_what_a_plant_can_ramp():
    case = case_of(
        [("A", 0, 1000, 10), ("A", 0, 1000, 20)], {"A": 1000}, (), {"ramp_mw_per_min": 1}
    )
    schedule = first(case, ScheduleSettings(reserve_up=0.1, reserve_down=0))
    assert schedule.output_mw[0] == pytest.approx([960, 40])
    assert not schedule.reserve_short_mw.any()


def test_each_zone_holds_its_own_reserve():
    case = case_of(
        [("A", 0, 2000, 10), ("B", 50, 500, 40)], {"A": 100, "B": 400}, [("A", "B", 900)]
    )
    assert first(case).output_mw[0].tolist() == [500, 0]
    assert first(case, BOTH_RESERVES).output_mw[0] == pytest.approx([410, 90])


def test_reserve_that_cannot_be_had_is_reported_and_not_priced():
    schedule = first(case_of([("A", 0, 100, 10)], {"A": 95}), BOTH_RESERVES)
    assert schedule.reserve_short_mw[0, :, 0] == pytest.approx([4.5, 0])
    assert schedule.price_eur_mwh[0, 0] == 10


def test_minimum_output_curtails_wind_and_solar_alike():
    case = case_of(THREE, {"A": 330}, wind_mw={"A": 200}, solar_mw={"A": 100})
    schedule = first(case)
    assert schedule.output_mw[0].tolist() == [100, 0, 0]
    assert schedule.curtailed_mw[0, :, 0] == pytest.approx([0, 140 / 3, 70 / 3])
    assert schedule.forecast_mw[0, :, 0] == pytest.approx([330, 460 / 3, 230 / 3])
    assert schedule.price_eur_mwh[0, 0] == 0


def test_a_plant_too_large_for_the_load_gives_way():
    case = case_of([("A", 500, 900, 10), ("A", 20, 200, 50)], {"A": 100})
    assert first(case, BOTH_RESERVES).output_mw[0].tolist() == [0, 100]


def test_a_schedule_is_found_exactly_when_some_set_of_plants_fits():
    random = np.random.default_rng(0)
    found = 0
    for _ in range(30):
        high = random.integers(50, 300, 4)
        low, load = high - random.integers(0, 25, 4), int(random.integers(50, high.sum()))
        sets = np.array(list(itertools.product([0, 1], repeat=4)))
        case = case_of([("A", low[n], high[n], n) for n in range(4)], {"A": load})
        if ((sets @ low <= load) & (load <= sets @ high)).any():
            schedule = first(case, BOTH_RESERVES)
            output, on = schedule.output_mw[0], schedule.committed[0]
            assert output.sum() == pytest.approx(load)
            assert ((low * on <= output) & (output <= high * on)).all()
            found += 1
        else:
            with pytest.raises(InputError, match="is short of"):
                first(case)
    assert 10 < found < 30


def test_a_shortage_names_interval_zone_and_shortfall():
    case = case_of(THREE, {"A": 100, "B": [50, 130]}, [("A", "B", 100)])
    with pytest.raises(InputError, match=r"01:00 \(interval 1\), zone 'B' is short of 30 MW"):
        make_schedule(case, None, [0, 1], NO_RESERVE)


def test_pins():
    extra = {"schedule_mw": [0, np.nan, 250]}
    schedule = first(case_of(THREE, {"A": 400}, (), extra), BOTH_RESERVES)
    assert schedule.output_mw[0].tolist() == [0, 150, 250]
    assert schedule.committed[0].tolist() == [False, True, True]
    with pytest.raises(InputError, match=r"has 50 MW too much.*schedule_mw"):
        first(case_of(THREE, {"A": 200}, (), extra))


def test_must_run_spills_last_and_exports_are_served():
    case = case_of(THREE, {"A": 100}, must_run_mw={"A": [130, -50]}, wind_mw={"A": 20})
    schedule = make_schedule(case, None, [0, 1], BOTH_RESERVES)
    assert schedule.spilled_mw[:, 0] == pytest.approx([30, 0])
    assert schedule.curtailed_mw[0, 1, 0] == 20
    assert schedule.output_mw.sum(axis=1) == pytest.approx([0, 130])
    assert schedule.price_eur_mwh[0, 0] == 0


def test_equal_costs_share_by_range():
    case = case_of([("A", 0, 100, 10), ("A", 0, 300, 10), ("A", 0, 50, 5)], {"A": 250})
    assert first(case).output_mw[0] == pytest.approx([50, 150, 50])


def test_a_mesh_carries_the_least_flow_whatever_the_order_of_rows():
    ring = [("A", "B", 80), ("B", "D", 80), ("A", "C", 80), ("C", "D", 80), ("A", "D", 50)]
    seen = set()
    for links in (ring, ring[::-1], [(b, a, limit) for a, b, limit in ring]):
        case = case_of([("A", 0, 500, 10)], {"A": 0, "B": 0, "C": 0, "D": 100}, links)
        flow = np.abs(first(case).link_flow_mw[0])
        assert flow.sum() == pytest.approx(150)
        ends = map(frozenset, case.links[["from_zone", "to_zone"]].to_numpy())
        seen.add(frozenset(zip(ends, flow.round(6), strict=True)))
    assert len(seen) == 1


@pytest.mark.parametrize("seed", range(8))
def test_links_against_a_plain_program(seed):
    random = np.random.default_rng(seed)
    plants = [(z, 0, random.uniform(150, 300), random.uniform(-5, 90)) for z in "AABBCC"]
    links = [(a, b, random.uniform(20, 150)) for a, b in ("AB", "AC", "BC")]
    loads = {zone: random.uniform(50, 300) for zone in "ABC"}
    balance = [
        [p[0] == z for p in plants] + [(b == z) - (a == z) for a, b, _ in links] for z in loads
    ]
    bounds = [p[1:3] for p in plants] + [(-limit, limit) for *_, limit in links]
    costs = [p[3] for p in plants] + [0] * 3
    plain = linprog(costs, A_eq=balance, b_eq=list(loads.values()), bounds=bounds)
    schedule = first(case_of(plants, loads, links, {"ramp_mw_per_min": 2}))
    assert schedule.output_mw[0] == pytest.approx(plain.x[:6])
    assert schedule.price_eur_mwh[0] == pytest.approx(plain.eqlin.marginals, abs=0.006)


@pytest.mark.parametrize(
    ("target", "output"),
    [
        ([0, 150, 250], [0, 150, 250]),
        ([80, 20, 300], [100, 0, 300]),
        ([70, 130, 200], [100, 130, 170]),
    ],
)
def test_the_nearest_schedule_to_a_target(target, output):
    case = case_of(THREE, {"A": 500}, wind_mw={"A": 100})
    schedule = first(case, target_mw=np.array([target]))
    assert schedule.output_mw[0] == pytest.approx(output)
    assert not schedule.curtailed_mw.any()
    assert schedule.price_eur_mwh[0, 0] <= 30


@pytest.mark.parametrize(
    ("share_of", "scale"), [("peak", [1.25, 1.25]), ("energy", [2.5, 2.5]), ("always", [1.25, 5])]
)
def test_shares(share_of, scale):
    case = case_of(THREE, {"A": [100, 200]}, wind_mw={"A": [10, 20]}, solar_mw={"A": [30, 0]})
    assert share_scale(case, 0.5, share_of) == pytest.approx(scale)
    assert share_scale(case, None, share_of).tolist() == [1, 1]


@pytest.mark.parametrize(
    ("solar", "share", "cause"),
    [(0, 0.3, "no wind or solar"), ([5, 0], 0.3, "at 2024-01-01 01:00"), (5, 24, "write 0.24")],
)
def test_a_share_that_cannot_be_had(solar, share, cause):
    with pytest.raises(InputError, match=cause):
        share_scale(case_of(THREE, {"A": 100}, solar_mw={"A": solar}), share, "always")


def test_italy_balances_within_limits_and_each_row_stands_alone():
    case, intervals = load_case("italy"), list(range(0, 96, 6))
    schedule = pickle.loads(pickle.dumps(make_schedule(case, 0.6, intervals, BOTH_RESERVES)))
    network = dc_network(case)
    supply = schedule.output_mw.sum(axis=1) + schedule.forecast_mw[:, 1:].sum(axis=(1, 2))
    supply += case.by_zone("must_run_mw")[intervals].sum(axis=1) - schedule.spilled_mw.sum(axis=1)
    assert supply == pytest.approx(schedule.forecast_mw[:, 0].sum(axis=1))
    assert (np.abs(schedule.line_flow_mw) <= network.limit_mw + 1e-5).all()
    assert (schedule.link_flow_mw <= case.links["limit_mw"].to_numpy() + 1e-5).all()
    assert schedule.line_flow_mw[8] == pytest.approx(network.flow_mw(schedule.injection_mw[8]))
    backwards = make_schedule(case, 0.6, intervals[::-2], BOTH_RESERVES)
    for name, values in vars(backwards).items():
        if values is not None:
            assert np.array_equal(values, getattr(schedule, name)[::-2]), name


@pytest.mark.parametrize("seed", range(12))
def test_awkward_cases_balance_in_every_zone(seed):
    random = np.random.default_rng(seed)
    high = random.integers(50, 400, 9)
    low = high * random.choice([0, 0.4, 0.9], 9)
    plants = list(zip("AAABBBCCC", low, high, random.choice([0, 20, 20, 50], 9), strict=True))
    links = [(a, b, random.choice([40, 300])) for a, b in ("AB", "AC", "BC")]
    loads, wind, must_run = (
        {zone: random.uniform(*span, 2).round() for zone in "ABC"}
        for span in ((0, 200), (0, 150), (-20, 120))
    )
    ramps = {"ramp_mw_per_min": random.choice([0.0, 0.5, 9.0], 9)}
    case = case_of(plants, loads, links, ramps, wind_mw=wind, must_run_mw=must_run)
    target = random.uniform(0, high, (2, 9)) if seed % 2 else None
    schedule = make_schedule(case, None, [0, 1], BOTH_RESERVES, target)
    output, on = schedule.output_mw, schedule.committed
    assert ((low * on <= output) & (output <= high * on)).all()
    surplus = output.reshape(2, 3, 3).sum(axis=2) + case.by_zone("must_run_mw")
    surplus += schedule.forecast_mw[:, 1] - schedule.forecast_mw[:, 0] - schedule.spilled_mw
    start, end = (np.eye(3)[case.zone_index(case.links[c])] for c in ("from_zone", "to_zone"))
    assert surplus == pytest.approx(schedule.link_flow_mw @ (start - end), abs=1e-5)
    assert (np.abs(schedule.link_flow_mw) <= case.links["limit_mw"].to_numpy() + 1e-6).all()
    assert (np.abs(schedule.price_eur_mwh) <= 150).all()


def test_by_default_wind_is_curtailed_only_when_it_must_be(small_case):
    case = small_case([("Gas", 500, 50)], series={"wind_mw": 980.0})
    assert not make_schedule(case, None, [0], ScheduleSettings()).curtailed_mw.any()
    assert make_schedule(case, None, [0], BOTH_RESERVES).curtailed_mw.sum() == pytest.approx(80)


def test_a_failed_solve_gives_no_prices(small_case, monkeypatch):
    from balmarket.grid.schedule.program import Program

    price = Program.cost_prices

    def stall(program):
        program._highs.setOptionValue("time_limit", 0.0)
        program._highs.setOptionValue("simplex_iteration_limit", 0)
        program._highs.clearSolver()
        return price(program)

    monkeypatch.setattr(Program, "cost_prices", stall)
    case = small_case([("A", 600, 30), ("B", 410, 60)])
    with pytest.raises(InputError, match=r"interval 0.*found no prices"):
        make_schedule(case, None, [0], ScheduleSettings())
