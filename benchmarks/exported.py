"""An exported default rule against the full one, in patients that neither was learned from.

Each tenth of a cohort is held out in turn. A patient whom only one of the two advises counts as a
disagreement. The chances are those of no event, and of each cause.
"""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import mlitr_core as mlitr
from benchmarks.harness import arguments, print_table, run_draws
from mlitr_core.advice.rule.fitted import fit_rule
from mlitr_core.analysis import Analysis, Results
from mlitr_core.learners.registry import DEFAULT_METHOD
from mlitr_core.reading.table import table_from_frame
from mlitr_core.sharing.exported import export_rule
from mlitr_core.simulation.examples import EXAMPLES
from mlitr_core.storage.files import from_bytes, to_bytes

COHORTS = (*EXAMPLES, "hcc-simplified", "prostate")
FOLDS = 10


def measure(data: Path, name: str, seed: int, fold: int) -> list[dict[str, Any]]:
    if name in EXAMPLES:
        table, study = EXAMPLES[name].load()
    else:
        study = mlitr.load_study(data / f"{name}.toml")
        table = mlitr.read_table(data / f"{name}.csv", study)
    is_new = np.random.default_rng(seed).permutation(len(table)) % FOLDS == fold
    full = Analysis(name, table_from_frame(table.frame[~is_new])).with_study(study)
    assert full.cohort is not None
    rule = fit_rule(full.cohort, DEFAULT_METHOD)
    full = replace(full, results=Results(full.basis, rule=rule))
    exported = from_bytes(to_bytes(export_rule(full)), name)
    before, after = (each.recommend(table.frame[is_new]) for each in (full, exported))

    def gap(columns: str) -> pd.Series:
        gaps = (before.filter(regex=columns) - after.filter(regex=columns)).abs()
        return 100 * gaps.mean(axis=1)

    found = {
        "same arm, %": 100.0 * (before["recommended"] == after["recommended"]),
        "same headline, %": 100.0 * (before["headline"] == after["headline"]),
        "unadvised, %": 100.0 * (before["recommended"].ne("") & after["recommended"].eq("")),
        "chances": gap("^(survival|risk):"),
        "ends of their ranges": gap("^(survival|risk)_(low|high):"),
        "chance of being best": gap("^chance_best:"),
    }
    return pd.DataFrame(found).replace({np.nan: None}).to_dict("records")  # type: ignore[return-value]


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("data", type=Path, help="folder with each cohort's .csv and .toml")
    flags = parser.parse_args()
    rows = run_draws("exported", partial(measure, flags.data), dict.fromkeys(COHORTS, FOLDS), flags)
    by_cohort = rows.drop(columns="draw").groupby("design", sort=False)
    print_table("Agreement, and mean differences in points", by_cohort.mean().astype(float), 2)


if __name__ == "__main__":
    main()
