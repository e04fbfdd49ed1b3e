"""Fuzz the MATPOWER reader: any text must give tables or one InputError.

pip install atheris
python scripts/fuzz_matpower.py -max_total_time=60
"""

import contextlib
import sys
import tempfile
import warnings
from pathlib import Path

import atheris
import numpy  # noqa: F401 (imported first, so that only our own code is instrumented)
import pandas  # noqa: F401

with atheris.instrument_imports(include=["balmarket.grid.importers.formats"]):
    from balmarket.core.faults import InputError
    from balmarket.grid.importers.formats import matpower
    from balmarket.grid.importers.partial_case import Log
    from balmarket.grid.importers.steps.snapshot import mean_slope

GEN = "mpc.gen = [1 100 0 Inf -50 1 100 1 200 0 0 0 0 0 0 0 3 3 3];\n"
SEEDS = [
    "function mpc = a\n%{\nx\n%}\nmpc.version = '2'; % it's\nmpc.baseMVA = 1e2;\nreturn",
    "mpc.bus = [1 3 0 0 0 0 1 1 0 220; 2, 1 100 0 ...\n 40 0 1 1 0 220];",
    GEN,
    "mpc.branch = [1 2 0 0.1 0 300 0 0 0 0 1 -360 360];",
    GEN + "mpc.gencost = [2 900 0 3 0.1 30 0];",
    GEN + "mpc.gencost = [1 0 0 3 0 0 50 1000 100 3000];",
    GEN + "mpc.gen_name = {'u''1' 'STEAM' \"Coal\"};\nmpc.genfuel = {'ng'};",
]


def read(data: bytes) -> None:
    """Everything up to the building of the network, which is too slow to fuzz."""
    with contextlib.suppress(InputError):
        values = matpower.read_assignments(data.decode(errors="replace"), Path("fuzz.m"))
        if "baseMVA" in values:
            values["baseMVA"].matrix(1)
        for name in sorted(values.keys() & matpower._COLUMNS):
            matpower._table(values[name])
        if "gen" in values:
            for curve in matpower._generators(values, None, Log())["curve"]:
                mean_slope(curve, 10.0, 200.0)


if __name__ == "__main__":
    warnings.simplefilter("error", RuntimeWarning)
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(SEEDS):
            Path(corpus, str(number)).write_text(seed)
        atheris.Setup([*sys.argv, "-timeout=20", corpus], read)
        atheris.Fuzz()
