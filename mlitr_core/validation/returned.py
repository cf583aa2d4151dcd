"""A test's result as it goes back to the rule's own hospital, with none of its patients.

The number tested stays exact. Every other count is rounded to tens, since a small one could
otherwise be had by subtraction, and one under ten becomes `UNDER_FEWEST`.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from mlitr_core.arrays import Floats
from mlitr_core.cohort.cohort import Exclusion
from mlitr_core.errors import InputError
from mlitr_core.evaluation.by_outcome import Measure, Part
from mlitr_core.evaluation.calibration.checks import Check
from mlitr_core.evaluation.calibration.measures import ArmCalibration, Benefit, Calibration, Figures
from mlitr_core.evaluation.values import Value
from mlitr_core.evaluation.verdict import Verdict
from mlitr_core.findings import Audience, Finding, Term, by_harm, finding
from mlitr_core.impersonal import FEWEST, UNDER_FEWEST, impersonal, is_few, rough
from mlitr_core.validation.result import Validation
from mlitr_core.validation.shift import Shift

F = TypeVar("F", bound=Figures)
V = TypeVar("V", bound=Verdict)

HOLDS = (
    "The file holds the verdict, the figures, the warnings and the names of columns. It holds no "
    f"row, no identifier, no rare category, and no group or exact count of under {FEWEST} patients."
)
LONGEST_NAME = 60
_CRITERION = re.compile(r'(Does not meet|Not known whether) ".*', re.DOTALL)
"""A criterion may single patients out by their IDs."""
_CRITERIA = {
    "Does not meet": "Does not meet the criteria",
    "Not known whether": "Not known whether they meet the criteria",
}
_SHARE_IN_WORDS = re.compile(r"(?:only |under )?(\d+)% of (these )?patients")


def for_return(test: Validation, name: str) -> Validation:
    """The `test` under that `name`, as its sender calls the cohort."""
    if not 0 < len(name := " ".join(name.split())) <= LONGEST_NAME or not name.isprintable():
        raise InputError(
            f"Give the result a name of up to {LONGEST_NAME} characters, such as your hospital's."
        )
    if test.is_returned:
        return replace(test, name=name)
    if "" in test.scant:
        raise InputError(
            f"This result cannot be sent: under {FEWEST} of its patients had the event, or did not "
            "have it, so its figures would tell of those few. Test the rule on more patients, or "
            "after longer follow-up."
        )
    size, parts = test.patients, _common_parts(test)
    kept = {part.name for part in parts}
    found = list(impersonal(test.findings))
    if withheld := [part.name for part in test.parts[1:] if part.name not in kept]:
        found.append(finding("outcomes-not-sent", outcomes=map(Term, withheld), fewest=FEWEST))
    return replace(
        test,
        name=name,
        arm_patients=tuple(map(rough, test.arm_patients)),
        excluded=tuple(_exclusions(test.excluded)),
        shared=rough(test.shared),
        unadvised=rough(test.unadvised),
        shift=tuple(_shift(each, size) for each in test.shift),
        values=_values(test.values, size),
        verdict=impersonal_verdict(test.verdict, size, test.findings),
        calibration=test.calibration and _calibration(test.calibration, kept),
        parts=tuple(_part(each, size) for each in parts),
        further={
            name: replace(own, lacking=rough(own.lacking))
            for name, own in test.further.items()
            if name in kept
        },
        findings=by_harm(found),
        scant=(),
        is_returned=True,
    )


def _common_parts(test: Validation) -> list[Part]:
    """The causes add up to the main outcome, so where one is too rare, all stay behind."""
    parts = [part for part in test.parts if part.name not in test.scant]
    if any(part.role == "cause" and part.name in test.scant for part in test.parts):
        parts = [part for part in parts if part.role != "cause"]
    return parts if len(parts) > 1 else []


def _exclusions(excluded: Iterable[Exclusion]) -> Iterator[Exclusion]:
    counts: Counter[str] = Counter()
    for each in excluded:
        criterion = _CRITERION.fullmatch(each.reason)
        counts[_CRITERIA[criterion[1]] if criterion else each.reason] += each.count
    return (Exclusion(reason, rough(count)) for reason, count in counts.items())


def _blurred(shares: Floats, size: int) -> Floats:
    """Shares of `size` patients that add up to 1, and from which no small count follows."""
    counts = shares * size
    if not any(map(is_few, counts.round(6))):
        return shares
    counts = np.where(counts > 0, np.maximum(counts.round(-1), FEWEST), 0)
    return np.asarray(counts / counts.sum())


def _values(values: Iterable[Value], size: int) -> tuple[Value, ...]:
    return tuple(replace(each, shares=_blurred(each.shares, size)) for each in values)


def _part(part: Part, size: int) -> Part:
    def own(measure: Measure) -> Measure:
        return replace(measure, values=_values(measure.values, size))

    return replace(part, mean=own(part.mean), risk=part.risk and own(part.risk))


def _share(share: float, size: int) -> float:
    return float(_blurred(np.array([share, 1 - share]), size)[0])


def _shift(shift: Shift, size: int) -> Shift:
    """The difference in a category's share would give its count away, were it exact."""
    is_amount = bool(shift.here) and not shift.category
    smd = shift.smd and round(shift.smd, 2 if is_amount else 1)
    blank = UNDER_FEWEST if is_few(round(shift.blank * size, 6)) else _share(shift.blank, size)
    return replace(shift, smd=smd, blank=blank)


def without_small_shares(text: str, size: int) -> str:
    """A sentence about so many patients."""

    def in_words(found: re.Match[str]) -> str:
        """A percentage stays if it spans many patients, or none of its counts is small."""
        percent, who = int(found[1]), f"of {found[2] or 'the '}patients"
        least = (min(percent, 100 - percent) - 0.5) * size / 100
        if size >= 100 * FEWEST or least >= FEWEST:
            return found[0]
        return f"few {who}" if percent < 50 else f"most {who}"

    return _SHARE_IN_WORDS.sub(in_words, text)


def impersonal_verdict(verdict: V, size: int, findings: Iterable[Finding]) -> V:
    """On so many patients, of whom the checks gave those `findings`."""
    said = partial(without_small_shares, size=size)
    rivals = (
        replace(e, differ=_share(e.differ, size), closed=rough(e.closed), text=said(e.text))
        for e in verdict.guidelines
    )
    grave = (each for each in findings if each.text(Audience.DOCUMENT) == verdict.obstacle)
    return replace(
        verdict,
        on_rule=said(verdict.on_rule),
        guidelines=tuple(rivals),
        obstacle=next((each.text(Audience.DOCUMENT) for each in impersonal(grave)), ""),
        guarded=tuple(map(said, verdict.guarded)),
    )


def _calibration(found: Calibration, kept: set[str]) -> Calibration:
    causes = {name: _figures(own) for name, own in found.causes.items() if name in kept}
    benefit = found.benefit and Benefit(*_checks(found.benefit.average, found.benefit))
    return replace(_figures(found), causes=causes, benefit=benefit)


def _figures(found: F) -> F:
    return replace(found, arms=tuple(map(_arm, found.arms)), slope=_check(found.slope))


def _arm(own: ArmCalibration) -> ArmCalibration:
    if own.average is None or own.patients < FEWEST:
        return ArmCalibration(own.arm, rough(own.patients), own.expected, own.lacks or "patients")
    checks = _checks(own.average, own)
    return ArmCalibration(own.arm, rough(own.patients), own.expected, None, *checks)


def _checks(
    average: Check, own: ArmCalibration | Benefit
) -> tuple[Check, Check | None, tuple[Check, ...]]:
    """Where a group is too small all are taken as one, since it would follow from the others."""
    groups = (average,) if any(each.patients < FEWEST for each in own.groups) else own.groups
    average, *rest = (replace(e, patients=rough(e.patients)) for e in (average, *groups))
    return average, _check(own.slope), tuple(rest)


def _check(check: Check | None) -> Check | None:
    if check is None or check.patients < FEWEST:
        return None
    return replace(check, patients=rough(check.patients))
