"""Adaptive M-learning against its targets, beside EconML's policy forest, and step by step."""

import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from benchmarks.harness import arguments, print_table, run_draws
from mlitr_core.arrays import Floats, Ints
from mlitr_core.learners.adaptive import Adaptive
from mlitr_core.learners.metric import learn_metric
from mlitr_core.learners.policy import LearnedMetric, Policy, TopScoreInMetric
from mlitr_core.learners.training import Training
from mlitr_core.matching.sets import Matches
from mlitr_core.models.forest import grow_forest
from mlitr_core.parallel import one_thread
from mlitr_core.simulation.trial import start_trial

TARGETS = {
    **dict(zip("12345678", (0.02, 0.08, 0.02, 0.08, 0.03, 0.09, 0.03, 0.09), strict=True)),
    **{"9": 0.045, "smooth": 0.075, "null": 0.01, "ring": 0.05, "dense": 0.075},
}
FURTHER = ("skewed", "binary", "heavy-tails", "interaction", "five-arms", "oblique", "censored")
COMPARED_DRAWS = 10
"""The peer and the ablations, which cost most of the time, run on the first draws only."""


@dataclass(frozen=True, eq=False)
class Uncorrected(Adaptive):
    """The matched patients' outcomes as they are."""

    def matched_outcomes(self, rows: Ints, matches: Matches) -> Floats:
        return matches.mean_of(self.training.reward[rows])


def policy_forest(training: Training, x: Floats) -> Ints:
    """EconML's DRPolicyForest at its defaults, on the same (imputed) outcomes."""
    from econml.policy import DRPolicyForest

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        forest = DRPolicyForest(random_state=training.seed, n_jobs=1)
        return forest.fit(training.reward, training.arm, X=training.x).predict(x)


def plain_forest(training: Training, y: Floats, x: Floats) -> Ints:
    """One forest on `y`, with no stacking and no favoured covariates."""
    p, rng = x.shape[1], np.random.default_rng(training.seed)
    settings = {"n_trees": 100, "tries": p, "best_cuts": False, "min_leaf": 3, "shrinkage": 2.0}
    fit = grow_forest(
        training.x, training.arm, training.n_arms, y, rng, preference=np.ones(p), **settings
    )
    return fit.trees.total(x).argmax(axis=1)


def ablations(whole: Adaptive, x: Floats, means: Floats) -> Iterator[tuple[str, Ints]]:
    """The choices of the method with one step changed, and of its outcome models alone."""
    training, (k, p) = whole.training, (means.shape[1], x.shape[1])

    def choose(policy: Policy) -> Ints:
        if isinstance(policy, TopScoreInMetric):
            return policy.scores(policy.metric.points(x, means)).argmax(axis=1)
        return policy.choose(x)

    alike = LearnedMetric(np.empty((k, 0)), np.eye(p) / np.sqrt(p))
    main_effect = training.outcome_fit.held_out.mean(axis=1)
    yield "outcome model alone", means.argmax(axis=1)
    yield "additive model alone", training.outcome_fit.model.additive.predict(x).argmax(axis=1)
    yield "one forest", plain_forest(training, training.reward - main_effect, x)
    yield "one forest, main effect left in", plain_forest(training, training.reward, x)
    yield "covariates alike", choose(replace(whole, metric=alike).learn())
    yield "one neighbour", choose(replace(whole, neighbours=1).learn())
    yield "no correction", choose(Uncorrected(training, whole.metric).learn())
    yield "no fall-back", choose(whole.tune()[0])


def measure(design: str, seed: int, draw: int) -> list[dict[str, Any]]:
    """Misclassification in the paper's scenarios and regret in the others."""
    import sksurv.ensemble  # noqa: F401  (so that importing it is not timed)

    with one_thread():
        trial = start_trial(design, seed, draw)
        training, x = trial.training, trial.encode(trial.test)
        started = time.thread_time()
        whole = Adaptive(training, learn_metric(training))
        policy = whole.learn()
        seconds = time.thread_time() - started
        choices = {"match-adaptive": policy.choose(x)}
        if draw < COMPARED_DRAWS:
            choices["DRPolicyForest"] = policy_forest(training, x)
        if draw < COMPARED_DRAWS and design in TARGETS:
            choices |= ablations(whole, x, training.outcome_fit.model.predict(x))
    loss = "misclassification" if design.isdigit() else "regret"
    return [
        {"method": name, "loss": trial.judge(chosen)[loss], "seconds": seconds}
        for name, chosen in choices.items()
    ]


def main() -> None:
    # Thirty draws cannot tell on which side of its target `dense` lies.
    draws = dict.fromkeys(TARGETS, 30) | {"dense": 150} | dict.fromkeys(FURTHER, 10)
    rows = run_draws("adaptive", measure, draws, arguments(__doc__).parse_args())
    ours = rows[rows.method == "match-adaptive"].groupby("design", sort=False)
    table = ours.loss.agg(["size", "mean", "sem"]).set_axis(
        ["draws", "match-adaptive", "SE"], axis=1
    )
    table["target"] = table.index.map(TARGETS)
    table["met"] = (table["match-adaptive"] <= table.target).map({True: "yes", False: "NO"})
    table["met"] = table.met.where(table.target.notna())
    first = rows[rows.draw < COMPARED_DRAWS].pivot_table("loss", "method", "design", sort=False)
    table["ours, first 10"] = first.loc["match-adaptive"]
    table["DRPolicyForest, first 10"] = first.loc["DRPolicyForest"]
    table["CPU s"] = ours.seconds.mean()
    print_table("Misclassification (1 to 9) or regret", table)
    print_table("Ablation", first.drop("DRPolicyForest")[list(TARGETS)])


if __name__ == "__main__":
    main()
