"""What is lost by not knowing some of a patient's values."""

import numpy as np
import pandas as pd

from mlitr_core.advice.rule.expectation import batches
from mlitr_core.advice.rule.expected import Blanks
from mlitr_core.advice.rule.fitted import FittedRule
from mlitr_core.arrays import Bools
from mlitr_core.cohort.cohort import Cohort

_GUESSES = 20


def too_blank(rule: FittedRule, covariates: pd.DataFrame) -> Bools:
    """(n,) who lacks over half of the covariates, and over half of what moves the figures."""
    blank = covariates.isna().to_numpy()
    lacking = (blank.mean(axis=1) > 0.5) & (blank @ rule.relevance >= rule.relevance.sum() / 2)
    return np.asarray(lacking & rule.edition.allows_for_blanks)


def blanks_of(rule: FittedRule, cohort: Cohort, covariates: pd.DataFrame) -> Blanks | None:
    """None if nothing is blank, or the rule does not allow for blanks."""
    blank = covariates.isna()
    if not (rule.edition.allows_for_blanks and blank.any(axis=None)):
        return None
    unknown = blank[list(rule.encoder.sources)].to_numpy()
    if rule.guesser is None:
        guesses = rule.encoder.transform(_of_anyone(cohort))[:, None]
    else:
        some = (covariates.iloc[rows] for rows in batches(len(covariates)))
        encoded = (rule.encoder.transform(rule.guesser.guesses(own, _GUESSES)) for own in some)
        guesses = np.hstack([x.reshape(_GUESSES, -1, x.shape[1]) for x in encoded])
    return Blanks(unknown, np.broadcast_to(guesses, (_GUESSES, *unknown.shape)))


def _of_anyone(cohort: Cohort) -> pd.DataFrame:
    """A rule from file format 2 guesses by a Latin hypercube of the whole cohort's values."""
    rng, columns = np.random.default_rng(0), {}
    for name in sorted(cohort.study.covariates):
        column = cohort.covariates[name]
        known = column.dropna().sort_values() if column.notna().any() else column
        places = (rng.permutation(_GUESSES) + 0.5) / _GUESSES * len(known)
        columns[name] = known.iloc[places.astype(int)].reset_index(drop=True)
    return pd.DataFrame(columns)
