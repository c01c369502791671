"""The notebooks run as they are, offline, on the public API."""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import takeback

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def test_there_are_three():
    assert len(NOTEBOOKS) == 3


@each_notebook
def test_is_stored_without_outputs_and_uses_only_public_names(path):
    cells = code_cells(nbformat.read(path, as_version=4))
    assert not any(cell.outputs or cell.execution_count for cell in cells)
    code = "\n".join(cell.source for cell in cells)
    assert set(re.findall(r"\btakeback\.(\w+)", code)) <= set(takeback.__all__)
    assert not re.search(r"\._|from takeback|\b(import|from) (pipeline|optimize)", code)


@pytest.mark.slow
@each_notebook
def test_runs_without_warnings_and_shows_a_summary_and_a_figure(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)  # it would displace Jupyter's own
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in code_cells(notebook) for output in cell.outputs]
    shown = [output.get("data", {}) for output in outputs]
    assert any("image/png" in each for each in shown)
    assert any("audited" in each.get("text/html", "") for each in shown)
    assert not [output.text for output in outputs if "Warning" in output.get("text", "")]
