"""The search for a few questions, and the round numbers in them."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from mlitr_core import make_learner
from mlitr_core.cohort.encoding import Encoder
from mlitr_core.learners.questions import Answer, possible_answers
from mlitr_core.learners.tree import grow_tree
from mlitr_core.learners.tree_search import best_tree


def encoded(frame, log=()):
    encoder = Encoder.fit(frame, log)
    return encoder, encoder.transform(frame)


def asked(tree):
    return {(a.covariate, a.levels or a.cut) for end in tree.ends for a in end.answers}


def by_brute_force(yes, reward, price, fewest, rows, depth):
    if rows.sum() < fewest:
        return -np.inf
    splits = (
        sum(by_brute_force(yes, reward, price, fewest, rows & side, depth - 1) for side in (q, ~q))
        for q in (yes.T if depth else ())
    )
    return max([reward[rows].sum(axis=0).max(), *(worth - price for worth in splits)])


@pytest.mark.parametrize(("seed", "price"), [*product(range(3), [0.5, 4])])
def test_the_search_finds_the_best_tree_and_every_question_matters(seed, price):
    rng = np.random.default_rng(seed)
    yes, reward = rng.random((150, 5)) < rng.uniform(0.2, 0.8, 5), rng.normal(size=(150, 3))
    ends = best_tree(yes, reward, price, 10)
    members = [np.all([yes[:, q] == said for q, said in path], axis=0) for path, _ in ends]
    assert np.all(np.sum(members, axis=0) == 1)
    earned = sum(
        reward[rows, choice].sum() for rows, (_, choice) in zip(members, ends, strict=True)
    )
    best = by_brute_force(yes, reward, price, 10, np.full(150, True), 3)
    assert earned - price * (len(ends) - 1) == pytest.approx(best)
    for above in {path[:depth] for path, _ in ends for depth in range(len(path))}:
        assert len({choice for path, choice in ends if path[: len(above)] == above}) > 1


@pytest.mark.parametrize("noise_columns", [2, 60])
def test_two_questions_are_found_of_which_neither_helps_alone(noise_columns):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(800, 2 + noise_columns))).add_prefix("x")
    lead = frame.iloc[:, -1] * frame.iloc[:, -2]
    tree = grow_tree(*encoded(frame), np.column_stack([0 * lead, lead]), None, 0.01)
    assert asked(tree) == {(name, 0) for name in frame.columns[-2:]}


def test_cuts_are_round_in_the_columns_own_unit():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "age": rng.uniform(20, 90, 600),
            "afp": np.exp(rng.normal(4, 2.5, 600)),
            "dose": rng.uniform(0, 0.008, 600),
            "nodes": rng.integers(4, size=600),
            "rare flag": 1 + (np.arange(600) > 15),
            "constant": 7,
        }
    )
    encoder, x = encoded(frame, ["afp"])
    cuts = {name: [a.cut for a in possible_answers(encoder, x, name)] for name in frame}
    assert {30, 40, 50, 60, 70, 80} <= set(cuts["age"]) <= set(range(20, 90, 5))
    assert {10, 100, 1000} <= set(cuts["afp"])
    assert all(cut == float(f"{cut:.2g}") for cut in cuts["afp"] + cuts["dose"])
    assert (cuts["nodes"], cuts["rare flag"], cuts["constant"]) == ([0, 1, 2], [1], [])


@pytest.mark.parametrize("log", [(), ["size"]])
def test_a_value_at_the_cut_is_at_most_the_cut_and_a_blank_is_typical(log):
    encoder, _ = encoded(pd.DataFrame({"size": [0.1, 0.2, 0.7, 1.9, 5.3]}), log)
    x = encoder.transform(pd.DataFrame({"size": [0, 0.3, 0.1 + 0.2, 0.300001, None]}))
    answer = Answer("size", 0.3, ())
    assert answer.holds(encoder, x).tolist() == [True, True, True, False, False]
    assert (answer.takes_blanks(encoder), answer.opposite.takes_blanks(encoder)) == (False, True)


def test_each_end_says_what_those_get_who_may_not_have_its_first_choice():
    frame = pd.DataFrame({"age": np.linspace(30, 90, 300)})
    reward = np.column_stack([np.full(300, 9), frame["age"] <= 60, frame["age"] > 60])
    eligible = np.column_stack([np.arange(300) % 2 == 0, np.full((300, 2), True)])
    encoder, x = encoded(frame)
    tree = grow_tree(encoder, x, 1.0 * reward, eligible, 0.01)
    assert [end.arms for end in tree.ends] == [(0, 1), (0, 2)]
    assert np.array_equal(tree.choose(x, eligible), (reward * eligible).argmax(axis=1))


def test_the_rule_is_the_same_in_any_order_of_rows_and_asks_nothing_of_noise():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"age": rng.uniform(30, 90, 400), "stage": rng.choice(list("ABCD"), 400)})
    arm, noise, rows = rng.integers(2, size=400), rng.normal(size=400), rng.permutation(400)
    best = frame["stage"].isin(["A", "B"]).to_numpy()
    y = noise + 2 * (arm == best)
    for learner in (
        make_learner("tree").fit(frame, arm, y),
        make_learner("tree", better="lower").fit(frame.iloc[rows], arm[rows], -30 * y[rows]),
    ):
        assert np.array_equal(learner.predict(frame), best)
    assert set(make_learner("tree").fit(frame, arm, noise + 0.5 * arm).predict(frame)) == {1}


def test_a_large_group_is_steered_away_from_an_arm_that_none_of_them_had():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"frail": rng.random(400) < 0.3, "age": rng.uniform(30, 90, 400)})
    arm = np.where(frame["frail"], 0, rng.integers(2, size=400))
    learner = make_learner("tree").fit(frame, arm, arm + rng.normal(size=400))
    assert np.array_equal(learner.predict(frame), ~frame["frail"])
