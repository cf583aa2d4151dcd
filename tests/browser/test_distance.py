"""A rule goes to another hospital, and its result comes back, with no patient moving."""

import pandas as pd
import pytest

import mlitr_core as mlitr
from mlitr_core.storage.files import from_bytes
from tests.browser.server import Server


@pytest.mark.long
def test_a_rule_from_half_a_cohort_is_tested_on_the_other_half_elsewhere(
    outside_data, visit, tmp_path
):
    patients = pd.read_csv(outside_data / "sysucc-hcc.csv")
    study = mlitr.load_study(outside_data / "sysucc-hcc.toml")
    analysis = mlitr.fit(patients[::2], study, folds=2, repeats=1, jobs=1)
    here, there = tmp_path / "here", tmp_path / "there"
    for folder in (here, there):
        folder.mkdir()
    mlitr.save(analysis, here / "analysis.mlitr")
    patients[1::2].to_csv(there / "second-half.csv", index=False)

    with Server(here) as server:
        first = visit(server)
        first.open_analysis(here / "analysis.mlitr")
        first.go_to("Rule")
        key = server.file_of(first).stem
        with first.redrawing():
            first.main.get_by_role("button", name="Export the rule").click()
        (there / "rule.mlitr").write_bytes(first.download("Download the rule"))
    assert not from_bytes((there / "rule.mlitr").read_bytes(), "rule.mlitr").has_patients

    with Server(there) as server:
        other = visit(server)
        other.open_analysis(there / "rule.mlitr")
        other.go_to("Validate")
        other.upload(there / "second-half.csv", "other patients")
        other.click("Test the rule on")
        other.expect_text("patients of second-half.csv")
        other.page.get_by_label("What they should call").fill("St. Mary's")  # and not left
        (here / "result.mlitr").write_bytes(other.download("Download the result"))
        [made] = mlitr.load(server.file_of(other)).validations

    with Server(here) as server:
        first = visit(server).open(f"?analysis={key}")
        first.go_to("Validate")
        for button in ("Add this result", "Put this one in its place"):
            first.upload(here / "result.mlitr", "other patients")
            first.click(button)
            first.expect_text("patients of St. Mary's", made.verdict.on_rule)
        report = first.download("Download the report").decode()
        [added] = mlitr.load(server.file_of(first)).validations
    assert (added.patients, added.verdict.gain) == (made.patients, made.verdict.gain)
    assert added.origin == "elsewhere, with the exported rule"
    assert all(text in report for text in (added.origin, added.verdict.on_rule))
    assert "second-half" not in report
