"""The single treatments in 600 patients: their risks, subgroups, and tests of effect modification.

A design is a clinical one. With `alike`, every arm has the first one's outcomes. With `short`, the
second arm is followed for a fifth of the horizon.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import arguments, print_table, run_draws
from mlitr_core.cohort.building import build_cohort
from mlitr_core.cohort.cohort import Grouping
from mlitr_core.evaluation.comparison import compare_cohort
from mlitr_core.evaluation.folds import treat_all
from mlitr_core.evaluation.settings import Settings
from mlitr_core.learners.registry import DEFAULT_METHOD
from mlitr_core.outcomes import Survival
from mlitr_core.simulation.catalogue import SCENARIOS, cohort_of, covariate_frame
from mlitr_core.simulation.trial import draw_generator

DRAWS = dict.fromkeys(["s_linear", "b_linear", "s_linear alike", "b_linear alike"], 200)
DRAWS |= dict.fromkeys(["s_risk short", "s_cure short"], 60)
DRAWS |= dict.fromkeys(["s_step", "s_risk", "s_aft", "s_cure", "b_risk"], 30)
POPULATION, THIRD = 20_000, 0.43


def _levels(x: np.ndarray) -> dict[str, np.ndarray]:
    """The thirds of a covariate that modifies the effects, and a flag that steers treatment."""
    return {"thirds": np.digitize(x[:, 1], [-THIRD, THIRD]), "flag": x[:, 8].astype(np.int64)}


def measure(design: str, seed: int, draw: int) -> list[dict[str, Any]]:
    """A row for each interval, and whether it holds; and for each test, and whether it rejects."""
    name, _, change = design.partition(" ")
    scenario, rng = SCENARIOS[name], draw_generator(design, seed, draw)
    drawn, new = scenario.draw(rng), scenario.covariates(np.random.default_rng(0), POPULATION)
    assert scenario.chances is not None
    means, risks = scenario.means(new), scenario.chances(new)
    risks = 1 - risks if scenario.is_timed else risks
    if change == "alike":
        drawn = replace(drawn, outcome=scenario.outcomes(rng, drawn.x, 0 * drawn.arm))
        means, risks = means[:, [0, 0, 0]], risks[:, [0, 0, 0]]
    elif change == "short" and isinstance(own := drawn.outcome, Survival):
        end = np.where(drawn.arm == 1, own.horizon / 5, np.inf)
        short = Survival(np.minimum(own.time, end), own.event & (own.time <= end), own.horizon)
        drawn = replace(drawn, outcome=short)
    groups = {n: Grouping(n, tuple("abc"[: g.max() + 1]), g) for n, g in _levels(drawn.x).items()}
    cohort = build_cohort(*cohort_of(scenario, name, patients=len(drawn.arm)))
    covariates, arm, outcome = covariate_frame(drawn.x), drawn.arm, drawn.outcome
    cohort = replace(cohort, covariates=covariates, arm=arm, outcome=outcome, subgroups=groups)
    found = compare_cohort(cohort, Settings((DEFAULT_METHOD,), 3, 1, draw), jobs=1)
    assert found.verdict.singles is not None
    assert found.modification is not None

    def holds(interval: Any, truth: float) -> bool:
        return bool(interval.low <= truth <= interval.high)

    code, risk = cohort.arms.index, risks.mean(axis=0)
    if change == "short":
        value = next(each for each in found.values if each.rule == treat_all(cohort.arms[1]))
        return [
            {"what": "the short arm's value holds", "yes": 100.0 * holds(value, means[:, 1].mean())}
        ]
    rows = [
        ("overall test rejects", found.modification.p < 0.05),
        ("individualise", found.verdict.finding == "individualise"),
    ]
    for pair in found.verdict.singles.pairs:
        first, second = risk[code(pair.arm)], risk[code(pair.over)]
        rows += [("risk difference holds", holds(pair.risk, first - second))]
        rows += [("ratio holds", holds(pair.ratio, first / second))] if pair.ratio else []
    for subgroup, level in zip(found.subgroups, _levels(new).values(), strict=True):
        for within in subgroup.pairs:
            gains = means[:, code(within.arm)] - means[:, code(within.over)]
            rows += [(f"{subgroup.name} test rejects", within.p is not None and within.p < 0.05)]
            rows += [
                ("subgroup holds", holds(gain, gains[level == place].mean()))
                for place, gain in enumerate(within.gains)
                if gain
            ]
    return [{"what": what, "yes": 100.0 * yes} for what, yes in rows]


def main() -> None:
    rows = run_draws("effects", measure, DRAWS, arguments(__doc__).parse_args())
    table: pd.DataFrame = rows.pivot_table("yes", "design", "what", sort=False)
    print_table("Share of intervals or draws, %", table, 1)


if __name__ == "__main__":
    main()
