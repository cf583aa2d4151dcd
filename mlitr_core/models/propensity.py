"""The generalised propensity score: each arm's probability, given the covariates."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax
from scipy.stats import chi2

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.models.linear import NEARLY_UNPENALISED, LinearScores, fit_logit

_FLOOR_SHARE = 0.05
_TERM_LIMIT = 10
_CLOSED = 4.0
"""The size of a closed arm's flag: so large that a ridge hardly holds its coefficient back."""
_NEVER = -40.0


@dataclass(frozen=True, eq=False)
class PropensityModel:
    """A multinomial logit on the covariates and on the products of some `pairs` of them, (m, 2)."""

    logits: LinearScores
    pairs: Ints

    def predict(self, x: Floats) -> Floats:
        """(n, k) probabilities, unclipped."""
        return np.asarray(softmax(self.logits(self.features(x)), axis=1))

    def features(self, x: Floats) -> Floats:
        return _with_products(x, self.pairs)


def with_closures(x: Floats, eligible: Bools | None) -> Floats:
    """The covariates, then a flag for each arm that is closed, where eligibility is stated.

    A logit on these gives a closed arm almost no chance if no ineligible patient had it, and the
    chance that it really had if some did.
    """
    return x if eligible is None else np.hstack([x, _CLOSED * ~eligible])


def fit_propensity(x: Floats, arm: Ints, n_arms: int) -> PropensityModel:
    """The paper's model: a linear multinomial logit by maximum likelihood."""
    _require_every_arm(arm, n_arms)
    return PropensityModel(fit_logit(x, arm, NEARLY_UNPENALISED), np.empty((0, 2), dtype=np.int64))


def fit_flexible_propensity(x: Floats, arm: Ints, n_arms: int) -> PropensityModel:
    """A ridge logit that adds the squares and products for which the data show a need.

    A term enters when its score test is significant at 5% after Bonferroni's correction.
    """
    _require_every_arm(arm, n_arms)
    pairs = np.empty((0, 2), dtype=np.int64)
    while True:
        model = PropensityModel(fit_logit(_with_products(x, pairs), arm, ridge=1.0), pairs)
        pair = _most_needed_product(x, np.eye(n_arms)[arm], model.predict(x), pairs)
        if pair is None or len(pairs) == _TERM_LIMIT:
            return model
        pairs = np.vstack([pairs, pair])


def known_propensity(probabilities: Floats, n_covariates: int) -> PropensityModel:
    """The model of a trial that assigned the arms with these probabilities, (k,)."""
    slopes = np.zeros((n_covariates, len(probabilities)))
    return PropensityModel(
        LinearScores(np.log(probabilities), slopes), np.empty((0, 2), dtype=np.int64)
    )


def trial_propensity(
    probabilities: Floats, n_covariates: int, arm: Ints, eligible: Bools | None
) -> PropensityModel:
    """The same on `with_closures`. An arm that no ineligible patient had was not drawn for them."""
    if eligible is None:
        return known_propensity(probabilities, n_covariates)
    k = len(probabilities)
    model = known_propensity(probabilities, n_covariates + k)
    kept_to = ~((arm[:, None] == np.arange(k)) & ~eligible).any(axis=0)
    model.logits.slopes[n_covariates:] = np.diag(kept_to * _NEVER / _CLOSED)
    return model


def clip_floor(arm: Ints, n_arms: int) -> Floats:
    """(k,) the smallest propensity used in a weight: a twentieth of each arm's share."""
    return _FLOOR_SHARE * np.bincount(arm, minlength=n_arms) / len(arm)


def _require_every_arm(arm: Ints, n_arms: int) -> None:
    if not np.bincount(arm, minlength=n_arms).all():
        raise ValueError("An arm has no patients in this training sample.")


def _tamed(x: Floats) -> Floats:
    return np.clip(x, -2, 2)


def _with_products(x: Floats, pairs: Ints) -> Floats:
    # Scaled down, so that the ridge holds products back more than it does straight terms.
    return np.hstack([x, 0.3 * _tamed(x[:, pairs[:, 0]]) * _tamed(x[:, pairs[:, 1]])])


def _most_needed_product(x: Floats, given: Floats, fitted: Floats, taken: Ints) -> Ints | None:
    z = _tamed(x)
    z = z - z.mean(axis=0)
    (n, p), k = z.shape, given.shape[1]
    mean, squares = z.T @ z / n, z**2
    statistic = np.zeros((p, p))
    for residual, probability in zip((given - fitted).T, fitted.T, strict=True):
        variance = probability * (1 - probability)
        information = (
            (squares.T * variance) @ squares
            - 2 * mean * ((z.T * variance) @ z)
            + mean**2 * variance.sum()
        )
        statistic += ((z.T * residual) @ z) ** 2 / (information + 1) * (k - 1) / k
    statistic = np.triu(statistic)
    statistic[taken[:, 0], taken[:, 1]] = 0
    if statistic.max(initial=0) <= chi2.isf(0.05 / max(p * (p + 1) / 2, 1), k - 1):
        return None
    return np.array(np.unravel_index(statistic.argmax(), statistic.shape))
