"""What robustness costs beside the default comparison, and what it finds, on `hcc-simplified`.

Also the lead at shorter horizons as it is read from one run's curves, beside runs of their own.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd

import mlitr_core as mlitr
from benchmarks.harness import print_table
from mlitr_core.cohort.population import study_cohort
from mlitr_core.evaluation.comparison import compare_cohort
from mlitr_core.evaluation.settings import Settings
from mlitr_core.robustness.horizons import by_horizon
from mlitr_core.robustness.result import with_robustness
from mlitr_core.robustness.variants import plan_variants
from mlitr_core.study.definition import make_study
from mlitr_core.validation.centres.columns import with_centre

HORIZONS = 1096, 1826
ROUNDS = 3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="folder with hcc-simplified.csv and .toml")
    folder = parser.parse_args().data
    study = with_centre(mlitr.load_study(folder / "hcc-simplified.toml"), "Center")
    table = mlitr.read_table(folder / "hcc-simplified.csv", study)
    cohort, seconds = study_cohort(table, study), []
    compare_cohort(cohort, Settings(folds=2, repeats=1), jobs=1)  # compiles the numerical code
    for _ in range(ROUNDS):
        began = time.process_time()
        comparison = compare_cohort(cohort, Settings(), jobs=1)
        between = time.process_time()
        variants = plan_variants(table, cohort, comparison.settings)
        found = with_robustness(table, cohort, comparison, variants, jobs=1).robustness
        seconds.append({"comparison": between - began, "robustness": time.process_time() - between})
    times = pd.DataFrame(seconds).assign(ratio=lambda own: own["robustness"] / own["comparison"])
    print_table("CPU seconds", times, 2)
    print(f"\n{found.text}")

    line, rows = by_horizon(comparison)[0], []
    assert line.margin is not None
    for horizon in HORIZONS:
        keys = study.stated_keys()
        keys["outcome"]["horizon"] = horizon
        lines = by_horizon(mlitr.compare(table, make_study(keys), methods="outcome-model", jobs=1))
        [own] = (each for each in lines if (each.arm, each.over) == (line.arm, line.over))
        assert own.margin is not None
        gain, margin = (np.interp(horizon, line.horizons, y) for y in (line.gain, line.margin))
        rows.append((horizon, gain, margin, own.gain[-1], own.margin[-1]))
    columns = ["horizon", "from the curves", "its margin", "own run", "own margin"]
    leads = pd.DataFrame(rows, columns=columns).set_index("horizon")
    print_table(f"{line.arm} against {line.over}, days", leads, 0)


if __name__ == "__main__":
    main()
