"""A drug that halves deaths from cancer, doubles those from the heart, and often does harm."""

from functools import cache

import numpy as np
import pandas as pd

import mlitr_core as mlitr
from mlitr_core.study.definition import make_study

HORIZON = 24
HARM = {"Drug": 0.6, "Placebo": 0.1}
OUTCOME = {"kind": "survival", "time": "months", "event": "status", "horizon": HORIZON}
OUTCOME |= {"unit": "months", "causes": ["Cancer", "Heart"]}
OUTCOME |= {"event_values": [["died of cancer"], ["died of heart"]]}
BLEED = {"kind": "binary", "column": "bleed", "event_values": ["yes"], "better": "lower"}
PAIN = {"kind": "survival", "time": "pain_day", "event": "pain", "event_values": [1]}
PAIN |= {"horizon": 365, "unit": "days"}
KEYS = {"treatment": "given", "covariates": ["age", "size"], "outcome": OUTCOME}
KEYS |= {"also": {"Bleed": BLEED, "Pain": PAIN}}
QUICK = {"method": "outcome-model", "folds": 2, "repeats": 1, "jobs": 1}


def hazards(frame, drug):
    """(n, 2) a month's, of cancer and of the heart."""
    cancer = 0.02 * np.exp(0.6 * frame["size"].to_numpy()) * np.where(drug, 0.5, 1)
    heart = 0.01 * np.exp((frame["age"].to_numpy() - 60) / 15) * np.where(drug, 2, 1)
    return np.column_stack([cancer, heart])


def true_risks(frame, drug):
    """(2,) of each cause by the horizon, if everyone had the drug or nobody did."""
    rates = hazards(frame, drug)
    total = rates.sum(axis=1, keepdims=True)
    return np.mean(rates / total * -np.expm1(-HORIZON * total), axis=0)


def draw(seed, n=300):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"age": rng.uniform(40, 80, n), "size": rng.normal(size=n)}).round(2)
    drug = rng.random(n) < 0.5
    times = np.column_stack([rng.exponential(1 / hazards(frame, drug)), rng.uniform(10, 90, n)])
    pain = rng.exponential(500, n)
    return frame.assign(
        given=np.where(drug, "Drug", "Placebo"),
        months=times.min(axis=1).round(2),
        status=np.array(["died of cancer", "died of heart", "alive"])[times.argmin(axis=1)],
        bleed=np.where(rng.random(n) < np.where(drug, HARM["Drug"], HARM["Placebo"]), "yes", "no"),
        pain=(pain < 600).astype(int),
        pain_day=np.minimum(pain, 600).round(1),
    )


def study(**keys):
    return make_study(KEYS | keys)


@cache
def fitted(**worth):
    """The bleed is not known for every tenth patient."""
    frame = draw(0)
    frame.loc[::10, "bleed"] = None
    return mlitr.fit(frame, study(worth=worth), **QUICK)
