"""Two outside tables, from upload to a confirmed study with causes and a further outcome."""

import pytest

PROSTATE_CAUSES = {
    "Prostate cancer": ["prostatic ca"],
    "Cardiovascular": ["heart or vascular", "cerebrovascular", "pulmonary embolus"],
    "Other": [],
}
LIVER_CAUSES = {"Recurrence": ["Recur_Date"], "Death": []}


def name_causes(dashboard, causes):
    """Replace whatever causes are proposed. One that lists no events takes all that are left."""
    if not dashboard.main.get_by_label("Tell the events apart by cause").first.is_checked():
        with dashboard.redrawing():
            dashboard.main.get_by_text("Tell the events apart by cause").click()
    while dashboard.main.get_by_label("Name of cause 1").count():
        with dashboard.redrawing():
            dashboard.main.locator("button", has_text="Remove").first.click()
    for number, (name, events) in enumerate(causes.items(), 1):
        dashboard.click("Add a cause")
        dashboard.fill(f"Name of cause {number}", name)
        if events:
            label = f"Events of cause {number}"
            box = dashboard.main.get_by_test_id("stMultiSelect").filter(has_text=label)
            with dashboard.redrawing():
                box.get_by_role("button", name="Clear all").click()
            dashboard.choose(label, *events)


def open_events(dashboard):
    if not dashboard.main.get_by_text("Tell the events apart by cause").is_visible():
        dashboard.expand("Several events")


def confirm(dashboard):
    dashboard.click("Confirm study")
    dashboard.expect_text("Study confirmed")


def confirm_prostate(dashboard, outside_data):
    """Death from prostate cancer, from cardiovascular disease, or from anything else."""
    dashboard.upload(outside_data / "prostate.csv")
    dashboard.follow("Next", "Study")
    dashboard.choose("Unit of time", "months")
    open_events(dashboard)
    name_causes(dashboard, PROSTATE_CAUSES)
    confirm(dashboard)


def confirm_liver(dashboard, outside_data):
    """Recurrence and death as causes, and overall survival beside them."""
    dashboard.upload(outside_data / "hcc-simplified.csv")
    dashboard.follow("Next", "Study")
    dashboard.choose("Event date", "Recur_Date")
    open_events(dashboard)
    dashboard.choose("Date of event 2", "Death_Date")
    name_causes(dashboard, LIVER_CAUSES)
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
    dashboard.expect_text("Prostate cancer (124); Cardiovascular (140); Other (76)")


@pytest.mark.long
def test_the_liver_table_gets_recurrence_death_and_overall_survival(outside_data, dashboard):
    confirm_liver(dashboard, outside_data)
    dashboard.expect_text(
        "Recurrence (231); Death (10)", "Overall survival: 137 deaths among 537 patients"
    )
