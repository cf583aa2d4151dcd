"""What each covariate does to a model's answer, found by giving it other patients' values."""

from collections.abc import Callable

import numpy as np

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.cohort.encoding import Encoder
from mlitr_core.learners.eligibility import of_rows
from mlitr_core.models.propensity import with_closures

_SHUFFLED = 500
_DONORS = 60


def shuffling_effects(
    encoder: Encoder,
    x: Floats,
    eligible: Bools | None,
    choose: Callable[[Floats, Bools | None], Ints],
    means: Callable[[Floats], Floats],
) -> tuple[Floats, Floats]:
    """Shuffle each covariate among a sample of `x`, (n, p). Each patient keeps their open arms.

    Returns, each (covariates,), the share of patients whose arm changes, and the root mean square
    change in their expected outcomes.
    """
    rng = np.random.default_rng(0)
    drawn = np.lexsort(with_closures(x, eligible).T)[rng.integers(len(x), size=(2, _SHUFFLED))]
    (sample, donors), allowed = x[drawn], of_rows(eligible, drawn[0])
    arms, expected = choose(sample, allowed), means(sample)
    switching, movement = [], []
    for columns in _columns_of_each_covariate(encoder):
        shuffled = np.where(columns, donors, sample)
        switching.append(np.mean(choose(shuffled, allowed) != arms))
        movement.append(np.sqrt(np.mean((means(shuffled) - expected) ** 2)))
    return np.array(switching), np.array(movement)


def contributions(
    encoder: Encoder, x: Floats, patient: Floats, advantage: Callable[[Floats], Floats]
) -> Floats:
    """(covariates,) how much each of a `patient`'s values, (p,), adds to their `advantage`.

    That is the advantage as it is, less its mean when the one value is drawn from `x`, (n, p).
    """
    levels = (np.arange(_DONORS) + 0.5) / _DONORS
    variants = []
    for columns in _columns_of_each_covariate(encoder):
        order = np.lexsort(x[:, columns].T)
        variants.append(np.where(columns, x[order[(levels * len(x)).astype(int)]], patient))
    values = advantage(np.vstack([patient, *variants]))
    return np.asarray(values[0] - values[1:].reshape(-1, _DONORS).mean(axis=1))


def _columns_of_each_covariate(encoder: Encoder) -> list[Bools]:
    sources = np.array(encoder.sources)
    return [sources == coding.source for coding in encoder.codings]
