import nbformat
import pytest
from nbclient import NotebookClient
from support.places import ROOT


@pytest.mark.parametrize("name", ["bonn_tour", "own_mne_data"])
@pytest.mark.slow
def test_shows_a_scorecard_and_is_stored_without_output(name, request, tmp_path, monkeypatch):
    notebook = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", as_version=4)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    if name == "bonn_tour":
        monkeypatch.setenv("BONN", str(request.getfixturevalue("real_data") / "bonn"))
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    printed = "".join(output.get("text", "") for output in outputs)
    assert " and points " in printed, "The notebook shows no scorecard."
