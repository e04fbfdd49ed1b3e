"""The two ways in which PyPSA stores a network, behind one interface."""

from __future__ import annotations

import re
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ....core.faults import InputError
from ....core.tables import SUFFIXES, Table, read_table, table_from_frame
from ....core.tables.limits import check_size
from ..files import list_files, only, opening, read_text

RESULTS = re.compile(
    r"[pq]\d*|mu_\w+|\w+_opt|status|start_up|shut_down|p_dispatch|p_store|e|spill|loss"
    r"|state_of_charge|\w+_piecewise"
)
_WEIGHTINGS = ("generators", "weightings", "objective")


def _may_be_blank(component: str, attribute: str) -> bool:
    """A blank set point or ramp limit is none. Any other blank is lost data."""
    return component != "loads" and (attribute.startswith("ramp") or attribute.endswith("_set"))


def _no_rows(name: str) -> Table:
    return table_from_frame(pd.DataFrame(columns=["name", "bus", "bus0", "bus1"]), name)


def _one_period(path: Path) -> InputError:
    return InputError("it has investment periods; export one period's snapshots alone", path)


def _tables(folder: Path) -> dict[str, Path]:
    """A folder's tables by their names in lower case, whichever kind of file each is saved as."""
    files: dict[str, list[Path]] = {}
    for file in list_files(folder):
        if file.suffix.lower() in SUFFIXES:
            files.setdefault(file.stem.lower(), []).append(file)
    return {name: only(found, f"table of {name}") for name, found in files.items()}


class CsvFolder:
    """What `export_to_csv_folder` writes."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._files = _tables(path)

    def static(self, component: str) -> Table:
        """A row for each of a kind of component, such as "generators"; perhaps none."""
        if component not in self._files:
            return _no_rows(str(self.path / f"{component}.csv"))
        return read_table(self._files[component], ("name", "bus", "bus0", "v_nom", "carrier"))

    def in_time(self, component: str) -> list[str]:
        """The attributes that have a value for each snapshot; piecewise ones end in "-pw"."""
        start = f"{component}-"
        return [name.removeprefix(start) for name in self._files if name.startswith(start)]

    def varying(self, component: str, attribute: str) -> pd.DataFrame:
        """A column for each component whose attribute varies, and a row for each snapshot."""
        if attribute not in self.in_time(component):
            return pd.DataFrame()
        file = self._files[f"{component}-{attribute}"]
        names = self.static(component).text("name").tolist()
        known = {name.casefold(): name for name in names} | {name: name for name in names}
        # A few names that the file does hold show which row is its header.
        cells = set(re.split(r'"?[,;\t|\r\n]+ *"?|^"', opening(file)))
        held = [name for name in names if name.lower() in cells and re.search("[A-Za-z]", name)]
        table = read_table(file, held[:3])
        found = {
            header: known.get(header, known.get(header.casefold())) for header in table.headers
        }
        if not any(found.values()):
            raise table.fault(None, None, f"no column is named as a row of {component}.csv")
        blank = np.nan if _may_be_blank(component, attribute) else None
        columns = {name: header for header, name in found.items() if name}
        return pd.DataFrame({name: table.numbers(columns[name], blank=blank) for name in columns})

    def piecewise(self, component: str, attribute: str) -> dict[str, np.ndarray]:
        """Each component's [breakpoint, output per unit and value]."""
        if (file := self._files.get(f"{component}-{attribute}-pw")) is None:
            return {}
        try:
            points = pd.read_csv(StringIO(read_text(file)), header=[0, 1], index_col=0)
            order = [*points.columns.unique(1).drop(attribute), attribute]
            return {name: points[name][order].to_numpy(float) for name in points.columns.unique(0)}
        except (ValueError, KeyError, IndexError):
            raise InputError("it is not a piecewise curve as PyPSA writes one", file) from None

    def about(self) -> dict[str, str]:
        """The network's own attributes, such as `pypsa_version` and `objective`."""
        if "network" not in self._files:
            return {}
        table = read_table(self._files["network"], ("name", "pypsa_version"))
        cells = zip(table.columns, table.headers, strict=True)
        return {key.strip("_"): table.text(name)[0] for key, name in cells if name and len(table)}

    def weightings(self) -> np.ndarray:
        """The hours that each snapshot stands for; empty if the snapshots are not listed."""
        if (table := self._snapshots()) is None:
            return np.zeros(0)
        column = next(filter(table.has, _WEIGHTINGS), None)
        return table.numbers(column, blank=1.0) if column else np.ones(len(table))

    def _snapshots(self) -> Table | None:
        if (file := self._files.get("snapshots")) is None:
            return None
        table = read_table(file, ("snapshot", "name", "timestep", "objective"))
        if table.has("period"):
            raise _one_period(file)
        return table

    def snapshots(self) -> pd.DatetimeIndex | None:
        """None if they are not times."""
        if (table := self._snapshots()) is None:
            return None
        column = "snapshot" if table.has("snapshot") else "name"
        if table.text(column).str.fullmatch(r"now|\d{1,4}|[A-Za-z][\w ]*").all():
            return None
        return table.times(column)


class NetcdfFile:
    """What `export_to_netcdf` writes: a variable `generators_p_nom` along `generators_i`."""

    def __init__(self, path: Path) -> None:
        try:
            import netCDF4
        except ImportError:
            cause = "reading netCDF needs an extra: pip install 'balmarket[netcdf]'"
            raise InputError(cause, path) from None
        self.path = path
        self._values: dict[str, Any] = {}
        self._along: dict[str, tuple[str, ...]] = {}
        self._times: Any = None
        try:
            with netCDF4.Dataset(path.resolve()) as data:
                data.set_auto_mask(False)
                self._load(data, netCDF4)
        except (OSError, RuntimeError) as error:
            raise InputError(f"it cannot be read as netCDF ({error})", path) from None

    def _load(self, data: Any, library: Any) -> None:
        if "buses_i" not in data.variables:
            raise InputError("it has no buses, so PyPSA did not write it", self.path)
        if "snapshots_period" in data.variables:
            raise _one_period(self.path)
        names = [name for name in data.ncattrs() if name.startswith("network_")]
        self._about = {name[8:].strip("_"): str(data.getncattr(name)) for name in names}
        for name, variable in data.variables.items():
            if variable.ndim == 1 or not RESULTS.fullmatch(name.partition("_t_")[2]):
                check_size(self.path, rows=1 + variable.size // 1000, columns=1000)
                self._values[name], self._along[name] = variable[:], variable.dimensions
            units = getattr(variable, "units", "")
            if name in ("snapshots", "snapshots_snapshot") and " since " in units:
                self._times = library.num2date(
                    variable[:], units, only_use_cftime_datetimes=False
                ).tolist()

    def static(self, component: str) -> Table:
        index = f"{component}_i"
        columns = {
            "name" if name == index else name.removeprefix(f"{component}_"): values
            for name, values in self._values.items()
            if self._along[name] == (index,)
        }
        label = f"{self.path} ({component})"
        return table_from_frame(pd.DataFrame(columns), label) if columns else _no_rows(label)

    def in_time(self, component: str) -> list[str]:
        found = (
            re.fullmatch(rf"{component}_(t|pw)_(.+?)(?<!_attr)_i", name) for name in self._values
        )
        return [match[2] + "-pw" * (match[1] == "pw") for match in found if match]

    def piecewise(self, component: str, attribute: str) -> dict[str, np.ndarray]:
        if (name := f"{component}_pw_{attribute}") not in self._values:
            return {}
        axes = [self._along[name].index(f"{name}_{end}") for end in ("i", "attr_i")]
        points = np.moveaxis(self._values[name], axes, [0, 2])
        value = list(self._values[f"{name}_attr_i"]).index(attribute)
        return dict(zip(self._values[f"{name}_i"], points[:, :, [1 - value, value]], strict=True))

    def about(self) -> dict[str, str]:
        return self._about

    def weightings(self) -> np.ndarray:
        ones = np.ones(len(self._values.get("snapshots", ())))
        given = (self._values.get(f"snapshots_{name}") for name in _WEIGHTINGS)
        return np.asarray(next((hours for hours in given if hours is not None), ones), dtype=float)

    def varying(self, component: str, attribute: str) -> pd.DataFrame:
        name = f"{component}_t_{attribute}"
        if name not in self._values:
            return pd.DataFrame()
        optional = _may_be_blank(component, attribute)
        if not optional and not np.isfinite(self._values[name]).all():
            raise InputError(f"{name} has missing values", self.path)
        return pd.DataFrame(self._values[name], columns=self._values[f"{name}_i"].astype(str))

    def snapshots(self) -> pd.DatetimeIndex | None:
        return None if self._times is None else pd.DatetimeIndex(self._times)


NetworkFiles = CsvFolder | NetcdfFile
