"""Faults of a study that can be seen before anything is fitted.

What would make the analysis meaningless raises; what a user should weigh is returned as a warning.
"""

import difflib
import re
from itertools import combinations

import numpy as np
import pandas as pd

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.errors import InputError
from mlitr_core.outcomes import Survival
from mlitr_core.reading.text import counted, fold, quoted
from mlitr_core.study.cohort import Cohort
from mlitr_core.study.encoding import Encoder

SMALL_ARM = 10
SMALL_COHORT = 100
_MANY_LEVELS = 20
ID_NAME = re.compile(
    r"(?i:(^|[\W_])(id|no|mrn|uuid|barcode|subject|patient|pid|index|row name)$|^id[\W_]"
    r"|(pat|patient|subj|subject|record|case|study)_?(id|num|number)$|pidnum)|[a-z]ID$"
)


def cohort_traps(cohort: Cohort) -> list[str]:
    """Warnings about the arms, the outcome and the covariates of a cohort."""
    warnings = [*_arm_traps(cohort), *_outcome_traps(cohort), *arms_without_events(cohort)]
    for name, values in cohort.covariates.items():
        warnings += _covariate_traps(str(name), values, cohort)
    return warnings


def size_traps(cohort: Cohort) -> list[str]:
    """A warning if there are too few patients or events to trust any rule."""
    width = len(Encoder.fit(cohort.covariates, cohort.study.log).names)
    events = cohort.events
    if cohort.patients < max(SMALL_COHORT, 5 * width):
        return [
            f"The cohort is too small to trust: {counted(cohort.patients, 'patient')} for "
            f"{len(cohort.arms)} arms and {counted(width, 'encoded covariate')}. Learning who "
            "benefits takes hundreds; treat any result as an illustration."
        ]
    if events is not None and events.sum() < 10 * len(cohort.arms):
        return [
            f"There are too few events to trust a rule: {events.sum()} in {len(cohort.arms)} arms."
        ]
    return []


def decides(codes: Ints, target: Ints) -> bool:
    """Whether patients who share a code (n,) always share the target (n,), beyond chance."""
    known = codes >= 0
    groups = len(np.unique(codes[known]))
    if not 1 < groups <= known.sum() / 5 or known.mean() < 0.9 or np.ptp(target[known]) == 0:
        return False
    return len(np.unique(codes[known] * (target.max() + 1) + target[known])) == groups


def blank_in_arms(missing: Bools, arm: Ints) -> list[int]:
    """The arms in which a column is always `missing` (n,), though most of the others have it."""
    sizes = np.bincount(arm)
    blank = np.flatnonzero((sizes >= SMALL_ARM) & (np.bincount(arm, missing) == sizes))
    others = missing[~np.isin(arm, blank)]
    return blank.tolist() if others.sum() < len(others) / 2 else []


def looks_like_id(name: str, values: Floats) -> bool:
    """Whether whole numbers (n,) that never repeat are named or spaced like an identifier."""
    if len(values) < 20 or np.any(values % 1 != 0) or len(np.unique(values)) < len(values):
        return False
    return bool(ID_NAME.search(name)) or bool(np.ptp(values) < 1.5 * len(values))


def _arm_traps(cohort: Cohort) -> list[str]:
    treatment, sizes = (
        cohort.study.treatment_name,
        dict(zip(cohort.arms, cohort.arm_sizes, strict=True)),
    )
    warnings = [
        f'The arm "{arm}" of "{treatment}" is too small to use: {counted(size, "patient")}. '
        "Merge it with another arm or drop it, on the Study screen (in a study file, under [arms])."
        for arm, size in sizes.items()
        if size < SMALL_ARM
    ]
    for a, b in combinations(cohort.arms, 2):
        rare = min(sizes[a], sizes[b]) < max(sizes[a], sizes[b]) / 10
        if rare and difflib.SequenceMatcher(None, fold(a), fold(b)).ratio() > 0.85:
            warnings.append(f'The arms "{a}" and "{b}" may be two spellings of one treatment.')
    return warnings


def _outcome_traps(cohort: Cohort) -> list[str]:
    spec, outcome = cohort.study.outcome, cohort.outcome
    name = spec.column or " or ".join(part.status or part.when for part in spec.parts)
    if isinstance(outcome, Survival):
        if not outcome.event_by_horizon.any():
            first = (
                f"the first is at {outcome.time[outcome.event].min():g}"
                if outcome.event.any()
                else ""
            )
            raise InputError(
                f'"{name}" shows no events by the horizon of {outcome.horizon:g}'
                + (
                    f": {first}. Choose a later horizon."
                    if first
                    else ". Check the outcome's columns."
                )
            )
        if outcome.horizon > outcome.time.max() and not outcome.event.all():
            return [
                f"The horizon of {outcome.horizon:g} lies beyond the longest follow-up, "
                f"{outcome.time.max():.4g}. Check its unit, or choose an earlier one.",
            ]
    elif np.ptp(outcome) == 0:
        raise InputError(
            f'"{name}" gives every patient the same outcome, so no arm can be better. '
            "Choose another outcome" + (", or check event_values." if spec.event_values else ".")
        )
    return []


def arms_without_events(cohort: Cohort) -> list[str]:
    if (events := cohort.events) is None:
        return []
    counts = np.bincount(cohort.arm[events], minlength=len(cohort.arms))
    return [
        f'The arm "{arm}" has {counted(count, "event")} among {size:,} patients, so its outcome '
        "is poorly known and its interval may be too narrow."
        for arm, count, size in zip(cohort.arms, counts, cohort.arm_sizes, strict=True)
        if count < 2 and size >= SMALL_ARM
    ]


def _covariate_traps(name: str, values: pd.Series, cohort: Cohort) -> list[str]:
    remedy, known = "Take it out of the covariates.", values.notna().to_numpy()
    label = cohort.label(name)
    codes, distinct = pd.factorize(values)
    is_text = isinstance(values.dtype, pd.CategoricalDtype)
    if not known.any():
        return [f'"{label}" is missing for every patient, so it tells nothing. {remedy}']
    if len(distinct) == 1 and known.all():
        only = quoted([cohort.shown(name, distinct[0])])
        return [f'"{label}" is constant: every patient has {only}. {remedy}']
    if is_text and len(distinct) > max(_MANY_LEVELS, known.sum() / 2):
        raise InputError(
            f'"{label}" has {len(distinct):,} different values among {known.sum():,} patients, so '
            f"it is an ID or free text, or numbers in several units ({quoted(distinct, 3)}). "
            + remedy
        )
    if decides(codes, cohort.arm):
        raise InputError(
            f'"{label}" is a recoding of the treatment "{cohort.study.treatment_name}": it '
            f"gives away every patient's arm, so no two arms have comparable patients. {remedy}"
        )
    warnings = []
    if not is_text and looks_like_id(name, values.to_numpy()):
        warnings.append(f'"{label}" looks like a patient ID, not a measurement. {remedy}')
    if is_text and len(distinct) > _MANY_LEVELS:
        warnings.append(
            f'"{label}" is read as {len(distinct)} categories, such as '
            f"{quoted(values.cat.categories, 3)}. Group them, or if they are measurements, write "
            "them as bare numbers."
        )
    if blank := blank_in_arms(~known, cohort.arm):
        warnings.append(
            f'"{label}" is blank for everyone in the arm {quoted(cohort.arms[i] for i in blank)}, '
            f"so the gaps give the treatment away. {remedy}"
        )
    elif known.mean() < 0.5:
        warnings.append(f'"{label}" is missing for {1 - known.mean():.0%} of the patients.')
    return warnings
