from datetime import date

import mlitr_core as mlitr
from mlitr_core.study.definition import parse_study
from tests import cohorts
from tests.pages.screen import Screen

RULES = """
[derived]
wait = "days(listed, '2020-01-31')"

[eligible]
Surgery = "tumours <= 3 and wait < 400"

[labels]
tumours = "Number of tumours"
wait = "Days on the list"

[levels.sex]
Female = "Woman"
"""


def test_raw_values_are_asked_for_under_their_labels_and_may_exceed_the_cohorts(data_folder):
    frame = cohorts.draw().assign(
        tumours=[1, 2] * 120, listed=["2019-06-20", "2019-11-15", "2018-01-25"] * 80
    )
    study = parse_study(cohorts.STUDY + RULES)
    analysis = mlitr.fit(frame, study, "q-learning", folds=2, repeats=1, jobs=1)
    shown = Screen(data_folder, analysis, "Recommend")
    assert shown.field("date_input", "listed").value == date(2019, 6, 20)
    assert shown.field("selectbox", "sex").options == ["Woman", "Male", "(not known)"]

    shown.set("date_input", "listed", date(2020, 1, 1))
    assert "Days on the list: **30**" in shown.text
    shown.set("text_input", "Number of tumours", "4")
    assert any("Number of tumours is 4" in each.proto.body for each in shown.app.get("html"))
    shown.set("segmented_control", "Whom to advise on", "A new patient")
    assert "Days on the list: not known" in shown.text
