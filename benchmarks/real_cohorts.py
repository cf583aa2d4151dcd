"""The card's survival chances for held-out patients of real cohorts, beside ridge Cox regression.

Also the balance that the default method's matching leaves, and the width of treat-all intervals.
"""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import mlitr_core as mlitr
from benchmarks.harness import arguments, print_table, run_draws
from benchmarks.plain_models import ridge_cox_survival
from mlitr_core.arrays import Floats
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.population import study_cohort
from mlitr_core.diagnostics.comparability import assess_balance
from mlitr_core.evaluation.calibration.accuracy import accuracy
from mlitr_core.evaluation.calibration.checks import FEWEST, Pairs, groups, slope
from mlitr_core.evaluation.calibration.held_out import held_out
from mlitr_core.evaluation.calibration.predictions import Predictions, under
from mlitr_core.evaluation.comparison import compare_cohort
from mlitr_core.evaluation.folds import run_fold, treat_all
from mlitr_core.evaluation.plan import prepare
from mlitr_core.evaluation.settings import Settings
from mlitr_core.evaluation.stacks import FoldStack
from mlitr_core.learners.registry import DEFAULT_METHOD
from mlitr_core.learners.training import train_on
from mlitr_core.outcomes import Survival
from mlitr_core.parallel import one_thread
from mlitr_core.simulation.examples import EXAMPLES

CALIBRATED = ("hcc-simplified", "sysucc-hcc", "gbsg2")
COMPARED = ("hcc-simplified", "prostate")


def real_cohort(data: Path, name: str) -> Cohort:
    """An example, or the table of that name in the folder `data`."""
    if name in EXAMPLES:
        return study_cohort(*EXAMPLES[name].load())
    study = mlitr.load_study(data / f"{name}.toml")
    return study_cohort(mlitr.read_table(data / f"{name}.csv", study), study)


def measure(data: Path, name: str, seed: int, repeat: int) -> list[dict[str, Any]]:
    """One five-fold split, judged at the horizon in the patients as they were treated."""
    cohort = real_cohort(data, name)
    plan, ridge = prepare(cohort, Settings((DEFAULT_METHOD,), seed=seed)), np.empty(len(cohort))
    folds = [run_fold(plan, repeat, fold) for fold in range(plan.settings.folds)]
    with one_thread():
        for fold in folds:
            train, test = plan.split(repeat, fold.fold)
            encoder, training = train_on(cohort, seed, rows=train)
            x = encoder.transform(cohort.covariates.iloc[test])
            ridge[test] = ridge_cox_survival(training, x, cohort.arm[test])
    found = held_out(cohort, FoldStack(cohort.arms, tuple(folds)))
    assert found is not None
    chances = {"card": under(found.predicted, found.arm), "ridge Cox": ridge[None]}
    return [{"model": model} | _judged(found, predicted) for model, predicted in chances.items()]


def _judged(found: Predictions, predicted: Floats) -> dict[str, Any]:
    everyone = np.full(predicted.shape, True)
    one_arm = np.zeros_like(found.single)
    pairs = Pairs(predicted, found.observed, found.share, found.person, found.model, one_arm)[
        everyone
    ]
    line, (lowest, *_, highest) = slope(pairs, True), groups(pairs, True, FEWEST)
    return {
        "slope": line and line.observed,
        "Brier": accuracy(found, predicted, True, everyone[0]).brier,
        "lowest fifth said": lowest.expected,
        "seen": lowest.observed,
        "highest fifth said": highest.expected,
        "seen there": highest.observed,
    }


def unadjusted_width(times: Survival) -> float:
    """That of the 95% interval of the Kaplan-Meier restricted mean, by Greenwood's formula."""
    days, deaths = np.unique(times.time[times.event_by_horizon], return_counts=True)
    at_risk = (times.time >= days[:, None]).sum(axis=1)
    slices = np.cumprod(1 - deaths / at_risk) * np.diff(days, append=times.horizon)
    terms = slices[::-1].cumsum()[::-1] ** 2 * deaths / at_risk / np.maximum(at_risk - deaths, 1)
    return float(2 * 1.96 * np.sqrt(terms.sum()))


def arms_table(cohort: Cohort, seed: int, jobs: int | None) -> pd.DataFrame:
    """Each arm after the default method's matching, and its treat-all interval."""
    assert isinstance(cohort.outcome, Survival)
    after = assess_balance(cohort, "adaptive", seed=seed).after
    compared = compare_cohort(cohort, Settings(("outcome-model",), seed=seed), jobs)
    values = [next(v for v in compared.values if v.rule == treat_all(a)) for a in cohort.arms]
    columns = {
        "effective size": after.effective_size,
        "worst difference": after.smd.max(),
        "value": [value.value for value in values],
        "its interval's width": [(value.high or 0) - (value.low or 0) for value in values],
        "unadjusted width": [
            unadjusted_width(cohort.outcome[cohort.arm == code]) for code in range(len(values))
        ],
    }
    return pd.DataFrame(columns, pd.Index(cohort.arms, name="arm"))


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("data", type=Path, help="folder with each cohort's .csv and .toml")
    flags = parser.parse_args()
    rows = run_draws("real", partial(measure, flags.data), dict.fromkeys(CALIBRATED, 5), flags)
    means = rows.drop(columns="draw").groupby(["design", "model"], sort=False).mean()
    print_table("Held-out calibration", means, 4)
    for name in COMPARED:
        print_table(name, arms_table(real_cohort(flags.data, name), flags.seed, flags.jobs), 2)


if __name__ == "__main__":
    main()
