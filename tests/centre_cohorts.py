"""Twelve hospitals that differ in their results, and two treatments that do not."""

import numpy as np
import pandas as pd

from mlitr_core.study.definition import make_study

HOSPITALS = 12
CHANCES = {"by hospital": 0.0, "mostly by hospital": 0.2, "within hospitals": 0.5}
"""That of the treatment which a hospital does not prefer."""


def draw(design, rng):
    """With `unequal` in the design's name, hospitals have from about 15 to 150 patients."""
    chance = CHANCES[design.removesuffix(", unequal")]
    sizes = 50 * np.exp(rng.normal(0, 0.7, HOSPITALS) * design.endswith("unequal"))
    hospital = np.repeat(np.arange(HOSPITALS), sizes.round().astype(int))
    x, noise = rng.normal(size=(2, len(hospital)))
    is_first = (hospital % 2 == 0) != (rng.random(len(hospital)) < chance)
    return pd.DataFrame(
        {
            "hospital": [f"H{code}" for code in hospital],
            "arm": np.where(is_first, "A", "B"),
            "x": x,
            "score": x + noise + rng.normal(0, 0.5, HOSPITALS)[hospital],
        }
    )


def study_of(centre="hospital"):
    outcome = {"kind": "continuous", "column": "score", "better": "higher"}
    return make_study(
        {"treatment": "arm", "covariates": ["x"], "centre": centre, "outcome": outcome}
    )
