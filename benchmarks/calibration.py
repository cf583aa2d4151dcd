"""What the check of calibration says of models whose truth is known.

Each draw is one confounded cohort and one five-fold split, which gives the weights and the scores.
On it are judged the true model, the true model stretched about each arm's mean, and the folds' own
models. The slopes that those deserve come from putting the truth in place of the outcomes.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from benchmarks.harness import arguments, print_table, run_draws
from mlitr_core.arrays import Floats
from mlitr_core.cohort.building import build_cohort
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.calibration.findings import findings
from mlitr_core.evaluation.calibration.held_out import held_out
from mlitr_core.evaluation.calibration.measures import Calibration, calibrate
from mlitr_core.evaluation.calibration.predictions import Predictions, under
from mlitr_core.evaluation.comparison import compare_cohort
from mlitr_core.evaluation.settings import Settings
from mlitr_core.outcomes import kind_of
from mlitr_core.simulation.catalogue import SCENARIOS, cohort_of
from mlitr_core.simulation.trial import draw_generator

DRAWS = {
    "s_linear 600": 40,
    "s_null 300": 40,
    "b_linear 600": 40,
    "b_null 300": 40,
    "null 300": 40,
    "smooth 600": 40,
    "b_linear 4000": 12,
}
"""By scenario and number of patients."""
STRETCHES = {"true": 1.0, "stretched 1.3": 1.3, "stretched 2": 2.0}
"""1.3 is just too much for a model to hold."""
_SUREST = 1e-9


def drawn(design: str, seed: int, draw: int) -> tuple[Cohort, Predictions]:
    """A cohort, and its held-out predictions."""
    name, patients = design.split()
    own_seed = int(draw_generator(design, seed, draw).integers(2**32))
    cohort = build_cohort(*cohort_of(SCENARIOS[name], name, own_seed, int(patients)))
    found = held_out(cohort, compare_cohort(cohort, Settings(("outcome-model",), repeats=1), 1))
    assert found is not None
    return cohort, found


def judged(design: str, cohort: Cohort, found: Predictions) -> list[dict[str, Any]]:
    """A row for each model."""
    scenario, outcome = SCENARIOS[design.split()[0]], cohort.study.outcome
    x = cohort.covariates.to_numpy(float)
    means, predicted = scenario.means(x)[None], (scenario.chances or scenario.means)(x)[None]
    one_model = replace(found, fold=None, other_means=None)
    models = {
        name: replace(
            one_model,
            predicted=_stretched(predicted, factor, kind_of(outcome).has_events),
            means=_stretched(means, factor, False),
        )
        for name, factor in STRETCHES.items()
    } | {"held-out": found, "held-out, pooled": one_model}
    rows = []
    for name, model in models.items():
        result = calibrate(model, cohort.arms, outcome)
        fair = model if name in STRETCHES else found
        truth = replace(fair, observed=under(predicted, cohort.arm), scores=means)
        verdict = findings(result, outcome)
        rows.append(
            {"model": name, "figures": verdict.figures, "gains": verdict.gains}
            | _errors(result, calibrate(truth, cohort.arms, outcome))
        )
    return rows


def measure(design: str, seed: int, draw: int) -> list[dict[str, Any]]:
    return judged(design, *drawn(design, seed, draw))


def _stretched(figures: Floats, factor: float, is_chance: bool) -> Floats:
    line = logit(figures.clip(_SUREST, 1 - _SUREST)) if is_chance else figures
    centre = line.mean(axis=1, keepdims=True)
    line = centre + factor * (line - centre)
    return np.asarray(expit(line) if is_chance else line)


def _errors(found: Calibration, truth: Calibration) -> dict[str, Any]:
    """The slopes, their errors, and the percentage of intervals that hold the truth."""
    gain, true_gain = found.benefit, truth.benefit
    arms = list(zip(found.arms, truth.arms, strict=True))
    kinds: dict[str, list[tuple[Any, Any]]] = {
        "slope": [(found.slope, truth.slope)],
        "gain slope": [(gain and gain.slope, true_gain and true_gain.slope)],
        "arm slope": [(own.slope, true.slope) for own, true in arms],
        "average": [(own.average, true.average) for own, true in arms],
        "group": [pair for own, true in arms for pair in zip(own.groups, true.groups, strict=True)],
        "gain group": list(zip(gain.groups, true_gain.groups, strict=True))
        if gain and true_gain
        else [],
    }
    row: dict[str, Any] = {}
    for kind, pairs in kinds.items():
        if known := [(own, true.observed) for own, true in pairs if own and true]:
            row[f"{kind} held"] = 100 * np.mean([c.low <= true <= c.high for c, true in known])
            if kind in ("slope", "gain slope"):
                row[kind], row[f"{kind} error"] = (
                    known[0][0].observed,
                    known[0][0].observed - known[0][1],
                )
    return row


def print_tables(rows: pd.DataFrame) -> None:
    grouped = rows.assign(
        **{
            "wrong": 100.0 * ((rows.figures == "wrong") | (rows.gains == "wrong")),
            "figures hold": 100.0 * (rows.figures == "holds"),
            "gains hold": 100.0 * (rows.gains == "holds"),
        }
    ).groupby(["model", "design"], sort=False)
    tables = {
        "Percent of sentences": grouped[["wrong", "figures hold", "gains hold"]].mean(),
        "Median slopes": grouped[
            ["slope", "slope error", "gain slope", "gain slope error"]
        ].median(),
        "Percent of intervals": grouped[[c for c in rows if str(c).endswith(" held")]].mean(),
    }
    for title, table in tables.items():
        print_table(
            title, table.sort_index(level=0, sort_remaining=False), 2 if "slopes" in title else 0
        )


def main() -> None:
    flags = arguments(__doc__).parse_args()
    print_tables(run_draws("calibration", measure, DRAWS, flags))


if __name__ == "__main__":
    main()
