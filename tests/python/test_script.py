"""The script that the dashboard offers gives its numbers, and none of its patients."""

import runpy
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import mlitr_core as mlitr
from mlitr_core.advice.rule.fitted import fit_rule
from mlitr_core.analysis import Analysis
from mlitr_core.reporting.script import python_script
from mlitr_core.simulation.examples import EXAMPLES
from tests import cohorts

NAME = 'ward\'s "list"\n\\.csv'
SETTINGS = {"folds": 2, "repeats": 2, "seed": 7, "penalties": [0.1], "jobs": 1}


def opened(frame, **keys):
    """As the dashboard has it: from an upload, with a rule that is not the primary method's."""
    study = mlitr.Study(**cohorts.study().stated_keys() | keys)
    table = mlitr.read_table(frame.to_csv(index=False).encode(), study, name="cohort.csv")
    analysis = Analysis("cohort", table).with_study(study)
    comparison = mlitr.compare(table, study, methods=["q-learning", "match-gw1-cov"], **SETTINGS)
    rule = fit_rule(analysis.cohort, "match-gw1-cov", 7, comparison.settings.options)
    return analysis.with_results(comparison, rule)


def test_it_gives_the_same_values_verdict_and_advice(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    frame = cohorts.draw(150).replace({"age": {50: 999}})
    frame.to_csv("cohort.csv", index=False)
    analysis = opened(frame, read={"missing": {"age": [999]}}).with_limit("Surgery", 0.1)
    Path("script.py").write_text(script := python_script(analysis), encoding="utf-8")
    found = runpy.run_path("script.py")
    assert found["comparison"].to_json()["values"] == analysis.comparison.to_json()["values"]
    assert found["analysis"].verdict.gain == analysis.verdict.gain
    advice = analysis.recommend(analysis.table)
    pd.testing.assert_frame_equal(found["advice"].filter(like=":"), advice.filter(like=":"))
    assert found["advice"]["recommended"].equals(advice["recommended"])
    assert "MRN" not in script


@pytest.mark.parametrize(
    "keys",
    [
        {"include": ['patient != "MRN000003"']},
        {"subgroups": ['patient in ["MRN000003"]']},
        {"read": {"recode": {"patient": {"MRN000003": "other"}}}},
    ],
    ids=lambda keys: next(iter(keys)),
)
def test_a_study_that_names_a_patient_stays_in_its_own_file(keys):
    fitted = cohorts.fitted()
    study = mlitr.Study(**fitted.study.stated_keys() | keys)
    analysis = replace(fitted, cohort=replace(fitted.cohort, study=study))
    assert "MRN" not in python_script(analysis)
    assert "load_study('study.toml')" in python_script(analysis)


def test_a_files_name_is_only_ever_a_literal():
    fitted = cohorts.fitted()
    analysis = replace(fitted, table=replace(fitted.table, name=NAME, format="text"))
    assert NAME in compile(python_script(analysis), "script.py", "exec").co_consts


def test_an_example_needs_no_file():
    table, study = EXAMPLES["gbsg2"].load()
    analysis = Analysis("example", table).with_study(study)
    analysis = analysis.with_results(cohorts.fitted().comparison, None)
    names = {}
    exec(python_script(analysis).partition("comparison =")[0], names)
    assert mlitr.check(names["table"], names["study"]).cohort.digest == analysis.cohort.digest
