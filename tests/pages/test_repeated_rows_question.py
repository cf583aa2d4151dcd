"""The Study screen asks what a patient's several rows are, and mends the study as it is told."""

import pandas as pd
import pytest

from mlitr_core.analysis import Analysis
from mlitr_core.reading.table import table_from_frame
from tests import cohorts
from tests.pages.screen import Screen

FRAME = cohorts.draw(120)


def screen_of(folder, frame):
    analysis = Analysis("rows", table_from_frame(frame), study=cohorts.study())
    return Screen(folder, analysis.with_table(analysis.table))


@pytest.mark.parametrize(
    ("answer", "read_back"),
    [
        ("Keep rows whose form is drugs", "among 120 patients"),
        ("Join each patient's rows", "among 120 patients"),
        ("Keep all rows, and count each patient once", "among 240 rows of 120 patients"),
    ],
)
def test_there_is_no_way_on_until_the_question_is_answered(data_folder, answer, read_back):
    twice = pd.concat([FRAME.assign(form="drugs"), FRAME.assign(form="radiation")])
    screen = screen_of(data_folder, twice)
    assert "These 240 rows hold 120 patients" in screen.text
    assert screen.field("button", "Confirm and go on").disabled
    [button] = [each for each in screen.app.button if each.label.replace("\\", "") == answer]
    screen.press(button.label)
    assert read_back in screen.text
    assert not any(each.disabled for each in screen.app.button if "Confirm" in each.label)


def test_a_table_with_the_outcome_on_another_row_is_joined_with_one_click(data_folder):
    split = pd.concat([FRAME.drop(columns="score"), FRAME[["patient", "score"]]])
    screen = screen_of(data_folder, split)
    [button] = [each for each in screen.app.button if "Join" in each.label]
    screen.press(button.label)
    screen.press("Confirm study")
    assert "among 120 patients" in screen.text
    assert screen.study.read.one_row_per == "patient"
