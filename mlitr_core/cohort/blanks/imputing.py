"""A cohort's covariates, with their blanks drawn several times over."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mlitr_core.arrays import Ints
from mlitr_core.cohort.blanks.guessing import Scale, scales_of
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.encoding import Encoder
from mlitr_core.models.imputation import draw_levels
from mlitr_core.observed import Further
from mlitr_core.sampling import canonical_order


@dataclass(frozen=True, eq=False)
class Imputations:
    """The `covariates`, and for each that has blanks their drawn levels, (imputations, blanks)."""

    covariates: pd.DataFrame
    drawn: tuple[tuple[Scale, Ints], ...]

    def __iter__(self) -> Iterator[pd.DataFrame]:
        for turn in range(len(self.drawn[0][1])):
            frame = self.covariates.copy()
            for scale, levels in self.drawn:
                frame[scale.source] = scale.filled(frame[scale.source], levels[turn])
            yield frame


def cohort_order(cohort: Cohort, rows: Ints | slice = slice(None)) -> Ints:
    """The `canonical_order` of its `rows`, as positions among them."""
    covariates = cohort.covariates.iloc[rows]
    x = Encoder.fit(covariates, cohort.study.log).transform(covariates)
    return canonical_order(x, cohort.arm[rows], cohort.outcome[rows])


def impute(cohort: Cohort, rows: Ints, count: int, seed: int) -> Imputations | None:
    """From those `rows` alone. None unless the study asks for it, and there is a blank to draw."""
    covariates = cohort.covariates.iloc[rows]
    is_blank = covariates.isna()
    if cohort.study.missing != "impute" or not (is_blank.any() & ~is_blank.all()).any():
        return None
    order, scales = cohort_order(cohort, rows), scales_of(covariates)
    variables = [scale.variable(covariates[scale.source].iloc[order]) for scale in scales]
    outcomes = Further(cohort.outcome, np.full(len(cohort), True)), *cohort.also.values()
    taken = rows[order]
    patient = pd.factorize(taken if cohort.patient is None else cohort.patient[taken])[0]
    arm, rng = pd.factorize(cohort.arm[taken])[0], np.random.default_rng([seed, count])
    levels = draw_levels(variables, arm, [own[taken] for own in outcomes], patient, count, rng)
    by_scale = zip(scales, levels[:, np.argsort(order)].transpose(2, 0, 1), strict=True)
    drawn = ((scale, own[:, is_blank[scale.source].to_numpy()]) for scale, own in by_scale)
    return Imputations(covariates, tuple(each for each in drawn if each[1].size))
