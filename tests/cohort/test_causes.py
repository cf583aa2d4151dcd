"""Causes and further outcomes, from a table's columns to their counts and crude curves."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from mlitr_core.cohort.observed_survival import aalen_johansen, kaplan_meier
from mlitr_core.cohort.read_back import read_back_further
from mlitr_core.errors import InputError
from mlitr_core.observed import Competing
from mlitr_core.reporting.figures.cohort import outcome_figure
from mlitr_core.reporting.tables.patients import table_one
from mlitr_core.study.remedies import RemediableError
from tests.reading.samples import DATES, SCORE, TIMES, clean_frame, cohort_of

FRAME = clean_frame()
ROW, DAYS = np.arange(len(FRAME)), FRAME["days"].to_numpy()
DEAD, RECURRED, TIED = (FRAME["status"] == "Dead").to_numpy(), ROW % 3 == 0, ROW % 6 == 0
FIRST = np.where(RECURRED & ~TIED, DAYS // 2, DAYS)
LACKING = ROW % 10 == 7
FRAME = FRAME.assign(
    cause=np.where(DEAD, np.resize(["cancer", "heart", "stroke", "other"], len(ROW)), "alive"),
    recurrence=RECURRED * 1,
    days_to_recurrence=FIRST,
    recurred_on=[
        start + timedelta(int(day)) if had else None
        for start, day, had in zip(FRAME["operated"], FIRST, RECURRED, strict=True)
    ],
    harm=np.where(LACKING, np.nan, ROW % 4 == 0),
)
BY_STATUS = TIMES | {"event": "cause", "causes": ["Cancer", "Heart", "Other"]}
BY_STATUS |= {"event_values": [["cancer"], ["heart", "stroke"], ["other"]]}
BY_DATE = DATES | {"event_date": ["recurred_on", "died"], "causes": ["Recurrence", "Death"]}
BY_TIME = TIMES | {"time": ["days_to_recurrence", "days"], "event": ["recurrence", "status"]}
BY_TIME |= {"event_values": [[1], ["Dead"]], "causes": BY_DATE["causes"]}
MIXED = BY_DATE | {"event_date": ["recurred_on", ""], "event": ["", "status"]}
MIXED |= {"event_values": ["Dead"]}
HARM = {"kind": "binary", "column": "harm", "event_values": [1], "better": "lower"}
CAUSE = FRAME["cause"].map({"alive": -1, "cancer": 0, "heart": 1, "stroke": 1, "other": 2})


def test_the_values_of_a_status_are_grouped_and_the_time_to_any_event_is_as_without():
    found, plain = cohort_of(FRAME, BY_STATUS).outcome, cohort_of(FRAME).outcome
    assert (found.causes, found.cause.tolist()) == (3, CAUSE.tolist())
    assert (found.time.tolist(), found.event.tolist()) == (DAYS.tolist(), plain.event.tolist())


def test_entries_of_one_name_are_one_cause():
    found = cohort_of(FRAME, BY_STATUS | {"causes": ["Other", "Heart", "Other"]}).outcome
    assert (found.causes, found.cause.tolist()) == (2, CAUSE.replace(2, 0).tolist())


@pytest.mark.parametrize("outcome", [BY_DATE, BY_TIME, MIXED])
def test_the_first_event_counts_and_on_a_tie_the_one_listed_first(outcome):
    assert (tie := RECURRED & DEAD & (FIRST == DAYS)).any()
    turned = {key: v[::-1] if isinstance(v, list) else v for key, v in outcome.items()}
    found, other = (cohort_of(FRAME, each).outcome for each in (outcome, turned))
    assert found.time.tolist() == other.time.tolist() == FIRST.tolist()
    assert found.cause.tolist() == np.select([RECURRED, DEAD], [0, 1], -1).tolist()
    assert other.cause.tolist() == np.select([RECURRED & ~tie, DEAD], [1, 0], -1).tolist()


def test_a_patient_who_lacks_a_further_outcome_stays_and_is_counted():
    cohort = cohort_of(FRAME, BY_STATUS, also={"Harm": HARM, "Score": SCORE})
    harm, harmed = cohort.also["Harm"], int(FRAME["harm"].sum())
    assert (len(cohort), cohort.excluded) == (120, ())
    assert harm.known.tolist() == (~LACKING).tolist()
    assert harm.outcome.tolist() == FRAME["harm"].fillna(0).tolist()

    counts = np.bincount(CAUSE[DEAD & (DAYS <= 900)])
    by_cause, of_harm, _ = read_back_further(cohort)
    assert f"Cancer ({counts[0]}); Heart ({counts[1]}); Other ({counts[2]})" in by_cause
    assert all(f" {number} " in of_harm for number in (harmed, 108, 12))
    everyone = table_one(cohort).set_index("Characteristic")["All patients"]
    assert everyone["Cause: Heart"].startswith(f"{counts[1]} (")
    assert everyone["Harm"] == f"{harmed} ({harmed / 108:.0%})"
    assert everyone["Harm: missing"] == "12 (10%)"
    assert read_back_further(cohort_of(FRAME)) == []


def test_a_further_outcome_that_an_arm_lacks_is_refused():
    frame = FRAME.assign(harm=FRAME["harm"].where(FRAME["arm"] != "LT"))
    with pytest.raises(InputError, match=r'"Harm".*"LT"'):
        cohort_of(frame, also={"Harm": HARM})


def test_a_further_time_counts_from_the_landmark():
    recurrence = TIMES | {"time": "days_to_recurrence", "event": "recurrence", "event_values": [1]}
    cohort = cohort_of(FRAME, TIMES | {"landmark": 200}, also={"Recurrence": recurrence})
    assert (FIRST[cohort.rows] < 200).any()
    found = cohort.also["Recurrence"].outcome
    assert found.time.tolist() == np.maximum(FIRST[cohort.rows] - 200, 0).tolist()


def test_a_negative_further_time_is_refused_until_it_is_taken_as_not_known():
    frame = FRAME.assign(other=np.where(ROW == 5, -3, DAYS))
    with pytest.raises(RemediableError) as fault:
        cohort_of(frame, also={"Other": TIMES | {"time": "other"}})
    cohort = cohort_of(frame, also=fault.value.remedies[0].study.also)
    assert (len(cohort), np.flatnonzero(~cohort.also["Other"].known).tolist()) == (120, [5])


def test_a_past_patients_fate_names_the_cause():
    cohort = cohort_of(FRAME, BY_STATUS)
    fates = [cohort.phrases.happened(cohort.outcome, row) for row in ROW]
    assert ["Heart" in fate for fate in fates] == (CAUSE == 1).tolist()


@pytest.mark.parametrize("occurring", [[0, 3, 2], [3, 0, 0], [2, 2, 2]])
def test_incidences_and_survival_add_to_one_though_some_causes_never_occur(occurring):
    outcome = Competing(DAYS, DEAD, 900, np.take(occurring, CAUSE), 4)
    found = aalen_johansen(outcome)
    assert {*np.flatnonzero(found.risk[:, -1])} == {*occurring}
    assert found.risk[:, -1].sum() == pytest.approx(1 - kaplan_meier(outcome).survival[-1])
    assert not aalen_johansen(outcome[~DEAD]).risk.any()
    assert aalen_johansen(outcome[DEAD & (DAYS < 900)][:1]).risk[:, -1].sum() == 1


def test_without_censoring_they_are_plain_shares_and_means():
    outcome = cohort_of(FRAME, BY_STATUS).outcome[DEAD]
    found, lost = aalen_johansen(outcome), (900 - outcome.capped) @ outcome.by_cause
    np.testing.assert_allclose(found.risk[:, -1], outcome.by_cause.mean(axis=0))
    np.testing.assert_allclose(found.lost(900), lost / len(outcome))


def by_arm(cohort):
    return {
        arm: aalen_johansen(cohort.outcome[cohort.arm == a]) for a, arm in enumerate(cohort.arms)
    }


def test_the_picture_has_each_causes_incidence_in_each_arm():
    cohort = cohort_of(FRAME, BY_STATUS)
    ends = [trace.y[-1] for trace in outcome_figure(cohort).data if trace.mode == "lines"]
    assert ends == [own.risk[c, -1] for c in range(3) for own in by_arm(cohort).values()]


def outside_cohort(path, treatment, covariate, outcome):
    keys = {"id": None, "treatment": treatment, "covariates": [covariate]}
    return cohort_of(pd.read_csv(path), {"kind": "survival"} | outcome, **keys)


def test_the_prostate_trial_has_the_risks_and_months_lost_of_rs_survfit(outside_data):
    path = outside_data / "prostate.csv"
    heart = [f"dead - {of}" for of in ("heart or vascular", "cerebrovascular", "pulmonary embolus")]
    groups = [["dead - prostatic ca"], heart]
    groups.append(sorted(set(pd.read_csv(path)["status"]) - {"alive", *groups[0], *heart}))
    outcome = {"time": "dtime", "event": "status", "event_values": groups, "horizon": 60}
    found = by_arm(outside_cohort(path, "rx", "stage", outcome | {"causes": [*"PCO"]}))
    assert {
        arm: (own.risk[:, -1].round(3).tolist(), own.lost(60).round(1).tolist())
        for arm, own in found.items()
    } == {
        "placebo": ([0.276, 0.280, 0.171], [10.1, 9.7, 5.9]),
        "0.2 mg estrogen": ([0.326, 0.220, 0.194], [12.1, 7.8, 6.5]),
        "1.0 mg estrogen": ([0.186, 0.222, 0.143], [7.0, 8.0, 6.4]),
        "5.0 mg estrogen": ([0.215, 0.404, 0.106], [6.8, 15.4, 3.9]),
    }


def test_the_transplant_registry_has_the_known_risks_of_relapse_and_of_death(outside_data):
    outcome = {"time": ["rel", "srv"], "event": ["rel.s", "srv.s"], "event_values": [1]}
    outcome |= {"causes": ["Relapse", "Death"], "horizon": 1825}
    cohort = outside_cohort(outside_data / "ebmt4.csv", "proph", "agecl", outcome)
    assert np.bincount(cohort.outcome.cause + 1)[1:].tolist() == [370, 533]
    risks = {arm: own.risk[:, -1].round(3).tolist() for arm, own in by_arm(cohort).items()}
    assert risks == {"no": [0.155, 0.216], "yes": [0.191, 0.264]}
