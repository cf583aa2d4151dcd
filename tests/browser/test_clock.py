"""Composite outcomes and a landmark, by their warnings' buttons and by the form."""

import pytest

from tests.checks.findings import CASES
from tests.cohort.test_composite_outcomes import DEAD, FIRST, FRAME, RECURRED


@pytest.mark.long
def test_a_wait_for_transplant_is_warned_of_and_a_button_sets_the_landmark(dashboard):
    dashboard.upload(CASES / "immortal-time" / "cohort.csv")
    dashboard.follow("Next", "Study")
    dashboard.expect_text("looks like the time of treatment")
    dashboard.click("Start the clock at month 12")
    dashboard.expect_text("among 51 patients", "after the landmark at month 12")
    dashboard.expect_no_text("looks like the time of treatment")
    dashboard.click("Confirm study")
    dashboard.go_to("Data")
    dashboard.go_to("Study")
    dashboard.expect_text("Study confirmed", "among 51 patients")
    dashboard.fill("Landmark", 6)
    dashboard.expect_text("after the landmark at month 6", "were treated after the landmark")
    dashboard.fill("Landmark", "")
    dashboard.expect_text("among 120 patients", "looks like the time of treatment")


@pytest.mark.long
def test_a_second_event_is_added_by_the_form_or_by_a_button(dashboard, tmp_path):
    FRAME.drop(columns=["days", "days_to_recurrence"]).to_csv(tmp_path / "a.csv", index=False)
    dashboard.upload(tmp_path / "a.csv")
    dashboard.follow("Next", "Study")
    dashboard.main.get_by_text("Time to an event").click()
    dashboard.settle().main.get_by_text("Dates", exact=True).click()
    dashboard.settle().choose("Start date", "operated")
    dashboard.choose("Last-contact date", "last seen")
    dashboard.choose("Event date", "recurred_on")
    dashboard.fill("Horizon", 900)
    dashboard.expect_text("would count as censored")
    events = ((RECURRED | DEAD) & (FIRST <= 900)).sum()

    dashboard.expand("Several events")
    dashboard.choose("Date of event 2", "died")
    dashboard.fill("What to call the event", "treatment failure")
    dashboard.expect_text(f"{events} events (treatment failure) among 120 patients")
    dashboard.choose("Date of event 2", "None")
    dashboard.fill("What to call the event", "")

    dashboard.click("Count death as a competing cause")
    dashboard.expect_text(f"{events} events (recurrence or death) among 120 patients")
    dashboard.click("Confirm study")
    dashboard.expect_text("Study confirmed", f"{events} events (recurrence or death)")


@pytest.mark.long
def test_start_and_stop_rows_and_late_entry_are_mended_by_their_buttons(dashboard):
    dashboard.upload(CASES / "start-stop-rows" / "cohort.csv")
    dashboard.follow("Next", "Study")
    dashboard.expect_text("The 225 rows are intervals")
    dashboard.expect_no_text("Keep all rows")
    dashboard.click("Give each patient one row")
    dashboard.expect_text("among 100 patients")
    dashboard.click("Confirm study")
    dashboard.page.reload()
    dashboard.settle().expect_text("Study confirmed", "among 100 patients")

    dashboard.go_to("Data")
    dashboard.upload(CASES / "delayed-entry" / "cohort.csv")
    dashboard.follow("Next", "Study")
    dashboard.click("Start the clock at month 12")
    dashboard.expect_text("after the landmark at month 12")
    dashboard.expect_no_text("late entry")
