import numpy as np
import pandas as pd
import pytest
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.util import Surv
from statsmodels.formula.api import logit, ols

from mlitr_core.cohort.population import study_cohort
from mlitr_core.reading.table import table_from_frame
from mlitr_core.robustness.regression import NoFitError, regress
from tests.robustness.cohorts import OUTCOMES, patients, study_of

FRAME = patients().assign(b=lambda frame: (frame["arm"] == "B").astype(int))


def b_against_a(frame, kind, **keys):
    cohort = study_cohort(table_from_frame(frame), study_of(kind, **keys))
    given = np.repeat(np.eye(2)[:, None], len(cohort), axis=1)
    return regress(cohort, [(cohort.arms.index("B"), cohort.arms.index("A"))], given)[0]


def test_a_linear_regression_gives_its_coefficient_with_a_robust_error():
    fit = ols("y ~ b + age + lab", FRAME).fit(cov_type="HC1")
    found = b_against_a(FRAME, "continuous").difference
    assert (found.value, found.se) == pytest.approx((fit.params["b"], fit.bse["b"]), rel=1e-3)


def test_a_logistic_regression_gives_its_odds_ratio_and_its_average_marginal_effect():
    fit = logit("ill ~ b + age + lab", FRAME).fit(disp=False)
    found, margin = b_against_a(FRAME, "binary"), fit.get_margeff(dummy=True)
    assert [found.coefficient.low, found.coefficient.high] == pytest.approx(
        list(fit.conf_int().loc["b"]), abs=1e-5
    )
    assert found.difference.value == pytest.approx(margin.margeff[0])
    assert found.difference.se == pytest.approx(margin.margeff_se[0], rel=0.05)


def test_a_cox_regression_gives_scikit_survivals_hazard_ratio_and_restricted_means():
    frame = FRAME.assign(t=np.ceil(FRAME["t"] * 20) / 20)  # with ties
    time, dead = frame["t"].clip(upper=2), (frame["dead"] == 1) & (frame["t"] <= 2)
    x = frame[["b", "age", "lab"]]
    fit = CoxPHSurvivalAnalysis().fit(x, Surv.from_arrays(dead, time))
    curves = [fit.predict_survival_function(x.assign(b=b), return_array=True) for b in (1, 0)]
    gain = (curves[0] - curves[1]).mean(axis=0) @ np.diff(fit.unique_times_, append=2)
    found = b_against_a(frame, "survival")
    assert (found.coefficient.value, found.difference.value) == pytest.approx((fit.coef_[0], gain))


@pytest.mark.long
def test_the_error_of_a_standardised_restricted_mean_is_the_jackknifes():
    frame = patients(120)
    left_out = [b_against_a(frame.drop(row), "survival").difference.value for row in frame.index]
    jackknife = np.sqrt((len(frame) - 1) * np.var(left_out))
    assert b_against_a(frame, "survival").difference.se == pytest.approx(jackknife, rel=0.05)


@pytest.mark.parametrize("kind", OUTCOMES)
def test_a_patient_listed_twice_counts_once(kind):
    once = FRAME.assign(id=FRAME.index)
    twice = pd.concat([once, once.assign(lab=once["lab"] + 1e-6)], ignore_index=True)
    found, usual = b_against_a(twice, kind, id="id"), b_against_a(once, kind)
    assert found.difference.se == pytest.approx(usual.difference.se, rel=0.01)
    assert found.coefficient.se == pytest.approx(usual.coefficient.se, rel=0.1)


@pytest.mark.parametrize("kind", ["binary", "survival"])
def test_a_category_with_no_events_does_no_harm_but_such_an_arm_has_no_ratio(kind):
    is_rare = FRAME.index < 12
    frame = FRAME.assign(group=np.where(is_rare, "rare", "usual"), again=2 * FRAME["age"])
    frame.loc[is_rare, ["ill", "dead"]] = 0
    found = b_against_a(frame, kind, covariates=["age", "again", "lab", "group"]).coefficient
    assert found.value == pytest.approx(b_against_a(frame[12:], kind).coefficient.value, abs=1e-4)
    frame.loc[frame["b"] == 1, ["ill", "dead"]] = 0
    with pytest.raises(NoFitError):
        b_against_a(frame, kind)


def test_blanks_are_imputed_where_the_study_imputes_them():
    whole = patients(800, steering=1.5)
    frame = whole.assign(age=whole["age"].mask(whole.index % 2 == 0))
    truth = b_against_a(whole, "continuous").difference
    filled, imputed = (b_against_a(frame, "continuous", missing=m) for m in ("fill", "impute"))
    assert filled.difference.high < truth.value
    assert imputed.difference.low < truth.value < imputed.difference.high
