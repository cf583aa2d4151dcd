"""Outcomes whose events include another's, as recurrence or death includes death.

Modelled apart, their figures can cross, so that more are alive without recurrence than alive. A
further outcome is therefore held within the limits that the outcomes before it set.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mlitr_core.arrays import Bools, Floats
from mlitr_core.observed import Competing, Further, Outcome, Survival

_FEWEST_SHARED = 5
_MOST_EXCEPTIONS = 0.03
"""As a share of the events that bear the nesting out. Real tables have mistyped dates."""
_SAME_TIME = 1.02


@dataclass(frozen=True, eq=False)
class Bound:
    """The events of the part `target` include those of the part `source`, or else are among them.

    Attributes
    ----------
    at : the source's time, in its own unit, if that is before its horizon.
    start, slope : the limit of the target's mean time is `start + slope *` the source's mean.
        With a slope of zero, only its risk has a limit.
    """

    target: int
    source: int
    includes: bool
    at: float | None
    start: float
    slope: float

    def held(self, target: Floats, source: Floats) -> Floats:
        """The `target`'s mean and risk, (..., 2), within the limits that the `source`'s set."""
        worse, better = (np.maximum, np.minimum) if self.includes else (np.minimum, np.maximum)
        risk, mean = worse(target[..., 1], source[..., 1]), target[..., 0]
        if self.slope:
            mean = better(mean, self.start + self.slope * source[..., 0])
        elif not self.start:  # a yes or no, whose mean is its risk
            mean = risk
        return np.stack([mean, risk], axis=-1)


@dataclass(frozen=True, eq=False)
class _Events:
    """Who had the event, (n,), and when, in the main outcome's unit; and until when a patient is
    known to have been `free` of it. A yes has no time, and an infinite `horizon`."""

    had: Bools
    time: Floats
    free: Floats
    horizon: float
    unit: float = 1.0
    is_cause: bool = False

    def is_within(self, other: "_Events", until: float) -> bool:
        had = self.had & (self.time <= until if np.isfinite(self.horizon) else True)
        # Where this event only ends the other's follow-up, it is not one of the other's events.
        was_free = other.free > self.time * np.where(other.had, _SAME_TIME, 1 / _SAME_TIME)
        exceptions = had & (was_free if self.is_timed else other.never)
        shared = np.sum(had & other.had & ~exceptions)
        return bool(shared >= _FEWEST_SHARED and exceptions.sum() <= _MOST_EXCEPTIONS * shared)

    @property
    def is_timed(self) -> bool:
        return bool(np.isfinite(self.horizon))

    @property
    def never(self) -> Bools:
        return np.asarray(np.isinf(self.free))


def find_bounds(main: Outcome, also: Sequence[Further], units: Floats) -> tuple[Bound, ...]:
    """Those that the patients' records bear out. The parts are numbered as in `JointModel`.

    `units`, (further outcomes,), is each one's unit of time in the main outcome's.
    """
    parts = [_events(main, np.full(len(main), True), 1.0), *_causes(main)]
    bounds: list[Bound] = []
    for further, unit in zip(also, units.tolist(), strict=True):
        own = _events(further.outcome, further.known, unit)
        for place, source in enumerate(parts):
            if own is not None and source is not None:
                bounds += _between(own, source, len(parts), place)
        parts.append(own)
    return tuple(bounds)


def _between(own: _Events, source: _Events, target: int, place: int) -> Iterator[Bound]:
    until = min(own.horizon, source.horizon)
    is_early = source.is_timed and _SAME_TIME * until < source.horizon
    at = until / source.unit if is_early else None
    start, slope = own.horizon / own.unit if own.is_timed else 0.0, 0.0
    if own.is_timed and source.is_timed:
        slope = (-1 if source.is_cause else 1) * source.unit / own.unit
        start -= 0 if source.is_cause else (until if is_early else source.horizon) / own.unit
    if source.is_within(own, until):
        yield Bound(target, place, True, at, start, slope)
    if own.is_within(source, np.inf):
        if own.is_timed and own.horizon > _SAME_TIME * source.horizon:
            start, slope = own.horizon / own.unit, 0.0
        yield Bound(target, place, False, at, start, slope)


def _events(outcome: Outcome, known: Bools, unit: float) -> _Events | None:
    """None for a measurement."""
    if isinstance(outcome, Survival):
        had, time = outcome.event_by_horizon & known, unit * outcome.time
        free = np.where(known, np.where(outcome.complete & ~had, np.inf, time), 0)
        return _Events(had, time, free, unit * outcome.horizon, unit)
    if not np.isin(outcome, (0, 1)).all():
        return None
    free = np.where(known & (outcome == 0), np.inf, 0)
    return _Events(known & (outcome == 1), np.zeros(len(known)), free, np.inf)


def _causes(main: Outcome) -> Iterator[_Events]:
    if isinstance(main, Competing):
        for had in main.by_cause.T:
            free = np.where(main.complete & ~had, np.inf, main.time)
            yield _Events(had, main.time, free, main.horizon, is_cause=True)
