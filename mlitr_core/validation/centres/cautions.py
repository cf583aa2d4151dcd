"""What limits the result centre by centre: who and what could not be tested, and why."""

from collections.abc import Iterable, Iterator
from itertools import compress

import numpy as np

from mlitr_core.evaluation.value_words import rule_label
from mlitr_core.learners.eligibility import may_have
from mlitr_core.validation.centres.plan import FEWEST_TESTED, Centre, Obstacle
from mlitr_core.validation.centres.summary import Summary
from mlitr_core.validation.centres.words import capitalised, centre_name
from mlitr_core.wording.grammar import counted, listed

_FEW_CENTRES = 5
_MUCH_UNSUPPORTED = 0.1


def cautions(summary: Summary) -> Iterator[str]:
    """What limits the result, the most serious first."""
    pooled = summary.pooled(summary.method, summary.rival)
    if pooled and pooled.varies:
        yield (
            "The rule's gain differs between centres by more than chance, so the average may not "
            "hold in a given one. Look at how the centres at either end differ before adopting it."
        )
    yield from _untested_centres(summary)
    yield from _unused_arms(summary)
    if thin := [c for c, test in summary.tests.items() if test.unsupported > _MUCH_UNSUPPORTED]:
        yield (
            f"In {_named(thin)}, the gain rests partly on the models: for over "
            f"{_MUCH_UNSUPPORTED:.0%} of patients it compares a treatment that almost nobody like "
            "them had there. Take it as rough."
        )
    if pooled and pooled.estimate.se and len(summary.tests) < _FEW_CENTRES:
        yield (
            f"{len(summary.tests)} centres say little about how much centres differ, which widens "
            "the summary's interval. Read each centre's own line too."
        )
    if noted := {centre: test.note for centre, test in summary.tests.items() if test.note}:
        yield (
            f"{rule_label(summary.method)} had a caution without {_named(noted)}. The first: "
            f"{next(iter(noted.values()))}"
        )
    yield from _unplaced_patients(summary)


def _untested_centres(summary: Summary) -> Iterator[str]:
    def having(obstacle: Obstacle) -> list[Centre]:
        return [centre for centre in summary.centres if centre.obstacle == obstacle]

    if causes := list(summary.failures.values()):
        yield (
            f"{rule_label(summary.method)} learned no rule without {_named(summary.failures)}, "
            f"which the summary therefore lacks. The first cause: {causes[0]}"
        )
    if lacking := having("few-arms"):
        yield (
            f"{capitalised(_named(lacking))} could not be tested. That takes two treatments, each "
            f"given to {FEWEST_TESTED} patients or more there, and used in other centres too."
        )
    if short := having("short-follow-up"):
        yield (
            f"{capitalised(_named(short))} could not be tested, since nobody there was followed to "
            "the horizon. A shorter horizon would let them in."
        )
    if small := having("few-patients"):
        yield (
            f"{counted(len(small), 'centre')} with under {2 * FEWEST_TESTED} patients helped to "
            "learn the rule but could not be tested. To test them, group centres, as by region."
        )


def _unused_arms(summary: Summary) -> Iterator[str]:
    """The headline has said all that there is to say of an arm which was tested nowhere."""
    centres = [centre for centre in summary.centres if centre.obstacle != "few-patients"]
    for code, arm in enumerate(summary.cohort.arms):
        if summary.tests and arm not in summary.tested_arms:
            continue
        never = [c for c in centres if not c.had[code]]
        seldom = [c for c in centres if c.had[code] and not c.used[code]]
        alone = [c for c in summary.tests if c.used[code] and not c.learned[code]]
        eligible = "eligible " * (not may_have(summary.cohort)[:, code].all())
        clauses = [
            f"{_named(never)} never used {arm}",
            f"{_named(seldom)} gave {arm} to under {FEWEST_TESTED} {eligible}patients",
            f"too few had {arm} outside {_named(alone)} to learn from",
        ]
        if said := "; ".join(compress(clauses, [never, seldom, alone])):
            is_tested = any(centre in summary.tests for centre in (*never, *seldom, *alone))
            rest = ", and the rule chose among the other treatments" * is_tested
            yield f"{capitalised(said)}. So it was not tested there{rest}."


def _unplaced_patients(summary: Summary) -> Iterator[str]:
    cohort = summary.cohort
    assert cohort.centre is not None
    if missing := int(np.sum(cohort.centre < 0)):
        rows = counted(missing, "patient" if cohort.patient is None else "row")
        yield (
            f'{rows} with "{cohort.label(summary.column)}" blank took no part here. '
            "Fill it in to include them."
        )
    if cohort.patient is not None:
        visits = np.unique(
            np.column_stack([cohort.patient, cohort.centre])[cohort.centre >= 0], axis=0
        )
        if shared := int(np.sum(np.unique(visits[:, 0], return_counts=True)[1] > 1)):
            yield (
                f"{counted(shared, 'patient')} had rows in several centres. They were tested in "
                "each, by a rule learned from none of their rows."
            )


def _named(centres: Iterable[Centre]) -> str:
    """As in "centres 2 and 3", or "Leeds and York"."""
    called = {centre.name: centre_name(centre) for centre in centres}
    if len(called) > 1 and not called.keys() & called.values():
        return f"centres {listed([*called])}"
    return listed([*called.values()])
