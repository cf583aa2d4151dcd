"""Signs that an arm is credited with the time that its patients survived in order to join it."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr

from mlitr_core.arrays import Bools, Floats
from mlitr_core.checks.clock.time_at_risk import entry_column
from mlitr_core.cohort.building import Selection
from mlitr_core.cohort.cohort import SMALLEST_ARM, Cohort
from mlitr_core.cohort.horizon import round_up
from mlitr_core.cohort.landmark import A_LENGTH_OF_TIME, waits
from mlitr_core.errors import InputError
from mlitr_core.findings import Arm, ColumnName, Finding, Remedy, Term, finding
from mlitr_core.meanings.vocabulary import DIED, RECURS, name_words, says
from mlitr_core.outcomes import Survival
from mlitr_core.reading.columns import Columns
from mlitr_core.reading.text import fold
from mlitr_core.rounding import to_digits
from mlitr_core.study.amendments import without_covariate
from mlitr_core.study.outcome_words import event_noun, point_in_time

_EARLY_SHARES = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5)
"""An early period ends when the other arms have had one of these shares of their events."""
_SHORTEST_PERIOD = 1 / 24
"""Of the horizon. A shorter wait gains an arm little."""
_FEWEST_OTHER_EVENTS = 10
_SHORTFALL = 5
"""An arm's early events must be this many times fewer than expected, however large the cohort."""
_CHANCE = 0.001
_LONGER_WAIT = 3
_FEWEST_EVENTS_IN_WAIT = 3

# Patterns over names as lower-case words.
_WHEN = r"\b(date|dt|time|days?|weeks?|months?|years?)\b"
_TREATED = r"transplant|\b(or|op|tx|lt|trt|rx)\b|operation|surgery|treat|therapy|procedure"
_NOT_A_WAIT = (
    rf"{DIED}|{RECURS}|event|follow|last|surviv|censor|fail|respon|discharge"
    r"|isch|durat|stay|length|\b(age|since|after|post|on|of treat\w+|end|stop|off|prior|previous)\b"
    r"|\b(or|op|operat\w+|surgery|procedure) time\b|hour|minute"
)
_UNTREATED = r"^(no|non|not|none|without|0|false)\b|wait|untreated|supportive|conservative|observ"


@dataclass(frozen=True)
class QuietStart:
    """An arm had `observed` events up to the time `until`, where `expected` were to be expected."""

    until: float
    observed: int
    expected: float


def immortal_time(selection: Selection) -> Iterator[Finding]:
    """At most one finding for an arm, with a landmark as its remedy."""
    cohort = selection.cohort
    study, outcome = cohort.study, cohort.outcome
    if study.probabilities and study.outcome.landmark:
        yield finding("landmark-in-trial")
    if not isinstance(outcome, Survival) or study.outcome.treated_at or study.probabilities:
        return
    if waited := next(_wait_columns(selection.columns, cohort, outcome), None):
        yield _about_wait(cohort, outcome, *waited)
    for code in range(len(cohort.arms)):
        is_told = waited and waited[2] == code
        if not is_told and (quiet := quiet_start(outcome, cohort.arm == code)):
            if entry_column(selection.columns, cohort):
                return  # that is the cause, and a landmark alone would not mend it
            yield _about_quiet_start(cohort, outcome, code, quiet)


def quiet_start(outcome: Survival, own: Bools) -> QuietStart | None:
    """The longest early period in which the arm `own` (n,) has implausibly few of its events.

    The arm's total of events is taken as given, so being better throughout is no sign. Their
    share in the period is expected to be the lesser of two: that under a constant hazard, and
    that under a hazard proportional to the other arms'. The count is then binomial. The others'
    hazard is capped at its value in the next period, or their operative deaths would be a sign.
    """
    time, event = outcome.capped, outcome.event_by_horizon
    ours, theirs = np.sort(time[own]), np.sort(time[~own])
    our_events, their_events = time[own & event], np.sort(time[~own & event])
    if not len(our_events) or len(their_events) < 2 * _FEWEST_OTHER_EVENTS:
        return None
    # Nelson and Aalen's steps for the other arms, times this arm's patients at risk.
    steps = (len(ours) - np.searchsorted(ours, their_events)) / (
        len(theirs) - np.searchsorted(theirs, their_events)
    )
    ends = np.quantile(their_events, _EARLY_SHARES[::-1], method="lower")
    for until in np.maximum(ends, _SHORTEST_PERIOD * outcome.horizon):
        early, observed = their_events <= until, int((our_events <= until).sum())
        if early.sum() < _FEWEST_OTHER_EVENTS or until >= ours[-1] / 2:
            continue
        like_others = min(steps[early].sum(), steps[~early & (their_events <= 2 * until)].sum())
        if not like_others:
            continue
        proportional = like_others / (like_others + steps[~early].sum())
        share = min(proportional, np.minimum(ours, until).sum() / ours.sum())
        # An arm that is worse later need not be worse at first.
        expected = min((len(our_events) - observed) * share / (1 - share), like_others)
        if observed * _SHORTFALL <= expected and bdtr(observed, len(our_events), share) < _CHANCE:
            return QuietStart(float(until), observed, float(expected))
    return None


def _wait_columns(
    columns: Columns, cohort: Cohort, outcome: Survival
) -> Iterator[tuple[str, Floats, int]]:
    """Each column that looks like the time to treatment, its waits (n,), and the arm that waits
    far longer than another, long enough for others to have events meanwhile."""
    spec = cohort.study.outcome
    used = {columns.table.find(name) for name in cohort.study.outcome_columns}
    arm_words = {w for arm in cohort.arms for w in name_words(arm).split() if len(w) > 3}
    treated = "|".join([_TREATED, *map(re.escape, sorted(arm_words))])
    time, rows = outcome.time + (spec.landmark or 0), np.zeros(len(columns.table), bool)
    rows[cohort.rows] = True
    for name in columns.table.columns:
        words = name_words(name)
        timed = A_LENGTH_OF_TIME.search(words) or re.search(_WHEN, words)
        if name in used or not timed or says(_NOT_A_WAIT, name):
            continue
        if "wait" not in words and not re.search(treated, words):
            continue
        with suppress(InputError):  # a column that the study does not use may be unreadable
            wait = waits(columns, spec, columns[name], rows)[cohort.rows]
            known = wait[~np.isnan(wait)]
            if len(np.unique(known)) < 3 or ((wait < 0) | (wait > time)).sum() > len(known) / 10:
                continue
            by_arm = [np.nan_to_num(wait[cohort.arm == code]) for code in range(len(cohort.arms))]
            typical = np.array(
                [np.median(own) if len(own) >= SMALLEST_ARM else np.nan for own in by_arm]
            )
            if np.isnan(typical).all() or np.nanmax(typical) <= _LONGER_WAIT * np.nanmin(typical):
                continue
            code = int(np.nanargmax(typical))
            meanwhile = (
                outcome.event & (cohort.arm != code) & (time < np.quantile(by_arm[code], 0.9))
            )
            if meanwhile.sum() >= _FEWEST_EVENTS_IN_WAIT:
                yield name, wait, code


def _about_wait(cohort: Cohort, outcome: Survival, name: str, wait: Floats, code: int) -> Finding:
    spec, own = cohort.study.outcome, wait[cohort.arm == code]
    others = [arm for place, arm in enumerate(cohort.arms) if place != code]
    untreated = [arm for arm in others if re.search(_UNTREATED, fold(arm))]
    keys = {"treated_at": name, "waiting_arm": untreated[0] if len(untreated) == 1 else None}
    return finding(
        "wait-for-treatment",
        start_at_landmark(cohort, outcome, own, keys),
        column=ColumnName(name),
        arm=Arm(cohort.arms[code]),
        wait=to_digits(np.nanmedian(own), 3),
        unit=Term(spec.unit),
    )


def _about_quiet_start(cohort: Cohort, outcome: Survival, code: int, quiet: QuietStart) -> Finding:
    spec = cohort.study.outcome
    until = quiet.until + (spec.landmark or 0)
    return finding(
        "quiet-start",
        # Events resume when the first patients have been treated, well before the last.
        _landmark(cohort, outcome, np.array([2 * until, until]), {}),
        arm=Arm(cohort.arms[code]),
        observed=quiet.observed,
        noun=Term(event_noun(spec)),
        until=Term(point_in_time(spec, to_digits(until, 2))),
        expected=quiet.expected,
    )


def start_at_landmark(
    cohort: Cohort, outcome: Survival, wait: Floats, keys: Mapping[str, str | None]
) -> list[Remedy]:
    """When nine in ten of those who `wait` have been treated, or failing that fewer."""
    return _landmark(cohort, outcome, np.nanquantile(wait, [0.9, 0.75, 0.5]), keys)


def _landmark(
    cohort: Cohort, outcome: Survival, times: Floats, keys: Mapping[str, str | None]
) -> list[Remedy]:
    """A landmark at the first of `times`, rounded up, that leaves every arm enough to compare."""
    study, spec = cohort.study, cohort.study.outcome
    for time in times[times > (spec.landmark or 0)]:
        landmark = round_up(float(time), spec)
        stays = outcome.time + (spec.landmark or 0) > landmark
        left = np.bincount(cohort.arm[stays], minlength=len(cohort.arms))
        enough = np.all(left >= np.clip(cohort.arm_sizes / 4, 1, SMALLEST_ARM))
        if enough and (stays & outcome.event).sum() >= outcome.event.sum() / 3:
            # A wait is known only after the start, so it cannot stay among the covariates.
            roles = without_covariate(study, keys.get("treated_at"))
            new = study.model_copy(
                update=roles | {"outcome": spec.changed(landmark=landmark, **keys)}
            )
            label = f"Start the clock at {point_in_time(spec, landmark)}"
            return [Remedy(label, new)] if new.covariates else []
    return []
