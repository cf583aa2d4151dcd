"""The other reasonable choices that apply to a study."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.derived import study_columns
from mlitr_core.cohort.population import study_selection
from mlitr_core.diagnostics.overlap import Overlap, assess_overlap
from mlitr_core.errors import InputError
from mlitr_core.evaluation.settings import Settings
from mlitr_core.guess.roles import guess_centre
from mlitr_core.reading.table import Table
from mlitr_core.study.definition import Study, make_study

Blanks: TypeAlias = Literal["fill", "impute", "complete-cases"]
Code: TypeAlias = Literal["centre", "trimmed", "untrimmed", Blanks, "seed", "regression"]


@dataclass(frozen=True)
class Variant:
    """One choice made otherwise: the centre's `column` adjusted for, a `min_propensity` asked
    for, or another `seed`, according to its `code`."""

    code: Code
    column: str | None = None
    min_propensity: float | None = None
    seed: int | None = None

    def changed(self, study: Study) -> Study:
        """The study with this choice made; itself if the choice is not one of a study's."""
        keys = study.stated_keys()
        match self.code:
            case "seed" | "regression":
                return study
            case "centre":
                keys |= {k: [*keys.get(k, ()), self.column] for k in ("covariates", "categorical")}
            case "trimmed" | "untrimmed":
                keys["min_propensity"] = self.min_propensity
            case _:
                keys["missing"] = self.code
        return make_study(keys)


def obstacle_to_all(overlap: Overlap, settings: Settings) -> str:
    """Why the comparison has no conclusion to try in other ways; "" if it has one."""
    if settings.protocol == "paper":
        return "Robustness needs the cross-fitted protocol: the paper's gives no intervals."
    if not overlap.comparable:
        return (
            "These arms can hardly be compared, so there is no conclusion whose robustness could "
            "be tried. Drop or merge an arm, say who may have which, or study other patients."
        )
    return ""


def plan_variants(table: Table, cohort: Cohort, settings: Settings) -> tuple[Variant, ...]:
    """Those that apply. A plain regression cannot be fitted to a weighted sum of outcomes."""
    overlap = assess_overlap(cohort)
    if obstacle := obstacle_to_all(overlap, settings):
        raise InputError(obstacle)
    return (
        *_centre(table, cohort.study),
        *_trimming(overlap),
        *_blanks(table, cohort),
        Variant("seed", seed=(settings.seed + 1) % 2**32),
        *[Variant("regression")] * (not cohort.study.is_weighed),
    )


def _centre(table: Table, study: Study) -> Iterator[Variant]:
    """The study's centre, or else a column that evidently is one, unless it is adjusted for."""
    columns = study_columns(table, study)
    if (name := study.centre) is None:
        roles = filter(None, (study.id, *study.treatment_columns, *study.outcome_columns))
        taken = {columns.table.find(each) for each in roles}
        evident = guess_centre([column for column in columns.all() if column.name not in taken])
        name = evident.name if evident else None
    if name and columns.table.find(name) not in map(columns.table.find, study.covariates):
        yield Variant("centre", column=name)


def _trimming(overlap: Overlap) -> Iterator[Variant]:
    study = overlap.cohort.study
    if study.min_propensity is not None:
        yield Variant("untrimmed")
    elif study.probabilities is None and overlap.unlikely.any():
        yield Variant("trimmed", min_propensity=overlap.threshold)


def _blanks(table: Table, cohort: Cohort) -> Iterator[Variant]:
    study, everyone = cohort.study, cohort
    if study.missing == "complete-cases":
        with suppress(InputError):
            everyone = study_selection(table, Variant("fill").changed(study)).cohort
    if everyone.covariates.isna().any(axis=None):
        yield from (Variant(way) for way in get_args(Blanks) if way != study.missing)
