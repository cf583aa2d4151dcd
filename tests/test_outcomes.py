"""What every kind of outcome must do. A new kind needs a scenario, and is then tested here."""

from typing import get_args

import numpy as np
import pytest

from mlitr_core.cohort.population import study_cohort
from mlitr_core.learners.training import train_on
from mlitr_core.outcomes import kind_named, phrases_of
from mlitr_core.simulation.catalogue import SCENARIOS, scenario_cohort
from mlitr_core.study.outcome_keys import KindName
from pages.parts.study.forms.outcome_form import KINDS


@pytest.fixture(scope="module", params=get_args(KindName))
def cohort(request):
    name = next(name for name, each in SCENARIOS.items() if each.kind == request.param)
    return study_cohort(*scenario_cohort(name, patients=200))


def test_the_form_offers_every_kind():
    assert set(KINDS) == set(get_args(KindName))


def test_a_kinds_traits_agree_with_what_it_does(cohort):
    spec = cohort.study.outcome
    kind, phrases = kind_named(spec.kind), phrases_of(spec, cohort.outcome)
    assert kind.has_events == (kind.events(cohort.outcome) is not None)
    assert kind.is_timed == (spec.horizon is not None) == bool(phrases.landmarks())
    assert kind.is_timed or kind.complete(cohort.outcome).all()
    assert kind.is_share == (phrases.factor == 100)


def test_figures_and_responses_agree_on_average_and_keep_within_the_limits(cohort):
    kind, (_, training) = kind_named(cohort.study.outcome.kind), train_on(cohort)
    x, arm, outcome, fit = training.x, training.arm, training.outcome, training.outcome_fit
    found = kind.unbiased(outcome, x, arm, fit.held_out, training, training)
    low, high = kind.limits(cohort.study.outcome)
    assert low < found.response.mean() < high
    assert (found.curves is not None) == kind.is_timed
    error = found.observed.std() / np.sqrt(len(arm))
    for figures in (
        kind.figures(fit.model, x, cohort.sign),
        kind.reference(x, arm, training.n_arms, outcome, x),
    ):
        own = figures[np.arange(len(arm)), arm]
        assert own.mean() == pytest.approx(found.observed.mean(), abs=2 * error)
        assert not kind.has_events or ((figures >= 0) & (figures <= 1)).all()
