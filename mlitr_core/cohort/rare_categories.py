"""What is changed so that a report or a card can be passed on and single out nobody."""

import re
from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from mlitr_core.checks.cells import without_keys, without_rows
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.reading.table import Table
from mlitr_core.wording.grammar import as_text

FEWEST_NAMED = 5
_WHERE_SHOWN = "The Study screen and mlitr check show it."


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


def without_quoted_cells(
    warnings: Iterable[str], table: Table, cohort: Cohort, where: str = _WHERE_SHOWN
) -> list[str]:
    """Warnings, less the wording of those that quote a cell which few patients share."""
    study = cohort.study
    stated = {*table.columns, *cohort.arms, *study.arms, *study.covariates, study.treatment_name}
    stated |= set(study.outcome.columns.values())
    stated |= {as_text(value) for part in study.outcome.parts for value in part.values}
    stated |= {*study.derived, *study.guidelines, *study.named_columns}
    stated |= {study.label(name) for name in stated} | {"fill"}
    named = {each: name for name in table.columns for each in (study.label(name), name)}
    kept = []
    for warning in map(without_keys, warnings):
        quotes = re.findall(r'"([^"]*)"', warning)
        columns = [named[quote] for quote in quotes if quote in named]
        if all(
            quote in stated or any(table.frame[c].eq(quote).sum() >= FEWEST_NAMED for c in columns)
            for quote in quotes
        ):
            kept.append(without_rows(warning))
        else:
            about = f' about "{study.label(columns[0])}"' if columns else ""
            kept.append(
                f"A warning{about} quotes patients' own cells, so it is not repeated here. {where}"
            )
    return list(dict.fromkeys(kept))
