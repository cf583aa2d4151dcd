"""Cohorts with competing causes and a complication, whose truth is known.

Three confounded arms, constant hazards, a horizon of 5, and follow-up of 2 to 10.
"""

import numpy as np
import pandas as pd
from scipy.special import expit, softmax

from mlitr_core.cohort.population import study_cohort
from mlitr_core.reading.table import table_from_frame
from mlitr_core.study.definition import make_study

HORIZON = 5.0
NAMES = [f"x{j}" for j in range(10)]
COMPLICATION = {"kind": "binary", "column": "harm", "event_values": [1], "better": "lower"}


def covariates(rng, n):
    """Ten normal values, correlated by 0.15, and the first four by 0.55."""
    everyone, first_four = rng.normal(size=(2, n, 1))
    is_related = np.arange(10) < 4
    own = np.sqrt(0.85 - 0.4 * is_related) * rng.normal(size=(n, 10))
    return np.sqrt(0.15) * everyone + np.sqrt(0.4) * is_related * first_four + own


def hazards(design, x):
    """(n, arms, causes)"""
    tumour = x[:, [0, 1, 6]] @ [[0.8], [0.3], [0.3]]
    frailty = x[:, [4, 5]] @ [[0.8], [0.4]]

    def by_arm(levels=(0, 0, 0), x7=0.0, x8=0.0):
        return np.array(levels) + x[:, [7, 8]] @ [[0, x7, 0], [0, 0, x8]]

    same = by_arm((0, 0, -0.1), -0.5, 0.4)
    causes = {
        "trade": [
            (0.07, tumour + np.log([1, 0.4, 0.65])),
            (0.04, frailty + np.log([1, 2, 1.3])),
        ],
        "modified": [(0.06, tumour + by_arm((0, 0, -0.1), -0.6, 0.6)), (0.05, frailty + by_arm())],
        "alike": [(0.05, tumour + same), (0.05, tumour + same)],
        "null": [(0.07, tumour + by_arm()), (0.04, frailty + by_arm())],
        "opposed": [
            (0.06, tumour + by_arm((0, -0.5, -0.2), -0.4)),
            (0.04, tumour + by_arm((0, 0.5, 0.1))),
        ],
        "same effects": [(0.06, tumour + same), (0.04, frailty + same)],
        "three": [
            (0.06, tumour + np.log([1, 0.5, 0.75])),
            (0.03, frailty + np.log([1, 2, 1.2])),
            (0.012, 0.4 * tumour + 0.5 * frailty + by_arm()),
        ],
    }
    return np.stack([rate * np.exp(log_ratio) for rate, log_ratio in causes[design]], axis=-1)


def truth(design, x):
    """The time lost to each cause, and its incidence at the horizon; each (n, arms, causes)."""
    own = hazards(design, x)
    whole = own.sum(axis=-1, keepdims=True)
    risk = 1 - np.exp(-whole * HORIZON)
    return own / whole * (HORIZON - risk / whole), own / whole * risk


def complication_risk(x):
    """(n, arms)"""
    return expit(np.array([-2.0, -0.8, -1.5]) + 0.7 * x[:, [4]] + 0.4 * x[:, [9]])


def draw(design, n, rng):
    """The complication is blank for a third: more often for the frail, and after the first arm."""
    x, rows = covariates(rng, n), np.arange(n)
    odds = x[:, [0, 4, 1, 5]] @ [[0, 0.5, 0], [0, -0.5, 0], [0, 0, 0.3], [0, 0, 0.3]]
    arm = rng.multinomial(1, softmax(odds, axis=1)).argmax(axis=1)
    times = rng.exponential(1 / hazards(design, x)[rows, arm])
    times = np.column_stack([rng.uniform(2, 10, n), times])
    harm = 1.0 * (rng.random(n) < complication_risk(x)[rows, arm])
    harm[rng.random(n) < expit(-1 + 0.8 * x[:, 4] + 0.5 * (arm == 0))] = np.nan
    table = pd.DataFrame(x, columns=NAMES)
    return table.assign(arm=arm, time=times.min(axis=1), status=times.argmin(axis=1), harm=harm)


def study_of(causes=2, by_cause=True, **keys):
    outcome = {"kind": "survival", "time": "time", "event": "status", "horizon": HORIZON}
    codes = list(range(1, causes + 1))
    outcome["event_values"] = [[code] for code in codes] if by_cause else codes
    outcome["causes"] = list("ABCDE"[:causes]) if by_cause else []
    return make_study({"treatment": "arm", "covariates": NAMES, "outcome": outcome} | keys)


def cohort_of(table, by_cause=True, **keys):
    study = study_of(int(table["status"].max()), by_cause, **keys)
    return study_cohort(table_from_frame(table), study)
