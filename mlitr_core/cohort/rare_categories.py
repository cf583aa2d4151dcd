"""Categories so rare that their names could single a patient out in a report or on a card."""

from dataclasses import replace

import pandas as pd

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.wording.grammar import as_text

FEWEST_NAMED = 5


def without_rare_names(cohort: Cohort, pooled: bool) -> Cohort:
    """Categories of under `FEWEST_NAMED` patients are numbered, or `pooled` into one.

    Numbering leaves every statistic as it was.
    """
    covariates = cohort.covariates.copy()
    for name, column in cohort.covariates.items():
        if pooled and cohort.is_coded(str(name)) and column.nunique() > 2:
            column = column.astype("category").cat.rename_categories(as_text)
        if isinstance(column.dtype, pd.CategoricalDtype):
            counts = column.value_counts(sort=False)
            rare = enumerate(counts.index[counts < FEWEST_NAMED], 1)
            new = {
                old: "(rare categories)" if pooled else f"(rare category {i})" for i, old in rare
            }
            levels = list(dict.fromkeys(new.get(level, level) for level in counts.index))
            covariates[name] = pd.Categorical(column.astype(object).replace(new), levels)
    return replace(cohort, covariates=covariates)
