"""Two outside tables, from upload to a card with causes and a further outcome."""

import numpy as np
import pytest

from tests.browser.test_advice import FITS_ACROSS, printed_legibly, serious_faults

BY_CAUSE = "Tell the events apart by cause"
KEEP_WHAT_IS_PRINTED = """() => {
    window.print = () => { window.printed = document.querySelector('.mlitr-card').innerText }
}"""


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


def reach_the_card(dashboard, *remedies):
    dashboard.go_to("Compare")
    for remedy in remedies:
        dashboard.click(remedy)
    dashboard.expand("Settings")
    dashboard.click("Clear all")  # the card rests on the primary method alone
    dashboard.fill("Repeats", 1)
    dashboard.click("Run the comparison")
    dashboard.wait_for_comparison()
    dashboard.go_to("Recommend")


def figures(dashboard, group):
    """Those of a group of the card's rows, by arm."""
    rows = dashboard.page.locator(f".outlook .{group} tr").all()
    cells = (row.locator("td").all_inner_texts() for row in rows)
    return np.array([[float(c.split()[0].strip("%").replace(",", "")) for c in r] for r in cells])


def assert_it_fits(dashboard):
    printed_legibly(dashboard.page, 2)
    assert serious_faults(dashboard.page) == []
    dashboard.page.set_viewport_size({"width": 358, "height": 768})
    dashboard.page.wait_for_function(FITS_ACROSS, timeout=10_000)


@pytest.mark.long
def test_the_prostate_trial_gets_three_causes(outside_data, dashboard):
    confirm_prostate(dashboard, outside_data)
    dashboard.page.reload()
    dashboard.settle().expect_text("Study confirmed", "340 deaths among 502 patients by month 60")
    dashboard.expect_text("Cardiovascular (140); Prostate cancer (124); Other (76)")
    reach_the_card(dashboard)
    people = figures(dashboard, "people")
    assert (people.shape, people.sum(axis=0).tolist()) == ((4, 4), [100] * 4)
    assert_it_fits(dashboard)


@pytest.mark.long
def test_the_liver_table_gets_recurrence_death_and_overall_survival(outside_data, dashboard):
    confirm_liver(dashboard, outside_data)
    dashboard.expect_text(
        "Recurrence (231); Death (10)", "Overall survival: 137 deaths among 537 patients"
    )
    reach_the_card(dashboard, "Compare the treatments other than “3”")  # the centre decides it
    dashboard.choose("Patient", "Row 5")  # the first who could have had either
    (free, recurred, died), (alive, _) = figures(dashboard, "people"), figures(dashboard, "further")
    assert np.all(free + recurred + died == 100)
    assert np.all((free <= alive) & (alive <= 100 - died))

    dashboard.expand("Ask what matters to this patient")
    dashboard.page.evaluate(KEEP_WHAT_IS_PRINTED)
    dashboard.page.get_by_label("overall survival by 1 day").fill("1.75")  # the field is not left
    dashboard.click("Print the card")
    dashboard.page.wait_for_function("window.printed?.includes('1.75 days')")
    assert_it_fits(dashboard)
