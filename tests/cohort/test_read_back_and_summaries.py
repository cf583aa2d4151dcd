import numpy as np
import pytest
from sksurv.nonparametric import kaplan_meier_estimator

from mlitr_core.cohort.observed_survival import kaplan_meier, median_follow_up
from mlitr_core.cohort.read_back import outcome_meaning, patient_flow, read_back
from mlitr_core.outcomes import Survival
from mlitr_core.reading.columns import Columns
from mlitr_core.reading.table import table_from_frame
from mlitr_core.reporting.figures.cohort import outcome_figure
from mlitr_core.reporting.tables.columns import column_summary
from mlitr_core.reporting.tables.patients import WeightedTableOne, table_one
from tests.reading.samples import SCORE, clean_frame, cohort_of

FRAME = clean_frame()
COHORT = cohort_of(FRAME)
BINARY = {"kind": "binary", "column": "status", "event_values": ["Dead"], "better": "lower"}


def columns_of(frame):
    return Columns(table_from_frame(frame))


def test_the_read_back_counts_events_by_the_horizon_and_says_what_they_are():
    deaths = len(FRAME.query("status == 'Dead' and days <= 900"))
    assert read_back(COHORT) == f"{deaths} deaths among 120 patients by day 900."
    assert 'status is "Dead". A longer time' in outcome_meaning(COHORT)
    assert "Fewer deaths are better" in outcome_meaning(cohort_of(FRAME, BINARY))
    assert f"averages {FRAME['score'].mean():.1f} " in read_back(cohort_of(FRAME, SCORE))


def test_the_patient_flow_adds_up():
    flow = patient_flow(cohort_of(FRAME, arms={"LT": "A", "LR": "B"}))
    assert flow["Patients"].tolist() == [120, 40, 80, 40, 40]


def test_table_one_agrees_with_pandas():
    table, arm = table_one(COHORT).set_index("Characteristic")["LT"], FRAME.query("arm == 'LT'")
    low, middle, high = arm["albi"].quantile([0.25, 0.5, 0.75])
    assert table["albi, median (quartiles)"] == f"{middle:.2f} ({low:.2f} to {high:.2f})".replace(
        "-", "−"
    )
    for row, flags in {
        "site: West": arm["site"] == "West",
        "albi: missing": arm["albi"].isna(),
    }.items():
        assert table[row] == f"{flags.sum()} ({flags.mean():.0%})"


def test_standardised_differences_agree_with_pandas():
    ages = FRAME.groupby("arm")["age"]
    largest = np.ptp(ages.mean()) / ages.var().mean() ** 0.5
    differences = table_one(COHORT).set_index("Characteristic")["Standardised difference"]
    assert differences["age, median (quartiles)"] == f"{largest:.2f}"


def test_table_one_after_weighting_agrees_with_repeated_rows():
    times = np.random.default_rng(0).integers(1, 4, len(COHORT))
    found = WeightedTableOne(COHORT, times.astype(float))
    after = found.table().set_index(("", "Characteristic"))["After weighting", "LT"]
    repeated = FRAME.loc[FRAME.index.repeat(times)]
    arm, own = repeated.query("arm == 'LT'"), times[FRAME["arm"] == "LT"]
    assert float(after["age"]) == pytest.approx(arm["age"].quantile(0.5, "lower"), abs=0.05)
    assert after["site: West"] == f"{(arm['site'] == 'West').mean():.0%}"
    assert after["Patients"] == f"{own.sum() ** 2 / (own**2).sum():.0f}"
    spread = FRAME.groupby("arm")["age"].var().mean() ** 0.5
    gaps = [np.ptp(each.groupby("arm")["age"].mean()) / spread for each in (FRAME, repeated)]
    assert found.differences[list(after.index).index("age") - 1] == pytest.approx(gaps)


def test_median_follow_up_agrees_with_scikit_survival():
    time, followed = kaplan_meier_estimator(~COHORT.outcome.event, COHORT.outcome.time)
    assert median_follow_up(COHORT.outcome) == time[followed <= 0.5][0]


def test_kaplan_meier_and_its_band_agree_with_scikit_survival():
    outcome = COHORT.outcome
    time, survival, band = kaplan_meier_estimator(outcome.event, outcome.time, conf_type="log-log")
    curve = kaplan_meier(outcome)
    at = np.searchsorted(time, curve.time[1:], side="right") - 1
    found = [curve.survival[1:], curve.low[1:], curve.high[1:]]
    np.testing.assert_allclose(found, [survival[at], *band[:, at]], atol=1e-6)
    assert curve.time[-1] == 900


def test_a_curve_may_have_no_events_or_reach_zero():
    assert kaplan_meier(Survival([1, 2], [0, 0], 5)).low.tolist() == [1, 1]
    assert kaplan_meier(Survival([0, 2], [1, 1], 5)).survival.tolist() == [1, 0.5, 0, 0]


def test_the_figure_gives_the_numbers_at_risk():
    row = next(trace for trace in outcome_figure(COHORT).data if trace.mode == "text")
    days = FRAME.query("arm == @COHORT.arms[0]")["days"]
    assert list(row.text) == [str((days >= tick).sum()) for tick in row.x]


def test_the_other_figures_show_each_arms_own_outcomes():
    shares = (FRAME["status"] == "Dead").groupby(FRAME["arm"]).mean()
    np.testing.assert_allclose(outcome_figure(cohort_of(FRAME, BINARY)).data[0].x, shares)
    box = outcome_figure(cohort_of(FRAME, SCORE)).data[1]
    assert list(box.x) == FRAME.query("arm == 'LT'")["score"].tolist()


def test_the_column_summary_gives_types_gaps_and_oddities():
    frame = FRAME.assign(age=[999, *FRAME["age"][1:]], site=["nORTH", *FRAME["site"][1:]])
    summary = column_summary(columns_of(frame)).set_index("Column")
    assert summary["Type"][["albi", "site", "died"]].tolist() == ["Numbers", "Categories", "Dates"]
    assert summary["Missing"]["albi"] == 11
    assert summary["Note"][summary["Note"] != ""].index.tolist() == ["age", "site"]
    twice = column_summary(columns_of(FRAME.iloc[[0, 1, 2, 1]]))
    assert twice["Note"][0] == '1 repeated ID, such as "0002" in row 4.'
