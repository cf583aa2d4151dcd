"""Round times: a first horizon that the follow-up in every arm supports, and a landmark."""

from typing import Any

import numpy as np

from mlitr_core.arrays import Floats, Ints
from mlitr_core.cohort.cohort import SMALLEST_ARM
from mlitr_core.cohort.observed_survival import supports
from mlitr_core.cohort.outcome_columns import read_outcome
from mlitr_core.outcomes import Survival
from mlitr_core.reading.columns import Columns
from mlitr_core.rounding import to_digits
from mlitr_core.study.outcome_keys import StudyOutcome

_REACHED_BY = 0.2
_CLOSING = 0.1
"""If this share of the patients stop on one day, it is the planned end of follow-up."""
_ROUND = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9)
_YEAR = {"days": 365, "weeks": 52, "months": 12}
_ROUND_TIMES = {
    "days": (7, 14, 30, 60, 90, 120, 180, 270, 365, 545, 730),
    "weeks": (1, 2, 4, 6, 8, 12, 16, 26, 39, 52, 78, 104),
    "months": (1, 2, 3, 4, 6, 9, 12, 18, 24),
    "years": (0.1, 0.25, 0.5, 0.75, 1, 1.5, 2),
}


def guess_horizon(columns: Columns, outcome: dict[str, Any], arm: Ints) -> float:
    """The latest round time that a fifth of the patients reach and that each arm supports, given
    the other keys of a survival outcome and each row's `arm` (n,), which is -1 for none."""
    keys = {"horizon": 1, "negative_times": "exclude", "better": "higher"}
    spec = StudyOutcome.model_validate(outcome | keys)
    found = read_outcome(columns, spec, arm >= 0)
    usable = (arm >= 0) & found.usable & (found.value >= 0)
    if found.event is None or not (found.value[usable] > 0).any():
        return 1.0
    survival, arm = Survival(found.value[usable], found.event[usable], 1), arm[usable]
    times = _round_times(survival.time[survival.time > 0], _YEAR.get(spec.unit))
    fits = times >= survival.time[survival.event].min(initial=np.inf)
    # An arm that is too small to use has a warning of its own.
    for code in np.flatnonzero(np.bincount(arm) >= SMALLEST_ARM):
        fits &= supports(survival[arm == code], times)
    return float(times[fits.argmax()])


def round_up(time: float, spec: StudyOutcome) -> float:
    """The next round time, for a landmark."""
    step = 10 ** np.floor(np.log10(time))
    plain = to_digits(np.ceil(time / step) * step, 2)
    return float(next((t for t in _ROUND_TIMES.get(spec.unit, ()) if t >= time), plain))


def _round_times(time: Floats, year: int | None) -> Floats:
    """From the latest to the earliest: whole years, and then other round times."""
    reach = float(np.sort(time)[int((1 - _REACHED_BY) * len(time))])
    top = int(np.floor(np.log10(reach)))
    times = [float(f"{d}e{e}") for e in range(top - 2, top + 1) for d in _ROUND]
    if year:
        times = [t for t in times if t < year] + list(range(year, int(reach) + 1, year))
    if np.mean(time == reach) >= _CLOSING:
        times.append(reach)
    return np.array([t for t in reversed(times) if t <= reach], dtype=float)
