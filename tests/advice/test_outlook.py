"""The hundred people and the further outcomes, on cards and in batches."""

import re
from dataclasses import replace

import numpy as np
import pytest

import mlitr_core as mlitr
from mlitr_core.advice.patient.card import make_card
from mlitr_core.advice.patient.decision import decide
from mlitr_core.advice.patient.outlook import apportioned, outlook
from mlitr_core.learners.eligibility import may_have
from mlitr_core.reporting.documents.card import card_table, render_card
from mlitr_core.study.definition import make_study
from tests.advice.cohorts import trial
from tests.advice.weighed import HARM, card_of, invented, outside_liver, prostate


def everyones(analysis):
    rule, cohort = analysis.rule_and_cohort()
    found = decide(rule, cohort, cohort.covariates, may_have(cohort))
    return outlook(rule, cohort, rule.encoder.transform(cohort.covariates), found)


def html_of(analysis, card):
    return render_card(card, *analysis.rule_and_cohort(), "A patient", "a test")


def assert_a_hundred(people):
    counts, exact = (np.array([getattr(e, kind)[0] for e in people]) for kind in ("shown", "exact"))
    assert np.all(counts.sum(axis=0) == 100)
    assert np.all(counts % 1 == 0)
    assert np.abs(counts - 100 * exact).max() < 1
    assert np.array_equal(counts[0], (100 * exact[0]).round())
    assert all(np.all((e.shown[1] <= e.shown[0]) & (e.shown[0] <= e.shown[2])) for e in people)


def assert_survival_is_nested(found):
    """No fewer are alive than free of events, and no more than escaped death as a first event."""
    free, _, died = (each.shown[0] for each in found.people)
    alive, time = found.further[-2:]
    assert np.all((free <= alive.shown[0]) & (alive.shown[0] <= 100 - died))
    assert np.abs(alive.shown[0] - 100 * alive.exact[0]).max() < 1
    assert not time.is_chance


def test_the_largest_remainders_get_what_is_left():
    shares = np.array([[10.4, 0.2], [10.45, 0.3], [10.3, 0.1]])
    assert apportioned(shares, np.array([31, 1])).tolist() == [[10, 0], [11, 1], [10, 0]]


@pytest.mark.long
def test_every_card_of_an_invented_cohort_adds_to_100_and_does_not_cross():
    found = everyones(invented())
    assert_a_hundred(found.people)
    assert_survival_is_nested(found)
    alone = sum((100 * each.exact[0]).round() for each in found.people)
    assert np.any(alone != 100)


def test_rounding_a_cause_up_does_not_take_it_past_an_outcome_that_includes_it():
    rule, cohort = invented().rule_and_cohort()
    found = decide(rule, cohort, cohort.covariates, may_have(cohort))
    measures = found.expected.measures
    measures.figure[:, :, -1, 1] = measures.figure[:, :, 2, 1]  # nobody dies after cause A
    tight = outlook(rule, cohort, rule.encoder.transform(cohort.covariates), found)
    assert np.any((100 * tight.further[-2].exact[0]).round() > 100 - tight.people[2].shown[0])
    assert_survival_is_nested(tight)


@pytest.mark.long
def test_every_card_of_two_outside_tables_adds_to_100_and_does_not_cross(outside_data):
    men, livers = everyones(prostate(outside_data)), everyones(outside_liver(outside_data))
    assert [len(men.people), men.people[0].shown.shape] == [4, (3, 502, 4)]
    assert_a_hundred(men.people)
    assert_a_hundred(livers.people)
    assert_survival_is_nested(livers)


@pytest.mark.long
@pytest.mark.parametrize(("main", "fates"), [("causes", 3), ("time", 2)])
def test_the_people_on_a_card_agree_with_its_table_and_the_batch(main, fates):
    analysis = invented(main, 1)
    card, cohort = card_of(analysis, 0), analysis.cohort
    row = mlitr.recommend(analysis, analysis.table.frame.iloc[cohort.rows[:1]]).iloc[0]
    free, harm = card.outlook.people[0], card.outlook.further[0]
    for option in card.options:
        arm, code = option.arm, cohort.arms.index(option.arm)
        in_table = option.landmarks["5 years"], *option.ranges["5 years"]
        assert free.shown[:, 0, code].tolist() == [round(100 * each) for each in in_table]
        for exact, columns in [
            (harm.exact[:, 0, code], [f"also{end}:{HARM}" for end in ("", "_low", "_high")]),
            ((option.mean, option.low, option.high), ["main", "main_low", "main_high"]),
            (option.weighed, ["expected", "low", "high"]),
        ]:
            assert [row[f"{c}:{arm}"] for c in columns] == pytest.approx(list(exact), abs=6e-4)
    people = re.search('<tbody class="people">(.*?)</tbody>', html_of(analysis, card), re.S)[1]
    printed = np.reshape(re.findall(r'"number">(\d+) <small>', people), (fates, -1)).astype(int)
    assert printed.sum(axis=0).tolist() == [100] * len(card.options)


@pytest.mark.long
@pytest.mark.parametrize(
    ("main", "worth"), [("time", 3), ("failed", 3), ("score", 40), ("cost", 40)]
)
def test_what_is_weighed_in_changes_none_of_the_main_outcomes_own_figures(main, worth):
    weighed, plain = (card_of(invented(main), 0, own) for own in ({HARM: worth}, None))
    own = {each.arm: each for each in plain.options}
    harm, cohort = weighed.outlook.further[0].exact[0, 0], invented(main).cohort
    for option in weighed.options:
        same = own[option.arm]
        assert (option.mean, option.low, option.high) == (same.mean, same.low, same.high)
        cost = cohort.sign * worth * harm[cohort.arms.index(option.arm)]
        assert option.weighed[0] == pytest.approx(option.mean - cost)
        assert same.weighed is None
    assert weighed.similar == plain.similar
    html = html_of(invented(main), weighed)
    table = re.search('<table class="options">(.*?)</table>', html, re.S)[1]
    assert not re.search(r"\bnet\b", table + weighed.sentence, re.I)
    assert all("net " in size for size in re.findall(r"</i></span>\s*<span>(.*?)</span>", html))
    assert card_table(weighed, cohort)["Net"].tolist() == [o.weighed[0] for o in weighed.options]


def test_a_batch_has_each_cause_and_further_outcome_but_none_for_a_closed_arm():
    analysis = invented()
    advice = mlitr.recommend(analysis, analysis.table.frame.head(80))
    advice = advice[advice["problem"] == ""].astype({"x9": float})
    assert not advice.filter(regex="^main").shape[1]
    for arm in analysis.cohort.arms:
        is_open = (advice["x9"] < 1.5) | (arm != "Rest")
        assert advice.loc[~is_open].filter(regex=f"^(risk|also).*:{arm}").isna().all(axis=None)
        own = advice[is_open]
        whole = own[f"risk:A:{arm}"] + own[f"risk:B:{arm}"] + own[f"survival:{arm}"]
        assert whole.to_numpy() == pytest.approx(1, abs=0.002)
        assert np.all(own[f"also_survival:Overall survival:{arm}"] >= own[f"survival:{arm}"])
        assert np.all(own[f"also:Overall survival:{arm}"] >= own[f"expected:{arm}"])
        for role, name in [("risk", "A"), ("also", HARM), ("also_survival", "Overall survival")]:
            low, figure, high = (own[f"{role}{e}:{name}:{arm}"] for e in ("_low", "", "_high"))
            assert np.all((low < figure) & (figure < high))
    assert (advice["x9"] >= 1.5).any()


def test_a_study_of_one_outcome_has_none_of_this():
    card = card_of(trial(), 0)
    assert not any([card.outlook.people, card.outlook.further, card.weighing, card.tipping])
    assert 'class="outlook"' not in html_of(trial(), card)
    advice = mlitr.recommend(trial(), trial().table.frame.head(3))
    assert not advice.filter(regex="^(main|risk|also)").shape[1]


def test_similar_patients_name_their_cause():
    cohort = invented().cohort
    past = [each for position in range(4) for each in card_of(invented(), position).similar]
    had = [each for each in past if cohort.outcome.event[each.position]]
    assert [each.happened[-3:] for each in had] == [
        f"({'AB'[cohort.outcome.cause[each.position]]})" for each in had
    ]
    assert had


def test_no_hundred_people_are_spoken_of_or_drawn_where_a_competing_event_is_censored():
    table = invented().table.frame
    status = np.array(["Alive", "Relapse", "Died"])[table["status"].astype(int)]
    outcome = {"kind": "survival", "time": "time", "event": "status", "horizon": 5}
    keys = {"treatment": "arm", "covariates": ["x0", "x4"], "also": invented().study.also}
    study = make_study(keys | {"outcome": outcome | {"event_values": ["Relapse"]}})
    fitted = mlitr.fit(
        table.assign(status=status), study, "outcome-model", repeats=1, folds=2, jobs=1
    )
    card = card_of(fitted, 0)
    assert card.is_hypothetical
    html = html_of(fitted, card)
    assert ("100 patients" in html, html.count("<img")) == (False, 1)
    rule, cohort = fitted.rule_and_cohort()
    unwarned = make_card(
        rule, cohort, card.values, None, concerns=replace(card.concerns, findings=())
    )
    assert "100 patients" in html_of(fitted, unwarned)
