"""Overlap among the eligible, and the changes that answer its warnings."""

import numpy as np
import pytest

import mlitr_core as mlitr
from mlitr_core.reading.table import table_from_frame
from tests.codes import having
from tests.diagnostics.cohorts import design_of
from tests.eligible_cohorts import draw, study


def found_in(frame, study):
    return design_of(table_from_frame(frame), study)


def test_overlap_and_balance_are_judged_among_the_eligible():
    frame = draw()
    small = int((frame["size"] <= 5).sum())
    assert found_in(frame, study(eligible={})).findings
    check = mlitr.check(frame, study())
    assert check.findings == ()
    assert check.overlap.plausible.tolist() == [360, 360, small]
    assert "every arm open to them" in check.overlap.text
    assert check.to_json()["eligible"] == {"Drug": 360, "Surgery": 360, "Transplant": small}


def test_a_covariate_that_decides_the_treatment_is_answered_by_closing_the_arm_or_leaving_out():
    frame = draw()
    frame.loc[:5, "size"] = np.nan
    [decider] = having(found_in(frame, study(eligible={})), "deciding-covariate")
    close, leave = decider.remedies
    group = decider.values["group"].values["patients"]
    assert close.label.startswith(f"Close “Transplant” to the {group} for whom size is 5")
    closed, fewer = found_in(frame, close.study), found_in(frame, leave.study)
    assert (~closed.cohort.eligible).sum(axis=0).tolist() == [0, 0, group]
    assert len(fewer.cohort) == len(frame) - group
    assert having(closed, "deciding-covariate") == having(fewer, "deciding-covariate") == []


@pytest.mark.parametrize("sites", [["North", "St Mary's", "West"], [1, 2, 3]])
def test_closing_an_arm_at_one_centre_adds_to_its_criterion(sites):
    frame = draw(600)
    site = np.random.default_rng(1).integers(3, size=len(frame))
    site[(site == 1) & (frame["arm"] == "Transplant")] = 0
    frame["Treating centre"] = np.array(sites)[site]
    either = study(eligible={"Transplant": "size <= 5 or age > 200"})
    [decider] = having(found_in(frame, either), "omitted-decider")
    add, close, leave = decider.remedies
    assert "Treating centre" in add.study.covariates
    may = found_in(frame, close.study).cohort.eligible[:, 2]
    assert np.array_equal(may, (frame["size"] <= 5) & (site != 1))
    assert len(found_in(frame, leave.study).cohort) == np.sum(site != 1)
