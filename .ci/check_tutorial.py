"""Run the tutorial notebook in an empty folder. With --save, keep its new outputs in the file."""

import sys
import tempfile
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient

TUTORIAL = Path(__file__).resolve().parents[1] / "examples" / "tutorial.ipynb"
PICTURES = 4


def tidy(cell: Any) -> None:
    """Drop the bars, which are empty by now, and plain text where there is something richer."""
    cell.outputs = [each for each in cell.outputs if each.get("data", {}).get("text/html") != ""]
    for output in cell.outputs:
        # The plain form of `Results` names a folder of this machine.
        if len(output.get("data", {})) > 1:
            output.data.pop("text/plain", None)


def check() -> None:
    """Fail if a cell fails, warns or prints, if a picture is missing, or if no bar was shown."""
    notebook = nbformat.read(TUTORIAL, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        resources = {"metadata": {"path": folder}}
        NotebookClient(notebook, resources=resources, record_timing=False, timeout=1200).execute()
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    outputs = [output for cell in cells for output in cell.outputs]
    assert [each.text for each in outputs if each.output_type == "stream"] == []
    assert sum("image/png" in each.data for each in outputs) == PICTURES
    assert any(each.data.get("text/html") == "" for each in outputs)
    print(f"The tutorial's {len(cells)} cells ran.")
    if "--save" in sys.argv:
        for cell in cells:
            tidy(cell)
        nbformat.write(notebook, TUTORIAL)


if __name__ == "__main__":
    check()
