"""Patients in whom B is better than A for everyone, under each kind of outcome."""

import numpy as np
import pandas as pd
from scipy.special import expit

from mlitr_core.study.definition import make_study

OUTCOMES = {
    "continuous": {"kind": "continuous", "column": "y", "better": "higher"},
    "binary": {"kind": "binary", "column": "ill", "event_values": [1], "better": "lower"},
    "survival": {
        "kind": "survival",
        "time": "t",
        "event": "dead",
        "event_values": [1],
        "horizon": 2,
    },
}
QUICK = {"folds": 2, "repeats": 1, "jobs": 1}


def patients(n=300, seed=0, effect=1.0, steering=0.3):
    """`age` harms, and steers towards B, which takes `effect` off the log odds and log hazard."""
    rng = np.random.default_rng(seed)
    age, lab = rng.normal(size=(2, n))
    had_b = rng.random(n) < expit(steering * age)
    harm = 0.7 * age - effect * had_b
    time, lost = rng.exponential(2 * np.exp(-harm)), rng.exponential(6, n)
    return pd.DataFrame(
        {"age": age, "lab": lab, "arm": np.where(had_b, "B", "A")}
        | {"y": rng.normal(-harm), "ill": (rng.random(n) < expit(harm)).astype(int)}
        | {"t": np.minimum(time, lost), "dead": (time <= lost).astype(int)}
    )


def by_hospital(shares, n=400):
    """The arms do alike. One hospital does better, and gives B to the second of the `shares`."""
    frame, rng = patients(n, effect=0), np.random.default_rng(1)
    is_good = np.arange(n) % 2
    arm = np.where(rng.random(n) < np.array(shares)[is_good], "B", "A")
    return frame.assign(hospital=1 + is_good, arm=arm, y=frame["y"] + 2 * is_good)


def study_of(kind="continuous", **keys):
    usual = {"treatment": "arm", "covariates": ["age", "lab"], "outcome": OUTCOMES[kind]}
    return make_study(usual | keys)


def set_apart():
    """The young all had A and the old B, with nobody in between."""
    frame = patients()
    return frame.assign(age=frame["age"] / 4 + np.where(frame["arm"] == "B", 2, -2))
