"""RAMSVM as a scikit-learn classifier."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any, Self, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from mlitr_core.arguments import check_parameter_names, checked_parameters, checks_names
from mlitr_core.arrays import Floats
from mlitr_core.errors import InputError
from mlitr_core.svm.kernels import Kernel, KernelName, kernel_basis, median_distance
from mlitr_core.svm.solver import solve_path


class RAMSVM(ClassifierMixin, BaseEstimator):
    """The reinforced angle-based multicategory SVM of Zhang et al. (2016).

    Minimises `(1/n) sum_i weight_i loss_i + (penalty / 2) ||f||^2`, the convention of R's `ramsvm`.
    The intercept is penalised, and `X` is used as given. Above 1,000 rows the kernel is
    approximated to rank 400.

    Parameters
    ----------
    penalty : lambda in the objective.
    kernel : "gaussian" `exp(-|x - y|^2 / width^2)`, "linear" or "polynomial" `(x.y + 1)^degree`.
    width : of the Gaussian kernel; by default the median distance between rows.
    degree : of the polynomial kernel.
    gamma : from 0 to 1, the share of the loss that pulls the label's own score up.
    tol : the relative duality gap at which to stop.
    max_iter : steps after which to give up, with a warning.

    Attributes
    ----------
    classes_ : (k,) the labels, sorted.
    duality_gap_ : the relative gap reached.
    n_iter_ : steps taken.
    """

    @checks_names
    def __init__(
        self,
        penalty: float = 0.01,
        *,
        kernel: KernelName = "gaussian",
        width: float | None = None,
        degree: int = 2,
        gamma: float = 0.5,
        tol: float = 1e-8,
        max_iter: int = 50_000,
    ) -> None:
        self.penalty = penalty
        self.kernel = kernel
        self.width = width
        self.degree = degree
        self.gamma = gamma
        self.tol = tol
        self.max_iter = max_iter

    def set_params(self, **params: Any) -> Self:
        """Change some of the parameters. They take effect in `fit`."""
        check_parameter_names(self, params)
        super().set_params(**params)
        return self

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit to rows `X`, (n, p), with labels `y` and optional non-negative weights, (n,)."""
        own = SimpleNamespace(**checked_parameters(self))
        check_svm_settings(own.kernel, own.width, own.degree, own.gamma, (own.penalty,))
        if own.max_iter < 1:
            raise InputError(f"`max_iter` is {own.max_iter}. Allow at least one step.")
        if not 0 <= own.tol < np.inf:
            raise InputError(f"`tol` is {own.tol:g}. Give a small number, such as 1e-8.")
        with _as_input():
            x, labels = validate_data(self, X, y, dtype=np.float64, copy=True)
            check_classification_targets(labels)
            weight = np.ones(len(x)) if sample_weight is None else np.asarray(sample_weight, float)
        self.classes_, codes = np.unique(labels, return_inverse=True)
        if len(self.classes_) < 2:
            raise InputError("`y` holds only one class. RAMSVM needs at least two.")
        if weight.shape != (len(x),) or not np.isfinite(weight).all() or weight.min() < 0:
            raise InputError("`sample_weight` must hold one finite, non-negative number per row.")
        if not weight.any():
            raise InputError("Every `sample_weight` is zero. Give some row a positive weight.")

        basis = kernel_basis(Kernel(own.kernel, own.width or median_distance(x), own.degree), x)
        weights = np.eye(len(self.classes_))[codes] * weight[:, None]
        (found,) = solve_path(basis, weights, [own.penalty], own.gamma, own.tol, own.max_iter)
        if not found.converged:
            warnings.warn(
                f"RAMSVM stopped after {found.steps} steps with a duality gap of {found.gap:.1e}, "
                f"above {own.tol:.0e}. Standardise X, or raise `penalty` or `max_iter`.",
                ConvergenceWarning,
                stacklevel=2,
            )
        self._expansion = basis.expansion(found.coordinates)
        self.duality_gap_, self.n_iter_ = found.gap, found.steps
        return self

    def decision_function(self, X: ArrayLike) -> Floats:
        """Scores `<f(x), V_l>`, (n, k), also with two classes.

        The largest names the class. The others are all pushed toward -1 and rank nothing.
        """
        check_is_fitted(self)
        with _as_input():
            x = validate_data(self, X, dtype=np.float64, reset=False)
        return self._expansion(x)

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """The class with the largest score, (n,)."""
        winners = self.decision_function(X).argmax(axis=1)
        return np.asarray(self.classes_[winners])

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The share of the rows whose class is predicted."""
        check_is_fitted(self)
        with _as_input():
            return float(super().score(X, y, sample_weight))


class _WrongTypeError(InputError, TypeError):
    """scikit-learn's conventions ask for a `TypeError`."""


@contextmanager
def _as_input() -> Iterator[None]:
    """For scikit-learn's checks of arrays, whose messages are kept."""
    try:
        yield
    except ValueError as error:
        raise InputError(str(error)) from error
    except TypeError as error:
        raise _WrongTypeError(str(error)) from error


def check_svm_settings(
    kernel: str, width: float | None, degree: int, gamma: float, penalties: tuple[float, ...]
) -> None:
    """Refuse settings outside the range in which RAMSVM is defined."""
    if kernel not in get_args(KernelName):
        raise InputError(f"There is no kernel '{kernel}'. Use gaussian, linear or polynomial.")
    if width is not None and not 0 < width < np.inf:
        raise InputError(f"The kernel width is {width:g}. Give a positive number, or leave it out.")
    if degree < 1 or degree != int(degree):
        raise InputError(f"The polynomial degree is {degree}. Give a whole number, 1 or more.")
    if not 0 <= gamma <= 1:
        raise InputError(f"gamma is {gamma:g}. Give a number from 0 to 1.")
    if not penalties or not all(0 < penalty < np.inf for penalty in penalties):
        raise InputError("Penalties must be positive numbers, such as 0.01. Give at least one.")
