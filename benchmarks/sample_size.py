"""How often a study of the size that a pilot states reaches the verdict `individualise`.

Each draw has a pilot of its own, which is told the design's true gain: that of the best rule over
the best single arm. A fresh cohort of the stated size is then compared with the default settings.
"""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import arguments, print_table, run_draws
from benchmarks.intervals import compared
from mlitr_core.arrays import Floats
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.population import study_cohort
from mlitr_core.evaluation.comparison import compare_cohort
from mlitr_core.evaluation.folds import FoldRules
from mlitr_core.evaluation.plan import prepare
from mlitr_core.evaluation.settings import Settings
from mlitr_core.learners.registry import DEFAULT_METHOD
from mlitr_core.simulation.catalogue import SCENARIOS, cohort_of, covariate_frame
from mlitr_core.simulation.scenario import Scenario, received
from mlitr_core.simulation.trial import draw_generator

DRAWS = dict.fromkeys(["s_linear", "b_linear", "one-leads"], 60)
POPULATION, NEW_PATIENTS = 40_000, 2000


def one_leads(x: Floats) -> Floats:
    """One arm is half a standard deviation ahead, and a third of patients need another."""
    return SCENARIOS["null"].means(x) + 0.55 * x[:, [3, 0, 4]] * [1, 0, 1]


DESIGNS = SCENARIOS | {
    "one-leads": replace(
        SCENARIOS["null"],
        means=one_leads,
        outcomes=lambda rng, x, arm: received(one_leads(x), arm) + rng.normal(size=len(x)),
    )
}


@cache
def truth(design: str) -> float:
    """The best rule's gain over the best single arm."""
    scenario = DESIGNS[design]
    means = scenario.means(scenario.covariates(np.random.default_rng(0), POPULATION))
    return float(means.max(axis=1).mean() - means.mean(axis=0).max())


def drawn(scenario: Scenario, rng: np.random.Generator, patients: int | None = None) -> Cohort:
    return study_cohort(*cohort_of(scenario, "", int(rng.integers(2**32)), patients))


def measure(design: str, seed: int, draw: int) -> list[dict[str, Any]]:
    """One row: the size that the pilot states, and what a cohort of that size finds."""
    scenario, rng, gain = DESIGNS[design], draw_generator(design, seed, draw), truth(design)
    pilot = compare_cohort(drawn(scenario, rng), Settings((DEFAULT_METHOD,), repeats=1), jobs=1)
    patients = pilot.patients_needed(gain)
    new = scenario.covariates(rng, NEW_PATIENTS)
    means = scenario.means(new)

    def captured(rules: FoldRules) -> dict[str, float]:
        chosen = rules.policies[DEFAULT_METHOD].choose(
            rules.encoder.transform(covariate_frame(new))
        )
        return {"captured": 1 - np.mean(means.max(axis=1) - received(means, chosen)) / gain}

    plan = prepare(drawn(scenario, rng, patients), Settings((DEFAULT_METHOD,)))
    fresh, found = compared(plan, captured)
    row = {"gain": gain, "patients": patients, "power": fresh.verdict.finding == "individualise"}
    return [row | found | {"pilot clear": pilot.verdict.finding == "individualise"}]


def main() -> None:
    rows = run_draws("sample_size", measure, DRAWS, arguments(__doc__).parse_args())
    by_design = pd.concat([rows, rows.assign(design="all", gain=np.nan)]).groupby(
        "design", sort=False
    )
    unclear = rows[~rows["pilot clear"]]
    table = {
        "draws": by_design.size(),
        "gain": by_design.gain.first().map("{:.3g}".format, na_action="ignore"),
        **{f"patients, {q:.0%}": by_design.patients.quantile(q) for q in (0.1, 0.5, 0.9)},
        "captured, %": 100 * by_design.captured.mean(),
        "individualise, %": 100 * by_design.power.mean(),
        "its SE": 100 * by_design.power.sem(),
    }
    print_table("Studies of the stated size", pd.DataFrame(table, by_design.size().index), 0)
    print(f"\nAfter the {len(unclear)} pilots with no clear gain: {unclear.power.mean():.0%}.")


if __name__ == "__main__":
    # Workers find cached functions by their module's name, which must not be `__main__`.
    from benchmarks import sample_size

    sample_size.main()
