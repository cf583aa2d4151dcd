"""Faults of a study that can be seen before anything is fitted.

What would make the analysis meaningless raises; what a user should weigh is returned as a warning.
"""

import difflib
from itertools import combinations

import numpy as np
import pandas as pd

from mlitr_core.cohort.cohort import SMALLEST_ARM, Cohort
from mlitr_core.cohort.encoding import Encoder
from mlitr_core.errors import InputError
from mlitr_core.meanings.identifiers import looks_like_id
from mlitr_core.meanings.leakage import blank_in_arms, decides
from mlitr_core.outcomes import Survival
from mlitr_core.reading.text import fold
from mlitr_core.wording.grammar import counted, quoted

SMALL_COHORT = 100
_MANY_LEVELS = 20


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


def _arm_traps(cohort: Cohort) -> list[str]:
    treatment, sizes = (
        cohort.study.treatment_name,
        dict(zip(cohort.arms, cohort.arm_sizes, strict=True)),
    )
    warnings = [
        f'The arm "{arm}" of "{treatment}" is too small to use: {counted(size, "patient")}. '
        "Merge it with another arm or drop it, on the Study screen (in a study file, under [arms])."
        for arm, size in sizes.items()
        if size < SMALLEST_ARM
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
        if count < 2 and size >= SMALLEST_ARM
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
