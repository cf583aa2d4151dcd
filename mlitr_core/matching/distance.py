"""Coordinates in which straight-line distance is Mahalanobis distance."""

import numpy as np

from mlitr_core.arrays import Floats


def mahalanobis_points(x: Floats) -> Floats:
    """Whiten `x`, (n, p), by its own covariance, to (n, rank).

    Constant columns and directions without variance drop out, so collinear dummies and
    propensities that sum to one are safe. Equal rows give exactly equal points.
    """
    spread = x.std(axis=0, ddof=1)
    varying = spread > 1e-12 * np.abs(x).max(axis=0, initial=0)
    if not varying.any():
        return np.zeros((len(x), 1))
    z = (x[:, varying] - x[:, varying].mean(axis=0)) / spread[varying]
    values, vectors = np.linalg.eigh(z.T @ z / (len(z) - 1))
    keep = values > 1e-10 * values[-1]
    # A matrix product can round equal rows differently, so each distinct row is done once.
    distinct, position = np.unique(z, axis=0, return_inverse=True)
    return np.asarray((distinct @ (vectors[:, keep] / np.sqrt(values[keep])))[position])
