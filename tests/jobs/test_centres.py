from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import mlitr_core as mlitr
from mlitr_core.analysis import Analysis
from mlitr_core.checks.obstacles import NO_WINNER, judging
from mlitr_core.jobs.centres import CentreRuns
from mlitr_core.reading.table import table_from_frame
from mlitr_core.reporting.documents.report import render_report
from mlitr_core.storage.workspace import Workspace
from mlitr_core.validation.centres.columns import with_centre
from tests.jobs.stepped_pool import SteppedPool
from tests.validation.network import BY_SITE, network

QUICK = {"folds": 2, "repeats": 1, "jobs": 1}


@cache
def fitted():
    frame = network()
    frame.loc[:2, "site"] = "Tinytown"
    return mlitr.fit(frame, BY_SITE, "outcome-model", **QUICK)


@pytest.fixture
def started(tmp_path):
    pool, workspace = SteppedPool(), Workspace(tmp_path)
    key, runs = workspace.add(fitted()), CentreRuns(pool)
    runs.start(workspace, key)
    return pool, runs, workspace, key


def test_a_new_server_runs_only_the_unfinished_centres_and_gets_the_calls_numbers(
    started, tmp_path
):
    pool, runs, _, key = started
    pool.run(1)
    assert (runs.progress(key).done, runs.progress(key).total) == (1, 4)
    pool = SteppedPool()
    CentreRuns(pool).resume(Workspace(tmp_path), key)
    assert pool.run() == 3
    analysis, steps = Workspace(tmp_path).get(key), []
    whole = mlitr.compare(
        analysis.table,
        BY_SITE,
        by_centre=True,
        methods="outcome-model",
        protocol="paper",
        progress=lambda *step: steps.append(step),
        **QUICK,
    )
    assert not analysis.centres_pending
    assert analysis.centres.to_json() == whole.to_json()["centres"]
    assert steps == [(done, 6) for done in range(1, 7)]


@pytest.mark.long
def test_a_grave_finding_withholds_the_winner_by_centre_too_until_it_is_judged_harmless(tmp_path):
    frame = network().assign(survey_weight=np.tile([1.5, 2.5], 160))
    pool, workspace = SteppedPool(), Workspace(tmp_path)
    key = workspace.add(mlitr.fit(frame, BY_SITE, "outcome-model", **QUICK))
    CentreRuns(pool).start(workspace, key)
    pool.run()
    analysis = workspace.get(key)
    called = mlitr.compare(frame, BY_SITE, by_centre=True, methods="outcome-model", **QUICK)
    assert called.to_json()["centres"]["withheld"]
    assert called.centres.sentences[0] == analysis.centres.sentences[0] == NO_WINNER
    excused = analysis.with_study(judging(BY_SITE, analysis.checked[0], "Not of this cohort"))
    assert (excused.centres.is_withheld, excused.centres.finding) == (False, "individualise")


def test_a_stopped_run_shows_nothing_and_carries_on_where_it_was(started):
    pool, runs, workspace, key = started
    pool.run(3)
    runs.cancel(workspace, key)
    runs.resume(workspace, key)
    assert (pool.run(), workspace.get(key).centres) == (0, None)
    runs.start(workspace, key)
    assert (pool.run(), workspace.get(key).centres.finding) == (1, "individualise")


def test_another_column_stops_the_run_and_leaves_the_comparison_current(started):
    pool, _, workspace, key = started
    workspace.update(key, lambda analysis: analysis.with_study(with_centre(BY_SITE, "sex")))
    assert pool.run() == 1
    analysis = workspace.get(key)
    assert (analysis.centre_run, analysis.comparison) == (None, fitted().comparison)


def test_the_result_is_reported_while_it_is_current_and_never_once_stale(started):
    pool, _, workspace, key = started
    pool.run()
    analysis = workspace.get(key)
    report = render_report(analysis)
    assert analysis.centres.sentences[0] in report
    assert (
        "--methods outcome-model --folds 5 --seed 0 --protocol cross-fitted --by-centre" in report
    )
    assert "Leeds" in report
    assert "Tinytown" not in report
    for changed in (
        analysis.with_study(with_centre(BY_SITE, None)),
        analysis.with_table(table_from_frame(network())),
    ):
        assert (changed.centres, changed.for_sharing().by_centre) == (None, None)
    relearned = analysis.with_rule(replace(analysis.rule, method="q-learning")).for_sharing()
    assert (relearned.centres, relearned.earlier_centres.method) == (None, "outcome-model")
    labelled = BY_SITE.model_copy(update={"levels": {"site": {"Leeds": "St James"}}})
    assert "St James" in [centre.name for centre in analysis.with_study(labelled).centres.tests]


def test_a_centre_that_tells_patients_apart_does_make_the_comparison_stale():
    table = table_from_frame(network().assign(id=lambda frame: frame.index % 80))
    analysis = Analysis("wards", table).with_study(with_centre(BY_SITE, None))
    by_site = analysis.with_study(BY_SITE)
    assert (analysis.cohort.patients, by_site.cohort.patients) == (80, 320)
    assert by_site.basis != analysis.basis
