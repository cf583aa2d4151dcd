"""A frozen rule in a second cohort: how often intervals hold the truth, and what the verdict is.

The second cohort has another case mix and other treatment habits. Its effects are the `same` as in
the first cohort, `reversed`, or `absent`. In `one-best` they do not vary either, and the first arm
is worse than the other two, so a rule can beat a poor frozen single arm without being of any use.
"""

from dataclasses import replace
from functools import cache
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks.harness import arguments, print_table, run_draws
from mlitr_core.advice.patient.decision import NO_ARM, decide
from mlitr_core.advice.rule.fitted import fit_rule
from mlitr_core.arrays import Floats, Ints
from mlitr_core.cohort.building import build_cohort
from mlitr_core.evaluation.folds import BEST_SINGLE
from mlitr_core.learners.registry import DEFAULT_METHOD
from mlitr_core.simulation import clinical_designs as clinical
from mlitr_core.simulation.catalogue import SCENARIOS, cohort_of, covariate_frame
from mlitr_core.simulation.scenario import Rng, Scenario, received
from mlitr_core.simulation.trial import draw_generator
from mlitr_core.validation import frozen as freezing
from mlitr_core.validation.verdict import flaws_of, judge_there

FIRST_PATIENTS, SECOND_PATIENTS, POPULATION = 1500, 400, 10_000
RULES = 5
"""So many first cohorts give a rule each, and the draws take them in turn."""
DRAWS = {
    f"{kind} {effects}": draws
    for kind in ("censored", "yes/no")
    for effects, draws in (("same", 300), ("absent", 300), ("one-best", 100))
}
_SLOPE = 0.7


def design(kind: str, direction: int, levels: tuple[float, ...] = (0, 0, 0)) -> Scenario:
    """The clinical design with straight effects, times `direction`, and these added log ratios."""

    def effects(x: Floats) -> Floats:
        return direction * clinical._straight(x, _SLOPE) + levels

    if kind == "censored":
        return clinical._timed("", lambda x: clinical._weibull(clinical._risk(x) + effects(x)))
    return clinical._yes_no("", lambda x: clinical._logistic(x, effects(x)))


def case_mix(rng: Rng, n: int) -> Floats:
    """Sicker patients, who also differ in what changes the effects."""
    x = SCENARIOS["s_linear"].covariates(rng, n)
    x[:, :5] += [0.5, -0.3, 0.3, 0, 0.3]
    x[:, 8] = np.maximum(x[:, 8], rng.random(n) < 0.25)
    return x


def habits(x: Floats) -> Floats:
    """Log odds of each arm. They turn on other covariates than at first, and the other way."""
    second, third = 0.4 - 0.5 * x[:, 0] + 0.4 * x[:, 2], 0.5 * x[:, 4] - 0.5 * x[:, 8] + 0.2
    return np.column_stack([np.zeros(len(x)), second, third])


@cache
def population() -> Floats:
    return case_mix(np.random.default_rng(0), POPULATION)


@cache
def second(name: str) -> tuple[Scenario, Floats]:
    """The second cohort's design, and the true means of its population under each arm."""
    kind, effects = name.split()
    scenario = design(kind, effects == "same", (0.6 * (effects == "one-best"), 0, 0))
    scenario = replace(scenario, covariates=case_mix, logits=habits)
    return scenario, np.vstack([scenario.means(x) for x in np.array_split(population(), 10)])


@cache
def first(kind: str, direction: int, seed: int) -> tuple[freezing.Frozen, Ints]:
    """A frozen rule, and what its cards give the second population."""
    cohort = build_cohort(*cohort_of(design(kind, direction), kind, seed, FIRST_PATIENTS))
    rule, everyone = fit_rule(cohort, DEFAULT_METHOD), np.full((POPULATION, 3), True)
    arm = decide(rule, cohort, covariate_frame(population()), everyone).arm
    return freezing.freeze(rule, cohort), arm


def measure(name: str, seed: int, draw: int) -> list[dict[str, Any]]:
    """The intervals for the rule's value and its gain, beside their truths, and the verdict."""
    (kind, effects), (scenario, means) = name.split(), second(name)
    cohort_seed = int(draw_generator(name, seed, draw).integers(2**32))
    other = build_cohort(*cohort_of(scenario, kind, cohort_seed, SECOND_PATIENTS))
    rule_seed = RULES * seed + draw % RULES

    def row(effects: str, tested: freezing.Tested, arm: Ints) -> dict[str, Any]:
        single = other.arms.index(tested.best_single)
        truth = received(means, np.where(arm == NO_ARM, single, arm)).mean()
        value, gain = tested.values[0], tested.gain(BEST_SINGLE)
        verdict = judge_there(tested, flaws_of(tested))
        return {
            "outcome": kind,
            "effects": effects,
            "value covered": bool(value.low <= truth <= value.high),
            "gain covered": bool(gain.low <= truth - means[:, single].mean() <= gain.high),
            "individualise": verdict.finding == "individualise",
            "does worse": "does worse" in verdict.text,
            "untested": verdict.gain is None,
            "beats the frozen arm": gain.low > 0,
        }

    frozen, arm = first(kind, 1, rule_seed)
    tested = freezing.value_frozen(frozen, other)
    rows = [row(effects, tested, arm)]
    if effects == "same":
        # Scores depend on no rule, so these also serve one that was learned where all is reversed.
        frozen, arm = first(kind, -1, rule_seed)
        with patch.object(freezing, "scored_folds", return_value=tested.stack):
            rows.append(row("reversed", freezing.value_frozen(frozen, other), arm))
    return rows


def main() -> None:
    rows = run_draws("validation", measure, DRAWS, arguments(__doc__).parse_args())
    groups = rows.drop(columns=["design", "draw"]).groupby(["outcome", "effects"], sort=False)
    table = pd.concat([groups.size().rename("draws"), 100 * groups.mean()], axis=1)
    print_table("Share of draws, %", table, 1)


if __name__ == "__main__":
    # Workers find cached functions by their module's name, which must not be `__main__`.
    from benchmarks import validation

    validation.main()
