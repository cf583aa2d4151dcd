"""The Study screen keeps what a study says, and what is typed into it."""

from dataclasses import replace

import pytest

from mlitr_core.analysis import Analysis
from mlitr_core.reading.table import table_from_frame
from mlitr_core.study.definition import parse_study
from tests import cohorts
from tests.pages.screen import Screen

FRAME = cohorts.draw().assign(
    boost=[0, 1] * 120,
    grade=[1, 2, 3] * 80,
    seen=[f"{2010 + row % 9}-03-1{row % 10}" for row in range(240)],
    died=[0, 0, 1, 0, 1] * 48,
)
EVERY_KEY = """
id = "PATIENT"
treatment = ["Treatment", "boost"]
include = [
    "AGE>=36", "seen >= '2011-01-01' or grade in [1,2]", "log(marker) < 9", "not missing(sex)",
]
covariates = ["AGE", "Marker", "sex", "twice", "grade"]
categorical = ["grade"]
log = ["Marker"]

[derived]
twice = "2*marker + age"
fit = "(age) < 80"

[eligible]
"Surgery + 1" = "fit  and sex in ['female', \\"Male\\"]"

[guidelines]
Ours = [
    { if = "not fit", give = "Rest + 0" },
    { if = "grade == 3.0 or (age > 50 and marker < 1)", give = "Drug + 1" },
    { give = "Surgery + 0" },
]

[labels]
AGE = "Age (years)"
score = "Not used"

[levels.Grade]
1 = "Low"
9 = "Never seen"

[outcome]
kind = "binary"
column = "Died"
event_values = [1]
unit = "deaths"
better = "lower"

[read.missing]
marker = ["999"]
"""
TABS = ("Who is in", "Scores and new columns", "Who may have what", "Guidelines", "Labels")


@pytest.fixture
def screen(data_folder):
    def open_screen(study=cohorts.STUDY, frame=FRAME):
        analysis = Analysis("ward", table_from_frame(frame))
        return Screen(data_folder, analysis.with_study(parse_study(study)))

    return open_screen


def test_a_study_with_every_key_passes_through_every_tab_and_an_edit_letter_for_letter(screen):
    shown = screen(EVERY_KEY)
    for tab in TABS:
        shown.open(tab)
        assert shown.study.to_toml() == parse_study(EVERY_KEY).to_toml()
    shown.set("radio", "Which is better?", "higher")
    assert shown.study.to_toml() == parse_study(EVERY_KEY.replace("lower", "higher")).to_toml()
    shown.set("radio", "Which is better?", "lower")
    assert "Confirm study" not in [button.label for button in shown.app.button]


def test_nothing_new_is_drawn_until_it_is_asked_for(screen):
    shown = screen()
    closed = [each.label for each in shown.app.expander if not each.proto.expanded]
    assert [label for label in closed if label.startswith("Refine")]
    assert not shown.app.tabs
    adding = [button.label for button in shown.app.main.button if "Add" in button.label]
    assert adding == ["Add a further outcome"]


def test_a_wrong_formula_is_kept_beside_its_error_while_other_work_goes_on(screen):
    shown = screen()
    shown.open("Who is in")
    shown.press("Add a criterion")
    shown.press("Type a formula")
    shown.set("text_input", "Keep if this formula holds", "agee >= 50")
    assert 'Did you mean "age"?' in shown.text
    shown.open("Labels")
    assert 'Did you mean "age"?' in shown.text
    shown.set("text_input", "Label for age", "Age (years)")
    shown.open("Who is in")
    assert shown.field("text_input", "Keep if this formula holds").value == "agee >= 50"
    shown.set("text_input", "Keep if this formula holds", "age >= 50")
    assert f"Keeps {(FRAME['age'] >= 50).sum()} of 240 rows." in shown.text
    assert (shown.study.include, shown.study.labels) == (("age >= 50",), {"age": "Age (years)"})
    shown.press("Pick from lists")
    assert shown.field("text_input", "Value").value == "50"


def test_a_half_built_criterion_cannot_be_confirmed_away_and_unknowns_are_counted(screen):
    shown = screen(frame=FRAME.assign(marker=FRAME["marker"].mask(FRAME.index < 7)))
    shown.open("Who is in")
    shown.press("Add a criterion")
    shown.set("selectbox", "Column", "marker")
    assert shown.field("button", "Confirm study").disabled
    shown.set("text_input", "Value", "1000")
    assert "Keeps 233 of 240 rows. For 7 of those left out, it is not known." in shown.text
    assert not shown.field("button", "Confirm study").disabled


def test_a_field_that_is_cleared_is_cleared_in_the_study_too(screen):
    shown = screen()
    shown.open("Who is in")
    shown.press("Add a criterion")
    shown.set("selectbox", "Column", "age")
    shown.set("text_input", "Value", "70")
    assert shown.study.include == ("age <= 70",)
    shown.set("text_input", "Value", "")
    assert shown.study.include == ()


def test_what_is_said_of_an_arm_follows_a_new_name_and_waits_if_the_arm_goes(screen):
    rules = '[eligible]\nSurgery = "age < 80"\n[guidelines]\nOurs = [{ give = "Surgery" }]'
    shown = screen(cohorts.STUDY + rules)
    shown.set("text_input", "Name for Surgery", "Operation")
    assert shown.study.eligible == {"Operation": "age < 80"}
    assert shown.study.guidelines["Ours"][0].give == "Operation"
    shown.set("text_input", "Name for Surgery", "Drug")
    assert shown.study.eligible == {}
    assert 'First finish or remove who may have Operation and the guideline "Ours".' in shown.text


def test_ticked_boxes_in_two_columns_make_arms_named_after_them(screen):
    frame = FRAME.assign(chemo=[1, 0, 1] * 80, hormone=[0, 1, 1] * 80)
    shown = screen(frame=frame)
    shown.set("selectbox", "Treatment column", "chemo")
    shown.set("multiselect", "Other columns that make up the treatment", ["hormone"])
    assert shown.study.treatment == ("chemo", "hormone")
    assert shown.study.arms == {"0 + 1": "hormone", "1 + 0": "chemo", "1 + 1": "chemo + hormone"}


def test_a_remedy_changes_the_draft_and_keeps_the_rest_of_it_unconfirmed(screen):
    shown = screen(cohorts.STUDY + '[eligible]\nSurgery = "grade < 3"')
    shown.set("text_input", "Unit", "marks")
    shown.press("Adjust for grade")
    assert (shown.study.covariates[-1], shown.study.outcome.unit) == ("grade", "marks")
    assert "other screens use the earlier study" in shown.text


def test_a_score_warns_of_its_unit_and_leaves_the_covariates_when_it_is_removed(screen):
    shown = screen(frame=FRAME.assign(Bili=FRAME["age"] / 50, Albumin=FRAME["age"] / 2))
    shown.open("Scores and new columns")
    shown.set("selectbox", "Add a column", "albi")
    shown.set("selectbox", "Unit of albumin", "albumin_g_dl")
    assert "The values suit g/L" in shown.text
    shown.set("selectbox", "Unit of albumin", "albumin_g_l")
    shown.press("Add the column")
    assert shown.study.derived == {"ALBI": "albi(bilirubin_mg_dl=Bili, albumin_g_l=Albumin)"}
    assert shown.study.covariates[-1] == "ALBI"
    shown.press("Remove")
    assert shown.study == cohorts.study()


def test_a_files_labels_join_a_guessed_study_for_the_columns_that_it_uses(data_folder):
    table = table_from_frame(FRAME.drop(columns="score"))
    table = replace(table, titles={"age": "Age at surgery", "seen": "First seen"})
    assert Screen(data_folder, Analysis("ward", table)).study.labels == {"age": "Age at surgery"}


def test_a_renamed_arm_keeps_its_probability_and_those_who_waited_for_treatment(screen):
    outcome = """
        kind = "survival"
        time = "score"
        event = "died"
        event_values = [1]
        horizon = 50
        landmark = 2
        treated_at = "grade"
        waiting_arm = "Rest"
        [probabilities]
        Drug = 0.3
        Rest = 0.5
        Surgery = 0.2
    """
    shown = screen(cohorts.STUDY.partition("kind")[0] + outcome)
    shown.set("text_input", "Name for Rest", "Waiting")
    assert shown.study.outcome.waiting_arm == "Waiting"
    assert shown.study.probabilities == {"Drug": 0.3, "Waiting": 0.5, "Surgery": 0.2}


def test_a_condition_outlives_a_change_in_the_kind_of_its_derived_column(screen):
    shown = screen('include = ["x < 70"]' + cohorts.STUDY + '[derived]\nx = "age"')
    shown.open("Who is in")
    shown.open("Scores and new columns")
    shown.set("text_input", "**x**", "seen")
    shown.open("Who is in")
    assert shown.field("text_input", "Keep if this formula holds").value == "x < 70"
