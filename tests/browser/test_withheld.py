"""The paper's table, whose transplants all come from one centre."""

import pytest
from playwright.sync_api import expect

import mlitr_core as mlitr

REASON = "The centres follow one protocol"


@pytest.mark.long
def test_a_winner_is_named_only_while_the_centre_is_judged_harmless(
    outside_data, dashboard, tmp_path
):
    study = mlitr.load_study(outside_data / "hcc-simplified.toml")
    table = mlitr.read_table(outside_data / "hcc-simplified.csv")
    study = study.model_copy(update={"centre": "Center"})
    mlitr.save(mlitr.fit(table, study, repeats=1, jobs=1), tmp_path / "liver.mlitr")
    dashboard.open_analysis(tmp_path / "liver.mlitr")
    headline = dashboard.main.locator(".mlitr-card h2")
    verdict = dashboard.main.locator(".mlitr-finding").first
    expect(headline).to_have_text("No firm recommendation")

    dashboard.go_to("Compare")
    expect(verdict).to_contain_text("No winner")
    dashboard.expand("Is a serious doubt harmless here?")
    dashboard.click("Judge it harmless")
    dashboard.expect_text("only for a reason")
    dashboard.page.get_by_label("Why it cannot bias").and_(dashboard.page.locator("input")).fill(
        REASON
    )
    dashboard.click("Judge it harmless")
    expect(verdict).to_contain_text("“Transplant” is the best")

    dashboard.go_to("Recommend")
    dashboard.page.reload()
    expect(dashboard.main.locator(".mlitr-card")).to_contain_text(REASON)
    expect(headline).to_contain_text("Transplant")
    dashboard.go_to("Compare")
    dashboard.expand("Is a serious doubt harmless here?")
    dashboard.click("Take that back")
    expect(verdict).to_contain_text("No winner")
