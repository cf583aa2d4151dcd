"""Outcomes whose events include another's."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from mlitr_core.learners.training import train_on
from mlitr_core.models.joint import MEAN, RISK
from tests import competing_cohorts as designs

MAIN, DEATH_FIRST = 0, 2


@cache
def model_of(horizon, unit):
    """The causes are recurrence and death, in years. Death follows soon after a recurrence."""
    rng = np.random.default_rng(0)
    table = designs.draw("trade", 300, rng)
    later = table["time"] + (table["status"] == 1) * rng.exponential(0.2, 300)
    table = table.assign(life=later * {"years": 1, "months": 12}[unit], dead=table["status"] > 0)
    table["early"] = table["dead"] & (later < 4.5)
    life = {"kind": "survival", "time": "life", "event": "dead", "event_values": [True]}
    also = {
        "Survival": life | {"horizon": horizon, "unit": unit},
        "Early death": designs.COMPLICATION | {"column": "early", "event_values": [True]},
        "Complication": designs.COMPLICATION,
    }
    outcome = designs.study_of().stated_keys()["outcome"] | {"unit": "years"}
    _, training = train_on(designs.cohort_of(table, also=also, outcome=outcome))
    return training.model, training.model.predictor(training.x)


@pytest.mark.parametrize(("horizon", "unit", "years"), [(5, "years", 5), (36, "months", 3)])
def test_nobody_is_likelier_to_be_alive_without_recurrence_than_alive(horizon, unit, years):
    model, predictor = model_of(horizon, unit)
    main = model.main_measures(predictor, years)

    def crossings(model):
        life = model.measures(predictor)[..., 3, :]
        lost = years - life[..., MEAN] * years / horizon
        gaps = [
            life[..., RISK] - main[..., MAIN, RISK],
            main[..., DEATH_FIRST, RISK] - life[..., RISK],
            lost - (years - main[..., MAIN, MEAN]),
            main[..., DEATH_FIRST, MEAN] - lost,
        ]
        return np.sum(np.array(gaps) > 1e-9)

    assert crossings(model) == 0 < crossings(replace(model, bounds=()))


def test_a_yes_or_no_is_held_too_and_an_unrelated_outcome_is_not():
    model, predictor = model_of(5, "years")
    held, free = model.measures(predictor), replace(model, bounds=()).measures(predictor)
    assert np.all(held[..., 4, MEAN] <= held[..., 3, RISK])
    assert np.any(free[..., 4, MEAN] > free[..., 3, RISK])
    assert np.array_equal(held[..., [0, 1, 2, 5], :], free[..., [0, 1, 2, 5], :])
