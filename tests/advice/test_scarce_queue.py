import numpy as np
import pytest

import mlitr_core as mlitr
from mlitr_core.advice.rule.scarcity import allocation_curve, capped_choices, with_cap
from mlitr_core.simulation import hcc
from tests.advice.cohorts import fit_trial, liver, trial, trial_frame


def allocated(analysis, patients, arm, share):
    return mlitr.recommend(analysis, patients, scarce=(arm, share))["recommended"]


@pytest.mark.parametrize("share", [0, 0.01, 0.2, 1 / 3, 0.5])
def test_a_cap_that_binds_is_met_exactly_in_the_cohort(share):
    analysis = liver()
    arms = allocated(analysis, analysis.table, "Transplant", share)
    assert (arms == "Transplant").sum() == round(900 * share)
    rule = with_cap(analysis.rule, analysis.cohort, "Transplant", share)
    assert arms.map(hcc.ARMS.index).tolist() == capped_choices(rule).tolist()


def test_a_cap_above_what_the_rule_asks_for_changes_nothing():
    usual = mlitr.recommend(liver(), liver().table)["recommended"]
    assert allocated(liver(), liver().table, "Transplant", 0.95).equals(usual)


@pytest.mark.long
def test_in_new_patients_the_cap_is_nearly_met_and_truly_beats_either_lottery():
    new = hcc.draw_hcc(4000, seed=11)
    advice = {share: allocated(liver(), new, "Transplant", share) for share in (0, 0.25, 1)}
    answered = advice[1].ne("").to_numpy()
    truth = hcc.true_restricted_means(new)[answered]
    without, chosen, wanted = (arms[answered].map(hcc.ARMS.index) for arms in advice.values())
    extra = truth[:, 0] - truth[np.arange(len(truth)), without]
    assert np.mean(chosen == 0) == pytest.approx(0.25, abs=0.04)
    assert extra[chosen == 0].mean() > extra[wanted == 0].mean() + 2 > extra.mean() + 2


def test_the_cross_fitted_curve_beats_a_lottery_and_ends_at_the_rules_value():
    comparison = liver().comparison
    none, some, every = allocation_curve(comparison, 0, (0, 0.3, 1))
    assert (none.used, some.used) == (0, 0.3)
    assert none.by_gain.value == none.lottery.value
    assert some.over_lottery.low > 0
    assert every.by_gain.value == pytest.approx(comparison.values[0].value)
    assert every.list_lottery.value == pytest.approx(every.by_gain.value)


@pytest.mark.parametrize("outcome", ["score", "harm"])
def test_a_scarce_arm_goes_to_those_who_gain_most_whichever_way_is_better(outcome):
    analysis = trial(outcome)
    gets = allocated(analysis, analysis.table, "B", 0.2) == "B"
    assert analysis.cohort.covariates["x"][gets].min() > 0.4
    [point] = allocation_curve(analysis.comparison, 1, (0.2,))
    assert analysis.cohort.sign * point.over_list_lottery.value > 0


def test_identical_patients_are_never_split_and_never_exceed_the_cap():
    frame = trial_frame().assign(side=lambda f: np.where(f["x"] > 0, "right", "left"))
    analysis = fit_trial(frame, covariates=("side",))
    assert (allocated(analysis, frame, "B", 0.6) == "B").equals(frame["x"] > 0)
    assert not (allocated(analysis, frame, "B", 0.3) == "B").any()


def test_a_share_given_as_a_percentage_is_refused():
    with pytest.raises(mlitr.InputError, match="from 0 to 1"):
        with_cap(trial().rule, trial().cohort, "B", 20)
