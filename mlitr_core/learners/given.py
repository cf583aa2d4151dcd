"""The covariates, treatments and outcomes that a user hands to an estimator."""

import warnings
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from pandas.api.types import is_hashable

from mlitr_core.errors import InputError
from mlitr_core.observed import refuse_durations
from mlitr_core.outcomes import Outcome, Survival

_ONE_Y = (
    "Give `outcome`; or, as GridSearchCV needs it, one y whose columns are the treatment and the "
    'outcome, such as data[["arm", "score"]], or data[["arm", "time", "event"]] with horizon=.'
)


def as_frame(X: ArrayLike | pd.DataFrame) -> pd.DataFrame:
    if not isinstance(X, pd.DataFrame):
        if (array := _array(X)).ndim != 2:
            raise InputError("X must have a row per patient and a column per covariate.")
        X = pd.DataFrame(X if isinstance(X, list) else array).infer_objects()
    if not all(own.map(is_hashable).all() for _, own in X.items() if own.dtype == object):
        raise InputError("X has a cell that holds several values. Give one number or word in each.")
    return X


def as_observed(
    X: Any, treatment: Any, outcome: Any, horizon: float | None
) -> tuple[NDArray[Any], Outcome]:
    """The arm, (n,), and the outcome of each row of `X`.

    Without an `outcome`, it is in the later columns of `treatment`.
    """
    if outcome is None:
        columns = _columns(treatment)
        is_survival_alone = _array(treatment).dtype.names and columns[0].dtype == bool
        if len(columns) != (2 if horizon is None else 3) or (is_survival_alone and not horizon):
            raise InputError(f"The treatment or the outcome is lacking. {_ONE_Y}")
        received, y = columns[0], _numbers(columns[1]) if horizon is None else columns[1:]
    elif isinstance(outcome, Survival):
        received, y = _array(treatment), outcome
    else:
        columns = _columns(outcome)
        received, y = _array(treatment), columns if len(columns) == 2 else _numbers(outcome)
    if received.ndim != 1 or pd.isna(received).any() or not all(map(is_hashable, received)):
        raise InputError("`treatment` must give one arm for each patient. Drop rows without one.")
    found = _timed(y, horizon)
    if not len(as_frame(X)) == len(received) == len(found):
        raise InputError(
            f"X has {len(X)} rows, treatment {len(received)} and outcome {len(found)}. "
            "Give one of each per patient."
        )
    if not len(found):
        raise InputError("X has no rows. Give a row for each patient.")
    if _is_reordered(X, treatment, outcome):
        warnings.warn(
            "X, the treatment and the outcome have the same index in different orders. Rows are "
            "paired by position, not by label: take all three from one frame.",
            stacklevel=4,
        )
    return received, found


def _is_reordered(*given: Any) -> bool:
    """Not a refusal: after `reset_index` on one of them, the positions are the right ones."""
    indexes = [each.index for each in given if isinstance(each, pd.Series | pd.DataFrame)]
    return any(not a.equals(b) and set(a) == set(b) for a, b in pairwise(indexes))


def _timed(y: Outcome | list[NDArray[Any]], horizon: float | None) -> Outcome:
    """Two columns are a time and an event. scikit-survival puts the event first, as booleans."""
    if isinstance(y, list):
        if horizon is None:
            raise InputError(
                "`outcome` has two columns, so it is taken for times and events. Say up to when "
                "survival counts, as in make_learner(horizon=60)."
            )
        time, event = y[::-1] if y[0].dtype == bool else y
        return Survival(time, event, horizon)
    if horizon is not None and not (isinstance(y, Survival) and y.horizon == horizon):
        raise InputError(
            f"The learner's horizon is {horizon:g}, and `outcome` has another or none. Give times "
            "with their events, or leave out the learner's horizon."
        )
    return y


def _numbers(outcome: Any) -> Outcome:
    refuse_durations(outcome, "outcome")
    try:
        y = np.asarray(outcome, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError("`outcome` must be numbers (0/1 if binary) or a Survival.") from error
    if y.ndim != 1 or not np.isfinite(y).all():
        raise InputError("`outcome` must give one number for each patient. Drop rows without one.")
    return y


def _columns(given: Any) -> list[NDArray[Any]]:
    """Those of a data frame, a structured array or a matrix; none of anything else."""
    if isinstance(given, pd.DataFrame):
        return [own.infer_objects().to_numpy() for _, own in given.items()]
    array = _array(given)
    if array.dtype.names:
        return [array[name] for name in array.dtype.names]
    return _columns(pd.DataFrame(array)) if array.ndim == 2 else []


def _array(given: Any) -> NDArray[Any]:
    try:
        return np.asarray(None if isinstance(given, Survival) else given)
    except ValueError as error:
        raise InputError(
            "The rows differ in length. Give every patient the same columns."
        ) from error
