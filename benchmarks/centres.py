"""Centre by centre: how often the intervals hold the truth, and how often a gain is claimed.

The clinical designs are spread over centres of unequal size. Centres differ in their case mix, in
a risk that no covariate records, and in their habits: the safer ones favour the third arm, and one
in five never uses the second.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.stats.meta_analysis import combine_effects

from benchmarks.harness import arguments, print_table, run_draws
from mlitr_core.arrays import Floats, Ints
from mlitr_core.cohort.building import build_cohort
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.estimates import Estimate
from mlitr_core.evaluation.folds import BEST_SINGLE, treat_all
from mlitr_core.learners.options import Options
from mlitr_core.learners.registry import DEFAULT_METHOD
from mlitr_core.parallel import one_thread
from mlitr_core.simulation.catalogue import SCENARIOS, cohort_of
from mlitr_core.simulation.scenario import Rng, received
from mlitr_core.simulation.trial import draw_generator
from mlitr_core.validation.centres.left_out import Learned, judge_in, learn_without
from mlitr_core.validation.centres.plan import Centre, Recipe, plan_centres
from mlitr_core.validation.centres.summary import Summary


@dataclass(frozen=True)
class Design:
    """With `equal`, every arm has the outcomes of the scenario's first."""

    scenario: str
    centres: int
    patients: int
    draws: int
    equal: bool = False


DESIGNS = {
    "yes/no, a rule helps": Design("b_linear", 6, 900, 60),
    "censored, a rule helps": Design("s_linear", 6, 900, 40),
    "yes/no, three centres": Design("b_linear", 3, 600, 60),
    "yes/no, small centres": Design("b_linear", 20, 700, 25),
    "yes/no, large centres": Design("b_linear", 8, 4000, 15),
    "yes/no, one arm best": Design("b_null", 6, 900, 60),
    "censored, one arm best": Design("s_null", 6, 900, 40),
    "yes/no, arms equal": Design("b_null", 6, 900, 100, equal=True),
}
_CASE_MIX, _HABITS, _NEVER = 0.3, 0.5, -50.0
_RISK_COLUMN, _HIDDEN_RISK = 2, 1.6
"""A covariate that only sets the risk, and the SD of each centre's unrecorded shift in it."""


def draw_centres(design: Design, rng: Rng) -> tuple[Cohort, Floats]:
    """A cohort, and each patient's true mean outcome under each arm, (n, k)."""
    base, count = SCENARIOS[design.scenario], design.centres
    centre = rng.choice(count, design.patients, p=rng.dirichlet(np.full(count, 5.0)))
    x = base.covariates(rng, design.patients)
    x[:, :8] += rng.normal(0, _CASE_MIX, (count, 8))[centre]
    risk, habits = rng.normal(size=count), rng.normal(0, _HABITS, (count, base.n_arms))
    habits[:, 2] -= _HABITS * risk
    habits[rng.random(count) < 0.2, 1] = _NEVER
    true_x = x.copy()
    true_x[:, _RISK_COLUMN] += _HIDDEN_RISK * risk[centre]
    acting = np.arange(base.n_arms) * (not design.equal)
    scenario = replace(
        base,
        patients=design.patients,
        covariates=lambda *_: x,
        logits=lambda x: base.logits(x) + habits[centre],
        outcomes=lambda rng, _, arm: base.outcomes(rng, true_x, acting[arm]),
    )
    cohort = build_cohort(*cohort_of(scenario, design.scenario, int(rng.integers(2**32))))
    given = [int(arm.removeprefix("Arm ")) - 1 for arm in cohort.arms]
    study = cohort.study.model_copy(update={"centre": "centre"})
    names = tuple(map(str, range(count)))
    cohort = replace(cohort, study=study, centres=names, centre=centre[cohort.rows])
    return cohort, base.means(true_x)[:, acting[given]]


def measure(name: str, seed: int, draw: int) -> list[dict[str, Any]]:
    """The truth is the mean gain, over the patients tested, of the rules that were learned."""
    cohort, means = draw_centres(DESIGNS[name], draw_generator(name, seed, draw))
    plan = plan_centres(cohort, Recipe(DEFAULT_METHOD, 0, Options()))
    with one_thread():
        learned = {centre: learn_without(cohort, plan.recipe, centre) for centre in plan.testable}
        tests = [judge_in(each, DEFAULT_METHOD, centre.code) for centre, each in learned.items()]
    summary = Summary(cohort, plan.recipe, tuple(tests))
    by_code = {centre.code: _true_outcomes(centre, each, means) for centre, each in learned.items()}

    def row(interval: str, found: Estimate, truth: Floats) -> dict[str, Any]:
        figures = {"value": found.value, "low": found.low, "high": found.high}
        return {"interval": interval, "truth": truth.mean(), "finding": summary.finding} | figures

    rows = []
    for label, (rule, over) in {
        "rule": (DEFAULT_METHOD, BEST_SINGLE),
        "arms": (treat_all(cohort.arms[-1]), treat_all(cohort.arms[0])),
    }.items():
        gains = {centre.code: g.estimate for centre, g in summary.gains(rule, over).items()}
        true = {code: by_code[code][rule] - by_code[code][over] for code in gains}
        varying = {code: gain for code, gain in gains.items() if gain.se}
        if label == "rule":
            rows += [row("one centre", gain, true[code]) for code, gain in varying.items()]
        if pooled := summary.pooled(rule, over):
            truth = np.concatenate([*true.values()])
            rows.append(row(label, pooled.estimate, truth))
            if label == "rule" and len(varying) > 1:
                rows.append(row("textbook", _textbook([*varying.values()]), truth))
    return rows


def _true_outcomes(centre: Centre, learned: Learned, means: Floats) -> dict[str, Floats]:
    arms: Ints = np.flatnonzero(centre.arms)
    own = means[learned.cohort.rows]
    return {rule: received(own, arms[chosen]) for rule, chosen in learned.choices.items()}


def _textbook(gains: list[Estimate]) -> Estimate:
    """Inverse-variance random effects with a normal interval."""
    effect, se = np.array([(gain.value, gain.se) for gain in gains]).T
    fit = combine_effects(effect, se**2)
    low, high = fit.conf_int()[1]
    return Estimate(fit.mean_effect_re, low, high, fit.sd_eff_w_re)


def main() -> None:
    flags = arguments(__doc__).parse_args()
    rows = run_draws("centres", measure, {name: d.draws for name, d in DESIGNS.items()}, flags)
    rows["holds"] = 100.0 * rows.truth.between(rows.low - 1e-12, rows.high + 1e-12)
    covered = rows.pivot_table("holds", "design", "interval", sort=False)
    print_table("Intervals that hold the truth, %", covered, 1)
    draws = rows[rows.interval == "rule"].groupby("design", sort=False)
    table = {
        "draws with a summary": draws.size(),
        "true gain": draws.truth.mean(),
        "estimate": draws.value.mean(),
        "individualise, %": draws.finding.agg(lambda each: 100 * (each == "individualise").mean()),
    }
    print_table("The summary of the rule's gain", pd.DataFrame(table))


if __name__ == "__main__":
    main()
