"""The Study form keeps what was entered: through a change of mind, a reload and a second tab."""

import pytest
from playwright.sync_api import expect

from tests.browser.refining import Refiner


@pytest.mark.long
def test_unconfirmed_changes_outlast_a_reload_and_another_tabs_confirmation(
    dashboard, visit, server
):
    dashboard.click("Liver cancer (synthetic)")
    dashboard.go_to("Study")
    other = visit(server, context=dashboard.context).open(dashboard.address_with_key())
    other.fill("Horizon", "47,5")
    other.page.reload()
    other.settle().expect_text("by month 47.5", "Not yet confirmed")

    refiner = Refiner(dashboard)
    refiner.open("Labels")
    field = refiner.section.locator("input[placeholder=Label]").first
    with dashboard.redrawing():
        field.fill("First label")
        field.press("Enter")
    dashboard.click("Confirm study")
    dashboard.expect_text("Study confirmed", "by month 60")

    other.expect_text("changed in another tab", "by month 47.5")
    expect(other.main.get_by_role("button", name="Confirm study")).to_be_disabled()
    other.click("Add my changes")
    other.click("Confirm study")
    dashboard.expect_text("changed in another tab", "by month 47.5", "Study confirmed")
    expect(field).to_have_value("First label")
