"""A cohort as the distribution of each column alone, and the stand-in patients made from that.

Reading a new patient, explaining a card and comparing cohorts ask only what one column's values are
like. Stand-ins answer that, so the same code serves a rule with its patients and one without.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.new_patients.anomalies import usual_values
from mlitr_core.impersonal import FEWEST
from mlitr_core.learners.eligibility import may_have, peer_groups
from mlitr_core.meanings.anomalies import numbered
from mlitr_core.observed import Further, Outcome, Survival
from mlitr_core.reading.limits import MAX_ROWS
from mlitr_core.sharing.coarsening import binned, rounded_ends
from mlitr_core.study.definition import Study
from mlitr_core.study.formulas.values import Values
from mlitr_core.study.outcome_keys import StudyOutcome

_BY_HORIZON, _LATER = 1, 2
"""A time is kept only as whether the event came by the horizon, later, or was not seen (0)."""


class StandIns(Cohort):
    """Each column's values are like the real ones, but no two columns belong together."""

    is_stand_in = True


@dataclass(frozen=True, eq=False)
class Marginal:
    """One column: `numbers` or else `categories`, with their `counts`, and then that of blanks.

    Counts are rounded to fives, and none is under `FEWEST` but for zero. The first and last of
    the `numbers` are the ends of the range. Of dates nothing is kept.
    """

    counts: Ints
    numbers: Floats | None = None
    categories: tuple[str, ...] = ()
    is_date: bool = False

    @classmethod
    def of(cls, column: pd.Series) -> "Marginal":
        known, blanks = column.dropna(), int(column.isna().sum())
        if column.dtype.kind == "M":
            return cls(_rounded([len(column)]), is_date=True)
        if isinstance(column.dtype, pd.CategoricalDtype):
            counts = known.value_counts(sort=False).loc[lambda each: each >= FEWEST]
            return cls(_rounded([*counts, blanks]), categories=tuple(counts.index))
        if len(values := known.to_numpy(float)) < FEWEST:
            return cls(_rounded([len(column)]), np.empty(0))
        medians, sizes = binned(values)
        ends = rounded_ends(values) if len(medians) > 1 else medians[[0, 0]]
        numbers = np.concatenate([ends[:1], np.clip(medians, *ends), ends[1:]])
        return cls(_rounded([0, *sizes, 0, blanks]), numbers)

    def column(self, size: int) -> pd.Series:
        """So many stand-ins' values, in order."""
        place = _spread(self.counts, size)
        if self.is_date:
            return Values("date", np.full(size, np.nan)).series()
        if self.numbers is None:
            codes = np.where(place < len(self.categories), place, -1)
            return pd.Series(
                pd.Categorical.from_codes(codes, pd.Index(self.categories, dtype="str"))
            )
        values = np.append(self.numbers, np.nan)[place]
        if known := int(np.sum(place < len(self.numbers))):
            values[[0, known - 1]] = self.numbers[[0, -1]]
        return pd.Series(values)

    def coarse(self, column: pd.Series) -> pd.Series:
        """Real values as the nearest that this has. A rare category becomes a blank."""
        if self.numbers is None:
            return column.cat.set_categories(self.categories)
        values = column.to_numpy(float)
        if not len(medians := self.numbers[1:-1]):
            return column * np.nan
        nearest = medians[np.searchsorted((medians[1:] + medians[:-1]) / 2, values)]
        return column.where(column.isna(), nearest)


@dataclass(frozen=True, eq=False)
class Profile:
    """What stands for a `Cohort`, whose attributes these are named after.

    Attributes
    ----------
    open_arms, peers : (g, k) the sets of arms that patients may have, and (g,) how many may.
    scores : (g, k) the mean of their doubly robust scores, signed so that higher is better.
    sound, codes : the two parts of `Cohort.usual`.
    """

    arms: tuple[str, ...]
    arm_patients: Ints
    covariates: dict[str, Marginal]
    sources: dict[str, Marginal]
    outcome: Marginal
    also: dict[str, Marginal]
    open_arms: Bools
    peers: Ints
    scores: Floats
    units: dict[str, str]
    all_deaths: bool
    sound: dict[str, Floats]
    codes: dict[str, Floats]

    @classmethod
    def of(cls, cohort: Cohort, arm_patients: Ints, scores: Floats, eligible: Bools) -> "Profile":
        """`cohort` has one row for each patient. `scores` and `eligible` are those of `Frozen`."""
        groups = [rows for rows in peer_groups(eligible) if rows.sum() >= FEWEST]
        groups = groups or [np.full(len(eligible), True)]
        sources = pd.DataFrame() if cohort.sources is None else cohort.sources
        usual = {str(n): _usual(cohort, str(n)) for n in cohort.inputs.select_dtypes("number")}
        return cls(
            arms=cohort.arms,
            arm_patients=arm_patients,
            covariates={str(name): Marginal.of(own) for name, own in cohort.covariates.items()},
            sources={str(name): Marginal.of(own) for name, own in sources.items()},
            outcome=Marginal.of(_as_numbers(cohort.outcome)),
            also={
                name: Marginal.of(_as_numbers(own.outcome).where(own.known))
                for name, own in cohort.also.items()
            },
            open_arms=np.array([eligible[rows].any(axis=0) for rows in groups]),
            peers=_rounded([rows.sum() for rows in groups]),
            scores=np.array([scores[rows].mean(axis=0) for rows in groups]),
            units=cohort.units,
            all_deaths=cohort.all_deaths,
            sound={name: ends for name, (ends, _) in usual.items()},
            codes={name: codes for name, (_, codes) in usual.items()},
        )

    def stand_ins(self, study: Study) -> Cohort:
        """As many as there were patients. Each column is shuffled apart from the others."""
        size, rng = int(self.arm_patients.sum()), np.random.default_rng(0)
        if size > MAX_ROWS:
            raise ValueError("No cohort has so many patients.")

        def frame(marginals: dict[str, Marginal]) -> pd.DataFrame:
            columns = {n: m.column(size).array[rng.permutation(size)] for n, m in marginals.items()}
            return pd.DataFrame(columns)

        arm, further = np.repeat(np.arange(len(self.arms)), self.arm_patients), frame(self.also)
        return StandIns(
            study=study,
            covariates=frame(self.covariates),
            arms=self.arms,
            arm=arm,
            outcome=_as_outcome(frame({"": self.outcome})[""], study.outcome),
            rows=np.arange(size),
            eligible=self.open_arms[_spread(self.peers, size)] if study.eligible else None,
            guidelines=dict.fromkeys(study.guidelines, arm),
            sources=frame(self.sources) if self.sources else None,
            units=self.units,
            all_deaths=self.all_deaths,
            usual={name: (ends, self.codes[name]) for name, ends in self.sound.items()},
            also={
                name: Further(_as_outcome(further[name], spec), further[name].notna().to_numpy())
                for name, spec in study.also.items()
            },
        )

    def scored(self, stand_ins: Cohort) -> tuple[Floats, Bools]:
        """Their scores and their open arms, each (n, k)."""
        return self.scores[_spread(self.peers, len(stand_ins))], may_have(stand_ins)


def _usual(cohort: Cohort, name: str) -> tuple[Floats, Floats]:
    """A code that few have stays only if it is 0 or labelled. Others are known by their look."""
    known, sound, codes = usual_values(cohort, name)
    plain = {0.0, *numbered(cohort.study.codes(name))}
    kept = [code for code in codes if code in plain or np.sum(known == code) >= FEWEST]
    return rounded_ends(sound) if len(sound) >= FEWEST else sound[:0], np.array(kept, dtype=float)


def _rounded(counts: list[int]) -> Ints:
    exact = np.array(counts, dtype=np.int64)
    return np.where(exact >= FEWEST, (exact + 2) // 5 * 5, 0)


def _spread(counts: Ints, size: int) -> Ints:
    """(size,) places among `counts`, in proportion to them; the last if they are all zero."""
    shares = (np.arange(size) + 0.5) / size
    return np.searchsorted(counts.cumsum()[:-1], shares * counts.sum(), "right")


def _as_numbers(outcome: Outcome) -> pd.Series:
    if isinstance(outcome, Survival):
        return pd.Series(np.where(outcome.event_by_horizon, _BY_HORIZON, _LATER * outcome.event))
    return pd.Series(outcome)


def _as_outcome(column: pd.Series, spec: StudyOutcome) -> Outcome:
    values = column.fillna(0).to_numpy(float)
    if spec.horizon is None:
        return values
    return Survival(np.where(values == _BY_HORIZON, 1, 2) * spec.horizon, values > 0, spec.horizon)
