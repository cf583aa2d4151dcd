import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from benchmarks import clinical
from benchmarks.card_coverage import measure
from mlitr_core.advice.rule.expectation import Expectation
from mlitr_core.cohort.building import build_cohort
from mlitr_core.learners.training import train_on
from mlitr_core.outcomes import phrases_of
from mlitr_core.reading.table import table_from_frame
from mlitr_core.simulation import hcc
from mlitr_core.simulation.catalogue import scenario_cohort
from mlitr_core.study.definition import make_study
from mlitr_core.study.outcome_keys import StudyOutcome
from tests.advice.cohorts import liver


@pytest.mark.long
@pytest.mark.parametrize("design", ["smooth", "binary", "censored"])
def test_the_range_holds_the_true_mean_about_nine_times_in_ten(design):
    held = np.mean([measure(design, 0, draw)[0]["range holds"] / 100 for draw in range(3)])
    assert 0.87 < held < 0.998


@pytest.mark.long
def test_heavy_censoring_does_not_shrink_the_differences_between_arms():
    rng, n = np.random.default_rng(0), 6000
    frame = pd.DataFrame(rng.normal(size=(n, 8))).add_prefix("x")
    frame["arm"] = np.where(rng.random(n) < 0.5, "A", "B")
    rates = np.array([0.1, 0.3])
    time = rng.exponential(1 / rates[(frame["arm"] == "B").astype(int)])
    lost = rng.exponential(2, n)
    frame["time"], frame["event"] = np.minimum(time, lost), time <= lost
    outcome = {"kind": "survival", "time": "time", "event": "event", "event_values": [True]}
    keys = {"treatment": "arm", "covariates": list(frame.columns[:8])}
    study = make_study(keys | {"outcome": outcome | {"horizon": 4}})
    cohort = build_cohort(table_from_frame(frame), study)
    _, training = train_on(cohort)
    means = Expectation(training.outcome_fit.model, 1).means(training.x).mean(axis=0)
    assert frame["event"].mean() < 0.3
    assert np.diff(means) == pytest.approx(np.diff((1 - np.exp(-4 * rates)) / rates), abs=0.15)


def test_an_expected_time_never_promises_the_whole_horizon():
    rule = liver().rule
    means = rule.expectation.means(rule.encoder.transform(hcc.draw_hcc(2000, seed=5)))
    assert 0 < means.min() < means.max() < hcc.HORIZON


@pytest.mark.long
def test_with_few_events_ranges_and_chances_of_being_best_mean_what_they_say():
    rows = pd.DataFrame(
        [clinical.measure(d, 0, 0)[0] for d in ("s_linear", "s_aft", "b_linear", "s_risk")]
    )
    assert 85 < rows["range holds"].mean() < 99.5
    assert 85 < rows["survival range holds"].mean() < 99.5
    assert rows["another arm leads"].max() == 0
    # Four cohorts can only show the direction. The benchmark measures each fifth.
    count, _, was = np.sum(rows.fifths.tolist(), axis=0)
    assert was[0] / count[0] < 1 / 3 < 1 / 2 < was[3:].sum() / count[3:].sum()


def test_the_chance_of_being_best_is_near_that_of_a_normal_difference():
    cohort = build_cohort(*scenario_cohort("b_linear"))
    _, training = train_on(cohort)
    model, x = training.outcome_fit.model, training.x[:50]
    predictor, contrast = model.predictor(x), np.array([1, -1, 0])
    spread = np.std(model.errors(x, predictor) @ contrast, axis=1)
    chances = Expectation(model, 1).predict(x, np.array([True, True, False])).chance_best
    assert chances[:, 0] == pytest.approx(norm.cdf(predictor @ contrast / spread), abs=0.1)
    assert chances[:, :2].sum(axis=1) == pytest.approx(1)


def test_a_measurements_range_is_even_and_a_rare_risks_reaches_further_up():
    for design, lopsided in {"smooth": False, "b_null": True}.items():
        _, training = train_on(build_cohort(*scenario_cohort(design)))
        card = Expectation(training.outcome_fit.model, 1).predict(training.x[:20])
        below, above = card.mean - card.low, card.high - card.mean
        assert (np.median(below / above) > 1.2) == lopsided
        assert min(below.min(), above.min()) > 0


def phrases(**keys):
    usual = {"kind": "survival", "time": "t", "event": "status", "event_values": [1], "horizon": 60}
    return phrases_of(StudyOutcome(**usual | keys))


@pytest.mark.parametrize(
    ("horizon", "unit", "names"),
    [
        (60, "months", ["1 year", "3 years", "5 years"]),
        (1825, "days", ["1 year", "3 years", "5 years"]),
        (1000, "days", ["6 months", "2 years", "1000 days"]),
        (28, "days", ["6 days", "10 days", "28 days"]),
        (10, "cycles", ["2 cycles", "5 cycles", "10 cycles"]),
    ],
)
def test_round_times_suit_the_horizon_and_never_pass_it(horizon, unit, names):
    landmarks = phrases(horizon=horizon, unit=unit).landmarks()
    assert list(landmarks) == names
    assert max(landmarks.values()) <= horizon


@pytest.mark.parametrize(
    ("event", "values", "state"),
    [
        ("Status", ["Dead"], "alive"),
        ("death", [1], "alive"),
        ("Status_of_death", [1], "alive"),
        ("OS_STATUS", ["1:DECEASED"], "alive"),
        ("Recurrence or death", ["Yes"], "event-free"),
        ("Status", ["Dead", "Relapsed"], "event-free"),
        ("Status", ["Died of cancer"], "event-free"),
        ("cancer_death", [1], "event-free"),
        ("status", [1], "event-free"),
    ],
)
def test_patients_are_called_alive_only_where_the_event_is_any_death(event, values, state):
    assert phrases(event=event, event_values=values).state == state
