"""Who could plausibly have had each arm, and how much the estimates lean on a few patients."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from math import floor, log10

import numpy as np
import pandas as pd
from scipy.stats import chi2

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.derived import study_columns
from mlitr_core.cohort.encoding import Encoder
from mlitr_core.cohort.population import depleted_arms, propensities
from mlitr_core.diagnostics.deciders import Decider, find_decider
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.learners.eligibility import eligible_sizes, had_open_arm, may_have, peer_groups
from mlitr_core.matching.balance import effective_size
from mlitr_core.models.propensity import clip_floor
from mlitr_core.reading.table import Table
from mlitr_core.wording.grammar import counted

PLAUSIBLE = 0.05
GOOD_OVERLAP, POOR_OVERLAP = 0.9, 0.5
LEAST_EFFECTIVE = 1 / 3
MOST_NAMED = 3


@dataclass(frozen=True, eq=False)
class Weights:
    """The weights in each of k arms: clipped inverse probabilities, or those of a comparison.

    Attributes
    ----------
    largest : (k,) the largest weight, as a multiple of the arm's mean weight.
    effective_size : (k,) patients that the weighted arm is worth.
    """

    largest: Floats
    effective_size: Floats


@dataclass(frozen=True, eq=False)
class Overlap:
    """Each patient's chance of each arm, `propensity` (n, k), and what follows from it.

    An arm is plausible for a patient whose chance of it reaches `threshold`, and it is judged only
    among those who are eligible for it. `deciders` are covariates, and `left_out` other columns of
    the table, that nearly decide the treatment beyond what eligibility does.
    """

    cohort: Cohort
    propensity: Floats
    threshold: float
    weights: Weights
    deciders: tuple[Decider, ...]
    left_out: tuple[Decider, ...]

    @property
    def unlikely(self) -> Bools:
        """(n, k) the arms that were open to a patient, yet not plausible."""
        return may_have(self.cohort) & (self.propensity < self.threshold)

    @property
    def plausible(self) -> Ints:
        """(k,) patients who could plausibly have had each arm."""
        return np.asarray((may_have(self.cohort) & ~self.unlikely).sum(axis=0))

    @property
    def every_arm(self) -> int:
        """Patients who could plausibly have had every arm that was open to them."""
        return int((~self.unlikely.any(axis=1)).sum())

    @property
    def arms_phrase(self) -> str:
        """What those patients could have had."""
        return "every arm" if may_have(self.cohort).all() else "every arm open to them"

    @property
    def restrictable(self) -> bool:
        """Whether keeping only those patients would drop some, yet leave enough in every arm."""
        unlikely = np.asarray(self.unlikely.any(axis=1))
        return bool(unlikely.any() and not depleted_arms(self.cohort, unlikely).any())

    @cached_property
    def comparable(self) -> bool:
        """False if most patients had no real chance of some arm, and no restriction mends that."""
        return (
            self.every_arm >= POOR_OVERLAP * len(self.cohort)
            or self.cohort.study.min_propensity is not None
            or self.restrictable
            or not _covariates_predict_treatment(self.cohort, self.propensity)
        )

    @property
    def text(self) -> str:
        """The reading of the overlap, in a sentence or two."""
        n, chance = len(self.cohort), f"at least a {100 * self.threshold:g}% chance of each"
        if self.cohort.study.probabilities is not None:
            return f"Treatment was randomised, so every patient could have had {self.arms_phrase}."
        rare = " A rare arm is recommended only where several similar patients had it."
        rare *= self.threshold < PLAUSIBLE
        if self.every_arm == n:
            return (
                f"All {n:,} patients could plausibly have had {self.arms_phrase} ({chance}).{rare}"
            )
        code = int(self.unlikely.sum(axis=0).argmax())
        whom = "patient" if may_have(self.cohort)[:, code].all() else "eligible patient"
        unlikely = counted(int(self.unlikely[:, code].sum()), whom)
        return (
            f"{self.every_arm:,} of {n:,} patients could plausibly have had {self.arms_phrase} "
            f'({chance}). "{self.cohort.arms[code]}" was unlikely for {unlikely}.{rare}'
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        """The gravest first."""
        label = self.cohort.label
        hopeless = (
            f"These arms can hardly be compared, so do not rely on any figure. {self.text} Drop or "
            "merge an arm, say who may have which, or study other patients."
        )
        return (
            *([] if self.comparable else [hopeless]),
            *(
                f'"{label(decider.column)}" is not a covariate, yet it nearly decides the '
                f"treatment: {self._group(decider)}. If it was known before treatment and bears on "
                "the outcome, the comparison is biased: add it, or study only the other patients."
                for decider in self.left_out[:MOST_NAMED]
            ),
            *(
                f'"{label(decider.column)}" nearly decides the treatment: {self._group(decider)}. '
                "The data say little about how such patients would have fared otherwise."
                for decider in self.deciders[:MOST_NAMED]
            ),
            *self._thin_support(),
        )

    def as_compared(self, comparison: Comparison | None) -> "Overlap":
        """With the weights that a cross-fitted comparison used."""
        if comparison is None or comparison.settings.protocol == "paper":
            return self
        weight = comparison.weights(self.cohort.arm).mean(axis=0)
        return replace(self, weights=_weights(self.cohort, weight))

    def _group(self, decider: Decider) -> str:
        arms = " or ".join(f'"{self.cohort.arms[code]}"' for code in decider.arms)
        treated = f"only {decider.treated:,}" if decider.treated else "none"
        group = f"the {decider.patients:,} patients for whom it {decider.condition}"
        return f"of {group}, {treated} had {arms}"

    def _remedy(self) -> str:
        if not _covariates_predict_treatment(self.cohort, self.propensity):
            return (
                "With so few patients those chances are mostly noise: use fewer covariates or, "
                "if treatment was randomised, state its probabilities in the study."
            )
        if self.cohort.study.min_propensity is not None:
            return ""
        if not self.restrictable:
            return "Leaving them out would empty an arm: drop or merge one, or say who may have it."
        return (
            f"Consider restricting the study to those who could have had {self.arms_phrase} "
            f"(in a study file, min_propensity = {self.threshold:g})."
        )

    def _thin_support(self) -> Iterator[str]:
        if self.comparable and self.every_arm < GOOD_OVERLAP * len(self.cohort):
            yield (
                f"{self.text} For such patients the comparison rests on the models, not on "
                f"similar patients. {self._remedy()}"
            ).strip()
        sizes, worth = eligible_sizes(self.cohort), self.weights.effective_size
        for code in np.flatnonzero(worth < LEAST_EFFECTIVE * sizes):
            yield (
                f'A few unusual patients carry much of the weight in "{self.cohort.arms[code]}": '
                f"its {sizes[code]:,} patients are worth about {worth[code]:,.0f}, so its value "
                "is imprecise."
            )


def assess_overlap(cohort: Cohort, table: Table) -> Overlap:
    """Judge overlap by the multinomial logit on all patients, or by a trial's probabilities."""
    propensity, shares, eligible = propensities(cohort), _shares(cohort), may_have(cohort)
    rarest = max(
        float(np.min(eligible_sizes(cohort) / eligible.sum(axis=0).clip(1))), 1 / len(cohort)
    )
    clipped = np.maximum(propensity, clip_floor(cohort.arm, len(cohort.arms)))
    randomised = cohort.study.probabilities is not None
    covariates = [column for _, column in cohort.covariates.items()]
    return Overlap(
        cohort,
        propensity,
        _threshold(rarest),
        _weights(cohort, 1 / clipped[np.arange(len(cohort)), cohort.arm]),
        () if randomised else _deciders(covariates, cohort, shares),
        () if randomised else _deciders(_other_columns(cohort, table), cohort, propensity),
    )


def _shares(cohort: Cohort) -> Floats:
    """(n, k) each arm's share of the patients to whom the same arms are open."""
    shares = np.empty((len(cohort), len(cohort.arms)))
    for peers in peer_groups(may_have(cohort)):
        shares[peers] = np.bincount(cohort.arm[peers], minlength=len(cohort.arms)) / peers.sum()
    return shares


def _weights(cohort: Cohort, weight: Floats) -> Weights:
    by_arm = [weight[had_open_arm(cohort) & (cohort.arm == code)] for code in np.unique(cohort.arm)]
    return Weights(
        largest=np.array([own.max() / own.mean() if len(own) else 0.0 for own in by_arm]),
        effective_size=np.array([effective_size(weights) for weights in by_arm]),
    )


def _covariates_predict_treatment(cohort: Cohort, propensity: Floats) -> bool:
    """The likelihood-ratio test, at 1%, of the logit against each arm's plain share."""
    own = np.arange(len(cohort)), cohort.arm
    ratio = propensity[own] / _shares(cohort)[own]
    slopes = len(Encoder.fit(cohort.covariates).names) * (len(cohort.arms) - 1)
    return bool(2 * np.log(ratio).sum() > chi2.isf(0.01, slopes))


def _threshold(smallest_share: float) -> float:
    """5%, or a quarter of the smallest arm's share if that is less, rounded down to one digit."""
    limit = min(PLAUSIBLE, smallest_share / 4)
    exponent = floor(log10(limit))
    return float(f"{floor(limit / 10**exponent + 1e-9)}e{exponent}")


def _deciders(columns: list[pd.Series], cohort: Cohort, chances: Floats) -> tuple[Decider, ...]:
    expected = chances * may_have(cohort)
    each = (
        find_decider(c, cohort.arm, expected, partial(cohort.shown, str(c.name))) for c in columns
    )
    found = filter(None, each)
    return tuple(sorted(found, key=lambda decider: (-round(decider.surprise, 3), decider.column)))


def _other_columns(cohort: Cohort, table: Table) -> list[pd.Series]:
    """The table's unused columns, less dates, row numbers and restatements of the treatment."""
    study = cohort.study
    columns = study_columns(table, study)
    roles = (*study.treatment_columns, study.id, *study.covariates, *study.outcome.columns.values())
    used = {columns.table.find(name) for name in study.lineage.behind(filter(None, roles))}
    treatment = columns.treatment(study.treatment_columns).categories.codes[cohort.rows]
    others = []
    for column in columns.all():
        if column.name in used or column.kind not in ("number", "category"):
            continue
        values = column.numbers(ask=False) if column.kind == "number" else column.categories
        series = pd.Series(values[cohort.rows], name=column.name)
        by_treatment = series.groupby(treatment)
        row_number = column.kind == "number" and series.is_unique and (series % 1 == 0).all()
        recorded_for_some_arms = (by_treatment.count() < by_treatment.size() / 2).any()
        if not (row_number or recorded_for_some_arms or by_treatment.nunique().max() <= 1):
            others.append(series)
    return others
