from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ttest_ind

import mlitr_core as mlitr
from mlitr_core.study.definition import make_study
from tests.advice.simple_rules import untested

MEANS = {"A": 0.0, "B": 1.0, "C": 0.1}


def compared(means, better="higher", **settings):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.normal(size=600), "arm": np.resize(list(means), 600)})
    noise = pd.Series(rng.normal(size=600))
    frame["y"] = frame["arm"].map(means) + noise - noise.groupby(frame["arm"]).transform("mean")
    outcome = {"kind": "continuous", "column": "y", "better": better}
    study = make_study({"treatment": "arm", "covariates": ["x"], "outcome": outcome})
    return frame, mlitr.compare(frame, study, methods="q-learning", repeats=1, jobs=1, **settings)


def test_in_a_trial_each_pair_is_the_plain_difference_with_its_interval():
    frame, comparison = compared(MEANS)
    rows = comparison.to_json()["single_arms"]
    pairs = {frozenset([row["rule"][4:], row["over"][4:]]) for row in rows}
    assert pairs == set(map(frozenset, combinations(MEANS, 2)))
    for row in rows:
        plain = ttest_ind(*(frame["y"][frame["arm"] == row[k][4:]] for k in ("rule", "over")))
        assert (row["low"], row["high"]) == pytest.approx(plain.confidence_interval(), abs=0.03)


def test_a_clear_leader_is_the_finding_where_choosing_per_patient_shows_no_gain():
    _, comparison = compared(MEANS)
    assert comparison.to_json()["leader"] == "B"
    assert comparison.verdict.text.startswith("“B” is the best single treatment: ")
    assert "no clear gain" in comparison.verdict.text.lower()


def test_a_gain_from_choosing_comes_first_and_closed_arms_are_named_as_policies():
    first, second = untested().verdict.sentences
    assert first.startswith("Choosing the treatment per patient")
    assert second.startswith("“Transplant if eligible, else the best open treatment” is the best")
    assert "against “Drug for everyone”" in second


def test_a_lead_that_may_be_chance_is_said_to_be():
    verdict = compared({"A": 0.0, "B": 1.0, "C": 0.0}, "lower")[1].verdict
    assert not verdict.singles.comes_first
    assert verdict.singles.leader in "AC"
    assert "leads, but not clearly over" in verdict.text
    assert verdict.text.endswith("It is clearly ahead of “B”.")


def test_the_papers_protocol_names_the_leader_without_a_claim():
    verdict = compared(MEANS, protocol="paper")[1].verdict
    assert not verdict.singles.comes_first
    assert "“B” leads, with no interval" in verdict.text
