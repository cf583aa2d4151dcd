"""Outcomes as they were observed, in the form that every model takes."""

from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mlitr_core.arguments import checks_names
from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.errors import InputError


@dataclass(frozen=True, eq=False, init=False)
class Survival:
    """Right-censored times, judged by their mean up to a horizon.

    Parameters
    ----------
    time : (n,) time of the event, or of last contact.
    event : (n,) true or 1 where the event was seen.
    horizon : time up to which survival counts, in the unit of `time`.
    """

    time: Floats
    event: Bools
    horizon: float

    @checks_names
    def __init__(self, time: ArrayLike, event: ArrayLike, horizon: float) -> None:
        refuse_durations(time, "time")
        try:
            times, events = np.asarray(time, dtype=float), np.asarray(event, dtype=float)
            horizon = float(horizon)
        except (TypeError, ValueError) as error:
            raise InputError("Survival takes numbers: times, 0/1 events and a horizon.") from error
        if times.ndim != 1 or times.shape != events.shape:
            raise InputError("Survival needs one time and one event flag for each patient.")
        if bad := int(np.sum(~np.isfinite(times) | (times < 0))):
            raise InputError(f"{bad} survival times are negative or missing. Correct or drop them.")
        if not np.isin(events, (0, 1)).all():
            raise InputError("`event` must be 1 where the event was seen and 0 where censored.")
        if not 0 < horizon < np.inf:
            raise InputError(f"The horizon is {horizon:g}. Give a positive, finite time.")
        object.__setattr__(self, "time", times)
        object.__setattr__(self, "event", events.astype(bool))
        object.__setattr__(self, "horizon", horizon)

    def __len__(self) -> int:
        return len(self.time)

    @property
    def shape(self) -> tuple[int]:
        """With it, scikit-learn splits this between folds as it does an array."""
        return (len(self),)

    def __getitem__(self, rows: Ints | Bools | slice) -> "Survival":
        return Survival(self.time[rows], self.event[rows], self.horizon)

    @property
    def capped(self) -> Floats:
        """Follow-up time, cut at the horizon."""
        return np.minimum(self.time, self.horizon)

    @property
    def event_by_horizon(self) -> Bools:
        """Whether the event was seen on or before the horizon."""
        return self.event & (self.time <= self.horizon)

    @property
    def complete(self) -> Bools:
        """Whether the capped time is known: an event, or follow-up that reaches the horizon."""
        return self.event | (self.time >= self.horizon)


@dataclass(frozen=True, eq=False, init=False)
class Competing(Survival):
    """Times to the first of so many `causes`. `cause`, (n,), says which, and is -1 if censored.

    Code that knows only `Survival` sees the time to any of them.
    """

    cause: Ints
    causes: int

    def __init__(
        self, time: ArrayLike, event: ArrayLike, horizon: float, cause: Ints, causes: int
    ) -> None:
        super().__init__(time, event, horizon)
        object.__setattr__(self, "cause", np.where(self.event, cause, -1))
        object.__setattr__(self, "causes", causes)
        if not np.isin(self.cause[self.event], range(causes)).all():
            raise ValueError("Every event needs one of the causes.")

    def __getitem__(self, rows: Ints | Bools | slice) -> "Competing":
        return replace(self, time=self.time[rows], event=self.event[rows], cause=self.cause[rows])

    @property
    def by_cause(self) -> Bools:
        """(n, causes) whether the event was seen by the horizon, and had that cause."""
        return self.event_by_horizon[:, None] & (self.cause[:, None] == np.arange(self.causes))


Outcome: TypeAlias = Floats | Survival


@dataclass(frozen=True, eq=False)
class Further:
    """An outcome beside the main one. Where it is not `known`, (n,), it holds zeros."""

    outcome: Outcome
    known: Bools

    def __getitem__(self, rows: Ints | Bools) -> "Further":
        return Further(self.outcome[rows], self.known[rows])


def refuse_durations(values: object, name: str) -> None:
    """numpy would make numbers of them, in microseconds or whatever else it stores them in."""
    if getattr(getattr(values, "dtype", None), "kind", None) in ("m", "M"):
        raise InputError(
            f"`{name}` holds durations or dates. Give numbers, as in (end - start).dt.days."
        )


def arrays_of(outcome: Outcome) -> tuple[NDArray[Any], ...]:
    """What was recorded, each (n,): the value or the time, then anything that qualifies it."""
    if isinstance(outcome, Competing):
        return outcome.time, outcome.event, outcome.cause
    return (outcome.time, outcome.event) if isinstance(outcome, Survival) else (outcome,)
