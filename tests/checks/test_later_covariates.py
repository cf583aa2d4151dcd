"""Covariates that were not known beforehand are named, and honest ones are not."""

import numpy as np
import pytest

from mlitr_core import load_study, read_table
from mlitr_core.checks.registry import examine_data
from mlitr_core.meanings.leakage import needs_survival
from mlitr_core.reading.table import table_from_frame
from mlitr_core.simulation.examples import EXAMPLES
from mlitr_core.study.definition import make_study
from tests.codes import having
from tests.guess.samples import ALL, CASES, DAYS, DIED, FREE, RECURRED, ROW

OUTCOME = {"kind": "survival", "time": "days", "event": "died", "event_values": [1], "horizon": 900}
NOISE = np.random.default_rng(1).normal(size=(3, len(ROW)))
CD4 = (350 + 100 * NOISE[0]).round()


def findings(table, study):
    return having(examine_data(table, study), "later-covariate")


def named(outcome=OUTCOME, frame=ALL, **covariates):
    table = table_from_frame(frame[["arm", "age", "days", "died"]].assign(**covariates))
    study = make_study({"treatment": "arm", "covariates": ["age", *covariates], "outcome": outcome})
    return [each.values["column"].name for each in findings(table, study)]


@pytest.mark.parametrize(
    "later",
    [
        {"x": FREE, "y": RECURRED},
        {"x": (FREE / 7).round()},
        {"x": DAYS + 400 * np.abs(NOISE[0])},
        {"x": np.where(DIED & (ROW % 4 > 0), "Hospice", "Home")},
        {"x": CD4 * np.where(DAYS < 500, np.nan, 1)},
        {"offtrt": ROW % 2, "Length of stay": ROW % 9},
    ],
)
def test_later_columns_are_named(later):
    assert named(**later) == list(later)


def test_a_later_reading_is_named_but_not_a_numbered_column():
    again = (CD4 + 80 * NOISE[1]).round()
    assert named(cd40=CD4, cd420=again, il10=CD4, il12=again, x0=CD4, x1=again) == ["cd420"]


def test_what_was_measured_by_a_landmark_is_known_beforehand():
    assert named(OUTCOME | {"landmark": 90}, albumin_week4=CD4) == []


@pytest.mark.parametrize("seed", range(4))
def test_strong_factors_small_values_and_rare_groups_are_not_named(seed):
    rng = np.random.default_rng(seed)
    honest = {
        "spread": rng.random(len(ROW)) < 0.3,
        "rare": rng.random(len(ROW)) < 0.03,
        "fitness": rng.normal(70, 12, len(ROW)).round(),
        "nodes": rng.poisson(3, len(ROW)),
    }
    hazard = 5.0 ** (honest["spread"] * 1 + honest["rare"]) * 2 ** ((70 - honest["fitness"]) / 12)
    death, closing = rng.exponential(900 / hazard), rng.uniform(1500, 3000, len(ROW))
    frame = ALL.assign(days=np.ceil(np.minimum(death, closing)), died=(death < closing) * 1)
    assert named(frame=frame, **honest) == []


def test_the_rare_values_of_counts_that_mean_nothing_are_hardly_ever_named():
    counts = np.random.default_rng(0).poisson(1.2, (1000, len(ROW))).astype(float)
    time, event = DAYS.to_numpy(float), DIED.to_numpy(bool)
    assert sum(needs_survival(x, time, event) for x in counts) <= 5


def test_death_and_time_by_day_30_are_named_and_the_remedy_leaves_one_out():
    folder = CASES / "guess-outcome-as-covariate"
    study = load_study(folder / "study.toml").model_copy(update={"log": ("t30",)})
    table = read_table(folder / "cohort.csv")
    [first], [second] = (each.remedies for each in findings(table, study))
    assert (first.label, second.label) == ("Leave dth30 out", "Leave t30 out")
    assert (second.study.covariates, second.study.log) == (("age", "sex", "dth30"), ())


def test_the_examples_have_none():
    assert [findings(*example.load()) for example in EXAMPLES.values()] == [[]] * len(EXAMPLES)


@pytest.mark.parametrize("name", ["actg175", "hcc-simplified", "prostate", "sysucc-hcc"])
def test_real_studies_have_none(outside_data, name):
    study = load_study(outside_data / f"{name}.toml")
    assert findings(read_table(outside_data / f"{name}.csv"), study) == []
