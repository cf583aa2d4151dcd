import errno
import os
from dataclasses import replace

from mlitr_core.storage.workspace import Workspace
from tests import cohorts
from tests.pages.screen import Screen


def rows(shown):
    """Each listed analysis's name, caption and badges, by its key."""
    found = {}
    for block in shown.app.get("flex_container"):
        buttons = [button.key for button in block.button]
        if len(buttons) == 1 and (buttons[0] or "").startswith("reopen-"):
            texts = (*block.text, *block.caption, *block.markdown)
            found[buttons[0].removeprefix("reopen-")] = [each.value for each in texts]
    return found


def test_namesakes_differ_and_only_the_open_one_is_marked(data_folder):
    twin = Workspace(data_folder / "analyses").add(cohorts.fitted())
    shown = Screen(data_folder, cohorts.fitted(), "Data")
    listed = rows(shown)
    opened, other = listed[shown.app.session_state["analysis"]], listed[twin]
    assert opened[0] != other[0]
    assert (len(opened[2:]), len(other[2:])) == (1, 0)


def test_a_new_analysis_takes_a_name_of_its_own(data_folder):
    shown = Screen(data_folder, cohorts.fitted(), "Data")
    label = next(button.label for button in shown.app.button if "Liver" in button.label)
    analyses = Workspace(data_folder / "analyses")
    analyses.add(replace(cohorts.fitted(), name=label))
    shown.press(label)
    assert analyses.get(shown.app.session_state["analysis"]).name == f"{label} (2)"


def test_work_that_a_full_disk_refused_is_not_listed_as_saved(data_folder, monkeypatch):
    def no_space(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    shown = Screen(data_folder, cohorts.fitted(), "Data")
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", no_space)
        shown.press(next(button.label for button in shown.app.button if "Liver" in button.label))
    shown.go_to("Data")
    key = shown.app.session_state["analysis"]
    _, caption, *badges = rows(shown)[key]
    assert "saved" not in caption
    assert len(badges) == 2

    shown.press("Try saving again")
    _, caption, *badges = rows(shown)[key]
    assert "saved" in caption
    assert len(badges) == 1
