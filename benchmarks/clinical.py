"""The default method's advice for a few hundred patients, beside a lasso Cox or logistic model.

Regret, errors and widths are in percent of the horizon, or in points of risk.
"""

from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import arguments, print_table, run_draws
from benchmarks.plain_models import lasso_choices
from mlitr_core.advice.rule.fitted import expectation_of
from mlitr_core.learners.adaptive import learn_adaptive
from mlitr_core.learners.open_arms import held_to, open_arms, support_of
from mlitr_core.learners.outcome_model import learn_outcome_model
from mlitr_core.learners.policy import top_arm
from mlitr_core.outcomes import Survival
from mlitr_core.parallel import one_thread
from mlitr_core.simulation.clinical_designs import clinical_scenarios
from mlitr_core.simulation.scenario import received
from mlitr_core.simulation.trial import start_trial

NEW_PATIENTS = 2000
FIFTHS = 5


def measure(design: str, seed: int, draw: int) -> list[dict[str, Any]]:
    """One row: each rule's regret, and how true the card's figures are for new patients."""
    with one_thread():
        trial = start_trial(design, seed, draw)
        training, new, scenario = trial.training, trial.test[:NEW_PATIENTS], trial.scenario
        x, support = trial.encode(new), support_of(trial.encoder, training)
        policy = learn_adaptive(training)
        rule = held_to(support, policy, training)
        choices = {
            "best single arm": np.full(len(x), training.best_single),
            "match-adaptive": rule.choose(x),
            "outcome-model": held_to(support, learn_outcome_model(training), training).choose(x),
            "lasso": lasso_choices(training, x),
        }
        expectation = expectation_of(rule.model, 1)
        card = expectation.predict(x)
    assert scenario.chances is not None
    assert policy.smoother is not None
    assert card.chance_best is not None
    means, chances, outcome = scenario.means(new), scenario.chances(new), training.outcome
    unit = (outcome.horizon if isinstance(outcome, Survival) else 1) / 100
    row = {
        name: np.mean(means.max(axis=1) - received(means, c)) / unit for name, c in choices.items()
    }

    shown = card.mean if card.survival is None else card.survival
    is_open, chosen = open_arms(support(x)), choices["match-adaptive"]
    lead = np.where(is_open, card.mean, -np.inf).max(axis=1) - received(card.mean, chosen)
    by_ramsvm = top_arm(policy.smoother.scores(card.mean @ policy.smoother.contrasts))
    row |= {
        "error of the chance": 100 * np.abs(shown - chances).mean(),
        "range holds": 100 * np.mean((card.low <= means) & (means <= card.high)),
        "its width": np.mean(card.high - card.low) / unit,
        "another arm leads": 100 * np.mean(lead > unit),
        "RAMSVM overruled": 100 * np.mean(by_ramsvm != policy.choose(x)),
    }
    if isinstance(outcome, Survival):
        low, high = expectation.survival_range(x, outcome.horizon)
        lead = np.where(is_open, shown, -np.inf).max(axis=1) - received(shown, chosen)
        row["survival range holds"] = 100 * np.mean((low <= chances) & (chances <= high))
        row["survival range's width"] = 100 * np.mean(high - low)
        row["curves cross"] = 100 * np.mean(lead > 0.01)
    said, is_best = card.chance_best.ravel(), (means == means.max(axis=1, keepdims=True)).ravel()
    fifth = np.minimum((FIFTHS * said).astype(int), FIFTHS - 1)
    tallies = [np.bincount(fifth, weights, FIFTHS).tolist() for weights in (None, said, is_best)]
    return [{name: float(value) for name, value in row.items()} | {"fifths": tallies}]


def main() -> None:
    draws = dict.fromkeys(clinical_scenarios(), 30)
    rows = run_draws("clinical", measure, draws, arguments(__doc__).parse_args())
    count, said, was = np.sum(rows.pop("fifths").tolist(), axis=0)
    by_design = rows.drop(columns="draw").groupby("design", sort=False)
    table = by_design.mean()
    table.loc["mean"] = table.mean()
    table.loc["its SE"] = np.sqrt((by_design.sem() ** 2).sum()) / by_design.mean().count()
    print_table("Regret", table.iloc[:, :4], 2)
    print_table("The card, %", table.iloc[:, 4:], 1)
    gap = rows["lasso"] - rows["match-adaptive"]
    print(f"\nThe lasso loses {gap.mean():.2f} more (SE {gap.std() / len(gap) ** 0.5:.2f}).")
    index = pd.Index(
        [f"{20 * i} to {20 * i + 20}" for i in range(FIFTHS)], name="chance of being best"
    )
    fifths = {"share of all": count / count.sum(), "said": said / count, "was best": was / count}
    print_table("Chance of being best, %", 100 * pd.DataFrame(fifths, index), 1)


if __name__ == "__main__":
    main()
