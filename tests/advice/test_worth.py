"""A patient's own answer, the tipping point, and how the rule moves with the study's answer."""

import numpy as np
import pytest

from mlitr_core.advice.overall.trade_off import trade_offs
from mlitr_core.advice.rule.scarcity import capped_choices, gains
from mlitr_core.advice.rule.worth import plausible
from mlitr_core.errors import InputError
from mlitr_core.reporting.documents.card import render_card
from mlitr_core.reporting.documents.report import compose_report
from mlitr_core.reporting.tables.trade_off import trade_off_table
from tests.advice.cohorts import trial
from tests.advice.weighed import HARM, card_of, invented


def best_by_brute_force(analysis, position, name, answers, arms):
    rule, cohort = analysis.rule_and_cohort()
    model, codes = rule.expectation.model, [cohort.arms.index(arm) for arm in arms]
    predictor = model.predictor(rule.encoder.transform(cohort.covariates.iloc[[position]]))
    worths = ((cohort.study.full_worth | {name: answer}).values() for answer in answers)
    return np.array(
        [arms[model.with_worth(w).merit_of(predictor)[0, codes].argmax()] for w in worths]
    )


@pytest.mark.long
@pytest.mark.parametrize(
    ("main", "worth", "ruled_out"),
    [
        ("causes", None, ()),
        ("time", 1, ()),
        ("time", 1, ("Drug",)),
        ("failed", 2, ()),
        ("cost", 25, ()),
    ],
)
def test_the_tipping_point_is_where_brute_force_finds_another_open_arm_best(main, worth, ruled_out):
    analysis, told = invented(main, worth), 0
    for position in range(8):
        card = card_of(analysis, position, ruled_out=ruled_out)
        arms, tipping = [o.arm for o in card.options if o.is_open], card.tipping
        if card.arm is None:
            continue
        for name in [tipping.name] if tipping else analysis.study.full_worth:
            answers = np.linspace(*plausible(analysis.cohort, name), 101)[1:-1]
            best = best_by_brute_force(analysis, position, name, answers, arms)
            below, above = (tipping.below, tipping.above) if tipping else (None, None)
            within = (answers > (below.worth if below else -1)) & (
                answers < (above.worth if above else np.inf)
            )
            assert np.array_equal(best == card.headline.arms[0], within)
            for turn, step in ((below, -1e-6), (above, 1e-6)):
                if turn:
                    sides = [turn.worth - step, turn.worth + step]
                    found = best_by_brute_force(analysis, position, name, sides, arms)
                    assert found.tolist() == [tipping.arm, turn.arm]
                    told += 1
    assert told


@pytest.mark.long
@pytest.mark.parametrize("method", ["outcome-model", "q-learning", "tree"])
def test_an_own_answer_past_the_tipping_point_changes_the_advice_whatever_the_method(method):
    analysis = invented("failed", None, method)
    before = card_of(analysis, 0)
    turn = before.tipping.above
    near, past, far = (card_of(analysis, 0, {HARM: f * turn.worth}) for f in (0.99, 1.01, 5))
    assert [near.arm, past.arm] == [before.tipping.arm, turn.arm]
    assert past.headline.arms[0] == turn.arm
    assert past.tipping.below.worth == pytest.approx(turn.worth)
    chances = [{o.arm: o.chance_best for o in card.options} for card in (before, past, far)]
    assert chances[0][before.arm] > chances[1][before.arm] > chances[2][before.arm]
    assert not any([past.is_disputed, past.answers, past.gain_shown, past.evidence])
    assert before.evidence
    assert past.weighing in render_card(past, *analysis.rule_and_cohort(), "", "").replace(
        "&#39;", "'"
    )
    assert card_of(analysis, 0).arm == before.arm


def test_an_own_answer_opens_no_closed_arm():
    analysis = invented("failed")
    cohort, dread = analysis.cohort, {HARM: 30}
    closed = int(np.flatnonzero(~cohort.eligible[:, cohort.arms.index("Rest")])[0])
    assert card_of(analysis, 0, dread).arm == "Rest"
    assert "Rest" not in [o.arm for o in card_of(analysis, closed, dread).options]
    assert card_of(analysis, 0, dread, ["Rest"]).arm == "Drug"


@pytest.mark.long
@pytest.mark.parametrize(("worth", "binds"), [(3, True), (None, False)])
def test_own_answers_jump_no_queue_and_take_no_more_than_the_spare_places(worth, binds):
    free, dread = invented("time", worth), {HARM: 30}
    rest = free.cohort.arms.index("Rest")
    share = np.mean(free.rule.choices == rest) + (-0.05 if binds else 0.1)
    limited = free.with_limit("Rest", share)
    assert limited.rule.is_limited == binds
    gain, _ = gains(free.rule.merit, rest, free.rule.supported, free.rule.eligible)
    may = free.cohort.eligible[:, rest] & free.rule.supported[:, rest]
    queue = np.argsort(np.where(may, -gain, np.inf))
    last_in, first_out = queue[int(share * len(gain) + 1e-9) - 1 :][:2]
    for position, is_open in ((last_in, True), (first_out, False)):
        card = card_of(limited, position, dread)
        assert {o.arm: o.is_open for o in card.options}["Rest"] == is_open
    assert card.arm != card_of(free, first_out, dread).arm == "Rest"


@pytest.mark.parametrize("worth", [{HARM: -1}, {"Nausea": 1}, {HARM: 1e300}, {HARM: np.nan}])
def test_an_answer_that_means_nothing_is_refused(worth):
    with pytest.raises(InputError):
        card_of(invented(), 0, worth)


def test_the_shares_at_the_studys_answer_are_the_rules_and_complications_fall_as_it_rises():
    rule, cohort = invented("time", 1).rule_and_cohort()
    [found] = trade_offs(rule, cohort)
    assert (found.answers[found.own], found.differing, found.matters) == (1, 0, True)
    assert found.shares[found.own] == pytest.approx(np.bincount(rule.choices) / len(cohort))
    time, harm = found.outcomes.values()
    assert np.all(np.diff(harm) <= 1e-12)
    assert np.all(np.diff(time) <= 1e-12)
    assert harm[0] > harm[found.own] > harm[-1]
    own = rule.merit[np.arange(len(cohort)), rule.choices].mean()
    assert time[found.own] - harm[found.own] == pytest.approx(own)
    refit = invented("time", 3).rule
    at_3 = trade_off_table(found, cohort).set_index("Answer").loc[3].iloc[:3]
    assert at_3.tolist() == pytest.approx(
        100 * np.bincount(refit.choices, minlength=3) / len(cohort)
    )


def test_a_limit_holds_at_every_answer_and_another_methods_choices_are_counted():
    rule, cohort = invented("time", 1).with_limit("Drug", 0.2).rule_and_cohort()
    [found] = trade_offs(rule, cohort)
    assert found.shares[:, cohort.arms.index("Drug")].max() <= 0.2
    assert found.shares[found.own] == pytest.approx(np.bincount(capped_choices(rule)) / len(cohort))

    rule, cohort = invented("time", 1, "q-learning").rule_and_cohort()
    [found] = trade_offs(rule, cohort)
    assert found.differing == np.sum(rule.choices != invented("time", 1).rule.choices) > 0


def test_the_report_has_the_trade_off_only_where_there_is_one():
    def has_it(analysis):
        return "The trade-off" in compose_report(analysis).supplement

    assert [has_it(invented("time", 1)), has_it(trial())] == [True, False]
