import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mlitr_core import InputError, compare
from mlitr_core.cohort.building import build_cohort
from mlitr_core.evaluation.estimates import Estimate
from mlitr_core.findings import Arm, Cell, Term
from mlitr_core.learners.options import Options
from mlitr_core.learners.registry import METHODS
from mlitr_core.reading.table import table_from_frame
from mlitr_core.reporting.figures.centres import rule_forest
from mlitr_core.study.definition import make_study
from mlitr_core.validation.centres.left_out import learn_without, leave_out
from mlitr_core.validation.centres.plan import Recipe, plan_centres, split
from mlitr_core.validation.centres.result import ByCentre
from tests.codes import codes, having, told
from tests.validation.hospitals import KEYS, means
from tests.validation.network import network

RECIPE = Recipe("outcome-model", 0, Options())


def planned(frame, **keys):
    study = make_study(KEYS | {"centre": "site"} | keys)
    return plan_centres(build_cohort(table_from_frame(frame), study), RECIPE)


def by_centre(frame, **keys):
    plan = planned(frame, **keys)
    results = tuple(leave_out(plan.cohort, RECIPE, centre) for centre in plan.testable)
    return ByCentre(plan.cohort, RECIPE, results)


def gains(found):
    return {row["centre"]: row["gain"] for row in found.to_json()["rows"]}


@pytest.fixture(scope="module")
def found():
    return by_centre(network())


def test_a_true_gain_is_found_and_measured_in_each_centre(found):
    frame = network()
    for row in found.to_json()["rows"]:
        true = means(frame[frame.site == row["centre"]])
        gain = true.max(axis=1).mean() - true[:, "ABC".index(row["best_single"])].mean()
        assert abs(row["gain"] - gain) < 3 * row["se"] < gain
    assert found.finding == "individualise"
    assert "a rule learned without each one beats" in found.sentences[0]
    against = {row["over"] for row in found.to_json()["against"]}
    assert against == {"best-single", "observed", "guideline:Local", "all:A", "all:B", "all:C"}


def test_a_centre_that_favours_an_arm_does_not_lend_it_its_good_results():
    frame = network(effect=0, shares={"York": (0.1, 0.1, 0.8)}, n=150)
    frame.loc[frame.site == "York", "score"] += 6
    assert frame.groupby("given").score.mean().idxmax() == "C"
    found = by_centre(frame)
    assert (found.finding, found.ranking) == ("no-clear-gain", ["A", "B", "C"])
    lead = found.pooled("all:A", "all:C").estimate
    assert abs(lead.value - 1.3) < 3 * lead.se < 0.6


def test_beating_a_badly_picked_single_arm_is_no_reason_to_individualise(found):
    def with_gain(gain, value):
        return replace(gain, estimate=Estimate(value, value - 0.2, value + 0.2, 0.1))

    leader = f"all:{found.ranking[0]}"
    results = tuple(
        replace(
            test,
            gains=tuple(
                with_gain(gain, 0) if (gain.rule, gain.over) == (RECIPE.method, leader) else gain
                for gain in test.gains
            ),
        )
        for test in found.results
    )
    matched = replace(found, results=results)
    summary = matched.to_json()["summary"]
    assert (matched.finding, summary["over"], summary["gain"]) == ("no-clear-gain", leader, 0)
    assert {trace.x[1] for trace in rule_forest(matched).data} == {0}
    assert f"no clear gain over giving everyone “{found.ranking[0]}”" in matched.text


def test_a_gain_in_each_of_two_centres_is_told_but_not_promised_to_others(found):
    first, second = found.results[:2]
    higher = [replace(g, estimate=Estimate(3.0, 2.8, 3.2, 0.1)) for g in second.gains]
    two = replace(found, results=(first, replace(second, gains=tuple(higher))))
    assert two.finding == "no-clear-gain"
    assert "in each of the 2 centres tested. But they do not settle" in two.text


def test_a_rule_that_is_one_arm_everywhere_gains_exactly_nothing_and_names_the_arm():
    frame = network(effect=0)
    frame["score"] += 3 * (frame.given == "B")
    found = by_centre(frame)
    summary = found.to_json()["summary"]
    assert (summary["gain"], summary["low"], summary["high"], summary["centres"]) == (0, 0, 0, 4)
    assert "in each, the rule came to giving everyone “B”" in found.text
    assert found.sentences[1].startswith("Across centres, “B” is the best single treatment.")


def test_a_centres_outcomes_change_no_choice_made_for_it():
    frame = network()
    upset = frame.assign(score=frame.score.where(frame.site != "Bath", -9 * frame.score))
    plans = planned(frame), planned(upset)
    first, second = (learn_without(p.cohort, RECIPE, p.centres[0]).choices for p in plans)
    assert all(np.array_equal(first[rule], second[rule]) for rule in first)


def test_row_order_centre_names_and_the_outcomes_sign_change_no_gain(found):
    names = {"Bath": "9", "Hull": "3", "Leeds": "10", "York": "1"}
    frame = network().sample(frac=1, random_state=0)
    frame = frame.assign(site=frame.site.map(names), score=-frame.score)
    turned = by_centre(frame, outcome=KEYS["outcome"] | {"better": "lower"})
    assert gains(turned) == pytest.approx({names[c]: -gain for c, gain in gains(found).items()})
    assert (turned.finding, turned.ranking) == (found.finding, found.ranking)


def test_an_arm_of_one_centre_cannot_be_tested_or_learned():
    without_c = dict.fromkeys(["Hull", "Leeds", "York"], (0.5, 0.5, 0))
    found = by_centre(network(shares=without_c))
    assert found.text.startswith(
        "“C” cannot be tested outside Bath: no other centre used it. With Bath left out, nothing "
        "can be learned about it. With only “A” and “B” to choose from, across the 4 centres tested"
    )
    content = json.loads(json.dumps(found.to_json(), allow_nan=False))
    assert [row["never_used"] for row in content["rows"]] == [[], ["C"], ["C"], ["C"]]
    assert {tuple(row["tested_arms"]) for row in content["rows"]} == {("A", "B")}
    assert "Too few centres used every treatment of the guideline “Local”" in content["text"]


def test_each_centre_that_lacks_something_is_accounted_for():
    frame = network(shares={"Bath": (0.5, 0.5, 0), "Hull": (1, 0, 0)})
    frame.loc[frame.index[-3:], "site"] = "Ely"
    frame.loc[frame.index[-7:-3], "site"] = None
    found = by_centre(frame)
    assert [centre.name for centre in found.tests] == ["Bath", "Leeds", "York"]
    assert told(found, "centre-lacks-arms", "centres") == [Term("Hull")]
    unused = having(found, "arm-untested-in-centre")
    never = {each.values["arm"].name: each.values["never"].text for each in unused}
    assert never == {"B": "Hull", "C": "Bath and Hull"}
    assert told(found, "small-centres", "centres", "fewest") == [1, 10]
    assert "Ely" not in " ".join(found.warnings)
    count, column = told(found, "blank-centre", "count", "column")
    assert (count, column.name) == (4, "site")
    assert not split(found.cohort, 0)[0][-7:-3].any()


def test_one_testable_centre_has_no_summary_and_none_says_why():
    one = by_centre(network(shares={"Bath": (1, 0, 0), "Hull": (0, 1, 0), "Leeds": (0, 0, 1)}))
    assert (one.finding, one.to_json()["summary"]) == ("too-few-centres", None)
    assert one.text.startswith("York alone could be tested")
    none = by_centre(network().assign(site=lambda frame: frame.id // 6))
    assert none.text == "No centre could be tested."
    assert codes(none)[0] == "small-centres"


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"centre": None}, 'centre = "Hospital"'), ({"include": ["site == 'York'"]}, "only one")],
)
def test_without_two_centres_the_remedy_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        planned(network(), **keys)


@pytest.mark.parametrize("covariate", ["site", "code"])
def test_the_centre_may_be_a_covariate_under_any_name(covariate, found):
    frame = network()
    frame["code"] = frame.site.map({"Bath": 4, "Hull": 900, "Leeds": 2, "York": 1})
    frame["score"] += 5 * (frame.site == "Hull")
    adjusted = by_centre(frame, covariates=[*KEYS["covariates"], covariate])
    assert gains(adjusted) == pytest.approx(gains(found), abs=0.35)
    assert adjusted.finding == "individualise"


def test_a_patient_in_two_centres_is_never_learned_from_and_tested_at_once():
    frame = network()
    moved = frame[frame.site == "Bath"].head(20).assign(site="York", bilirubin=3.0)
    found = by_centre(pd.concat([frame, moved], ignore_index=True))
    for centre in found.centres:
        others, inside = split(found.cohort, centre.code)
        assert not set(found.cohort.patient[others]) & set(found.cohort.patient[inside])
    assert told(found, "patients-in-several-centres", "patients") == [20]


def test_no_rule_gives_an_arm_to_a_patient_who_may_not_have_it():
    plan = planned(
        network(), eligible={"B": "age < 72"}, probabilities={"A": 0.4, "B": 0.4, "C": 0.2}
    )
    learned = learn_without(plan.cohort, RECIPE, plan.centres[0])
    too_old = learned.cohort.covariates.age >= 72
    assert too_old.any()
    assert not any((arm[too_old] == 1).any() for arm in learned.choices.values())
    assert (learned.choices["outcome-model"] == 1).any()


def test_a_method_that_fails_in_one_centre_costs_only_that_centre(monkeypatch, found):
    method = METHODS["outcome-model"]

    def learn(training):
        if len(training.arm) == 4 * 80 - 80 - 1:
            return method.learn(training)
        raise InputError("Nobody has a match.")

    monkeypatch.setitem(METHODS, "outcome-model", replace(method, learn=learn))
    failed = by_centre(network().iloc[1:])
    assert [centre.name for centre in failed.tests] == ["Hull", "Leeds", "York"]
    assert codes(failed)[0] == "no-rule-without-centre"
    centres, cause = told(failed, "no-rule-without-centre", "centres", "cause")
    assert (centres, cause) == (Term("Bath"), Cell("Nobody has a match."))


def test_censored_times_are_corrected_by_each_centres_own_follow_up():
    frame, rng = network(n=200), np.random.default_rng(0)
    time = np.clip(5 + frame.score, 0.1, None)
    longest = frame.site.map({"Bath": 12, "Hull": 30, "Leeds": 60, "York": 4})
    lost = rng.uniform(0, longest)
    frame = frame.assign(time=np.minimum(time, lost), died=(time <= lost).astype(int))
    frame.loc[frame.time[frame.site == "York"].idxmax(), "died"] = 0
    outcome = {"kind": "survival", "time": "time", "event": "died", "event_values": [1]}
    found = by_centre(frame, outcome=outcome | {"horizon": 8})
    *rows, york = found.to_json()["rows"]
    assert york["not_tested"] == "follow-up too short"
    for row in rows:
        true = means(frame[frame.site == row["centre"]])
        gain = true.max(axis=1).mean() - true[:, "ABC".index(row["best_single"])].mean()
        assert abs(row["gain"] - gain) < 3 * row["se"] < gain


def compared_both_ways(frame, **keys):
    study = make_study(KEYS | {"centre": "site"} | keys)
    quick = {"methods": "outcome-model", "folds": 2, "repeats": 1, "jobs": 1}
    whole = compare(frame, study, by_centre=True, **quick)
    return whole, whole.centres


def test_a_sparse_outcome_is_found_as_in_a_comparison(found):
    frame = network()
    frame["bad"] = ((frame.score < 0) & (frame.given != "C")).astype(int)
    outcome = {"kind": "binary", "column": "bad", "event_values": [1], "better": "lower"}
    for result in compared_both_ways(frame, outcome=outcome):
        assert told(result, "sparse-outcome", "arms") == [(Arm("C"),)]
    assert not having(found, "sparse-outcome")


def test_a_lucky_leader_is_found_as_in_a_comparison(found):
    frame = network(n=200, shares=dict.fromkeys(["Bath", "Hull", "Leeds", "York"], (0.5, 0.5, 0)))
    few = frame.groupby("site").head(6).index
    frame.loc[few, "given"] = "C"
    frame.loc[few, "score"] += 4
    for result in compared_both_ways(frame):
        counts = told(result, "lucky-leader", "arm", "patients", "candidates")
        assert counts == [Arm("C"), 24, 800]
    assert not having(found, "lucky-leader")


def test_a_centre_without_events_has_an_interval_of_some_width():
    frame = network(n=120)
    frame["bad"] = ((frame.score < -0.5) & (frame.site != "Bath")).astype(int)
    outcome = {"kind": "binary", "column": "bad", "event_values": [1], "better": "lower"}
    bath = by_centre(frame, outcome=outcome).to_json()["rows"][0]
    assert bath["low"] < -0.03 < 0.03 < bath["high"]
