"""Rare events and small groups, where smoothing could hide what matters most."""

import numpy as np
import pandas as pd
import pytest

import mlitr_core as mlitr
from mlitr_core.advice.overall.overview import summary
from mlitr_core.advice.patient.card import make_card
from mlitr_core.advice.rule.fitted import fit_rule
from mlitr_core.cohort.building import build_cohort
from mlitr_core.diagnostics.confounding import assess_confounding
from mlitr_core.findings import Arm
from mlitr_core.learners.options import Options
from mlitr_core.reading.table import table_from_frame
from mlitr_core.study.definition import make_study
from tests.codes import told

HARM = {"kind": "continuous", "column": "y", "better": "lower"}
RISK = {"kind": "binary", "column": "y", "event_values": [1], "better": "lower"}
DAYS = {"kind": "survival", "time": "y", "event": "died", "event_values": [1], "horizon": 1000}


def patients(n, flagged):
    rng = np.random.default_rng(0)
    columns = {"x": rng.normal(size=n), "flag": (rng.random(n) < flagged) * 1}
    return pd.DataFrame(columns | {"arm": rng.choice(["A", "B"], n)}), rng


def study(outcome):
    return make_study({"treatment": "arm", "covariates": ["x", "flag"], "outcome": outcome})


def card(frame, outcome, flag, method="q-learning"):
    cohort = build_cohort(table_from_frame(frame), study(outcome))
    return make_card(fit_rule(cohort, method), cohort, {"x": 0.0, "flag": flag}, None)


def test_a_rare_large_harm_outweighs_a_usual_small_benefit():
    frame, rng = patients(2000, 0.4)
    harmed = frame.flag * (rng.random(2000) < 0.06)
    frame["y"] = rng.normal(size=2000) + (frame.arm == "B") * (80 * harmed - 1)
    assert [card(frame, HARM, flag, "match-adaptive").arm for flag in (0, 1)] == ["B", "A"]


def test_deaths_in_a_small_group_count_in_full_when_few_die_overall():
    frame, rng = patients(2500, 0.15)
    time = rng.exponential(1000 / np.where(frame.flag, 0.4, 0.01))
    frame["y"], frame["died"] = np.minimum(time, 1200), (time < 1200) * 1
    shown = np.mean([option.mean for option in card(frame, DAYS, 1).options])
    assert shown == pytest.approx(np.minimum(time, 1000)[frame.flag == 1].mean(), abs=25)


def test_enough_patients_can_show_a_risk_far_below_the_cohorts():
    frame, rng = patients(3000, 0.5)
    frame["y"] = (rng.random(3000) < np.where(frame.flag, 0.8, 0.005)) * 1
    assert all(0 < option.mean < 0.025 for option in card(frame, RISK, 0).options)


def test_a_contraindication_coded_as_a_number_is_flagged():
    frame, rng = patients(400, 0.045)
    frame.loc[frame.flag == 1, "arm"] = "A"
    frame["y"] = rng.normal(size=400) - 1.5 * (frame.arm == "B")
    flagged, other = (card(frame, HARM, flag) for flag in (1, 0))
    assert flagged.arm is None
    assert "almost always had “A”, so the data cannot compare it with “B”" in flagged.sentence
    assert (other.arm, other.options[1].remarks) == ("B", ())


def test_an_arm_without_events_gets_an_interval_like_the_exact_one():
    frame, rng = patients(300, 0.5)
    frame["y"] = (rng.random(300) < 0.2) * 1
    frame.loc[:14, ["arm", "y"]] = "C", 0
    found = mlitr.compare(frame, study(RISK), methods=["q-learning"], repeats=1, folds=3, jobs=1)
    (small,) = (value for value in found.values if value.rule == "all:C")
    assert small.high == pytest.approx(1 - 0.025 ** (1 / 15), abs=0.07)
    assert small.over_observed.high > 0
    assert told(found, "sparse-outcome", "arms") == [(Arm("C"),)]


def test_an_unclear_gain_is_not_called_robust():
    frame, rng = patients(200, 0.5)
    frame["y"] = rng.normal(size=200)
    analysis = mlitr.fit(frame, study(HARM), "multi-aol", repeats=1, folds=2, jobs=1)
    assert assess_confounding(analysis.cohort, analysis.comparison).interval_value == 0


def test_patients_left_unmatched_by_the_final_fit_are_reported():
    frame, rng = patients(120, 0.5)
    cohort = build_cohort(table_from_frame(frame.assign(y=rng.normal(size=120))), study(HARM))
    rule = fit_rule(cohort, "match-gw1-cov", options=Options(radius=0.05))
    assert "of 120 training patients had no match" in summary(rule, cohort)
