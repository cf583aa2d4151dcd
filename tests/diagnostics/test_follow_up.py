import numpy as np
import pytest
from sksurv.nonparametric import kaplan_meier_estimator

from mlitr_core.cohort.population import study_cohort
from mlitr_core.diagnostics.follow_up import assess_follow_up
from mlitr_core.findings import Arm
from tests.codes import having
from tests.diagnostics.cohorts import SURVIVAL, design_of, patients, studied


def followed_for(longest, mean_survival=2000):
    """Follow-up ends uniformly, by each arm's `longest` day."""
    rng, frame = np.random.default_rng(3), patients()
    death = rng.exponential(mean_survival, len(frame))
    end = rng.random(len(frame)) * frame["arm"].map(longest)
    return frame.assign(t=np.minimum(death, end), dead=(death <= end).astype(int))


def follow_up(frame, horizon=1000):
    return assess_follow_up(study_cohort(*studied(frame, outcome=SURVIVAL | {"horizon": horizon})))


def shortfalls(frame, horizon=1000):
    found = design_of(*studied(frame, outcome=SURVIVAL | {"horizon": horizon}))
    return having(found, "short-follow-up")


def test_counts_add_up_and_retention_is_scikit_survivals_reverse_kaplan_meier():
    frame = followed_for({"A": 3000, "B": 2000, "C": 5000})
    found = follow_up(frame)
    for code, (_, arm) in enumerate(frame.groupby("arm")):
        times, curve = kaplan_meier_estimator(arm["dead"] == 1, arm["t"], reverse=True)
        assert found.retained[code] == pytest.approx(curve[times < 1000][-1])
        assert found.followed[code] == (arm["t"] >= 1000).sum()
        assert found.events[code] + found.lost[code] + found.followed[code] == len(arm)
    assert (shortfalls(frame), found.suggested_horizon) == ([], None)


def test_short_follow_up_in_one_arm_is_warned_of_and_the_suggested_horizon_mends_it():
    frame = followed_for({"A": 3000, "B": 700, "C": 3000})
    found = follow_up(frame)
    [short] = shortfalls(frame)
    [arm] = short.values["followed"]
    assert arm.values == {"followed": 0, "patients": (frame["arm"] == "B").sum(), "arm": Arm("B")}
    assert [remedy.study.outcome.horizon for remedy in short.remedies] == [found.suggested_horizon]
    assert found.suggested_horizon == pytest.approx(0.8 * 700, rel=0.1)
    assert not shortfalls(frame, found.suggested_horizon)
    assert shortfalls(frame, found.suggested_horizon + 10)


def test_a_horizon_far_beyond_all_follow_up_still_gets_a_suggestion():
    found = follow_up(followed_for(dict.fromkeys("ABC", 1000)), horizon=1e8)
    assert found.suggested_horizon == pytest.approx(800, rel=0.1)


def test_nobody_at_the_horizon_is_no_fault_when_all_have_had_the_event():
    frame = followed_for(dict.fromkeys("ABC", 600), mean_survival=50)
    assert follow_up(frame).followed.tolist() == [0, 0, 0]
    assert not shortfalls(frame)
