"""Each pair of single treatments within the levels of a study's subgroups."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import fdtrc, stdtridf

from mlitr_core.arrays import Bools
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.effects.single_treatments import Pair
from mlitr_core.evaluation.estimates import Estimate
from mlitr_core.evaluation.extrapolation import doubts
from mlitr_core.evaluation.folds import treat_all
from mlitr_core.evaluation.stacks import FoldStack
from mlitr_core.evaluation.values import gain_within, least_se
from mlitr_core.learners.eligibility import eligible_sizes
from mlitr_core.models.joint import MEAN

FEWEST_IN_ARM = 10


@dataclass(frozen=True, eq=False)
class WithinLevels:
    """Giving everyone `arm` less giving them `over`, in the outcome's own unit and sign.

    A level in which either arm has too few patients has None among the `gains`. `p` is that of no
    difference between the others, if there are two.
    """

    arm: str
    over: str
    gains: tuple[Estimate | None, ...]
    p: float | None


@dataclass(frozen=True, eq=False)
class SubgroupEffects:
    """The subgroup that the study calls `name`, with the `patients` in each of its `levels`."""

    name: str
    label: str
    levels: tuple[str, ...]
    patients: tuple[int, ...]
    pairs: tuple[WithinLevels, ...]

    @property
    def p(self) -> float | None:
        """That no pair's difference varies between the levels, by Simes's test."""
        each = np.sort([pair.p for pair in self.pairs if pair.p is not None])
        return float(np.min(each * len(each) / np.arange(1, len(each) + 1))) if len(each) else None

    def to_json(self) -> Iterator[dict[str, Any]]:
        for pair in self.pairs:
            for level, patients, gain in zip(self.levels, self.patients, pair.gains, strict=True):
                if gain is not None:
                    where = {"subgroup": self.name, "level": level, "patients": patients}
                    rules = {"rule": treat_all(pair.arm), "over": treat_all(pair.over)}
                    figures = {"gain": gain.value, "low": gain.low, "high": gain.high, "p": pair.p}
                    yield where | rules | figures


def subgroup_effects(
    cohort: Cohort, stack: FoldStack, pairs: Sequence[Pair]
) -> tuple[SubgroupEffects, ...]:
    """For the `pairs` that have an interval."""
    found, pairs = [], [pair for pair in pairs if pair.interval]
    for name, grouping in cohort.subgroups.items() if pairs else ():
        members = grouping.level == np.arange(len(grouping.levels))[:, None]
        by_pair = zip(*(_gains(cohort, stack, pairs, rows) for rows in members), strict=True)
        within = tuple(
            WithinLevels(pair.arm, pair.over, gains, _welch([*filter(None, gains)]))
            for pair, gains in zip(pairs, by_pair, strict=True)
        )
        sizes = tuple(round(cohort.share[rows].sum()) for rows in members)
        found.append(SubgroupEffects(name, grouping.label, grouping.levels, sizes, within))
    return tuple(found)


def _gains(
    cohort: Cohort, stack: FoldStack, pairs: Sequence[Pair], rows: Bools
) -> Iterator[Estimate | None]:
    """Each pair's, in the level that has these `rows`, (n,)."""
    level, members = cohort.without(~rows, ""), np.tile(rows, (stack.repeats, 1))
    sizes, doubt = eligible_sizes(level), doubts(level)[MEAN]
    for pair in pairs:
        is_compared = np.isin(level.arms, (pair.arm, pair.over))
        if sizes[is_compared].min() < FEWEST_IN_ARM:
            yield None
        else:
            least = least_se(level, is_compared.astype(float), doubt)
            yield gain_within(stack, treat_all(pair.arm), treat_all(pair.over), members, least)


def _welch(gains: Sequence[Estimate]) -> float | None:
    """Welch's test that independent estimates have one mean, each with its interval's freedom."""
    if (count := len(gains)) < 2 or not all(gain.se for gain in gains):
        return None
    values, errors, highs = np.array([[gain.value, gain.se, gain.high] for gain in gains]).T
    weights = errors**-2
    between = weights @ (values - np.average(values, weights=weights)) ** 2 / (count - 1)
    unsteady = np.sum(
        (1 - weights / weights.sum()) ** 2 / stdtridf(0.975, (highs - values) / errors)
    )
    ratio = between / (1 + 2 * (count - 2) * unsteady / (count**2 - 1))
    return float(fdtrc(count - 1, (count**2 - 1) / (3 * unsteady), ratio))
