"""What a calibration amounts to, and the sentence that says so.

A figure is *wrong* if its gap is both beyond chance and large enough to matter. It *holds* only if
its whole 95% interval is close to what was predicted. Whatever is neither is *unclear*.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self, TypeAlias

from mlitr_core.evaluation.calibration.checks import Check
from mlitr_core.evaluation.calibration.measures import ArmCalibration, Benefit, Calibration, Figures
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.value_words import amount, horizon_amount
from mlitr_core.impersonal import FEW
from mlitr_core.outcomes import kind_of, phrases_of
from mlitr_core.study.outcome_keys import StudyOutcome
from mlitr_core.wording.grammar import capitalised, quoted, set_off

Finding: TypeAlias = Literal["holds", "unclear", "wrong"]

_FALSE_ALARMS = 0.01
"""The chance allowed to each of five kinds of check, and shared among the checks of that kind: the
arms' averages, their common slope, their own slopes, their groups, and the gains."""
_CLOSE = 0.1
"""In standard deviations of the outcome: 5 in 100 at even odds, and 3 in 100 at a risk of 10%."""
_CLOSE_SLOPE, _CLOSE_GAIN_SLOPE = 1.25, 1.5
"""A slope is close to 1 within this factor."""
_ORDERED = "patients predicted to gain more did gain more, though the amounts are not confirmed"


@dataclass(frozen=True)
class Findings:
    """On the arms' `figures` and on the `gains`, in one sentence, `text`. `notes` add what was left
    unchecked."""

    figures: Finding
    gains: Finding
    text: str
    notes: tuple[str, ...]

    @property
    def is_wrong(self) -> bool:
        return "wrong" in (self.figures, self.gains)

    @property
    def advice(self) -> str:
        """What to do about figures that are wrong; nothing if none is."""
        if self.figures == "wrong":
            return "Do not quote these figures to a patient without correcting them."
        return "Do not choose a treatment by the size of its predicted gain." * self.is_wrong


@dataclass(frozen=True)
class _Claim:
    """That what a `check` observes, under an `arm`, truly lies between `low` and `high`."""

    check: Check
    low: float
    high: float
    arm: str = ""

    @classmethod
    def near(cls, check: Check, margin: float, arm: str = "") -> Self:
        return cls(check, check.expected - margin, check.expected + margin, arm)

    @property
    def holds(self) -> bool:
        return self.low <= self.check.low and self.check.high <= self.high

    @property
    def is_doubted(self) -> bool:
        """Whether it would be wrong, were it the only claim."""
        is_close = self.low <= self.check.observed <= self.high
        return not (is_close or self.check.low <= self.check.expected <= self.check.high)

    @property
    def is_refuted(self) -> bool:
        """Whether the whole interval is too far from what was predicted."""
        return self.check.high < self.low or self.high < self.check.low

    def is_wrong(self, among: int) -> bool:
        return self.is_doubted and self.check.p < _FALSE_ALARMS / among


def findings(calibration: Calibration, outcome: StudyOutcome) -> Findings:
    """Judge the calibration of figures for this outcome."""
    figures, first = _of_figures(calibration, outcome)
    causes = {name: _of_figures(own, outcome, name) for name, own in calibration.causes.items()}
    if figures != "wrong":
        figures, first = next(
            (own for own in causes.values() if own[0] == "wrong"), (figures, first)
        )
    gains, second = _of_gains(calibration.benefit)
    if gains == "holds" and figures == "wrong":
        gains, second = "unclear", _ORDERED
    if gains == "wrong" and figures != "wrong":
        first, second = second, first
    notes = tuple(_unchecked(each, outcome) for each in calibration.arms if each.lacks)
    if figures == "holds" and (unclear := [n for n, own in causes.items() if own[0] != "holds"]):
        notes += (f"It takes more patients to confirm the risks of {quoted(unclear)}.",)
    return Findings(figures, gains, f"{capitalised(first)}; {second}.", notes)


def why_unchecked(comparison: Comparison | None) -> str:
    """Why a comparison, or the lack of one, gives no calibration, and the remedy."""
    if comparison is None:
        return "The rule in use has not been through a comparison. A new run tests it."
    if comparison.settings.protocol == "paper":
        return (
            "The paper's protocol makes no predictions for held-out patients. A new run with the "
            "usual, cross-fitted one does, and replaces these results."
        )
    return (
        "An earlier mlitr made these results, and did not keep its predictions for held-out "
        "patients. A new run does, and replaces these results."
    )


def figure_text(value: float, outcome: StudyOutcome) -> str:
    """A figure, such as "62%" or "14.2 mmHg"."""
    if not kind_of(outcome).has_events:
        return amount(value, outcome.unweighed)
    return f"{value:.0%}" if 0.1 <= value <= 0.9 else f"{value:.1%}"


def _of_figures(
    calibration: Figures, outcome: StudyOutcome, cause: str = ""
) -> tuple[Finding, str]:
    """The main outcome's, or a `cause`'s risks. The causes share one allowance of false alarms."""
    what = f"the predicted {'chances' if kind_of(outcome).has_events else 'outcomes'}"
    name, tests = phrases_of(outcome).names.figure, 1
    if cause:
        what, name = f"the predicted risks of “{cause}”", "risk"
        tests = len(outcome.cause_names)
    if not (arms := [each for each in calibration.arms if each.average]):
        return "unclear", f"{what} could not be checked"
    margin = _CLOSE * calibration.spread
    averages = [_Claim.near(e.average, margin, set_off(e.arm)) for e in arms if e.average]
    groups = [_Claim.near(group, margin, set_off(e.arm)) for e in arms for group in e.groups]
    slopes = [_slope_claim(e.slope, [e], margin, set_off(e.arm)) for e in arms if e.slope]
    shared = [_slope_claim(calibration.slope, arms, margin, "")] if calibration.slope else []

    def gap(claim: _Claim, who: str = "") -> str:
        expected = figure_text(claim.check.expected, outcome)
        observed = figure_text(claim.check.observed, outcome)
        return f"with {claim.arm}, the {name} was {observed}{who} where {expected} was predicted"

    off = _worst(averages, tests)
    if worst := _worst(shared, tests):
        also = f", and with {off.arm} they were too {_side(off.check)} on average" if off else ""
        return "wrong", f"{what} {_slope_fault(worst.check)}{also}"
    if off:
        return "wrong", f"{what} did not come true: {gap(off)}"
    if worst := _worst(slopes, tests):
        return "wrong", f"{what} with {worst.arm} {_slope_fault(worst.check)}"
    if worst := _worst(groups, tests):
        return "wrong", f"{what} did not all come true: {gap(worst, ' in one group of patients')}"
    if any(claim.is_doubted for claim in (*averages, *shared)):
        return "unclear", f"it takes more patients to tell whether {what} are right"
    if not all(claim.holds for claim in averages):
        return "unclear", f"{what} show no clear error, but it takes more patients to confirm them"
    but = " for the treatments that could be checked" * (len(arms) < len(calibration.arms))
    if shared and shared[0].holds and not any(claim.is_refuted for claim in (*slopes, *groups)):
        return "holds", f"{what} came true{but}"
    return (
        "unclear",
        f"{what} were right on average{but}, but the highest and lowest are unconfirmed",
    )


def _of_gains(benefit: Benefit | None) -> tuple[Finding, str]:
    what = "the gains predicted from choosing another treatment"
    if benefit is None:
        return "unclear", f"there are too few comparable patients to check {what}"
    largest = max(abs(group.expected) for group in benefit.groups)
    mean = _Claim.near(benefit.average, largest * (1 - 1 / _CLOSE_GAIN_SLOPE))
    slope = benefit.slope and _Claim(benefit.slope, 1 / _CLOSE_GAIN_SLOPE, _CLOSE_GAIN_SLOPE)
    if slope and slope.is_wrong(among=2):
        if slope.check.high < 0:
            return "wrong", "patients predicted to gain more from another treatment gained less"
        how = "less" if slope.check.observed < 1 else "more"
        return "wrong", f"the gain from another treatment varied {how} than predicted"
    if mean.is_wrong(among=2):
        return "wrong", f"{what} were too {_side(mean.check)}"
    if slope and slope.holds and mean.holds:
        return "holds", f"{what} came true"
    if slope and slope.check.low > 0:
        return "unclear", _ORDERED
    return "unclear", "whether those predicted to gain most really do cannot be told yet"


def _slope_claim(slope: Check, arms: Sequence[ArmCalibration], margin: float, arm: str) -> _Claim:
    """Where predictions hardly vary, any slope is close that keeps them within the `margin`."""
    reach = max(each.groups[-1].expected - each.groups[0].expected for each in arms) / 2
    slack = margin / reach if reach else 0.0
    return _Claim(slope, min(1 / _CLOSE_SLOPE, 1 - slack), max(_CLOSE_SLOPE, 1 + slack), arm)


def _worst(claims: Sequence[_Claim], tests: int) -> _Claim | None:
    """Of several claims of one kind, the one that is most surely wrong, if any is."""
    wrong = (claim for claim in claims if claim.is_wrong(among=tests * len(claims)))
    return min(wrong, key=lambda claim: claim.check.p, default=None)


def _side(check: Check) -> str:
    return "high" if check.expected > check.observed else "low"


def _slope_fault(slope: Check) -> str:
    if slope.high < 0:
        return "were the wrong way round (patients predicted to do better did worse)"
    if slope.observed < 1:
        return "were too extreme (patients differed less than predicted)"
    return "were too cautious (patients differed more than predicted)"


def _unchecked(arm: ArmCalibration, outcome: StudyOutcome) -> str:
    if arm.lacks == "follow-up":
        cause = (
            f"too few who had it were followed for {horizon_amount(outcome)}. "
            "That takes longer follow-up, or a study with a shorter horizon"
        )
    else:
        few = f"only {arm.patients}" if arm.patients > 0 else FEW if arm.patients else "none"
        cause = f"{few} of the patients who were eligible for it had it"
    return f"The figures for {set_off(arm.arm)} could not be checked: {cause}."
