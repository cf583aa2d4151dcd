"""The patients of each arm: Table 1, and what is missing."""

import numpy as np
import pandas as pd

from mlitr_core.arrays import Bools, Floats
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.encoding import Encoder
from mlitr_core.matching.balance import measure_balance
from mlitr_core.wording.grammar import in_sentence
from mlitr_core.wording.values import rounded_like

TABLE_ONE_NOTE = (
    "The standardised difference is the largest between any two arms, over all their patients and "
    "on the scale that the models use, with a typical value for any blank. Under 0.1 is negligible."
)


def table_one(cohort: Cohort) -> pd.DataFrame:
    """Covariates and outcome by arm, as text: median (quartiles), or count (% of those known)."""
    groups = [np.ones(len(cohort), bool), *(cohort.arm == a for a in range(len(cohort.arms)))]
    rows = [["Patients", *(f"{group.sum():,}" for group in groups), ""]]

    def add_counts(label: str, flag: Bools, among: Bools, difference: str = "") -> None:
        rows.append([label, *(_share(flag[group & among]) for group in groups), difference])

    def add_medians(label: str, values: Floats, difference: str = "") -> None:
        cells = (_quartiles(values[group], values) for group in groups)
        rows.append([f"{label}, median (quartiles)", *cells, difference])

    for coding in Encoder.fit(cohort.covariates, cohort.study.log).codings:
        name, column = coding.source, cohort.covariates[coding.source]
        known, title = column.notna().to_numpy(), cohort.label(name)
        if cohort.is_coded(name) or column.nunique() <= 2:
            levels = pd.Categorical(column).categories.tolist()
            for level in levels[len(levels) == 2 :]:
                has = (column == level).to_numpy()
                difference = _difference(cohort, has | (~known & (level == coding.fill)))
                add_counts(f"{title}: {cohort.shown(name, level)}", has, known, difference)
        else:
            add_medians(title, column.to_numpy(), _difference(cohort, coding.transform(column)[0]))
        if not known.all():
            add_counts(f"{title}: missing", ~known, groups[0], _difference(cohort, ~known))

    def add_outcome(label: str, values: Bools | Floats, known: Bools) -> None:
        if values.dtype == bool:
            add_counts(label, values.astype(bool), known)
        else:
            add_medians(label, np.where(known, values, np.nan))

    for label, values in cohort.phrases.table_rows(cohort.outcome).items():
        add_outcome(label, values, groups[0])
    for name, further in cohort.also.items():
        own = cohort.about(name).phrases.table_rows(further.outcome)
        for label, values in own.items():
            add_outcome(
                f"{name}: {in_sentence(label)}" if len(own) > 1 else name, values, further.known
            )
        if not further.known.all():
            add_counts(f"{name}: missing", ~further.known, groups[0])
    heads = ["Characteristic", "All patients"]
    last = "Standardised difference"
    heads += [f"{arm} (arm)" if arm in (*heads, last) else arm for arm in cohort.arms]
    return pd.DataFrame(rows, columns=[*heads, last])


def _share(flags: Bools) -> str:
    return f"{flags.sum():,} ({flags.mean():.0%})" if len(flags) else ""


def _quartiles(values: Floats, column: Floats) -> str:
    known = values[~np.isnan(values)]
    if not len(known):
        return ""
    low, middle, high = (rounded_like(q, column) for q in np.percentile(known, [25, 50, 75]))
    return f"{middle} ({low} to {high})"


def missing_table(cohort: Cohort) -> pd.DataFrame:
    """How much of the covariates each arm lacks."""
    blank = cohort.covariates.isna().to_numpy()
    return pd.DataFrame(
        [
            (arm, len(own), _share(own.any(axis=1)), _share(own.ravel()))
            for code, arm in enumerate(cohort.arms)
            for own in [blank[cohort.arm == code]]
        ],
        columns=["Arm", "Patients", "With a covariate missing", "Values missing"],
    )


def _difference(cohort: Cohort, values: Floats | Bools) -> str:
    largest = measure_balance(values[:, None].astype(float), cohort.arm, len(cohort.arms)).smd.max()
    return f"{largest:.2f}" if np.isfinite(largest) else "complete"
