"""What an outcome is worth: to one patient on Recommend, and to the study on Rule."""

import pytest

from mlitr_core.evaluation.run_log import changed_after_results
from mlitr_core.study.worth_words import worth_question
from tests.advice.weighed import HARM, card_of, invented
from tests.pages.screen import Screen


class Rule(Screen):
    view = "The trade-off"

    def run(self):
        self.app.session_state["rule-view"] = self.view
        super().run()


def question(analysis):
    return worth_question(analysis.study, analysis.cohort.shown_outcome, HARM)


def test_an_answer_stays_with_its_patient_and_a_bad_one_gives_no_card(data_folder):
    analysis = invented("time", 1)
    shown, asked = Screen(data_folder, analysis, "Recommend"), question(analysis)
    shown.set("text_input", asked, "2,5")
    assert "weighing own" in shown.text
    assert card_of(analysis, 0, {HARM: 2.5}).headline.leaning in shown.text
    shown.set("selectbox", "Patient", 1)
    assert "weighing own" not in shown.text
    for typed in ("-1", "a lot"):
        shown.set("text_input", asked, typed)
        assert shown.app.error
        assert "<article" not in shown.text

    shown.set("segmented_control", "Whom to advise on", "A new patient")
    shown.set("text_input", asked, "2")
    shown.press("Clear the form")
    assert shown.field("text_input", asked).value == ""


def test_an_answer_adopted_on_rule_needs_a_new_run_which_is_logged(data_folder):
    analysis = invented("time", 1)
    shown = Rule(data_folder, analysis, "Rule")
    assert not [each for each in shown.app.button if each.label.endswith("in the study")]
    shown.set("select_slider", question(analysis), 30)
    shown.press("Use 3 years in the study")
    changed = shown.saved.get(shown.key)
    assert (changed.study.worth, changed.rule) == ({HARM: 3}, None)
    again = invented("time", 3)
    assert changed_after_results(changed.with_results(again.comparison, again.rule).log)


@pytest.mark.long
@pytest.mark.parametrize(("main", "worth"), [("causes", None), ("causes", 1), ("failed", 2)])
def test_every_view_of_the_rule_and_the_batch_draws(data_folder, main, worth):
    shown = Rule(data_folder, invented(main, worth), "Rule")
    for shown.view in ("Who gets what", "As a few questions", "As a map", "A scarce treatment"):
        shown.run()
        assert shown.app.get("plotly_chart")
    shown.go_to("Recommend")
    shown.set("segmented_control", "Whom to advise on", "Many patients")
    shown.set("toggle", "Use the study's own table", True)
    assert shown.app.dataframe[0].value.filter(like=HARM).shape[1] == 3
