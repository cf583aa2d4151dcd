import numpy as np
import pytest
from statsmodels.duration.survfunc import SurvfuncRight
from statsmodels.stats.contingency_tables import Table2x2

import mlitr_core as mlitr
from mlitr_core.diagnostics.confounding import assess_confounding
from mlitr_core.diagnostics.e_value import e_value
from tests.robustness.cohorts import QUICK, patients, study_of

TRIAL = patients(1500, steering=0)


def assessed(frame, kind):
    """With a covariate that says nothing, so that crude figures are the reference."""
    analysis = mlitr.fit(frame, study_of(kind, covariates=["lab"]), "outcome-model", **QUICK)
    return assess_confounding(analysis.cohort, analysis.comparison).e_value


def test_the_formula_gives_the_figures_of_vanderweele_and_dings_example():
    assert [round(e_value(ratio), 1) for ratio in (3.9, 1.8, 1 / 1.8, 1)] == [7.3, 3.0, 3.0, 1]


def test_a_yes_or_no_outcome_takes_the_risk_ratio_and_its_near_end():
    counts = [[sum((TRIAL["arm"] == a) & (TRIAL["ill"] == y)) for y in (1, 0)] for a in "BA"]
    crude, found = Table2x2(counts), assessed(TRIAL, "binary")
    assert found.risk_ratio == pytest.approx(crude.riskratio, rel=0.01)
    assert found.value == pytest.approx(e_value(found.risk_ratio))
    assert found.interval == pytest.approx(e_value(crude.riskratio_confint()[1]), rel=0.02)


def test_a_time_takes_the_ratio_of_the_risks_by_the_horizon():
    curves = [SurvfuncRight(own["t"], own["dead"]) for _, own in TRIAL.groupby("arm")]
    a, b = (1 - curve.surv_prob[curve.surv_times <= 2][-1] for curve in curves)
    assert assessed(TRIAL, "survival").risk_ratio == pytest.approx(b / a, rel=0.02)


def test_a_measurement_takes_the_approximation_by_standard_deviations():
    size = TRIAL.groupby("arm")["y"].mean().diff()["B"] / TRIAL["y"].std()
    found = assessed(TRIAL, "continuous")
    assert (found.risk_ratio, found.deviations) == (None, pytest.approx(size, rel=0.02))
    assert found.value == pytest.approx(e_value(np.exp(0.91 * size)), rel=0.02)


def test_curves_that_have_crossed_give_no_risk_ratio_against_the_headline():
    """Under A a third die at once, and under B two thirds just before the horizon."""
    is_a, third = TRIAL["arm"] == "A", TRIAL.index % 3 == 0
    time = np.where(is_a, np.where(third, 0.1, 3), np.where(third, 3, 1.9))
    found = assessed(TRIAL.assign(t=time, dead=(time < 3).astype(int)), "survival")
    assert found.risk_ratio is None
    assert found.deviations > 0


def test_a_lead_that_chance_could_explain_needs_no_confounder():
    found = assessed(patients(effect=0, steering=0), "binary")
    assert found.value > found.interval == 1


def test_a_rules_gain_takes_the_ratio_of_its_risk_to_the_best_single_arms():
    """Either arm halves the risk of those whom it suits, from 60%. So one arm for all has 45%."""
    is_suited = (TRIAL["arm"] == "B") == (TRIAL["lab"] > 0)
    ill = np.random.default_rng(0).random(len(TRIAL)) < np.where(is_suited, 0.3, 0.6)
    found = assessed(TRIAL.assign(ill=ill.astype(int)), "binary")
    assert found.risk_ratio == pytest.approx(0.3 / 0.45, abs=0.1)
    assert 1 < found.interval < found.value
