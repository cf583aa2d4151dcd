"""A cohort with awkward names, blanks and a closed arm, compared with and without its tree."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

import mlitr_core as mlitr
from mlitr_core.advice.overall.simplicity import refitted
from mlitr_core.study.definition import make_study

LAB, SITE = "Lab `A` (µg/L)", "or"
KEYS = {
    "treatment": "arm",
    "covariates": [LAB, SITE, "stage", "size"],
    "categorical": ["stage"],
    "log": [LAB],
    "eligible": {"Transplant": "size <= 2 or size > 8.5"},
    "outcome": {"kind": "continuous", "column": "harm", "better": "lower", "unit": "points"},
}
QUICK = {"folds": 2, "repeats": 1, "jobs": 1}


def ward(seed=0, patients=700):
    rng = np.random.default_rng(seed)
    lab, size = np.exp(rng.normal(4, 1, patients)).round(), rng.uniform(1, 9, patients).round(1)
    site, stage = rng.choice(["Crohn's", "none"], patients), rng.integers(1, 4, patients)
    arm = rng.integers(np.where((size <= 2) | (size > 8.5), 3, 2))
    surgery = np.where(site == "none", lab > 100, stage != 2)
    harm = np.where(arm == 2, -3, 4 * (arm != surgery)) + rng.normal(size=patients)
    frame = pd.DataFrame({LAB: lab + 1, SITE: site, "stage": stage})
    frame = frame.mask(rng.random(frame.shape) < 0.04)
    return frame.assign(size=size, arm=np.array(["Drug", "Surgery", "Transplant"])[arm], harm=harm)


@cache
def untested():
    return mlitr.fit(ward(), make_study(KEYS), "q-learning", **QUICK)


@cache
def compared():
    both = mlitr.compare(ward(), make_study(KEYS), methods=["q-learning", "tree"], **QUICK)
    return replace(untested(), results=replace(untested().results, comparison=both))


@cache
def in_use():
    return compared().with_rule(refitted(compared().rule, compared().cohort, "tree"))
