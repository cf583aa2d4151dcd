"""The short note on an exported rule: whom it was learned from, how well it did, and its limits.

Every count and range here is the profile's own. None is taken from the stand-ins.
"""

from dataclasses import dataclass
from functools import cached_property

from mlitr_core.advice.overall.evidence import evidence_for
from mlitr_core.advice.overall.scarcity import limit_phrase
from mlitr_core.advice.phrases import as_shown
from mlitr_core.evaluation.folds import BEST_SINGLE, OBSERVED, guideline_rule
from mlitr_core.evaluation.value_words import rule_label
from mlitr_core.findings import Audience
from mlitr_core.impersonal import FEWEST
from mlitr_core.reading.text import level_order
from mlitr_core.reporting.documents.templates import render
from mlitr_core.reporting.tables.values import Scale, with_unit
from mlitr_core.sharing.exported import ExportedRule
from mlitr_core.sharing.words import WITHOUT_PATIENTS, agreement_text
from mlitr_core.study.formula_words import in_words
from mlitr_core.study.worth_words import weighing_sentence
from mlitr_core.validation.result import card_line
from mlitr_core.wording.grammar import capitalised, counted, listed, set_off

_OBSERVATIONAL = (
    "Its study does not say that treatment was given at random, so whatever swayed the choice and "
    "went unrecorded may mislead it."
)
_ONLY_LIKE_THESE = "It may not hold for patients unlike these, or for other hospitals."
_MOST_LISTED = 12


@dataclass(frozen=True, eq=False)
class RuleNote:
    """Plain sentences, and two small tables.

    Attributes
    ----------
    cautions : why the rule may not help, the gravest first; none where it was shown to.
    covariates : each one's label, to its rounded range or its categories.
    values : the rule and its rivals, to their values, under the heading `measure`.
    """

    headline: str
    cautions: list[str]
    whom: list[str]
    covariates: dict[str, str]
    evidence: list[str]
    measure: str
    values: dict[str, str]
    limits: list[str]

    @cached_property
    def html(self) -> str:
        """All but the `headline` and the `cautions`, which a screen leads with."""
        return render("rule_note.html", note=self)


def rule_note(exported: ExportedRule) -> RuleNote:
    (rule, cohort), concerns = exported.rule_and_cohort(), exported.concerns
    evidence = evidence_for(rule, cohort, exported.verdict)
    gravest, since = concerns.gravest(Audience.BEDSIDE), card_line(exported.validations)
    is_bad = any(each.is_bad_news for each in exported.validations)
    cautions = _said(gravest * concerns.bears_on_all, since * is_bad, evidence.caution)
    told = [*evidence.sentences, concerns.changed, gravest]
    told += [test for test in (*exported.tests, since) if not any(test in line for line in told)]
    measure, values = _values(exported)
    patients = counted(int(exported.profile.arm_patients.sum()), "patient")
    return RuleNote(
        headline=f"This rule was learned from {patients}, and holds none of them.",
        cautions=cautions,
        whom=_whom(exported),
        covariates={cohort.label(n): _extent(exported, n) for n in exported.profile.covariates},
        evidence=[line for line in _said(*told) if line not in cautions] or cautions[-1:],
        measure=measure,
        values=values,
        limits=_said(
            f"It advises with {limit_phrase(rule.cap, cohort)}." if rule.cap else "",
            _OBSERVATIONAL * (not cohort.study.probabilities),
            _ONLY_LIKE_THESE,
            agreement_text(exported),
            WITHOUT_PATIENTS,
        ),
    )


def _said(*lines: str) -> list[str]:
    return [line for line in lines if line]


def _whom(exported: ExportedRule) -> list[str]:
    study, cohort, profile = exported.study, exported.cohort, exported.profile
    sizes = (f"{n:,}" if n >= FEWEST else f"fewer than {FEWEST}" for n in profile.arm_patients)
    arms = [f"{set_off(arm)} ({size})" for arm, size in zip(profile.arms, sizes, strict=True)]
    criteria = [in_words(each, study) for each in study.include]
    if exported.unapplied:
        criteria.append(f"and {exported.unapplied} more that picked out patients")
    return _said(
        f"They had {listed(arms, len(arms), 'or')}.",
        f"To be included: {'; '.join(criteria)}." * bool(criteria),
        *(
            f"Eligible for {set_off(arm)}: {in_words(criterion, study)}."
            for arm, criterion in study.eligible.items()
        ),
        cohort.unweighed.phrases.meaning,
        f"Also followed: {listed(list(study.also), _MOST_LISTED)}." * bool(study.also),
        weighing_sentence(study, cohort.shown_outcome),
    )


def _extent(exported: ExportedRule, name: str) -> str:
    cohort, own = exported.cohort, exported.profile.covariates[name]
    numbers = [] if own.numbers is None else own.numbers.tolist()
    known = [*sorted(own.categories, key=level_order), *sorted(set(numbers))]
    if not known:
        return f"no value that {FEWEST} patients had"
    if len(known) <= 2 or cohort.is_coded(name):
        return listed([as_shown(cohort, name, value) for value in known], _MOST_LISTED, "or")
    low, high = (as_shown(cohort, name, known[end]) for end in (0, -1))
    return f"{low} to {high} {cohort.units.get(name, '')}".strip()


def _values(exported: ExportedRule) -> tuple[str, dict[str, str]]:
    """None that would overstate: of the rule without its limit, or where no winner is named."""
    study, verdict, method = exported.study, exported.verdict, exported.fitted.method
    by_rule = {each.rule: each for each in exported.values}
    if method not in by_rule or exported.fitted.is_limited or verdict is None or verdict.withheld:
        return "", {}
    rivals = (BEST_SINGLE, *map(guideline_rule, study.guidelines), OBSERVED)
    shown = {"This rule": by_rule[method]}
    shown |= {rule_label(name, study.eligible): by_rule[name] for name in rivals if name in by_rule}
    margins = [v.high - v.value for v in exported.values if v.high is not None]
    spread = max(v.value for v in exported.values) - min(v.value for v in exported.values)
    scale = Scale.showing(min(margins, default=spread / 4), exported.cohort.shown_outcome)
    measure = capitalised(exported.cohort.phrases.names.estimand)
    measure = measure if measure.endswith(scale.unit) else with_unit(measure, scale.unit)
    values = {name: scale.interval(v.value, v.low, v.high) for name, v in shown.items()}
    return measure + " (95% CI)" * bool(margins), values
