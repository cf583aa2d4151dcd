"""Any method as a scikit-learn estimator, on the user's own covariates and labels."""

import hashlib
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.utils.metadata_routing import UNUSED
from sklearn.utils.validation import check_is_fitted

from mlitr_core.arguments import check_parameter_names, checked_parameters, checks_arguments
from mlitr_core.arrays import Floats, Ints
from mlitr_core.cohort.encoding import Encoder
from mlitr_core.errors import InputError
from mlitr_core.learners.given import as_frame, as_observed
from mlitr_core.learners.options import Options, check_seed
from mlitr_core.learners.registry import DEFAULT_METHOD, find_method
from mlitr_core.learners.sizes import check_arm_sizes
from mlitr_core.learners.training import Training
from mlitr_core.matching.weights import score_weights
from mlitr_core.models.censoring import CensoringModel, unbiased_outcomes
from mlitr_core.models.joint import Model
from mlitr_core.models.propensity import PropensityModel
from mlitr_core.models.scores import doubly_robust_scores
from mlitr_core.models.survival import time_grid
from mlitr_core.observed import arrays_of
from mlitr_core.outcomes import Outcome, Survival
from mlitr_core.parallel import one_thread
from mlitr_core.reading.limits import MAX_ARMS
from mlitr_core.svm.kernels import KernelName
from mlitr_core.wording.grammar import quoted


@dataclass(frozen=True, eq=False)
class _Judge:
    """The models by which any rule is valued. No setting of a method bears on them.

    `censoring` is the model of loss to follow-up, and the times at which survival is modelled.
    """

    sign: int
    model: Model
    assignment: PropensityModel
    censoring: tuple[CensoringModel, Floats] | None
    horizon: float | None

    @classmethod
    def of(cls, training: Training) -> "_Judge":
        y, models = training.outcome, (training.sign, training.model, training.assignment_model)
        if isinstance(y, Survival):
            return cls(*models, (training.censoring_model, time_grid(y)), y.horizon)
        return cls(*models, None, None)

    def scores(self, x: Floats, arm: Ints, y: Outcome) -> Floats:
        """(n, k) doubly robust, as in a fold of `compare`, and signed so that higher is better."""
        if (y.horizon if isinstance(y, Survival) else None) != self.horizon:
            raise InputError(
                "`outcome` is not of the kind seen in fit, or has another horizon. Give the same."
            )
        predictor = self.model.predictor(x)
        if isinstance(y, Survival):
            assert self.censoring is not None
            censoring, times = self.censoring
            curves = self.model.curves(predictor, times)[np.arange(len(arm)), arm]
            y, _ = unbiased_outcomes(censoring, x, arm, y, times, curves)
        merit = self.model.merit_of(predictor)
        weight = score_weights(x, arm, merit, self.assignment.predict(x))
        return doubly_robust_scores(merit, weight, arm, self.sign * y)


class Learner(BaseEstimator):
    """Learns which arm to give a patient. `make_learner` describes the parameters.

    Attributes
    ----------
    classes_ : (k,) the treatment's labels.
    n_features_in_, feature_names_in_ : the covariates seen in `fit`; names only for a data frame.
    """

    # With metadata routing, a search hands the outcome on unasked. A pipeline's `score` hands on
    # `sample_weight=None` too, and fails unless its last step knows that name.
    __metadata_request__fit: ClassVar = {"outcome": True, "treatment": UNUSED}
    __metadata_request__score: ClassVar = {
        "outcome": True,
        "treatment": UNUSED,
        "sample_weight": None,
    }

    def __init__(
        self,
        method: str = DEFAULT_METHOD,
        *,
        seed: int = 0,
        better: Literal["higher", "lower"] = "higher",
        horizon: float | None = None,
        kernel: KernelName = "gaussian",
        width: float | None = None,
        degree: int = 2,
        gamma: float = 0.5,
        penalties: float | Sequence[float] | None = None,
        neighbours: int | None = None,
        radius: float | None = None,
        caliper: float | None = None,
        imputation: Literal["censored", "all"] = "censored",
    ) -> None:
        self.method = method
        self.seed = seed
        self.better = better
        self.horizon = horizon
        self.kernel = kernel
        self.width = width
        self.degree = degree
        self.gamma = gamma
        self.penalties = penalties
        self.neighbours = neighbours
        self.radius = radius
        self.caliper = caliper
        self.imputation = imputation

    def set_params(self, **params: Any) -> Self:
        """Change some of the parameters. They take effect in `fit`."""
        check_parameter_names(self, params)
        super().set_params(**params)
        return self

    @checks_arguments
    def fit(self, X: Any, treatment: Any, outcome: Any = None) -> Self:
        """Learn from covariates `X`, (n, p), the arms received, (n,), and the outcomes.

        A data frame may hold text, categories and gaps. The `outcome` is numbers, a `Survival`, or
        with a `horizon` scikit-survival's array. scikit-learn's searches pass a single y: its
        columns are then the treatment and the outcome, or the treatment, time and event.
        """
        settings = checked_parameters(self)
        name, seed, better, horizon = map(settings.pop, ("method", "seed", "better", "horizon"))
        if better not in ("higher", "lower"):
            raise InputError(f"`better` is '{better}'. Use higher or lower.")
        frame, (received, y) = as_frame(X), as_observed(X, treatment, outcome, horizon)
        method, options = find_method(name, isinstance(y, Survival)), Options.of(settings)
        labels, arm = _coded(received)
        check_arm_sizes([str(label) for label in labels], np.bincount(arm), "treatment")
        check_seed(seed)
        _check_varies(y)

        encoder, sign = Encoder.fit(frame), 1 if better == "higher" else -1
        x = encoder.transform(frame)
        training = Training(x, arm, len(labels), y, sign, seed, options, encoder=encoder)
        with one_thread():
            self._policy, self._judge = method.learn(training), _Judge.of(training)
        for note in training.notes:
            warnings.warn(note, stacklevel=3)
        self._encoder, self._columns, self._seen = encoder, frame.columns, _digest(x, arm, y)
        self.classes_, self.n_features_in_ = labels, frame.shape[1]
        if isinstance(X, pd.DataFrame):
            self.feature_names_in_ = np.asarray(X.columns, dtype=object)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_
        return self

    @checks_arguments
    def predict(self, X: Any) -> NDArray[Any]:
        """(n,) the recommended arm, in the labels given to `fit`. Columns are found by name."""
        x = self._encoded(X)
        return self.classes_[self._policy.choose(x)]

    @checks_arguments
    def predict_outcomes(self, X: Any) -> Floats:
        """(n, k) the expected outcome under each of `classes_`; for survival, the mean time up to
        the horizon.

        They are the outcome model's, whatever the method, whose rule need not pick the best.
        """
        x = self._encoded(X)
        return self._judge.sign * self._judge.model.merit(x)

    @checks_arguments
    def score(self, X: Any, treatment: Any, outcome: Any = None) -> float:
        """The rule's value: these patients' mean outcome, had it chosen their treatment.

        The estimate is doubly robust. It is negated where lower is better, so that a search seeks
        the highest. Give patients whom `fit` has not seen: its own flatter the rule.
        """
        x, horizon = self._encoded(X), checked_parameters(self)["horizon"]
        received, y = as_observed(X, treatment, outcome, horizon)
        arm = pd.Index(self.classes_).get_indexer(pd.Index(received)).astype(np.int64)
        if (arm < 0).any():
            raise InputError(
                f"`treatment` has {quoted(dict.fromkeys(received[arm < 0]))}, which fit did not "
                f"see. Use {quoted(self.classes_, MAX_ARMS)}."
            )
        chosen = self._policy.choose(x)
        if len(untried := np.setdiff1d(chosen, arm)):
            raise InputError(
                f"The rule gives {quoted(self.classes_[untried])}, which none of these patients "
                "had, so they cannot test it. Give more patients, or shuffle them between folds."
            )
        if _digest(x, arm, y) == self._seen:
            warnings.warn(
                "The rule was learned from these patients, so its score is too good. Score others, "
                "or use cross_val_score or compare.",
                stacklevel=3,
            )
        with one_thread():
            return float(self._judge.scores(x, arm, y)[np.arange(len(x)), chosen].mean())

    def _encoded(self, X: Any) -> Floats:
        check_is_fitted(self)
        frame = as_frame(X)
        if not (isinstance(X, pd.DataFrame) and hasattr(self, "feature_names_in_")):
            if frame.shape[1] != self.n_features_in_:
                raise InputError(
                    f"X has {frame.shape[1]} columns. Give the {self.n_features_in_} seen in fit."
                )
            frame = frame.set_axis(self._columns, axis=1)
        return self._encoder.transform(frame)


@checks_arguments
def make_learner(
    method: str = DEFAULT_METHOD,
    *,
    seed: int = 0,
    better: Literal["higher", "lower"] = "higher",
    horizon: float | None = None,
    kernel: KernelName = "gaussian",
    width: float | None = None,
    degree: int = 2,
    gamma: float = 0.5,
    penalties: float | Sequence[float] | None = None,
    neighbours: int | None = None,
    radius: float | None = None,
    caliper: float | None = None,
    imputation: Literal["censored", "all"] = "censored",
) -> Learner:
    """An unfitted scikit-learn estimator, with `fit`, `predict`, `predict_outcomes` and `score`.

    Parameters
    ----------
    method : a name such as "match-adaptive", "match-gw1-cov" or "q-learning".
    seed : fixes every random choice.
    better : whether a "higher" or a "lower" outcome is better.
    horizon : the time up to which survival counts, for an outcome that is times and events.
    kernel, width, degree, gamma, penalties, neighbours, radius, caliper, imputation :
        as in `compare`.
    """
    find_method(method, survival=True)
    return Learner(**locals())


def _coded(received: NDArray[Any]) -> tuple[NDArray[Any], Ints]:
    arm, labels = pd.factorize(received, sort=True)
    if not 2 <= len(labels) <= MAX_ARMS:
        raise InputError(
            f"`treatment` has {len(labels)} distinct values. Give 2 to {MAX_ARMS} arms."
        )
    return np.asarray(labels), arm.astype(np.int64)


def _digest(x: Floats, arm: Ints, y: Outcome) -> str:
    """Equal for the same patients in any order, who cannot be read back from it."""
    return hashlib.sha256(
        np.sort(np.column_stack([x, arm, *arrays_of(y)]), 0).tobytes()
    ).hexdigest()


def _check_varies(y: Outcome) -> None:
    if isinstance(y, Survival):
        if not y.event_by_horizon.any():
            raise InputError("`outcome` has no event by the horizon. Check `event`, or extend it.")
    elif len(np.unique(y)) == 1:
        raise InputError("`outcome` is the same for every patient, so no arm is better. Check it.")
