"""Eligibility and guidelines in the final rule, on the card, in a batch and in the report."""

import html
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mlitr_core as mlitr
from mlitr_core.advice.overall import overview
from mlitr_core.advice.overall.scarcity import who_text
from mlitr_core.advice.patient.card import make_card
from mlitr_core.advice.rule.scarcity import allocation_curve, capped_choices, with_cap
from mlitr_core.reporting.documents.card import render_card
from mlitr_core.reporting.documents.report import render_report
from mlitr_core.storage.files import from_bytes, to_bytes
from tests.eligible_cohorts import draw, fitted, study

TRANSPLANT = 2
LARGE = {"age": 40, "marker": 0.8, "size": 7.0}


def card_for(values, ruled_out=(), analysis=None):
    analysis = analysis or fitted()
    return make_card(analysis.rule, analysis.cohort, values, analysis.verdict, ruled_out)


def test_the_rule_and_its_map_keep_to_eligibility():
    rule, cohort = fitted().rule, fitted().cohort
    assert np.array_equal(rule.choices == TRANSPLANT, cohort.covariates["size"] <= 5)
    found = overview.rule_map(rule, cohort, "size", "marker")
    assert np.all((found.arms == TRANSPLANT) == (found.across_values <= 5))
    assert "Eligibility closes “Transplant” to" in overview.summary(rule, cohort)
    assert overview.drivers(rule, cohort).index[0] == "marker"


def test_the_card_gives_the_reason_and_no_figure_for_a_closed_arm():
    card = card_for(LARGE)
    assert [option.arm for option in card.options] == ["Surgery", "Drug"]
    assert sum(option.chance_best for option in card.options) == pytest.approx(1)
    page = html.unescape(render_card(card, fitted().rule, fitted().cohort, "New", "file"))
    assert "size is 7" in card.closed["Transplant"]
    assert card.closed["Transplant"] in page
    assert "“Local” gives no answer: this patient is not eligible" in page
    assert page.replace(card.evidence, "").count("Transplant") == 1


def test_the_card_says_what_the_guideline_would_give():
    small = LARGE | {"size": 3.0}
    assert card_for(small).guidelines == ("The guideline “Local” would also give “Transplant”.",)
    assert card_for(small | {"age": 60}).guidelines[0].endswith("would give “Drug” instead.")
    assert card_for(small, ["Transplant"]).guidelines == (
        "The guideline “Local” names “Transplant”, which is ruled out.",
    )
    assert "needs a value that is blank" in card_for(small | {"age": None}).guidelines[0]


def test_the_card_asks_for_the_value_that_eligibility_needs():
    card = card_for(LARGE | {"size": None})
    assert (card.arm, card.options) == (None, ())
    assert card.sentence.startswith("Give size")


def test_ruling_out_the_open_arms_does_not_open_a_closed_one():
    card = card_for(LARGE, ["Drug", "Surgery"])
    assert card.arm is None
    assert card.sentence == "Every treatment for which this patient is eligible is ruled out."


def test_a_batch_lists_closed_arms_and_what_the_guideline_would_give():
    patients = pd.DataFrame([LARGE, LARGE | {"size": 3.0}, LARGE | {"size": None}])
    advice = mlitr.recommend(from_bytes(to_bytes(fitted()), "copy.mlitr"), patients)
    assert advice["recommended"].tolist() == ["Surgery", "Transplant", ""]
    assert advice["not_available"].tolist() == ["Transplant", "", ""]
    assert advice["guideline:Local"].tolist() == ["", "Transplant", ""]
    assert advice["expected:Transplant"].isna().tolist() == [True, False, True]
    assert advice["chance_best:Transplant"][0] == 0
    assert "size is 7" in advice["notes"][0]
    assert advice["problem"][2].startswith("Give size")


def test_a_patient_refused_a_scarce_arm_does_not_get_a_closed_one():
    analysis = fitted()
    capped = capped_choices(with_cap(analysis.rule, analysis.cohort, "Surgery", 0.05))
    assert np.array_equal(capped == TRANSPLANT, analysis.cohort.eligible[:, TRANSPLANT])
    advice = mlitr.recommend(analysis, pd.DataFrame([LARGE]), scarce=("Surgery", 0))
    assert advice["recommended"].tolist() == ["Drug"]


def test_no_lottery_gives_the_scarce_arm_to_an_ineligible_patient():
    comparison = fitted().comparison

    def spoiled(fold):
        scores = np.where(fold.eligible, fold.scored.scores, 1e6)
        return replace(fold, scored=replace(fold.scored, scores=scores))

    changed = replace(comparison, folds=tuple(map(spoiled, comparison.folds)))
    for scarce in range(3):
        [before], [after] = (allocation_curve(c, scarce, (0.1,)) for c in (comparison, changed))
        for way in ("by_gain", "lottery", "list_lottery"):
            assert getattr(after, way).high == pytest.approx(getattr(before, way).high)


def test_patients_who_may_have_only_the_scarce_arm_keep_it():
    frame = draw(200).query("arm != 'Drug'")
    analysis = mlitr.fit(frame, study(guidelines={}), "q-learning", folds=2, repeats=1, jobs=1)
    cohort, large = analysis.cohort, frame["size"].to_numpy() > 5
    capped = with_cap(analysis.rule, cohort, "Surgery", 0.1)
    assert np.array_equal(capped_choices(capped) == 0, large)
    for said in (who_text(capped, cohort, capped.cap), overview.summary(capped, cohort)):
        assert "may have nothing else" in said
    [point] = allocation_curve(analysis.comparison, 0, (0.1,))
    assert point.used == pytest.approx(large.mean())
    card = card_for(LARGE, analysis=analysis.with_rule(capped))
    assert (card.arm, card.runner_up) == ("Surgery", None)
    assert "Chance it is best" not in render_card(card, capped, cohort, "New", "file")


def test_the_report_of_a_saved_analysis_has_the_guideline_and_the_labels():
    opened = from_bytes(to_bytes(fitted()), "copy.mlitr")
    report = html.unescape(render_report(opened))
    assert opened.comparison.to_json() == fitted().comparison.to_json()
    assert opened.comparison.guidelines[0].text in report
    assert "The guideline gives" in report
    assert "Transplant if eligible, else the best open treatment" in report
    assert "Transplant for everyone" not in report
