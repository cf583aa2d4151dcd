import pytest

import mlitr_core as mlitr
from mlitr_core.findings import Arm, Audience, Term
from mlitr_core.storage.workspace import Workspace
from pages.frame import running
from tests.codes import having
from tests.jobs.stepped_pool import SteppedPool
from tests.pages.screen import Screen
from tests.validation.hospitals import STUDY
from tests.validation.network import network


@pytest.mark.long
def test_a_centre_chosen_on_validate_is_tested_and_stays_in_the_study(data_folder, monkeypatch):
    monkeypatch.setattr(running.CENTRES, "_pool", pool := SteppedPool())
    frame = network(shares={"Bath": (0.5, 0.5, 0)})
    analysis = mlitr.fit(frame, STUDY, "outcome-model", folds=2, repeats=1, jobs=1)
    shown = Screen(data_folder, analysis)
    shown.go_to("Validate")
    assert shown.field("selectbox", "Which column names the centre?").options == ["sex", "site"]
    shown.set("selectbox", "Which column names the centre?", "site")
    shown.press("Test centre by centre")
    pool.run(1)
    shown.press("Cancel")
    assert "Stopped after 1 of 4 centres." in shown.text
    shown.press("Carry on")
    pool.run()
    shown.run()
    saved = Workspace(data_folder / "analyses").get(shown.app.session_state["analysis"])
    assert (saved.stale, saved.centres.finding) == (False, "individualise")
    [untested] = having(saved.centres, "arm-untested-in-centre")
    assert (untested.values["arm"], untested.values["never"]) == (Arm("C"), Term("Bath"))
    assert untested.text(Audience.SCREEN) in shown.text
    shown.go_to("Study")
    assert shown.study.centre == "site"
