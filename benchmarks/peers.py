"""The same auctions in balmarket, ASSUME, plain Mesa and pandapower's `rundcopp`.

The work: `italy` at 60% at noon, the upward offers at cost, pay-as-bid, with each zone's need drawn
afresh in every round. All must accept the same volumes at the same prices, or this stops.
ASSUME is installed into build/assume; or give the Python of an environment that has it.
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
import venv
from pathlib import Path

import numpy as np
import pandapower
from plain_mesa import PlainMarket, plants_of, rounds_of, seconds

from balmarket.model import BalancingMarketModel

HERE = Path(__file__).resolve().parent
ASSUME = "assume-framework==0.6.0"
ROUNDS, SOLVER_ROUNDS = 1000, 100


def in_balmarket(model, rounds):
    tally = model.interval_market.run(rounds, learning=False)
    taken = statistics.median(
        seconds(model.interval_market.run, rounds, learning=False) for _ in range(21)
    )
    return taken, tally.activated_mw[:, 0], tally.paid_eur_h[:, 0]


def in_plain_mesa(model, needs_mw):
    market = PlainMarket(plants_of(model), needs_mw.tolist(), 0, learning=False)
    taken = seconds(market.run)
    return taken, market.account("activated_mw")[:, 0], market.account("paid_eur_h")[:, 0]


def in_assume(python, plants, needs_mw):
    with tempfile.TemporaryDirectory() as scratch:
        work, result = Path(scratch, "work.json"), Path(scratch, "result.json")
        work.write_text(json.dumps({"plants": plants, "needs_mw": needs_mw.tolist()}))
        command = [python, HERE / "peer_assume.py", work, result]
        run = subprocess.run(command, cwd=scratch, capture_output=True, text=True)
        if run.returncode:
            raise SystemExit(f"ASSUME failed:\n{run.stderr[-2000:]}")
        done = json.loads(result.read_text())
    accepted_mw, price = np.transpose(done["accepted_mw"]), np.transpose(done["price_eur_mwh"])
    print(f"ASSUME {done['version']}, pandapower {pandapower.__version__}")
    return done["seconds"], *by_zone(plants, accepted_mw, price)


def in_rundcopp(plants, needs_mw):
    """One call clears all zones, each an island of two buses."""
    net = pandapower.create_empty_network()
    zones = needs_mw.shape[1]
    buses, far = (pandapower.create_buses(net, zones, 380.0) for _ in range(2))
    pandapower.create_lines_from_parameters(net, buses, far, 1.0, 0.0, 0.3, 0.0, 100.0)
    pandapower.create_loads(net, far, 0.0, controllable=False)
    for bus in buses:
        pandapower.create_ext_grid(net, bus, min_p_mw=0.0, max_p_mw=0.0)
    _, zone, cost_eur_mwh, offer_mw = map(np.array, zip(*plants, strict=True))
    limits = {"min_p_mw": 0.0, "max_p_mw": offer_mw, "controllable": True}
    units = pandapower.create_sgens(net, buses[zone], 0.0, **limits)
    pandapower.create_poly_costs(net, units, "sgen", cost_eur_mwh)
    pandapower.rundcopp(net)  # its first call compiles
    start, accepted_mw = time.perf_counter(), []
    for need_mw in needs_mw:
        net.load["p_mw"] = need_mw
        pandapower.rundcopp(net)
        accepted_mw.append(net.res_sgen["p_mw"].to_numpy().copy())
    return time.perf_counter() - start, *by_zone(plants, np.array(accepted_mw), cost_eur_mwh)


def by_zone(plants, accepted_mw, price_eur_mwh):
    zone = np.array([plant[1] for plant in plants])
    member = np.eye(zone.max() + 1)[zone]
    return accepted_mw @ member, (accepted_mw * price_eur_mwh) @ member


def assume_python():
    folder = HERE.parent / "build" / "assume"
    python = folder / "bin" / "python"
    if not python.exists():
        venv.create(folder, with_pip=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", ASSUME], check=True)
    return python


def main():
    python = Path(sys.argv[1]).absolute() if len(sys.argv) > 1 else assume_python()
    model = BalancingMarketModel("italy", 0.6, 48, seed=0, rule="truthful", clearing="zonal")
    plants = [(*plant[:3], plant[4]["up"]) for plant in plants_of(model) if plant[4]["up"] > 0]
    rounds = rounds_of(model, ROUNDS)
    # All needs point upward, and stay within the offers: `rundcopp` cannot leave any unserved.
    offered_mw = np.bincount([plant[1] for plant in plants], [plant[3] for plant in plants])
    needs_mw = np.minimum(abs(rounds.need_mw), 0.99 * offered_mw)
    runs = {
        "balmarket": in_balmarket(model, rounds._replace(need_mw=needs_mw)),
        "plain Mesa": in_plain_mesa(model, needs_mw),
        "ASSUME": in_assume(python, plants, needs_mw),
        "rundcopp": in_rundcopp(plants, needs_mw[:SOLVER_ROUNDS]),
    }
    our_s, our_mw, our_eur_h = runs["balmarket"]
    print(f"{len(plants)} offers in {needs_mw.shape[1]} zones; an auction is one zone's, once.\n")
    print("| | auctions a second | balmarket's lead | largest gap, MW | in price, EUR/MWh |")
    print("|---|---:|---:|---:|---:|")
    for name, (taken, mw, eur_h) in runs.items():
        ours_mw, ours_eur_h = our_mw[: len(mw)], our_eur_h[: len(mw)]
        gap_mw, gap_eur_mwh = abs(mw - ours_mw).max(), abs(eur_h / mw - ours_eur_h / ours_mw).max()
        rate = mw.size / taken
        lead = our_mw.size / our_s / rate
        print(f"| {name} | {rate:,.0f} | {lead:,.0f} | {gap_mw:.0e} | {gap_eur_mwh:.0e} |")
        if not (gap_mw < 0.01 and gap_eur_mwh < 0.01):
            raise SystemExit(f"{name} and balmarket disagree")
    print("\naim: 1000 times ASSUME's auctions a second")


if __name__ == "__main__":
    main()
