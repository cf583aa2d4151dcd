"""How often the intervals hold the truth, and how often the verdict is `individualise`."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gamma, gammainc

from benchmarks.harness import arguments, print_table, run_draws
from benchmarks.real_cohorts import real_cohort
from mlitr_core.arrays import Floats, Ints
from mlitr_core.cohort.building import build_cohort
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.comparison import Comparison, summarise
from mlitr_core.evaluation.folds import BEST_SINGLE, FoldRules, judge_fold, learn_fold, treat_all
from mlitr_core.evaluation.plan import Plan, prepare
from mlitr_core.evaluation.settings import Settings
from mlitr_core.learners.registry import DEFAULT_METHOD
from mlitr_core.learners.training import train_on
from mlitr_core.outcomes import Survival
from mlitr_core.parallel import one_thread
from mlitr_core.simulation.catalogue import SCENARIOS, cohort_of, covariate_frame
from mlitr_core.simulation.scenario import Rng, Scenario, received
from mlitr_core.simulation.trial import draw_generator

COVERAGE = {"smooth": 120, "binary": 120, "censored": 120, "liver": 100}
VERDICTS = {"null": 20, "equal": 20, "b_null": 20, "s_null": 20, "liver-null": 20, "1": 5, "5": 5}
NEW_PATIENTS = 1500
_HORIZON, _SHAPES = 5.0, np.array([0.8, 1.1, 1.2])


@cache
def liver_scenario(data: Path, varied: bool) -> Scenario:
    """Censored Weibull times for the patients of `hcc-simplified`, assigned as they were there.

    Arms are drawn from that cohort's multinomial logit. Risk rises with what steered the choice,
    partly in curves. Unless the effects are `varied`, transplant is best for everyone.
    """
    encoder, training = train_on(real_cohort(data, "hcc-simplified"))
    places = [encoder.names.index(name) for name in ("Age", "ALBI.score", "APRI.score")]
    shapes = _SHAPES if varied else np.ones(3)

    def hazards(x: Floats) -> Floats:
        age, albi, apri = x[:, places].T
        risk = 0.3 * age + 0.4 * albi + 0.3 * np.maximum(apri, 0) + 0.1 * albi**2
        effects = np.column_stack([0.5 * age, 0.5 * albi, 0.6 * (apri < 0) - 0.3])
        return np.asarray(0.33 * np.exp(risk[:, None] + [-0.7, 0, 0.1] + varied * effects))

    def means(x: Floats) -> Floats:
        total, power = hazards(x), 1 / shapes
        return np.asarray(_HORIZON * gamma(1 + power) * gammainc(power, total) / total**power)

    def outcomes(rng: Rng, x: Floats, arm: Ints) -> Survival:
        time = _HORIZON * (rng.exponential(size=len(x)) / received(hazards(x), arm)) ** (
            1 / shapes[arm]
        )
        loss = np.minimum(
            rng.uniform(1, 10, len(x)), rng.exponential(25 * np.exp(-0.4 * x[:, places[0]]))
        )
        return Survival(np.minimum(time, loss), time <= loss, _HORIZON)

    return Scenario(
        "Liver cancer",
        len(training.x),
        3,
        lambda rng, n: training.x[rng.integers(len(training.x), size=n)],
        training.propensity_model.logits,
        means,
        outcomes,
        "survival",
    )


@cache
def prepared(name: str, data: Path | None) -> tuple[Scenario, Cohort, Floats]:
    """The design, a cohort whose patients each draw replaces, and the true treat-all values."""
    scenario = SCENARIOS.get(name) or liver_scenario(data, name == "liver")
    rng = np.random.default_rng(0)
    values = [scenario.means(scenario.covariates(rng, 10_000)).mean(axis=0) for _ in range(30)]
    return scenario, build_cohort(*cohort_of(scenario, name)), np.mean(values, axis=0)


def compared(
    plan: Plan, truths: Callable[[FoldRules], dict[str, float]]
) -> tuple[Comparison, dict[str, float]]:
    """The comparison, and each rule's truth: the mean of the `truths` of the folds' rules."""
    folds, found = [], []
    with one_thread():
        for task in plan.tasks:
            rules = learn_fold(plan, *task)
            folds.append(judge_fold(plan, *task, rules))
            found.append(truths(rules))
    return summarise(plan, folds), {r: float(np.mean([f[r] for f in found])) for r in found[0]}


def coverage(rows: pd.DataFrame) -> pd.DataFrame:
    """The percentage of intervals that hold the truth, by design and rule."""
    held = rows.assign(held=100.0 * rows.truth.between(rows.low, rows.high))
    table = held.pivot_table("held", "design", "rule", sort=False)
    table.insert(0, "draws", rows.groupby("design").draw.nunique())
    return table


def measure(name: str, seed: int, draw: int, data: Path | None = None) -> list[dict[str, Any]]:
    """Each rule's interval beside its truth: for a learned rule, the mean of its fold rules'."""
    (scenario, first, singles), rng = prepared(name, data), draw_generator(name, seed, draw)
    drawn = scenario.draw(int(rng.integers(2**32)))
    cohort = replace(
        first, covariates=covariate_frame(drawn.x), arm=drawn.arm, outcome=drawn.outcome
    )
    repeats = None if name == "liver" else 1
    plan = prepare(cohort, Settings((DEFAULT_METHOD,), repeats=repeats, seed=draw))
    new = scenario.covariates(rng, NEW_PATIENTS)
    means = scenario.means(new)

    def truths(rules: FoldRules) -> dict[str, float]:
        x, single = rules.encoder.transform(covariate_frame(new)), rules.training.best_single
        lead = np.mean(received(means, rules.policies[DEFAULT_METHOD].choose(x)) - means[:, single])
        return {DEFAULT_METHOD: singles[single] + lead, BEST_SINGLE: singles[single]}

    comparison, truth = compared(plan, truths)
    truth |= dict(zip(map(treat_all, cohort.arms), singles, strict=True))
    intervals = {v.rule: (v.low, v.high) for v in comparison.values if v.rule in truth}
    if comparison.verdict.low is not None and (gain := comparison.values[0].over_best_single):
        intervals["gain"] = gain.low, gain.high
        truth["gain"] = truth[DEFAULT_METHOD] - truth[BEST_SINGLE]
    return [
        {
            "rule": rule,
            "truth": truth[rule],
            "low": low,
            "high": high,
            "individualise": comparison.verdict.finding == "individualise",
        }
        for rule, (low, high) in intervals.items()
    ]


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--data", type=Path, help="folder with hcc-simplified, for `liver`")
    flags = parser.parse_args()
    draws = {n: d for n, d in (COVERAGE | VERDICTS).items() if flags.data or "liver" not in n}
    rows = run_draws("intervals", partial(measure, data=flags.data), draws, flags)
    print_table("Intervals that hold the truth, %", coverage(rows[rows.design.isin(COVERAGE)]), 1)
    verdicts = rows.drop_duplicates(["design", "draw"]).groupby("design", sort=False).individualise
    table = pd.DataFrame({"draws": verdicts.size(), "individualise": 100 * verdicts.mean()})
    print_table("Verdicts of individualise, %", table, 1)


if __name__ == "__main__":
    # Workers find cached functions by their module's name, which must not be `__main__`.
    from benchmarks import intervals

    intervals.main()
