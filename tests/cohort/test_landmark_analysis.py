"""A landmark from the comparison to the card, the report and a saved file."""

import html

import pytest

import mlitr_core as mlitr
from mlitr_core.reporting.documents.report import compose_report, render_report
from tests.advice.cohorts import card_for
from tests.checks.findings import case

QUICK = {"folds": 2, "repeats": 1, "jobs": 1}


@pytest.fixture(scope="module")
def analysis():
    found = case("immortal-time")
    [remedy] = found.remedies
    return mlitr.fit(found.table, remedy.study, "cox", **QUICK)


def transplant_is_clearly_better(comparison):
    without, given = (v for v in comparison.values if v.rule.startswith("all:"))
    return given.low > without.high


def test_a_transplant_with_no_effect_gains_only_without_the_landmark(analysis):
    found = case("immortal-time")
    naive = mlitr.compare(found.table, found.cohort.study, methods=["cox"], **QUICK)
    assert transplant_is_clearly_better(naive)
    assert not transplant_is_clearly_better(analysis.comparison)


def test_the_card_speaks_of_patients_who_reach_the_landmark(analysis):
    card = card_for(analysis, {"age": 60, "sex": "M"})
    assert card.sentence.startswith("Of 100 patients like this one who are alive at month 12, ")
    assert "would be alive 3 years later" in card.sentence
    past = card.similar[0]
    months = float(analysis.table.frame["months"].iloc[analysis.cohort.rows[past.position]])
    assert past.happened.endswith(f"at {months:.1f} months from the start")


def test_a_saved_analysis_reports_its_landmark(analysis, tmp_path):
    mlitr.save(analysis, tmp_path / "rule.mlitr")
    opened = mlitr.load(tmp_path / "rule.mlitr")
    assert opened.study == analysis.study
    report = html.unescape(render_report(opened))
    assert "counted from a landmark at month 12" in report
    assert "were analysed under “No transplant”" in report
    [flow] = (block.rows for block in compose_report(opened).blocks if block.key == "flow")
    assert "Left out: Had the event by the landmark at month 12" in [step for step, _ in flow]
