from playwright.sync_api import expect

from tests import cohorts


def test_an_uploaded_table_leads_to_the_right_recommendation(dashboard, server, tmp_path):
    frame = cohorts.draw()
    frame.to_csv(tmp_path / "ward.csv", index=False)
    dashboard.go_to("Recommend")
    dashboard.expect_text("No patients are loaded yet")
    dashboard.follow("Go to Data", "Data")

    dashboard.upload(tmp_path / "ward.csv")
    expect(dashboard.main).to_contain_text("240 rows and 6 columns")
    dashboard.follow("Next", "Study")
    dashboard.choose("Treatment column", "treatment")
    dashboard.main.get_by_text("A number", exact=True).click()
    dashboard.settle().choose("Outcome column", "score")
    dashboard.main.get_by_text("Higher", exact=True).click()
    dashboard.settle().click("Confirm study")
    dashboard.expect_text(f"Surgery ({frame['treatment'].eq('Surgery').sum()})")

    dashboard.follow("Next", "Balance")
    expect(dashboard.main.locator(".mlitr-finding").first).to_contain_text("at random")
    expect(dashboard.main.locator(".js-plotly-plot").first).to_contain_text("marker")

    dashboard.follow("Next", "Compare")
    dashboard.click("Run the comparison")
    dashboard.go_to("Study")
    dashboard.wait_for_comparison()
    dashboard.go_to("Compare")
    expect(dashboard.main.locator(".mlitr-finding.good").first).to_contain_text("95% CI")

    dashboard.go_to("Recommend")
    dashboard.main.get_by_role("radio", name="A new patient").click()
    dashboard.settle().fill("marker", 1.234)
    dashboard.choose("sex", "Female")
    for age, best in ((40, "Surgery"), (80, "Drug")):
        dashboard.fill("age", age)
        expect(dashboard.main.locator(".mlitr-card")).to_contain_text(
            f"Recommended treatment {best}"
        )

    for secret in ("MRN0", "1.234", "Female", "ward"):
        assert secret not in server.log
        assert [url for url in [*dashboard.requests, dashboard.page.url] if secret in url] == []
