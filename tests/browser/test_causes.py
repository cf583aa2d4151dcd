"""Two outside tables, from upload to a confirmed study with causes and a further outcome."""

import pytest

BY_CAUSE = "Tell the events apart by cause"


def name_causes(dashboard, *names):
    """Take the causes as they are proposed, under these names."""
    with dashboard.redrawing():
        dashboard.main.get_by_text(BY_CAUSE).click()
    for number, name in enumerate(names, 1):
        dashboard.fill(f"Name of cause {number}", name)


def confirm(dashboard):
    dashboard.click("Confirm study")
    dashboard.expect_text("Study confirmed")


def confirm_prostate(dashboard, outside_data):
    """Death from prostate cancer, from cardiovascular disease, or from anything else."""
    dashboard.upload(outside_data / "prostate.csv")
    dashboard.follow("Next", "Study")
    dashboard.choose("Unit of time", "months")
    dashboard.expand("Several events")
    name_causes(dashboard, "Cardiovascular", "Prostate cancer", "Other")
    confirm(dashboard)


def confirm_liver(dashboard, outside_data):
    """Recurrence and death as causes, and overall survival beside them."""
    dashboard.upload(outside_data / "hcc-simplified.csv")
    dashboard.follow("Next", "Study")
    dashboard.choose("Event date", "Recur_Date")
    dashboard.expand("Several events")
    dashboard.choose("Date of event 2", "Death_Date")
    name_causes(dashboard, "Recurrence", "Death")
    dashboard.click("Add a further outcome")
    dashboard.fill("Name of the further outcome", "Overall survival")
    further = dashboard.main.locator("[class*=st-key-further-]")
    with dashboard.redrawing():
        further.get_by_text("Time to an event").click()
    date = further.get_by_test_id("stSelectbox").filter(has_text="Event date")
    with dashboard.redrawing():
        dashboard.pick(date.locator("input"), "Death_Date")
    confirm(dashboard)


@pytest.mark.long
def test_the_prostate_trial_gets_three_causes(outside_data, dashboard):
    confirm_prostate(dashboard, outside_data)
    dashboard.page.reload()
    dashboard.settle().expect_text("Study confirmed", "340 deaths among 502 patients by month 60")
    dashboard.expect_text("Cardiovascular (140); Prostate cancer (124); Other (76)")


@pytest.mark.long
def test_the_liver_table_gets_recurrence_death_and_overall_survival(outside_data, dashboard):
    confirm_liver(dashboard, outside_data)
    dashboard.expect_text(
        "Recurrence (231); Death (10)", "Overall survival: 137 deaths among 537 patients"
    )
