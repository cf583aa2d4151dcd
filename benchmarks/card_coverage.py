"""How often the card's likely range holds the true mean, for patients whom it has not seen.

The designs of clinical size are in `clinical`.
"""

from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import arguments, print_table, run_draws
from mlitr_core.advice.rule.expectation import Expectation
from mlitr_core.arrays import Floats
from mlitr_core.cohort.building import build_cohort
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.learners.adaptive import matched_model
from mlitr_core.learners.training import train_on
from mlitr_core.parallel import one_thread
from mlitr_core.reading.table import table_from_frame
from mlitr_core.simulation import hcc
from mlitr_core.simulation.catalogue import SCENARIOS, covariate_frame, scenario_cohort
from mlitr_core.simulation.trial import draw_generator

NEW_PATIENTS = 500
DESIGNS = (
    "smooth", "smooth:200", "smooth:5000", "dense", "null", "ring", "skewed", "heavy-tails",
    "five-arms", "interaction", "oblique", "binary", "binary:200", "null-binary", "censored",
    "censored:200", "null-censored", "hcc",
)  # fmt: skip


def draw_cohort(design: str, seed: int) -> tuple[Cohort, pd.DataFrame, Floats]:
    """A cohort, new patients, and their true means. A design is `name` or `name:patients`."""
    name, _, size = design.partition(":")
    if name == "hcc":
        table = table_from_frame(hcc.draw_hcc(int(size or 900), seed))
        new = hcc.draw_hcc(NEW_PATIENTS, seed + 10**6)
        return build_cohort(table, hcc.hcc_study()), new, hcc.true_restricted_means(new)
    cohort = build_cohort(*scenario_cohort(name, seed, int(size) if size else None))
    x = SCENARIOS[name].covariates(np.random.default_rng([seed, 1]), NEW_PATIENTS)
    return cohort, covariate_frame(x), SCENARIOS[name].means(x)


def measure(design: str, seed: int, draw: int) -> list[dict[str, Any]]:
    """One row of shares of the new patients, in percent."""
    cohort, new, truth = draw_cohort(
        design, int(draw_generator(design, seed, draw).integers(2**31))
    )
    with one_thread():
        encoder, training = train_on(cohort, seed)
        expected = Expectation(matched_model(training), 1).predict(encoder.transform(new))
    rows, held = np.arange(len(new)), (expected.low <= truth) & (truth <= expected.high)
    first, second = np.argsort(-expected.mean, axis=1).T[:2]
    clear = expected.mean[rows, first] - expected.mean[rows, second] > expected.margin(
        first, second
    )
    shares = {
        "range holds": held,
        "leading arm": held[rows, first],
        "clear": clear,
        "clear, wrong": clear & (truth[rows, first] < truth[rows, second]),
    }
    return [{name: 100 * float(flags.mean()) for name, flags in shares.items()}]


def main() -> None:
    rows = run_draws("card", measure, dict.fromkeys(DESIGNS, 15), arguments(__doc__).parse_args())
    by_design = rows.drop(columns="draw").groupby("design", sort=False)
    table = by_design.mean()
    table.insert(1, "SE", by_design["range holds"].sem())
    print_table("The card's range, %", table, 1)


if __name__ == "__main__":
    main()
