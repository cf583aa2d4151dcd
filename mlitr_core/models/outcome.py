"""The outcome model: the additive model, moved towards the forests as far as the data bear out.

    merit = additive + w_shared * mean(d) + w_contrast * (d - mean(d))

Here `d` is the forest stack's prediction less the additive model's, and `mean` is over the arms.
The weights are posterior means, under a normal likelihood for the errors of held-out predictions.
Modest effects leave them at zero; strong, sharp ones take them to one. The result is put back on
the predictor's scale, so that curves follow it. There adaptive M-learning adds its matched shift.

The predictor's error has three parts: the additive model's posterior; a normal error as large as
the distance by which the rest moved the patient; and a normal allowance for misfit, which is detail
too fine for the sample to show.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtri, softmax
from scipy.stats import qmc

from mlitr_core.arrays import Floats, Ints
from mlitr_core.models.additive import AdditiveFit, AdditiveModel
from mlitr_core.models.forests.forest_stack import ForestStack, fit_forest_stack, mean_and_contrasts
from mlitr_core.models.likelihoods import Bernoulli, Normal
from mlitr_core.models.links import Hazards, Link
from mlitr_core.models.propensity import PropensityModel
from mlitr_core.models.survival import expected_time, time_grid
from mlitr_core.observed import Outcome, Survival

_WEIGHTS = np.linspace(0, 1, 6)
_OPTIMISM = 10.0
"""The log likelihood that forests must gain to break even. Their held-out predictions flatter them,
because the covariates that they favour were chosen with every patient, and errors are far from
normal."""
_NEGLIGIBLE_WEIGHT = 0.05
_FARTHEST_MOVE = 0.9
"""The share of the way to the outcome's limit that forests may take a patient."""
_MISFIT, _MEASUREMENT_MISFIT = 0.12, 0.5
"""The variance allowed for misfit, times the root of an arm's size. For a measurement it is in
units of the noise. Simulation set both: see `clinical` and `card_coverage` in benchmarks."""


@dataclass(frozen=True, eq=False)
class MatchedShift:
    """What matched sets add to the predictor: `shifts`, (m, k), at the nearest of the `anchors`."""

    propensity: PropensityModel
    anchors: Floats
    shifts: Floats

    def __call__(self, x: Floats, prognosis: Floats) -> Floats:
        points = matching_points(prognosis, self.propensity.predict(x))
        return np.asarray(self.shifts[self._tree.query(points)[1]])

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.anchors)


def matching_points(prognosis: Floats, propensity: Floats) -> Floats:
    """(n, 2k) the additive predictors and the log propensities, each (n, k), side by side.

    Both are logarithms of ratios, so neither needs a weight. They are rounded, so that equal
    patients stay equal whatever batch they come in.
    """
    logits = np.log(np.maximum(propensity, 1e-4))
    return np.hstack([prognosis, logits - logits.mean(axis=1, keepdims=True)]).round(7)


@dataclass(frozen=True, eq=False)
class OutcomeModel:
    """Each arm's predictor, and through the `link` its figures.

    Attributes
    ----------
    mix : (k, k) turns the forests' departure from the additive model into a change of merit.
    inflation : (k,) how much noisier an arm's measurements are than the model takes them to be.
    misfit : (k,) the variance allowed for misfit.
    """

    additive: AdditiveModel
    forests: ForestStack | None
    mix: Floats
    inflation: Floats
    misfit: Floats
    matched: MatchedShift | None = None

    @property
    def link(self) -> Link:
        return self.additive.link

    @property
    def horizon(self) -> float | None:
        return float(self.link.knots[-1]) if isinstance(self.link, Hazards) else None

    def predictor(self, x: Floats) -> Floats:
        """(n, k) on the link's scale."""
        predictor = smooth = self.additive.predictor(x)
        if self.forests is not None:
            merit = self.link.merit(smooth)
            moves = (self.forests.predict(x, merit) - merit) @ self.mix
            predictor = _moved(self.link, merit, moves)
        return predictor if self.matched is None else predictor + self.matched(x, smooth)

    def merit(self, x: Floats) -> Floats:
        """(n, k) the mean outcome under each arm, signed so that higher is better."""
        return self.merit_of(self.predictor(x))

    def merit_of(self, predictor: Floats) -> Floats:
        return self.link.merit(predictor)

    main_merit = merit_of

    def curves(self, predictor: Floats, at: Floats) -> Floats:
        """(n, k, m) the chance of no event by the times `at`, (m,)."""
        if not isinstance(self.link, Hazards):
            raise TypeError("The outcome is not a survival time.")
        return self.link.survival(predictor, at)

    def errors(
        self, x: Floats, predictor: Floats, at: float | None = None, shuffle: int = 0
    ) -> Floats:
        """(n, draws, k) draws of the error in `predictor`, for survival `at` a time or the mean.

        Every patient has the same draws, so that none's figures depend on the others asked about.
        Models that are drawn together each take another `shuffle`, so that they misfit apart.
        """
        posterior = self.additive.errors(x, at).swapaxes(1, 2) * np.sqrt(self.inflation)
        apart = np.sqrt((predictor - self.additive.predictor(x)) ** 2 + self.misfit)
        _, draws, k = posterior.shape
        return np.asarray(posterior + apart[:, None] * _even_normals(draws, k, shuffle))


@cache
def _even_normals(draws: int, k: int, shuffle: int) -> Floats:
    """(draws, k) evenly spread, with a mean of zero."""
    normal = ndtri(qmc.Halton(k, scramble=False).random(draws + 1)[1:])
    if shuffle:
        normal = np.random.default_rng(shuffle).permutation(normal)
    return np.asarray(normal - normal.mean(axis=0))


@dataclass(frozen=True, eq=False)
class OutcomeFit:
    """A model and, (n, k), its predictor for its own patients without their outcomes."""

    model: OutcomeModel
    held_out: Floats


def fit_outcome(
    x: Floats, outcome: Outcome, fit: AdditiveFit, seed: int, order: Ints
) -> OutcomeFit:
    """Add forests to the additive `fit`. They see the patients in their canonical `order`."""
    link, arm, (n, k) = fit.model.link, fit.arm, fit.held_out.shape
    target, smooth, own = (
        _forests_target(outcome, fit),
        link.merit(fit.held_out),
        (np.arange(n), arm),
    )
    forests, stacked = fit_forest_stack(x[order], arm[order], target[order], smooth[order], seed)
    departure = stacked[np.argsort(order)] - smooth

    sides = mean_and_contrasts(k)
    tried = np.array([(shared, contrast) for shared in _WEIGHTS for contrast in _WEIGHTS])
    errors = target - smooth[own] - tried @ np.array([(departure @ side)[own] for side in sides])
    evidence = -n / 2 * np.log(np.mean(errors**2, axis=1) + 1e-300)
    evidence[1:] -= _OPTIMISM + np.log(len(tried) - 1)
    weights = softmax(evidence) @ tried
    mix = np.tensordot(weights * (weights > _NEGLIGIBLE_WEIGHT), sides, axes=1)
    held_out = _moved(link, smooth, departure @ mix) if mix.any() else fit.held_out

    sizes = np.bincount(arm)
    inflation, misfit = np.ones(k), _MISFIT / np.sqrt(sizes)
    if isinstance(fit.likelihood, Normal):
        squares = (fit.likelihood.z - held_out[own]) ** 2
        noise = float(squares.mean()) or 1e-12
        inflation = np.maximum(np.bincount(arm, squares) / sizes / noise, 1)
        misfit = _MEASUREMENT_MISFIT * noise * inflation / np.sqrt(sizes)
    model = OutcomeModel(fit.model, forests if mix.any() else None, mix, inflation, misfit)
    return OutcomeFit(model, held_out)


def _moved(link: Link, merit: Floats, moves: Floats) -> Floats:
    """The predictor of `merit + moves`, which least squares could take past a limit."""
    low, high = (merit + _FARTHEST_MOVE * (limit - merit) for limit in link.limits)
    return link.predictor(np.clip(merit + moves, low, high))


def _forests_target(outcome: Outcome, fit: AdditiveFit) -> Floats:
    """(n,) the outcome as a reward. A censored time becomes its mean, given survival that far."""
    link, likelihood = fit.model.link, fit.likelihood
    if isinstance(likelihood, Normal):
        return likelihood.scale.merit(likelihood.z)
    if isinstance(likelihood, Bernoulli):
        return likelihood.limits[likelihood.good.astype(int)]
    assert isinstance(outcome, Survival)
    assert isinstance(link, Hazards)
    times, known = time_grid(outcome), outcome.capped
    curves = link.survival(fit.held_out, times)[np.arange(len(known)), fit.arm]
    expected = expected_time(times, curves, known[:, None])[:, 0]
    return link.sign * np.where(outcome.complete, known, expected)
