"""Saves that are killed, or that meet another server's."""

import os
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace

import pytest

import mlitr_core as mlitr
from mlitr_core.analysis import Analysis
from mlitr_core.reading.table import table_from_frame
from mlitr_core.storage.workspace import Workspace
from tests import cohorts
from tests.browser.server import ROOT

SAVER = """
import pathlib, sys
from mlitr_core.storage.atomic import replacing
with replacing(pathlib.Path(sys.argv[1])) as stream:
    stream.write(b"patients")
    stream.flush()
    print(flush=True)
    input()
"""
FIRST_SAVE = f"{'0' * 16}.mlitr"


@pytest.fixture
def analysis():
    return Analysis("first", table_from_frame(cohorts.draw(20)), b"as uploaded")


@contextmanager
def saving(path):
    """Another process, halfway through a save until it is sent a line."""
    command, pipe = [sys.executable, "-c", SAVER, path], subprocess.PIPE
    with subprocess.Popen(command, cwd=ROOT, stdin=pipe, stdout=pipe) as process:
        process.stdout.readline()
        yield process


def kill_while_saving(path):
    with saving(path) as process:
        process.kill()
    assert [draft.read_bytes() for draft in path.parent.glob(".*.tmp")] == [b"patients"]


def once_during_a_save(monkeypatch, action):
    def interrupt(_):
        monkeypatch.undo()
        action()

    monkeypatch.setattr(os, "fsync", interrupt)


@pytest.mark.parametrize("moment", ["restart", "listing", "deleting"])
def test_a_killed_first_save_leaves_no_patients_behind(tmp_path, analysis, moment):
    workspace = Workspace(tmp_path)
    key = workspace.add(analysis)
    kill_while_saving(tmp_path / FIRST_SAVE)
    {
        "restart": lambda: Workspace(tmp_path),
        "listing": workspace.entries,
        "deleting": lambda: workspace.delete(key),
    }[moment]()
    assert {path.name for path in tmp_path.iterdir()} <= {f"{key}.mlitr"}


def test_writing_a_file_again_removes_its_killed_draft_and_nothing_else(tmp_path, analysis):
    kill_while_saving(tmp_path / "rule [1].mlitr")
    (tmp_path / ".rule [1].mlitr.mine.tmp").touch()
    mlitr.save(analysis, tmp_path / "rule [1].mlitr")
    left = sorted(path.name for path in tmp_path.iterdir())
    assert left == [".rule [1].mlitr.mine.tmp", "rule [1].mlitr"]


def test_a_save_under_way_in_another_process_is_left_alone(tmp_path, analysis):
    with saving(tmp_path / FIRST_SAVE) as process:
        workspace = Workspace(tmp_path)
        workspace.delete(workspace.add(analysis))
        workspace.entries()
        process.communicate(b"\n")
    assert (tmp_path / FIRST_SAVE).read_bytes() == b"patients"


@pytest.mark.skipif(os.name == "nt", reason="Windows removes no draft that is being written")
def test_a_save_whose_draft_is_swept_away_is_made_again(tmp_path, analysis, monkeypatch):
    workspace = Workspace(tmp_path)
    once_during_a_save(monkeypatch, lambda: next(tmp_path.glob(".*.tmp")).unlink())
    key = workspace.add(analysis)
    assert (workspace.save_problem(key), Workspace(tmp_path).get(key).name) == (None, "first")


def test_what_another_server_saves_during_a_save_is_kept(tmp_path, analysis, monkeypatch):
    one, other = Workspace(tmp_path), Workspace(tmp_path)
    key = one.add(analysis)
    once_during_a_save(monkeypatch, lambda: other.update(key, lambda old: replace(old, name="new")))
    one.update(key, lambda old: replace(old, upload=None))
    saved = Workspace(tmp_path).get(key)
    assert (saved.name, saved.upload, one.save_problem(key)) == ("new", None, None)
