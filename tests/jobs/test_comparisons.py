import pytest

import mlitr_core as mlitr
from mlitr_core.advice.edition import CURRENT
from mlitr_core.analysis import Analysis
from mlitr_core.evaluation.settings import Settings
from mlitr_core.findings import Cell
from mlitr_core.jobs import comparisons as module
from mlitr_core.jobs.comparisons import Comparisons
from mlitr_core.reading.table import table_from_frame
from mlitr_core.storage.workspace import Workspace
from mlitr_core.study.definition import parse_study
from tests import cohorts
from tests.codes import told
from tests.jobs.stepped_pool import SteppedPool
from tests.storage.kept_files import KEPT

SETTINGS = Settings(methods=("q-learning",), folds=2, repeats=3)


@pytest.fixture
def started(tmp_path):
    pool, workspace = SteppedPool(), Workspace(tmp_path)
    analysis = Analysis("trial", table_from_frame(cohorts.draw())).with_study(cohorts.study())
    key, comparisons = workspace.add(analysis), Comparisons(pool)
    comparisons.start(workspace, key, SETTINGS)
    return pool, comparisons, workspace, key


def test_the_first_repeat_arrives_with_a_rule_while_the_rest_run(started):
    pool, comparisons, workspace, key = started
    pool.run(2)
    assert workspace.get(key).comparison is None
    pool.run(1)
    analysis, progress = workspace.get(key), comparisons.progress(key)
    assert (analysis.comparison.repeats, analysis.rule.method) == (1, "q-learning")
    assert (analysis.stage, progress.done, progress.total) == ("running", 3, 7)


@pytest.mark.long
def test_a_new_server_runs_only_the_unfinished_repeats_and_gets_the_same_numbers(started, tmp_path):
    pool, _, _, key = started
    pool.run(4)
    pool, workspace = SteppedPool(), Workspace(tmp_path)
    Comparisons(pool).resume(workspace, key)
    assert pool.run() == 4
    whole = mlitr.compare(
        cohorts.draw(), cohorts.study(), methods="q-learning", folds=2, repeats=3, jobs=1
    )
    analysis = Workspace(tmp_path).get(key)
    assert analysis.pending is None
    assert analysis.comparison.to_json()["values"] == whole.to_json()["values"]


def test_cancelling_keeps_every_finished_repeat(started):
    pool, comparisons, workspace, key = started
    pool.run(6)
    comparisons.cancel(workspace, key)
    assert pool.run() == 0
    assert (workspace.get(key).comparison.repeats, workspace.get(key).pending) == (2, None)


def test_earlier_results_are_hidden_by_a_new_run_and_return_if_it_is_cancelled(started):
    pool, comparisons, workspace, key = started
    pool.run()
    earlier = workspace.get(key).comparison
    comparisons.start(workspace, key, Settings(methods=("q-learning",), folds=2, seed=1))
    assert workspace.get(key).comparison is None
    comparisons.cancel(workspace, key)
    assert workspace.get(key).comparison is earlier


def test_repeating_a_finished_run_ends_at_once(started):
    pool, comparisons, workspace, key = started
    pool.run()
    comparisons.start(workspace, key, SETTINGS)
    assert (pool.run(), workspace.get(key).stage, comparisons.progress(key)) == (0, "rule", None)


def test_changing_the_study_stops_the_run_and_its_results_never_show(started):
    pool, _, workspace, key = started
    pool.run(2)
    other = parse_study(cohorts.STUDY.replace("higher", "lower"))
    workspace.update(key, lambda analysis: analysis.with_study(other))
    assert pool.run() == 1
    assert (workspace.get(key).comparison, workspace.get(key).pending) == (None, None)


def test_a_rule_that_cannot_be_fitted_is_reported_beside_the_results(started, monkeypatch):
    def refuse(*_):
        raise mlitr.InputError("Nobody has a match.")

    monkeypatch.setattr(module, "fit_rule", refuse)
    pool, _, workspace, key = started
    pool.run()
    analysis = workspace.get(key)
    assert (analysis.rule, analysis.comparison.repeats) == (None, 3)
    assert told(analysis.comparison, "no-rule", "cause") == [Cell("Nobody has a match.")]


def test_a_run_ends_when_another_server_deletes_its_analysis(started, tmp_path):
    pool, comparisons, workspace, key = started
    Workspace(tmp_path).delete(key)
    assert (pool.run(), comparisons.progress(key)) == (1, None)
    comparisons.cancel(workspace, key)
    assert list(tmp_path.iterdir()) == []


def test_a_run_from_format_1_keeps_its_rule_until_a_new_run_replaces_every_fold(tmp_path):
    pool, workspace = SteppedPool(), Workspace(tmp_path)
    old = mlitr.load(KEPT / "format-1" / "to-resume.mlitr")
    key, comparisons = workspace.add(old), Comparisons(pool)
    comparisons.resume(workspace, key)
    stopped = workspace.get(key)
    assert (stopped.pending, stopped.rule, stopped.results) == (None, old.rule, old.results)

    comparisons.start(workspace, key, old.pending)
    assert pool.run() == 1 + old.pending.folds * old.pending.repeats
    new = Workspace(tmp_path).get(key)
    assert (new.edition, new.rule.edition, new.pending) == (CURRENT, CURRENT, None)
