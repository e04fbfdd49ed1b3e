import shutil
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOK = Path(__file__).parents[3] / "examples" / "learning.ipynb"
SMALL = "ROUNDS, DAYS, REPLICATIONS, SHARES = 20, 10, 1, [0.24, 0.6]"


def test_the_example_notebook_goes_from_a_model_to_a_papers_figures(tmp_path):
    pytest.importorskip("kaleido")
    if not (shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("needs Chromium")
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells), "store it without outputs"
    (sizes,) = (cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ()))
    sizes.source = SMALL
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", ())]
    charts = [each[kind] for each in shown if (kind := "application/vnd.plotly.v1+json") in each]
    curves, plants, bids, grid = (chart["data"] for chart in charts)
    assert [trace.get("fill") for trace in curves] == ["toself", None] * 2
    assert [trace["type"] for trace in plants] == ["heatmap"] * 6 and bids[0]["type"] == "bar"
    assert len(grid[-1]["x"]) == 118
    assert any("Vickrey" in each.get("text/plain", "") for each in shown)
    figures = sorted((tmp_path / "figures").glob("*.pdf"))
    assert [path.name[:8] for path in figures] == [f"figure-{number}" for number in range(2, 8)]
    assert all(path.read_bytes().startswith(b"%PDF") for path in figures)
