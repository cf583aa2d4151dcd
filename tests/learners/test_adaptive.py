from dataclasses import replace

import numpy as np
import pytest

from benchmarks.adaptive import measure_blinkered
from mlitr_core.learners.adaptive import learn_adaptive
from mlitr_core.learners.policy import top_arm
from mlitr_core.matching.balance import measure_balance
from mlitr_core.simulation.experiment import run_study
from mlitr_core.simulation.scenario import received
from mlitr_core.simulation.trial import start_trial


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "loss"),
    [("1", "misclassification"), ("6", "misclassification"), ("ring", "regret")],
)
def test_it_more_than_halves_the_published_methods_loss(name, loss):
    rows = run_study([name], ["match-adaptive", "match-gw1-cov"], 1, jobs=1).set_index("method")
    assert rows[loss]["match-adaptive"] < rows[loss]["match-gw1-cov"] / 2


def test_with_few_events_it_captures_much_of_the_gain_on_offer():
    lost = on_offer = 0
    for name in ("s_linear", "s_step", "s_cure", "b_linear"):
        trial = start_trial(name)
        new = trial.test[:1000]
        means = trial.scenario.means(new) / trial.scenario.means(new).max()
        chosen = learn_adaptive(trial.training).choose(trial.encode(new))
        lost += np.mean(means.max(axis=1) - received(means, chosen))
        on_offer += means.max(axis=1).mean() - means.mean(axis=0).max()
    assert lost < on_offer / 2


def test_it_gives_nearly_everyone_the_arm_that_is_best_for_all():
    trials = [start_trial("null", draw=draw) for draw in range(4)]
    chosen = [learn_adaptive(t.training).choose(t.encode(t.test[:500])) for t in trials]
    assert np.mean(np.equal(chosen, 1)) > 0.95


def test_ramsvm_learns_the_figures_labels_and_can_never_stray_far_from_them():
    trial = start_trial("s_linear")
    policy = learn_adaptive(trial.training)
    merit, smoother = policy.model.merit(trial.encode(trial.test[:2000])), policy.smoother
    by_ramsvm = top_arm(smoother.scores(merit @ smoother.contrasts))
    assert np.mean(by_ramsvm == merit.argmax(axis=1)) > 0.9

    perverse = replace(smoother, contrasts=-smoother.contrasts)
    assert (merit.max(axis=1) - received(merit, perverse.choose(merit))).max() < 0.01 * 5


def test_its_matches_balance_arms_that_differed_clearly():
    training = start_trial("s_linear").training
    x, arm, (_, matches) = training.x, training.arm, training.adaptive_matches
    assert measure_balance(x, arm, 3).smd.max() > 0.4
    assert measure_balance(x, arm, 3, matches.weights).smd.max() < 0.1


def test_matching_mends_a_model_that_misses_the_confounders():
    [row] = measure_blinkered("smooth", 0, 0)
    assert row["error, matched"] < 0.85 * row["error, model alone"]
