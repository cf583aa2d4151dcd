"""Which arms are open to a patient who is typical in all but a few values."""

from functools import cache

import pandas as pd

from mlitr_core.arrays import Bools
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.eligibility import judge_arms
from mlitr_core.reading.text import name_key
from mlitr_core.study.formulas.evaluation import Scope
from mlitr_core.study.formulas.values import Values


def typical_eligibility(cohort: Cohort, varied: pd.DataFrame) -> Bools | None:
    """(m, k) for patients with the `varied` covariates, which are typed like the cohort's.

    Their other inputs are the cohort's median or commonest, and derived columns follow.
    """
    if cohort.eligible is None:
        return None
    study, size = cohort.study, len(varied)
    given = {name_key(str(name)): _typical(column, size) for name, column in cohort.inputs.items()}
    given |= {name_key(str(name)): column for name, column in varied.items()}

    @cache
    def find(name: str) -> Values | None:
        if name_key(name) in given:
            return Values.of_series(given[name_key(name)])
        formula = study.lineage.formula(name)
        return None if formula is None else scope.values(formula)

    scope = Scope(size, find, ())
    return judge_arms(scope, study, cohort.arms) == 1


def _typical(column: pd.Series, size: int) -> pd.Series:
    known = column.dropna().sort_values()
    if isinstance(column.dtype, pd.CategoricalDtype):
        known = known.mode()
    value = known.iloc[(len(known) - 1) // 2] if len(known) else None
    return pd.Series([value] * size, dtype=column.dtype)
