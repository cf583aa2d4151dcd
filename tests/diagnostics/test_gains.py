from itertools import product

import numpy as np
import pytest
from statsmodels.formula.api import ols
from statsmodels.regression.linear_model import OLS

from mlitr_core.cohort.population import study_cohort
from mlitr_core.diagnostics.confounding import (
    Benchmark,
    assess_confounding,
    benchmark_covariates,
    benchmark_together,
    bias_scale,
    outcome_shares,
    robustness_value,
    treatment_share,
)
from mlitr_core.diagnostics.confounding_words import reading
from mlitr_core.diagnostics.overlap import assess_overlap
from mlitr_core.diagnostics.subgroups import gain_by_covariate, gain_by_recommendation
from mlitr_core.evaluation.comparison import compare_cohort
from mlitr_core.evaluation.estimates import group_mean
from mlitr_core.evaluation.settings import Settings
from tests.diagnostics.cohorts import CONTINUOUS, patients, studied

FRAME = patients(900, steering=0.8, arms="AB")


def compared(frame, **keys):
    cohort = study_cohort(*studied(frame, **keys))
    return cohort, compare_cohort(cohort, Settings(("q-learning",), folds=3, repeats=2), jobs=1)


@pytest.fixture(scope="module")
def result():
    return compared(FRAME)


@pytest.fixture(scope="module")
def worst_case():
    """A population with no effect of treatment, where `u` confounds as badly as the bound allows.

    `u` makes the chance of an arm 0.3 or 0.7, which is 16% of the weights' second moment. It moves
    the outcome in step with the change in the weights, and explains 16% of its variance.
    """
    cells = [
        (u, a, e)
        for u, a, e in product((0, 1), (0, 1), (-1, 1))
        for _ in range(700 if u == a else 300)
    ]
    u, arm, noise = np.array(cells).T
    signal = (2 * arm - 1) * (1 / np.where(u == arm, 0.7, 0.3) - 2)
    effect = np.mean(
        [signal[(u == v) & (arm == 1)][0] - signal[(u == v) & (arm == 0)][0] for v in (0, 1)]
    )
    return u, arm, signal - effect * arm + noise * signal.std() * np.sqrt(0.84 / 0.16)


def test_a_difference_that_is_all_bias_has_its_confounders_strength_as_robustness_value(worst_case):
    _, arm, y = worst_case
    means, ones = np.array([y[arm == 0].mean(), y[arm == 1].mean()]), np.ones((1, len(y)), int)
    scale = bias_scale((y - means[arm])[None], np.full((1, len(y), 2), 0.5), ones, 0 * ones)
    assert robustness_value((means[1] - means[0]) / scale) == pytest.approx(0.16)


def test_a_measured_confounders_shares_are_recovered(worst_case):
    u, arm, y = worst_case
    frame = patients(len(y)).assign(u=u, arm=arm, y=y)
    cohort, ones = (
        study_cohort(*studied(frame, covariates=["noise", "u"])),
        np.ones((1, len(y)), int),
    )
    confounder, noise = benchmark_covariates(cohort, y, ones, 0 * ones)
    assert confounder.covariate == "u"
    assert confounder.treatment_share == pytest.approx(0.16 / 0.84, abs=0.005)
    assert confounder.outcome_share == pytest.approx(0.16 / 0.84, abs=0.005)
    assert noise.strength < 0.002


@pytest.mark.parametrize("side", [0, 1])
def test_a_confounder_keeps_its_share_when_the_rule_turns_on_it(side):
    """`u` moves the chance of the rare arms, 1 and 2, between 0.1 and 0.3. The rules give those
    two, to one side of `u` only. Where they are common, knowing `u` makes the weights smaller."""
    u = np.repeat([0, 1], 1000)
    arm = np.repeat([0, 1, 2, 0, 1, 2], [800, 100, 100, 400, 300, 300])
    frame = patients(2000).assign(u=u, arm=arm, y=lambda f: f["u"] + f["lab"])
    cohort = study_cohort(*studied(frame, covariates=["noise", "u"]))
    first = np.ones((1, 2000), int)
    found, _ = benchmark_covariates(cohort, frame["y"].to_numpy(), first, first + (u == side))
    chance = (0.1, 0.3)[side]
    change = chance * (1 / chance - 1 / 0.2) ** 2
    assert found.covariate == "u"
    assert found.treatment_share == pytest.approx(change / (1 / 0.2), abs=0.01)


def test_a_confounder_that_is_measured_twice_has_its_shares_in_all_together(worst_case):
    u, arm, y = worst_case
    frame = patients(len(y)).assign(u=u, again=lambda f: u + f["noise"] / 100, arm=arm, y=y)
    cohort = study_cohort(*studied(frame, covariates=["u", "again"]))
    given = cohort, y, np.ones((1, len(y)), int), np.zeros((1, len(y)), int)
    assert benchmark_covariates(*given)[0].strength < 0.005
    assert benchmark_together(*given).treatment_share == pytest.approx(0.16 / 0.84, abs=0.005)
    assert benchmark_together(*given).outcome_share == pytest.approx(0.16 / 0.84, abs=0.005)


def test_covariates_that_cover_for_each_other_give_no_reassurance():
    frame = FRAME.assign(again=FRAME["age"] + FRAME["noise"] / 100)
    found = assess_confounding(*compared(frame, covariates=["age", "again", "lab"]))
    assert found.benchmarks[0].strength < found.value < found.together.strength


def test_outcome_shares_equal_those_from_refitting_without_each_covariate():
    frame = FRAME.assign(y=FRAME["y"] + (FRAME["stage"] == "II"))
    dummies = [frame["stage"] == level for level in ("I", "II", "III", "IV")]  # collinear
    x = np.column_stack([frame["age"], frame["lab"], *dummies]).astype(float)
    sources, arm = np.array(["age", "lab", *["stage"] * 4]), (frame["arm"] == "B").to_numpy(int)
    shares = outcome_shares(x, sources, arm, frame["y"].to_numpy())

    def variance(*names):
        return ols(f"y ~ arm * ({' + '.join(names)})", frame).fit().mse_resid

    for name in shares:
        rise = variance(*set(shares) - {name}) / variance(*shares) - 1
        assert shares[name] == pytest.approx(min(rise, 1))


def test_a_treatment_share_is_the_cited_relative_rise_in_the_weights_second_moment():
    """DoubleML's `cf_d` is `nu2_long / nu2_short - 1`, up to one."""
    chance = np.repeat([0.25, 0.75, 0.02, 0.98], 50)
    full, short, ones = np.column_stack([chance, 1 - chance]), np.full((100, 2), 0.5), [[1] * 100]
    rise = np.mean(1 / chance[:100] + 1 / (1 - chance[:100])) / 4 - 1
    rules = np.array(ones), 0 * np.array(ones)
    assert treatment_share(full[:100], short, *rules) == pytest.approx(rise)
    assert treatment_share(full[100:], short, *rules) == 1
    assert [Benchmark("", "", share, 1.0).strength for share in (0, 0.1)] == [0, 1]


def test_the_sentence_names_the_true_confounder_beside_the_robustness_value(result):
    found = assess_confounding(*result)
    assert (found.rule, found.over) == ("q-learning", "best-single")
    assert 0 < found.interval_value < found.value < 1
    assert found.benchmarks[0].covariate == "age"
    assert f"{found.value:.0%}" in reading(result[0], found)


def test_confounding_depends_on_neither_the_unit_nor_the_direction_of_the_outcome(result):
    flipped = compared(FRAME.assign(y=-1000 * FRAME["y"]), outcome=CONTINUOUS | {"better": "lower"})
    found, usual = assess_confounding(*flipped), assess_confounding(*result)
    assert found.value == pytest.approx(usual.value, abs=0.02)
    assert found.e_value.interval == pytest.approx(usual.e_value.interval, abs=0.1)


def test_without_a_gain_from_the_rule_the_leading_arm_is_set_against_the_runner_up():
    """With equal chances and unit noise, the bound's scale is sqrt(3 + 3)."""
    frame = patients(900).assign(y=lambda f: f["noise"] + f["arm"].map({"A": 0, "B": 3, "C": 2}))
    found = assess_confounding(*compared(frame, covariates=["age", "lab"]))
    assert (found.rule, found.over) == ("all:B", "all:C")
    assert found.value == pytest.approx(robustness_value(1 / np.sqrt(6)), abs=0.05)


def test_a_groups_error_is_that_of_a_regression_clustered_by_patient():
    rng = np.random.default_rng(0)
    values, members = rng.normal(size=400) + rng.normal(size=(3, 400)), rng.random((3, 400)) < 0.6
    fit = OLS(values[members], np.ones(members.sum())).fit(
        cov_type="cluster", cov_kwds={"groups": np.nonzero(members)[1]}
    )
    found = group_mean(values, members, patient=None)
    assert found.value == pytest.approx(fit.params[0])
    assert found.se == pytest.approx(fit.bse[0], rel=0.002)


def test_the_gain_lies_wholly_with_those_sent_to_another_arm_and_matches_the_truth(result):
    _, comparison = result
    kept, moved = gain_by_recommendation(comparison)
    assert (kept.name, kept.changed, kept.over_best_single) == ("A", 0, None)
    gain = moved.over_best_single
    assert gain.value * moved.patients / 900 == pytest.approx(comparison.verdict.gain)
    true_gain = (2 * np.sign(FRAME["lab"]) - 0.5).to_numpy()
    truth = np.mean([true_gain[row == 1].mean() for row in comparison.choices("q-learning")])
    assert gain.value == pytest.approx(truth, abs=3 * gain.se)


def test_groups_of_a_covariate_hold_everyone_once_and_small_ones_get_no_estimate():
    frame = FRAME[:300].copy()
    frame.loc[:4, ["lab", "stage"]] = np.nan
    cohort, comparison = compared(frame)
    for covariate, count in (("lab", 4), ("stage", 5)):
        *groups, missing = gain_by_covariate(cohort, comparison, covariate)
        assert len(groups) + 1 == count
        assert sum(group.patients for group in groups) == 295
        assert (missing.name, missing.patients, missing.over_observed) == ("(missing)", 5, None)


def test_overlap_after_a_comparison_reports_the_weights_that_it_used(result):
    cohort, comparison = result
    overlap = assess_overlap(cohort).as_compared(comparison)
    own = np.s_[:, cohort.arm == 1, 1]
    residual = comparison.stacked("response")[own[:2]] - comparison.stacked("predicted")[own]
    used = ((comparison.stacked("scores") - comparison.stacked("predicted"))[own] / residual).mean(
        0
    )
    assert overlap.weights.effective_size[1] == pytest.approx(
        used.sum() ** 2 / (used @ used), rel=0.01
    )
