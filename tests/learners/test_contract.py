"""What holds for every method."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from mlitr_core import InputError, Survival, make_learner
from mlitr_core.learners.registry import METHODS

ARMS = np.array(["drug", "rest", "surgery"])


def cohort(n, seed=0, survival=False):
    """Confounded patients whose best arm depends linearly on two of three covariates."""
    rng = np.random.default_rng(seed)
    x = pd.DataFrame(rng.normal(size=(n, 3)), columns=["a", "b", "c"])
    effects = np.column_stack([x.a, -0.5 * x.a + 0.87 * x.b, -0.5 * x.a - 0.87 * x.b])
    arm = (
        np.outer(x.a, [0.4, 0, -0.4]) + np.outer(x.b, [0, 0.4, 0]) + rng.gumbel(size=(n, 3))
    ).argmax(1)
    mean = effects[np.arange(n), arm] + 0.3 * x.c.to_numpy()
    outcome = mean + 0.3 * rng.normal(size=n)
    if survival:
        time, loss = rng.exponential(np.exp(mean)), rng.exponential(10, n)
        outcome = Survival(np.minimum(time, loss), time <= loss, 5)
    return x, ARMS[arm], outcome, ARMS[effects.argmax(axis=1)]


NEW, _, _, BEST = cohort(500, seed=1)
SOME = [
    "match-adaptive",
    "outcome-model",
    "match-gw1-cov",
    "match-g1-gps",
    "multi-ol",
    "multi-aol",
    "q-learning",
    "ad-learning",
]


@pytest.mark.parametrize("method", [name for name in METHODS if name != "cox"])
def test_every_method_recovers_a_known_rule(method):
    x, arm, y, _ = cohort(600)
    assert np.mean(make_learner(method).fit(x, arm, y).predict(NEW) == BEST) > 0.75


@pytest.mark.long
@pytest.mark.parametrize("method", [*SOME, "cox"])
def test_every_method_recovers_a_known_rule_from_censored_times(method):
    x, arm, survival, _ = cohort(600, survival=True)
    assert np.mean(make_learner(method).fit(x, arm, survival).predict(NEW) == BEST) > 0.75


@pytest.mark.parametrize(
    "method", ["match-adaptive", "match-gw1-cov", "q-learning", "ad-learning", "cox"]
)
def test_shorter_times_can_be_the_better_ones(method):
    x, arm, survival, _ = cohort(400, survival=True)
    chosen = make_learner(method, better="lower").fit(x, arm, survival).predict(-NEW)
    assert np.mean(chosen == BEST) > 0.7


@pytest.mark.parametrize("method", SOME)
def test_units_row_order_and_sign_do_not_change_the_rule(method):
    x, arm, y, _ = cohort(200)
    expected = make_learner(method).fit(x, arm, y).predict(NEW)
    rows, units = np.random.default_rng(0).permutation(200), [1e6, 1, 1e-3]
    other = make_learner(method, better="lower").fit(x.iloc[rows] * units, arm[rows], -30 * y[rows])
    np.testing.assert_array_equal(other.predict(NEW * units), expected)


@pytest.mark.parametrize("method", ["match-gw1-cov", "match-gw3-gps", "multi-aol", "ad-learning"])
def test_renaming_arms_and_reordering_columns_do_not_change_the_rule(method):
    x, arm, y, _ = cohort(200)
    codes = {"drug": 30, "rest": 10, "surgery": 20}
    expected = [codes[name] for name in make_learner(method).fit(x, arm, y).predict(NEW)]
    other = make_learner(method).fit(x[["a", "c", "b"]], [codes[name] for name in arm], y)
    np.testing.assert_array_equal(other.predict(NEW), expected)


@pytest.mark.parametrize("method", [*SOME, "cox", "tree"])
def test_awkward_data_works_and_row_order_does_not_matter(method):
    """Only categories (collinear, true for two, deciding the arm), and an arm without events."""
    x, arm, survival, _ = cohort(150, survival=True)
    frame = pd.DataFrame({"a": np.where(x.a > 0, "high", "low"), "b": x.b > 0, "copy": x.b > 0})
    frame["rare"], frame["stage IV"] = np.arange(150) < 2, (arm == "drug") & (x.c > 0.5)
    survival = Survival(np.ceil(survival.time), survival.event & (arm != "rest"), 5)
    rows = np.random.default_rng(0).permutation(150)
    learner = make_learner(method, neighbours=80)
    first = clone(learner).fit(frame, arm, survival).predict(frame)
    np.testing.assert_array_equal(
        learner.fit(frame.iloc[rows], arm[rows], survival[rows]).predict(frame), first
    )


@pytest.mark.parametrize("method", ["match-gw1-cov", "multi-aol"])
def test_survival_without_censoring_is_the_plain_case(method):
    x, arm, y, _ = cohort(150)
    plain = make_learner(method).fit(x, arm, np.minimum(np.exp(y), 4))
    timed = make_learner(method).fit(x, arm, Survival(np.exp(y), np.ones(150), 4))
    np.testing.assert_array_equal(timed.predict(NEW), plain.predict(NEW))


@pytest.mark.long
@pytest.mark.parametrize("method", ["match-adaptive", "match-gw2-cov", "q-learning", "tree"])
@pytest.mark.parametrize("k", [2, 12])
def test_two_to_twelve_arms_with_a_binary_outcome(method, k):
    rng = np.random.default_rng(k)
    x, arm = rng.normal(size=(600, 2)), np.arange(600) % k
    y = rng.random(600) < np.where(arm == (x[:, 0] > 0), 0.95, 0.05)
    chosen = make_learner(method).fit(x, arm, y).predict([[-1.2, 0], [1.2, 0]])
    assert chosen.tolist() == [0, 1]


@pytest.mark.long
@pytest.mark.parametrize(
    ("method", "settings"),
    [
        *product(
            ["match-gw1-cov", "match-adaptive"],
            [{"kernel": "linear"}, {"penalties": [1, 0.1]}],
        ),
        ("match-gw1-cov", {"kernel": "polynomial"}),
        ("match-gw1-cov", {"neighbours": 5}),
        ("match-gw1-cov", {"imputation": "all"}),
    ],
    ids=str,
)
def test_each_setting_takes_effect_and_still_learns(method, settings):
    x, arm, survival, _ = cohort(300, survival=True)
    usual, chosen = (
        make_learner(method, **s).fit(x, arm, survival).predict(NEW) for s in ({}, settings)
    )
    assert (chosen != usual).any()
    assert np.mean(chosen == BEST) > 0.6


@pytest.mark.parametrize("method", ["match-gw1-cov", "match-adaptive"])
def test_patients_left_without_a_match_are_counted(method):
    x, arm, y, _ = cohort(200)
    with pytest.warns(UserWarning, match=r"\d+ of 200 training patients had no match"):
        make_learner(method, radius=0.8, caliper=0.1).fit(x, arm, y)
    with pytest.raises(InputError, match="Widen"):
        make_learner(method, radius=0.001).fit(x, arm, y)


def test_renaming_arms_does_not_change_the_outcome_models_rule():
    x, arm, survival, _ = cohort(200, survival=True)
    codes = {"drug": 30, "rest": 10, "surgery": 20}
    expected = make_learner("outcome-model").fit(x, arm, survival).predict(NEW)
    other = make_learner("outcome-model").fit(x, [codes[name] for name in arm], survival)
    assert other.predict(NEW).tolist() == [codes[name] for name in expected]


def test_scikit_learn_conventions_hold():
    learner = make_learner("q-learning", seed=3, penalties=[0.1])
    assert clone(learner).get_params() == learner.get_params()
    with pytest.raises(NotFittedError):
        learner.predict(NEW)
    assert learner.fit(*cohort(100)[:3]) is learner
    assert learner.classes_.tolist() == ARMS.tolist()
    by_name = learner.predict(NEW[["c", "b", "a"]].assign(extra=1))
    np.testing.assert_array_equal(by_name, learner.predict(NEW.to_numpy()))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x, a, y: (x, a[:-1], y), "one of each per patient"),
        (lambda x, a, y: (x, ["drug"] * 60, y), "2 to 12 arms"),
        (lambda x, a, y: (x, ["new", *a[1:]], y), '"new" of "treatment" has 1 patient'),
        (lambda x, a, y: (x, [None, *a[1:]], y), "Drop rows"),
        (lambda x, a, y: (x, a, [np.nan, *y[1:]]), "Drop rows"),
        (lambda x, a, y: (x, a, 0 * y), "same for every patient"),
        (lambda x, a, y: (x, a, Survival(y, np.ones(60), 1)), "negative"),
        (lambda x, a, y: (x, a, Survival(abs(y), np.zeros(60), 1)), "no event"),
    ],
)
def test_bad_input_names_the_cause(change, message):
    with pytest.raises(InputError, match=message):
        make_learner("q-learning").fit(*change(*cohort(60)[:3]))
