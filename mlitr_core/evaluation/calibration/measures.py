"""A model's calibration: for each arm's figures, and for the gains that they imply."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

import numpy as np

from mlitr_core.arrays import Bools, Floats
from mlitr_core.evaluation.calibration.accuracy import Accuracy, accuracy
from mlitr_core.evaluation.calibration.checks import FEWEST, Check, Pairs, average, groups, slope
from mlitr_core.evaluation.calibration.predictions import Predictions, under
from mlitr_core.evaluation.extrapolation import followed_until
from mlitr_core.impersonal import count_json
from mlitr_core.observed import Competing
from mlitr_core.outcomes import Survival, kind_of
from mlitr_core.study.outcome_keys import StudyOutcome

_RISK_GROUP, _GAIN_GROUP = 25, 60
"""What a group must be worth, in patients. A gain sets two arms apart, and needs more."""


@dataclass(frozen=True, eq=False)
class ArmCalibration:
    """One arm's figures, against its `patients` weighted to all who may have it.

    `expected` is None if nobody may. Where `lacks` says what is missing, nothing was checked.
    """

    arm: str
    patients: int
    expected: float | None
    lacks: Literal["patients", "follow-up"] | None = None
    average: Check | None = None
    slope: Check | None = None
    groups: tuple[Check, ...] = ()


@dataclass(frozen=True, eq=False)
class Benefit:
    """The gain of each patient's most promising other arm over the best single one.

    It is in the outcome's unit, and above zero where the other arm is better.
    """

    average: Check
    slope: Check | None
    groups: tuple[Check, ...]


@dataclass(frozen=True, eq=False)
class Figures:
    """Whether each arm's figures of one kind came true.

    Attributes
    ----------
    slope : the one that the arms share.
    spread : the standard deviation of what the figures predict, by which a gap is judged.
    """

    arms: tuple[ArmCalibration, ...]
    slope: Check | None
    spread: float

    def to_json(self) -> list[dict[str, Any]]:
        """A row per arm, as the commands print it."""
        return [
            {
                "arm": each.arm,
                "expected": each.expected,
                "observed": each.average and each.average.observed,
                "low": each.average and each.average.low,
                "high": each.average and each.average.high,
                "slope": each.slope and each.slope.observed,
                "slope_low": each.slope and each.slope.low,
                "slope_high": each.slope and each.slope.high,
                "patients": count_json(each.patients),
            }
            for each in self.arms
        ]


@dataclass(frozen=True, eq=False)
class Calibration(Figures):
    """The main outcome's, and the risks of its `causes`. `findings` says what that amounts to.

    `benefit` is None if too few patients had a choice between arms that could be checked.
    """

    accuracy: Accuracy
    reference: Accuracy
    benefit: Benefit | None
    causes: dict[str, Figures] = field(default_factory=dict)

    @property
    def has_reference(self) -> bool:
        return (self.reference.concordance, self.reference.brier) != (None, None)


def calibration_json(calibration: Calibration | None) -> dict[str, Any]:
    """The keys that a command's JSON has for a calibration, or for the lack of one."""
    if calibration is None:
        return {"calibration": []} | dict.fromkeys(("concordance", "brier", "plain", "benefit"))
    gains = calibration.benefit.groups if calibration.benefit else ()
    causes = {name: own.to_json() for name, own in calibration.causes.items()}
    keys = "expected", "observed", "low", "high"
    return {
        "calibration": calibration.to_json(),
        **asdict(calibration.accuracy),
        "plain": asdict(calibration.reference),
        "benefit": [{key: getattr(group, key) for key in keys} for group in gains] or None,
        **({"calibration_by_cause": causes} if causes else {}),
    }


def calibrate(found: Predictions, arms: tuple[str, ...], outcome: StudyOutcome) -> Calibration:
    """Set the predictions against what happened."""
    kind, predicted = kind_of(outcome), under(found.predicted, found.arm)
    is_chance, events = kind.has_events, kind.events(found.outcome)
    followed = np.array([_is_followed(found, found.arm == code) for code in range(len(arms))])

    def figures(own: Predictions, events: Bools | None) -> Figures:
        sides = () if events is None else (events, kind.complete(found.outcome) & ~events)
        return _figures(own, arms, followed, sides)

    main, causes = figures(found, events), {}
    if isinstance(found.outcome, Competing) and found.risks is not None and found.had is not None:
        for code, name in enumerate(outcome.cause_names):
            own = replace(found, predicted=found.risks[..., code], observed=found.had[..., code])
            causes[name] = figures(own, found.outcome.by_cause[:, code])
    checked = np.array([each.lacks is None for each in main.arms])
    reference = Accuracy(None, None)
    if found.reference is not None:
        reference = accuracy(found, found.reference, is_chance, followed[found.arm])
    return Calibration(
        main.arms,
        main.slope,
        main.spread,
        accuracy(found, predicted, is_chance, followed[found.arm]),
        reference,
        _benefit(found, checked, 1 if outcome.better == "higher" else -1),
        causes,
    )


def _figures(
    found: Predictions, arms: tuple[str, ...], followed: Bools, sides: tuple[Bools, ...]
) -> Figures:
    """A chance has two `sides`: who is known to have had the event, and who not to."""
    predicted, is_chance = under(found.predicted, found.arm), bool(sides)
    arm = np.broadcast_to(found.arm, predicted.shape)
    weight = found.weight * found.share
    everyone = Pairs(
        predicted, found.observed, weight, found.person, found.model, arm, found.inflation
    )
    counts = found.eligible[np.arange(len(found.arm)), found.arm] & (found.weight > 0)
    pooled, sloped, by_arm = np.zeros(predicted.shape), np.zeros(predicted.shape, dtype=bool), []

    def slope_of(rows: Bools, weight: Floats) -> Check | None:
        pairs = replace(everyone, weight=weight)[rows]
        return slope(pairs, is_chance, _inflation(found, pairs, rows, np.eye(len(arms))[arm]))

    for code, name in enumerate(arms):
        rows, may = counts & (arm == code), found.eligible[:, code]
        pairs, stand_for = everyone[rows], found.share * may
        expected = (
            float(np.average(found.predicted[..., code], weights=stand_for)) if may.any() else None
        )
        own = ArmCalibration(name, pairs.patients, expected)
        if own.patients < FEWEST or not followed[code]:
            by_arm.append(replace(own, lacks="patients" if own.patients < FEWEST else "follow-up"))
            continue
        if has_slope := all(_patients(found, rows[0] & side) >= FEWEST for side in sides):
            sloped |= rows
        pooled[rows] = pairs.weight * pairs.worth / pairs.weight.sum()
        by_arm.append(
            replace(
                own,
                average=average(pairs, is_chance, own.expected),
                slope=slope_of(rows, weight) if has_slope else None,
                groups=groups(pairs, is_chance, _RISK_GROUP),
            )
        )
    shared = slope_of(sloped, pooled) if sloped.any() else None
    return Figures(tuple(by_arm), shared, _spread(found.observed, is_chance))


def _benefit(found: Predictions, checked: Bools, sign: int) -> Benefit | None:
    """Only arms with support count: elsewhere a score is the model's word, and proves nothing."""
    codes = np.eye(len(checked))
    is_open = found.supported & found.eligible & checked
    others = is_open & (codes[found.single] == 0)
    rows = under(is_open, found.single) & others.any(axis=2)
    other = np.where(others, sign * found.means, -np.inf).argmax(axis=2)
    contrast = sign * (codes[other] - codes[found.single])
    predicted, observed = (np.sum(contrast * each, axis=2) for each in (found.means, found.scores))
    pairs = Pairs(
        predicted,
        observed,
        found.share,
        found.person,
        found.model,
        np.zeros_like(other),
        found.inflation,
    )[rows]
    if pairs.patients < _GAIN_GROUP:
        return None
    return Benefit(
        average(pairs, False),
        slope(pairs, False, _inflation(found, pairs, rows, contrast)),
        groups(pairs, False, _GAIN_GROUP),
    )


def _inflation(found: Predictions, pairs: Pairs, rows: Bools, contrast: Floats) -> float:
    """How much more a slope varies because each fold's outcomes train the other folds' models.

    Noise in the predictions counts twice: patient i's outcome moves j's prediction, and j's moves
    i's. Two of K folds' models differ by 2 / (K - 1) of that noise's variance, which gives its
    share in the spread of the predicted `contrast`, (R, n, k), of the means.
    """
    if found.fold is None or found.other_means is None:
        return 1.0
    own, other = (np.sum(contrast * m, axis=2)[rows] for m in (found.means, found.other_means))
    spread, change = (np.var(each - pairs.centres(each)) for each in (own, own - other))
    return 1 + min(float(found.fold.max() / 2 * change / spread), 1) if spread else 1.0


def _is_followed(found: Predictions, rows: Bools) -> bool:
    """Whether enough of these patients stayed in view to tell who was event-free at the horizon."""
    if not isinstance(found.outcome, Survival) or not rows.any():
        return True
    return followed_until(found.outcome[rows]) == found.outcome.horizon


def _patients(found: Predictions, rows: Bools) -> int:
    return len(np.unique(found.person[0, rows]))


def _spread(observed: Floats, is_chance: bool) -> float:
    chance = np.clip(observed.mean(), 0, 1)
    return float(np.sqrt(chance * (1 - chance)) if is_chance else observed.std())
