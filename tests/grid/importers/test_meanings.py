"""Each format means what its own documentation says, and the balance tells what an import lost."""

import numpy as np
import pytest

from balmarket.core.faults import InputError
from balmarket.grid.case.folder import load_case
from balmarket.grid.case.over_time import marginal_cost_eur_mwh
from balmarket.grid.importers import ImportOptions, import_case
from balmarket.grid.importers.balance import UNEXPLAINED, Balance, capacity
from balmarket.grid.importers.fleet import technology_of
from balmarket.grid.importers.formats.gridkit import GRIDKIT
from balmarket.grid.importers.formats.matpower import MATPOWER
from balmarket.grid.importers.formats.pypsa import PYPSA
from balmarket.grid.importers.maps.reading import as_format
from balmarket.grid.importers.maps.spec import SHIPPED, read_maps
from balmarket.grid.importers.partial_case import Log
from balmarket.grid.importers.sources import read_files
from balmarket.grid.schedule import ScheduleSettings, make_schedule

POWERPLANTMATCHING = as_format(read_maps([SHIPPED / "powerplantmatching.toml"])[0])
HOURS = "snapshot\n2024-01-15 00:00\n2024-01-15 01:00"
TOWN = {"buses": "name,v_nom\nA,380", "loads": "name,bus,p_set\ntown,A,300", "snapshots": HOURS}


@pytest.fixture
def files(write):
    """Writes tables, in whose names `__` stands for a hyphen."""
    return lambda **tables: [write(f"{k.replace('__', '-')}.csv", v) for k, v in tables.items()]


def read(kind, paths, **options):
    """What a reader alone makes of its files. It must account for all that they hold."""
    log = Log()
    if kind.read:
        piece = kind.read(paths, ImportOptions(**options), log)
    else:
        _, piece = read_files({kind: paths}, ImportOptions(**options), log)
    assert not [row for row in log.balance.rows() if UNEXPLAINED in row.changes]
    return piece, log


def first_interval(out):
    case = load_case(out)
    schedule = make_schedule(case, None, [0], ScheduleSettings(reserve_up=0))
    return dict(
        zip(case.plants["name"], schedule.output_mw[0], strict=True)
    ), schedule.price_eur_mwh[0]


def test_a_loss_that_nobody_declares_shows_in_the_balance():
    balance = Balance()
    balance.expect(capacity(["coal", "coal", "wind"], [400, 600, 50]))
    balance.change("closed", capacity("coal", 400), sign=-1)
    balance.after("a step", capacity(["coal", "wind"], [590, 50]))
    coal, wind = balance.rows()
    assert (coal.source, coal.case, coal.changes) == (1000, 590, {"closed": -400, "a step": -10})
    assert (wind.source, wind.case, wind.changes) == (50, 50, {})


@pytest.mark.parametrize(
    ("words", "technology"),
    [
        ("Swindon", "other"),
        ("Coalville CCGT", "ccgt"),
        ("Biobio hydro", "hydro"),
        ("Solaris", "other"),
        ("hydrogen CCGT", "other"),
        ("offwind-ac", "wind"),
        ("biogas", "biomass"),
        ("OCGT2", "turbogas"),
    ],
)
def test_a_technology_is_told_by_whole_words(words, technology):
    assert technology_of(words) == technology


def test_pypsa_plants_attribute_by_attribute(files):
    piece, log = read(
        PYPSA,
        files(
            **TOWN,
            generators="name,bus,p_nom,carrier,efficiency,min_up_time\nold,A,600,coal,0.25,4\n"
            "new,A,400,coal,0.46,0\npv,A,200,solar,1,0",
            carriers="name,co2_emissions\ncoal,0.34",
            generators__ramp_limit_up=",old\n0,0.05\n1,0.05",
            generators__p_set=",pv\n0,40\n1,80",
            generators__marginal_cost__pw="name,new,new\nattribute,p_pu,marginal_cost\nbreakpoint,,\n"
            "0,0.0,0.0\n1,0.5,30.0\n2,1.0,40.0",
        ),
    )
    assert piece.plants["co2_t_mwh"].tolist() == pytest.approx([1.36, 0.34 / 0.46])
    assert piece.plants["ramp_mw_per_min"][0] == 0.5
    assert piece.plants["cost_eur_mwh"][1] == 35
    assert piece.series["solar_mw"].tolist() == [40, 80]
    assert "Not read from PyPSA's generators: min_up_time." in log.unread


def test_pypsa_must_run_fixed_and_link_plants_are_dispatched_as_pypsa_would(files, out):
    tables = TOWN | {"buses": "name,carrier\nA,AC\nEU gas,gas"}
    import_case(
        files(
            **tables,
            generators="name,bus,p_nom,p_min_pu,p_set,marginal_cost\ndear,A,400,0.25,,70\n"
            "import,A,200,0,50,1\nsupply,EU gas,inf,0,,25",
            links="name,bus0,bus1,carrier,efficiency,p_nom\nA CCGT,EU gas,A,CCGT,0.58,1000",
        ),
        out,
    )
    output_mw, price = first_interval(out)
    assert output_mw == pytest.approx({"dear": 100, "import": 50, "A CCGT": 150})
    assert price.tolist() == [43.10]
    assert load_case(out).plants["p_max_mw"][0] == 580


def test_a_pypsa_folder_is_told_from_other_tables_by_its_files_names(files, out):
    generators = "name,bus,p_nom,marginal_cost,committable,start_up_cost\ngas,A,500,60,True,900"
    report = import_case(files(**TOWN, generators=generators, mine="a,b\n1,2")[0].parent, out)
    assert load_case(out).plants["start_cost_eur"].tolist() == [900]
    assert any("mine.csv" in entry for entry in report.left_out)


def test_a_pypsa_line_of_no_size_carries_nothing(files, out):
    import_case(
        files(
            **TOWN | {"buses": "name,v_nom\nA,380\nB,380"},
            generators="name,bus,p_nom,marginal_cost\ngas,A,500,60\ncheap,B,500,5",
            lines="name,bus0,bus1,x,s_nom\nAB,A,B,10,0",
        ),
        out,
    )
    output_mw, price = first_interval(out)
    assert output_mw == pytest.approx({"gas": 300, "cheap": 0}, abs=1e-4)
    assert price.tolist() == [60]


def test_pypsa_storage_in_a_solved_network(files):
    piece, _ = read(
        PYPSA,
        files(
            **TOWN | {"buses": "name,carrier\nA,AC\ncells,battery"},
            network="name,_objective\nx,1.5",
            storage_units="name,bus,p_nom,p_min_pu,p_max_pu,marginal_cost,p_nom_extendable\n"
            "phs,A,100,-0.2,0.5,0,False\ndam,A,200,0,0.25,80,False\ncandidate,A,100,-1,1,0,True",
            storage_units__inflow=",dam\n0,10\n1,20",
            stores="name,bus,e_nom\nbattery,cells,120",
            links="name,bus0,bus1,p_nom,efficiency\nin,A,cells,30,0.9\nout,cells,A,50,0.8",
        ),
    )
    sizes = piece.storage.set_index("name")[["power_mw", "charge_mw", "energy_mwh", "efficiency"]]
    assert sizes.index.tolist() == ["phs", "battery"]
    assert sizes.to_numpy(float) == pytest.approx(np.array([[50, 20, 100, 1], [40, 30, 120, 0.72]]))
    dam = piece.plants[["p_max_mw", "cost_eur_mwh", "energy_mwh_per_day"]]
    assert dam.to_numpy().tolist() == [[50, 80, 360]]


def test_pypsa_weightings_and_processes(files):
    times = "".join(f"\n2024-01-15 {h:02}:00,{w}" for h, w in [(0, 6), (6, 12), (18, 1), (19, 5)])
    piece, log = read(
        PYPSA,
        files(
            **TOWN | {"snapshots": "snapshot,generators" + times, "buses": "name\nA\nB"},
            generators="name,bus,p_nom,carrier\nror,A,100,ror",
            generators__p_max_pu=",ror\n0,1\n1,1\n2,0\n3,0",
            processes="name,bus0,bus1,p_nom,p_min_pu\ntie,A,B,100,-1",
        ),
    )
    assert piece.series["time"].nunique() == 24
    assert piece.links.to_numpy().tolist() == [["A", "B", 100, 100]]
    (hydro,) = (row for row in log.balance.rows() if row.what == "hydro plants")
    assert (hydro.source, hydro.case) == (100, 75)


MINI = """mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 220; 2 1 100 0 40 0 1 1 0 220];
mpc.gen = [1 100 0 50 -50 1 100 1 200 0 0 0 0 0 0 0 3 3 3];
mpc.branch = [1 2 0 0.1 0 300 0 0 0 0 1];
mpc.gencost = [2 900 0 2 30 0];
mpc.gen_name = {'u1' 'STEAM' 'Coal'};
"""


def test_matpower_shunts_ramps_and_fuels(write, out):
    import_case(write("mini.m", MINI), out)
    case = load_case(out)
    plant = case.plants.iloc[0]
    assert case.forecast_mw[0, 0, 0] == 140
    assert plant[["technology", "ramp_mw_per_min", "start_cost_eur"]].tolist() == ["coal", 3, 900]
    assert plant["co2_t_mwh"] == pytest.approx(3.6 / 0.464 * 0.0946, abs=1e-6)
    assert plant["outage_rate"] == pytest.approx(1 - np.exp(-24 / 1150))


def test_rts_gmlc(real_data):
    piece, _ = read(MATPOWER, [real_data / "exports" / "RTS_GMLC.m"])
    counts = piece.plants["technology"].value_counts()
    assert counts[["ccgt", "turbogas", "coal", "oil", "nuclear"]].tolist() == [10, 27, 16, 19, 1]
    assert piece.snapshot["load_mw"].sum() == 8550


def test_odd_rows_do_not_refuse_a_plant_list(write):
    rows = """Name,Fueltype,Country,Capacity,DateIn,lat
    Alder,Natural Gas,Estonia,400,2005,59
    Ash,Oil,Estonia,50,0,590
    Aspen,Oil,Estonia,some,1999,58
    Birch,Wind,France,12,never,
    """
    piece, log = read(POWERPLANTMATCHING, [write("list.csv", rows)], zones=("EE",), year=2023)
    assert piece.plants[["name", "p_max_mw"]].to_numpy().tolist() == [["Alder", 400], ["Ash", 50]]
    told = " ".join(log.notes())
    assert "'some' in row 4" in told and "'590' in row 3" in told and "never" not in told
    assert "Plants outside --zone (1, 12 MW)" in told


def test_a_column_that_is_odd_throughout_is_refused(write):
    rows = "Name,Fueltype,Capacity,Efficiency\na,Oil,5,38\nb,Oil,5,41"
    with pytest.raises(InputError, match="from 0 to 1"):
        read(POWERPLANTMATCHING, [write("list.csv", rows)])


def test_gridkit_converters_may_share_an_id(files):
    piece, _ = read(
        GRIDKIT,
        files(
            buses="bus_id,station_id,voltage,dc,x,y\n1,1,380,f,-3,40\n2,2,380,f,-2,40\n3,2,,t,-2,40\n"
            "4,2,220,f,-2,40\n5,5,380,f,,",
            lines="line_id,bus0,bus1,circuits\n10,1,2,2\n11,1,5,0",
            transformers="transformer_id,bus0,bus1\n20,2,4",
            converters="converter_id,bus0,bus1\n30,2,3\n30,4,3",
        ),
    )
    assert [len(piece.net[name]) for name in ("bus", "line", "trafo", "dcline")] == [4, 1, 1, 2]


LOAD = "time,zone,load_mw\n2024-01-15 00:00,ES,300\n2024-01-15 01:00,ES,320"
LIST = "Name,Fueltype,Country,Capacity,lat,lon\nSpur,Natural Gas,Spain,800,40,-1.6"


def test_no_load_is_put_beside_a_plant_that_cannot_run_so_low(files, out):
    import_case(
        files(
            load=LOAD,
            list=LIST + "\nMain,Hydro,Spain,600,40,-3",
            buses="bus_id,voltage,country,x,y\n1,380,ES,-3,40\n2,380,ES,-2,40\n3,220,ES,-1.6,40\n"
            "4,220,ES,-1.4,40",
            lines="line_id,bus0,bus1\n10,1,2\n11,3,4",
        ),
        out,
    )
    assert first_interval(out)[0] == pytest.approx({"Main": 300, "Spur": 0})
    assert load_case(out).plants["p_min_mw"].tolist() == [0, 360]


def test_an_assumed_minimum_gives_way_to_the_load(files, out):
    assert not import_case(files(load=LOAD, list=LIST), out).missing
    assert first_interval(out)[0] == {"Spur": 300}


def test_a_case_that_cannot_run_is_not_called_complete(files, out):
    report = import_case(files(load=LOAD, list=LIST.replace("800", "250")), out)
    assert "short of 50 MW" in report.missing["plants.csv"]


def test_an_assume_scenario(files, write, out):
    write("config.yaml", "base:\n  time_step: 1h\n")
    times = ["2019-07-01 00:00", "2019-07-01 01:00"]

    def by_time(header, *rows):
        return "\n".join([f"datetime,{header}", *map(",".join, zip(times, rows, strict=True))])

    folder = files(
        powerplant_units="name,technology,fuel_type,emission_factor,max_power,min_power,efficiency,"
        "additional_cost,ramp_up,warm_start_cost,min_down_time,unit_operator\n"
        "U1,hard coal,hard coal,0.3,1000,200,0.4,2,600,50,4,Op\n"
        "W,wind_onshore,renewable,0,500,0,1,0,,,,Op",
        demand_units="name,bidding_EOM,bidding_CRM,max_power,fuel_type\ntown,a,,9,\nspare,,a,9,",
        demand_df=by_time("town,spare", "800,90", "900,90"),
        availability_df=by_time("W,U1", "0.2,1", "0.4,0.9"),
        exchanges_df="datetime,abroad_import\n2019-07-01 00:00,70",
        fuel_prices_df=by_time("hard coal,co2", "8,20", "12,40"),
        storage_units="name,max_power_charge,max_power_discharge,efficiency_charge,capacity,min_soc\n"
        "S,-20,50,0.8,200,0.1",
    )[0].parent
    report = import_case(folder, out, ImportOptions(zones=("DE",)))
    case = load_case(out)
    assert str(case.times[0]) == "2019-07-01 01:00:00+02:00"
    assert case.forecast_mw[:, :2, 0].tolist() == [[800, 100], [900, 200]]
    # (fuel + 0.3 × CO2) / 0.4 + 2
    assert marginal_cost_eur_mwh(case)[:, 0] == pytest.approx([37, 62], abs=0.01)
    assert case.plants.loc[0, ["ramp_mw_per_min", "start_cost_eur"]].tolist() == [10, 50_000]
    assert case.availability["share"].tolist() == [1, 0.9]
    assert case.storage.loc[0, ["power_mw", "charge_mw", "energy_mwh"]].tolist() == [50, 20, 180]
    assert "Series of a single row (1): abroad_import." in report.left_out
    assert any("min_down_time" in entry for entry in report.left_out)
