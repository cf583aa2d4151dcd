"""Whether a landmark removes immortal time, and how often the warning of it is false.

No model is fitted: arms are compared by Kaplan-Meier mean survival over 36 months.
"""

from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import arguments, print_table, run_draws
from mlitr_core.arrays import Bools, Floats
from mlitr_core.checks.clock.immortal_time import immortal_time, quiet_start
from mlitr_core.cohort.building import build_cohort, select_patients
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.observed_survival import kaplan_meier
from mlitr_core.outcomes import Survival
from mlitr_core.reading.table import table_from_frame
from mlitr_core.simulation.trial import draw_generator
from mlitr_core.study.definition import make_study

HORIZON = 36
OUTCOME = {"kind": "survival", "time": "months", "event": "died", "event_values": [1]}
OUTCOME_IN_MONTHS = OUTCOME | {"horizon": HORIZON, "unit": "months"}
STUDY = make_study({"treatment": "arm", "covariates": ["risk"], "outcome": OUTCOME_IN_MONTHS})
WAITING_DRAWS, SOUND_DRAWS = 200, 500
WAITING_SIZES = ("150", "600")
SIZES = (150, 600, 3000)
SOUND: dict[str, dict[str, float]] = {
    "no difference": {},
    "a quarter of the hazard": {"ratio": 0.25},
    "given to fitter patients": {"selection": 2},
    "both": {"ratio": 0.25, "selection": 2},
    "both, rising hazard": {"ratio": 0.25, "selection": 2, "shape": 1.5},
    "both, falling hazard": {"ratio": 0.25, "selection": 2, "shape": 0.7},
    "10% operative deaths in the other arm": {"operative": 0.1},
    "the same, rising hazard": {"operative": 0.1, "shape": 1.5},
    "delays every death by 3 months": {"delay": 3},
}


def lifetimes(rng: np.random.Generator, log_hazard: Floats, shape: float = 1) -> Floats:
    return np.asarray(
        24 * (rng.exponential(size=len(log_hazard)) / np.exp(log_hazard)) ** (1 / shape)
    )


def sound_cohort(
    rng: np.random.Generator, n: int, design: dict[str, float]
) -> tuple[Survival, Bools]:
    """Two arms that are both treated at the start."""
    risk = rng.normal(size=n)
    treated = rng.logistic(size=n) > 0.5 + design.get("selection", 0) * risk
    log_hazard = 0.8 * risk + treated * np.log(design.get("ratio", 1))
    life = lifetimes(rng, log_hazard, design.get("shape", 1)) + treated * design.get("delay", 0)
    operative = ~treated & (rng.random(n) < design.get("operative", 0))
    life, last = np.where(operative, np.minimum(life, rng.random(n)), life), rng.uniform(12, 96, n)
    return Survival(np.minimum(life, last), life <= last, HORIZON), treated


def waiting_list(rng: np.random.Generator, n: int) -> pd.DataFrame:
    """Six in ten are listed for a transplant that does nothing, and have it if they last."""
    risk = rng.normal(size=n)
    life, last = lifetimes(rng, 0.8 * risk), rng.uniform(12, 96, n)
    time, wait = np.minimum(life, last), rng.lognormal(np.log(6), 0.5, n)
    treated = (rng.random(n) < 0.6) & (wait < time)
    columns = {
        "risk": risk,
        "months": time,
        "months_to_transplant": np.where(treated, wait, np.nan),
    }
    arm = np.where(treated, "Transplant", "No transplant")
    return pd.DataFrame(columns).round(2).assign(arm=arm, died=(life <= last).astype(int))


def gain(cohort: Cohort) -> float:
    """Months of mean survival with a transplant, less those without."""
    assert isinstance(cohort.outcome, Survival)
    curves = (kaplan_meier(cohort.outcome[cohort.arm == code]) for code in (0, 1))
    without, given = (c.survival @ np.diff(c.time, append=HORIZON) for c in curves)
    return float(given - without)


def measure_waiting(design: str, seed: int, draw: int) -> list[dict[str, Any]]:
    """The apparent gain before and after the landmark on offer, with the waits and without."""
    frame = waiting_list(draw_generator(design, seed, draw), int(design))
    row: dict[str, Any] = {}
    for label, known in (
        ("waits", frame),
        ("no waits", frame.drop(columns="months_to_transplant")),
    ):
        table = table_from_frame(known)
        selection = select_patients(table, STUDY)
        cohort, found = selection.cohort, list(immortal_time(selection))
        row |= {"as it stands": gain(cohort), f"warned, {label}, %": 100.0 * bool(found)}
        for remedy in found[0].remedies if found else ():
            row[f"landmark, {label}"] = gain(build_cohort(table, remedy.study))
            if remedy.study.outcome.waiting_arm:
                outcome = remedy.study.outcome.changed(waiting_arm=None)
                dropping = STUDY.model_copy(update={"outcome": outcome})
                row["landmark, late ones left out"] = gain(build_cohort(table, dropping))
    return [row]


def measure_sound(design: str, seed: int, draw: int) -> list[dict[str, Any]]:
    """Whether either arm is warned of, at each size."""
    rng, row = draw_generator(design, seed, draw), {}
    for n in SIZES:
        outcome, treated = sound_cohort(rng, n, SOUND[design])
        row[f"{n} patients"] = 100.0 * any(quiet_start(outcome, own) for own in (treated, ~treated))
    return [row]


def main() -> None:
    flags = arguments(__doc__).parse_args()
    rows = run_draws(
        "immortal-time", measure_waiting, dict.fromkeys(WAITING_SIZES, WAITING_DRAWS), flags
    )
    by_size = rows.drop(columns="draw").groupby("design")
    figures = {"mean": by_size.mean(), "SE": by_size.sem()}
    table = pd.DataFrame(
        {f"{n} patients, {k}": v.loc[n] for n in WAITING_SIZES for k, v in figures.items()}
    )
    print_table("A transplant with no effect: months gained", table, 2)
    rows = run_draws("no-immortal-time", measure_sound, dict.fromkeys(SOUND, SOUND_DRAWS), flags)
    shares = rows.drop(columns="draw").groupby("design", sort=False).mean()
    print_table("Cohorts with no wait that are warned, %", shares, 1)


if __name__ == "__main__":
    main()
