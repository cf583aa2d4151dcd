"""Compare's settings outlast a change of study."""

from dataclasses import replace

import pytest

from mlitr_core.evaluation.run_log import changes
from mlitr_core.study.definition import make_study
from pages.frame import running, state
from tests.advice.cohorts import trial
from tests.pages.screen import Screen


@pytest.fixture
def started(monkeypatch):
    settings = []
    monkeypatch.setattr(running, "start", settings.append)
    return settings


def narrowed(analysis):
    return analysis.with_study(make_study(analysis.study.stated_keys() | {"covariates": ["x"]}))


def test_the_next_run_has_the_settings_of_the_last_study(data_folder, started):
    Screen(data_folder, narrowed(trial()), "Compare").press("Run the comparison")
    assert started == [trial().comparison.settings]


def test_a_setting_that_was_not_yet_run_is_kept_too(data_folder, started):
    shown = Screen(data_folder, trial(), "Compare")
    shown.set("number_input", "Seed", 7)
    workspace = state._saved_workspace(str(data_folder / "analyses"))
    workspace.update(shown.app.session_state["analysis"], narrowed)
    shown.run()
    shown.press("Run the comparison")
    assert started == [replace(trial().comparison.settings, seed=7)]


def test_a_method_that_the_new_outcome_rules_out_is_replaced_without_blame(data_folder, started):
    [run] = trial().log
    options = replace(run.settings.options, imputation="all")
    by_cox = replace(run, settings=replace(run.settings, methods=("cox", "tree"), options=options))
    shown = Screen(data_folder, replace(narrowed(trial()), log=(by_cox,)), "Compare")
    shown.press("Run the comparison")
    assert started == [replace(by_cox.settings, methods=("match-adaptive", "tree"))]
    assert len(changes(by_cox, replace(run, settings=started[0]))) == 1  # the other methods


def test_a_setting_takes_a_decimal_comma_and_refuses_what_is_no_number(data_folder, started):
    shown = Screen(data_folder, narrowed(trial()), "Compare")
    shown.set("text_input", "Propensity caliper", "wide")
    assert shown.app.error
    shown.set("text_input", "Propensity caliper", "0,2")
    shown.press("Run the comparison")
    assert [each.options.caliper for each in started] == [0.2]
