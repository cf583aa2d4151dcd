"""The paper's own table, with coded columns and dates, from upload to a recommendation."""

import pytest
from playwright.sync_api import expect


@pytest.mark.long
def test_the_papers_table_leads_to_a_recommendation_that_survives_a_reload(outside_data, dashboard):
    dashboard.upload(outside_data / "hcc-simplified.csv")
    expect(dashboard.main).to_contain_text("537 rows and 39 columns")
    dashboard.follow("Next", "Study")
    expect(dashboard.main).to_contain_text("Arms: 1 (172); 2 (191); 3 (174)")
    dashboard.click("Confirm study")
    expect(dashboard.main).to_contain_text("Study confirmed")

    dashboard.go_to("Compare")
    dashboard.expect_text("These arms can hardly be compared")  # the guess adjusts for the centre
    dashboard.click("Compare the treatments other than “3”")
    dashboard.expand("Settings")
    dashboard.click("Clear all")  # the verdict and the card rest on the primary method alone
    dashboard.fill("Repeats", 1)
    dashboard.click("Run the comparison")
    dashboard.wait_for_comparison()
    expect(dashboard.main.locator(".mlitr-finding").first).to_contain_text("95% CI")

    dashboard.go_to("Recommend")
    card = dashboard.main.locator(".mlitr-card")
    expect(card).to_contain_text("Research decision support")
    before = card.inner_text()
    dashboard.page.reload()
    dashboard.expect_screen("Recommend")
    expect(card).to_have_text(before, use_inner_text=True)
