"""Kernels, and the eigenbasis of a kernel matrix in which the solver works."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy.linalg import eigh, solve_triangular
from scipy.spatial.distance import cdist, pdist

from mlitr_core.arrays import Floats, Ints

KernelName: TypeAlias = Literal["gaussian", "linear", "polynomial"]

EXACT_UP_TO = 1000
"""Larger samples get a low-rank kernel, so that no n-by-n matrix is formed."""
LOW_RANK = 400
_NEGLIGIBLE = 1e-12
_BLOCK = 256


@dataclass(frozen=True, eq=False)
class Kernel:
    """A kernel plus one, so that the intercept is penalised like any other term."""

    name: KernelName = "gaussian"
    width: float = 1.0
    degree: int = 2

    def __call__(self, x: Floats, y: Floats) -> Floats:
        if self.name != "gaussian":
            return self._of_products(x @ y.T)
        if len(x) == 1:
            return np.asarray(np.exp(cdist(x, y, "sqeuclidean") / -(self.width**2)) + 1)
        # Minus the squared distances as one matrix product, after centring to keep its digits.
        centre = y.mean(axis=0)
        x, y = (x - centre) / self.width, (y - centre) / self.width
        left = np.column_stack([2 * x, -np.einsum("ij,ij->i", x, x), -np.ones(len(x))])
        matrix = left @ np.column_stack([y, np.ones(len(y)), np.einsum("ij,ij->i", y, y)]).T
        np.exp(matrix, out=matrix)
        matrix += 1
        return np.asarray(matrix)

    def diagonal(self, x: Floats) -> Floats:
        """Each row's kernel value with itself."""
        if self.name == "gaussian":
            return np.full(len(x), 2.0)
        return self._of_products(np.sum(x * x, axis=1))

    def _of_products(self, products: Floats) -> Floats:
        return products + 1 if self.name == "linear" else (products + 1) ** self.degree + 1


@dataclass(frozen=True, eq=False)
class KernelExpansion:
    """The function `kernel(x, centres) @ coefficients`, with one output per arm."""

    kernel: Kernel
    centres: Floats
    coefficients: Floats

    def __call__(self, x: Floats) -> Floats:
        scores = np.empty((len(x), self.coefficients.shape[1]))
        for start in range(0, len(x), _BLOCK):
            block = slice(start, start + _BLOCK)
            scores[block] = self.kernel(x[block], self.centres) @ self.coefficients
        return scores


@dataclass(frozen=True, eq=False)
class Basis:
    """A kernel matrix as `vectors @ diag(values) @ vectors.T`.

    `vectors` is (n, r) and orthonormal. `lift`, (centres, r), extends the columns of
    `vectors * values` to new patients as `kernel(new, centres) @ lift`.
    """

    kernel: Kernel
    vectors: Floats
    values: Floats
    centres: Floats
    lift: Floats

    def expansion(self, coordinates: Floats) -> KernelExpansion:
        """The function whose training scores are `(vectors * values) @ coordinates`."""
        return KernelExpansion(self.kernel, self.centres, self.lift @ coordinates)


def median_distance(x: Floats) -> float:
    """Median distance between unlike rows, over at most 1,000 rows spread through `x`."""
    distances = pdist(x[np.lexsort(x.T)][:: -(-len(x) // 1000)])
    distances = distances[distances > 0]
    return float(np.median(distances)) if len(distances) else 1.0


def kernel_basis(kernel: Kernel, x: Floats, rank: int | None = None) -> Basis:
    """Decompose the kernel matrix of `x`: exactly if it is small, or else to at most `rank`."""
    if rank is None and len(x) <= EXACT_UP_TO:
        values, vectors = _eigenpairs(kernel(x, x))
        return Basis(kernel, vectors, values, x, vectors)
    factor, pivots = _pivoted_cholesky(kernel, x, min(rank or LOW_RANK, len(x)))
    values, rotation = _eigenpairs(factor @ factor.T)
    lift = solve_triangular(factor[:, pivots], rotation * np.sqrt(values))
    return Basis(kernel, factor.T @ (rotation / np.sqrt(values)), values, x[pivots], lift)


def _eigenpairs(matrix: Floats) -> tuple[Floats, Floats]:
    values, vectors = eigh(matrix, driver="evd", overwrite_a=True, check_finite=False)
    keep = values > _NEGLIGIBLE * values[-1]
    return values[keep], np.ascontiguousarray(vectors[:, keep])


def _pivoted_cholesky(kernel: Kernel, x: Floats, rank: int) -> tuple[Floats, Ints]:
    """A factor (r, n) of the kernel matrix, from r rows drawn by how poorly each is explained."""
    draws = np.random.default_rng(0).random(rank)
    unexplained = kernel.diagonal(x)
    enough = 1e-8 * unexplained.sum()
    factor = np.empty((rank, len(x)))
    pivots: list[int] = []
    for step, draw in enumerate(draws):
        running = np.cumsum(unexplained)
        if running[-1] < enough:
            break
        pivot = int(np.searchsorted(running, draw * running[-1]))
        row = kernel(x[[pivot]], x)[0] - factor[:step, pivot] @ factor[:step]
        factor[step] = row / np.sqrt(row[pivot])
        unexplained = np.maximum(unexplained - factor[step] ** 2, 0)
        pivots.append(pivot)
    return factor[: len(pivots)], np.array(pivots)
