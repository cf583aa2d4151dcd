"""Patients in groups, by a column or a formula."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from mlitr_core.arrays import Bools
from mlitr_core.cohort.cohort import Cohort, Grouping
from mlitr_core.cohort.derived import StudyColumns
from mlitr_core.cohort.rare_categories import FEWEST_NAMED
from mlitr_core.errors import InputError
from mlitr_core.study.definition import MOST_SUBGROUPS, Study
from mlitr_core.study.formula_words import in_words
from mlitr_core.study.formulas.calls import is_test
from mlitr_core.study.formulas.syntax import columns_in, parse
from mlitr_core.study.formulas.writing import Criterion, write_column
from mlitr_core.study.lineage import Lineage
from mlitr_core.wording.grammar import as_text, quoted

_MOST_GROUPS = 10
_MOST_DISTINCT_NUMBERS = 6


def groups_of(study: Study, name: str, column: pd.Series, is_coded: bool) -> dict[str, Bools]:
    """Who is in each category of the column `name`, or each third of its numbers, or lacks it."""
    if is_coded:
        column, sizes = column.astype("category"), column.value_counts()
        common = sizes.index[sizes >= FEWEST_NAMED][:_MOST_GROUPS]
        groups = {
            as_text(c): (column == c).to_numpy() for c in column.cat.categories if c in common
        }
        groups["(others)"] = (column.notna() & ~column.isin(common)).to_numpy()
    elif len(distinct := column.dropna().unique()) <= _MOST_DISTINCT_NUMBERS:
        named = [value for value in np.sort(distinct) if (column == value).sum() >= FEWEST_NAMED]
        groups = {f"{value:.12g}": (column == value).to_numpy() for value in named}
        groups["(others)"] = (column.notna() & ~column.isin(named)).to_numpy()
    else:
        values = column.to_numpy()
        thirds = np.nanquantile(values, [1 / 3, 2 / 3], method="lower")
        low, high = np.minimum(thirds, np.sort(distinct)[-2])
        groups = {
            f"{low:g} or less": values <= low,
            f"over {low:g}, up to {high:g}": (values > low) & (values <= high),
            f"over {high:g}": values > high,
        }
    groups = {study.shown(name, level): members for level, members in groups.items()}
    return groups | {"(missing)": column.isna().to_numpy()}


def new_subgroup(cohort: Cohort, stated: Sequence[str], column: str, cut: float | None) -> str:
    """The entry for a column, or for a covariate of at least `cut`, beside those `stated`."""
    entry, label = column, cohort.label(column)
    if cut is not None:
        values = cohort.covariates[column]
        if not values.min() < cut <= values.max():
            raise InputError(
                f"A split at {cut:g} leaves every patient on one side: {label} runs from "
                f"{values.min():g} to {values.max():g}. Type a number between those."
            )
        entry = Criterion(column, ">=", cut).formula
    if entry in stated:
        raise InputError(f"The study already has this subgroup of {label}.")
    if len(stated) >= MOST_SUBGROUPS:
        raise InputError(f"A study can have {MOST_SUBGROUPS} subgroups. Remove one first.")
    return entry


def stated_subgroups(
    columns: StudyColumns, study: Study, lineage: Lineage, keep: Bools
) -> dict[str, Grouping]:
    """Those of the study, for the rows to `keep`."""
    found = {}
    for stated in study.subgroups:
        name, role = columns.table.find(stated), f'the subgroup "{stated}"'
        formula = stated if name is None else write_column(name)
        values = columns.scope.values(formula, role)
        for later in (*study.treatment_columns, *study.later_columns):
            if lineage.reveals(columns_in(formula), later):
                raise InputError(
                    f"The study cannot be used: {role} depends on {quoted([later])}, which is the "
                    "treatment or comes after it. Group patients by what was known beforehand."
                )
        if values.kind == "date":
            raise InputError(f"Dates cannot make {role}. Compare them with a date, or use a year.")
        column = values.series()[keep]
        if is_test(parse(formula)):
            column = column.map({0.0: "No", 1.0: "Yes"})
        is_coded = stated in (*study.categorical, study.centre) or not is_numeric_dtype(column)
        groups = {k: v for k, v in groups_of(study, stated, column, is_coded).items() if v.any()}
        label = in_words(formula, study) if name is None else study.label(stated)
        found[stated] = Grouping(label, tuple(groups), np.argmax(list(groups.values()), axis=0))
    return found
