"""What a study could have shown, and how many patients would settle it, in plain words."""

from mlitr_core.evaluation.sample_size import CAPTURED, POWER, Pilot
from mlitr_core.outcomes import phrases_of
from mlitr_core.rounding import to_digits
from mlitr_core.study.outcome_keys import StudyOutcome

_ODDS = f"an {POWER:.0%} chance"

MEANING = (
    "The gain is the average over all patients, if each got the treatment that is truly best for "
    "someone with their recorded values, against the best single treatment. A rule learned from "
    f"that many patients gets about {CAPTURED:.0%} of it. The numbers are rough, and hold for "
    "patients, treatment habits and follow-up like these."
)


def detectable_text(pilot: Pilot, outcome: StudyOutcome) -> str:
    """The gain that the study could have shown."""
    size = f"With {pilot.patients:,} patients, this study"
    if (gain := pilot.detectable_gain) is None:
        return f"{size} was too small to show any gain."
    rest = _no_room(pilot, gain, outcome) or " It could easily miss a much smaller one."
    return (
        f"{size} had {_ODDS} of showing a gain of about {_worded(_rounded(gain), outcome)}.{rest}"
    )


def needed_text(pilot: Pilot, gain: float, outcome: StudyOutcome) -> str:
    """The patients that a named gain needs."""
    needed = pilot.patients_needed(gain)
    enough = " This study was already that large." * (needed <= pilot.patients)
    return (
        f"For {_ODDS} of showing a gain of {_worded(gain, outcome)}, a study would need about "
        f"{needed:,} patients in all.{_no_room(pilot, gain, outcome) or enough}"
    )


def _no_room(pilot: Pilot, gain: float, outcome: StudyOutcome) -> str:
    if gain <= pilot.room:
        return ""
    return (
        " So large a gain is hardly possible: the best single treatment leaves only about "
        f"{_worded(_rounded(pilot.room), outcome)} to gain."
    )


def _rounded(gain: float) -> float:
    return to_digits(gain, 2)


def _worded(gain: float, outcome: StudyOutcome) -> str:
    units = phrases_of(outcome).units
    return f"{units.factor * gain:,.6g} {units.difference}".strip()
