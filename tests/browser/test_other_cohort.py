"""A rule tested on other cohorts, from the Validate screen."""

from dataclasses import replace

import pandas as pd
import pytest
from playwright.sync_api import expect

import mlitr_core as mlitr
from mlitr_core.study.definition import make_study
from tests.validation.hospitals import KEYS, hospital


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


@pytest.mark.long
def test_the_evidence_on_screen_follows_each_test_and_removal(dashboard, tmp_path):
    def patients(seed, effect=1.0):
        frame = hospital(seed, 300, effect)
        return frame.assign(time=(frame.pop("score") + 6), died=frame["id"] % 3 // 2)

    def test_on(name, frame):
        frame.to_csv(tmp_path / name, index=False)
        dashboard.upload(tmp_path / name, "other patients")

    outcome = {
        "kind": "survival",
        "time": "time",
        "event": "died",
        "event_values": [1],
        "horizon": 7,
    }
    study = make_study(KEYS | {"outcome": outcome, "guidelines": {}})
    analysis = mlitr.fit(patients(1), study, "outcome-model", folds=2, repeats=1, jobs=1)
    for seed in (2, 3):
        found = mlitr.validate(analysis, patients(seed, -1), jobs=1)
        analysis = analysis.with_validation(replace(found, name=f"site-{seed}.csv"))
    mlitr.save(analysis, tmp_path / "first.mlitr")
    dashboard.open_analysis(tmp_path / "first.mlitr")
    dashboard.go_to("Validate")
    dashboard.page.get_by_role("radio", name="site-2").click()
    dashboard.expect_text("patients of site-2.csv")

    test_on("site-4.csv", patients(4).replace({"died": {0: "no", 1: "yes"}}))
    run = dashboard.page.get_by_role("button", name="Test the rule on")
    dashboard.choose("“yes” in died", "1")
    dashboard.choose("“no” in died", "1")
    expect(run).to_be_disabled()
    dashboard.choose("“no” in died", "0")
    run.click()
    dashboard.expect_text("patients of site-4.csv")
    dashboard.expect_no_text("patients of site-2.csv")

    dashboard.click("Remove this test")
    dashboard.page.get_by_role("button", name="Remove it").dblclick(delay=200)
    dashboard.expect_text("site-4.csv was removed", "patients of site-3.csv")
    dashboard.page.reload()
    dashboard.expect_screen("Validate")
    expect(dashboard.main.get_by_role("radio")).to_have_text(["site-3", "site-2"])
    assert dashboard.main.inner_text().count("was removed") == 1
