"""A patient with several rows is found, named, and counted once."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mlitr_core as mlitr
from mlitr_core.checks.registry import examine_data
from mlitr_core.cohort.building import build_cohort
from mlitr_core.diagnostics.subgroups import gain_by_covariate
from mlitr_core.evaluation.plan import prepare
from mlitr_core.evaluation.settings import Settings
from mlitr_core.findings import Cell
from mlitr_core.learners.training import train_on
from mlitr_core.matching.weights import balancing_weights
from mlitr_core.reading.table import table_from_frame
from mlitr_core.storage.files import from_bytes, to_bytes
from mlitr_core.study.definition import make_study
from mlitr_core.study.remedies import RemediableError
from tests.checks.findings import Found, column
from tests.codes import codes, having, told

SCORE = {"kind": "continuous", "column": "score", "better": "higher"}
DEATH = {
    "kind": "survival",
    "time": "months",
    "event": "dead",
    "event_values": [1],
    "horizon": 24,
    "better": "higher",
}


def patients(n=150, seed=0):
    rng = np.random.default_rng(seed)
    height, weight = rng.normal(170, 9, n).round(), rng.normal(75, 12, n).round()
    return pd.DataFrame(
        {
            "age": rng.integers(40, 80, n),
            "sex": rng.choice(["F", "M"], n),
            "marker": rng.lognormal(size=n).round(3),
            "height": height,
            "weight": weight,
            "bmi": (1e4 * weight / height**2).round(1),
            "arm": rng.choice(["A", "B"], n),
            "score": rng.normal(50, 10, n).round(1),
            "months": rng.exponential(20, n).round(2),
            "dead": rng.integers(0, 2, n),
        }
    )


def repeated(frame, times):
    rows = frame.loc[frame.index.repeat(times)]
    return rows.assign(visit=rows.groupby(level=0).cumcount() + 1)


def study(covariates=("age", "sex", "marker"), outcome=SCORE, **keys):
    return make_study({"treatment": "arm", "covariates": covariates, "outcome": outcome} | keys)


def cohort_of(frame, *args, **keys):
    return build_cohort(table_from_frame(frame), study(*args, **keys))


def same_grouping(found, truth):
    return np.array_equal(pd.factorize(found)[0], pd.factorize(truth)[0])


@pytest.mark.parametrize("name", [None, "Patient ID", "USUBJID", "Aktenzeichen"])
@pytest.mark.parametrize("times", [2, 4, np.arange(150) % 3 + 1])
def test_repeats_are_found_in_shuffled_rows_whose_outcomes_differ(name, times):
    frame = repeated(patients(), times).sample(frac=1, random_state=0)
    frame["score"] = np.random.default_rng(1).normal(50, 10, len(frame)).round(1)
    if name:
        frame[name] = [f"X{row}" for row in frame.index]
        frame["marker"] += frame["visit"]
    assert same_grouping(cohort_of(frame).patient, frame.index)


def test_copies_are_counted_rightly_where_strangers_often_agree_too():
    frame = repeated(patients(600)[["age", "sex", "arm", "dead"]], 2).drop(columns="visit")
    died = {"kind": "binary", "column": "dead", "event_values": [1], "better": "lower"}
    cohort = cohort_of(frame, ("age", "sex"), died)
    assert set(np.bincount(cohort.patient)) == {2}


@pytest.mark.parametrize("n", [40, 400, 8000])
@pytest.mark.parametrize("covariates", [("sex",), ("age", "sex"), ("height", "weight", "bmi")])
def test_strangers_are_not_taken_for_one_patient(n, covariates):
    frame = patients(n)
    frame["surgeon_id"] = 2 * (np.arange(n) % (n // 8)) + (frame["arm"] == "A")
    frame["follow_up_days"] = frame["months"] * 30
    assert cohort_of(frame, covariates, DEATH).patient is None


def test_centres_that_each_number_from_one_share_no_patient():
    frame = patients().assign(id=np.arange(150) % 50, site=np.arange(150) // 50)
    assert cohort_of(frame).patient is None
    assert cohort_of(frame, id="id", centre="site").patient is None
    assert cohort_of(frame, id="id").patients == 50


def test_no_split_parts_a_patients_rows():
    frame = repeated(patients(), np.arange(150) % 3 + 1)
    plan = prepare(cohort_of(frame, outcome=DEATH), Settings(repeats=2))
    for task in plan.tasks:
        train, test = plan.split(*task)
        assert not set(frame.index[train]) & set(frame.index[test])
        _, training = train_on(plan.cohort, rows=train)
        assert sorted(frame.index[training.rows]) == sorted(set(frame.index[train]))


def test_out_of_bag_curves_do_not_see_a_patients_other_rows():
    once = cohort_of(patients(), outcome=DEATH)
    thrice = cohort_of(repeated(patients(), 3), outcome=DEATH)
    own, copies = (train_on(c, every_row=True)[1].survival_fit for c in (once, thrice))
    ending = (once.outcome.capped - once.outcome.capped.mean()) / once.outcome.capped.std()
    for curves in (own.held_out, copies.held_out[::3]):
        assert np.corrcoef(curves.mean(axis=1), ending)[0, 1] < 3 / np.sqrt(150)


def test_rows_that_are_shares_of_a_patient_get_that_patients_weight():
    rng = np.random.default_rng(0)
    features, members, times = rng.normal(size=(80, 3)), rng.random(80) < 0.4, np.arange(80) % 4 + 1
    rows = np.arange(80).repeat(times)
    found = balancing_weights(features[rows], members[rows], share=1 / times[rows])
    np.testing.assert_allclose(found, balancing_weights(features, members).repeat(times[members]))


@pytest.mark.long
@pytest.mark.parametrize("outcome", [SCORE, DEATH])
def test_copying_the_patients_who_did_well_changes_no_value_and_narrows_no_interval(outcome):
    frame = patients()
    did_well = (frame["score"] > 55) | (frame["months"] > 20)
    once, copied = (
        mlitr.fit(rows, study(outcome=outcome), "outcome-model", folds=2, repeats=1, jobs=1)
        for rows in (frame, repeated(frame, 1 + 3 * did_well))
    )
    copied = from_bytes(to_bytes(copied), "copied.mlitr")
    for own, other in zip(once.comparison.values, copied.comparison.values, strict=True):
        if own.rule.startswith(("all:", "observed")):
            width = own.high - own.low
            assert other.value == pytest.approx(own.value, abs=0.03 * width)
            assert other.high - other.low == pytest.approx(width, rel=0.03)
    for rule, errors in once.comparison.survival_errors.items():
        if rule.startswith("all:"):
            assert copied.comparison.survival_errors[rule][-1] == pytest.approx(
                errors[-1], rel=0.25
            )
    by_sex = [gain_by_covariate(each.cohort, each.comparison, "sex") for each in (once, copied)]
    assert [group.patients for group in by_sex[1]] == pytest.approx([g.patients for g in by_sex[0]])


def test_the_warning_names_the_column_and_each_remedy_leaves_a_row_a_patient():
    frame = repeated(patients().assign(case_id=np.arange(150) + 700), 2)
    table = table_from_frame(frame.assign(visit=frame["visit"].map({1: "drugs", 2: "radiation"})))
    found = Found(table, study())
    assert codes(found)[0] == "repeated-rows"
    counts = told(found, "repeated-rows", "rows", "patients", "first", "second", "key")
    assert counts == [300, 150, Cell("1"), Cell("2"), column("case_id")]
    remedies = found.findings[0].remedies
    assert [remedy.label for remedy in remedies] == [
        "Keep rows whose visit is drugs",
        "Keep rows whose visit is radiation",
        "Join each patient's rows",
    ]
    for remedy in remedies:
        mended, findings = examine_data(table, remedy.study)
        assert (len(mended), mended.patient, findings) == (150, None, ())


def test_rows_with_different_outcomes_are_not_offered_for_joining():
    frame = repeated(patients().assign(patient=np.arange(150)), 2)
    table = table_from_frame(frame.assign(score=frame["score"] + frame["visit"]))
    remedies = Found(table, study()).remedies
    assert [remedy.study.include for remedy in remedies] == [("visit == 1",), ("visit == 2",)]


@pytest.mark.parametrize("arm_on_each_row", [False, True])
def test_values_spread_over_a_patients_rows_are_offered_for_joining(arm_on_each_row):
    frame = patients().assign(record_id=np.arange(150))
    later = frame[["record_id", "score", *["arm"] * arm_on_each_row]]
    table = table_from_frame(pd.concat([frame.drop(columns="score"), later]))
    try:
        [remedy] = Found(table, study()).findings[0].remedies
    except RemediableError as refusal:
        [remedy] = refusal.remedies
    assert remedy.study.read == replace(study().read, one_row_per="record_id")
    np.testing.assert_array_equal(build_cohort(table, remedy.study).outcome, frame["score"])


@pytest.mark.parametrize(
    ("name", "is_id"),
    [("PT", False), ("GPT", False), ("pT", False), ("Pt.", True), ("pt_no", True), ("PTID", True)],
)
def test_a_measurement_whose_name_ends_in_pt_is_no_patients_id(name, is_id):
    frame = patients().assign(**{name: np.arange(150) // 2})
    frame.loc[::2, "age"] = frame.loc[1::2, "marker"] = np.nan
    assert bool(having(Found(table_from_frame(frame), study()), "split-rows")) == is_id


@pytest.mark.long
def test_an_export_with_a_row_for_each_form_gives_the_answer_of_its_patients():
    case = Path(__file__).parent / "cases" / "repeated-rows"
    stated = mlitr.load_study(case / "study.toml")
    twice, once = (
        mlitr.compare(mlitr.read_table(case / name), stated, methods="match-gw1-cov", jobs=1)
        for name in ("cohort.csv", "one-row-each.csv")
    )
    assert (codes(twice)[0], twice.findings[0].columns) == ("repeated-rows", ["case_id"])
    assert twice.verdict.finding == "no-clear-gain"
    assert twice.verdict.gain == pytest.approx(once.verdict.gain, abs=0.01)


def visits(n=200):
    """One to four rows for each patient, whose scores are alike but not equal."""
    rng = np.random.default_rng(1)
    rows = repeated(patients(n), rng.integers(1, 5, n)).drop(columns=["months", "dead", "marker"])
    return rng, rows.assign(score=rows["score"] + rng.normal(0, 3, len(rows)))


def patients_found(frame, covariates):
    return build_cohort(table_from_frame(frame), study(covariates)).patients


def test_an_id_of_any_name_is_found_though_the_covariates_drift():
    rng, rows = visits()
    weight = rows["weight"] + rng.normal(0, 2, len(rows))
    frame = rows.assign(eid=rows.index, age=rows["age"] + rows["visit"], weight=weight)
    assert patients_found(frame.drop(columns=["bmi", "height"]), ["age", "sex", "weight"]) == 200


@pytest.mark.parametrize("changing", ["arm", "size"])
def test_repeats_are_found_without_an_id_though_one_column_changes(changing):
    rng, rows = visits()
    frame = rows.assign(size=rng.integers(0, 40, 200)[rows.index]).drop(columns="bmi")
    frame[changing] = rng.permutation(frame[changing])
    assert 195 <= patients_found(frame, ["age", "sex", "height", "weight", "size"]) <= 200


def test_strangers_of_one_age_are_no_repeats_though_age_decides_the_outcome():
    frame = patients(400)
    score = (frame["age"] - 60) ** 2 / 10 + frame["score"] / 2
    assert patients_found(frame.assign(band=frame["age"] // 5, score=score), ["age", "band"]) == 400


def test_matched_pairs_are_different_patients():
    frame, pair = patients(400), np.arange(400) // 2
    frame[["age", "sex"]] = frame[["age", "sex"]].iloc[pair].to_numpy()
    frame = frame.assign(subclass=pair, arm=["A", "B"] * 200)
    assert patients_found(frame, ["age", "sex", "marker"]) == 400
