import errno
import os
import stat
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from mlitr_core.analysis import Analysis
from mlitr_core.errors import InputError
from mlitr_core.reading.table import table_from_frame
from mlitr_core.storage.workspace import Workspace
from tests import cohorts


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "home" / "analyses"


@pytest.fixture
def analysis():
    return Analysis("first", table_from_frame(cohorts.draw(20)), b"as uploaded")


def named(name):
    return lambda old: replace(old, name=name)


def test_a_new_server_finds_the_latest_change(folder, analysis):
    workspace = Workspace(folder)
    key = workspace.add(analysis)
    workspace.update(key, named("second"))
    later = Workspace(folder)
    assert [(e.key, e.name, e.rows, e.stage) for e in later.entries()] == [
        (key, "second", 20, "table")
    ]
    assert later.get(key).table.digest == analysis.table.digest
    assert later.get(key).upload == b"as uploaded"


def test_a_change_by_another_server_is_not_overwritten(folder, analysis):
    one, other = Workspace(folder), Workspace(folder)
    key = one.add(analysis)
    other.update(key, named("renamed elsewhere"))
    one.update(key, lambda old: replace(old, upload=None))
    assert Workspace(folder).get(key).name == "renamed elsewhere"


def test_changes_from_several_threads_all_arrive(folder, analysis):
    workspace = Workspace(folder)
    key = workspace.add(analysis)
    with ThreadPoolExecutor(4) as threads:
        for _ in range(12):
            threads.submit(workspace.update, key, lambda old: replace(old, name=old.name + "+"))
    assert Workspace(folder).get(key).name == "first" + "+" * 12


@pytest.mark.skipif(os.name == "nt", reason="Windows protects the user's folder in its own way")
def test_only_the_owner_can_read_what_is_saved(folder, analysis):
    Workspace(folder).add(analysis)
    modes = [
        stat.S_IMODE(path.stat().st_mode) for path in (folder.parent, folder, *folder.iterdir())
    ]
    assert modes == [0o700, 0o700, 0o600]


def test_a_full_disk_leaves_the_last_save_whole_and_the_change_in_memory(
    folder, analysis, monkeypatch
):
    def no_space(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    workspace = Workspace(folder)
    key = workspace.add(analysis)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", no_space)
        workspace.update(key, named("second"))
    assert "No space left on device" in workspace.save_problem(key)
    assert [path.name for path in folder.iterdir()] == [f"{key}.mlitr"]
    assert Workspace(folder).get(key).name == "first"

    for _ in range(10):
        workspace.add(analysis)
    workspace.update(key, lambda same: same)
    assert workspace.save_problem(key) is None
    assert Workspace(folder).get(key).name == "second"


def test_deleting_leaves_nothing_and_a_late_result_cannot_bring_it_back(folder, analysis):
    workspace = Workspace(folder)
    key = workspace.add(analysis)
    (folder / f".{key}.mlitr.crash.tmp").write_bytes(b"half a save")
    workspace.delete(key)
    with pytest.raises(InputError, match="deleted"):
        workspace.update(key, named("late"))
    assert list(folder.iterdir()) == []


def test_what_another_server_deleted_is_gone_here_too(folder, analysis):
    workspace = Workspace(folder)
    key = workspace.add(analysis)
    Workspace(folder).delete(key)
    assert key not in workspace
    with pytest.raises(InputError, match="deleted"):
        workspace.update(key, named("late"))
    assert (list(folder.iterdir()), workspace.entries()) == ([], [])


@pytest.mark.parametrize("moment", ["before the save", "during the save"])
def test_a_change_under_way_does_not_bring_back_what_another_server_deletes(
    folder, analysis, monkeypatch, moment
):
    def delete(given):
        Workspace(folder).delete(key)
        return given

    workspace = Workspace(folder)
    key = workspace.add(analysis)
    if moment == "during the save":
        if os.name == "nt":
            pytest.skip("Windows refuses to delete a draft that is being written")
        monkeypatch.setattr(os, "fsync", delete)
    with pytest.raises(InputError, match="deleted"):
        workspace.update(key, delete if moment == "before the save" else named("late"))
    assert (list(folder.iterdir()), workspace.entries()) == ([], [])


def test_an_analysis_that_was_never_saved_is_not_taken_for_deleted(folder, analysis):
    folder.parent.write_text("a file where the folder should be")
    workspace = Workspace(folder)
    key = workspace.add(analysis)
    assert [entry.key for entry in workspace.entries()] == [key]
    folder.parent.unlink()
    workspace.update(key, named("second"))
    assert Workspace(folder).get(key).name == "second"


def test_a_key_cannot_reach_into_another_users_folder(tmp_path, analysis):
    key = Workspace(tmp_path / "ana").add(analysis)
    other = Workspace(tmp_path / "bo")
    other.add(analysis)
    for attempt in (key, f"../ana/{key}", str(tmp_path / "ana" / key)):
        assert attempt not in other
        other.delete(attempt)
    assert key in Workspace(tmp_path / "ana")


def test_a_damaged_save_is_listed_so_that_it_can_be_deleted(folder, analysis):
    key = Workspace(folder).add(analysis)
    (folder / f"{key}.mlitr").write_bytes(b"PK broken")
    assert [entry.stage for entry in Workspace(folder).entries()] == ["damaged"]


def test_an_analysis_that_a_tab_holds_is_not_read_again_however_many_are_open(folder, analysis):
    analyses = Workspace(folder)
    keys = [analyses.add(replace(analysis, name=str(place))) for place in range(12)]
    shown = [analyses.get(key) for key in keys]
    assert all(analyses.get(key) is held for key, held in zip(keys, shown, strict=True))
