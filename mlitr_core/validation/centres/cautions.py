"""What limits the result centre by centre: who and what could not be tested, and why."""

from collections.abc import Iterable, Iterator
from itertools import compress

import numpy as np

from mlitr_core.cohort.population import propensities
from mlitr_core.diagnostics.overlap import inverse_propensity
from mlitr_core.evaluation.cautions import lucky_leaders, sparse_outcome
from mlitr_core.evaluation.value_words import rule_label
from mlitr_core.findings import Arm, Cell, ColumnName, Finding, Term, finding
from mlitr_core.learners.eligibility import may_have
from mlitr_core.validation.centres.plan import FEWEST_TESTED, Centre, Obstacle
from mlitr_core.validation.centres.summary import Summary
from mlitr_core.validation.centres.words import centre_name
from mlitr_core.validation.frozen import with_arms
from mlitr_core.wording.grammar import capitalised, listed

_FEW_CENTRES = 5
_MUCH_UNSUPPORTED = 0.1


def cautions(summary: Summary) -> Iterator[Finding]:
    pooled = summary.pooled(summary.method, summary.rival)
    if pooled and pooled.varies:
        yield finding("centres-differ")
    if thin := [c for c, test in summary.tests.items() if test.unsupported > _MUCH_UNSUPPORTED]:
        yield finding("unsupported-in-centre", centres=Term(_named(thin)), share=_MUCH_UNSUPPORTED)
    if pooled and pooled.estimate.se and len(summary.tests) < _FEW_CENTRES:
        yield finding("few-centres", centres=len(summary.tests))
    if noted := {centre: test.note for centre, test in summary.tests.items() if test.note}:
        yield finding(
            "caution-without-centre",
            method=Term(rule_label(summary.method)),
            centres=Term(_named(noted)),
            note=Term(next(iter(noted.values()))),
        )
    yield from _untested_centres(summary)
    yield from _unused_arms(summary)
    yield from _unplaced_patients(summary)
    yield from _about_values(summary)


def _about_values(summary: Summary) -> Iterator[Finding]:
    """What a comparison would find, among the patients of the centres that were tested."""
    if not summary.tests:
        return
    assert summary.cohort.centre is not None
    elsewhere = ~np.isin(summary.cohort.centre, [centre.code for centre in summary.tests])
    cohort = with_arms(summary.cohort.without(elsewhere, ""), tuple(summary.tested_arms), "")
    yield from sparse_outcome(cohort)
    leaders = [cohort.arms.index(arm) for arm in summary.ranking[:1]]
    yield from lucky_leaders(cohort, leaders, inverse_propensity(cohort, propensities(cohort)))


def _untested_centres(summary: Summary) -> Iterator[Finding]:
    def having(obstacle: Obstacle) -> list[Centre]:
        return [centre for centre in summary.centres if centre.obstacle == obstacle]

    if causes := list(summary.failures.values()):
        yield finding(
            "no-rule-without-centre",
            method=Term(rule_label(summary.method)),
            centres=Term(_named(summary.failures)),
            cause=Cell(causes[0]),
        )
    if lacking := having("few-arms"):
        centres = Term(capitalised(_named(lacking)))
        yield finding("centre-lacks-arms", centres=centres, fewest=FEWEST_TESTED)
    unknown = {
        centre: centre.used & centre.learned & ~centre.known
        for centre in summary.centres
        if centre.obstacle in (None, "few-known")
    }
    if lacking := [centre for centre, arms in unknown.items() if arms.any()]:
        arms = compress(summary.cohort.arms, np.any(list(unknown.values()), axis=0))
        yield finding("centre-lacks-outcome", centres=Term(_named(lacking)), arms=map(Arm, arms))
    if short := having("short-follow-up"):
        yield finding("centre-lacks-follow-up", centres=Term(capitalised(_named(short))))
    if small := having("few-patients"):
        yield finding("small-centres", centres=len(small), fewest=2 * FEWEST_TESTED)


def _unused_arms(summary: Summary) -> Iterator[Finding]:
    """The headline has said all that there is to say of an arm which was tested nowhere."""
    centres = [centre for centre in summary.centres if centre.obstacle != "few-patients"]
    for code, arm in enumerate(summary.cohort.arms):
        if summary.tests and arm not in summary.tested_arms:
            continue
        never = [c for c in centres if not c.had[code]]
        seldom = [c for c in centres if c.had[code] and not c.used[code]]
        alone = [c for c in summary.tests if c.used[code] and not c.learned[code]]
        if never or seldom or alone:
            yield finding(
                "arm-untested-in-centre",
                arm=Arm(arm),
                never=Term(_named(never)),
                seldom=Term(_named(seldom)),
                alone=Term(_named(alone)),
                fewest=FEWEST_TESTED,
                is_restricted=not may_have(summary.cohort)[:, code].all(),
                has_others=any(centre in summary.tests for centre in (*never, *seldom, *alone)),
            )


def _unplaced_patients(summary: Summary) -> Iterator[Finding]:
    cohort = summary.cohort
    assert cohort.centre is not None
    if missing := np.sum(cohort.centre < 0):
        noun = Term("patient" if cohort.patient is None else "row")
        yield finding("blank-centre", count=missing, noun=noun, column=ColumnName(summary.column))
    if cohort.patient is not None:
        visits = np.unique(
            np.column_stack([cohort.patient, cohort.centre])[cohort.centre >= 0], axis=0
        )
        if shared := np.sum(np.unique(visits[:, 0], return_counts=True)[1] > 1):
            yield finding("patients-in-several-centres", patients=shared)


def _named(centres: Iterable[Centre]) -> str:
    """As in "centres 2 and 3", or "Leeds and York"."""
    called = {centre.name: centre_name(centre) for centre in centres}
    if len(called) > 1 and not called.keys() & called.values():
        return f"centres {listed([*called])}"
    return listed([*called.values()])
