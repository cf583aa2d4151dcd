"""A learner among scikit-learn's and scikit-survival's tools, against a known truth."""

import numpy as np
import pandas as pd
import pytest
from sklearn import config_context
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.util import Surv

from mlitr_core import InputError, Survival, make_learner

ARMS, HORIZON = np.array(["drug", "rest", "surgery"]), 3


def draw(n, seed=0, censored=False):
    """Covariates, arms, outcomes and true means. Those with the best outlook get the drug."""
    rng = np.random.default_rng(seed)
    x = pd.DataFrame(rng.normal(size=(n, 3)), columns=["a", "b", "c"])
    effects = np.column_stack([x.a, -0.5 * x.a + 0.87 * x.b, -0.5 * x.a - 0.87 * x.b])
    mean = 0.5 * effects + [0.6, 0, 0] + 0.8 * x[["c"]].to_numpy()
    arm = (np.outer(x.c, [0.8, 0, -0.8]) + rng.gumbel(size=(n, 3))).argmax(axis=1)
    own = mean[np.arange(n), arm]
    if not censored:
        return x, ARMS[arm], own + rng.normal(size=n), mean
    time, loss = rng.exponential(np.exp(own)), rng.exponential(4 * np.exp(0.3 * x.c))
    restricted = np.exp(mean) * (1 - np.exp(-HORIZON / np.exp(mean)))
    return x, ARMS[arm], Surv.from_arrays(time <= loss, np.minimum(time, loss)), restricted


@pytest.mark.parametrize("better", ["higher", "lower"])
@pytest.mark.parametrize("censored", [False, True])
def test_the_score_is_the_rules_true_value_in_spite_of_confounding(censored, better):
    learner = make_learner("multi-aol", better=better, horizon=HORIZON if censored else None)
    learner.fit(*draw(400, 0, censored)[:3])
    x, arm, y, truth = draw(20_000, 1, censored)
    chosen = ARMS.searchsorted(learner.predict(x))
    value = truth[np.arange(len(x)), chosen].mean() * (1 if better == "higher" else -1)
    assert learner.score(x, arm, y) == pytest.approx(value, abs=0.05)  # three standard errors


@pytest.mark.parametrize("better", ["higher", "lower"])
@pytest.mark.parametrize("censored", [False, True])
def test_expected_outcomes_are_near_the_true_ones_in_their_own_sign(censored, better):
    learner = make_learner("q-learning", better=better, horizon=HORIZON if censored else None)
    x, _, _, truth = draw(300, 1, censored)
    expected = learner.fit(*draw(1000, 0, censored)[:3]).predict_outcomes(x)
    assert expected.shape == (300, 3)
    assert np.mean((expected - truth) ** 2) < 0.1 * truth.var()


def test_a_search_prefers_the_kernel_width_that_can_learn_the_rule():
    x, arm, y, _ = draw(600)
    grid = {"method": ["match-gw1-cov"], "width": [0.01, 3], "penalties": [0.01]}
    search = GridSearchCV(make_learner(), grid, cv=3, error_score="raise")
    search.fit(x, pd.DataFrame({"arm": arm, "y": y}))
    new, _, _, truth = draw(500, 1)
    assert search.best_params_["width"] == 3
    assert np.mean(search.predict(new) == ARMS[truth.argmax(axis=1)]) > 0.7


def test_every_way_of_giving_censored_times_gives_the_same_scores():
    x, arm, y, _ = draw(240, censored=True)
    learner, time, event = make_learner("cox", horizon=HORIZON), y["time"], y["event"]
    together = pd.DataFrame({"arm": arm, "time": time, "event": event.astype(int)})
    expected = cross_val_score(learner, x, together, cv=2, error_score="raise")
    others = [
        cross_val_score(learner, x, pd.DataFrame({"arm": arm, **pd.DataFrame(y)}), cv=2),
        cross_val_score(make_pipeline(StandardScaler(), learner), x, together.to_numpy(), cv=2),
    ]
    with config_context(enable_metadata_routing=True):
        for outcome in (y, Survival(time, event, HORIZON)):
            others.append(cross_val_score(learner, x, arm, params={"outcome": outcome}, cv=2))
        piped = make_pipeline(StandardScaler(), learner)
        others.append(cross_val_score(piped, x, arm, params={"outcome": y}, cv=2))
    np.testing.assert_allclose(others, [expected] * 5, rtol=1e-4)


def test_a_score_on_the_patients_learned_from_comes_with_a_warning():
    x, arm, y, _ = draw(100)
    learner = make_learner("q-learning").fit(x, arm, y)
    with pytest.warns(UserWarning, match="cross_val_score"):
        learner.score(x[::-1], arm[::-1], y[::-1])


def test_rows_whose_labels_are_in_another_order_come_with_a_warning():
    x, arm, y, _ = draw(100)
    learner, both = make_learner("q-learning"), pd.DataFrame({"arm": arm, "y": y})
    with pytest.warns(UserWarning, match="position"):
        learner.fit(x.sort_values("a"), both["arm"], both["y"])
    with pytest.warns(UserWarning, match="position"):
        learner.fit(x, both.sort_values("y"))
    learner.fit(x[10:].reset_index(drop=True), both[10:])


def test_what_could_be_misread_is_refused():
    x, arm, y, _ = draw(150, censored=True)
    plain, timed = make_learner("q-learning"), make_learner("q-learning", horizon=HORIZON)
    fitted, had_drug = make_learner("q-learning", horizon=HORIZON).fit(x, arm, y), arm == "drug"
    for call in (
        lambda: plain.fit(x, y),  # the event would be taken for the treatment
        lambda: plain.fit(x, arm),
        lambda: plain.fit(x, arm, y),
        lambda: timed.fit(x, arm, y["time"]),
        lambda: timed.fit(x, arm, Survival(y["time"], y["event"], 1)),
        lambda: timed.fit(x, pd.DataFrame({"arm": arm, "event": 1 * y["event"], "t": y["time"]})),
        lambda: fitted.score(x, np.where(had_drug, "other", arm), y),
        lambda: fitted.score(x[had_drug], arm[had_drug], y[had_drug]),
        lambda: fitted.score(x[:0], arm[:0], y[:0]),
        lambda: plain.fit(x, arm, pd.to_timedelta(y["time"], unit="D")),
        lambda: Survival(pd.to_timedelta(y["time"], unit="D"), y["event"], HORIZON),
        lambda: fitted.set_params(horizon=1).score(x[1:], arm[1:], y[1:]),
    ):
        with pytest.raises(InputError):
            call()
