"""Fitted analyses that the tests share. Each is fitted once."""

from functools import cache

import numpy as np
import pandas as pd

import mlitr_core as mlitr
from mlitr_core.advice.patient.card import make_card
from mlitr_core.reading.table import table_from_frame
from mlitr_core.simulation.hcc import draw_hcc, hcc_study
from mlitr_core.study.definition import make_study

YOUNG = {
    "Age (years)": 50,
    "Sex": "Male",
    "Tumour size (cm)": 4.2,
    "Number of tumours": 1,
    "AFP (ng/mL)": 30,
    "Bilirubin (µmol/L)": 32,
    "Albumin (g/L)": 37,
    "Platelets (10⁹/L)": 120,
    "Portal hypertension": "No",
    "Cause of liver disease": "Hepatitis B",
}


@cache
def liver():
    """The synthetic liver cohort, with every arm open to every patient."""
    return mlitr.fit(table_from_frame(draw_hcc(), "liver.csv"), hcc_study(), repeats=1, jobs=1)


def trial_frame(patients=450, arms=("A", "B", "C"), seed=0):
    """The score is best under the first arm where x < 0, and under the second where x > 0."""
    rng = np.random.default_rng(seed)
    x, z = rng.uniform(-1, 1, (2, patients)).round(3)
    stage = rng.choice(["I", "II", "IV"], patients)
    arm = rng.integers(len(arms), size=patients)
    arm[(stage == "IV") & (arm == len(arms) - 1)] = 0
    mean = np.select([arm == 0, arm == 1], [-3 * x, 3 * x], -1.0)
    score = (mean + rng.normal(size=patients)).round(3)
    columns = {"x": x, "z": z, "stage": stage, "arm": np.array(arms)[arm], "score": score}
    return pd.DataFrame(columns | {"harm": -score, "failed": (score < 0).astype(int)})


OUTCOMES = {
    "score": {"kind": "continuous", "column": "score", "better": "higher", "unit": "points"},
    "harm": {"kind": "continuous", "column": "harm", "better": "lower", "unit": "points"},
    "failed": {"kind": "binary", "column": "failed", "event_values": [1], "better": "lower"},
}


def fit_trial(frame, outcome="score", covariates=("x", "z", "stage"), **settings):
    keys = {"treatment": "arm", "covariates": covariates, "outcome": OUTCOMES[outcome]}
    return mlitr.fit(frame, make_study(keys), "q-learning", repeats=1, folds=3, jobs=1, **settings)


@cache
def trial(outcome="score"):
    return fit_trial(trial_frame(), outcome)


@cache
def no_gain():
    frame = trial_frame().drop(columns=["harm", "failed"])
    frame["score"] = np.random.default_rng(1).normal(size=len(frame)) + 2 * (frame["arm"] == "A")
    return fit_trial(frame)


@cache
def crowded():
    """Twelve arms with long names, and sixty covariates."""
    frame = trial_frame(600, [f"Regimen {n} with maintenance therapy" for n in range(1, 13)])
    labs = np.random.default_rng(2).normal(size=(len(frame), 57)).round(2)
    frame = frame.join(pd.DataFrame(labs).add_prefix("Laboratory measurement "))
    return fit_trial(frame, "failed", ("x", "z", "stage", *frame.columns[7:]))


def card_for(analysis, values, ruled_out=(), rule=None, position=None):
    rule = rule or analysis.rule
    return make_card(rule, analysis.cohort, values, analysis.verdict, ruled_out, position)
