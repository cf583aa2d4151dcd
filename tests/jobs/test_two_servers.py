"""Two servers on one folder, each with its own workers."""

from dataclasses import replace

import pytest

from mlitr_core.analysis import Analysis
from mlitr_core.evaluation.plan import prepare
from mlitr_core.evaluation.settings import Settings
from mlitr_core.jobs.centres import CentreRuns
from mlitr_core.jobs.comparisons import Comparisons
from mlitr_core.reading.table import table_from_frame
from mlitr_core.storage.workspace import Workspace
from tests import cohorts
from tests.jobs.stepped_pool import SteppedPool
from tests.jobs.test_centres import fitted

FIRST = Settings(methods=("q-learning",), folds=2, repeats=3)
SECOND = replace(FIRST, seed=1)


class Server:
    def __init__(self, folder, kind):
        self.pool, self.workspace = SteppedPool(), Workspace(folder)
        self.runs = kind(self.pool)


@pytest.fixture
def cancelled(tmp_path):
    """A comparison that one server is running, and the other has cancelled."""
    one, other = Server(tmp_path, Comparisons), Server(tmp_path, Comparisons)
    analysis = Analysis("trial", table_from_frame(cohorts.draw())).with_study(cohorts.study())
    key = one.workspace.add(analysis)
    one.runs.start(one.workspace, key, FIRST)
    one.pool.run(2)
    other.runs.cancel(other.workspace, key)
    return one, other, key


@pytest.mark.long
@pytest.mark.parametrize("then", ["gets a result", "is cancelled again"])
def test_a_cancelled_run_leaves_the_one_that_replaced_it_alone(cancelled, then):
    one, other, key = cancelled
    other.runs.start(other.workspace, key, SECOND)
    other.pool.run(3)
    if then == "is cancelled again":
        one.runs.cancel(one.workspace, key)
    assert one.pool.run() == (then == "gets a result")
    during = other.workspace.get(key)
    assert (during.pending, during.comparison.settings) == (SECOND, SECOND)
    assert other.pool.run() == 4
    after = one.workspace.get(key)
    assert (after.pending, after.comparison.repeats) == (None, 3)
    assert [run.settings for run in after.log] == [SECOND]


def test_a_server_follows_the_run_that_replaced_its_own(cancelled):
    one, other, key = cancelled
    other.runs.start(other.workspace, key, replace(SECOND, repeats=1))
    one.runs.catch_up(one.workspace, key)
    assert (one.runs.progress(key).done, one.runs.progress(key).total) == (0, 3)
    assert (one.pool.run(), other.workspace.get(key).comparison.settings.seed) == (3, 1)


def test_a_run_that_is_replaced_while_it_is_being_resumed_goes_no_further(cancelled, monkeypatch):
    one, other, key = cancelled
    other.runs.start(other.workspace, key, replace(FIRST, seed=2))

    def replacing_meanwhile(*arguments):
        monkeypatch.undo()
        other.runs.start(other.workspace, key, SECOND)
        return prepare(*arguments)

    monkeypatch.setattr("mlitr_core.jobs.comparisons.prepare", replacing_meanwhile)
    one.runs.catch_up(one.workspace, key)
    assert (one.pool.run(), other.workspace.get(key).pending) == (0, SECOND)


def test_the_slower_of_two_like_comparisons_takes_no_repeat_away(cancelled):
    one, other, key = cancelled
    other.runs.start(other.workspace, key, FIRST)
    other.pool.run(5)
    other.runs.cancel(other.workspace, key)
    other.runs.start(other.workspace, key, FIRST)
    one.pool.run(1)
    assert other.workspace.get(key).comparison.repeats == 2


def test_the_slower_of_two_tests_by_centre_takes_no_centre_away(tmp_path):
    one, other = Server(tmp_path, CentreRuns), Server(tmp_path, CentreRuns)
    key = one.workspace.add(fitted())
    one.runs.start(one.workspace, key)
    other.runs.resume(other.workspace, key)
    other.pool.run(2)
    other.runs.cancel(other.workspace, key)
    other.runs.start(other.workspace, key)
    one.pool.run(1)
    assert len(other.workspace.get(key).centre_run.results) == 2
