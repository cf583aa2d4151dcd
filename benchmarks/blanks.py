"""Multiple imputation beside filling, in 800 patients whose chief confounder is often blank.

Bias and regret are in percent of the horizon, or in points of risk.
"""

import time
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import arguments, print_table, run_draws
from mlitr_core.evaluation.comparison import compare_cohort
from mlitr_core.evaluation.folds import treat_all
from mlitr_core.evaluation.settings import Settings
from mlitr_core.learners.adaptive import learn_adaptive
from mlitr_core.learners.open_arms import held_to, support_of
from mlitr_core.learners.registry import DEFAULT_METHOD
from mlitr_core.learners.training import train_on
from mlitr_core.parallel import one_thread
from mlitr_core.simulation.scenario import received
from tests import blank_cohorts as designs

DRAWS = {"censored": 60, "yes-no": 60, "censored null": 100, "yes-no null": 100}
PATIENTS, NEW_PATIENTS, POPULATION = 800, 2000, 200_000


def measure(design: str, seed: int, draw: int) -> list[dict[str, Any]]:
    """A row for each way of handling blanks. With nothing to gain, only imputation is tried."""
    rng, rows = np.random.default_rng([list(DRAWS).index(design), seed, draw]), []
    table = designs.draw(design, PATIENTS, rng)
    new = designs.patients(design, POPULATION, np.random.default_rng(0))
    truth, is_null = designs.truth(design, new), design.endswith("null")
    for missing in ["impute"] if is_null else ["fill", "impute"]:
        cohort = designs.cohort_of(table, missing)
        found = compare_cohort(cohort, Settings((DEFAULT_METHOD,), 3, 1, draw), jobs=1)
        by_rule, unit = {v.rule: v for v in found.values}, (found.horizon or 1) / 100
        singles = [by_rule[treat_all(arm)] for arm in cohort.arms]
        value, low, high = np.array([[v.value, v.low, v.high] for v in singles]).T / unit
        error = value - truth.mean(axis=0)
        row = {
            "bias of 1 against 2": error[1] - error[2],
            "intervals hold": 100 * np.mean((low <= value - error) & (value - error <= high)),
            "their width": np.mean(high - low),
            "individualise": 100 * (found.verdict.finding == "individualise"),
        }
        if not is_null:
            with one_thread():
                encoder, training = train_on(cohort, draw)
                rule = held_to(support_of(encoder, training), learn_adaptive(training), training)
                chosen, own = (
                    rule.choose(encoder.transform(new[:NEW_PATIENTS])),
                    truth[:NEW_PATIENTS],
                )
            row["regret"] = np.mean(own.max(axis=1) - received(own, chosen))
        rows.append({"missing": missing} | {name: float(each) for name, each in row.items()})
    return rows


def cost() -> pd.DataFrame:
    """CPU seconds of the default comparison, in turns."""
    seconds: dict[str, dict[str, float]] = {"fill": {}, "impute": {}}
    for design in ("censored", "yes-no"):
        table = designs.draw(design, PATIENTS, np.random.default_rng(0))
        compare_cohort(designs.cohort_of(table), Settings(folds=2, repeats=1), jobs=1)
        for missing, own in seconds.items():
            start = time.process_time()
            compare_cohort(designs.cohort_of(table, missing), Settings(), jobs=1)
            own[design] = time.process_time() - start
    return pd.DataFrame(seconds)


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("study", choices=["accuracy", "cost"])
    flags = parser.parse_args()
    if flags.study == "cost":
        print_table("CPU seconds of the default comparison", cost(), 1)
        return
    rows = run_draws("blanks", measure, DRAWS, flags).drop(columns="draw")
    by_design = rows.groupby(["design", "missing"], sort=False)
    print_table("Means", by_design.mean(), 2)
    print_table("Their standard errors", by_design.sem(), 2)


if __name__ == "__main__":
    main()
