"""The dashboard without a browser. The tests in one are in tests/installed."""

import json
import shutil
import time

import pytest
import solara
from plotly.graph_objects import Figure

from balmarket.grid import load_case
from balmarket.viz.dashboard.cases import ChosenCase, Upload
from balmarket.viz.dashboard.form import FormInputs
from balmarket.viz.dashboard.jobs import stop_studies
from balmarket.viz.dashboard.shell import Visit
from balmarket.viz.dashboard.workspace import Workspace


def _until(condition):
    deadline = time.monotonic() + 300
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return found


class Drawn:
    """An element as widgets."""

    def __init__(self, element):
        self._root, self.page = solara.render(element, handle_error=False)

    def widgets(self, having="model_id"):
        found = [self._root]
        for widget in found:
            found += getattr(widget, "children", None) or ()
        return [widget for widget in found if hasattr(widget, having)]

    @property
    def words(self):
        parts = [getattr(w, n, "") for w in self.widgets() for n in ("title", "sentence", "tiles")]
        parts += [c for w in self.widgets("children") for c in w.children if isinstance(c, str)]
        return " ".join(map(str, filter(None, parts)))

    @property
    def charts(self):
        charts = [json.loads(widget.figure) for widget in self.widgets("figure") if widget.figure]
        for chart in charts:
            Figure(chart)  # Plotly checks every key
            for trace in chart["data"]:
                trace.pop("customdata", None)  # never shown
            assert "<img" not in str(chart)
        return charts


@pytest.fixture
def draw():
    drawn = []
    yield lambda element: drawn.append(Drawn(element)) or drawn[-1]
    for each in drawn:
        each.page.close()


@pytest.fixture(scope="session")
def until():
    return _until


@pytest.fixture(scope="session")
def island(request):
    return load_case(request.config.rootpath / "examples/small-case")


@pytest.fixture(scope="session")
def inputs_of():
    return lambda case, **fields: FormInputs(ChosenCase("case", "", case), **fields)


@pytest.fixture(scope="session")
def upload():
    def send(*paths):
        announced = [{"name": path.name, "size": path.stat().st_size} for path in paths]
        return Upload(announced, dict(enumerate(path.read_bytes() for path in paths)))

    return send


@pytest.fixture
def open_tab(tmp_path, request):
    """Open a tab on examples/small-case, or reload an `earlier` one."""
    case = shutil.copytree(request.config.rootpath / "examples/small-case", tmp_path / "case")
    visits = []

    def open_tab(earlier=None):
        visits.append(visit := Visit.open(Workspace(case), earlier.token if earlier else ""))
        _until(lambda: not visit.cases.loading.busy)
        return visit

    yield open_tab
    stop_studies()
    for visit in visits:
        _until(lambda visit=visit: not visit.studying)
        visit.close()
