from dataclasses import replace

import numpy as np
import pytest

from mlitr_core.jobs.warm_up import warm_up_card
from mlitr_core.reporting.documents.rule_note import rule_note
from mlitr_core.sharing.exported import export_rule
from tests import cohorts
from tests.sharing import marked


@pytest.mark.parametrize("kind", marked.OUTCOMES)
def test_the_note_has_the_real_counts_and_verdict_and_no_rare_category(kind):
    _, analysis = marked.analysed(kind)
    exported, cohort = export_rule(analysis), analysis.cohort
    note = rule_note(exported)
    assert f"{cohort.patients:,}" in note.headline
    assert all(f"({size})" in note.whom[0] for size in cohort.arm_patients)
    assert list(note.covariates) == list(map(cohort.label, cohort.study.covariates))
    for level, count in cohort.covariates["type"].value_counts().items():
        assert (level in note.covariates[cohort.label("type")]) == (count >= 10)
    assert set(exported.verdict.beside_findings) <= set(note.evidence)
    assert bool(note.cautions) == (not exported.verdict.is_good or exported.concerns.bears_on_all)
    warm_up_card(exported)


def test_the_rules_value_is_given_only_where_it_is_that_of_the_rule_in_use():
    analysis = cohorts.fitted()
    exported = export_rule(analysis)
    shown = float(rule_note(exported).values["This rule"].split()[0])
    own = next(each for each in analysis.comparison.values if each.rule == analysis.rule.method)
    assert shown == pytest.approx(own.value, abs=(own.high - own.value) / 10)

    commonest = analysis.cohort.arms[np.bincount(analysis.rule.choices).argmax()]
    assert rule_note(export_rule(analysis.with_limit(commonest, 0.1))).values == {}
    withheld = replace(exported.evidence, guarded=("No winner.",))
    assert rule_note(replace(exported, evidence=withheld)).values == {}
    untested = rule_note(replace(exported, evidence=None, values=()))
    assert (untested.values, len(untested.cautions)) == ({}, 1)


def test_the_note_shows_names_as_text():
    exported = export_rule(cohorts.fitted())
    assert "<img" not in rule_note(replace(exported, tests=("<img src=x>",))).html
