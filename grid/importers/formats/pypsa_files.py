"""The tables of a PyPSA network, from a folder of CSV files or from netCDF."""

import re
from collections import defaultdict
from collections.abc import Mapping
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ....core.arrays import Floats
from ....core.faults import InputError
from ....core.tables import SUFFIXES, Table, read_table, table_from_frame
from ....core.tables.limits import check_size
from ..files import list_files, only, opening, read_text

RESULTS = re.compile(
    r"[pq]\d*|mu_\w+|\w+_opt|status|start_up|shut_down|p_dispatch|p_store|e|spill|loss"
    r"|state_of_charge|\w+_piecewise"
)
_HEADERS = ("name", "bus", "bus0", "v_nom", "carrier", "snapshot", "objective", "pypsa_version")
_NO_ROWS = pd.DataFrame(columns=["name", "bus", "bus0", "bus1"])


class PypsaFiles:
    """Tables go by the names of PyPSA's CSV files, whichever way they are stored.

    "generators" has a row for each generator, "generators-p_max_pu" a row for each snapshot, and
    "generators-marginal_cost-pw" a row for each breakpoint of a piecewise curve.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.tables: Mapping[str, Path | pd.DataFrame]
        self.tables = _csv_files(path) if path.is_dir() else _netcdf_tables(path)

    def static(self, name: str) -> Table:
        """A table that is absent has no rows."""
        source = self.tables.get(name, _NO_ROWS)
        if isinstance(source, Path):
            return read_table(source, _HEADERS)
        return table_from_frame(source, f"{self.path} ({name})")

    def varying(self, kind: str, attribute: str) -> pd.DataFrame:
        """A column for each component whose attribute varies, and a row for each snapshot."""
        source = self.tables.get(f"{kind}-{attribute}", pd.DataFrame())
        # A blank set point or ramp limit is none. Any other blank is lost data.
        optional = kind != "loads" and bool(re.search("^ramp|_set$", attribute))
        if isinstance(source, pd.DataFrame):
            if not optional and not np.isfinite(source).all(axis=None):
                raise InputError(f"{kind}_t_{attribute} has missing values", self.path)
            return source
        names = self.static(kind).text("name").tolist()
        known = {name.casefold(): name for name in names} | {name: name for name in names}
        # A few names that the file does hold show which row is its header.
        cells = set(re.split(r'"?[,;\t|\r\n]+ *"?|^"', opening(source)))
        held = [name for name in names if name.lower() in cells and re.search("[A-Za-z]", name)]
        table = read_table(source, held[:3])
        columns = {known.get(h, known.get(h.casefold())): h for h in table.headers}
        columns.pop(None, None)
        if not columns:
            raise table.fault(None, None, f"no column is named as a row of {kind}.csv")
        blank = np.nan if optional else None
        return pd.DataFrame({name: table.numbers(columns[name], blank=blank) for name in columns})

    def cost_curves(self, kind: str) -> dict[str, Floats]:
        """Each piecewise cost as [output per unit and marginal cost, breakpoint]."""
        if (points := self.tables.get(f"{kind}-marginal_cost-pw")) is None:
            return {}
        try:
            if isinstance(points, Path):
                points = pd.read_csv(StringIO(read_text(points)), header=[0, 1], index_col=0)
            (output,) = points.columns.unique(1).drop("marginal_cost")
            curves = {name: points[name][[output, "marginal_cost"]] for name, _ in points.columns}
            return {name: curve.dropna().to_numpy(float).T for name, curve in curves.items()}
        except (ValueError, KeyError, IndexError):
            cause = f"the piecewise costs of {kind} are not as PyPSA writes them"
            raise InputError(cause, self.path) from None


def _csv_files(folder: Path) -> dict[str, Path]:
    files = defaultdict(list)
    for file in list_files(folder):
        if file.suffix.lower() in SUFFIXES:
            files[file.stem.lower()].append(file)
    return {name: only(found, f"table of {name}") for name, found in files.items()}


def _netcdf_tables(path: Path) -> dict[str, pd.DataFrame]:
    """PyPSA writes `generators_p_nom` along `generators_i`, and `generators_t_p_max_pu` in time."""
    try:
        import netCDF4
    except ImportError:
        cause = "reading netCDF needs an extra: pip install 'balmarket[netcdf]'"
        raise InputError(cause, path) from None
    tables: dict[str, Any] = defaultdict(dict)
    try:
        with netCDF4.Dataset(path.resolve()) as data:
            data.set_auto_mask(False)
            for name, value in vars(data).items():
                tables["network"][name.removeprefix("network_").strip("_")] = [str(value)]
            for name, variable in data.variables.items():
                if not variable.ndim or RESULTS.fullmatch(name.partition("_t_")[2]):
                    continue
                check_size(path, rows=1 + variable.size // 1000, columns=1000)
                values, along = variable[:], variable.dimensions
                if " since " in (units := getattr(variable, "units", "")):
                    values = netCDF4.num2date(values, units, only_use_cftime_datetimes=False)
                    values = pd.DatetimeIndex(np.asarray(values))
                if variable.ndim == 1:
                    table = along[0].removesuffix("_i")
                    column = "name" if name in along else name.removeprefix(f"{table}_")
                    tables[table][column] = values
                elif "_t_" in name:
                    names = data[f"{name}_i"][:].astype(str)
                    tables[name.replace("_t_", "-", 1)] = pd.DataFrame(values, columns=names)
                elif "_pw_" in name:
                    axes = [f"{name}_i", f"{name}_attr_i"]
                    columns = pd.MultiIndex.from_product([data[axis][:] for axis in axes])
                    values = np.moveaxis(values, [along.index(axis) for axis in axes], [1, 2])
                    points = pd.DataFrame(values.reshape(-1, len(columns)), columns=columns)
                    tables[name.replace("_pw_", "-", 1) + "-pw"] = points
    except (OSError, RuntimeError, IndexError) as error:
        raise InputError(f"it cannot be read as netCDF ({error})", path) from None
    if "buses" not in tables:
        raise InputError("it has no buses, so PyPSA did not write it", path)
    return {name: pd.DataFrame(table) for name, table in tables.items()}
