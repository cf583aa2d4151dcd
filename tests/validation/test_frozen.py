from dataclasses import replace

import numpy as np
import pytest

import mlitr_core as mlitr
from mlitr_core.cohort.building import build_cohort
from mlitr_core.evaluation.folds import BEST_SINGLE
from mlitr_core.reading.table import table_from_frame
from mlitr_core.study.definition import make_study
from mlitr_core.validation.frozen import freeze, value_frozen
from tests.validation.hospitals import KEYS, STUDY, hospital, means


@pytest.fixture(scope="module")
def frozen(fitted):
    return freeze(fitted.rule, fitted.cohort)


def cohort_of(frame):
    return build_cohort(table_from_frame(frame), STUDY)


def test_the_cards_choices_are_valued_whatever_the_outcomes_there(fitted, frozen):
    frame = hospital(2)
    cohort = cohort_of(frame)
    tested = value_frozen(frozen, cohort)
    (chosen,) = tested.stack.choices(tested.rule)
    advice = mlitr.recommend(fitted, frame)["recommended"].replace("", tested.best_single)
    assert np.array(cohort.arms)[chosen].tolist() == advice.tolist()
    truth = means(frame)[np.arange(len(frame)), chosen].mean()
    assert tested.values[0].low < truth < tested.values[0].high
    assert tested.gain(BEST_SINGLE).low > 0

    opposite = value_frozen(frozen, replace(cohort, outcome=-cohort.outcome))
    assert opposite.values[0].value == pytest.approx(-tested.values[0].value, abs=0.05)
    for rule in (tested.rule, BEST_SINGLE, "guideline:Local"):
        assert np.array_equal(opposite.stack.choices(rule), tested.stack.choices(rule))


def test_one_arm_alone_is_valued_and_none_is_refused(frozen):
    cohort = cohort_of(hospital(3, 90))
    tested = value_frozen(frozen, cohort.without(cohort.arm != 1, "Another hospital"))
    assert tested.untested == {"A": 0, "C": 0}
    assert tested.values[0].value == pytest.approx(tested.cohort.outcome.mean(), abs=0.02)
    with pytest.raises(mlitr.InputError, match="too few patients"):
        value_frozen(frozen, cohort.without(np.arange(90) >= 12, "Another hospital"))


def test_a_rule_is_frozen_without_scores_though_patients_have_several_rows(fitted):
    frame = hospital(1).assign(id=np.arange(240) // 2)
    cohort = build_cohort(
        table_from_frame(frame), make_study(KEYS | {"eligible": {"A": "age < 70"}})
    )
    assert cohort.patients == 120
    frozen = freeze(fitted.rule, cohort)
    assert frozen.best_single(np.array([False, True, True])) == 1
    assert frozen.instead(0, np.array([[False, True, True]])).tolist() == [1]
