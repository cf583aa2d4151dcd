"""How often a column's values show that it came after treatment, rightly and wrongly.

    python -m benchmarks.later_columns

Every column is called `x`, so that names give no help. A draw has 100, 300, 1,000 or 5,000
patients, a survival or a binary outcome, and its own event rate, follow-up and unit of time.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit
from sksurv import datasets

from benchmarks.harness import arguments, print_table, run_draws
from mlitr_core.arrays import Bools, Floats
from mlitr_core.meanings.hindsight import Hindsight
from mlitr_core.reading.columns import Columns
from mlitr_core.reading.table import table_from_frame

DRAWS = 400
SIZES = (100, 300, 1000, 5000)
UNITS = ((30.4, 0), (1 / 12, 2), (1, 0), (1, 1))
"""Days, years and months: how many make a month, and the decimals that are kept."""
HONEST = {
    "yes or no, ratio 3": 3,
    "yes or no, ratio 10": 10,
    "rare category, ratio 10": 10,
    "twelve categories": 2,
    "stage, ratio 3 a step": 3,
    "measurement, ratio 4 an SD": 4,
    "skewed count, ratio 2 an SD": 2,
    "small values, ratio 2 an SD": 2,
    "blank for the sicker, ratio 3": 3,
    "small count, no effect": 1,
}
"""The hazard or odds ratio of each, which is harmful in half the draws and protective in half."""
LATER = (
    "time to recurrence",
    "time to recurrence, in another unit",
    "time to recurrence, blank if none",
    "early death",
    "time, cut short",
    "reading that the dead lack",
)
REAL = ("aids", "breast_cancer", "flchain", "gbsg2", "veterans_lung_cancer", "whas500")


def measure(design: str, seed: int, draw: int) -> list[dict[str, Any]]:
    rng = np.random.default_rng([seed, draw, [*HONEST, *LATER].index(design)])
    n = SIZES[draw % len(SIZES)]
    is_timed = design.startswith("time to") or draw // len(SIZES) % 2 == 0
    x, score = honest_column(design, n, rng)
    risk = np.log(HONEST.get(design, 1)) * rng.choice([-1, 1]) * (score - np.median(score))
    risk = risk + rng.normal(0, 0.5, n)
    # In months. From a tenth of the patients to nearly all have the event.
    typical = rng.choice([12, 36, 120])
    death = typical * (rng.exponential(size=n) * np.exp(-risk)) ** rng.uniform(0.7, 1.2)
    closing = typical * rng.choice([0.2, 1, 4]) * rng.uniform(0.3, 1, n)
    time, event = np.minimum(death, closing), death <= closing
    unit = int(rng.integers(len(UNITS)))
    if design in LATER:
        x = later_column(design, time, event, rng)
        if design.startswith("time"):
            x = in_unit(x, unit - 2 * ("another" in design))
    elif not is_timed:
        event = rng.random(n) < expit(rng.uniform(-3, 1) + risk)
    columns = Columns(table_from_frame(pd.DataFrame({"x": x})))
    value = in_unit(time, unit) if is_timed else None
    found = Hindsight(columns, np.arange(n), value, event).sign("x")
    return [{"patients": n, "named": bool(found)}]


def in_unit(months: Floats, unit: int) -> Floats:
    per_month, decimals = UNITS[unit]
    return np.round(months * per_month, decimals)


def honest_column(design: str, n: int, rng: np.random.Generator) -> tuple[Any, Floats]:
    """The column, and the score that its ratio applies to."""
    z = rng.normal(size=n)
    if design.startswith(("yes or no", "rare")):
        flag = rng.random(n) < (
            rng.uniform(0.01, 0.05) if "rare" in design else rng.uniform(0.1, 0.5)
        )
        return flag * 1, flag.astype(float)
    if design.startswith("twelve"):
        kind = rng.choice(12, n, p=rng.dirichlet(np.ones(12)))
        return np.array(list("ABCDEFGHIJKL"))[kind], rng.normal(size=12)[kind]
    if design.startswith("stage"):
        stage = rng.integers(1, 5, n)
        return stage, stage.astype(float)
    if design.startswith("skewed"):
        return np.floor(np.exp(rng.uniform(0, 5) + 1.2 * z)), z
    if design.startswith("small count"):
        return rng.poisson(1.2, n), z
    if design.startswith("small"):
        return np.round(np.exp(0.6 * z), 1), z
    if design.startswith("blank"):
        is_blank = rng.random(n) < 0.2
        return np.where(is_blank, np.nan, z.round(2)), is_blank.astype(float)
    return np.round(60 + 12 * z), z


def later_column(design: str, time: Floats, event: Bools, rng: np.random.Generator) -> Floats:
    """Times are in months."""
    recurrence = np.median(time) * rng.exponential(1.5, len(time))
    early = np.median(time[event]) if event.any() else 0
    if design == "early death":
        return (event & (time <= early)).astype(float)
    if design == "time, cut short":
        return np.where(event, np.minimum(time, early), early)
    if design == "reading that the dead lack":
        return np.where(event & (time <= early), np.nan, rng.integers(50, 150, len(time)))
    return np.where(recurrence < time, recurrence, np.nan if "blank" in design else time)


def real_cohorts() -> pd.DataFrame:
    """The columns that are named in scikit-survival's cohorts, by their values or their names."""
    rows = {}
    for name in REAL:
        frame, outcome = getattr(datasets, f"load_{name}")()
        event, time = (outcome[field] for field in outcome.dtype.names)
        hindsight = Hindsight(Columns(table_from_frame(frame)), np.arange(len(frame)), time, event)
        named = ", ".join(filter(hindsight.sign, frame.columns))
        rows[name] = {"patients": len(frame), "columns": frame.shape[1], "named": named}
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    flags = arguments(__doc__).parse_args()
    rows = run_draws("later_columns", measure, dict.fromkeys([*HONEST, *LATER], DRAWS), flags)
    shares = 100 * rows.pivot_table("named", "design", "patients", sort=False, margins=True)
    print_table("Known beforehand, yet named (%)", shares.loc[list(HONEST)], 1)
    print_table("Later, and named (%)", shares.loc[list(LATER)], 1)
    print_table("Real cohorts", real_cohorts())
