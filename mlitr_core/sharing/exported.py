"""A rule and its evidence, with none of its patients."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import floor
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from mlitr_core.advice.overall.evidence import ExportedVerdict, evidence_for
from mlitr_core.advice.patient.decision import NO_ARM, Decisions, decide
from mlitr_core.advice.rule.fitted import FittedRule
from mlitr_core.advice.rule.tally import TalliedRule
from mlitr_core.analysis import Analysis, Results
from mlitr_core.arrays import Ints
from mlitr_core.checks.concerns import Concerns
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.new_patients.reading import read_patients
from mlitr_core.cohort.units.counts import patient_rows
from mlitr_core.evaluation.values import Value
from mlitr_core.evaluation.verdict import Verdict
from mlitr_core.findings import Finding
from mlitr_core.impersonal import FEWEST, impersonal
from mlitr_core.parallel import one_thread
from mlitr_core.reading.columns import Columns
from mlitr_core.reading.table import Table
from mlitr_core.reading.text import name_key
from mlitr_core.rounding import to_digits
from mlitr_core.sharing.profile import Profile
from mlitr_core.sharing.rule import exported_rule, require_exportable
from mlitr_core.sharing.study import impersonal_study
from mlitr_core.study.definition import Study
from mlitr_core.validation.first_columns import FirstColumn, first_columns
from mlitr_core.validation.frozen import Frozen
from mlitr_core.validation.result import Validation, card_line
from mlitr_core.validation.returned import (
    LONGEST_NAME,
    for_return,
    impersonal_verdict,
    without_small_shares,
)

_MOST_COMPARED = 2000


@dataclass(frozen=True)
class Agreement:
    """How an exported rule differs from the full one, in the patients that it was learned from.

    Attributes
    ----------
    same : the share to whom both give the same arm, or both none; rounded down to a percent.
    unadvised : the share whom only the full rule advises, to the nearest percent.
    gap : the mean difference between their figures: a chance, or else the outcome's mean.
    """

    same: float
    unadvised: float
    gap: float


@dataclass(frozen=True, eq=False, kw_only=True)
class ExportedRule(Analysis):
    """An analysis whose `table` has no rows, and whose `cohort` is of stand-ins.

    Attributes
    ----------
    checked, changed : those of the full analysis's `concerns`.
    origin : its `rule_basis`, by which it knows a test of this rule.
    values : those of the rule and of its rivals, but for other methods.
    tests : a sentence on each further test that the rule had before it was exported.
    unapplied : how many of the study's criteria picked out patients, and lost the part that did.
    """

    table: Table = field(init=False)
    cohort: Cohort = field(init=False)
    study: Study
    profile: Profile
    fitted: TalliedRule
    evidence: ExportedVerdict | None
    values: tuple[Value, ...]
    changed: str
    tests: tuple[str, ...]
    columns: dict[str, FirstColumn]
    origin: str
    unapplied: int
    agreement: Agreement

    def __post_init__(self) -> None:
        cohort = self.profile.stand_ins(self.study)
        frame = pd.DataFrame(columns=list(self.columns), dtype="str")
        object.__setattr__(self, "cohort", cohort)
        object.__setattr__(self, "table", Table(frame, self.name, np.empty(0, dtype=np.int64)))

    @property
    def has_patients(self) -> bool:
        return False

    @cached_property
    def verdict(self) -> Verdict | None:
        return self.evidence

    @cached_property
    def rule_basis(self) -> str:
        return self.origin

    @cached_property
    def first_columns(self) -> dict[str, FirstColumn]:
        return self.columns

    @cached_property
    def frozen(self) -> Frozen:
        return Frozen(self.fitted, self.cohort, *self.profile.scored(self.cohort))

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        return self.checked

    @cached_property
    def concerns(self) -> Concerns:
        return Concerns(self.checked, self.changed)

    def for_sharing(self) -> "ExportedRule":
        """The tests made since it was exported lose their patients too."""
        return replace(self, all_validations=tuple(map(_without_patients, self.all_validations)))

    @property
    def _current(self) -> Results:
        return Results(self.basis, rule=self.fitted)

    def _needs_patients(self, *_: Any, **__: Any) -> NoReturn:
        self.require_patients("Changing the study or the rule")
        raise AssertionError

    with_study = with_table = with_results = with_rule = _needs_patients


def export_rule(analysis: Analysis) -> ExportedRule:
    """The analysis's rule, without its patients. A method that needs them raises `InputError`."""
    if isinstance(analysis, ExportedRule):
        return analysis.for_sharing()
    rule, cohort = analysis.rule_and_cohort()
    require_exportable(rule)
    study, patients = impersonal_study(analysis.table, cohort), _one_row_each(cohort)
    frozen = analysis.frozen
    scores, eligible = frozen.scores, frozen.eligible
    if len(scores) == len(cohort):
        rows = np.isin(cohort.rows, patients.rows)
        scores, eligible = scores[rows], eligible[rows]
    profile = Profile.of(patients, cohort.arm_patients, scores, eligible)
    stand_ins = profile.stand_ins(study)
    with one_thread():
        fitted = exported_rule(rule, cohort, patients, profile, stand_ins)
        agreement = _agreement(analysis, patients.rows, fitted, stand_ins)
    concerns = _with_tests_elsewhere(analysis)
    findings = impersonal(each for each in concerns.findings if each.is_for_cards)
    tests = [card_line(analysis.validations)]
    tests += analysis.centres.sentences if analysis.centres else ()
    tests += [analysis.robustness.headline] if analysis.robustness else []
    return ExportedRule(
        analysis.name,
        study=study,
        checked=findings,
        profile=profile,
        fitted=fitted,
        evidence=_evidence(analysis),
        values=_values(analysis),
        changed=concerns.changed,
        tests=tuple(filter(None, tests)),
        columns=_columns(analysis.table, cohort, study),
        origin=analysis.rule_basis,
        unapplied=sum(each not in study.include for each in cohort.study.include),
        agreement=agreement,
    )


def _without_patients(test: Validation) -> Validation:
    """One with too few events to be sent keeps its figures, and quotes no cell or criterion."""
    if "" in test.scant:
        return replace(test, findings=impersonal(test.findings), excluded=())
    return for_return(test, test.name[:LONGEST_NAME])


def _one_row_each(cohort: Cohort) -> Cohort:
    """So that ten rows are ten patients."""
    if cohort.patient is None:
        return cohort
    return cohort.without(pd.Series(cohort.patient).duplicated().to_numpy(), "")


def _columns(table: Table, cohort: Cohort, study: Study) -> dict[str, FirstColumn]:
    """Those that the exported `study` still uses, with the codes for missing that it keeps."""
    used = set(map(name_key, [*study.raw_columns, *map(str, cohort.inputs)]))
    missing = {name_key(name): codes for name, codes in study.read.missing.items()}
    return {
        name: replace(own, missing=missing.get(name_key(name), ()))
        for name, own in first_columns(table, cohort, FEWEST).items()
        if name_key(name) in used
    }


def _with_tests_elsewhere(analysis: Analysis) -> Concerns:
    """The tests stay behind, but every card must still tell how they went."""
    tests = analysis.validations
    is_bad_news = any(each.is_bad_news for each in tests)
    return analysis.concerns.with_tests(card_line(tests), "failed-elsewhere", is_bad_news)


def _evidence(analysis: Analysis) -> ExportedVerdict | None:
    rule, cohort = analysis.rule_and_cohort()
    if (verdict := analysis.verdict) is None:
        return None
    size, limited = cohort.patients, None
    if rule.is_limited:
        limited = evidence_for(rule, cohort, verdict)
        said = tuple(without_small_shares(each, size) for each in limited.sentences)
        limited = replace(limited, sentences=said)
    return impersonal_verdict(ExportedVerdict.of(verdict, limited=limited), size, analysis.checked)


def _values(analysis: Analysis) -> tuple[Value, ...]:
    if (comparison := analysis.comparison) is None or analysis.rule is None:
        return ()
    others = set(comparison.settings.methods) - {analysis.rule.method}
    kept = (each for each in comparison.values if each.rule not in others)
    return tuple(replace(each, shares=each.shares.round(1)) for each in kept)


def _agreement(
    analysis: Analysis, rows: Ints, exported: FittedRule, stand_ins: Cohort
) -> Agreement:
    """Each rule reads the patients in these `rows` of the table, as it would a batch."""
    full, cohort = analysis.rule_and_cohort()
    rows = rows[:: -(-len(rows) // _MOST_COMPARED)]
    table = patient_rows(analysis.table, cohort.study)
    table = replace(table, options=Columns(table, cohort.study.read).options)

    def advice(rule: FittedRule, own: Cohort) -> tuple[Decisions, Ints]:
        read = read_patients(table, own)
        found = decide(rule, own, read.covariates.iloc[rows], read.eligible[rows])
        return found, np.where([read.problems[row] != "" for row in rows], NO_ARM, found.arm)

    (before, first), (after, arm) = advice(full, cohort), advice(exported, stand_ins)
    shown = ((arm != NO_ARM) & (first != NO_ARM))[:, None] & before.is_open
    gaps = np.abs(_figures(before) - _figures(after))[shown]
    return Agreement(
        same=floor(100 * np.mean(arm == first) + 1e-9) / 100,
        unadvised=round(float(np.mean((arm == NO_ARM) & (first != NO_ARM))), 2),
        gap=to_digits(gaps.mean(), 1) if len(gaps) else 0.0,
    )


def _figures(found: Decisions) -> np.ndarray:
    expected = found.expected
    if expected.survival is not None:
        return expected.survival
    return expected.main
