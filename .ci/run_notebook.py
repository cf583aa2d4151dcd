"""Run the example of docs/python.md as a notebook, in the kernel of another Python.

    .venv/bin/python .ci/run_notebook.py FOLDER PYTHON

It runs in FOLDER, where it leaves `example.ipynb`. PYTHON needs mlitr and ipykernel.
"""

import json
import os
import re
import sys
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient
from traitlets.config import Config

ROOT = Path(__file__).resolve().parents[1]
SECONDS_A_CELL = 600
SHOWN = ("<table", "<progress", "<iframe", "application/vnd.plotly.v1+json")


def main(folder: str, python: str) -> None:
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    cells = re.findall(r"^```python\n(.*?)^```", page, re.M | re.S)
    cells.append(f"assert not mlitr.__file__.startswith({str(ROOT)!r})")
    notebook = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, cells)])

    kernel = Path(folder, "kernels", "wheel")
    kernel.mkdir(parents=True, exist_ok=True)
    command = [python, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    (kernel / "kernel.json").write_text(json.dumps({"argv": command, "display_name": "wheel"}))
    os.environ.pop("PYTHONPATH", None)
    os.environ |= dict.fromkeys(("JUPYTER_PATH", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"), folder)

    sent: list[Any] = []

    class Client(NotebookClient):
        def process_message(self, msg: dict[str, Any], cell: Any, cell_index: int) -> Any:
            sent.append(msg["content"])  # a progress bar is gone by the end
            return super().process_message(msg, cell, cell_index)

    local = Config({"KernelManager": {"transport": "ipc", "ip": str(kernel / "socket")}})
    Client(notebook, kernel_name="wheel", timeout=SECONDS_A_CELL, config=local).execute(cwd=folder)
    nbformat.write(notebook, Path(folder, "example.ipynb"))
    if noise := [each["text"] for each in sent if each.get("name") == "stderr"]:
        sys.exit("The example wrote to stderr:\n" + "".join(noise))
    outputs = json.dumps([each.get("data") for each in sent])
    if lacking := [each for each in SHOWN if each not in outputs]:
        sys.exit(f"The example showed no {', '.join(lacking)}.")
    if not Path(folder, "report.html").exists():
        sys.exit("The example wrote no report.")
    print("The manual's example ran in a notebook, with its tables, figure, card and report.")


if __name__ == "__main__":
    main(*sys.argv[1:])
