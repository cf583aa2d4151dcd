"""Whether the cohort's arms, outcome and covariates can bear an analysis.

What would make it meaningless raises; what a user should weigh is a finding.
"""

import difflib
from collections.abc import Iterator
from itertools import combinations
from math import ceil

import numpy as np
import pandas as pd
from scipy.stats import skew

from mlitr_core.cohort.building import Selection
from mlitr_core.cohort.cohort import SMALLEST_ARM, Cohort
from mlitr_core.cohort.encoding import Encoder
from mlitr_core.errors import InputError
from mlitr_core.findings import Arm, Cell, ColumnName, Finding, finding
from mlitr_core.meanings.identifiers import looks_like_id
from mlitr_core.meanings.leakage import blank_in_arms, decides
from mlitr_core.outcomes import Survival
from mlitr_core.reading.text import fold
from mlitr_core.study.amendments import leave_out
from mlitr_core.wording.grammar import quoted

SMALL_COHORT = 100
_MANY_LEVELS = 20
_VERY_SKEWED = 3.0


def sample_size(selection: Selection) -> Iterator[Finding]:
    return too_few(selection.cohort)


def too_few(cohort: Cohort) -> Iterator[Finding]:
    """Too few patients or events to trust any rule."""
    width, events = len(Encoder.fit(cohort.covariates, cohort.study.log).names), cohort.events
    if cohort.patients < max(SMALL_COHORT, 5 * width):
        yield finding("small-cohort", patients=cohort.patients, arms=len(cohort.arms), width=width)
    elif events is not None and events.sum() < 10 * len(cohort.arms):
        yield finding("few-events", events=events.sum(), arms=len(cohort.arms))


def doubtful_arms(selection: Selection) -> Iterator[Finding]:
    cohort, column = selection.cohort, ColumnName(selection.cohort.study.treatment_name)
    sizes = dict(zip(cohort.arms, cohort.arm_sizes, strict=True))
    others = selection.included & ~selection.assigned & ~selection.treatment.missing
    if others.any():
        cells = map(Cell, selection.treatment.levels(others))
        yield finding("other-treatments", column=column, patients=others.sum(), cells=cells)
    if emptied := [arm for arm in dict.fromkeys(cohort.study.arms.values()) if arm not in sizes]:
        yield finding("emptied-arm", arms=map(Arm, emptied))
    for arm, size in sizes.items():
        if size < SMALLEST_ARM:
            yield finding("small-arm", arm=Arm(arm), column=column, patients=size)
    for a, b in combinations(cohort.arms, 2):
        rare = min(sizes[a], sizes[b]) < max(sizes[a], sizes[b]) / 10
        if rare and difflib.SequenceMatcher(None, fold(a), fold(b)).ratio() > 0.85:
            yield finding("arms-spelt-alike", arms=(Arm(a), Arm(b)))


def skewed_outcome(selection: Selection) -> Iterator[Finding]:
    cohort = selection.cohort
    if cohort.kind.has_events or isinstance(values := cohort.outcome, Survival):
        return
    if len(np.unique(values)) > 2 and skew(values) > _VERY_SKEWED:
        squares = (np.sort(values) - values.mean()) ** 2
        share = squares[-ceil(len(values) / 20) :].sum() / squares.sum()
        yield finding(
            "skewed-outcome", column=ColumnName(str(cohort.study.outcome.column)), share=share
        )


def doubtful_outcome(selection: Selection) -> Iterator[Finding]:
    cohort = selection.cohort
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
            longest = Cell(f"{outcome.time.max():.4g}")
            yield finding("horizon-beyond-follow-up", horizon=outcome.horizon, longest=longest)
    elif np.ptp(outcome) == 0:
        raise InputError(
            f'"{name}" gives every patient the same outcome, so no arm can be better. '
            "Choose another outcome" + (", or check event_values." if spec.event_values else ".")
        )
    yield from arms_without_events(cohort)


def arms_without_events(cohort: Cohort) -> Iterator[Finding]:
    if (events := cohort.events) is not None:
        counts = np.bincount(cohort.arm[events], minlength=len(cohort.arms))
        for arm, count, size in zip(cohort.arms, counts, cohort.arm_sizes, strict=True):
            if count < 2 and size >= SMALLEST_ARM:
                yield finding("arm-without-events", arm=Arm(arm), events=count, patients=size)


def doubtful_covariates(selection: Selection) -> Iterator[Finding]:
    for name, values in selection.cohort.covariates.items():
        yield from _about_covariate(str(name), values, selection.cohort)


def refusal_of(values: pd.Series, cohort: Cohort) -> str:
    """Why a column with these `values` (n,) cannot be a covariate; "" if it can."""
    label, known = cohort.label(str(values.name)), values.notna().sum()
    codes, distinct = pd.factorize(values)
    is_text = isinstance(values.dtype, pd.CategoricalDtype)
    if is_text and len(distinct) > max(_MANY_LEVELS, known / 2):
        return (
            f'"{label}" has {len(distinct):,} different values among {known:,} patients, so '
            f"it is an ID or free text, or numbers in several units ({quoted(distinct, 3)})."
        )
    if decides(codes, cohort.arm):
        return (
            f'"{label}" is a recoding of the treatment "{cohort.study.treatment_name}": it '
            "gives away every patient's arm, so no two arms have comparable patients."
        )
    return ""


def _about_covariate(name: str, values: pd.Series, cohort: Cohort) -> Iterator[Finding]:
    known, column, distinct = values.notna().to_numpy(), ColumnName(name), pd.factorize(values)[1]
    is_text = isinstance(values.dtype, pd.CategoricalDtype)
    if not known.any():
        yield finding("blank-covariate", leave_out(cohort.study, name), column=column)
        return
    if len(distinct) == 1 and known.all():
        only = Cell(cohort.shown(name, distinct[0]))
        yield finding(
            "constant-covariate", leave_out(cohort.study, name), column=column, value=only
        )
        return
    if refusal := refusal_of(values, cohort):
        raise InputError(f"{refusal} Take it out of the covariates.")
    if not is_text and looks_like_id(name, values.to_numpy()):
        yield finding("id-as-covariate", leave_out(cohort.study, name), column=column)
    if is_text and len(distinct) > _MANY_LEVELS:
        examples = map(Cell, values.cat.categories[:3])
        yield finding("many-categories", column=column, count=len(distinct), examples=examples)
    if blank := blank_in_arms(~known, cohort.arm):
        arms = (Arm(cohort.arms[code]) for code in blank)
        yield finding("blank-for-an-arm", leave_out(cohort.study, name), column=column, arms=arms)
