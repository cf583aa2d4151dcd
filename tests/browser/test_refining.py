"""A liver surgeon's own question, asked of the paper's table with no typed formula."""

import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import mlitr_core as mlitr
from tests.browser.refining import Refiner
from tests.browser.test_advice import serious_faults


def define_the_study(dashboard):
    refiner = Refiner(dashboard)
    refiner.open("Who is in")
    refiner.press("Add a criterion")
    refiner.pick("Column", "Center")
    refiner.pick("Value", "1")
    dashboard.expect_text("Keeps 223 of 537 rows.")

    with dashboard.redrawing():  # by a key, as the screen may still be moving under the pointer
        dashboard.main.get_by_role("checkbox", name="3 (3 patients)").press("Space")
    expect(dashboard.main.get_by_role("textbox", name="Name for 3")).to_be_disabled()
    dashboard.fill("Name for 1", "Transplant")
    dashboard.fill("Name for 2", "Resection")
    dashboard.fill("Horizon", 2000)
    covariates = dashboard.main.get_by_test_id("stMultiSelect").filter(has_text="Covariates")
    with dashboard.redrawing():
        covariates.get_by_role("button", name="Clear all").click()
    dashboard.choose("Covariates", "Gender")

    refiner.open("Scores and new columns")
    refiner.pick("Add a column", "ALBI score")
    refiner.press("Add the column")
    dashboard.expect_text("from TBIL as total bilirubin in µmol/L; ALB as albumin in g/L")

    refiner.open("Who may have what")
    refiner.press("Limit a treatment")
    refiner.pick("Offer: treatment", "Transplant")
    refiner.pick("Column", "Age")
    refiner.type("Value", 70)
    refiner.press("Adjust for Age")

    refiner.open("Guidelines")
    refiner.press("Add a guideline")
    refiner.pick("Column", "ALBI")
    refiner.type("Value", -2.6)
    refiner.pick("Give: treatment", "Resection")
    refiner.pick("Otherwise: treatment", "Transplant")
    assert serious_faults(dashboard.page, ".st-key-refine") == []

    refiner.open("Labels")
    refiner.type("Label for TBIL", "Bilirubin (µmol/L)")
    refiner.type("Label for 0 in Gender", "Female")
    refiner.type("Label for 1 in Gender", "Male")
    dashboard.click("Confirm study")
    dashboard.expect_text("Study confirmed")


@pytest.mark.long
def test_one_centre_albi_an_age_limit_and_a_guideline_reach_a_new_patients_card(
    outside_data, dashboard, server
):
    dashboard.upload(outside_data / "hcc-simplified.csv")
    dashboard.go_to("Study")
    define_the_study(dashboard)
    cohort = mlitr.load(server.file_of(dashboard)).cohort
    rows = pd.read_csv(outside_data / "hcc-simplified.csv").query("Center == 1 and operation < 3")
    assert cohort.rows.tolist() == rows.index.tolist()
    assert np.abs(cohort.covariates["ALBI"] - rows["ALBI.score"].to_numpy()).max() <= 0.006
    assert cohort.eligible[:, 0].tolist() == (rows["Age"] <= 70).tolist()

    dashboard.go_to("Compare")
    dashboard.expand("Settings")
    dashboard.click("Clear all")
    dashboard.choose("Primary method", "Cox regression")
    dashboard.fill("Repeats", 1)
    dashboard.click("Run the comparison")
    dashboard.wait_for_comparison()
    dashboard.expect_text("Current guideline")

    dashboard.go_to("Recommend")
    dashboard.main.get_by_role("radio", name="A new patient").click()
    dashboard.settle().choose("Gender", "Female")
    dashboard.fill("Bilirubin (µmol/L)", 10)
    dashboard.fill("ALB", 40)
    card = dashboard.main.locator(".mlitr-card")
    expect(dashboard.main.locator(".st-key-derived-values")).to_contain_text("ALBI: -2.74")
    expect(card).to_contain_text(
        "Give Age: whether this patient may have “Transplant” depends on it"
    )
    dashboard.fill("Age", 72)
    expect(card.locator("h2")).to_contain_text("Resection")
    expect(card).to_contain_text("Age is at most 70; here Age is 72")
    expect(card).to_contain_text(re.compile(r"would (also )?give “Resection”\."))
    expect(card).to_contain_text("Gender: Female")
