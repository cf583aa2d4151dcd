"""Saving to a folder that Windows forbids, against an imitation of Windows.

There `os.access` ignores a folder's permissions, so `tempfile` takes a refusal for a name that is
in use, and tries another: about two billion times.
"""

import errno
import os
import tempfile
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

import mlitr_core as mlitr
from mlitr_core.storage.workspace import Workspace
from tests import cohorts

QUICK = "--method q-learning --folds 2 --repeats 1 --jobs 1"


class HangError(BaseException):
    """Raised in place of going on for hours."""


@pytest.fixture(scope="module")
def analysis():
    return mlitr.fit(cohorts.draw(), cohorts.study(), "q-learning", folds=2, repeats=1, jobs=1)


@pytest.fixture
def forbidden(tmp_path, monkeypatch, analysis):
    """A folder that holds `rule.mlitr`, and in which no file can be made."""
    folder, os_open, refusals = tmp_path / "forbidden", os.open, iter(range(100))
    folder.mkdir()
    mlitr.save(analysis, folder / "rule.mlitr")

    def refusing(path, flags, *more, **named):
        if not (flags & os.O_CREAT and Path(path).absolute().parent == folder):
            return os_open(path, flags, *more, **named)
        if next(refusals, None) is None:
            raise HangError
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(os, "open", refusing)
    monkeypatch.setattr(tempfile, "_os", SimpleNamespace(**{**vars(os), "name": "nt"}))
    return folder


@pytest.mark.parametrize(
    "command",
    [
        f"mlitr fit cohort.csv --study study.toml {QUICK} -o forbidden/new.mlitr",
        "mlitr recommend forbidden/rule.mlitr cohort.csv -o forbidden/advice.xlsx",
        "mlitr report forbidden/rule.mlitr -o forbidden/report.html",
        "mlitr validate forbidden/rule.mlitr other.csv --jobs 1 --save",
    ],
    ids=lambda command: command.split()[1],
)
def test_a_command_says_at_once_that_it_cannot_write(run, forbidden, command):
    cohorts.draw().to_csv("cohort.csv", index=False)
    cohorts.draw(seed=1).to_csv("other.csv", index=False)
    Path("study.toml").write_text(cohorts.STUDY)
    before = (forbidden / "rule.mlitr").read_bytes()
    result = run(command)
    assert result.status == 2
    assert "Access is denied" in " ".join(result.err.split())
    assert [path.read_bytes() for path in forbidden.iterdir()] == [before]


def test_the_dashboard_keeps_the_work_in_memory_until_it_can_be_saved(
    forbidden, analysis, monkeypatch
):
    workspace = Workspace(forbidden)
    key = workspace.add(analysis)
    workspace.update(key, lambda old: replace(old, name="renamed"))
    assert "Access is denied" in workspace.save_problem(key)
    monkeypatch.undo()
    workspace.update(key, lambda same: same)
    assert Workspace(forbidden).get(key).name == "renamed"
