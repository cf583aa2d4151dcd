"""No headline is surer than the study behind it."""

import html
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import mlitr_core
from mlitr_core.advice.overall import overview
from mlitr_core.advice.patient.card import make_card
from mlitr_core.checks.obstacles import judging, obstacles
from mlitr_core.checks.registry import examine
from mlitr_core.evaluation.estimates import Estimate
from mlitr_core.reporting.documents.report import render_report
from mlitr_core.simulation.examples import EXAMPLES
from mlitr_core.study.definition import make_study

QUICK = {"folds": 2, "repeats": 1, "jobs": 1}
SCORE = {"kind": "continuous", "column": "score", "better": "higher"}
REASON = "Wards are assigned by the day of the week"


def study(**keys):
    return make_study({"treatment": "arm", "covariates": ["x"], "outcome": SCORE} | keys)


@cache
def table():
    """Surgery does better, and only one ward gives it."""
    rng, n = np.random.default_rng(0), 300
    ward, x = rng.choice(["East", "West"], n), rng.normal(size=n)
    surgery = (ward == "East") & (rng.random(n) < 0.7)
    columns = {"ward": ward, "x": x, "arm": np.where(surgery, "Surgery", "Drug")}
    return pd.DataFrame(columns | {"score": x + surgery + rng.normal(size=n)})


@cache
def flawed():
    return mlitr_core.fit(table(), study(), **QUICK)


@cache
def excused():
    [found] = obstacles(flawed().findings)
    return flawed().with_study(judging(flawed().study, found, REASON))


def test_a_grave_finding_withholds_the_winner_and_leaves_every_figure():
    held, named = (each().comparison.to_json() for each in (flawed, excused))
    assert (held["verdict"]["withheld"], named["verdict"]["withheld"]) == (True, False)
    assert (held["values"], held["leader"]) == (named["values"], "Surgery")
    assert excused().verdict.singles.comes_first
    assert excused().verdict.singles.text not in held["verdict"]["text"] + flawed().log[-1].verdict
    assert flawed().verdict.singles.text not in html.unescape(render_report(flawed()))
    compared = mlitr_core.compare(table(), study(), methods="outcome-model", **QUICK)
    assert compared.verdict.withheld

    held, named = (mlitr_core.recommend(each(), table()[:40]) for each in (flawed, excused))
    changed = {name for name in held if not held[name].equals(named[name])}
    assert changed == {"headline", "leaning", "close_call", "evidence", "warning"}
    assert "Surgery" in set(named["headline"])
    assert not {"Surgery", "Drug"} & set(held["headline"])
    card = make_card(
        *flawed().rule_and_cohort(), {"x": 0.0}, flawed().verdict, concerns=flawed().concerns
    )
    assert card.headline.is_withheld


def test_no_adjustment_is_advised_that_would_leave_the_arms_beyond_compare():
    def offered(frame):
        [found] = obstacles(mlitr_core.check(frame, study()).findings)
        return any("ward" in each.study.covariates for each in found.remedies)

    is_east, rng = table()["ward"] == "East", np.random.default_rng(0)
    ward = np.where(is_east | (rng.random(300) < 0.5), "East", "West")
    assert offered(table().assign(ward=ward))
    is_surgery = is_east & (rng.random(300) < 0.98)
    assert not offered(table().assign(arm=np.where(is_surgery, "Surgery", "Drug")))


def test_the_reason_is_printed_kept_and_can_be_taken_back(tmp_path):
    assert excused().study.harmless == {"omitted-decider: ward": REASON}
    assert REASON in render_report(excused())
    mlitr_core.save(excused(), tmp_path / "saved.mlitr")
    opened = mlitr_core.load(tmp_path / "saved.mlitr")
    assert not opened.verdict.withheld
    [found] = (each for each in opened.findings if each.code == "omitted-decider")
    assert found.severity == "warning"
    assert opened.with_study(judging(opened.study, found, None)).verdict.withheld


@pytest.mark.parametrize(
    ("key", "severity"), [("omitted-decider", "warning"), ("omitted-decider: x", "grave")]
)
def test_a_reason_covers_its_own_column_or_every_one(key, severity):
    found = mlitr_core.check(table(), study(harmless={key: REASON})).findings
    assert [each.severity for each in found if each.code == "omitted-decider"] == [severity]


@pytest.mark.parametrize("harmless", [{"omitted-decider": " "}, {"no-such-thing": REASON}])
def test_a_finding_is_harmless_only_by_its_code_and_with_a_reason(harmless):
    with pytest.raises(mlitr_core.InputError):
        study(harmless=harmless)


def test_a_lead_that_is_only_the_average_one_is_as_unclear_as_the_study_finds_it():
    analysis, verdict = excused(), excused().verdict
    [pair] = verdict.singles.pairs
    wide = replace(pair, interval=Estimate(pair.gain, -0.5, 2.5, 0.75))
    unsure = replace(verdict, singles=replace(verdict.singles, pairs=(wide,)))
    sure, doubting = (
        make_card(*analysis.rule_and_cohort(), {"x": 0.0}, each, concerns=analysis.concerns)
        for each in (verdict, unsure)
    )
    assert (sure.headline.arms, doubting.headline.arms) == (("Surgery",), ("Surgery", "Drug"))
    assert sure.arm == doubting.arm


def contradictions(analysis):
    """The patients given one arm outright over another that the study cannot tell from it, though
    their own lead is much like the average patient's."""
    cohort, advice = analysis.cohort, mlitr_core.recommend(analysis, analysis.table)
    advice, found = advice.iloc[cohort.rows], 0
    for pair in analysis.verdict.singles.pairs:
        if pair.interval.low <= 0 <= pair.interval.high:
            for first, second in ((pair.arm, pair.over), (pair.over, pair.arm)):
                lead = cohort.sign * (advice[f"expected:{first}"] - advice[f"expected:{second}"])
                is_open = ~advice["little_support"].str.contains(second, regex=False)
                found += np.sum(
                    (advice["headline"] == first) & is_open & (lead < 1.9 * lead.mean())
                )
    return found


@pytest.mark.long
@pytest.mark.parametrize("name", [*EXAMPLES, "hcc-simplified"])
def test_no_card_is_surer_than_its_study(name, request):
    if name in EXAMPLES:
        frame, stated = EXAMPLES[name].load()
    else:
        folder = request.getfixturevalue("outside_data")
        frame, stated = (
            mlitr_core.read_table(folder / f"{name}.csv"),
            mlitr_core.load_study(folder / f"{name}.toml"),
        )
        assert obstacles(mlitr_core.check(frame, stated).findings)
        stated = stated.model_copy(update={"harmless": {"omitted-decider": REASON}})
    analysis = mlitr_core.fit(frame, stated, repeats=1, jobs=1)
    assert not analysis.verdict.withheld
    assert contradictions(analysis) == 0


@pytest.mark.long
@pytest.mark.parametrize("name", ["actg175", "prostate", "ist", "gusto"])
def test_nothing_is_withheld_in_a_randomised_trial(name, outside_data):
    frame = mlitr_core.read_table(outside_data / f"{name}.csv")
    _, found = examine(frame, mlitr_core.load_study(outside_data / f"{name}.toml"))
    assert [each.code for each in obstacles(found)] == []


def test_a_rule_that_only_support_moves_is_not_said_to_depend_on_a_covariate():
    rng, n = np.random.default_rng(0), 600
    age = rng.uniform(30, 90, n)
    surgery = (age < 70) & (rng.random(n) < 0.6)
    frame = pd.DataFrame({"age": age, "arm": np.where(surgery, "Surgery", "Drug")})
    frame["score"] = surgery + rng.normal(size=n)
    analysis = mlitr_core.fit(frame, study(covariates=["age"]), **QUICK)
    assert overview.drivers(*analysis.rule_and_cohort())["age"] > 0.2
    assert "age" not in overview.summary(*analysis.rule_and_cohort()).split(".")[1].split()


def test_a_skewed_cost_is_warned_of_and_has_no_negative_limit():
    rng = np.random.default_rng(1)
    frame = table().drop(columns="ward").assign(score=np.exp(rng.normal(0, 3, 300)))
    found = mlitr_core.compare(frame, study(), methods="outcome-model", **QUICK)
    assert "skewed-outcome" in {each.code for each in found.findings}
    assert min(value.low for value in found.values) == 0
