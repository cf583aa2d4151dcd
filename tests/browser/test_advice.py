import io
import re
from xml.etree import ElementTree

import pandas as pd
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

import mlitr_core as mlitr
from mlitr_core.reporting.documents.card import render_card
from mlitr_core.reporting.tables.exports import to_csv
from tests.advice import weighed
from tests.advice.cohorts import YOUNG, card_for, crowded, liver, no_gain

AT_REST = """() => !document.querySelector('[data-stale=true]')
    && document.getAnimations().every(each => each.playState !== 'running')"""

FITS_ACROSS = """() => [...document.querySelectorAll('.mlitr-card, .scrolling, h1')].every(each =>
    each.scrollWidth <= each.clientWidth && each.getBoundingClientRect().right <= innerWidth)"""
SMALLEST_TYPE = """() => Math.min(...[...document.querySelectorAll('.mlitr-card *')].map(each =>
    parseFloat(getComputedStyle(each).fontSize)))"""
PRINTED_WIDTH = 688


@pytest.fixture
def opened(dashboard, tmp_path):
    """Open an analysis, which lands on Recommend."""

    def open_analysis(analysis):
        mlitr.save(analysis, tmp_path / "analysis.mlitr")
        dashboard.open_analysis(tmp_path / "analysis.mlitr")
        return dashboard

    return open_analysis


def serious_faults(page, within="[data-testid=stMain]"):
    """Text that is fading in, or is dimmed during a run, would be reported for its contrast."""
    page.wait_for_function(AT_REST)
    found = Axe().run(page, context=within).response["violations"]
    return [
        (fault["id"], node["html"][:200])
        for fault in found
        if fault["impact"] in ("serious", "critical")
        for node in fault["nodes"]
    ]


def pages_when_printed(page, paper):
    return len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper)))


def printed_legibly(page, most):
    """On at most so many sheets of either paper, with nothing shrunk, and no type under 9 pt."""
    assert max(pages_when_printed(page, paper) for paper in ("A4", "Letter")) <= most
    size = page.viewport_size
    page.set_viewport_size({"width": PRINTED_WIDTH, "height": 900})
    page.emulate_media(media="print")
    assert page.evaluate(SMALLEST_TYPE) >= 12
    assert page.evaluate(FITS_ACROSS)
    page.emulate_media(media="null")
    page.set_viewport_size(size)


def pick(dashboard, role, name):
    dashboard.page.get_by_role(role, name=name).click()
    dashboard.settle()


@pytest.mark.long
def test_the_example_reaches_a_recommendation_in_four_clicks_with_nothing_typed(dashboard):
    dashboard.click("Liver cancer")
    dashboard.go_to("Compare")
    dashboard.click("Run the comparison")
    dashboard.go_to("Recommend")
    expect(dashboard.page.locator(".mlitr-card h2")).to_contain_text("Transplant")
    cancel = dashboard.page.get_by_role("button", name="Cancel")  # gone if the run has ended
    cancel.evaluate_all("buttons => buttons.forEach(button => button.click())")
    dashboard.wait_for_comparison()


@pytest.mark.long
def test_a_clinician_enters_a_patient_rules_out_an_arm_and_prints_the_card(opened):
    dashboard = opened(liver())
    page, card = dashboard.page, dashboard.page.locator(".mlitr-card")
    expect(card).to_contain_text("S0001")
    pick(dashboard, "radio", "A new patient")
    expect(card).to_have_count(0)

    dashboard.fill("Age (years)", 50)
    dashboard.fill("Tumour size (cm)", 2)
    dashboard.fill("Bilirubin", 40)
    expect(card.locator("h2")).to_contain_text("Transplant")
    expect(card).to_contain_text("Left blank")
    dashboard.choose("Rule out", "Transplant")
    expect(card.locator("h2")).to_contain_text("Ablation")
    expect(card.locator("img")).not_to_have_js_property("naturalWidth", 0)
    assert serious_faults(page) == []

    page.evaluate("() => { window.print = () => { window.printed = (window.printed ?? 0) + 1 } }")
    dashboard.click("Print the card")
    page.wait_for_function("window.printed === 1")
    printed_legibly(page, 2)
    page.set_viewport_size({"width": 358, "height": 768})
    page.wait_for_function(FITS_ACROSS)
    page.set_viewport_size({"width": 1366, "height": 768})

    dashboard.go_to("Rule")
    dashboard.go_to("Recommend")
    expect(card.locator("h2")).to_contain_text("Ablation")
    dashboard.fill("Age (years)", 500)
    expect(card.locator("h2")).to_have_text("No recommendation")


@pytest.mark.long
def test_the_longest_card_prints_legibly(browser):
    analysis = crowded()
    values = analysis.cohort.covariates.iloc[0].to_dict() | {"x": 1.1, "stage": "IV", "z": None}
    card = card_for(analysis, values, analysis.cohort.arms[:2])
    assert len(card.options) == 12
    with browser.new_context() as context:
        page = context.new_page()
        page.set_content(render_card(card, analysis.rule, analysis.cohort, "New", "x", whole=True))
        printed_legibly(page, 3)
        assert serious_faults(page, "html") == []


@pytest.mark.long
def test_a_card_with_five_causes_and_five_further_outcomes_prints_legibly(browser):
    analysis = weighed.fullest()
    card = weighed.card_of(analysis, 0, dict.fromkeys(analysis.study.full_worth, 0.7))
    with browser.new_context() as context:
        page = context.new_page()
        page.set_content(render_card(card, analysis.rule, analysis.cohort, "New", "x", whole=True))
        expect(page.locator(".outlook tbody tr")).to_have_count(6 + 10 + 1)
        printed_legibly(page, 3)
        assert serious_faults(page, "html") == []


@pytest.mark.long
def test_a_batch_marks_its_bad_row_and_downloads_as_csv_and_excel(opened, tmp_path):
    patients = pd.DataFrame([YOUNG, YOUNG | {"Sex": "Mael"}, YOUNG | {"Sex": None}])
    (tmp_path / "patients.csv").write_bytes(to_csv(patients))
    dashboard = opened(liver())
    pick(dashboard, "radio", "Many patients")
    dashboard.upload(tmp_path / "patients.csv", "File of patients")
    expect(dashboard.main).to_contain_text(
        "3 patients: “Transplant” for 2 and no recommendation for 1."
    )
    expected = mlitr.recommend(liver(), mlitr.read_table(tmp_path / "patients.csv"))
    expect(dashboard.main.locator(".mlitr-table")).to_contain_text(expected["problem"][1])
    assert dashboard.download("Download CSV") == to_csv(expected)
    workbook = io.BytesIO(dashboard.download("Download Excel"))
    sheet = pd.read_excel(workbook, engine="calamine", keep_default_na=False)
    assert sheet["recommended"].tolist() == ["Transplant", "", "Transplant"]
    assert serious_faults(dashboard.page) == []


@pytest.mark.long
def test_a_share_chosen_on_the_rule_screen_reaches_recommendations_and_the_report(opened, browser):
    dashboard = opened(liver())
    dashboard.go_to("Rule")
    expect(dashboard.main).to_contain_text("The choice depends most on Age (years)")
    for tab in ("Who gets what", "As a few questions", "As a map", "A scarce treatment"):
        pick(dashboard, "tab", tab)
        expect(dashboard.main.locator(".js-plotly-plot:visible").first).to_be_visible()
        assert serious_faults(dashboard.page) == []
    with dashboard.redrawing():
        dashboard.page.get_by_role("slider").press("ArrowLeft")
    expect(dashboard.main).to_contain_text("“Transplant” goes to the 297 of 900 patients")
    dashboard.click("Apply to recommendations")

    dashboard.go_to("Recommend")
    pick(dashboard, "radio", "Many patients")
    dashboard.page.get_by_text("Use the study's own table").click()
    advice = pd.read_csv(io.BytesIO(dashboard.settle().download("Download CSV")))
    assert advice["recommended"].eq("Transplant").sum() == 297

    report = dashboard.download("the report").decode()
    with browser.new_context(offline=True) as context:
        page, requests = context.new_page(), []
        page.on("request", lambda request: requests.append(request.url))
        page.set_content(report)
        page.wait_for_selector("body[data-drawn]")
        expect(page.locator("main")).to_contain_text("limited to 33% of patients")
        expect(page.locator("figure img").first).to_be_visible()
        expect(page.locator("figure:not(:has(img))")).to_have_count(0)
        with page.expect_download() as started:
            page.get_by_role("link", name="Download SVG").first.click()
        assert "900 patients" in ElementTree.tostring(
            ElementTree.parse(started.value.path()).getroot(), "unicode", "text"
        )
        assert [url for url in requests if not url.startswith(("data:", "blob:"))] == []
        assert serious_faults(page, "html") == []


@pytest.mark.long
def test_rule_and_recommend_say_when_there_is_no_clear_gain(opened):
    dashboard = opened(no_gain())
    expect(dashboard.page.locator(".mlitr-card")).to_contain_text("no clear gain")
    dashboard.go_to("Rule")
    expect(dashboard.page.locator(".mlitr-finding.caution")).to_contain_text("no clear gain")
    for tab in ("As a few questions", "As a map", "A scarce treatment"):
        pick(dashboard, "tab", tab)
