"""A new patient's numbers that look like codes, or like another unit than the cohort's."""

from weakref import WeakKeyDictionary

import numpy as np

from mlitr_core.arrays import Bools, Floats
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.meanings.anomalies import judge_numbers
from mlitr_core.meanings.sentinels import is_code_like
from mlitr_core.study.amendments import answered_codes, converts

_FAR = 3
"""The ratio by which a value leaves the range of the cohort's measurements."""
_USUAL: WeakKeyDictionary[Cohort, dict[str, tuple[Floats, Floats, list[float]]]]
_USUAL = WeakKeyDictionary()


def odd_inputs(values: Floats, name: str, cohort: Cohort) -> dict[str, Bools]:
    """The end of a sentence about each doubtful one of the input's `values` (n,), with its rows.

    A covariate beyond the cohort's range is flagged already. That misses what lies behind a
    formula, and every value that the cohort's own codes and slips bring within its range.
    """
    study = cohort.study
    if name not in cohort.inputs:
        return {}
    of_cohort = _USUAL.setdefault(cohort, {})
    if name not in of_cohort:
        of_cohort[name] = usual_values(cohort, name)
    known, sound, own_codes = of_cohort[name]
    if not len(sound):
        return {}
    low, high = sound.min(), sound.max()
    beyond = np.unique(values[(values > high) | (values < low)])
    codes = {*own_codes, *filter(is_code_like, beyond)} - answered_codes(study, name)
    is_code = np.isin(values, list(codes))
    is_far = (np.abs(values) > _FAR * max(high, -low)) | ((values > 0) & (values < low / _FAR))
    is_far &= ~np.isin(values, [*codes, *answered_codes(study, name)])
    if name in study.covariates:
        judged = (values >= known.min()) & (values <= known.max())
    else:
        judged, is_far = ~np.isnan(values), is_far & (not converts(study, name))
    usual = f"where the cohort's values mostly run from {low:.6g} to {high:.6g}"
    return {
        f"{usual}; if it is a code for missing, leave it blank": is_code & judged,
        f"{usual}; check its unit": is_far & judged,
    }


def usual_values(cohort: Cohort, name: str) -> tuple[Floats, Floats, list[float]]:
    """The cohort's values of an input, those of them that are not odd, and its codes."""
    known = cohort.inputs[name].dropna().to_numpy(float)
    if name in cohort.usual:
        return known, cohort.usual[name][0], cohort.usual[name][1].tolist()
    odd = judge_numbers(known, name, cohort.study.codes(name))
    return known, known[~odd.holds(known)], odd.codes
