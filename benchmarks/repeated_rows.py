"""False discoveries on pure noise, when each patient has two or four rows.

    python -m benchmarks.repeated_rows

Three arms do the same for 200 patients. A patient's rows have the same covariates and arm. Their
outcomes are equal, or differ by a little noise. The table has an ID that the study states, or no
ID at all. `rows as patients` is what follows if the repeats are not found.
"""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import arguments, print_table, run_draws
from mlitr_core.cohort.building import build_cohort
from mlitr_core.evaluation.comparison import compare_cohort
from mlitr_core.evaluation.settings import Settings
from mlitr_core.learners.registry import DEFAULT_METHOD
from mlitr_core.reading.table import table_from_frame
from mlitr_core.study.definition import make_study

PATIENTS = 200
DRAWS = {f"{rows} rows, {how}": 100 for rows, how in product((2, 4), ("id", "no id"))}
DRAWS["4 rows, rows as patients"] = 20


def measure(design: str, seed: int, draw: int) -> list[dict[str, Any]]:
    rng = np.random.default_rng([seed, draw, list(DRAWS).index(design)])
    rows, how = int(design[0]), design.split(", ")[1]
    patients = pd.DataFrame(
        {
            "age": rng.integers(35, 86, PATIENTS),
            "sex": rng.choice(["F", "M"], PATIENTS),
            "size": rng.lognormal(1, 0.5, PATIENTS).round(1),
            "albumin": rng.normal(40, 5, PATIENTS).round(),
        }
    )
    outcome = {"kind": "continuous", "column": "score", "better": "higher"}
    keys = {"treatment": "arm", "covariates": list(patients), "outcome": outcome}
    patients["arm"] = rng.choice(["A", "B", "C"], PATIENTS)
    patients["score"] = rng.normal(50, 10, PATIENTS)
    if how == "id":
        patients["key"], keys["id"] = np.arange(PATIENTS), "key"
    frame = patients.loc[patients.index.repeat(rows)].sample(frac=1, random_state=rng)
    frame["score"] = (frame["score"] + draw % 2 * rng.normal(0, 2, len(frame))).round(1)
    cohort = build_cohort(table_from_frame(frame), make_study(keys))
    found = cohort.patients
    if how == "rows as patients":
        cohort = replace(cohort, patient=None)
    verdict = compare_cohort(cohort, Settings((DEFAULT_METHOD,)), jobs=1).verdict
    return [{"individualise": verdict.finding == "individualise", "patients found": found}]


def main() -> None:
    found = run_draws("repeated_rows", measure, DRAWS, arguments(__doc__).parse_args())
    summary = found.groupby("design", sort=False).agg(
        draws=("draw", "size"),
        individualise=("individualise", "sum"),
        fewest_patients_found=("patients found", "min"),
        most_patients_found=("patients found", "max"),
    )
    print_table("Verdicts on pure noise", summary)


if __name__ == "__main__":
    main()
