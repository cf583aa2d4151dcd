"""The method `tree` on the clinical designs, beside the default and plainer trees.

Regret is in percent of the horizon, or in points of risk. Every rule but the best single arm is
held to support. A greedy tree is scikit-learn's, three deep, on each arm's lead over their mean.
"""

from typing import Any

import numpy as np
from sklearn.tree import DecisionTreeRegressor

from benchmarks.harness import arguments, print_table, run_draws
from mlitr_core.arrays import Floats, Ints
from mlitr_core.learners.adaptive import learn_adaptive
from mlitr_core.learners.open_arms import held_to, kept_open, open_arms, support_of
from mlitr_core.learners.tree import grow_tree, learn_tree
from mlitr_core.outcomes import Survival
from mlitr_core.parallel import one_thread
from mlitr_core.simulation.clinical_designs import clinical_scenarios
from mlitr_core.simulation.scenario import received
from mlitr_core.simulation.trial import start_trial

NEW_PATIENTS, FEWEST_IN_A_LEAF = 2000, 30
PRICE_ON_SCORES = 1.5
"""In standard errors of the mean outcome. Noisy scores need a far higher price than figures do."""


def measure(design: str, seed: int, draw: int) -> list[dict[str, Any]]:
    """One row: each rule's regret, and how many questions the tree has."""
    with one_thread():
        trial = start_trial(design, seed, draw)
        training, new = trial.training, trial.test[:NEW_PATIENTS]
        x, support = trial.encode(new), support_of(trial.encoder, training)
        model, tree = training.outcome_fit.model, learn_tree(training)

        def held(chosen: Ints) -> Ints:
            return kept_open(chosen, model.merit(x), open_arms(support(x)))

        def greedy(reward: Floats) -> Ints:
            grower = DecisionTreeRegressor(
                max_depth=3, min_samples_leaf=FEWEST_IN_A_LEAF, random_state=0
            )
            grower.fit(training.x, reward - reward.mean(axis=1, keepdims=True))
            return held(grower.predict(x).argmax(axis=1))

        price = PRICE_ON_SCORES * training.outcome_spread / np.sqrt(len(training.x))
        searched = grow_tree(trial.encoder, training.x, training.scores, None, price)
        choices = {
            "best single arm": np.full(len(x), training.best_single),
            "match-adaptive": held_to(support, learn_adaptive(training), training).choose(x),
            "tree": held(tree.choose(x)),
            "greedy, on figures": greedy(model.merit(training.x)),
            "searched, on scores": held(searched.choose(x)),
            "greedy, on scores": greedy(training.scores),
        }
    means, outcome = trial.scenario.means(new), training.outcome
    unit = (outcome.horizon if isinstance(outcome, Survival) else 1) / 100
    regret = {n: np.mean(means.max(axis=1) - received(means, c)) / unit for n, c in choices.items()}
    return [regret | {"tree's questions": len(tree.ends) - 1}]


def main() -> None:
    draws = dict.fromkeys([*clinical_scenarios(), "interaction"], 20)
    rows = run_draws("tree", measure, draws, arguments(__doc__).parse_args()).drop(columns="draw")
    clinical = rows[rows.design.isin(clinical_scenarios())].groupby("design", sort=False)
    table = clinical.mean()
    table.loc["mean"] = table.mean()
    table.loc["its SE"] = np.sqrt((clinical.sem() ** 2).sum()) / clinical.ngroups
    table.loc["interaction"] = rows.groupby("design").mean().loc["interaction"]
    print_table("Regret", table, 2)


if __name__ == "__main__":
    main()
