"""Imputations for the adjustment, and guesses for the card."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from statsmodels.api import Logit

from mlitr_core.cohort.blanks.guessing import Guesser
from mlitr_core.cohort.blanks.imputing import impute
from mlitr_core.cohort.encoding import Encoder
from tests import blank_cohorts as designs


def imputations(table, count=3):
    return list(impute(designs.cohort_of(table), np.arange(len(table)), count, 0))


def test_imputed_stages_give_the_regression_that_the_true_ones_give():
    whole, blanked = (
        designs.draw("yes-no", 6000, np.random.default_rng(0), b) for b in (False, True)
    )

    def fitted(covariates):
        stage = covariates["x0"].astype(str).map({"I": 0, "II": 1, "III": 2}).to_numpy(float)
        arms = np.eye(3)[whole["arm"]]
        design = np.column_stack([arms, arms * stage[:, None], covariates[["x4"]]])
        return Logit(whole["well"].to_numpy(), design).fit(disp=0)

    true, imputed = fitted(whole), [fitted(frame).params for frame in imputations(blanked, 6)]
    filled = fitted(blanked.fillna({"x0": "I", "x4": 0})).params
    assert np.abs((np.mean(imputed, axis=0) - true.params) / true.bse).max() < 2
    assert np.abs((filled - true.params) / true.bse).max() > 4


def test_an_imputed_number_follows_the_arm_and_the_outcome_as_the_true_one_does():
    whole, blanked = (
        designs.draw("censored", 6000, np.random.default_rng(0), b) for b in (False, True)
    )
    lacking = blanked["x0"].isna()
    drawn = pd.concat([whole.assign(x0=f["x0"])[lacking] for f in imputations(blanked, 6)])
    true, found = (
        t.groupby(["arm", "died"])["x0"].agg(["mean", "std"]) for t in (whole[lacking], drawn)
    )
    assert np.ptp(true["mean"]) > 1.3
    assert found.to_numpy() == pytest.approx(true.to_numpy(), abs=0.12)


def test_known_values_stay_and_every_drawn_one_is_some_patients():
    table = designs.draw("yes-no", 200, np.random.default_rng(0))
    table["x2"] = (table["x2"] > 0).astype(float).mask(table["x3"] > 1)
    table["x3"] = table["x3"].round().mask(table["x5"] > 1)
    table["x7"], table["x8"] = np.nan, pd.Series(1.0, table.index).mask(table["x5"] > 0)
    covariates = designs.cohort_of(table).covariates.drop(columns="x7")
    first, second, _ = (frame.drop(columns="x7") for frame in imputations(table))
    pd.testing.assert_frame_equal(first.mask(covariates.isna()), covariates)
    assert all(first[name].isin(covariates[name].dropna()).all() for name in first)
    assert all((first[name] != second[name]).any() for name in ("x0", "x2", "x3", "x4"))


def test_neither_the_order_of_rows_nor_the_names_of_arms_change_an_imputation():
    table = designs.draw("censored", 200, np.random.default_rng(0))
    turned = table.assign(arm=table["arm"].map({0: "z", 1: "a", 2: "m"}))[::-1]
    assert np.array_equal(imputations(table)[0], imputations(turned)[0][::-1])


def related(n):
    rng = np.random.default_rng(0)
    first, noise = rng.normal(size=(2, n))
    second = 0.8 * first + 0.6 * noise
    stage = pd.Categorical(np.where(first + 0.5 * rng.normal(size=n) > 0, "late", "early"))
    return pd.DataFrame({"first": first, "second": np.exp(second), "stage": stage})


def test_guesses_spread_as_the_blank_does_among_patients_with_the_same_other_values():
    frame = related(4000)
    guesser = Guesser.fit(frame.assign(second=frame["second"].mask(frame.index % 3 == 0)))
    new = frame[:2].assign(first=[-1.0, 1.5], second=np.nan)
    new["stage"] = new["stage"].mask([True, True])
    guesses = guesser.guesses(new, 40)
    logs = np.log(guesses["second"].to_numpy().reshape(40, 2))
    assert logs.mean(axis=0) == pytest.approx([-0.8, 1.2], abs=0.08)
    assert logs.std(axis=0) == pytest.approx([0.6, 0.6], abs=0.08)
    late = (guesses["stage"] == "late").to_numpy().reshape(40, 2).mean(axis=0)
    assert late[0] < 0.2 < 0.9 < late[1]


def test_a_blank_is_encoded_as_its_regression_on_the_known_values_predicts():
    frame = related(4000)
    encoder = replace(Encoder.fit(frame, ["second"]), guesser=Guesser.fit(frame))
    new = frame[:2].assign(first=[-0.2, 0.3]).mask(np.tile([False, True, True], (2, 1)))
    x = encoder.transform(frame)
    slopes, intercepts = np.polyfit(frame["first"], x, 1)
    expected = intercepts + np.outer(new["first"], slopes)
    assert encoder.transform(new) == pytest.approx(expected, abs=0.04)


def test_a_patients_guesses_do_not_depend_on_who_else_is_asked_about():
    frame = related(300)
    new = frame[:30].mask(np.random.default_rng(1).random((30, 3)) < 0.4)
    guesser = Guesser.fit(frame)
    together = guesser.guesses(new, 5)[90:120].reset_index(drop=True)
    each = (guesser.guesses(new[row : row + 1], 5)[3:4] for row in range(30))
    alone = pd.concat(each, ignore_index=True)
    pd.testing.assert_frame_equal(together, alone)
