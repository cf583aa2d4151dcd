import numpy as np
import pytest

from mlitr_core import InputError, Survival
from mlitr_core.cohort.building import build_cohort
from mlitr_core.simulation import experiment
from mlitr_core.simulation.catalogue import SCENARIOS, scenario_cohort
from mlitr_core.simulation.experiment import run_study, summarise_study
from mlitr_core.simulation.published import PUBLISHED
from mlitr_core.simulation.regions import decision_regions
from mlitr_core.simulation.scenario import received


def kaplan_meier_mean(survival):
    order = np.argsort(survival.time)
    curve = np.cumprod(1 - survival.event[order] / np.arange(len(order), 0, -1))
    return np.diff([0, *survival.capped[order], survival.horizon]) @ [1, *curve]


@pytest.mark.long
@pytest.mark.parametrize("name", SCENARIOS)
def test_drawn_outcomes_average_to_the_stated_truth(name):
    scenario, rng = SCENARIOS[name], np.random.default_rng(0)
    for patient, code in zip(scenario.covariates(rng, scenario.n_arms), range(8), strict=False):
        x, arm = np.tile(patient, (20_000, 1)), np.full(20_000, code)
        drawn = scenario.outcomes(rng, x, arm)
        mean = kaplan_meier_mean(drawn) if isinstance(drawn, Survival) else drawn.mean()
        truth = received(scenario.means(x[:1]), arm[:1]).item()
        assert mean == pytest.approx(truth, rel=0.03, abs=0.06)


@pytest.mark.parametrize("name", ["1", "9", "k8-ns", "p18-lc", "misspecified-ls", "n400-nc"])
def test_the_papers_cohorts_are_balanced(name):
    scenario = SCENARIOS[name]
    assert set(np.bincount(scenario.draw(0).arm)) == {scenario.patients // scenario.n_arms}


def test_the_stratified_cox_designs_are_censored_as_the_paper_reports():
    shares = [1 - SCENARIOS[name].draw(0, 4000).outcome.event_by_horizon.mean() for name in "5678"]
    assert np.mean(shares) == pytest.approx(0.31, abs=0.02)


@pytest.mark.parametrize("name", ["5", "binary", "smooth"])
def test_a_scenario_opens_as_a_cohort(name):
    cohort, draw = build_cohort(*scenario_cohort(name, 3)), SCENARIOS[name].draw(3)
    np.testing.assert_allclose(cohort.covariates, draw.x)
    np.testing.assert_array_equal(cohort.arm, draw.arm)


@pytest.mark.long
def test_some_published_cells_are_reproduced():
    summary = summarise_study(run_study(["1", "4", "6"], ["match-gw1-cov"], 2, jobs=1))
    assert len(PUBLISHED) == 72
    assert (summary.misclassification - summary.published).mean() < 0.03


def test_an_interrupted_study_resumes_with_the_same_rows(tmp_path, monkeypatch):
    store, methods = tmp_path / "runs.jsonl", ["q-learning", "cox"]
    expected = run_study(["ring", "censored"], methods, 3, jobs=1).drop(columns="seconds")
    run_study(["ring", "censored"], methods, 2, jobs=1, store=store)
    store.write_bytes(store.read_bytes()[:-20])
    ran, run_trial = [], experiment.run_trial
    monkeypatch.setattr(experiment, "run_trial", lambda *task: ran.append(task) or run_trial(*task))
    resumed = run_study(["ring", "censored"], methods, 3, jobs=1, store=store)
    assert resumed.drop(columns="seconds").equals(expected)
    assert [(name, draw) for name, _, _, draw in ran] == [
        ("censored", 1),
        ("ring", 2),
        ("censored", 2),
    ]


def test_a_file_of_something_else_is_not_written_to(tmp_path):
    store = tmp_path / "cohort.csv"
    store.write_text("age,arm\n")
    with pytest.raises(InputError, match="something other than results"):
        run_study(["ring"], ["q-learning"], 1, store=store)
    assert store.read_text() == "age,arm\n"


def test_regions_are_drawn_over_the_covariates_that_decide():
    regions = decision_regions("1", ["q-learning"])
    assert regions.names == ("x1", "x2")
    assert regions.true[[-1, -1, 0, 0], [-1, 0, 0, -1]].tolist() == [0, 1, 2, 3]
    assert np.mean(regions.learned["q-learning"] == regions.true) > 0.8
