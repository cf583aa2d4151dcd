"""Scores, weights and doses, blanks among the dead, and what is never advised."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from mlitr_core.checks.registry import examine
from mlitr_core.findings import Audience
from mlitr_core.guess.first import guess_study
from mlitr_core.reading.columns import Columns
from tests.checks.findings import case, column, found_with, guessed, mended, only
from tests.codes import codes, having, told

YES_NO = {"kind": "binary", "column": "died", "event_values": [1], "better": "lower"}
N = 500
RNG = np.random.default_rng(0)
AGE, STAGE = RNG.integers(40, 80, N), RNG.integers(1, 4, N)
CHANCE = expit((AGE - 60) / 15 + (STAGE - 2) / 2)
ARM, DIED = RNG.random(N) < CHANCE, RNG.random(N) < 0.3
OWN = np.where(ARM, CHANCE, 1 - CHANCE)
BASE = pd.DataFrame({"arm": ARM * 1, "age": AGE, "stage": STAGE, "died": DIED * 1})
COVARIATES = ["age", "stage"]


def covariates_guessed(found):
    return guess_study(Columns(found.table)).keys["covariates"]


@pytest.mark.parametrize(
    ("name", "patients", "named", "left"),
    [
        ("propensity-columns", 300, {"ps", "iptw"}, ("age", "sex", "stage")),
        ("adam-later-columns", 210, {"AVGDD", "CUMDOSE", "DCDECOD"}, ("AGE", "SEX")),
    ],
)
def test_the_cases_name_what_came_from_the_treatment_and_keep_their_patients(
    name, patients, named, left
):
    found = case(name)
    assert {name for each in found.findings for name in each.columns} == named
    right = guessed(found.table)
    assert (right.cohort.study.covariates, right.findings) == (left, ())
    assert found.cohort.patients == right.cohort.patients == patients


@pytest.mark.parametrize(
    "values",
    [
        CHANCE,
        1 - CHANCE.round(2),
        1 / OWN,
        np.where(ARM, ARM.mean(), 1 - ARM.mean()) / OWN,
        1 - OWN,
        np.where(ARM, 1, CHANCE / (1 - CHANCE)),
        ARM * RNG.integers(1, 900, N),
    ],
    ids=["score", "rounded", "inverse", "stabilised", "overlap", "on the treated", "dose"],
)
def test_what_was_made_from_the_treatment_is_found_under_any_name(values):
    found = found_with(BASE.assign(z=values), YES_NO, [*COVARIATES, "z"])
    assert told(found, "made-from-treatment", "column") == [column("z")]
    assert found.cohort.patients == mended(found).cohort.patients == N
    assert covariates_guessed(found) == COVARIATES
    assert examine(found.table, mended(found).cohort.study).findings == ()


def test_measurements_that_resemble_scores_and_weights_are_kept():
    rng = np.random.default_rng(1)
    share = rng.random(N)
    alike = {
        "share": share,
        "PS": rng.integers(0, 3, N),
        "size": 1 + rng.gamma(2, 0.5, N).round(2),
        "ratio": rng.normal(1, 0.1, N).round(3),
        "weight": rng.normal(75, 14, N).round(-1),
        "wt": rng.normal(3300, 600, N).round(),
    }
    frame = BASE.assign(arm=(rng.random(N) < expit(4 * share - 2)) * 1, **alike)
    found = found_with(frame, YES_NO, [*COVARIATES, *alike])
    assert (found.findings, covariates_guessed(found)) == ((), [*COVARIATES, *alike])


def test_a_column_of_how_patients_left_is_found_by_its_values():
    left = RNG.choice(["Completed", "Lost to follow-up", "Withdrew consent"], N)
    found = found_with(BASE.assign(z=left), YES_NO, [*COVARIATES, "z"])
    assert only(found, "later-covariate", "column") == [column("z")]


def test_distinct_ids_are_distinct_patients_unless_rows_are_copies():
    rng = np.random.default_rng(2)
    frame = BASE.assign(marker=rng.lognormal(size=N).round(6), y=rng.normal(size=N).round(2))
    frame = pd.concat([frame, frame[:60]])
    score = {"kind": "continuous", "column": "y", "better": "higher"}
    twins = frame.assign(y=rng.normal(size=len(frame)).round(2))
    counts = [
        found_with(rows, score, [*COVARIATES, "marker"]).cohort.patients
        for each in (frame, twins)
        for rows in (each, each.assign(patient_id=np.arange(len(each))))
    ]
    assert counts == [N, N, N, N + 60]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("z", np.where(DIED, 1, 2.5 * STAGE)),
        ("weight", np.where(DIED, 1, 10)),
        ("wt", 3.3 * STAGE),
        ("Survey weight", RNG.lognormal(4, 0.3, N)),
        ("WTMEC2YR", RNG.lognormal(9, 1, N)),
    ],
)
def test_a_sampling_weight_is_grave_and_no_covariate(name, values):
    found = found_with(BASE.assign(**{name: values}), YES_NO, COVARIATES)
    assert only(found, "sampling-weights", "column") == [column(name)]
    assert (found.findings[0].severity, covariates_guessed(found)) == ("grave", COVARIATES)


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("sampling-weights", "sampling-weights"),
        ("yes-no-with-follow-up", "unequal-follow-up"),
        ("start-stop-rows", "start-stop-rows"),
        ("delayed-entry", "late-entry"),
    ],
)
def test_nobody_is_told_to_adjust_for_a_weight_or_a_time(name, code):
    found = case(name)
    assert codes(examine(found.table, found.cohort.study)) == [code]


def test_a_column_that_could_not_be_added_is_named_without_that_advice():
    ward = 2 * RNG.integers(3, size=N) + ARM
    found = found_with(BASE.assign(ward=[f"W{code}" for code in ward]), YES_NO, COVARIATES)
    [decider] = having(examine(found.table, found.cohort.study), "omitted-decider")
    assert "can_add" not in decider.values
    assert not any("ward" in each.study.covariates for each in decider.remedies)
    assert decider.text(Audience.DOCUMENT) != decider.text(Audience.BEDSIDE)


def test_a_score_that_the_dead_lack_may_have_been_measured_on_survivors():
    found = case("blank-when-dead")
    shares = only(found, "blank-when-dead", "among_blank", "among_rest")
    assert shares == pytest.approx([0.47, 0.09], abs=0.005)
    assert mended(found).cohort.study.covariates == ("age",)


@pytest.mark.parametrize("is_timed", [False, True])
def test_blanks_among_those_who_died_early_are_found_though_most_have_a_value(is_timed):
    rng = np.random.default_rng(3)
    months = rng.exponential(20, N).round(1)
    early = months < 5
    frame = BASE.assign(z=np.where(rng.random(N) < 0.15 + 0.55 * early, np.nan, AGE % 7))
    outcome = YES_NO | {"event_values": [0], "better": "higher"}
    frame["died"] = early * 1
    if is_timed:
        frame = frame.assign(months=months.clip(max=30), died=(months < 30) * 1)
        outcome = {"kind": "survival", "time": "months", "event": "died", "event_values": [1]}
        outcome["horizon"] = 24
    found = found_with(frame, outcome, [*COVARIATES, "z"])
    assert only(found, "blank-when-dead", "column") == [column("z")]
    assert covariates_guessed(found) == COVARIATES
    at_random = frame.assign(z=rng.permutation(frame["z"]))
    assert found_with(at_random, outcome, [*COVARIATES, "z"]).findings == ()
