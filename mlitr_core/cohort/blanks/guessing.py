"""What a patient's other covariates say of a blank one. No treatment or outcome comes into it.

The covariates' scores are taken as jointly normal: a number's normal score, and a category's 0/1
columns. So a guess is always a value that some patient had.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.models.imputation import Variable, nearest_level, pick

_MOST_VALUES = 100
_LEAST_VARIANCE = 0.02
"""Of any direction of the standardised scores. Correlations from different patients can clash."""
_LEAST_CHANCE = 0.005


@dataclass(frozen=True, eq=False)
class Scale:
    """A covariate's levels, which are its `categories` or else some of its `values`, in order.

    `scores` are (levels, d).
    """

    source: str
    values: Floats
    categories: tuple[str, ...]
    scores: Floats

    @classmethod
    def fit(cls, source: str, column: pd.Series) -> "Scale":
        seen = column.dropna()
        if isinstance(column.dtype, pd.CategoricalDtype):
            categories = tuple(seen.cat.remove_unused_categories().cat.categories)
            return cls(source, np.empty(0), categories, np.eye(len(categories))[:, 1:])
        known = np.sort(seen.to_numpy(dtype=float))
        if len(values := np.unique(known)) <= 2:
            return cls(source, values, (), np.eye(len(values))[:, 1:])
        if len(values) > _MOST_VALUES:
            places = (np.arange(_MOST_VALUES) + 0.5) / _MOST_VALUES * len(known)
            values = np.union1d(known[places.astype(int)], values[[0, 1, -1]])
        ranks = np.searchsorted(known, values) + np.searchsorted(known, values, "right")
        return cls(source, values, (), ndtri(ranks / (2 * len(known)))[:, None])

    @property
    def is_graded(self) -> bool:
        return len(self.values) > 2

    @property
    def levels(self) -> pd.Series:
        return pd.Series(self.categories or self.values)

    def variable(self, column: pd.Series) -> Variable:
        """A value is at its nearest level. An unknown category is like a blank."""
        if self.categories:
            level = pd.Index(self.categories).get_indexer(pd.Index(column.astype(object)))
        else:
            values = column.to_numpy(dtype=float, na_value=np.nan)
            level = np.where(np.isnan(values), -1, nearest_level(self.values[:, None], values))
        return Variable(level.astype(np.int64), self.scores, self.is_graded)

    def filled(self, column: pd.Series, levels: Ints) -> pd.Series:
        """With these `levels`, one for each blank."""
        column = column.copy()
        if isinstance(column.dtype, pd.CategoricalDtype):
            column = column.cat.add_categories(
                pd.Index(self.categories).difference(column.cat.categories)
            )
        column[column.isna().to_numpy()] = self.levels.to_numpy()[levels]
        return column


def scales_of(covariates: pd.DataFrame) -> tuple[Scale, ...]:
    """Those of the covariates that anyone has."""
    known = covariates.dropna(axis=1, how="all")
    return tuple(Scale.fit(str(name), column) for name, column in known.items())


@dataclass(frozen=True, eq=False)
class Guesser:
    """The `centre`, (d,), and the `precision`, (d, d), of all the `scales`' scores."""

    scales: tuple[Scale, ...]
    centre: Floats
    precision: Floats

    @classmethod
    def fit(cls, covariates: pd.DataFrame) -> "Guesser":
        """Each correlation is that among the patients who have both values."""
        scales = scales_of(covariates)
        z = _scores(scales, covariates)
        centre, spread, known = np.nanmean(z, axis=0), np.nanstd(z, axis=0), 1.0 * ~np.isnan(z)
        z = np.nan_to_num((z - centre) / spread)
        sums, pairs = z.T @ known, known.T @ known + 1
        products, squares = z.T @ z - sums * sums.T / pairs, (z**2).T @ known - sums**2 / pairs + 1
        variances, axes = np.linalg.eigh(
            (products + np.eye(len(centre))) / np.sqrt(squares * squares.T)
        )
        inverse = axes / np.maximum(variances, _LEAST_VARIANCE) @ axes.T
        return cls(scales, centre, inverse / np.outer(spread, spread))

    def chances(self, covariates: pd.DataFrame) -> Iterator[tuple[Scale, Floats]]:
        """For each covariate with blanks, what its levels count for in them, (blanks, levels).

        A number is taken at its conditional median, and a category in proportion to its chances.
        """
        if covariates.isna().any(axis=None):
            for scale, scores in self._of_blanks(covariates, self._given_rest(covariates)[0]):
                if scale.is_graded:
                    yield (
                        scale,
                        np.eye(len(scale.values))[nearest_level(scale.scores, scores[:, 0])],
                    )
                else:
                    yield scale, _category_chances(scores)

    def guesses(self, covariates: pd.DataFrame, count: int) -> pd.DataFrame:
        """So many fillings, one under another, evenly spread over what the blanks may be. They are
        the same for a patient whoever else is asked about, and whatever the columns' order."""
        rng, order = np.random.default_rng(0), sorted(each.source for each in self.scales)
        hypercube = {name: (rng.permutation(count) + 0.5) / count for name in order}
        normals = ndtri([hypercube[each.source] for each in self.scales])[self._of]
        mean, roots = self._given_rest(covariates)
        is_graded = np.array([each.is_graded for each in self.scales], dtype=bool)[self._of]
        drawn = np.tile(mean, (count, 1, 1))
        for rows, blank, root in roots:
            moves = (root @ normals[blank]).T * is_graded[blank]
            drawn[np.ix_(np.arange(count), rows, blank)] += moves[:, None]
        frame = covariates.iloc[np.tile(np.arange(len(covariates)), count)].reset_index(drop=True)
        for scale, scores in self._of_blanks(frame, np.concatenate(drawn)):
            if scale.is_graded:
                levels = nearest_level(scale.scores, scores[:, 0])
            else:
                marks = np.repeat(hypercube[scale.source], len(scores) // count)
                levels = pick(np.log(_category_chances(scores)), marks)
            frame[scale.source] = scale.filled(frame[scale.source], levels)
        return frame

    @cached_property
    def _of(self) -> Ints:
        """(d,) the scale of each score."""
        return np.repeat(np.arange(len(self.scales)), [s.scores.shape[1] for s in self.scales])

    def _given_rest(
        self, covariates: pd.DataFrame
    ) -> tuple[Floats, list[tuple[Ints, Bools, Floats]]]:
        """The expected scores, (n, d). Then for each pattern of blanks: its rows, its scores, and
        the root of their covariance."""
        z = _scores(self.scales, covariates)
        is_blank, z = np.isnan(z), np.nan_to_num(z - self.centre)
        mean, roots = z + self.centre, []
        patterns, pattern = np.unique(is_blank, axis=0, return_inverse=True)
        for code in np.flatnonzero(patterns.any(axis=1)):
            rows, blank = np.flatnonzero(pattern == code), patterns[code]
            covariance = np.linalg.inv(self.precision[np.ix_(blank, blank)])
            mean[np.ix_(rows, blank)] -= z[rows] @ self.precision[:, blank] @ covariance
            variances, axes = np.linalg.eigh(covariance)
            roots.append((rows, blank, axes * np.sqrt(variances) @ axes.T))
        return mean, roots

    def _of_blanks(self, covariates: pd.DataFrame, z: Floats) -> Iterator[tuple[Scale, Floats]]:
        """Each scale that has blanks, with their part of the scores `z`, (n, d)."""
        for place, scale in enumerate(self.scales):
            if (rows := covariates[scale.source].isna().to_numpy()).any():
                yield scale, z[np.ix_(rows, self._of == place)]


def _category_chances(scores: Floats) -> Floats:
    """(m, levels) from the expected 0/1 columns, (m, levels - 1)."""
    chances = np.maximum(np.column_stack([1 - scores.sum(axis=1), scores]), _LEAST_CHANCE)
    return np.asarray(chances / chances.sum(axis=1, keepdims=True))


def _scores(scales: tuple[Scale, ...], covariates: pd.DataFrame) -> Floats:
    """(n, d) NaN where blank."""
    blocks = [np.empty((len(covariates), 0))]
    for scale in scales:
        level = scale.variable(covariates[scale.source]).level
        blocks.append(np.where(level[:, None] < 0, np.nan, scale.scores[level]))
    return np.hstack(blocks)
