import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import softmax

from mlitr_core.cohort.population import study_cohort
from mlitr_core.diagnostics.overlap import assess_overlap
from mlitr_core.errors import InputError
from mlitr_core.findings import Arm, Audience, Cell, phrase
from tests.codes import codes, having, told
from tests.diagnostics.cohorts import design_of, patients, studied


def overlap_of(frame, **keys):
    return assess_overlap(study_cohort(*studied(frame, **keys)))


def found_in(frame, **keys):
    return design_of(*studied(frame, **keys))


def test_the_counts_of_plausible_arms_recover_those_of_the_true_probabilities():
    frame = patients(5000, steering=1.5)
    plausible = softmax(1.5 * np.outer(frame["age"], [-1, 0, 1]), axis=1) >= 0.05
    overlap = overlap_of(frame)
    assert_allclose(overlap.plausible, plausible.sum(axis=0), rtol=0.04)
    assert overlap.every_arm == pytest.approx(plausible.all(axis=1).sum(), rel=0.06)
    [thin] = having(found_in(frame), "thin-overlap")
    assert thin.values["threshold"] == 0.05
    assert [remedy.study.min_propensity for remedy in thin.remedies] == [0.05]


def test_weights_and_clipping_agree_with_a_table_worked_by_hand():
    # The chance of B is 1/2 at one site. At the other it is 1/200, under the floor of 101/8000.
    arms = ["A"] * 100 + ["B"] * 100 + ["A"] * 199 + ["B"]
    frame = pd.DataFrame({"arm": arms, "site": ["x"] * 200 + ["z"] * 200, "y": range(400)})
    weights = overlap_of(frame, covariates=["site"]).weights
    in_b = np.array([2] * 100 + [8000 / 101])
    assert weights.largest[1] == pytest.approx(in_b.max() / in_b.mean(), rel=1e-2)
    assert weights.effective_size[1] == pytest.approx(in_b.sum() ** 2 / (in_b @ in_b), rel=1e-2)


def test_a_category_that_always_gets_one_arm_is_named():
    frame = patients(120)
    frame.loc[frame["stage"] == "IV", "arm"] = "C"
    count = (frame["stage"] == "IV").sum()
    first = found_in(frame).findings[0]
    assert (first.code, first.columns) == ("deciding-covariate", ["stage"])
    assert first.values["group"].values == {
        "patients": count,
        "condition": phrase("is-among", cells=[Cell("IV")]),
        "arms": (Arm("A"), Arm("B")),
    }


def test_a_numeric_cut_off_for_one_arm_is_named():
    frame = patients()
    frame.loc[(frame["lab"] > 0.5) & (frame["arm"] == "A"), "arm"] = "B"
    column, group = told(found_in(frame), "deciding-covariate", "column", "group")
    assert (column.name, group.values["arms"]) == ("lab", (Arm("A"),))
    assert group.values["condition"].values["cut"] == pytest.approx(0.5, abs=0.2)


def test_a_left_out_column_is_named_even_when_each_of_its_sites_is_small():
    frame = patients()
    sites = np.random.default_rng(1).integers(0, 40, len(frame))
    frame["hospital"] = [f"H{site}" for site in np.where(frame["arm"] == "A", sites % 2, sites)]
    first = found_in(frame).findings[0]
    assert (first.code, first.columns) == ("omitted-decider", ["hospital"])
    group = first.values["group"].values
    assert group["condition"] == phrase("is-not-among", cells=[Cell("H0"), Cell("H1")])
    assert (group.get("treated"), group["arms"]) == (None, (Arm("A"),))


def test_outcomes_row_numbers_and_restatements_of_the_treatment_are_not_called_confounders():
    frame = patients(steering=2).sort_values("arm")
    frame["y"] += 50 * (frame["arm"] == "A")
    frame["row"] = range(len(frame))
    frame["had_a"] = frame["arm"] == "A"
    frame["dose_of_b"] = frame["noise"].where(frame["arm"] == "B")
    frame["age_in_months"] = 12 * frame["age"]
    found = found_in(frame)
    assert [each.columns for each in having(found, "deciding-covariate")] == [["age"]]
    assert not having(found, "omitted-decider")


def test_many_unrelated_columns_raise_no_alarm_in_a_trial_with_a_rare_arm():
    rng, frame = np.random.default_rng(2), patients(500, arms="AAAAABBBBC")
    extra = {f"site{j}": rng.integers(0, 2 + j, 500).astype(str) for j in range(60)}
    assert not having(found_in(frame.assign(**extra)), "omitted-decider")


def test_a_trial_is_judged_by_its_stated_probabilities_whatever_their_order():
    found = found_in(patients(40), probabilities={"C": 0.2, "A": 0.5, "B": 0.3})
    assert_allclose(assess_overlap(found.cohort).propensity, np.tile([0.5, 0.3, 0.2], (40, 1)))
    assert codes(found) == []


def test_a_small_trial_with_noisy_chances_is_told_to_state_them_not_to_restrict():
    frame = patients(45)
    extra = {f"x{j}": np.random.default_rng(j + 9).normal(size=45) for j in range(8)}
    first = found_in(frame.assign(**extra), covariates=["age", *extra]).findings[0]
    assert (first.code, first.values["is_noise"]) == ("thin-overlap", True)
    assert "min_propensity" not in first.text(Audience.COMMAND)


def test_no_restriction_is_offered_where_it_would_leave_almost_nobody():
    found = found_in(patients(steering=60))
    assert not assess_overlap(found.cohort).restrictable
    assert having(found, "not-comparable")
    assert overlap_of(patients(steering=1.5)).restrictable


def test_restricting_keeps_the_patients_that_were_offered_and_counts_the_rest():
    frame = patients(steering=1.5)
    overlap = overlap_of(frame)
    kept = study_cohort(*studied(frame, min_propensity=overlap.threshold))
    assert len(kept) == overlap.every_arm < 500
    assert [left.count for left in kept.excluded] == [600 - len(kept)]
    assert kept.covariates["age"].abs().max() < 1.5
    other_outcomes = studied(frame.assign(y=frame["noise"] ** 2), min_propensity=overlap.threshold)
    assert study_cohort(*other_outcomes).rows.tolist() == kept.rows.tolist()


def test_a_restriction_that_empties_an_arm_is_refused_with_the_remedy():
    with pytest.raises(InputError, match=r"40% chance of each arm leaves 0 .* lower or remove"):
        study_cohort(*studied(patients(), min_propensity=0.4))
