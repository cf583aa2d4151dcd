"""The model that a statistician would fit first: Cox, logistic or linear, on covariates and arm."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import expit, logit
from sklearn.linear_model import Ridge

from mlitr_core.arrays import Floats, Ints
from mlitr_core.models.cox import fit_cox, time_ranks
from mlitr_core.models.linear import LinearScores, fit_logit
from mlitr_core.outcomes import Outcome, Survival

Kind = Literal["survival", "binary", "continuous"]

_RIDGE = 1.0
"""Worth a patient or a few. It keeps a rare category's coefficient finite."""
_SUREST = 1e-9
_LARGEST_LOG_HAZARD = 30.0


@dataclass(frozen=True, eq=False)
class PlainModel:
    """`scores` are each arm's log cumulative hazard at the horizon, log odds, or mean."""

    kind: Kind
    scores: LinearScores

    def predict(self, x: Floats) -> Floats:
        """(n, k) the chance of no event by the horizon, the chance of a yes, or the mean."""
        scores = self.scores(x)
        if self.kind == "survival":
            return np.asarray(np.exp(-np.exp(np.minimum(scores, _LARGEST_LOG_HAZARD))))
        return np.asarray(expit(scores)) if self.kind == "binary" else scores


def fit_plain(x: Floats, arm: Ints, n_arms: int, outcome: Outcome, kind: Kind) -> PlainModel:
    """Fit it, with no interactions and no curves."""
    design = np.hstack([x, np.eye(n_arms)[arm]])
    if isinstance(outcome, Survival):
        event, rank = outcome.event_by_horizon, time_ranks(outcome.capped)
        slopes = fit_cox(design, outcome.capped, event, _RIDGE)
        at_risk = np.bincount(rank, np.exp(design @ slopes))[::-1].cumsum()[::-1]
        level = np.log(max(np.sum(1 / at_risk[rank[event]]), _SUREST))
    elif kind == "continuous":
        line = Ridge(_RIDGE).fit(design, outcome)
        level, slopes = line.intercept_, line.coef_
    elif np.ptp(outcome):
        odds = fit_logit(design, outcome.astype(np.int64), _RIDGE)
        level, slopes = np.diff(odds.intercepts)[0], np.diff(odds.slopes)[:, 0]
    else:
        level, slopes = logit(np.clip(outcome[0], _SUREST, 1 - _SUREST)), np.zeros(design.shape[1])
    shared, own = np.split(slopes, [x.shape[1]])
    return PlainModel(kind, LinearScores(level + own, np.tile(shared[:, None], n_arms)))
