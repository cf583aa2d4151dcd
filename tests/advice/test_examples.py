import numpy as np
import pytest
from scipy.integrate import quad

import mlitr_core as mlitr
from mlitr_core.reporting.tables.exports import to_csv
from mlitr_core.simulation import hcc
from mlitr_core.simulation.examples import EXAMPLES
from mlitr_core.study.source import read_table


def test_the_true_restricted_mean_is_the_area_under_the_true_curve():
    frame = hcc.draw_hcc(3)
    area, _ = quad(lambda t: hcc.true_survival(frame, t)[2, 0], 0, hcc.HORIZON)
    assert hcc.true_restricted_means(frame)[2, 0] == pytest.approx(area)


def test_drawn_times_follow_the_true_curves():
    frame = hcc.draw_hcc(40_000, seed=1)
    received = frame["Treatment"].map(hcc.ARMS.index).to_numpy()
    for code in range(3):
        own = frame[received == code]
        time, died = own["Follow-up (months)"].to_numpy(), (own["Status"] == "Died").to_numpy()
        survival = np.prod(
            [
                1 - np.sum(died & (time == t)) / np.sum(time >= t)
                for t in np.unique(time[time <= 36])
            ]
        )
        assert survival == pytest.approx(hcc.true_survival(own, 36)[:, code].mean(), abs=0.015)


def test_the_liver_cohort_is_heavily_censored_and_transplant_is_best_for_most_but_not_all():
    frame = hcc.draw_hcc()
    best = np.bincount(hcc.true_restricted_means(frame).argmax(axis=1)) / len(frame)
    assert 0.65 < (frame["Status"] == "Alive").mean() < 0.75
    assert best[0] > 0.5
    assert best.min() > 0.1


def test_the_liver_example_gives_transplants_only_within_milan():
    found = mlitr.check(*EXAMPLES["hcc"].load())
    may = found.cohort.eligible[:, 0]
    assert 0.7 < may.mean() < 0.85
    assert may[found.cohort.arm == 0].all()
    assert found.findings == ()


@pytest.mark.long
def test_the_liver_example_shows_a_gain_over_the_best_treatment_and_its_protocol():
    analysis = mlitr.fit(*EXAMPLES["hcc"].load(), repeats=1, jobs=1)
    assert analysis.verdict.finding == "individualise"
    values = {value.rule: value for value in analysis.comparison.values}
    assert values["guideline:Illustrative protocol"].high < values[analysis.comparison.primary].low


def test_gbsg2_has_the_trials_patients_and_events():
    cohort = mlitr.check(*EXAMPLES["gbsg2"].load()).cohort
    assert dict(zip(cohort.arms, cohort.arm_sizes, strict=True)) == {
        "No tamoxifen": 440,
        "Tamoxifen": 246,
    }
    assert cohort.outcome.event.sum() == 299


@pytest.mark.parametrize("key", EXAMPLES)
def test_an_example_saved_as_csv_is_the_same_cohort(key):
    table, study = EXAMPLES[key].load()
    saved = read_table(to_csv(table.frame), name=table.name)
    assert mlitr.check(saved, study).to_json() == mlitr.check(table, study).to_json()
