"""What the screens do with runs that are stopped, left by another server, or kept waiting."""

import pytest

from mlitr_core.jobs.centres import CentreRuns
from mlitr_core.storage.workspace import Workspace
from pages.frame import running
from pages.parts.simulations import background
from tests.jobs.stepped_pool import SteppedPool
from tests.jobs.test_centres import fitted
from tests.pages.screen import Screen


def test_a_test_by_centre_resumes_on_any_screen(data_folder, monkeypatch):
    monkeypatch.setattr(running.CENTRES, "_pool", pool := SteppedPool())
    before = Workspace(None)
    key = before.add(fitted())
    CentreRuns(SteppedPool()).start(before, key)
    shown = Screen(data_folder, before.get(key), "Data")
    assert pool.run() == 4
    saved = Workspace(data_folder / "analyses").get(shown.app.session_state["analysis"])
    assert saved.centres.finding == "individualise"


@pytest.fixture
def simulated(data_folder, monkeypatch):
    """The Simulations screen after a whole run of two draws with seed 0, and its pool."""
    background._studies_of.clear()
    monkeypatch.setattr(running, "_POOL", pool := SteppedPool())
    shown = Screen(data_folder, fitted(), "Simulations")
    shown.field("multiselect", "Methods").set_value(["q-learning"])
    shown.field("number_input", "Draws").set_value(2)
    shown.press("Run the simulation")
    pool.run()
    shown.field("number_input", "Seed").set_value(1)
    shown.press("Run the simulation")
    yield shown, pool
    background._studies_of.clear()


def seed_on_screen(shown):
    return int(shown.app.code[0].value.split()[-1])


def test_a_finished_simulation_outlasts_cancelled_reruns_but_not_a_finished_one(simulated):
    shown, pool = simulated
    shown.press("Run the simulation")
    pool.run(2)
    shown.press("Cancel")
    assert seed_on_screen(shown) == 0
    shown.app.toggle[0].set_value(True)
    shown.run()
    assert seed_on_screen(shown) == 1
    shown.press("Run the simulation")
    pool.run()
    shown.run()
    assert (seed_on_screen(shown), len(shown.app.toggle)) == (1, 0)


def test_a_cancelled_simulation_stays_so_when_another_scenario_is_run(simulated):
    shown, _ = simulated
    shown.press("Cancel")
    shown.set("selectbox", "Scenario", "1")
    shown.press("Run the simulation")
    shown.set("selectbox", "Scenario", "2")
    assert "Cancel" not in [button.label for button in shown.app.button]
    assert seed_on_screen(shown) == 0


def test_the_bar_says_when_a_run_is_waiting(simulated):
    shown, pool = simulated
    for is_queued in (True, False):
        pool.job.is_queued = is_queued
        shown.run()
        assert ("Waiting" in shown.app.get("progress")[0].proto.text) == is_queued
