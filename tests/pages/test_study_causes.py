"""Causes, further outcomes and their worth in the Study form."""

import pytest

from mlitr_core.study.definition import make_study, parse_study
from pages.parts.study.changes import combined
from tests import cohorts
from tests.pages.test_study_edits import CAUSES, DATES, find, screen_of

STATED = parse_study(CAUSES)
FURTHER_NAME = "Name of the further outcome"


def edit(shown, kind, label, place, value):
    find(shown, kind, label, place).set_value(value)
    shown.run()


def question(shown, about):
    return next(f.label for f in shown.app.text_input if "How many" in f.label and about in f.label)


def is_held_up(shown):
    return shown.field("button", "Confirm study").disabled


def toast(shown):
    return " ".join(each.value for each in shown.app.toast).replace("\\", "")


@pytest.fixture
def shown(data_folder):
    return screen_of(data_folder, CAUSES)


def test_a_renamed_cause_or_outcome_keeps_its_worth_and_a_removed_one_loses_it(shown):
    assert shown.study == STATED
    shown.set("text_input", "Name of cause 2", "Vessels")
    assert shown.study.worth == {"Vessels": 1.5, "Boost": 60}
    assert '"Heart"' in toast(shown)
    edit(shown, "text_input", FURTHER_NAME, 0, "Return")
    shown.set("text_input", FURTHER_NAME, "Extra dose")
    assert shown.study.worth == {"Vessels": 1.5, "Extra dose": 60}
    assert list(shown.study.also.values()) == list(STATED.also.values())
    shown.press("Remove")
    assert (list(shown.study.also), shown.study.worth) == (["Return"], {"Vessels": 1.5})
    assert '"Extra dose"' in toast(shown)


@pytest.mark.long
def test_an_event_under_no_cause_holds_up_confirming_until_a_cause_takes_it(shown):
    shown.set("multiselect", "Events of cause 2", ["fate: infarct"])
    shown = shown.again()
    assert is_held_up(shown)
    shown.press("Add a cause")
    shown.set("text_input", "Name of cause 3", "Cancer")
    assert is_held_up(shown)
    shown.set("text_input", "Name of cause 3", "Stroke")
    shown.press("Confirm study")
    study = shown.saved.get(shown.key).study
    assert study.outcome.causes == ("Cancer", "Heart", "Stroke")
    assert (study.outcome.event_values[1:], study.worth) == (
        (("infarct",), ("stroke",)),
        STATED.worth,
    )


def test_several_dates_become_causes_and_go_back(data_folder):
    shown = screen_of(data_folder, DATES)
    shown.set("checkbox", "Tell the events apart by cause", True)
    shown.set("text_input", "Name of cause 1", "Relapse")
    shown.set("text_input", "Name of cause 2", "Death")
    assert shown.study.outcome == parse_study(DATES).outcome.changed(causes=["Relapse", "Death"])
    shown.set("checkbox", "Tell the events apart by cause", False)
    assert shown.study == parse_study(DATES)


def test_a_further_outcome_waits_until_it_is_finished_and_its_column_is_no_covariate(data_folder):
    shown = screen_of(data_folder, cohorts.STUDY)
    shown.press("Add a further outcome")
    shown.set("radio", "Kind", "continuous")
    shown.set("selectbox", "Outcome column", "marker")
    shown.set("radio", "Which is better?", "lower")
    assert (is_held_up(shown), shown.study.also) == (True, {})
    shown.set("text_input", FURTHER_NAME, "Marker")
    assert (shown.study.also["Marker"].column, shown.study.covariates) == ("marker", ("age", "sex"))
    for answer, worth in (("-2", {}), ("much", {}), ("2,5", {"Marker": 2.5})):
        shown.set("text_input", question(shown, "marker"), answer)
        assert (is_held_up(shown), shown.study.worth) == (not worth, worth)
    shown.press("Remove")
    assert shown.study == cohorts.study()


def test_an_answer_does_not_pass_to_a_question_in_another_unit(shown):
    edit(shown, "selectbox", "Unit of time", 0, "months")
    assert shown.study.worth == {"Heart": 1.5}
    assert shown.field("text_input", question(shown, "boost")).value == ""
    edit(shown, "selectbox", "Unit of time", 0, "days")
    assert shown.study == STATED


def test_two_tabs_changes_never_put_a_worth_in_the_others_unit():
    base = STATED.stated_keys() | {"worth": {}}
    ours = base | {"worth": {"Boost": 60}}
    theirs = base | {"outcome": base["outcome"] | {"unit": "months"}, "log": ["marker"]}
    both = make_study(combined(base, ours, theirs))
    assert (both.outcome.unit, both.worth, both.log) == ("days", {"Boost": 60}, ("marker",))
