import html
from dataclasses import replace

import pytest

import mlitr_core as mlitr
from mlitr_core.evaluation.run_log import account, changed_after_results
from mlitr_core.evaluation.settings import Settings
from mlitr_core.reporting.documents.report import render_report
from mlitr_core.storage.files import from_bytes, to_bytes
from mlitr_core.study.definition import make_study
from tests import cohorts
from tests.pages.screen import Screen
from tests.storage.kept_files import KEPT


def run_again(analysis, study=None, **settings):
    """The log reads the study and the settings, so the figures can stay the first run's."""
    comparison, rule = analysis.comparison, analysis.rule
    if study:
        analysis = analysis.with_study(make_study(analysis.study.stated_keys() | study))
    comparison = replace(comparison, settings=replace(comparison.settings, **settings))
    return analysis.with_results(comparison, rule)


@pytest.mark.parametrize(
    ("study", "settings", "said"),
    [
        (None, {"methods": ("tree",)}, "the primary method (it was Outcome regression)"),
        (None, {"seed": 3, "folds": 4}, "the folds and the seed"),
        ({"covariates": ["age", "sex"]}, {}, "the covariates (removed marker)"),
        ({"include": ["age > 36"]}, {}, "who is included"),
        ({"outcome": {"kind": "continuous", "column": "score", "better": "lower"}}, {}, "outcome"),
    ],
)
def test_a_change_after_results_is_named_and_outlasts_saving(study, settings, said):
    log = run_again(cohorts.fitted(), study, **settings).log
    saved = from_bytes(to_bytes(replace(cohorts.fitted(), log=log)), "copy")
    assert said in changed_after_results(saved.log)


def test_labels_and_further_repeats_of_one_run_are_no_new_run():
    again = run_again(run_again(cohorts.fitted()), {"labels": {"age": "Age"}, "centre": "sex"})
    assert len(again.log) == 1
    assert "only run" in account(again.log)


def test_going_back_to_the_first_choices_is_no_change_but_the_runs_are_counted():
    back = run_again(run_again(cohorts.fitted(), seed=1), seed=0)
    assert changed_after_results(back.log) == ""
    assert "run 3" in account(back.log)


def test_a_file_from_before_the_log_claims_nothing_and_later_changes_are_seen():
    older = mlitr.load(KEPT / "format-1" / "continuous.mlitr")
    assert "not logged" in account(older.log)
    assert "the seed" in changed_after_results(run_again(older, seed=9).log)


def test_the_screens_and_the_report_say_what_was_changed(data_folder):
    first = replace(cohorts.fitted().log[0], settings=Settings(("tree",), repeats=1))
    analysis = replace(cohorts.fitted(), log=(first, *cohorts.fitted().log))
    said = "Changed after results were seen: the primary method (it was A few questions)."
    assert said in html.unescape(render_report(analysis).partition("</header>")[0])
    assert said in mlitr.recommend(analysis, cohorts.draw(2))["evidence"][0]
    shown = Screen(data_folder, analysis, "Compare")
    assert said in shown.text
    for title in ("Rule", "Recommend"):
        shown.go_to(title)
        assert said in shown.text
