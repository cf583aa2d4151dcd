"""Counts, blanks that are an answer, and centres that decide the treatment, on the screens."""

import numpy as np

import mlitr_core as mlitr
from mlitr_core.analysis import Analysis
from mlitr_core.guess.study_file import guess_file
from mlitr_core.reading.table import table_from_frame
from mlitr_core.study.definition import parse_study
from pages.frame.needs import centre_news
from pages.parts.study.forms.form import COUNT
from tests import centre_cohorts
from tests.blank_cohorts import answering_study, with_answers_left_out
from tests.checks.findings import Found, case
from tests.pages.screen import Screen


def test_a_guessed_count_can_be_taken_off_and_put_back_by_its_button(data_folder):
    shown = Screen(data_folder, Analysis("counts", case("count-column").table))
    assert shown.study.count == "n_patients"
    shown.set("selectbox", COUNT, "")
    assert shown.study.count is None
    shown.press("Count each row as n\\_patients patients")
    assert (shown.study.count, len(shown.app.warning)) == ("n_patients", 0)


def test_an_answer_is_picked_changed_kept_and_taken_out(data_folder):
    table = table_from_frame(with_answers_left_out(200, np.random.default_rng(0)))
    shown = Screen(data_folder, Analysis("ward", table).with_study(answering_study()))
    columns = "Columns in which a blank is an answer"
    shown.set("multiselect", columns, ["stent", "pack_years"])
    assert shown.study.blank_means == {"stent": "No", "pack_years": "0"}
    shown.set("text_input", "A blank in stent means", "Never")
    shown.press("Confirm study")
    shown = shown.again()
    assert shown.study.blank_means == {"stent": "Never", "pack_years": "0"}
    shown.set("multiselect", columns, [])
    assert shown.study.blank_means == {}


def test_a_centre_that_decides_the_treatment_is_guessed_as_the_unit_and_no_covariate():
    table = case("treated-by-centre").table
    study = parse_study(guess_file(table).text.replace('"?"', '"higher"'))
    assert study.covariates == ("age", "sex")
    assert Found(table, study).cohort.is_clustered


def test_validate_says_why_naming_such_a_centre_retires_the_results(data_folder):
    frame = centre_cohorts.draw("by hospital", np.random.default_rng(0))
    fitted = mlitr.fit(frame, centre_cohorts.study_of(None), "outcome-model", jobs=1, repeats=1)
    shown = Screen(data_folder, fitted, "Validate")
    shown.set("selectbox", "Which column names the centre?", "hospital")
    news = centre_news(fitted.with_study(centre_cohorts.study_of()))
    assert news
    assert news in shown.app.info[0].value.replace("\\", "")
    changed = centre_cohorts.study_of().model_copy(update={"missing": "impute"})
    assert not centre_news(fitted.with_study(changed))
