from functools import cache

import pytest

import mlitr_core as mlitr
from mlitr_core.analysis import Analysis
from mlitr_core.jobs.robustness import RobustnessRuns
from mlitr_core.reporting.documents.report import compose_report
from mlitr_core.storage.workspace import Workspace
from tests.jobs.stepped_pool import SteppedPool
from tests.robustness.cohorts import QUICK, by_hospital, study_of


@cache
def fitted(**asked):
    return mlitr.fit(by_hospital((0.3, 0.7)), study_of(), "outcome-model", **QUICK | asked)


@pytest.fixture
def started(tmp_path):
    pool, workspace = SteppedPool(), Workspace(tmp_path)
    key, runs = workspace.add(fitted()), RobustnessRuns(pool)
    runs.start(workspace, key)
    return pool, runs, workspace, key


def test_a_new_server_runs_only_the_rest_gets_the_calls_numbers_and_logs_nothing(started, tmp_path):
    pool, _, _, key = started
    pool.run(1)
    pool = SteppedPool()
    RobustnessRuns(pool).resume(Workspace(tmp_path), key)
    assert pool.run() == 2
    analysis = Workspace(tmp_path).get(key)
    assert not analysis.robustness_pending
    assert analysis.robustness.trials == fitted(robustness=True).robustness.trials
    assert (len(analysis.log), analysis.study, analysis.concerns.changed) == (1, study_of(), "")


def test_a_stopped_run_shows_nothing_and_carries_on_where_it_was(started):
    pool, runs, workspace, key = started
    pool.run(2)
    runs.cancel(workspace, key)
    runs.resume(workspace, key)
    assert (pool.run(), workspace.get(key).robustness) == (0, None)
    runs.start(workspace, key)
    assert (pool.run(), len(workspace.get(key).robustness.trials)) == (1, 3)


def test_a_change_of_study_stops_the_run(started):
    pool, _, workspace, key = started
    workspace.update(key, lambda analysis: analysis.with_study(study_of(covariates=["age"])))
    assert (pool.run(), workspace.get(key).robustness_run) == (1, None)


def test_there_must_be_a_comparison():
    workspace = Workspace(None)
    key = workspace.add(Analysis("none", fitted().table).with_study(study_of()))
    with pytest.raises(mlitr.InputError):
        RobustnessRuns(SteppedPool()).start(workspace, key)


def test_the_result_is_saved_and_reported_while_it_is_current_and_never_once_stale(tmp_path):
    mlitr.save(fitted(robustness=True), tmp_path / "a.mlitr")
    analysis = mlitr.load(tmp_path / "a.mlitr")
    report, without = compose_report(analysis), compose_report(fitted())
    assert analysis.robustness.headline in report.opening
    assert {own.key for own in report.blocks} - {own.key for own in without.blocks} == {
        "robustness"
    }
    for changed in (
        analysis.with_study(study_of(covariates=["age"])),
        analysis.with_study(study_of(centre="hospital")),
        analysis.with_results(fitted(seed=5).comparison, analysis.rule),
    ):
        assert (changed.robustness, changed.for_sharing().other_analyses) == (None, None)
    labelled = analysis.with_study(study_of(labels={"hospital": "Infirmary"}))
    assert "Infirmary" in labelled.robustness.text
