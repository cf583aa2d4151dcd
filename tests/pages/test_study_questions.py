"""The Study screen asks what the table does not make plain, and waits for the answer."""

import pytest

from mlitr_core.analysis import Analysis
from mlitr_core.reading.table import table_from_frame
from tests.guess.samples import BASE, DAYS, DIED, FREE, ROW
from tests.pages.screen import Screen


@pytest.fixture
def guessed(data_folder):
    return lambda **more: Screen(data_folder, Analysis("a", table_from_frame(BASE.assign(**more))))


def can_confirm(shown):
    return any("Confirm" in button.label for button in shown.app.button)


def test_a_direction_is_asked_for_and_is_not_carried_to_another_event(guessed):
    shown = guessed(outcome=DIED, relapse_free=ROW % 2)
    assert shown.field("radio", "Which is better?").value is None
    assert not can_confirm(shown)
    shown.set("radio", "Which is better?", "lower")
    shown.press("Confirm study")
    assert shown.study.outcome.better == "lower"
    shown.set("multiselect", "Values that mean the event", ["0"])
    assert not can_confirm(shown)
    shown.set("selectbox", "Event column", "relapse_free")
    assert shown.study.outcome.better == "higher"


def test_a_status_of_9_is_asked_about(guessed):
    shown = guessed(days=DAYS, died=DIED.mask(ROW < 10, 9))
    question = "What does 9 mean in died? (10 patients)"
    assert not can_confirm(shown)
    shown.set("radio", question, "event")
    assert shown.study.outcome.event_values == ("1", "9")
    shown.set("radio", question, "unknown")
    shown.press("Confirm study")
    assert shown.study.outcome.event_values == ("1",)
    assert shown.study.read.missing == {"died": ("9",)}


def test_a_later_column_is_left_out_with_its_reason_and_a_centre_can_be_changed(guessed):
    shown = guessed(days=DAYS, died=DIED, x=FREE, Hospital=ROW % 3, ward=ROW % 4)
    assert '"x" keeps in step with the follow-up time' in shown.text
    assert shown.study.centre == "Hospital"
    shown.set("selectbox", "Centre", "ward")
    shown.set("multiselect", "Covariates: only what was known before treatment", ["age", "x"])
    shown.press("Leave x out")
    assert (shown.study.centre, shown.study.covariates) == ("ward", ("age",))
