import mlitr_core as mlitr
from mlitr_core.storage.workspace import Workspace
from pages.frame import running
from tests.jobs.stepped_pool import SteppedPool
from tests.jobs.test_robustness import fitted
from tests.pages.screen import Screen
from tests.robustness.cohorts import QUICK, set_apart, study_of

BUTTON = "Try other reasonable analyses"


def test_one_button_runs_the_other_analyses_which_can_be_stopped(data_folder, monkeypatch):
    monkeypatch.setattr(running.ROBUSTNESS, "_pool", pool := SteppedPool())
    shown = Screen(data_folder, fitted(), "Compare")
    shown.press(BUTTON)
    pool.run(1)
    shown.press("Cancel")
    shown.press("Carry on with the other analyses")
    assert pool.run() == 2
    shown.run()
    saved = Workspace(data_folder / "analyses").get(shown.app.session_state["analysis"])
    assert shown.text.count(saved.robustness.headline) == 2  # with the verdict, and over the plot
    assert BUTTON not in [button.label for button in shown.app.button]


def test_it_is_not_offered_where_the_arms_cannot_be_compared(data_folder):
    analysis = mlitr.fit(set_apart(), study_of(), "outcome-model", **QUICK)
    shown = Screen(data_folder, analysis, "Compare")
    assert BUTTON not in [button.label for button in shown.app.button]
