from mlitr_core.analysis import Analysis
from mlitr_core.reading.table import table_from_frame
from tests import cohorts
from tests.checks.findings import case
from tests.pages.screen import Screen


def test_a_restriction_made_on_balance_appears_in_the_pickers_of_the_study(data_folder):
    frame = cohorts.draw(400)
    frame = frame[(frame["sex"] == "Male") | (frame["treatment"] != "Surgery")]
    analysis = Analysis("ward", table_from_frame(frame)).with_study(cohorts.study())
    shown = Screen(data_folder, analysis, "Balance")
    women = (frame["sex"] == "Female").sum()
    [label] = [b.label for b in shown.app.button if b.label.startswith(f"Leave out the {women}")]
    shown.press(label)
    shown.go_to("Study")
    shown.open("Who is in")
    assert shown.field("selectbox", "Column").value == "sex"
    assert f"Keeps {len(frame) - women} of {len(frame)} rows." in shown.text


def test_codes_and_units_are_mended_by_the_buttons_under_their_warnings(data_folder):
    found = case("mixed-units")
    frame = found.table.frame.assign(age=["999", *found.table.frame["age"][1:]])
    analysis = Analysis("ward", table_from_frame(frame)).with_study(found.cohort.study)
    shown = Screen(data_folder, analysis)
    assert shown.text.count("is about 1,000 times larger in 12 rows") == 1
    assert "correct the file, or rescale, or read such values as missing." in shown.text
    shown.press("Read 999 in age as missing")
    shown.press("Rescale those 12 values of platelets")
    shown.press("Rescale that value of score")
    assert not shown.app.warning
    study = shown.study
    assert study.read.missing == {"age": ("999",)}
    assert (study.covariates, study.outcome.column) == (
        ("age", "platelets_rescaled"),
        "score_rescaled",
    )
