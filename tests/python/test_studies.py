"""A study made in Python: stated, guessed, or read."""

import numpy as np
import pytest

import mlitr_core as mlitr
from mlitr_core.simulation.examples import EXAMPLES
from tests import cohorts

FRAME, STUDY = cohorts.draw(120), cohorts.study()


def test_a_study_its_keys_and_its_file_are_one(tmp_path):
    (path := tmp_path / "study.toml").write_text(STUDY.to_toml())
    found = [mlitr.check(FRAME, each) for each in (STUDY, STUDY.stated_keys(), path, str(path))]
    assert [each.cohort.study for each in found] == [STUDY] * 4


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_study_prints_as_the_call_that_makes_it(name):
    study = EXAMPLES[name].study()
    assert eval(f"mlitr.{study!r}") == study


def test_names_and_values_may_come_straight_from_a_frame():
    outcome = {"kind": "binary", "column": "y", "better": "lower"}
    study = mlitr.Study(
        treatment="treatment",
        covariates=FRAME.columns[1:3],
        arms={np.int64(0): "Drug"},
        outcome=outcome | {"event_values": np.array([2])},
    )
    assert (study.covariates, study.arms) == (("age", "marker"), {"0": "Drug"})
    assert [type(value) for value in study.outcome.event_values] == [int]


def test_a_guess_that_cannot_tell_the_direction_waits_to_be_told():
    with pytest.raises(mlitr.InputError, match="better"):
        mlitr.guess_study(FRAME)
    study = mlitr.guess_study(FRAME, outcome={"better": "higher", "unit": "points"})
    assert study.model_copy(update={"log": ()}) == STUDY


def test_stated_roles_leave_the_covariates_and_categories_stay_so():
    frame = FRAME.assign(grade=FRAME.index % 3).astype({"grade": "category"})
    outcome = {"kind": "continuous", "column": "marker", "better": "lower"}
    study = mlitr.guess_study(frame, treatment="sex", outcome=outcome)
    assert (study.treatment, study.outcome.column) == ("sex", "marker")
    assert {"age", "grade"} <= set(study.covariates) - {"sex", "marker"}
    assert "grade" in study.categorical


def test_a_doubt_is_a_warning_until_it_is_settled():
    frame = mlitr.load_example("gbsg2").rename(columns={"Follow-up (days)": "time"})
    with pytest.warns(UserWarning, match="unit"):
        assert mlitr.guess_study(frame).outcome.time == "time"
    assert mlitr.guess_study(frame, outcome={"unit": "days"}).outcome.unit == "days"
