import numpy as np
import pandapower as pp
import pandapower.networks
import pandas as pd
import pytest

from balmarket.core.faults import InputError
from balmarket.grid.case.folder import load_case
from balmarket.grid.importers import ImportOptions, import_case
from balmarket.grid.network import dc_network
from balmarket.grid.schedule import ScheduleSettings, make_schedule

MATPOWER = """\
function mpc = sample
%{
mpc.baseMVA = 1;
%}
mpc.version = '2';
mpc.baseMVA = 100;  % it's the base
mpc.bus = [
    10 3 0   0 0 0 1 1 0 380 1 1.1 0.9;
    20 2 -15 0 0 0 1 1 0 380 1 1.1 0.9;
    35 1 200 9 0 0 2 1 0 220 1 1.1 0.9;
    40 3 30  0 0 0 2 1 0 220 ...
       1 1.1 0.9;
    50 4 99  0 0 0 2 1 0 220 1 1.1 0.9;
];
mpc.gen = [
    10 100 0 Inf -Inf 1 100 1 300 20;
    20 50  0 99  -99  1 100 1 100 0;
    20 50  0 99  -99  1 100 0 100 0;
];
mpc.branch = [
    10 20 0.01 0.10 0.02 250 0 0 0    0 1;
    10 20 0.01 0.20 0    0   0 0 0    0 1;
    35 20 0    0.05 0    400 0 0 0.95 0 1;
    10 35 0    0.08 0    0   0 0 1    3 1;
    10 20 0    0.01 0    10  0 0 0    0 0;
];
mpc.gencost = [
    2 0 0 3 0.1 5 150 0 0 0;
    1 0 0 3 0 0 50 1000 100 3000;
    2 0 0 2 1 0 0 0 0 0;
];
mpc.dcline = [10 40 1 30 30 0 0 1 1 -80 80 0 0 0 0 0 0];
mpc.genfuel = {'coal'; 'ng'; 'ng'};
"""


def flows(case, injection_mw):
    network = dc_network(case)
    by_bus = np.array([injection_mw.get(name, 0.0) for name in network.bus_names])
    return dict(zip(network.line_names, network.flow_mw(by_bus), strict=True))


def test_the_balance_counts_the_ratings_that_a_run_reads(case9, write, out):
    low = pp.create_bus(case9, 110)
    pp.create_transformer_from_parameters(case9, 4, low, 99.999, 345, 110, 0, 10, 0, 0)  # no limit
    pp.create_switch(case9, case9.line["from_bus"][1], 1, "l", closed=False)
    report = import_case(write("net.json", pp.to_json(case9)), out)
    rows = {row.what: row for row in report.balance}
    limit_mw = dc_network(load_case(out)).limit_mw
    assert rows["connections with no limit"].case == np.isinf(limit_mw).sum() == 1
    assert rows["lines and transformers"].case == pytest.approx(limit_mw[limit_mw < np.inf].sum())
    assert rows["lines and transformers"].changes == {"Out of service": pytest.approx(-250)}


def test_matpower_case(write, out):
    import_case(write("sample.m", MATPOWER), out)
    case = load_case(out)
    plants = case.plants.set_index("name")
    # 5 + 0.1 × (20 + 300), and 3000 / 100
    assert plants["cost_eur_mwh"].to_dict() == {"gen 1": 37, "gen 2": 30, "infeed 20": 0}
    assert plants["technology"].tolist() == ["coal", "ccgt", "other"]
    assert case.forecast_mw[0, 0].tolist() == [0, 230]
    network = dc_network(case)
    limits = dict(zip(network.line_names, network.limit_mw, strict=True))
    expected = {"branch 1": 250, "branch 2": np.inf, "branch 3": 400, "branch 4": np.inf}
    assert limits == pytest.approx(expected)

    # MATPOWER's DC model, solved here: flow = (angle difference − shift) / (x × tap).
    ends = np.array([[1, -1, 0], [1, -1, 0], [0, -1, 1], [1, 0, -1]])[:, 1:]
    stiffness = 100 / np.array([0.1, 0.2, 0.05 * 0.95, 0.08])
    driven = -stiffness * np.radians([0, 0, 0, 3])
    angles = np.linalg.solve(ends.T * stiffness @ ends, np.array([65, -200]) - ends.T @ driven)
    found = flows(case, {"10": 135, "20": 65, "35": -200})
    assert [found[name] for name in expected] == pytest.approx(stiffness * (ends @ angles) + driven)
    assert make_schedule(case, None, [0], ScheduleSettings()).output_mw.sum() == pytest.approx(230)


@pytest.mark.parametrize(
    ("old", "new", "row", "cause"),
    [
        ("mpc.genfuel", "mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;\nmpc.genfuel", 33, "is code"),
        ("baseMVA = 100;", "baseMVA = 50/3;", 6, "is code"),
        ("0 0];", "0 0] * 2;", 32, "is code"),
        ("35 1 200", "35 1 2*100", 10, "not a plain number"),
        ("35 20 0 ", "36 20 0 ", 23, "bus 36 is not"),
        ("40 3 30", "35 3 30", 11, "appears twice"),
        ("1 100 1 300 20", "1 100 1 300", 16, "has 9 numbers"),
        ("0 0 50 1000 100", "0 0 50 1000 50", 29, "rising outputs"),
    ],
)
def test_matpower_faults_name_their_row(write, out, old, new, row, cause):
    with pytest.raises(InputError, match=cause) as fault:
        import_case(write("sample.m", MATPOWER.replace(old, new)), out)
    assert fault.value.row == row


def test_pandapower_case9_with_things_out_of_service(case9, tmp_path, out):
    net = case9
    pp.create_load(net, 4, 500, in_service=False)
    pp.create_load(net, 4, 20, scaling=0.5)
    pp.create_sgen(net, 6, 30, sn_mva=50, type="WP")
    pp.create_storage(net, 8, p_mw=0, max_e_mwh=40, max_p_mw=10)
    pp.to_json(net, str(tmp_path / "net.json"))
    report = import_case(tmp_path / "net.json", out)
    case = load_case(out)
    assert case.forecast_mw[0, :, 0].tolist() == [325, 30, 0]
    assert case.plants.set_index("bus")["cost_eur_mwh"]["0"] == pytest.approx(5 + 0.11 * 260)
    assert case.storage[["power_mw", "energy_mwh"]].to_numpy().tolist() == [[10, 40]]
    assert any("Out of service" in entry for entry in report.left_out)
    assert make_schedule(case, None, [0], ScheduleSettings()).output_mw.sum() == pytest.approx(295)


PYPSA = {
    "buses": """name,v_nom,country,carrier
        a,380,DE,AC\nb,380,DE,AC\nc,380,NO,AC\nd,220,NO,AC\ne,220,NA,AC\nf,380,NA,AC\nh2,1,,H2""",
    "lines": """name,bus0,bus1,type,x,r,s_nom,s_max_pu,active,length,num_parallel
        ab,a,b,,20,1,900,0.7,True,0,1
        bc,b,c,Al/St 240/40 4-bundle 380.0,0,0,800,1,True,100,2
        ac,a,c,,35,2,300,1,True,0,1
        off,a,c,,35,2,300,1,False,0,1
        de,d,e,,12,2,400,1,True,0,1""",
    "transformers": """name,bus0,bus1,x,s_nom,tap_ratio,phase_shift
        cd,c,d,0.1,600,1.05,0\nea,e,a,0.12,500,1,3""",
    "links": "name,bus0,bus1,p_nom,p_min_pu\ndc,a,f,200,-1\nely,a,h2,20,0",
    "generators": """name,bus,p_nom,carrier,marginal_cost,ramp_limit_up
        g1,a,900,coal,30,0.5\ng2,f,300,OCGT,0,\nw,b,200,onwind,0,""",
    "loads": "name,bus,p_set\nl1,e,0\nl2,c,250\nl3,f,100",
    "storage_units": "name,bus,p_nom,max_hours,efficiency_store\ns,b,50,4,0.9",
}
CURVE = [[0.0, 0.0], [0.5, 70.0], [1.0, 90.0]]
VARYING = {"generators-p_max_pu": ("w", [0.1, 0.5]), "loads-p_set": ("l1", [320.0, 330.0])}


def pypsa_folder(write):
    for name, text in PYPSA.items():
        write(f"{name}.csv", "\n".join(line.strip() for line in text.splitlines()))
    for name, (column, values) in VARYING.items():
        write(f"{name}.csv", f",{column}\n0,{values[0]}\n1,{values[1]}\n")
    points = "".join(f"\n{k},{output},{cost}" for k, (output, cost) in enumerate(CURVE))
    write("generators-marginal_cost-pw.csv", "name,g2,g2\nattribute,p_pu,marginal_cost" + points)
    return write(
        "snapshots.csv", ",snapshot\n0,2030-01-01 00:00:00\n1,2030-01-01 02:00:00\n"
    ).parent


def pypsa_netcdf(write):
    netcdf = pytest.importorskip("netCDF4")
    folder = pypsa_folder(write)
    with netcdf.Dataset(folder.parent / "n.nc", "w") as data:

        def add(name, along, values):
            values = np.asarray(values)
            values = values.astype("i1") if values.dtype == bool else values
            if along == (name,):
                data.createDimension(name, len(values))
            variable = data.createVariable(
                name, str if values.dtype == "O" else values.dtype, along
            )
            variable[:] = values
            return variable

        add("snapshots", ("snapshots",), [0, 2]).units = "hours since 2030-01-01 00:00:00"
        for name in PYPSA:
            table = pd.read_csv(folder / f"{name}.csv", keep_default_na=False)
            for column, values in table.items():
                add(f"{name}_{'i' if column == 'name' else column}", (f"{name}_i",), values)
        for name, (column, values) in VARYING.items():
            name = name.replace("-", "_t_")
            add(f"{name}_i", (f"{name}_i",), np.array([column], dtype=object))
            add(name, ("snapshots", f"{name}_i"), np.array(values)[:, None])
        name = "generators_pw_marginal_cost"
        axes = {"_i": ["g2"], "_breakpoint": [0, 1, 2], "_attr_i": ["p_pu", "marginal_cost"]}
        for end, labels in axes.items():
            add(name + end, (name + end,), pd.Series(labels))
        add(name, tuple(name + end for end in axes), [CURVE])
    return folder.parent / "n.nc"


@pytest.mark.parametrize("source", [pypsa_folder, pypsa_netcdf])
def test_pypsa_network(write, out, source):
    import_case(source(write), out)
    case = load_case(out)
    assert case.zones == ("DE", "NA", "NO")
    assert case.by_zone("load_mw")[:, 1].tolist() == [420, 420, 430, 430]
    assert case.by_zone("wind_mw")[:, 0].tolist() == [20, 20, 100, 100]
    assert case.plants["technology"].tolist() == ["coal", "turbogas"]
    assert case.plants["cost_eur_mwh"].tolist() == [30, (70 + 90) / 2]
    assert case.plants["ramp_mw_per_min"][0] == 900 * 0.5 / 120
    assert case.storage["energy_mwh"].tolist() == [200]
    # From PyPSA 1.4.0's own linear power flow on this network.
    expected = {"ab": 113.821772, "bc": 133.821772, "ac": 112.069807, "de": -4.108422}
    expected |= {"cd": -4.108422, "ea": -324.108422}
    assert flows(case, {"a": 550, "b": 20, "c": -250, "e": -320}) == pytest.approx(expected)


def test_pypsa_without_lines_makes_a_zone_of_each_bus(write, out):
    write("buses.csv", "name\nN\nS\n")
    write("links.csv", "name,bus0,bus1,p_nom\none,N,S,50\ntwo,S,N,20\n")
    write("generators.csv", "name,bus,p_nom,marginal_cost\ng,N,100,10\n")
    import_case(write("loads.csv", "name,bus,p_set\nl,S,40\n").parent, out)
    case = load_case(out)
    borders = case.links[["from_zone", "to_zone", "limit_mw", "limit_back_mw"]]
    assert borders.to_numpy().tolist() == [["N", "S", 50, 20]]
    assert case.forecast_mw[0, 0].tolist() == [0, 40]


def test_replacing_a_network_replaces_its_flat_load(write, out):
    import_case(write("a.m", MATPOWER), out)
    smaller = write("b.m", MATPOWER.replace("35 1 200", "35 1 120"))
    import_case(smaller, out, ImportOptions(replace=True))
    assert load_case(out).forecast_mw[0, 0].tolist() == [0, 150]


def test_a_network_without_zones_takes_those_of_the_folders_plants(case9, write, out):
    net = case9
    net.bus["zone"] = None
    out.mkdir()
    pp.to_json(net, str(out / "network.json"))
    plants = "name,zone,technology,p_min_mw,p_max_mw,ramp_mw_per_min,cost_eur_mwh,bus\n"
    plants += "a,N,coal,0,300,5,30,0\nb,S,oil,0,100,5,90,1\n"
    (out / "plants.csv").write_text(plants)
    rows = "2024-01-01 00:00,200\n2024-01-01 01:00,100\n"
    import_case(write("load.csv", "Date,Forecast Total Load [MW]\n" + rows), out)
    assert (out / "plants.csv").read_text() == plants
    assert load_case(out).forecast_mw[0, 0].tolist() == [150, 50]


def test_a_slack_with_no_size_has_room_above_the_load(tmp_path, out):
    pp.to_json(pandapower.networks.case4gs(), str(tmp_path / "net.json"))
    import_case(tmp_path / "net.json", out)
    assert load_case(out).plants["p_max_mw"].tolist() == [1000, 318]


def test_a_fixed_generator_does_not_hide_the_load_beside_it(case9, tmp_path, out):
    net = case9
    pp.create_sgen(net, 4, 100)
    pp.to_json(net, str(tmp_path / "net.json"))
    import_case(tmp_path / "net.json", out)
    case = load_case(out)
    assert case.forecast_mw[0, 0, 0] == 315
    assert case.plants.set_index("name").at["infeed 4", "schedule_mw"] == 100


@pytest.mark.parametrize(
    "text",
    [",L1\r0,320\r1,330\r", "A title\n\nl1;\n320,0;0\n330,0;1\n", '"","l1"\n0,320\n1,330\n,\n'],
)
def test_pypsa_tables_as_people_save_them(write, out, text):
    folder = pypsa_folder(write)
    (folder / "loads-p_set.csv").unlink()
    (folder / "Loads-p_set.CSV").write_bytes(text.encode())
    (folder / "lines.csv").rename(folder / "lines.CSV")
    write("lines-s_max_pu.csv", ",ab\n0,0.5\n1,0.6\n")
    report = import_case(folder, out)
    case = load_case(out)
    assert case.by_zone("load_mw")[:, 1].tolist() == [420, 420, 430, 430]
    assert len(dc_network(case).line_names) == 6
    assert any("lines-s_max_pu" in entry for entry in report.left_out)


def test_pypsa_with_numbers_for_names_and_a_standard_line_type(write, out):
    write("buses.csv", "name,v_nom,carrier\n1,380,AC\n2,380,AC\n3,1,low voltage\n")
    write("lines.csv", "name,bus0,bus1,type,length\n1,1,2,490-AL1/64-ST1A 380.0,50\n")
    write("links.csv", "name,bus0,bus1,p_nom\n1,2,3,100\n")
    write("generators.csv", "name,bus,p_nom,marginal_cost\n1,1,100,10\n")
    write("loads.csv", "name,bus\n7,3\n")
    import_case(write("loads-p_set.csv", ",7\n0,40.5\n").parent, out)
    case = load_case(out)
    assert case.forecast_mw[0, 0, 0] == 40.5
    # PyPSA 1.4.0 gives this line 12.65 ohm.
    assert dc_network(case).susceptance_mw == pytest.approx([380**2 / 12.65])


def test_a_grid_that_exports_through_its_slack_can_be_scheduled(tmp_path, out):
    pp.to_json(pandapower.networks.example_simple(), str(tmp_path / "net.json"))
    import_case(tmp_path / "net.json", out)
    schedule = make_schedule(load_case(out), None, [0], ScheduleSettings())
    assert schedule.output_mw.sum() == pytest.approx(2)  # its static generator's
