"""The single treatments by risk, within subgroups, and where follow-up ends early."""

import tomllib
from functools import cache

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.contingency_tables import Table2x2
from statsmodels.stats.oneway import anova_oneway

import mlitr_core
from mlitr_core.cohort.building import build_cohort
from mlitr_core.evaluation.effects.subgroups import _welch
from mlitr_core.evaluation.estimates import estimate
from mlitr_core.evaluation.run_log import added_after_results, changed_after_results
from mlitr_core.reading.table import table_from_frame
from mlitr_core.study.definition import make_study

QUICK = {"folds": 2, "repeats": 1, "jobs": 1}
TIME = {"kind": "survival", "time": "time", "event": "died", "event_values": [1], "horizon": 1}
YES_NO = {"kind": "binary", "column": "dead", "event_values": [1], "better": "lower"}


@cache
def trial(harm=2.5, n=1200):
    """The drug halves the hazard, and in the old multiplies that by `harm`."""
    rng = np.random.default_rng(0)
    age, drug = rng.integers(40, 90, n), rng.random(n) < 0.5
    time = rng.exponential(2 / np.where(drug, np.where(age >= 70, harm / 2, 0.5), 1))
    columns = {"age": age, "x": rng.normal(size=n), "ward": rng.choice(["A", "B"], n)}
    frame = pd.DataFrame(columns | {"arm": np.where(drug, "Drug", "Placebo"), "time": time})
    return frame.assign(died=1, dead=1 * (time <= 1))


def study(outcome=TIME, **keys):
    return make_study({"treatment": "arm", "covariates": ["age", "x"], "outcome": outcome} | keys)


@cache
def fitted(harm=2.5):
    return mlitr_core.fit(
        trial(harm), study(subgroups=["age >= 70", "ward"]), "outcome-model", **QUICK
    )


@pytest.mark.parametrize("outcome", [TIME, YES_NO])
def test_in_a_trial_the_risks_are_those_of_the_two_by_two_table(outcome):
    frame = trial(1.0)
    found = mlitr_core.compare(frame, study(outcome), methods="outcome-model", **QUICK)
    [row], table = (
        found.to_json()["single_arms"],
        Table2x2(pd.crosstab(frame["arm"], 1 - frame["dead"]).to_numpy()),
    )
    risks = frame.groupby("arm")["dead"].mean()
    assert row["rule"] == "all:Drug"
    assert row["risk_difference"]["value"] == pytest.approx(
        risks["Drug"] - risks["Placebo"], abs=0.005
    )
    ratio = [row["risk_ratio"][key] for key in ("value", "low", "high")]
    assert ratio == pytest.approx([table.riskratio, *table.riskratio_confint()], rel=0.03)


def test_subgroups_show_who_gains_and_who_does_not():
    frame, rows = trial(), pd.DataFrame(fitted().comparison.to_json()["subgroups"])
    by_age, by_ward = (rows[rows["subgroup"] == name] for name in ("age >= 70", "ward"))
    means = frame["time"].clip(upper=1).groupby([frame["age"] >= 70, frame["arm"]]).mean().unstack()
    assert by_age["level"].tolist() == ["No", "Yes"]
    assert by_age["gain"].tolist() == pytest.approx(means["Drug"] - means["Placebo"], abs=0.01)
    assert by_age["patients"].sum() == len(frame)
    assert by_age["p"].max() < 0.01 < by_ward["p"].min()


def test_a_level_that_holds_everyone_has_the_pairs_own_interval_under_eligibility_too():
    """Two arms are alike, so the folds disagree on which stands in for the closed one."""
    frame = trial(1.0, 300).assign(arm=np.tile(["A", "B", "C"], 100))
    stated = study(YES_NO, eligible={"C": "age < 60"}, subgroups=["age > 0"])
    found = mlitr_core.compare(frame, stated, methods="outcome-model", **QUICK | {"folds": 4})
    assert found.instability("all:C").any()
    errors = [pair.gains[0].se for pair in found.subgroups[0].pairs]
    assert errors == pytest.approx([pair.interval.se for pair in found.verdict.singles.pairs])


def test_long_numbers_that_differ_in_their_last_digit_are_different_levels():
    frame = trial().assign(code=np.tile([1234561, 1234562, 1234563], 400))
    [grouping] = build_cohort(table_from_frame(frame), study(subgroups=["code"])).subgroups.values()
    assert np.array(grouping.levels)[grouping.level].tolist() == frame["code"].astype(str).tolist()


def test_the_overall_test_finds_the_modifier_only_if_there_is_one():
    found = fitted().comparison.modification
    assert found.covariate == "age"
    assert found.p < 0.05 < fitted(1.0).comparison.modification.p


def test_the_test_between_levels_is_welchs():
    rng = np.random.default_rng(0)
    groups = [
        rng.uniform(-spread, spread, n) + 0.2 * spread for spread, n in ((1, 9), (3, 14), (2, 30))
    ]
    found = _welch([estimate(group, patient=None) for group in groups])
    assert found == pytest.approx(anova_oneway(groups, use_var="unequal").pvalue, rel=1e-4)


def test_a_subgroup_added_later_needs_no_new_run_and_is_marked(tmp_path):
    later = fitted().with_study(study(subgroups=["ward", "x"]))
    mlitr_core.save(later, tmp_path / "later.mlitr")
    opened = mlitr_core.load(tmp_path / "later.mlitr")
    assert [(each.name, len(each.levels)) for each in opened.comparison.subgroups] == [
        ("ward", 2),
        ("x", 3),
    ]
    rerun = opened.with_results(opened.comparison, opened.rule)
    assert added_after_results(opened.log, opened.study) == ("x",)
    assert added_after_results(rerun.log, rerun.study) == ("x",)
    assert not changed_after_results(rerun.log)


@pytest.mark.parametrize("subgroup", ["time > 1", "arm", "died", "height", "age >="])
def test_a_subgroup_must_be_known_before_treatment(subgroup):
    with pytest.raises(mlitr_core.InputError):
        mlitr_core.check(trial(), study(subgroups=[subgroup]))


def test_an_arm_that_is_followed_briefly_does_not_get_the_narrowest_interval():
    frame = trial(1.0).copy()
    is_lost = (frame["arm"] == "Drug") & (frame["time"] > 0.2)
    frame.loc[is_lost, ["time", "died"]] = 0.2, 0
    found = mlitr_core.compare(frame, study(), methods="outcome-model", **QUICK)
    [pair] = found.verdict.singles.pairs
    assert pair.interval.low < 0 < pair.interval.high
    assert pair.risk.low < 0 < pair.risk.high
    placebo = next(value for value in found.values if value.rule == "all:Placebo")
    assert placebo.high - placebo.low < 0.07


@pytest.mark.long
def test_high_doses_of_oestrogen_harm_older_men(outside_data):
    keys = tomllib.loads((outside_data / "prostate.toml").read_text()) | {
        "subgroups": ["age >= 75"]
    }
    frame = mlitr_core.read_table(outside_data / "prostate.csv")
    found = mlitr_core.compare(frame, make_study(keys), methods="outcome-model", repeats=1, jobs=1)
    [own] = (
        p for p in found.subgroups[0].pairs if {p.arm, p.over} == {"5.0 mg estrogen", "placebo"}
    )
    younger, older = (gain.value * (1 if own.over == "placebo" else -1) for gain in own.gains[:2])
    assert older < 0 < younger
