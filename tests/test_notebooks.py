import re

import nbformat
import pytest

from tests.manual import NOTEBOOKS, executed

pytestmark = pytest.mark.long
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def check_outputs(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert not [output for output in outputs if "InputWarning" in output.get("text", "")]
    assert {"image/png", "text/html"} <= {kind for out in outputs for kind in out.get("data", ())}
    return outputs


@each_notebook
def test_a_notebook_runs_and_draws(path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("QUICK", "1")
    check_outputs(executed(path))


@each_notebook
def test_a_notebook_is_saved_with_the_outputs_of_one_clean_run(path):
    notebook = nbformat.read(path, 4)
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    remedy = f"run `make notebooks NOTEBOOKS=notebooks/{path.name}`"
    assert counts == list(range(1, len(counts) + 1)), remedy
    for output in check_outputs(notebook):
        text = output.get("text", "") + output.get("data", {}).get("text/plain", "")
        assert output.get("name") != "stderr"
        assert not re.search(r"(?<![\w.])/\w+/\w+/", text), "an output has a local path"
