"""What a calibration amounts to, and the sentence that says so.

A figure is *wrong* if its gap is both beyond chance and large enough to matter. It *holds* only if
its whole 95% interval is close to what was predicted. Whatever is neither is *unclear*.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from mlitr_core.evaluation.calibration.checks import Check
from mlitr_core.evaluation.calibration.measures import ArmCalibration, Benefit, Calibration
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.value_words import amount
from mlitr_core.study.outcome_keys import StudyOutcome
from mlitr_core.study.outcome_words import event_noun, horizon_text, name_in_brackets

Finding: TypeAlias = Literal["holds", "unclear", "wrong"]

_FALSE_ALARMS = 0.01
"""The chance allowed to each of five kinds of check, and shared among the checks of that kind: the
arms' averages, their common slope, their own slopes, their groups, and the gains."""
_CLOSE = 0.1
"""In standard deviations of the outcome: 5 in 100 at even odds, and 3 in 100 at a risk of 10%."""
_CLOSE_SLOPE, _CLOSE_GAIN_SLOPE = 1.25, 1.5
"""A slope is close to 1 within this factor."""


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


def findings(calibration: Calibration, outcome: StudyOutcome) -> Findings:
    """Judge the calibration of figures for this outcome."""
    figures, first = _of_figures(calibration, outcome)
    gains, second = _of_gains(calibration.benefit)
    if gains == "holds" and figures == "wrong":
        gains, second = "unclear", _ORDERED
    if gains == "wrong" and figures != "wrong":
        first, second = second, first
    notes = tuple(_unchecked(each, outcome) for each in calibration.arms if each.lacks)
    return Findings(figures, gains, f"{first[0].upper()}{first[1:]}; {second}.", notes)


def why_unchecked(comparison: Comparison | None) -> str:
    """Why a comparison, or the lack of one, gives no calibration, and the remedy."""
    if comparison is None:
        return "The rule in use was not the primary method of a comparison. A new run tests it."
    if comparison.settings.protocol == "paper":
        return (
            "The paper's protocol makes no predictions for held-out patients. A new run with the "
            "usual, cross-fitted one does, and replaces these results."
        )
    return (
        "An earlier mlitr made these results, and did not keep its predictions for held-out "
        "patients. A new run does, and replaces these results."
    )


def figure_name(outcome: StudyOutcome) -> str:
    """What the figures are, as in "chance of no death by day 2000"."""
    if outcome.kind == "survival":
        event = f"{event_noun(outcome)}{name_in_brackets(outcome)}"
        return f"chance of no {event} {horizon_text(outcome)}"
    if outcome.kind == "binary":
        return f"chance of the event ({outcome.name or outcome.column})"
    return f"mean {outcome.column}"


def figure_text(value: float, outcome: StudyOutcome) -> str:
    """A figure, such as "62%" or "14.2 mmHg"."""
    if outcome.kind == "continuous":
        return amount(value, outcome)
    return f"{value:.0%}" if 0.1 <= value <= 0.9 else f"{value:.1%}"


def _of_figures(calibration: Calibration, outcome: StudyOutcome) -> tuple[Finding, str]:
    what = f"the predicted {'outcomes' if outcome.kind == 'continuous' else 'chances'}"
    margin, shared = _CLOSE * calibration.spread, calibration.slope
    averages = [(each.arm, each.average) for each in calibration.arms if each.average]
    slopes = [(each.arm, each.slope) for each in calibration.arms if each.slope]
    in_groups = [(each.arm, group) for each in calibration.arms for group in each.groups]
    if not averages:
        return "unclear", f"{what} could not be checked"

    def gap(arm: str, check: Check, who: str = "") -> str:
        said, seen = (figure_text(value, outcome) for value in (check.expected, check.observed))
        return f"with {arm}, the {figure_name(outcome)} was {seen}{who} where {said} was predicted"

    if worst := _worst(averages, margin):
        return "wrong", f"{what} did not come true: {gap(*worst)}"
    if shared and _is_steep_or_flat(shared, _CLOSE_SLOPE, 1):
        return "wrong", f"{what} {_slope_fault(shared)}"
    for arm, own in sorted(slopes, key=lambda each: each[1].p):
        if _is_steep_or_flat(own, _CLOSE_SLOPE, len(slopes)):
            return "wrong", f"{what} with {arm} {_slope_fault(own)}"
    if worst := _worst(in_groups, margin):
        return "wrong", f"{what} did not all come true: {gap(*worst, ' in one group of patients')}"

    is_close = all(_within(c, c.expected - margin, c.expected + margin) for _, c in averages)
    is_doubted = any(_beyond(c, 1 / _CLOSE_SLOPE, _CLOSE_SLOPE) for _, c in slopes) or any(
        _beyond(c, c.expected - margin, c.expected + margin) for _, c in in_groups
    )
    if is_close and not is_doubted and shared and _within(shared, 1 / _CLOSE_SLOPE, _CLOSE_SLOPE):
        but = " for the treatments that could be checked" * (len(averages) < len(calibration.arms))
        return "holds", f"{what} came true{but}"
    if is_close:
        return "unclear", (
            f"{what} were right on average, but it is not yet clear that they are right for "
            "patients at both ends of the range"
        )
    return "unclear", f"{what} show no clear error, but there are too few patients to confirm them"


_ORDERED = "patients predicted to gain more did gain more, though the amounts are not confirmed"


def _of_gains(benefit: Benefit | None) -> tuple[Finding, str]:
    what = "the gains predicted from choosing another treatment"
    if benefit is None:
        return "unclear", f"too few patients had a choice to check {what}"
    mean, line = benefit.average, benefit.slope
    if line and _is_steep_or_flat(line, _CLOSE_GAIN_SLOPE, 2):
        if line.high < 0:
            return "wrong", "patients predicted to gain more from another treatment gained less"
        how = "less" if line.observed < 1 else "more"
        return "wrong", f"the gain from another treatment varied {how} than predicted"
    margin = max(abs(group.expected) for group in benefit.groups) * (1 - 1 / _CLOSE_GAIN_SLOPE)
    if _worst([("", mean)], margin, 2):
        return "wrong", f"{what} were too {'high' if mean.observed < mean.expected else 'low'}"
    if line and line.low > 0:
        is_close = _within(mean, mean.expected - margin, mean.expected + margin)
        if is_close and _within(line, 1 / _CLOSE_GAIN_SLOPE, _CLOSE_GAIN_SLOPE):
            return "holds", f"{what} came true"
        return "unclear", _ORDERED
    return "unclear", "whether those predicted to gain most really do cannot be told yet"


def _worst(
    checks: Sequence[tuple[str, Check]], margin: float, among: int = 0
) -> tuple[str, Check] | None:
    """The largest gap that is beyond both chance and the `margin`, if any is."""
    level = _FALSE_ALARMS / (among or len(checks))
    gaps = {abs(c.observed - c.expected): (arm, c) for arm, c in checks if c.p < level}
    return gaps[max(gaps)] if gaps and max(gaps) > margin else None


def _is_steep_or_flat(slope: Check, factor: float, among: int) -> bool:
    return slope.p < _FALSE_ALARMS / among and not 1 / factor <= slope.observed <= factor


def _slope_fault(slope: Check) -> str:
    if slope.high < 0:
        return "were the wrong way round: patients predicted to do better did worse"
    if slope.observed < 1:
        return "were too extreme: patients differed less than predicted"
    return "were too cautious: patients differed more than predicted"


def _within(check: Check, low: float, high: float) -> bool:
    return low <= check.low and check.high <= high


def _beyond(check: Check, low: float, high: float) -> bool:
    return check.high < low or high < check.low


def _unchecked(arm: ArmCalibration, outcome: StudyOutcome) -> str:
    if arm.lacks == "follow-up":
        cause = (
            f"too few who had it were followed for {amount(outcome.horizon or 0, outcome)}. "
            "That takes longer follow-up, or a study with a shorter horizon"
        )
    else:
        few = f"only {arm.patients}" if arm.patients else "none"
        cause = f"{few} of the patients who were eligible for it had it"
    return f"The figures for {arm.arm} could not be checked: {cause}."
