import numpy as np
import pandas as pd
import pytest

from mlitr_core.cohort.encoding import Encoder
from mlitr_core.learners.open_arms import kept_open, open_arms
from mlitr_core.learners.support import fit_support
from mlitr_core.models.propensity import fit_flexible_propensity, known_propensity


def patients(n, shares):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"age": rng.normal(60, 10, n), "stage": rng.choice(list("abc"), n)})
    return frame, rng.choice(len(shares), n, p=shares)


def supported(frame, arm):
    encoder, k = Encoder.fit(frame), arm.max() + 1
    x = encoder.transform(frame)
    return fit_support(encoder, x, arm, k, fit_flexible_propensity(x, arm, k))(x)


@pytest.mark.parametrize("n", [100, 600, 5000])
def test_in_a_trial_every_arm_has_support_for_everyone(n):
    assert supported(*patients(n, [1 / 3] * 3)).all()


def test_many_arms_and_measurements_do_not_close_arms_by_chance():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(480, 40)))
    frame.columns = [f"lab {place}" for place in frame]
    encoder, arm = Encoder.fit(frame), np.arange(480) % 12
    x, equal = encoder.transform(frame), known_propensity(np.full(12, 1 / 12), 40)
    assert fit_support(encoder, x, arm, 12, equal)(x).all()


def test_a_small_arm_does_not_lower_its_own_bar():
    frame, arm = patients(600, [0.5, 0.5])
    arm[:7] = 2
    found = supported(frame, arm)
    assert found[:, :2].all()
    assert found[:, 2].mean() < 0.1


@pytest.mark.parametrize("stage", ["a", "c"])
def test_an_arm_has_none_in_a_category_that_never_had_it_even_if_that_could_be_chance(stage):
    frame, arm = patients(2400, [0.48, 0.48, 0.04])
    frame["stage"] = np.where(np.arange(2400) < 28, stage, frame.stage.replace(stage, "b"))
    arm[:28] %= 2
    found = supported(frame, arm)
    assert not found[:28, 2].any()
    assert found[:28, :2].all()
    assert found[28:, 2].mean() > 0.8


def test_an_arm_has_none_beyond_an_age_limit():
    frame, arm = patients(1000, [0.5, 0.5])
    arm[frame.age > 70] = 0
    found = supported(frame, arm)[:, 1]
    assert not found[frame.age > 74].any()
    assert found[frame.age < 68].all()


def test_a_closed_choice_gives_way_to_the_best_supported_arm_if_one_is_allowed():
    support = np.array([[1, 1, 0], [0, 1, 1], [0, 0, 1], [1, 1, 1]], dtype=bool)
    is_open = open_arms(support, np.array([True, True, False]))
    merit = np.tile([2.0, 1.0, 3.0], (4, 1))
    assert kept_open(np.array([2, 0, 2, 1]), merit, is_open).tolist() == [0, 1, 0, 1]
