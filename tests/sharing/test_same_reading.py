"""An exported rule reads a new patient as the full one does, or says that it cannot."""

import numpy as np
import pandas as pd
import pytest

from mlitr_core.cohort.building import build_cohort
from mlitr_core.cohort.new_patients.anomalies import odd_inputs
from mlitr_core.reading.table import table_from_frame
from mlitr_core.sharing.coarsening import rounded_ends
from mlitr_core.sharing.profile import Profile
from mlitr_core.sharing.study import impersonal_study
from mlitr_core.study.definition import make_study

PATIENTS = 60


def built(x, **keys):
    frame = pd.DataFrame({"x": x, "arm": ["A", "B"] * (PATIENTS // 2), "y": np.arange(PATIENTS)})
    outcome = {"kind": "continuous", "column": "y", "better": "higher"}
    study = make_study({"treatment": "arm", "covariates": ["x"], "outcome": outcome, **keys})
    table = table_from_frame(frame, "cohort")
    return table, build_cohort(table, study)


def test_one_slip_does_not_move_the_other_end_of_a_range_past_the_patients():
    heights = np.append(np.linspace(147.3, 196.1, 200), 1723)
    assert rounded_ends(heights).tolist() == [148, 1700]
    assert rounded_ends(-heights).tolist() == [-1700, -148]


@pytest.mark.parametrize(
    ("x", "new", "is_odd"),
    [
        (range(1, 61), [2, 3, 30], [False] * 3),
        ([*np.linspace(147.3, 196.1, 59), 1723], [170, 1650], [False, True]),
        ([*range(35, 92), -99, -99, -99], [60, -88], [False, True]),
    ],
)
def test_stand_ins_doubt_the_values_that_the_patients_do(x, new, is_odd):
    _, cohort = built(x)
    scores = np.zeros((PATIENTS, 2))
    stand_ins = Profile.of(cohort, cohort.arm_patients, scores, scores == 0).stand_ins(cohort.study)
    full, own = (
        np.any([*odd_inputs(np.array(new, dtype=float), "x", each).values()], axis=0).tolist()
        for each in (cohort, stand_ins)
    )
    assert own == full == is_odd


def test_the_correction_of_a_rare_code_goes_along_but_not_that_of_a_measurement():
    recode = {"4": "2", "999": "", "88": "37", "21": "2"}
    x = [*[0, 1, 2] * 18, 3, 4, 999, 88, 21, 17]
    table, cohort = built(x, read={"missing": {"x": ["3", "17"]}, "recode": {"x": recode}})
    read = impersonal_study(table, cohort).read
    assert (read.missing, read.recode) == ({"x": ("3",)}, {"x": {"4": "2", "999": ""}})
