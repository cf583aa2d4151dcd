"""Outputs of R packages on small random inputs; each file names its source."""

import json
from pathlib import Path


def reference(name):
    return json.loads((Path(__file__).parent / "reference" / f"{name}.json").read_text())
