"""Any method as a scikit-learn estimator, on the user's own covariates and labels."""

import warnings
from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from mlitr_core.arrays import Ints
from mlitr_core.cohort.encoding import Encoder
from mlitr_core.errors import InputError
from mlitr_core.learners.options import Options
from mlitr_core.learners.registry import DEFAULT_METHOD, find_method
from mlitr_core.learners.sizes import check_arm_sizes
from mlitr_core.learners.training import Training
from mlitr_core.outcomes import Outcome, Survival
from mlitr_core.parallel import one_thread
from mlitr_core.reading.limits import MAX_ARMS
from mlitr_core.svm.kernels import KernelName


class Learner(BaseEstimator):
    """Learns which arm to give a patient.

    Parameters
    ----------
    method : a name such as "match-adaptive", "match-gw1-cov" or "q-learning".
    seed : fixes every random choice.
    better : whether a "higher" or a "lower" outcome is better.
    kernel, width, degree, gamma, penalties, neighbours, radius, caliper, imputation :
        as in `mlitr compare`.

    Attributes
    ----------
    classes_ : (k,) the treatment's labels.
    n_features_in_, feature_names_in_ : the covariates seen in `fit`; names only for a data frame.
    """

    def __init__(
        self,
        method: str = DEFAULT_METHOD,
        *,
        seed: int = 0,
        better: Literal["higher", "lower"] = "higher",
        kernel: KernelName = "gaussian",
        width: float | None = None,
        degree: int = 2,
        gamma: float = 0.5,
        penalties: Sequence[float] | None = None,
        neighbours: int | None = None,
        radius: float | None = None,
        caliper: float | None = None,
        imputation: Literal["censored", "all"] = "censored",
    ) -> None:
        self.method = method
        self.seed = seed
        self.better = better
        self.kernel = kernel
        self.width = width
        self.degree = degree
        self.gamma = gamma
        self.penalties = penalties
        self.neighbours = neighbours
        self.radius = radius
        self.caliper = caliper
        self.imputation = imputation

    def fit(
        self, X: ArrayLike | pd.DataFrame, treatment: ArrayLike, outcome: ArrayLike | Survival
    ) -> Self:
        """Learn from covariates `X`, (n, p), the arms received, (n,), and the outcomes.

        A data frame may hold text, categories and gaps.
        """
        settings = self.get_params()
        method = find_method(settings.pop("method"), isinstance(outcome, Survival))
        seed, better = settings.pop("seed"), settings.pop("better")
        if better not in ("higher", "lower"):
            raise InputError(f"`better` is '{better}'. Use higher or lower.")
        if self.penalties is not None:
            settings["penalties"] = tuple(self.penalties)
        frame, (labels, arm), y = _as_frame(X), _as_arms(treatment), _as_outcome(outcome)
        if not len(frame) == len(arm) == len(y):
            raise InputError(
                f"X has {len(frame)} rows, treatment {len(arm)} and outcome {len(y)}. "
                "Give one of each per patient."
            )
        check_arm_sizes([str(label) for label in labels], np.bincount(arm), "treatment")

        encoder, sign = Encoder.fit(frame), 1 if better == "higher" else -1
        x, options = encoder.transform(frame), Options(**settings)
        training = Training(x, arm, len(labels), y, sign, seed, options, encoder=encoder)
        with one_thread():
            self._policy = method.learn(training)
        for note in training.notes:
            warnings.warn(note, stacklevel=2)
        self._encoder, self._columns = encoder, frame.columns
        self.classes_, self.n_features_in_ = labels, frame.shape[1]
        if isinstance(X, pd.DataFrame):
            self.feature_names_in_ = np.asarray(X.columns, dtype=object)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_
        return self

    def predict(self, X: ArrayLike | pd.DataFrame) -> NDArray[Any]:
        """(n,) the recommended arm, in the labels given to `fit`. Columns are found by name."""
        check_is_fitted(self)
        frame = _as_frame(X)
        if not (isinstance(X, pd.DataFrame) and hasattr(self, "feature_names_in_")):
            if frame.shape[1] != self.n_features_in_:
                raise InputError(
                    f"X has {frame.shape[1]} columns. Give the {self.n_features_in_} seen in fit."
                )
            frame = frame.set_axis(self._columns, axis=1)
        return self.classes_[self._policy.choose(self._encoder.transform(frame))]


def make_learner(method: str = DEFAULT_METHOD, **parameters: Any) -> Learner:
    """An unfitted estimator for the named method; see `Learner` for the parameters."""
    find_method(method, survival=True)
    return Learner(method, **parameters)


def _as_frame(X: ArrayLike | pd.DataFrame) -> pd.DataFrame:
    if isinstance(X, pd.DataFrame):
        return X
    if np.ndim(X) != 2:
        raise InputError("X must have a row per patient and a column per covariate.")
    return pd.DataFrame(X if isinstance(X, list) else np.asarray(X)).infer_objects()


def _as_arms(treatment: ArrayLike) -> tuple[NDArray[Any], Ints]:
    values = np.asarray(treatment)
    if values.ndim != 1 or pd.isna(values).any():
        raise InputError("`treatment` must give one arm for each patient. Drop rows without one.")
    arm, labels = pd.factorize(values, sort=True)
    if not 2 <= len(labels) <= MAX_ARMS:
        raise InputError(
            f"`treatment` has {len(labels)} distinct values. Give 2 to {MAX_ARMS} arms."
        )
    return np.asarray(labels), arm.astype(np.int64)


def _as_outcome(outcome: ArrayLike | Survival) -> Outcome:
    if isinstance(outcome, Survival):
        if not outcome.event_by_horizon.any():
            raise InputError("`outcome` has no event by the horizon. Check `event`, or extend it.")
        return outcome
    try:
        y = np.asarray(outcome, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError("`outcome` must be numbers (0/1 if binary) or a Survival.") from error
    if y.ndim != 1 or not np.isfinite(y).all():
        raise InputError("`outcome` must give one number for each patient. Drop rows without one.")
    if len(np.unique(y)) == 1:
        raise InputError("`outcome` is the same for every patient, so no arm is better. Check it.")
    return y
