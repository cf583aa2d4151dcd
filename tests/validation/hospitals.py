"""Hospitals in which A is best below 60, B above it, and C for nobody."""

import numpy as np
import pandas as pd

from mlitr_core.findings import Cell, ColumnName, finding
from mlitr_core.study.definition import make_study

KEYS = {
    "id": "id",
    "treatment": "given",
    "covariates": ["age", "bilirubin", "sex"],
    "guidelines": {"Local": [{"if": "age > 75", "give": "C"}, {"give": "A"}]},
    "outcome": {"kind": "continuous", "column": "score", "better": "higher", "unit": "points"},
}
STUDY = make_study(KEYS)
STRAY_CELL = finding(
    "text-among-numbers", column=ColumnName("age"), count=1, cells=[Cell("see Mrs Jones")]
)


def means(frame, effect=1.0):
    older = (frame["age"].to_numpy() - 60) / 10
    return np.column_stack([0.3 - effect * older, effect * older, np.full(len(frame), -1.0)])


def hospital(seed, n=240, effect=1.0, shares=(0.4, 0.4, 0.2)):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "id": np.arange(1, n + 1),
            "age": rng.uniform(40, 80, n).round(1),
            "bilirubin": rng.uniform(0.4, 2.5, n).round(2),
            "sex": rng.choice(["Female", "Male"], n),
        }
    )
    arm = rng.choice(3, n, p=shares)
    score = means(frame, effect)[np.arange(n), arm] + rng.normal(0, 0.5, n)
    return frame.assign(given=np.array(["A", "B", "C"])[arm], score=score.round(3))
