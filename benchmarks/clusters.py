"""How often a best treatment is named where twelve hospitals differ and the treatments do not."""

from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.harness import arguments, print_table, run_draws
from mlitr_core.cohort.population import study_cohort
from mlitr_core.evaluation.comparison import summarise
from mlitr_core.evaluation.folds import run_fold
from mlitr_core.evaluation.plan import prepare
from mlitr_core.evaluation.settings import Settings
from mlitr_core.reading.table import table_from_frame
from tests import centre_cohorts as designs

DESIGNS = "by hospital", "by hospital, unequal", "mostly by hospital"


def measure(design: str, seed: int, draw: int) -> list[dict[str, Any]]:
    """One row: whether it is, with centres as the units and with patients."""
    table = designs.draw(design, np.random.default_rng([DESIGNS.index(design), seed, draw]))
    cohort = study_cohort(table_from_frame(table), designs.study_of())
    plan = prepare(cohort, Settings(("outcome-model",), 3, 1, draw))
    folds = [run_fold(plan, *task) for task in plan.tasks]
    units = {"centres": folds, "patients": [replace(fold, clusters=None) for fold in folds]}
    singles = {name: summarise(plan, own).verdict.singles for name, own in units.items()}
    return [{name: 100.0 * bool(own and own.comes_first) for name, own in singles.items()}]


def main() -> None:
    flags = arguments(__doc__).parse_args()
    rows = run_draws("clusters", measure, dict.fromkeys(DESIGNS, 200), flags).drop(columns="draw")
    print_table("A best treatment is named, %", rows.groupby("design", sort=False).mean(), 1)


if __name__ == "__main__":
    main()
