import numpy as np
import pytest
from scipy.optimize import minimize
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV

from mlitr_core import RAMSVM, InputError
from mlitr_core.simplex import simplex
from mlitr_core.svm.kernels import Kernel, kernel_basis
from mlitr_core.svm.solver import solve_path
from tests.references import reference


def quadrants(n, seed=0):
    x = np.random.default_rng(seed).normal(size=(n, 2))
    return x, np.array(["a", "b", "c", "d"])[(x[:, 0] > 0) + 2 * (x[:, 1] > 0)]


@pytest.mark.parametrize("case", reference("ramsvm")["cases"], ids=lambda case: case["name"])
def test_scores_agree_with_r(case):
    parameter = {"gaussian": "width", "polynomial": "degree"}.get(case["kernel"])
    extra = {parameter: case["kernel_parameter"]} if parameter else {}
    model = RAMSVM(case["lambda"], kernel=case["kernel"], gamma=case["gamma"], **extra)
    model.fit(case["x"], case["label"], sample_weight=case["weight"])
    np.testing.assert_allclose(
        model.decision_function(case["x_new"]), case["scores_new"], atol=1e-4
    )


@pytest.mark.parametrize("k", [2, 3, 12])
def test_simplex_vertices_are_unit_vectors_at_equal_angles(k):
    expected = np.where(np.eye(k), 1, -1 / (k - 1))
    np.testing.assert_allclose(simplex(k) @ simplex(k).T, expected, atol=1e-12)


def test_whole_weights_equal_repeated_rows():
    x, y = quadrants(40)
    times = np.tile([0, 1, 1, 2], 10)
    weighted = RAMSVM(width=1).fit(x, y, sample_weight=times)
    repeated = RAMSVM(width=1).fit(x.repeat(times, axis=0), y.repeat(times))
    np.testing.assert_allclose(
        weighted.decision_function(x), repeated.decision_function(x), atol=1e-4
    )


def test_a_matrix_of_label_weights_equals_a_row_per_label():
    rng = np.random.default_rng(1)
    x, weights = rng.normal(size=(25, 2)), rng.random((25, 3))
    basis = kernel_basis(Kernel(width=1.5), x)
    (solution,) = solve_path(basis, weights, [0.02], tol=1e-9)
    rows = RAMSVM(0.02, width=1.5).fit(x.repeat(3, axis=0), [0, 1, 2] * 25, 3 * weights.ravel())
    scores = basis.expansion(solution.coordinates)(x)
    np.testing.assert_allclose(scores, rows.decision_function(x), atol=1e-4)


def test_two_classes_give_the_ordinary_hinge_loss_machine():
    rng = np.random.default_rng(2)
    x = rng.normal(size=(20, 2))
    sign = np.where(x[:, 0] + rng.normal(size=20) > 0, 1, -1)
    signed = sign[:, None] * np.column_stack([np.ones(20), x])
    hinge = minimize(
        lambda v: v[3:].mean() + 0.05 * v[:3] @ v[:3],
        np.r_[np.zeros(3), np.ones(20)],
        bounds=[(None, None)] * 3 + [(0, None)] * 20,
        constraints={"type": "ineq", "fun": lambda v: v[3:] - 1 + signed @ v[:3]},
        tol=1e-12,
    )
    scores = RAMSVM(0.1, kernel="linear").fit(x, sign).decision_function(x)[:, 1]
    np.testing.assert_allclose(scores, hinge.x[0] + x @ hinge.x[1:3], atol=1e-4)


def test_the_reported_gap_bounds_the_error_along_a_warm_started_path():
    x, y = quadrants(120)
    weights, basis = (y[:, None] == np.unique(y)) * 1.0, kernel_basis(Kernel(), x)
    for rough in solve_path(basis, weights, [1, 1e-2, 1e-4, 1e-6], tol=1e-2):
        (exact,) = solve_path(basis, weights, [rough.penalty], tol=1e-6, max_steps=50_000)
        assert rough.converged
        assert exact.converged
        assert rough.objective - exact.objective <= 1.001 * rough.gap * rough.objective + 1e-9


def test_an_arm_that_never_wins_keeps_its_vertex():
    x, y = quadrants(60)
    weights = np.column_stack([y == "a", np.zeros(60), y != "a"]).astype(float)
    basis = kernel_basis(Kernel(), x)
    scores = basis.expansion(next(solve_path(basis, weights, [1e-3])).coordinates)(x)
    assert scores.shape == (60, 3)
    assert set(scores.argmax(axis=1)) == {0, 2}


@pytest.mark.parametrize("name", ["gaussian", "linear", "polynomial"])
def test_a_low_rank_kernel_gives_the_exact_kernels_scores(name):
    (x, y), (new, _) = quadrants(400), quadrants(50, seed=1)
    weights, scores = (y[:, None] == np.unique(y)) * 1.0, []
    for rank in (None, 80):
        basis = kernel_basis(Kernel(name, width=2), x, rank)
        (solution,) = solve_path(basis, weights, [1e-2], tol=1e-7)
        scores.append(basis.expansion(solution.coordinates)(new))
    assert len(basis.centres) <= 80
    np.testing.assert_allclose(*scores, atol=5e-3)


def test_stopping_short_of_the_gap_is_reported():
    with pytest.warns(ConvergenceWarning, match="duality gap"):
        RAMSVM(1e-5, max_iter=5).fit(*quadrants(60))


def test_it_works_in_scikit_learns_search_with_the_users_labels():
    search = GridSearchCV(clone(RAMSVM(tol=1e-4)), {"penalty": [1e3, 1e-3]}, cv=2)
    assert search.fit(*quadrants(200)).score(*quadrants(500, seed=1)) > 0.9


@pytest.mark.parametrize(
    "bad", [{"penalty": 0}, {"kernel": "rbf"}, {"gamma": 2}, {"width": -1}, {"degree": 0}]
)
def test_bad_settings_are_named(bad):
    with pytest.raises(InputError, match=f"(?i){next(iter(bad))[:5]}"):
        RAMSVM(**bad).fit(*quadrants(20))
