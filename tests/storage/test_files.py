from dataclasses import replace

import pandas as pd
import pytest

import mlitr_core as mlitr
from mlitr_core.advice.rule.fitted import fit_rule
from mlitr_core.analysis import Analysis
from mlitr_core.learners.training import Training
from mlitr_core.reading.table import table_from_frame
from mlitr_core.simulation.hcc import draw_hcc, hcc_study
from mlitr_core.storage.files import contents_note, from_bytes, to_bytes
from mlitr_core.study.definition import parse_study
from tests import cohorts


def reopened(analysis):
    return from_bytes(to_bytes(analysis), "copy.mlitr")


@pytest.mark.parametrize("method", ["match-adaptive", "match-gw1-cov", "cox"])
def test_a_reopened_rule_gives_identical_advice_without_refitting(method, monkeypatch):
    analysis = Analysis("liver", table_from_frame(draw_hcc(200))).with_study(hcc_study())
    analysis = analysis.with_rule(fit_rule(analysis.cohort, method))
    patients = draw_hcc(20, seed=1)
    before = mlitr.recommend(analysis, patients)
    monkeypatch.delattr(Training, "__init__")
    after = mlitr.recommend(reopened(analysis), patients)
    pd.testing.assert_frame_equal(after, before, check_exact=True)


def test_the_evidence_is_saved_with_the_rule():
    analysis = cohorts.fitted()
    assert reopened(analysis).comparison.to_json() == analysis.comparison.to_json()
    assert reopened(analysis).cohort.digest == analysis.cohort.digest


def test_every_key_of_a_study_is_saved():
    extras = 'min_propensity = 0.01\n[read]\ndecimal = "."\nmissing = { age = [999] }\n[outcome]'
    study = parse_study(cohorts.STUDY.replace("[outcome]", extras))
    assert reopened(replace(cohorts.fitted(), study=study)).study == study


def test_a_shared_file_holds_what_its_note_says_and_no_more():
    old = replace(cohorts.fitted(), upload=b"a workbook with other sheets")
    shared = reopened(old.with_table(table_from_frame(cohorts.draw(90, seed=1))).for_sharing())
    assert (shared.upload, shared.results.rule, shared.results.comparison) == (None, None, None)
    note = contents_note(shared)
    assert "all 90 rows and 6 columns" in note
    assert "identifiers in patient" in note
