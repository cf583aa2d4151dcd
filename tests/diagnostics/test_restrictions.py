"""Overlap among the eligible, and the changes that answer its warnings."""

import numpy as np
import pytest

import mlitr_core as mlitr
from mlitr_core.checks.overlap import overlap_remedies
from mlitr_core.cohort.population import study_cohort
from mlitr_core.diagnostics.overlap import assess_overlap
from mlitr_core.reading.table import table_from_frame
from tests.eligible_cohorts import draw, study


def overlap_of(frame, study):
    table = table_from_frame(frame)
    return assess_overlap(study_cohort(table, study), table)


def test_overlap_and_balance_are_judged_among_the_eligible():
    frame = draw()
    small = int((frame["size"] <= 5).sum())
    assert overlap_of(frame, study(eligible={})).warnings
    check = mlitr.check(frame, study())
    assert check.warnings == ()
    assert check.overlap.plausible.tolist() == [360, 360, small]
    assert "every arm open to them" in check.overlap.text
    assert check.to_json()["eligible"] == {"Drug": 360, "Surgery": 360, "Transplant": small}


def test_a_covariate_that_decides_the_treatment_is_answered_by_closing_the_arm_or_leaving_out():
    frame = draw()
    frame.loc[:5, "size"] = np.nan
    overlap = overlap_of(frame, study(eligible={}))
    close, leave = overlap_remedies(overlap)
    group = overlap.deciders[0].patients
    assert close.label.startswith(f"Close Transplant to the {group} for whom size is 5")
    closed, fewer = overlap_of(frame, close.study), overlap_of(frame, leave.study)
    assert (~closed.cohort.eligible).sum(axis=0).tolist() == [0, 0, group]
    assert len(fewer.cohort) == len(frame) - group
    assert closed.deciders == fewer.deciders == ()


@pytest.mark.parametrize("sites", [["North", "St Mary's", "West"], [1, 2, 3]])
def test_closing_an_arm_at_one_centre_adds_to_its_criterion(sites):
    frame = draw(600)
    site = np.random.default_rng(1).integers(3, size=len(frame))
    site[(site == 1) & (frame["arm"] == "Transplant")] = 0
    frame["Treating centre"] = np.array(sites)[site]
    either = study(eligible={"Transplant": "size <= 5 or age > 200"})
    add, close, leave = overlap_remedies(overlap_of(frame, either))
    assert "Treating centre" in add.study.covariates
    may = overlap_of(frame, close.study).cohort.eligible[:, 2]
    assert np.array_equal(may, (frame["size"] <= 5) & (site != 1))
    assert len(overlap_of(frame, leave.study).cohort) == np.sum(site != 1)
