"""Subgroups, allocations and curves allow for unstable rules as the values do."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from mlitr_core.advice.rule.scarcity import allocation_curve
from mlitr_core.cohort.building import build_cohort
from mlitr_core.diagnostics.subgroups import gain_by_covariate
from mlitr_core.evaluation.comparison import compare_cohort
from mlitr_core.evaluation.settings import Settings
from mlitr_core.outcomes import Survival
from mlitr_core.simulation.catalogue import scenario_cohort


@cache
def unstable():
    cohort = build_cohort(*scenario_cohort("equal", patients=300))
    return cohort, compare_cohort(cohort, Settings(("multi-aol",), repeats=1), jobs=1)


def test_a_subgroup_of_everyone_has_the_values_interval():
    cohort, comparison = unstable()
    alike = replace(cohort, covariates=cohort.covariates.assign(x1=1.0))
    [everyone], whole = gain_by_covariate(alike, comparison, "x1"), comparison.values[0]
    assert everyone.over_best_single.se == pytest.approx(whole.over_best_single.se)
    assert everyone.over_observed.se == pytest.approx(whole.over_observed.se)


def test_an_allocation_without_a_limit_has_the_values_interval():
    _, comparison = unstable()
    [unlimited], whole = allocation_curve(comparison, 0, (1.0,)), comparison.values[0]
    assert (unlimited.by_gain.low, unlimited.by_gain.high) == pytest.approx((whole.low, whole.high))
    steady = comparison.estimate(comparison.repeat_scores("multi-aol"))
    assert unlimited.by_gain.se > 1.05 * steady.se


def test_without_censoring_the_band_of_observed_care_is_the_binomial_one():
    cohort = build_cohort(*scenario_cohort("censored", patients=300))
    cohort = replace(cohort, outcome=Survival(cohort.outcome.time, np.ones(300), 5))
    comparison = compare_cohort(cohort, Settings(("cox",), folds=3, repeats=2), jobs=1)
    alive = np.mean(cohort.outcome.time > 2.5)
    half = 1.96 * np.sqrt(alive * (1 - alive) / 299)
    assert comparison.bands()["observed"][:, 12] == pytest.approx([alive - half, alive + half])
    assert np.ptp(comparison.bands()["all:Arm 1"][:, 12]) > 2 * half
