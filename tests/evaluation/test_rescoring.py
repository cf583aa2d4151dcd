"""A fold's choices, scored on another outcome."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from mlitr_core.cohort.population import study_cohort
from mlitr_core.evaluation.folds import rescore_fold, run_fold, treat_all
from mlitr_core.evaluation.plan import prepare
from mlitr_core.evaluation.settings import Settings
from mlitr_core.evaluation.stacks import FoldStack
from mlitr_core.evaluation.values import cross_fitted_values
from mlitr_core.reading.table import table_from_frame
from mlitr_core.study.definition import make_study

METHOD = "q-learning"
OUTCOMES = {
    "relief": {"kind": "continuous", "column": "relief", "better": "higher"},
    "harm": {"kind": "binary", "column": "harm", "event_values": [1], "better": "lower"},
    "life": {"kind": "survival", "time": "t", "event": "died", "event_values": [1], "horizon": 1},
}


@cache
def cohort(outcome):
    """Surgery relieves those with a high x, and harms just them: 70%, against 10% otherwise."""
    rng, n = np.random.default_rng(0), 400
    x, surgery = rng.normal(size=n), rng.random(n) < 0.5
    frame = pd.DataFrame(
        {
            "x": x,
            "arm": np.where(surgery, "Surgery", "Drug"),
            "relief": 3 * x * surgery + rng.normal(size=n),
            "harm": 1 * (rng.random(n) < np.where(surgery & (x > 0), 0.7, 0.1)),
            "t": rng.exponential(size=n),
            "died": 1 * (rng.random(n) < 0.7),
        }
    )
    study = make_study({"treatment": "arm", "covariates": ["x"], "outcome": OUTCOMES[outcome]})
    return study_cohort(table_from_frame(frame), study)


@cache
def learned(outcome):
    plan = prepare(cohort(outcome), Settings((METHOD,), folds=2, repeats=1))
    return plan, [run_fold(plan, *task) for task in plan.tasks]


def test_a_rule_learned_for_relief_is_valued_for_the_harm_that_it_does():
    (plan, folds), other = learned("relief"), cohort("harm")
    stack = FoldStack(other.arms, tuple(rescore_fold(plan, fold, other) for fold in folds))
    chosen = stack.choices(METHOD)
    assert np.array_equal(chosen, FoldStack(other.arms, tuple(folds)).choices(METHOD))
    is_harmed = (chosen[0] == other.arms.index("Surgery")) & (other.covariates["x"] > 0)
    value = cross_fitted_values(other, stack, [METHOD])[0]
    assert 0.25 < value.low < np.where(is_harmed, 0.7, 0.1).mean() < value.high < 0.55


@pytest.mark.parametrize("outcome", ["harm", "life"])
def test_the_scores_are_those_of_a_comparison_of_that_outcome(outcome):
    plan, (fold, _) = learned("relief")
    found, own = rescore_fold(plan, fold, cohort(outcome)).scored, learned(outcome)[1][0].scored
    assert np.array_equal(found.scores, own.scores)
    assert found.curves.keys() == own.curves.keys()
    assert np.array_equal(*(each.curves.get(treat_all("Drug"), []) for each in (found, own)))
    assert found.forecast is None
