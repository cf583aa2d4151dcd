"""The patients of a study, in the one form that everything later takes."""

import hashlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.observed import Further, arrays_of
from mlitr_core.outcomes import Kind, Outcome, Phrases, kind_of, phrases_of
from mlitr_core.reading.text import level_key, name_key
from mlitr_core.sampling import row_shares
from mlitr_core.study.definition import Study
from mlitr_core.study.fingerprint import canonical
from mlitr_core.study.formulas.evaluation import Scope
from mlitr_core.study.formulas.values import Values
from mlitr_core.study.outcome_keys import COLUMN_KEYS, StudyOutcome
from mlitr_core.study.outcome_words import is_any_death
from mlitr_core.wording.grammar import as_text, in_sentence, listed

SMALLEST_ARM = 10
"""An arm of fewer patients is too small to use."""


@dataclass(frozen=True, eq=False)
class Exclusion:
    reason: str
    count: int


@dataclass(frozen=True, eq=False)
class Grouping:
    """What it is called, its `levels`, and each patient's position among them, (n,)."""

    label: str
    levels: tuple[str, ...]
    level: Ints


@dataclass(frozen=True, eq=False)
class Cohort:
    """The n patients that a study analyses.

    Attributes
    ----------
    covariates : (n, covariates) in original units: floats, or categoricals of text. NaN is missing.
    arms : the k display names.
    arm : (n,) positions in `arms`.
    outcome : (n,) in its own unit and sign; a binary outcome is 0 or 1.
    rows : (n,) positions in the table's frame, once any counts are written out (`patient_rows`).
    excluded : why the table's other rows are absent, in the order the reasons were applied.
    all_deaths : whether the event's values list every cause of death that the table has.
    eligible : (n, k) the arms that each patient may have; None if the study closes none.
    guidelines : (n,) the arm that each guideline states, be it open to the patient or not.
    sources : (n, columns) the raw columns, other than covariates, that lie behind the derived
        covariates, eligibility and the guidelines. Typed like `covariates`, or dates.
    patient : (n,) equal for the rows of one patient; None if each has one row.
    centres : the names of the study's centres.
    centre : (n,) positions in `centres`, or -1 if missing; None if the study names no column.
    is_clustered : whether the centres are the units of its intervals.
    units : input -> what the table writes after its numbers, such as "%", if anything.
    also : the further outcomes, in the study's order.
    usual : for stand-ins, which are too coarse to show it: numeric input -> the range of the real
        values that are not odd, (2,) or (0,), and the codes among the others.
    """

    study: Study
    covariates: pd.DataFrame
    arms: tuple[str, ...]
    arm: Ints
    outcome: Outcome
    rows: Ints
    ids: tuple[str, ...] | None = None
    excluded: tuple[Exclusion, ...] = ()
    eligible: Bools | None = None
    guidelines: dict[str, Ints] = field(default_factory=dict)
    sources: pd.DataFrame | None = None
    patient: Ints | None = None
    centres: tuple[str, ...] = ()
    centre: Ints | None = None
    units: dict[str, str] = field(default_factory=dict)
    all_deaths: bool = False
    also: dict[str, Further] = field(default_factory=dict)
    is_clustered: bool = False
    subgroups: dict[str, Grouping] = field(default_factory=dict)
    usual: dict[str, tuple[Floats, Floats]] = field(
        default_factory=dict, metadata={"stored": False}
    )
    is_stand_in: ClassVar[bool] = False
    """Whether its rows are invented, for a rule that was exported without its patients."""

    def __len__(self) -> int:
        return len(self.arm)

    @cached_property
    def share(self) -> Floats:
        """(n,) the share of its patient that each row is, so that every patient counts once."""
        return row_shares(self.patient, len(self))

    @property
    def cluster(self) -> Ints | None:
        """(n,) each row's unit, if that is its centre. Those without one are a centre together."""
        return self.centre + 1 if self.is_clustered and self.centre is not None else None

    @property
    def patients(self) -> int:
        return round(self.share.sum())

    @property
    def arm_patients(self) -> Ints:
        """(k,) like `arm_sizes`, but a patient with several rows counts once."""
        return np.bincount(self.arm, self.share, len(self.arms)).round().astype(np.int64)

    @property
    def kind(self) -> Kind[Any]:
        return kind_of(self.study.outcome)

    @property
    def phrases(self) -> Phrases[Any]:
        """How its outcome is spoken of."""
        return phrases_of(self.shown_outcome, self.outcome)

    @property
    def sign(self) -> int:
        """+1 where a higher outcome is better, -1 where a lower one is."""
        return 1 if self.study.outcome.better == "higher" else -1

    @property
    def arm_sizes(self) -> Ints:
        """(k,) rows in each arm."""
        return np.bincount(self.arm, minlength=len(self.arms))

    @property
    def events(self) -> Bools | None:
        """(n,) who had the event (by the horizon, for survival); None for a continuous outcome."""
        return self.kind.events(self.outcome)

    @cached_property
    def inputs(self) -> pd.DataFrame:
        """(n, columns) the raw columns that a new patient must give."""
        lineage = self.study.lineage
        raw = [name for name in self.study.covariates if lineage.formula(name) is None]
        return pd.concat([self.covariates[raw], self.sources], axis=1)

    def label(self, column: str) -> str:
        return self.study.label(column)

    def shown(self, column: str, value: object) -> str:
        return self.study.shown(column, value)

    def about(self, name: str) -> "Cohort":
        """The same patients, with that further outcome as their only one, zeros and all."""
        return self.judged_by(self.study.also[name], self.also[name].outcome)

    def judged_by(self, spec: StudyOutcome, outcome: Outcome) -> "Cohort":
        """The same patients, with this as their only outcome."""
        study = self.study.model_copy(update={"outcome": spec, "also": {}, "worth": {}})
        all_deaths = self.all_deaths and spec is self.study.outcome
        return replace(self, study=study, outcome=outcome, also={}, all_deaths=all_deaths)

    def by_horizon(self, better: Literal["higher", "lower"]) -> "Cohort":
        """The same patients, judged by whether they were seen to have the event."""
        assert self.events is not None
        spec = StudyOutcome(kind="binary", column="event", event_values=(1,), better=better)
        return self.judged_by(spec, self.events.astype(float))

    @cached_property
    def unweighed(self) -> "Cohort":
        """The same patients, judged by the main outcome alone."""
        return self.judged_by(self.study.outcome, self.outcome)

    @cached_property
    def shown_outcome(self) -> StudyOutcome:
        """The outcome with labels for its columns and values: for words, never for reading."""
        spec = self.study.outcome
        if self.study.is_weighed:
            spec = spec.weighed
        if self.all_deaths or is_any_death(spec):
            spec = spec.model_copy(update={"name": spec.name or "death"})
        elif spec.causes and not spec.name:
            name = listed([in_sentence(cause) for cause in spec.cause_names], joint="or")
            spec = spec.model_copy(update={"name": name})
        if not (self.study.labels or self.study.levels):
            return spec
        keys: dict[str, Any] = {}
        for key in COLUMN_KEYS:
            if names := getattr(spec, key):
                keys[key] = (
                    self.label(names) if isinstance(names, str) else tuple(map(self.label, names))
                )
        values = [
            tuple(self.shown(part.status, v) for v in part.values) for part in spec.cause_parts
        ]
        keys["event_values"] = values[0] if len(values) == 1 else tuple(values)
        return spec.model_copy(update=keys)

    def spelling(self, name: str) -> str:
        """The input or derived column that a formula means by `name`."""
        known = [*map(str, self.inputs), *self.study.derived]
        alike = (each for each in known if name_key(each) == name_key(name))
        return name if name in known else next(alike, name)

    def is_coded(self, column: str) -> bool:
        """Whether a covariate or an input holds categories, or numbers that all have labels."""
        values = (self.covariates if column in self.covariates else self.inputs)[column]
        if isinstance(values.dtype, pd.CategoricalDtype):
            return True
        codes = {level_key(code) for code in self.study.codes(column)}
        return bool(codes) and codes.issuperset(map(as_text, values.dropna().unique().tolist()))

    def scope(self, inputs: pd.DataFrame) -> Scope:
        """For evaluating the study's formulas on patients whose raw values are like `inputs`."""
        raw = {str(name): Values.of_series(column) for name, column in inputs.items()}
        by_key = {name_key(name): values for name, values in raw.items()}
        scope = Scope(
            len(inputs), lambda n: raw.get(n) or by_key.get(name_key(n)), (), strict=False
        )
        study = self.study
        needed = set(map(name_key, study.lineage.behind([*study.covariates, *study.steering])))
        for name, formula in study.derived.items():
            if name_key(name) in needed:
                by_key[name_key(name)] = scope.values(formula, f'the derived column "{name}"')
        return scope

    @cached_property
    def digest(self) -> str:
        """SHA-256 of the study and of the patients' values."""
        digest = hashlib.sha256(repr((canonical(self.study), self.arms, self.ids)).encode())
        covariates = pd.util.hash_pandas_object(self.covariates, index=False).to_numpy()
        arrays = [covariates, self.arm, self.rows, *arrays_of(self.outcome)]
        if self.sources is not None:
            arrays.append(pd.util.hash_pandas_object(self.sources, index=False).to_numpy())
        arrays += [part for part in (self.patient, self.centre) if part is not None]
        arrays += [a for own in self.also.values() for a in (*arrays_of(own.outcome), own.known)]
        for array in arrays:
            digest.update(array.tobytes())
        return digest.hexdigest()

    def without(self, mask: Bools, reason: str) -> "Cohort":
        """The cohort less the patients where `mask` (n,) is true, counted under `reason`."""
        if not mask.any():
            return self
        keep = np.flatnonzero(~mask)
        return replace(
            self,
            covariates=self.covariates.iloc[keep].reset_index(drop=True),
            arm=self.arm[keep],
            outcome=self.outcome[keep],
            rows=self.rows[keep],
            ids=None if self.ids is None else tuple(self.ids[i] for i in keep),
            excluded=(*self.excluded, Exclusion(reason, int(mask.sum()))),
            eligible=None if self.eligible is None else self.eligible[keep],
            guidelines={name: arm[keep] for name, arm in self.guidelines.items()},
            sources=None
            if (raw := self.sources) is None
            else raw.iloc[keep].reset_index(drop=True),
            patient=None if self.patient is None else self.patient[keep],
            centre=None if self.centre is None else self.centre[keep],
            subgroups={n: replace(own, level=own.level[keep]) for n, own in self.subgroups.items()},
            also={name: own[keep] for name, own in self.also.items()},
        )
