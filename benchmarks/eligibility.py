"""With eligibility and a guideline: how often intervals hold the truth, and closed arms are given.

The design is `s_linear`, censored, with two of its three arms closed to some patients. Closed arms
were never received, so eligibility steers treatment. The guideline names a closed arm for some.
"""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from benchmarks.harness import arguments, print_table, run_draws
from benchmarks.intervals import NEW_PATIENTS, compared, coverage
from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.cohort.building import build_cohort
from mlitr_core.evaluation.folds import (
    BEST_SINGLE,
    RANDOM,
    FoldRules,
    guideline_rule,
    treat_all,
)
from mlitr_core.evaluation.plan import prepare
from mlitr_core.evaluation.settings import Settings
from mlitr_core.learners.registry import DEFAULT_METHOD
from mlitr_core.simulation.catalogue import SCENARIOS, cohort_of, covariate_frame
from mlitr_core.simulation.scenario import received
from mlitr_core.simulation.trial import draw_generator
from mlitr_core.study.definition import make_study

DRAWS = {"eligibility": 150}
GUIDELINE = "Protocol"
KEYS = {
    "eligible": {"Arm 2": "x1 <= 0.8 and x9 == 0", "Arm 3": "x3 <= 1"},
    "guidelines": {
        GUIDELINE: [
            {"if": "x2 <= 0", "give": "Arm 2"},
            {"if": "x4 > 0", "give": "Arm 3"},
            {"give": "Arm 1"},
        ]
    },
}
OPEN = SCENARIOS["s_linear"]
SCENARIO = replace(OPEN, logits=lambda x: np.where(eligible(x), OPEN.logits(x), -np.inf))


def eligible(x: Floats) -> Bools:
    """(n, 3) as `KEYS` has it, worked out here without the formulas."""
    return np.column_stack([np.full(len(x), True), (x[:, 0] <= 0.8) & (x[:, 8] == 0), x[:, 2] <= 1])


def stated(x: Floats) -> Ints:
    """(n,) the guideline's arm, likewise."""
    return np.select([x[:, 1] <= 0, x[:, 3] > 0], [1, 2], 0)


def count_closed(x: Floats, arm: Ints) -> int:
    return int(np.sum(~eligible(x)[np.arange(len(x)), arm]))


@cache
def population() -> tuple[Floats, Floats, float]:
    """Patients on whom rules are valued, their true means, and the first arm's exact value.

    Each truth is that value plus the rule's lead over that arm, which needs far fewer patients.
    """
    rng = np.random.default_rng(0)
    first = np.mean([SCENARIO.means(SCENARIO.covariates(rng, 10_000))[:, 0] for _ in range(30)])
    x = SCENARIO.covariates(rng, 4 * NEW_PATIENTS)
    return x, SCENARIO.means(x), float(first)


def measure(name: str, seed: int, draw: int) -> list[dict[str, Any]]:
    """Each interval beside its truth, and how often the rule gave a closed arm."""
    table, study = cohort_of(SCENARIO, name, int(draw_generator(name, seed, draw).integers(2**32)))
    cohort = build_cohort(table, make_study(study.stated_keys() | KEYS))
    plan = prepare(cohort, Settings((DEFAULT_METHOD,), repeats=1, seed=draw))
    (new, means, first), protocol = population(), guideline_rule(GUIDELINE)
    may, closed = eligible(new), dict.fromkeys([DEFAULT_METHOD, BEST_SINGLE, protocol], 0)
    closed |= dict.fromkeys(map(treat_all, cohort.arms), 0)

    def truths(rules: FoldRules) -> dict[str, float]:
        x = rules.encoder.transform(covariate_frame(new))
        given = rules.choose(x, may, {GUIDELINE: stated(new)})
        given[treat_all(cohort.arms[0])] = np.zeros(len(new), dtype=np.int64)
        outcomes = {RANDOM: (means * may).sum(axis=1) / may.sum(axis=1)}
        for rule, arm in given.items():
            closed[rule] += count_closed(new, arm)
            outcomes[rule] = received(means, arm)
        return {rule: first + float(np.mean(own - means[:, 0])) for rule, own in outcomes.items()}

    comparison, truth = compared(plan, truths)
    for rule in closed:
        closed[rule] += count_closed(cohort.covariates.to_numpy(float), comparison.choices(rule)[0])
    found = {v.rule: (truth[v.rule], v.low, v.high) for v in comparison.values if v.rule in truth}
    gains = {BEST_SINGLE: comparison.values[0].over_best_single, protocol: comparison.guidelines[0]}
    for rival, gain in gains.items():
        assert gain is not None
        found[f"gain over {rival}"] = truth[DEFAULT_METHOD] - truth[rival], gain.low, gain.high
    return [
        {"rule": rule, "truth": true, "low": low, "high": high, "closed": closed.get(rule)}
        for rule, (true, low, high) in found.items()
    ]


def main() -> None:
    rows = run_draws("eligibility", measure, DRAWS, arguments(__doc__).parse_args())
    rows["error"] = (rows.low + rows.high) / 2 - rows.truth
    by_rule = rows.groupby("rule", sort=False)
    table = coverage(rows).drop(columns="draws").T.set_axis(["holds the truth, %"], axis=1)
    table["mean error, years"] = by_rule.error.mean().map("{:+.3f}".format)
    table["its standard error"] = by_rule.error.sem().map("{:.3f}".format)
    table["closed arms given"] = by_rule.closed.sum(min_count=1).astype("Int64")
    print_table(f"Over {rows.draw.nunique()} draws", table, 1)


if __name__ == "__main__":
    # Workers find cached functions by their module's name, which must not be `__main__`.
    from benchmarks import eligibility

    eligibility.main()
