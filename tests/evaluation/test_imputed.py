"""A comparison whose blanks are imputed."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.stats import t

import mlitr_core
from mlitr_core.advice.rule.scarcity import allocation_curve
from mlitr_core.diagnostics.subgroups import gain_by_covariate
from mlitr_core.evaluation.comparison import summarise
from mlitr_core.evaluation.estimates import Estimate, pooled
from mlitr_core.evaluation.folds import run_fold
from mlitr_core.evaluation.plan import prepare
from mlitr_core.evaluation.settings import Settings
from tests import blank_cohorts as designs

METHOD = "match-adaptive"
QUICK = {"folds": 2, "repeats": 1, "jobs": 1}


@cache
def table(design="censored", n=400, with_blanks=True):
    return designs.draw(design, n, np.random.default_rng(3), with_blanks)


@cache
def fitted():
    also = {"Size": {"kind": "continuous", "column": "size", "better": "lower"}}
    frame = table().assign(size=table(with_blanks=False)["x0"] + table()["x9"])
    return mlitr_core.fit(frame, designs.study_of(frame, also=also), **QUICK)


def test_rubins_rules():
    margin = 2 * t.ppf(0.975, 1e9)
    found = pooled([Estimate(v, v - margin, v + margin, 2.0) for v in (1.0, 2.0, 6.0)])
    between = 7 * (1 + 1 / 3)
    assert (found.value, found.se**2) == pytest.approx((3, 4 + between))
    assert (found.high - 3) / found.se == pytest.approx(t.ppf(0.975, 2 * (1 + 4 / between) ** 2))


@pytest.mark.long
def test_imputation_removes_the_bias_that_filling_leaves():
    frame = table("yes-no", 6000)
    truth = designs.truth("yes-no", table("yes-no", 6000, False)).mean(axis=0) / 100

    def error(missing):
        study = designs.study_of(frame, missing)
        found = mlitr_core.compare(frame, study, methods="outcome-model", **QUICK)
        pair = next(p for p in found.verdict.singles.pairs if {p.arm, p.over} == {"1", "2"})
        return abs(pair.gain - (truth[int(pair.arm)] - truth[int(pair.over)])) / pair.interval.se

    assert error("impute") < 2.5 < 4 < error("fill")


def test_a_held_out_patients_outcome_reaches_no_choice_that_is_made_for_them():
    cohort = designs.cohort_of(table("yes-no"))
    settings = Settings((METHOD, "match-gw1-cov"), folds=2, repeats=1)
    first = run_fold(prepare(cohort, settings), 0, 0)
    is_tested = np.isin(np.arange(len(cohort)), first.rows)
    turned = replace(cohort, outcome=np.where(is_tested, 1 - cohort.outcome, cohort.outcome))
    second = run_fold(prepare(turned, settings), 0, 0)
    assert all(np.array_equal(first.choices[rule], second.choices[rule]) for rule in first.choices)
    assert np.array_equal(first.scored.forecast.predicted, second.scored.forecast.predicted)
    assert not np.allclose(first.scored.weight, second.scored.weight)


def test_a_table_without_blanks_gives_the_same_figures_either_way():
    frame = table("censored", 200, False)
    filled, imputed = (
        mlitr_core.fit(frame, designs.study_of(frame, way), **QUICK) for way in ("fill", "impute")
    )
    assert filled.comparison.to_json() == imputed.comparison.to_json()
    pd.testing.assert_frame_equal(*(mlitr_core.recommend(a, frame[:9]) for a in (filled, imputed)))


@pytest.mark.long
def test_every_interval_is_wider_than_the_mean_scores_alone_would_make_it():
    cohort, found = fitted().cohort, fitted().comparison

    def forgetting(fold):
        own = replace(fold.scored.measured, imputed=None)
        return replace(fold, scored=replace(fold.scored, imputed=None, measured=own))

    def widths(each):
        estimates = [
            *each.values[2:5],
            *each.parts[1].mean.values[2:5],
            *(pair.interval for pair in each.verdict.singles.pairs),
            *(arm.average for arm in each.calibration.arms),
            each.calibration.slope,
            *(group.over_observed for group in gain_by_covariate(cohort, each, "x2")),
            allocation_curve(each, 1, (0.2,))[0].over_observed,
        ]
        return [own.high - own.low for own in estimates] + [each.survival_errors["all:1"][-1]]

    plain = summarise(prepare(cohort, found.settings), map(forgetting, found.folds))
    assert [v.value for v in found.values] == pytest.approx([v.value for v in plain.values])
    assert np.all(np.greater(widths(found), widths(plain)))


def test_a_saved_rule_fills_a_blank_by_the_patients_other_values(tmp_path):
    mlitr_core.save(fitted(), tmp_path / "saved.mlitr")
    opened = mlitr_core.load(tmp_path / "saved.mlitr")
    assert opened.comparison.to_json() == fitted().comparison.to_json()
    new = pd.DataFrame(0.0, index=range(2), columns=designs.NAMES)
    new = new.assign(x0=np.nan, x2=[-1.5, 1.5], x3=[-1.5, 1.5])
    advice = mlitr_core.recommend(opened, new)
    [(scale, chances)] = opened.rule.guesser.chances(new)
    known = mlitr_core.recommend(opened, new.assign(x0=chances @ scale.values))
    assert advice["expected:1"].tolist() == known["expected:1"].tolist()
    assert advice["expected:1"][0] > advice["expected:1"][1] + 0.3
    assert np.all(advice["high:1"] - advice["low:1"] > known["high:1"] - known["low:1"])
