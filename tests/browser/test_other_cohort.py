"""A rule from one half of a real cohort, tested on the other."""

import pandas as pd
import pytest

import mlitr_core as mlitr


@pytest.mark.long
def test_a_half_with_two_columns_renamed_is_mapped_and_tested(outside_data, dashboard, tmp_path):
    patients = pd.read_csv(outside_data / "sysucc-hcc.csv")
    study = mlitr.load_study(outside_data / "sysucc-hcc.toml")
    analysis = mlitr.fit(patients[::2], study, folds=2, repeats=1, jobs=1)
    mlitr.save(analysis, tmp_path / "first.mlitr")
    second = patients[1::2].rename(columns={"Age": "Years", "OStime_day": "Follow-up"})
    second.to_csv(tmp_path / "second.csv", index=False)

    dashboard.open_analysis(tmp_path / "first.mlitr")
    dashboard.go_to("Validate")
    dashboard.upload(tmp_path / "second.csv", "other patients")
    dashboard.expect_text("could not be matched by name")
    dashboard.expect_no_text("Test the rule on")
    dashboard.choose("Column for Age", "Years")
    dashboard.choose("Column for OStime_day", "Follow-up")
    dashboard.click("Test the rule on")
    dashboard.expect_text("patients of second.csv", "outside the rule's reach")

    dashboard.page.reload()
    dashboard.expect_screen("Validate")
    dashboard.go_to("Recommend")
    dashboard.expect_text("patients of another cohort")
