"""No choice in the Study form is dropped without a word: by an edit, a reload or another tab."""

import pandas as pd
import pytest

from mlitr_core.checks.registry import examine
from mlitr_core.findings import Arm, Audience
from mlitr_core.reading.table import table_from_frame
from mlitr_core.storage.workspace import Workspace
from mlitr_core.study.definition import make_study, parse_study
from pages.frame import drafts
from pages.parts.study import bound
from pages.parts.study.changes import combined
from tests import cohorts
from tests.codes import told
from tests.pages.test_guard import first_run
from tests.pages.test_study_edits import DATES, TABLE, TIMES, screen_of

NAMED = cohorts.STUDY + '[arms]\nDrug = "A"\nRest = "B"\nSurgery = "C"'


def saved(shown):
    return shown.saved.get(shown.key).study


def test_an_arm_that_the_criteria_empty_stays_in_the_study_and_out_of_the_cohort():
    study = parse_study('include = ["ward < 3"]' + NAMED)
    found = examine(table_from_frame(TABLE), study)
    cohort = found.cohort
    assert (cohort.arms, cohort.study.arms) == (("A", "C"), study.arms)
    assert [cohort.arms[code] for code in cohort.arm] == [
        study.arms[value] for value in TABLE["treatment"] if value != "Rest"
    ]
    assert told(found, "emptied-arm", "arms") == [(Arm("B"),)]
    assert sum('"B"' in each.text(Audience.SCREEN) for each in found.findings) == 1


def test_removing_a_confirmed_criterion_brings_back_the_arm_that_it_emptied(data_folder):
    shown = screen_of(data_folder, 'include = ["ward < 3"]' + NAMED)
    shown.open("Who is in")
    shown.press("Remove")
    assert shown.study == parse_study(NAMED)


def test_the_landmark_and_the_horizon_are_converted_with_the_unit_of_dates(data_folder):
    shown = screen_of(data_folder, DATES)
    shown.set("selectbox", "Unit of time", "weeks")
    outcome = shown.study.outcome
    assert (outcome.landmark, outcome.horizon) == (4.2858, 142.85)
    assert (outcome.treated_at, outcome.waiting_arm) == ("wait", "Waiting")


def test_a_half_chosen_event_holds_up_confirming_and_a_name_goes_with_its_events(data_folder):
    shown = screen_of(data_folder, TIMES)
    shown.set("selectbox", "Time of event 2", "")
    assert shown.field("button", "Confirm study").disabled
    shown.set("selectbox", "Status of event 2", "")
    assert '"relapse or death"' in shown.text
    shown.press("Confirm study")
    assert (saved(shown).outcome.event, saved(shown).outcome.name) == ("relapse", "")


def test_a_decimal_comma_is_read_and_what_is_no_number_holds_up_confirming(data_folder):
    shown = screen_of(data_folder, DATES)
    shown.set("text_input", "Landmark (days)", "2,5")
    assert shown.study.outcome.landmark == 2.5
    shown.set("text_input", "Landmark (days)", "soon")
    assert shown.field("button", "Confirm study").disabled


def test_a_widget_that_sends_its_value_again_changes_nothing(monkeypatch):
    monkeypatch.setattr(bound.st, "session_state", state := {})
    stored = []
    default, keys = bound.Binding("horizon", "60", stored.append).widget()
    for value in (default, "36", "36", default):
        state[keys["key"]] = value
        keys["on_change"]()
    assert stored == ["36", "60"]


def test_a_covariate_that_is_taken_out_and_put_back_returns_to_its_place(data_folder):
    shown = screen_of(data_folder, cohorts.STUDY)
    first, *rest = cohorts.study().covariates
    [label] = [each.label for each in shown.app.multiselect if first in each.value]
    shown.set("multiselect", label, rest)
    shown.set("multiselect", label, [*rest, first])
    assert shown.study == cohorts.study()


def test_a_third_event_outlasts_the_second(data_folder):
    shown = screen_of(data_folder, DATES.replace(', "death_date"', ""))
    shown.set("selectbox", "Date of event 2", "last")
    shown.set("selectbox", "Date of event 3", "death_date")
    shown.set("selectbox", "Date of event 2", "")
    assert shown.study.outcome.event_date == ("relapse_date", "death_date")


def test_a_status_that_is_not_known_joins_the_columns_other_codes_for_missing(data_folder):
    frame = TABLE.assign(relapse=[9] * 10 + [8] * 5 + [*TABLE["relapse"][15:]])
    outcome = 'kind = "binary"\ncolumn = "died"\nevent_values = [1]\nbetter = "lower"\n'
    study = cohorts.STUDY.partition("kind")[0] + outcome + "[read.missing]\nRELAPSE = [8]"
    shown = screen_of(data_folder, study, frame)
    shown.set("selectbox", "Event column", "relapse")
    shown.set("radio", "What does 9 mean in relapse? (10 patients)", "unknown")
    assert shown.study.read.missing == {"RELAPSE": ("8", "9")}


def test_a_reload_keeps_what_is_unconfirmed_or_half_built_until_it_is_discarded(data_folder):
    shown = screen_of(data_folder, cohorts.STUDY)
    shown.set("text_input", "Name for Rest", "Waiting")
    shown.open("Who is in")
    shown.press("Add a criterion")
    shown.set("selectbox", "Column", "age")
    shown = shown.again()
    assert shown.study.arms["Rest"] == shown.field("text_input", "Name for Rest").value == "Waiting"
    assert shown.field("selectbox", "Column").value == "age"
    shown.press("Discard my changes")
    assert shown.again().study == saved(shown) == cohorts.study()


def test_keeping_all_rows_outlasts_confirming_and_a_reload(data_folder):
    twice = pd.concat([cohorts.draw(120).assign(form=form) for form in "ab"])
    shown = screen_of(data_folder, cohorts.STUDY, twice)
    shown.press("Keep all rows, and count each patient once")
    shown.set("text_input", "Unit", "marks")
    shown.press("Confirm study")
    assert "among 240 rows of 120 patients" in shown.again().text


@pytest.fixture
def two_tabs(data_folder):
    """The first has confirmed a label, while the second had changed the unit."""
    first = screen_of(data_folder, cohorts.STUDY)
    second = first.again()
    second.set("text_input", "Unit", "marks")
    first.open("Labels")
    first.set("text_input", "Label for age", "Age (years)")
    first.press("Confirm study")
    return first, second


@pytest.mark.long
@pytest.mark.parametrize(
    ("answer", "labels", "unit"),
    [
        ("Add my changes to the saved study", {"age": "Age (years)"}, "marks"),
        ("Keep this form as it is", {}, "marks"),
        ("Discard my changes", {"age": "Age (years)"}, "points"),
    ],
)
def test_a_tab_does_not_confirm_over_anothers_study_unless_told(two_tabs, answer, labels, unit):
    first, second = two_tabs
    second.press("Confirm study")
    assert saved(second) == first.study
    assert second.study.outcome.unit == "marks"
    assert second.field("button", "Confirm study").disabled
    second.press(answer)
    assert (second.study.labels, second.study.outcome.unit) == (labels, unit)
    if unit == "marks":
        second.press("Confirm study")
    assert saved(second) == second.study


def test_a_tab_with_nothing_to_lose_follows_the_other_and_says_so(data_folder):
    first = screen_of(data_folder, cohorts.STUDY)
    second = first.again()
    first.set("text_input", "Unit", "marks")
    first.press("Confirm study")
    first.set("text_input", "Name for Rest", "Waiting")
    second.run()
    assert second.study == saved(first)
    assert (len(first.app.info), len(second.app.info)) == (0, 1)
    assert first.again().study.arms["Rest"] == "Waiting"


def test_edits_outlast_a_table_that_has_lost_their_columns(data_folder):
    shown = screen_of(data_folder, TIMES)
    shown.set("text_input", "Horizon", "900")
    other = table_from_frame(TABLE.drop(columns=["days", "grade", "treatment", "ward", "relapse"]))
    shown.saved.update(shown.key, lambda old: old.with_table(other))
    shown.run()
    shown.press("Keep this form as it is")
    assert shown.field("text_input", "Horizon").value == "900"


def test_changes_are_combined_entry_by_entry_but_an_outcome_comes_from_one_side():
    base = cohorts.study().stated_keys() | {"labels": {"age": "Age", "sex": "Sex"}}
    ours = base | {"labels": {"age": "Years"}, "outcome": base["outcome"] | {"column": "days"}}
    theirs = base | {"labels": base["labels"] | {"marker": "AFP"}, "log": ["marker"]}
    theirs["outcome"] = base["outcome"] | {"better": "lower"}
    both = make_study(combined(base, ours, theirs))
    assert (both.labels, both.log) == ({"age": "Years", "marker": "AFP"}, ("marker",))
    assert (both.outcome.column, both.outcome.better) == ("days", "higher")


def test_a_draft_goes_with_its_analysis(data_folder):
    def held():
        return {key for each in drafts._KEPT.values() for key in each} & {first.key, second.key}

    first, second = (screen_of(data_folder, cohorts.STUDY) for _ in range(2))
    first.saved.delete(first.key)
    first.run()
    assert held() == {second.key}
    assert drafts.IN_TAB not in first.app.session_state
    second.saved.delete(second.key)
    first_run("app.py", "127.0.0.1")
    assert held() == set()


def test_each_user_has_their_own_drafts_and_only_the_latest(monkeypatch):
    mine, theirs = Workspace(None), Workspace(None)
    monkeypatch.setattr(drafts.state, "workspace", lambda: mine)
    for key in map(str, range(51)):
        drafts.keep(key, key)
    assert (drafts.kept("0"), drafts.kept("1"), drafts.kept("50")) == (None, "1", "50")
    monkeypatch.setattr(drafts.state, "workspace", lambda: theirs)
    assert drafts.kept("50") is None
