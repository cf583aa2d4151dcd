import numpy as np
import pandas as pd
from scipy.special import softmax

from mlitr_core.checks.registry import Examined, check_design
from mlitr_core.cohort.population import study_cohort
from mlitr_core.reading.table import table_from_frame
from mlitr_core.study.definition import make_study

CONTINUOUS = {"kind": "continuous", "column": "y", "better": "higher"}
SURVIVAL = {"kind": "survival", "time": "t", "event": "dead", "event_values": [1], "unit": "days"}


def patients(n=600, seed=0, steering=0.0, arms="ABC"):
    """`age` steers the treatment and the outcome; B helps by 2 where `lab` is positive, else -2."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.normal(size=(n, 3)), columns=["age", "lab", "noise"])
    frame["stage"] = rng.choice(["I", "II", "III", "IV"], n)
    logits = steering * np.outer(frame["age"], np.linspace(-1, 1, len(arms)))
    codes = (softmax(logits, axis=1).cumsum(axis=1) < rng.random((n, 1))).sum(axis=1)
    frame["arm"] = np.array(list(arms))[codes]
    effect = 2 * np.sign(frame["lab"]) * (frame["arm"] == "B") + 0.5 * (frame["arm"] == "A")
    frame["y"] = frame["age"] + effect + rng.normal(size=n)
    return frame


def studied(frame, **keys):
    usual = {"treatment": "arm", "covariates": ["age", "lab", "noise", "stage"]}
    return table_from_frame(frame), make_study(usual | {"outcome": CONTINUOUS} | keys)


def design_of(table, study):
    """The cohort, with the findings about its overlap and follow-up alone."""
    cohort = study_cohort(table, study)
    return Examined(cohort, check_design(cohort, table))
