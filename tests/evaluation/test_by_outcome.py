"""One set of choices, valued by each cause, each further outcome and their weighted sum."""

import json
import tomllib
from functools import cache

import numpy as np
import pandas as pd
import pytest

import mlitr_core
from mlitr_core.evaluation.calibration.findings import findings
from mlitr_core.evaluation.calibration.held_out import held_out
from mlitr_core.evaluation.calibration.measures import calibrate
from mlitr_core.evaluation.comparison import compare_cohort
from mlitr_core.evaluation.settings import Settings
from mlitr_core.study.definition import make_study
from tests import competing_cohorts as designs

ALSO = {"Complication": designs.COMPLICATION}
METHOD = "match-adaptive"


@cache
def table(n=1500):
    return designs.draw("trade", n, np.random.default_rng(2))


@cache
def compared(by_cause=True, also=True, n=1500, methods=(METHOD,), **worth):
    cohort = designs.cohort_of(table(n), by_cause, also=ALSO if also else {}, worth=worth)
    return cohort, compare_cohort(cohort, Settings(methods, folds=2, repeats=1), jobs=1)


def values(measure):
    return np.array([value.value for value in measure.values])


@pytest.mark.long
def test_each_arms_figures_are_near_the_truth_although_the_frail_lack_the_complication():
    cohort, found = compared()
    x = table()[designs.NAMES].to_numpy()
    lost, risk = designs.truth("trade", x)
    _, first, second, harm = found.parts
    assert len(cohort) == len(table()) > cohort.also["Complication"].known.sum()
    for measure, truth in [
        (first.mean, lost[..., 0]),
        (first.risk, risk[..., 0]),
        (second.mean, lost[..., 1]),
        (second.risk, risk[..., 1]),
        (harm.mean, designs.complication_risk(x)),
    ]:
        for arm, true in zip(cohort.arms, truth.mean(axis=0), strict=True):
            own = measure.of(f"all:{arm}")
            assert abs(own.value - true) < 0.75 * (own.high - own.low) < true / 2 + 0.05


def test_an_outcome_is_adjusted_for_a_blank_that_follows_the_main_outcome():
    rng, n = np.random.default_rng(0), 3000
    died = rng.random(n) < 0.4
    days = np.where(rng.random(n) < np.where(died, 0.3, 0.9), 10 + 10 * died, np.nan)
    frame = pd.DataFrame({"x": rng.normal(size=n), "arm": rng.integers(2, size=n), "died": died})
    outcome = {"kind": "binary", "column": "died", "event_values": [True], "better": "lower"}
    also = {"Stay": {"kind": "continuous", "column": "days", "better": "lower"}}
    study = make_study({"treatment": "arm", "covariates": ["x"], "outcome": outcome, "also": also})
    found = mlitr_core.compare(
        frame.assign(days=days), study, methods="outcome-model", folds=2, repeats=1, jobs=1
    )
    assert np.nanmean(days) < 12.5
    assert found.parts[1].mean.of("observed").value == pytest.approx(10 + 10 * died.mean(), abs=0.1)


def test_the_causes_add_up_to_the_main_outcome_under_every_rule():
    _, found = compared()
    main, first, second, _ = found.parts
    assert values(main.mean) + values(first.mean) + values(second.mean) == pytest.approx(5)
    assert values(first.risk) + values(second.risk) == pytest.approx(values(main.risk))
    assert values(main.mean) == pytest.approx([value.value for value in found.values])
    for rule, curves in found.incidence().items():
        assert curves.sum(axis=0) + found.survival[rule] == pytest.approx(1, abs=0.01)
        assert curves[0, -1] == pytest.approx(first.risk.of(rule).value, abs=0.005)


def test_a_further_outcome_that_is_worth_nothing_changes_no_other_figure():
    (_, alone), (_, beside) = compared(False, False, 400), compared(False, True, 400)
    assert alone.parts == ()
    assert alone.to_json()["values"] == beside.to_json()["values"] == beside.to_json()["main"]
    assert alone.verdict.text == beside.verdict.text


@pytest.mark.long
@pytest.mark.parametrize("method", [METHOD, "tree", "match-gw1-cov", "q-learning", "ad-learning"])
def test_every_method_follows_what_the_outcomes_are_worth(method):
    methods = METHOD, "tree", "match-gw1-cov", "q-learning", "ad-learning"
    _, found = compared(n=600, methods=methods, B=3.0, Complication=10.0)
    main, _, second, harm = found.parts
    whole = values(main.mean) - 2 * values(second.mean) - 10 * values(harm.mean)
    assert [value.value for value in found.values] == pytest.approx(whole)
    # The second arm has the most of both, and would be best for a third if they did not count.
    assert next(value for value in found.values if value.rule == method).shares[1] < 0.2


def test_cox_regression_cannot_learn_a_weighted_sum():
    with pytest.raises(mlitr_core.InputError):
        compared(n=400, methods=("cox",), B=2.0)


def test_calibration_finds_the_risks_of_a_cause_wrong_when_the_causes_are_swapped():
    cohort, found = compared()
    assert not findings(found.calibration, cohort.study.outcome).is_wrong
    predictions = held_out(cohort, found)
    predictions.risks[:] = predictions.risks[..., ::-1].copy()
    swapped = calibrate(predictions, cohort.arms, cohort.study.outcome)
    assert swapped.slope.observed == found.calibration.slope.observed
    assert findings(swapped, cohort.study.outcome).figures == "wrong"


@pytest.mark.long
def test_a_saved_analysis_keeps_its_parts_and_its_advice(tmp_path):
    study = designs.study_of(also=ALSO, worth={"Complication": 1})
    fitted = mlitr_core.fit(table(400), study, folds=2, repeats=1, jobs=1)
    mlitr_core.save(fitted, tmp_path / "saved.mlitr")
    opened = mlitr_core.load(tmp_path / "saved.mlitr")
    assert json.dumps(opened.comparison.to_json()) == json.dumps(fitted.comparison.to_json())
    pd.testing.assert_frame_equal(
        *(mlitr_core.recommend(a, table(400)[:20]) for a in (opened, fitted))
    )


@pytest.mark.long
def test_a_trials_adjusted_incidence_is_within_a_standard_error_of_the_crude(outside_data):
    keys = tomllib.loads((outside_data / "prostate.toml").read_text())
    deaths = keys["outcome"]["event_values"]
    keys["outcome"] |= {
        "causes": ["Cancer", "Cardiovascular", "Other"],
        "event_values": [deaths[:1], deaths[1:4], deaths[4:]],
    }
    frame = mlitr_core.read_table(outside_data / "prostate.csv")
    found = mlitr_core.compare(frame, make_study(keys), methods="outcome-model", repeats=1, jobs=1)
    by_survfit = {
        "placebo": [0.276, 0.280, 0.171],
        "0.2 mg estrogen": [0.326, 0.220, 0.194],
        "1.0 mg estrogen": [0.186, 0.222, 0.143],
        "5.0 mg estrogen": [0.215, 0.404, 0.106],
    }
    rows = pd.DataFrame(found.to_json()["causes"]).set_index("rule")
    for arm, crude in by_survfit.items():
        own = rows.loc[f"all:{arm}"]
        assert np.all(np.abs(own["risk"] - crude) < (own["high"] - own["low"]) / 4)
