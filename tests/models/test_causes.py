"""The model of competing causes, and the stand-ins for their censored outcomes."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from sksurv.nonparametric import cumulative_incidence_competing_risks

from mlitr_core.models.additive import fit_causes
from mlitr_core.models.censoring import fit_censoring, unbiased_causes, unbiased_outcomes
from mlitr_core.models.links import incidence
from mlitr_core.models.nesting import find_bounds
from mlitr_core.observed import Competing, Further, Survival
from tests import competing_cohorts as designs

TIMES = np.linspace(0, designs.HORIZON, 26)


@cache
def sample(design, n):
    table = designs.draw(design, n, np.random.default_rng(1))
    status = table["status"].to_numpy()
    outcome = Competing(table["time"], status > 0, designs.HORIZON, status - 1, 2)
    return table[designs.NAMES].to_numpy(), table["arm"].to_numpy(), outcome


@pytest.mark.parametrize("at", [0.4, 1.0, 2.7, 5.0])
def test_incidence_and_time_lost_solve_the_differential_equations(at):
    knots, hazards = np.array([0, 1, 3, 5.0]), np.array([[0.5, 0.1, 0.0], [0.05, 0.3, 0.8]])

    def change(time, state):
        own = hazards[:, min(np.searchsorted(knots, time, "right") - 1, 2)]
        return [*state[2:], *(own * (1 - state[2:].sum()))]

    expected = solve_ivp(change, (0, at), np.zeros(4), rtol=1e-9, atol=1e-11).y[:, -1]
    assert np.concatenate(incidence(hazards, knots, at)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.long
def test_causes_share_their_effects_only_where_they_are_alike():
    def apart(design):
        x, arm, outcome = sample(design, 1500)
        first, second = (
            fit.model.predictor(x) for fit in fit_causes(x, arm, 3, outcome, 1, 0, np.arange(1500))
        )
        true = -np.log(designs.hazards(design, x))
        return np.std(first - second), np.std(first - second - (true[..., 0] - true[..., 1]))

    assert apart("alike")[0] < 0.15
    difference, error = apart("trade")
    assert error < difference / 3


def stand_ins(x, arm, outcome, censoring, risks):
    lost, had = unbiased_causes(censoring, x, arm, outcome, TIMES, risks)
    return lost, had, *unbiased_outcomes(censoring, x, arm, outcome, TIMES, 1 - risks.sum(axis=1))


def risks_at(hazards):
    whole = hazards.sum(axis=1)[:, None, None]
    return hazards[..., None] / whole * (1 - np.exp(-whole * TIMES))


def test_the_stand_ins_add_up_to_the_horizon_and_to_one():
    x, arm, outcome = sample("trade", 1500)
    risks = risks_at(designs.hazards("trade", x)[:, 0])
    lost, had, mean, free = stand_ins(x, arm, outcome, fit_censoring(x, arm, 3, outcome), risks)
    assert lost.sum(axis=1) + mean == pytest.approx(designs.HORIZON)
    assert had.sum(axis=1) + free == pytest.approx(1)


def test_with_a_wrong_model_the_stand_ins_average_to_aalen_and_johansens_estimate():
    x, arm, outcome = sample("trade", 1500)
    x, arm, risks = 0 * x[:, :1], 0 * arm, risks_at(np.tile([0.5, 0.01], (1500, 1)))
    _, had, *_ = stand_ins(x, arm, outcome, fit_censoring(x, arm, 1, outcome), risks)
    times, expected = cumulative_incidence_competing_risks(outcome.cause + 1, outcome.time)
    by_then = expected[1:, np.searchsorted(times, TIMES[1:], "right") - 1]
    assert had.mean(axis=0)[:, 1:] == pytest.approx(by_then, abs=0.003)


@pytest.mark.long
def test_with_the_right_model_they_need_no_model_of_censoring():
    x, arm, outcome = sample("trade", 20_000)
    own, censoring = (np.arange(len(arm)), arm), fit_censoring(x[:500], arm[:500], 3, outcome[:500])
    wrong = replace(censoring, hazards=0.2 * censoring.hazards)
    lost, had, *_ = stand_ins(x, arm, outcome, wrong, risks_at(designs.hazards("trade", x)[own]))
    true_lost, true_risk = (each[own].mean(axis=0) for each in designs.truth("trade", x))
    assert had[..., -1].mean(axis=0) == pytest.approx(true_risk, abs=0.009)
    assert lost.mean(axis=0) == pytest.approx(true_lost, abs=0.027)


def test_an_outcome_does_not_include_the_events_that_censor_it():
    outcome = sample("trade", 1500)[2]
    any_event = Survival(outcome.time, outcome.event, outcome.horizon)
    first_cause = Survival(outcome.time, outcome.event & (outcome.cause == 0), outcome.horizon)
    further = Further(first_cause, np.full(len(outcome), True))
    assert [bound.includes for bound in find_bounds(any_event, [further], np.ones(1))] == [False]
