"""The coding of arms that angle-based methods share."""

import numpy as np

from mlitr_core.arrays import Floats


def simplex(k: int) -> Floats:
    """Unit vectors at equal angles that sum to zero, one row per arm: (k, k - 1)."""
    vertices = np.empty((k, k - 1))
    vertices[0] = (k - 1) ** -0.5
    vertices[1:] = np.sqrt(k / (k - 1)) * np.eye(k - 1) - (1 + np.sqrt(k)) / (k - 1) ** 1.5
    return vertices
