"""Awkward but valid data goes all the way through `check` and a comparison."""

import json

import numpy as np
import pytest

from mlitr_core import check, compare
from mlitr_core.cohort.encoding import Encoder
from mlitr_core.matching.sets import match
from tests.reading.samples import SCORE, TIMES, clean_frame, cohort_of, study

FRAME = clean_frame()
ROW = np.arange(len(FRAME))
QUICK = {"methods": ["match-gw1-cov", "match-gw1-gps"], "folds": 2, "repeats": 1, "jobs": 1}
CASES = {
    "collinear covariates": FRAME.assign(afp=2 * FRAME["age"] + 1, invasion=FRAME["site"]),
    "a covariate true for two patients": FRAME.assign(albi=(ROW < 2).astype(int)),
    "a constant covariate": FRAME.assign(albi=1),
    "an arm without events": FRAME.assign(
        status=FRAME["status"].where(FRAME["arm"] != "LT", "Alive")
    ),
    "no censoring": FRAME.assign(status="Dead"),
    "one stage in one arm": FRAME.assign(
        site=FRAME["site"].mask((FRAME["arm"] == "LR") & (ROW < 50), "IV")
    ),
}


def assert_finite(comparison):
    values = comparison.to_json()["values"]
    assert {*QUICK["methods"]} <= {row["rule"] for row in values}
    assert np.isfinite([[row[key] for key in ("value", "low", "high")] for row in values]).all()


@pytest.mark.long
@pytest.mark.parametrize("case", CASES)
def test_an_awkward_cohort_is_analysed(case):
    report = check(CASES[case], study(TIMES)).to_json()
    assert json.loads(json.dumps(report, allow_nan=False))["patients"] == 120
    assert_finite(compare(CASES[case], study(TIMES), **QUICK))


def test_more_neighbours_than_an_arm_holds():
    assert_finite(compare(FRAME, study(SCORE), neighbours=100, **QUICK))


def test_an_arm_of_one_patient_can_still_be_checked():
    report = check(FRAME.assign(arm=FRAME["arm"].mask(ROW == 0, "TACE")), study()).to_json()
    assert json.loads(json.dumps(report, allow_nan=False))["arms"]["TACE"] == 1


def test_a_column_scaled_by_a_million_gives_the_same_matches():
    def partners(frame):
        cohort = cohort_of(frame)
        x = Encoder.fit(cohort.covariates).transform(cohort.covariates)
        matches = match(x, cohort.arm, 3)
        return matches.set_means(np.sqrt(ROW))[matches.cell]

    np.testing.assert_array_equal(partners(FRAME.assign(afp=FRAME["afp"] * 1e6)), partners(FRAME))


def test_only_categorical_covariates_give_the_same_balance_in_any_row_order():
    spec = study(covariates=["site", "invasion"])
    first, second = (
        check(f, spec).to_json() for f in (FRAME, FRAME.sample(frac=1, random_state=1))
    )
    assert first.pop("balance") == [pytest.approx(row) for row in second.pop("balance")]
    assert first == second
