import json
from dataclasses import replace

import numpy as np
import pytest

import mlitr_core as mlitr
from mlitr_core.cohort.population import study_cohort
from mlitr_core.evaluation.settings import Settings
from mlitr_core.findings import Audience
from mlitr_core.reading.table import table_from_frame
from mlitr_core.reporting.documents.report import render_report
from mlitr_core.reporting.figures.robustness import robustness_forest
from mlitr_core.reporting.tables.robustness import robustness_data
from mlitr_core.robustness.result import Robustness
from mlitr_core.robustness.trials import Difference, Trial
from mlitr_core.robustness.variants import Variant, plan_variants
from tests.diagnostics import cohorts as modified
from tests.robustness.cohorts import OUTCOMES, QUICK, by_hospital, patients, set_apart, study_of

ALWAYS = ["seed", "regression"]
WITH_BLANKS = patients().assign(lab=lambda frame: frame["lab"].mask(frame.index % 5 == 0))
WEIGHED = {"also": {"Illness": OUTCOMES["binary"]}, "worth": {"Illness": 1}}


def compared(frame, study, **settings):
    return mlitr.compare(frame, study, methods="outcome-model", **QUICK | settings)


def by_code(found):
    return {trial.code: trial for trial in found.trials}


@pytest.mark.parametrize(
    ("frame", "keys", "codes"),
    [
        (patients(), {}, ALWAYS),
        (patients(), {"missing": "impute"}, ALWAYS),
        (patients(), WEIGHED, ["seed"]),
        (WITH_BLANKS, {}, ["impute", "complete-cases", *ALWAYS]),
        (WITH_BLANKS, {"missing": "complete-cases"}, ["fill", "impute", *ALWAYS]),
        (patients(steering=2), {}, ["trimmed", *ALWAYS]),
        (patients(steering=2), {"min_propensity": 0.1}, ["untrimmed", *ALWAYS]),
        (by_hospital((0.4, 0.6)), {}, ["centre", *ALWAYS]),
        (by_hospital((0.4, 0.6)), {"covariates": ["age", "hospital"]}, ALWAYS),
        (patients().assign(ward=np.arange(300) % 3), {}, ALWAYS),
        (patients().assign(ward=np.arange(300) % 3), {"centre": "ward"}, ["centre", *ALWAYS]),
    ],
)
def test_only_the_choices_that_apply_are_tried(frame, keys, codes):
    table = table_from_frame(frame)
    variants = plan_variants(table, study_cohort(table, study_of(**keys)), Settings())
    assert [each.code for each in variants] == codes


@pytest.mark.parametrize("kind", OUTCOMES)
def test_a_plain_lead_holds_under_every_choice(kind):
    comparison = compared(patients(400, effect=1.5), study_of(kind), robustness=True)
    found, content = comparison.robustness, json.loads(json.dumps(comparison.to_json()))
    assert (found.changing, found.not_run) == ((), ())
    [pair], (main, _, regression) = content["single_arms"], content["robustness"]
    assert {
        key: main[key] for key in ("rule", "over", "gain", "low", "high")
    }.items() <= pair.items()
    assert pair["low"] < regression["gain"] < pair["high"]
    assert regression["ratio"] is None if kind == "continuous" else regression["ratio_high"] < 1


def test_a_variant_is_the_comparison_of_the_changed_study():
    trials = by_code(compared(WITH_BLANKS, study_of(), robustness=True).robustness)
    for code, keys, seed in [("complete-cases", {"missing": "complete-cases"}, 0), ("seed", {}, 1)]:
        [pair] = compared(WITH_BLANKS, study_of(**keys), seed=seed).verdict.singles.pairs
        [own] = trials[code].differences
        assert (own.gain, own.low) == (pair.gain, pair.interval.low)
    assert (trials["impute"].patients, trials["complete-cases"].patients) == (300, 240)


def test_a_lead_that_is_the_hospitals_turns_on_the_centre():
    found = compared(by_hospital((0.3, 0.7)), study_of(), robustness=True).robustness
    [trial] = found.changing
    assert (trial.code, found.main[0].side(1), trial.differences[0].side(1)) == ("centre", 1, 0)
    assert [row["variant"] for row in found.rows() if row["changes"]] == ["centre"]
    assert "centre" in found.headline
    symbols = [trace.marker.symbol for trace in robustness_forest(found).data]
    assert symbols == ["square", "diamond", "circle", "circle"]


def test_a_centre_that_leaves_nothing_to_compare_is_a_result():
    found = compared(by_hospital((0.0, 1.0)), study_of(), robustness=True).robustness
    [trial] = found.changing
    assert (trial.code, trial.obstacle, trial.overlapping) == ("centre", "not-comparable", 0)
    [row] = (row for row in found.rows() if row["variant"] == "centre")
    assert (row["gain"], row["changes"], bool(row["not_run"])) == (None, True, True)


def test_analyses_that_agree_do_not_lift_a_grave_finding():
    frame = by_hospital((0.0, 0.9)).rename(columns={"hospital": "frailty"})
    found = compared(frame, study_of(), robustness=True).robustness
    saved = mlitr.fit(frame, study_of(), "outcome-model", robustness=True, **QUICK).robustness
    assert (found.changing, found.is_withheld, saved.is_withheld) == ((), True, True)
    assert found.headline != replace(found, is_withheld=False).headline


def test_a_variant_that_cannot_be_run_says_why_but_not_in_a_document():
    frame = patients().assign(lab=lambda f: f["lab"].mask((f["arm"] == "A") & (f.index > 4)))
    frame.loc[frame.index % 3 > 0, "lab"] = np.nan
    analysis = mlitr.fit(frame, study_of(), "outcome-model", robustness=True, **QUICK)
    found = analysis.robustness
    [trial] = found.not_run
    assert (trial.code, trial.obstacle) == ("complete-cases", "refused")
    assert trial.cause in " ".join(found.details(Audience.SCREEN))
    secret = replace(trial, cause="Jane Doe")
    results = tuple(secret if each is trial else each for each in found.trials)
    analysis = replace(analysis, other_analyses=replace(analysis.robustness_run, results=results))
    assert "Jane" not in render_report(analysis) + robustness_data(analysis.robustness).to_csv()


def test_the_rules_gain_is_tried_where_it_is_the_headline_but_not_by_regression():
    table, study = modified.studied(modified.patients(400, arms="AB"))
    comparison = mlitr.compare(table, study, methods="q-learning", robustness=True, **QUICK)
    found, gain = comparison.robustness, comparison.robustness.main[0]
    assert (gain.rule, gain.over, gain.low) == ("q-learning", "best-single", comparison.verdict.low)
    trials = by_code(found)
    again = mlitr.compare(table, study, methods="q-learning", seed=1, **QUICK)
    assert trials["seed"].like(gain).low == again.verdict.low
    assert trials["regression"].like(gain) is None
    assert len(robustness_forest(found).data) == 5


def test_a_contrast_is_found_whichever_arm_leads_and_judged_by_the_outcomes_direction():
    trial = Trial(Variant("seed"), 10, (Difference("all:A", "all:B", 2.0, 1.0, 3.0),))
    own = trial.like(Difference("all:B", "all:A", 1.0, 0.5, 1.5))
    assert own == Difference("all:B", "all:A", -2.0, -3.0, -1.0)
    assert (own.side(1), own.side(-1)) == (-1, 1)


@pytest.mark.parametrize(("gain", "is_borderline"), [(1.9, True), (0.5, False)])
def test_an_interval_that_only_just_tips_is_told_from_an_estimate_that_moves(gain, is_borderline):
    main, own = (Difference("all:B", "all:A", each, each - 2, each + 2) for each in (2.1, gain))
    cohort = study_cohort(table_from_frame(patients()), study_of())
    found = Robustness(cohort, (main,), (Trial(Variant("seed"), 300, (own,)),))
    assert (len(found.changing), found.is_borderline) == (1, is_borderline)
    assert len(found.details(Audience.SCREEN)) == 1 + is_borderline


def test_under_eligibility_the_regression_values_the_same_policies():
    study = study_of(eligible={"B": "lab > 0"})
    frame = patients(600, effect=2).query("arm == 'A' or lab > 0")
    found = compared(frame, study, robustness=True).robustness
    [own] = by_code(found)["regression"].differences
    assert own.gain == pytest.approx(2 * (frame["lab"] > 0).mean(), abs=0.25)


def test_it_goes_with_the_test_by_centre_under_one_progress_bar():
    frame, steps = by_hospital((0.5, 0.5)), []
    both = {"by_centre": True, "robustness": True, "progress": lambda *step: steps.append(step)}
    content = compared(frame, study_of(centre="hospital"), **both).to_json()
    assert {"centres", "robustness"} <= content.keys()
    assert steps == [(done, 7) for done in range(1, 8)]


def test_with_no_conclusion_to_try_it_is_refused_before_any_work():
    steps = []
    asked = {"robustness": True, "progress": lambda *step: steps.append(step)}
    with pytest.raises(mlitr.InputError, match="cross-fitted"):
        compared(patients(), study_of(), protocol="paper", **asked)
    with pytest.raises(mlitr.InputError, match="no conclusion"):
        compared(set_apart(), study_of(), **asked)
    assert steps == []
