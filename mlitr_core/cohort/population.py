"""The patients of a study, after any restriction to those who could have had every arm."""

import numpy as np

from mlitr_core.arrays import Bools, Floats
from mlitr_core.cohort.building import Selection, select_patients
from mlitr_core.cohort.cohort import SMALLEST_ARM, Cohort
from mlitr_core.cohort.derived import study_columns
from mlitr_core.cohort.encoding import Encoder
from mlitr_core.cohort.further import require_further
from mlitr_core.errors import InputError
from mlitr_core.findings import Remedy
from mlitr_core.models.propensity import fit_propensity, trial_propensity, with_closures
from mlitr_core.reading.table import Table
from mlitr_core.study.amendments import as_missing
from mlitr_core.study.definition import Study
from mlitr_core.study.remedies import OddCellsError, RemediableError, remedy
from mlitr_core.wording.grammar import quoted

_MOST_CODES = 5
"""More different cells than this are misread values, not codes for missing."""


def study_cohort(table: Table, study: Study) -> Cohort:
    """The study's cohort, unchecked. `checks.registry.examine` gives its findings too."""
    return restricted(study_selection(table, study).cohort)


def study_selection(table: Table, study: Study) -> Selection:
    """The patients before any restriction. Cells that stand in the way are given a remedy."""
    try:
        return select_patients(table, study)
    except OddCellsError as error:
        raise RemediableError(str(error), _read_as_missing(table, study, error)) from error


def restricted(cohort: Cohort) -> Cohort:
    """Less the patients with under the study's `min_propensity` chance of some arm."""
    least = cohort.study.min_propensity
    return cohort if least is None else restrict(cohort, least)


def _read_as_missing(table: Table, study: Study, odd: OddCellsError) -> list[Remedy]:
    if len(odd.cells) > _MOST_CODES or odd.column not in table.columns:
        return []
    columns = study_columns(table, study)
    label = f"Read {quoted(odd.cells)} in {study.label(odd.column)} as missing"
    return remedy(label, as_missing(columns, study, columns[odd.column], odd.cells))


def restrict(cohort: Cohort, min_propensity: float) -> Cohort:
    """Keep the patients whose chance of every arm open to them is at least `min_propensity`.

    Only covariates and treatments decide who stays, never outcomes.
    """
    may = True if cohort.eligible is None else cohort.eligible
    unlikely = np.where(may, propensities(cohort), 1).min(axis=1) < min_propensity
    kept = cohort.without(unlikely, f"Under {100 * min_propensity:g}% chance of some arm")
    short = depleted_arms(cohort, unlikely)
    if short.any():
        code = int(short.argmax())
        raise InputError(
            f"Asking for a {100 * min_propensity:g}% chance of each arm leaves "
            f"{kept.arm_sizes[code]} of the {cohort.arm_sizes[code]:,} patients in the arm "
            f'"{cohort.arms[code]}" of "{cohort.study.treatment_name}". Merge or drop an arm, or '
            "lower or remove that limit (in a study file, min_propensity)."
        )
    require_further(kept)
    return kept


def depleted_arms(cohort: Cohort, excluded: Bools) -> Bools:
    """(k,) the arms that losing the `excluded` (n,) patients would leave too small."""
    left = np.bincount(cohort.arm[~excluded], minlength=len(cohort.arms))
    return left < np.minimum(cohort.arm_sizes, SMALLEST_ARM)


def propensities(cohort: Cohort) -> Floats:
    """Each patient's chance of each arm (n, k): as the study states, or by multinomial logit."""
    if (stated := cohort.study.probabilities) is not None:
        shares = np.array([stated[arm] for arm in cohort.arms])
        if cohort.eligible is None:
            return np.tile(shares / shares.sum(), (len(cohort), 1))
        flags = with_closures(np.empty((len(cohort), 0)), cohort.eligible)
        return trial_propensity(shares, 0, cohort.arm, cohort.eligible).predict(flags)
    x = Encoder.fit(cohort.covariates, cohort.study.log).transform(cohort.covariates)
    x = with_closures(x, cohort.eligible)
    return fit_propensity(x, cohort.arm, len(cohort.arms)).predict(x)
