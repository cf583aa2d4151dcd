"""Centres as the units, where they decide the treatment."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import ttest_ind

import mlitr_core
from mlitr_core.checks.registry import examine
from mlitr_core.reading.table import table_from_frame
from tests import centre_cohorts as designs

QUICK = {"folds": 2, "repeats": 1, "jobs": 1}


def table(design):
    return designs.draw(design, np.random.default_rng(0))


def lead(frame, study):
    found = mlitr_core.compare(frame, study, methods="outcome-model", **QUICK)
    return found.verdict.singles.pairs[0].interval


def test_the_interval_is_that_of_a_t_test_on_the_hospitals_means():
    frame = table("by hospital")
    means = (
        frame.assign(rest=frame["score"] - frame["x"]).groupby(["arm", "hospital"])["rest"].mean()
    )
    width = np.ptp(ttest_ind(means["A"], means["B"]).confidence_interval())
    found, naive = (lead(frame, designs.study_of(centre)) for centre in ("hospital", None))
    assert found.value == naive.value
    assert found.high - found.low == pytest.approx(width, rel=0.15)
    assert naive.high - naive.low < width / 2


def test_a_trial_randomised_within_centres_keeps_its_intervals():
    frame = table("within hospitals")
    assert vars(lead(frame, designs.study_of())) == vars(lead(frame, designs.study_of(None)))


@pytest.mark.parametrize(
    ("design", "centre", "codes"),
    [
        ("by hospital", "hospital", {"treated-by-centre"}),
        ("mostly by hospital", "hospital", {"treated-by-centre"}),
        ("mostly by hospital", None, {"unstated-centre"}),
        ("within hospitals", "hospital", set()),
        ("within hospitals", None, set()),
    ],
)
def test_it_is_told_and_its_remedy_names_the_centre(design, centre, codes):
    _, found = examine(table_from_frame(table(design)), designs.study_of(centre))
    assert {each.code for each in found} == codes
    assert all(fix.study == designs.study_of() for each in found for fix in each.remedies)


def test_an_arm_from_one_centre_is_no_matter_for_intervals():
    frame = table("by hospital")
    frame["arm"] = np.where(frame["hospital"] == "H0", "A", "B")
    cohort, found = examine(table_from_frame(frame), designs.study_of())
    assert not cohort.is_clustered
    assert "omitted-decider" in {each.code for each in found}


def test_naming_such_a_centre_retires_the_results_and_a_saved_file_keeps_its_units(tmp_path):
    frame = table("by hospital")
    naive = mlitr_core.fit(frame, designs.study_of(None), **QUICK)
    assert naive.with_study(designs.study_of()).comparison is None
    mlitr_core.save(mlitr_core.fit(frame, designs.study_of(), **QUICK), tmp_path / "saved.mlitr")
    saved = mlitr_core.load(tmp_path / "saved.mlitr")
    narrower = saved.with_study(naive.study).with_results(naive.comparison, naive.rule)
    assert len(narrower.log) == 2
    opened = saved.comparison
    assert opened.inflation > 3
    assert replace(opened, folds=naive.comparison.folds).inflation == 1
