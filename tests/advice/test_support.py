"""Nobody is given an arm that patients like them did not have, in advice or in the folds."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import mlitr_core as mlitr
from mlitr_core.advice.overall.overview import summary
from mlitr_core.advice.patient.card import make_card
from mlitr_core.advice.rule.scarcity import capped_choices, with_cap
from mlitr_core.findings import Arm
from mlitr_core.reporting.documents.card import _likeness
from mlitr_core.study.definition import make_study
from tests.codes import told

STUDY = make_study(
    {
        "treatment": "arm",
        "covariates": ["x", "spread"],
        "outcome": {"kind": "continuous", "column": "y", "better": "higher"},
    }
)


@cache
def patients():
    """C is best, then A. Few had C, and none of those whose disease had spread."""
    rng = np.random.default_rng(0)
    spread, arm = 1 * (np.arange(700) < 40), rng.choice(list("ABC"), 700, p=[0.46, 0.46, 0.08])
    arm[:40] = np.resize(["A", "B"], 40)
    y = rng.normal(size=700) + 1.0 * (arm == "A") + 2.5 * (arm == "C")
    return pd.DataFrame({"x": rng.normal(size=700), "spread": spread, "arm": arm, "y": y})


@cache
def fitted(method):
    return mlitr.fit(patients(), STUDY, method, repeats=1, folds=3, jobs=1)


@pytest.mark.parametrize("method", ["match-adaptive", "outcome-model", "q-learning"])
def test_the_rule_tested_and_the_rule_used_both_keep_to_supported_arms(method):
    analysis = fitted(method)
    advice = mlitr.recommend(analysis, patients())
    assert set(advice.recommended[:40]) == {"A"}
    assert set(advice.little_support[:40]) == {"C"}
    assert not advice.models_disagree[:40].any()
    assert np.mean(advice.recommended[40:] == "C") > 0.5
    assert list(advice.recommended) == list(np.array(list("ABC"))[analysis.rule.choices])
    assert not (analysis.comparison.choices(method)[0, :40] == 2).any()


def test_the_papers_protocol_tests_a_rule_as_it_was_learned():
    found = mlitr.compare(
        patients(), STUDY, methods="q-learning", protocol="paper", repeats=1, jobs=1
    )
    assert (found.choices("q-learning")[0, :40] == 2).all()


def test_the_card_says_why_and_does_not_set_the_unsupported_figure_against_the_advice():
    analysis = fitted("match-adaptive")
    card = make_card(analysis.rule, analysis.cohort, {"x": 0.0, "spread": 1}, None)
    assert ([option.arm for option in card.options], card.runner_up) == (["A", "B", "C"], "B")
    assert (
        "Going by other kinds of patient, the rule would have chosen “C”, but that may not hold "
        "for this one."
    ) in card.cautions
    assert "with “C”" not in card.sentence


def test_an_arm_that_such_patients_almost_never_had_is_not_shown_by_its_exceptions():
    frame = patients().copy()
    frame.loc[0, ["arm", "x"]] = "C", 0.0
    analysis = mlitr.fit(frame, STUDY, "q-learning", repeats=1, folds=3, jobs=1)
    card = make_card(analysis.rule, analysis.cohort, {"x": 0.0, "spread": 1}, None)
    assert any("almost never received “C”" in caution for caution in card.cautions)
    assert {past.arm for past in card.similar} == {"A", "B"}
    assert _likeness(card, analysis.cohort).endswith(
        "spread. Nobody who had “C” is shown: too few were like this patient to learn from."
    )
    alone = _likeness(replace(card, similar=()), analysis.cohort)
    assert alone.startswith("No past patient who had “A” or “B” is like this one")


@pytest.mark.parametrize("rule_out", [(), "C"])
def test_a_row_disowns_the_figures_that_the_card_withholds(rule_out):
    advice = mlitr.recommend(fitted("match-adaptive"), patients(), rule_out=rule_out)
    assert (advice["expected:C"] > advice["expected:A"])[:40].all()
    warned = advice.notes.str.startswith("Do not choose by this row's figures for “C”, even if")
    assert warned[:40].all()
    assert warned.equals(advice.little_support.eq("C"))


def test_those_refused_a_scarce_arm_get_a_supported_one():
    analysis = fitted("match-adaptive")
    capped = capped_choices(with_cap(analysis.rule, analysis.cohort, "A", 0))
    assert set(capped[:40]) == {1}
    assert set(mlitr.recommend(analysis, patients()[:40], scarce=("A", 0)).recommended) == {"B"}


def test_an_arm_is_not_best_for_everyone_on_a_few_patients_without_a_warning():
    analysis, few = fitted("match-adaptive"), np.sum(patients().arm == "C")
    assert told(analysis, "lucky-leader", "arm", "patients") == [Arm("C"), few]
    words = f"Only {few} of the 700 patients had “C”"
    assert words in summary(analysis.rule, analysis.cohort)
    patient = {"x": 0, "spread": 0}
    assert words in " ".join(make_card(analysis.rule, analysis.cohort, patient, None).cautions)
    [row] = mlitr.recommend(analysis, pd.DataFrame([patient])).itertuples()
    assert f"{row.warning} {row.notes}".count("by luck") == 1
