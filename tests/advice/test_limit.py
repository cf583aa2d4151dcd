"""Whatever is said or given under a limit on a scarce arm follows that limit."""

import numpy as np
import pandas as pd
import pytest

import mlitr_core as mlitr
from mlitr_core.advice.overall import overview
from mlitr_core.advice.overall.evidence import evidence_for
from mlitr_core.advice.overall.simplicity import refitted
from mlitr_core.advice.rule.scarcity import allocation_curve, limited_folds, with_cap
from mlitr_core.evaluation.value_words import difference
from mlitr_core.evaluation.values import cross_fitted_values
from mlitr_core.reporting.documents.report import compose_report
from mlitr_core.reporting.figures.rule import rule_shares_figure
from tests.advice.cohorts import card_for, liver, trial, trial_frame

PATIENT = {"x": 0.5, "z": 0.0, "stage": "I"}


def limited(analysis, arm, share, method=None):
    rule = with_cap(analysis.rule, analysis.cohort, arm, share)
    return analysis.with_rule(refitted(rule, analysis.cohort, method or rule.method))


def given(analysis, arm, rule_out=()):
    return mlitr.recommend(analysis, analysis.table, rule_out=rule_out)["recommended"] == arm


@pytest.mark.parametrize("share", [0.15, 0.6])
@pytest.mark.parametrize("ruled_out", ["Ablation", "Resection"])
def test_the_limit_holds_and_is_used_when_an_arm_is_ruled_out_for_all(share, ruled_out):
    asked = given(liver(), "Transplant", ruled_out).sum()
    gets = given(limited(liver(), "Transplant", share), "Transplant", ruled_out).sum()
    assert 0.9 * min(asked, 900 * share) <= gets <= 900 * share


@pytest.mark.long
@pytest.mark.parametrize("method", ["q-learning", "tree"])
@pytest.mark.parametrize("ruled_out", [["A"], ["C"], ["A", "C"]])
@pytest.mark.parametrize("share", [0, 0.2, 0.55])
def test_no_rule_exceeds_its_limit_whatever_is_ruled_out(method, ruled_out, share):
    assert given(limited(trial(), "B", share, method), "B", ruled_out).mean() <= share


def test_ruling_out_an_arm_for_one_patient_never_costs_them_their_place():
    analysis = limited(trial(), "B", 0.2)
    for patient in trial_frame()[given(analysis, "B")].nsmallest(5, "x").to_dict("records"):
        assert {card_for(analysis, patient, out).arm for out in (["A"], ["C"])} <= {"B", None}


def test_cards_batches_and_the_report_quote_the_gain_of_the_limited_rule():
    analysis = limited(trial(), "B", 0.1)
    [point] = allocation_curve(analysis.comparison, 1, (0.1,))
    gain = difference(point.over_observed, analysis.study.outcome)
    [stored] = set(mlitr.recommend(analysis, trial_frame(5))["evidence"])
    [asked] = set(mlitr.recommend(trial(), trial_frame(5), scarce=("B", 0.1))["evidence"])
    for said in (card_for(analysis, PATIENT).evidence, stored, asked):
        assert gain in said
        assert trial().verdict.on_rule not in said
    opening = " ".join(compose_report(analysis).opening)
    assert gain in opening
    assert trial().verdict.on_rule not in opening


def test_a_limit_that_keeps_the_arm_from_nobody_keeps_the_verdict():
    assert card_for(limited(trial(), "B", 0.9), PATIENT).evidence == trial().verdict.in_full


def test_a_limited_rule_that_the_folds_cannot_value_quotes_no_gain():
    analysis, tree = limited(trial(), "B", 0.1), limited(trial(), "B", 0.1, "tree")
    for found in (
        evidence_for(analysis.rule, analysis.cohort, analysis.verdict, ["C"]),
        evidence_for(tree.rule, tree.cohort, trial().comparison.verdict),
    ):
        assert (found.sentences, bool(found.caution)) == ((), True)


def test_the_limited_folds_have_the_value_and_interval_of_the_curve():
    comparison, cohort = trial().comparison, trial().cohort
    [point] = allocation_curve(comparison, 1, (0.1,))
    value = cross_fitted_values(cohort, limited_folds(comparison, 1, 0.1), ["q-learning"])[0]
    assert (value.value, value.low) == pytest.approx((point.by_gain.value, point.by_gain.low))


@pytest.mark.parametrize("x", [-0.5, 0.3])
def test_a_patient_is_told_why_the_arm_is_not_allocated_even_if_it_was_not_first_choice(x):
    card = card_for(limited(trial(), "B", 0.1), PATIENT | {"x": x})
    [remark] = next(option.remarks for option in card.options if option.arm == "B")
    assert sum(remark in caution and "10%" in caution for caution in card.cautions) == 1


def test_tables_figures_and_sentences_of_who_gets_what_follow_the_limit():
    analysis = limited(trial(), "B", 0.1)
    rule, cohort = analysis.rule, analysis.cohort
    row = overview.shares_table(cohort, rule, analysis.comparison).iloc[1]
    assert (row["Final rule"], row["Final rule (%)"], row["Tested rules (%)"]) == (45, 10, 10)
    bar = rule_shares_figure(rule, cohort).data[1]
    assert bar.x[bar.y.index("Final rule")] == 0.1
    assert "“B” to 10%" in overview.summary(rule, cohort)
    plane, typical = overview.rule_map(rule, cohort, "x", "z"), rule.encoder.codings[2].fill
    x, z = np.meshgrid(plane.across_values, plane.up_values)
    grid = pd.DataFrame({"x": x.ravel(), "z": z.ravel(), "stage": typical})
    advised = mlitr.recommend(analysis, grid)["recommended"]
    assert (advised == "B").tolist() == (plane.arms.ravel() == 1).tolist()
    assert overview.drivers(rule, cohort)["x"] != overview.drivers(trial().rule, cohort)["x"]
