"""Everything that is said about one patient."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from mlitr_core.advice.overall.evidence import evidence_for
from mlitr_core.advice.patient.cautions import Cautions
from mlitr_core.advice.patient.decision import NO_ARM, Decisions, decide
from mlitr_core.advice.patient.guidelines import guideline_line
from mlitr_core.advice.patient.headline import Headline, headline
from mlitr_core.advice.patient.reasons import Reason, reasons_between
from mlitr_core.advice.patient.similar import PastPatient, most_similar, what_matters
from mlitr_core.advice.rule.fitted import FittedRule
from mlitr_core.advice.rule.tree_words import deciding_lines
from mlitr_core.arrays import Floats
from mlitr_core.checks.concerns import NO_CONCERNS, Concerns
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.new_patients.reading import patient_from
from mlitr_core.evaluation.verdict import Verdict
from mlitr_core.learners.questions import Tree
from mlitr_core.outcomes import Phrases
from mlitr_core.wording.grammar import listed

_CURVE_POINTS = 61
_UNSUPPORTED = "little support"


@dataclass(frozen=True, eq=False)
class Option:
    """One arm for this patient.

    For survival, `curve` is the chance of no event at even steps from zero to the horizon, and
    `landmarks` is that chance at round times, with its `ranges`. A rule from file format 1 has
    neither those nor `chance_best`.
    """

    arm: str
    mean: float
    low: float
    high: float
    is_open: bool
    remarks: tuple[str, ...]
    curve: Floats | None
    landmarks: dict[str, float]
    ranges: dict[str, tuple[float, float]]
    chance_best: float | None

    @property
    def is_supported(self) -> bool:
        return _UNSUPPORTED not in self.remarks


@dataclass(frozen=True, eq=False)
class Card:
    """One patient's advice. Without support, `arm` is None and `sentence` says why.

    Attributes
    ----------
    arm, runner_up : the rule's arm, and the best of the others. The `headline` may name more.
    options : the open arms first, by their figures.
    pair, reasons, rest : the two arms that are weighed, what this patient's values add to the
        first one's lead, and the part of that lead which they leave.
    is_disputed : whether the figures favour another arm than the rule's.
    answers : a rule of a few questions has these in place of reasons.
    shared : the covariates in which the `similar` patients are like this one.
    evidence, gain_shown : what the study showed, and whether it was for individualising.
    closed : why the patient is not eligible for an arm. Such an arm is in no figure.
    guidelines : what each would give.
    """

    values: dict[str, object]
    arm: str | None
    sentence: str
    cautions: tuple[str, ...]
    runner_up: str | None = None
    close_call: bool = False
    options: tuple[Option, ...] = ()
    reasons: tuple[Reason, ...] = ()
    similar: tuple[PastPatient, ...] = ()
    evidence: str = ""
    gain_shown: bool = False
    closed: dict[str, str] = field(default_factory=dict)
    guidelines: tuple[str, ...] = ()
    answers: tuple[str, ...] = ()
    is_disputed: bool = False
    headline: Headline = field(default_factory=Headline)
    pair: tuple[str, ...] = ()
    rest: float = 0.0
    shared: tuple[str, ...] = ()
    concerns: Concerns = NO_CONCERNS


def make_card(
    rule: FittedRule,
    cohort: Cohort,
    values: dict[str, object],
    verdict: Verdict | None,
    ruled_out: Collection[str] = (),
    position: int | None = None,
    concerns: Concerns = NO_CONCERNS,
) -> Card:
    """Advise on a patient's raw `values`, by the columns of `cohort.inputs`; None is blank.

    `position` is the patient's own place in the cohort, if they have one.
    """
    raw = {str(name): values.get(str(name)) for name in cohort.inputs}
    read = patient_from(raw, cohort)
    covariates = read.covariates
    values = {str(name): column.iloc[0] for name, column in covariates.items()}
    values |= {name: np.nan if v is None else v for name, v in raw.items() if name not in values}
    if read.problems[0]:
        return Card(values, None, read.problems[0], ())
    found = decide(
        rule, cohort, covariates, read.eligible, ruled_out, concerns.comparable, is_exception=True
    )
    words = Cautions(rule, cohort, covariates, found, concerns)
    head = headline(found, 0, cohort.arms)
    lines = (guideline_line(read, name, 0, cohort.arms, head.arms) for name in read.guidelines)
    card = Card(values, None, words.refusal(0), (*read.flags[0].values(), *words.notes(0)))
    card = replace(card, closed=read.reasons[0], guidelines=tuple(lines), concerns=concerns)
    if found.arm[0] == NO_ARM:
        return card

    patient = rule.encoder.transform(covariates)[0]
    x, phrases = rule.encoder.transform(cohort.covariates), cohort.phrases
    options, second = _options(rule, cohort, patient, found, phrases), found.runner_up[0]
    if isinstance(rule.policy, Tree):
        card = replace(card, answers=deciding_lines(rule.policy, cohort, patient, values))
    elif found.is_open[0].sum() > 1:
        card = _with_reasons(card, rule, cohort, x, patient, found)
    shared = what_matters(rule, cohort, covariates.iloc[0])
    evidence = evidence_for(rule, cohort, verdict)
    left_out = found.closed[0] | found.rare[0]  # a few exceptions would be read as evidence
    return replace(
        card,
        arm=cohort.arms[found.arm[0]],
        headline=head,
        sentence=_sentence(options[: found.is_open[0].sum()], phrases),
        cautions=tuple(filter(None, [evidence.caution, *card.cautions])),
        runner_up=None if second == NO_ARM else cohort.arms[second],
        close_call=bool(found.close_call[0]),
        is_disputed=bool(found.disagree[0]),
        options=options,
        similar=most_similar(rule, cohort, x, patient, shared, position, left_out),
        shared=shared,
        evidence=f"{evidence.text} {concerns.changed}".strip(),
        gain_shown=verdict is not None and verdict.finding == "individualise",
    )


def _options(
    rule: FittedRule, cohort: Cohort, patient: Floats, found: Decisions, phrases: Phrases
) -> tuple[Option, ...]:
    expected, x = found.expected, patient[None]
    mean, closed = expected.mean[0], found.ruled_out | found.withheld[0]
    curves: list[Floats | None] = [None] * len(mean)
    landmarks: list[dict[str, float]] = [{}] * len(mean)
    ranges: list[dict[str, tuple[float, float]]] = [{} for _ in mean]
    if (horizon := cohort.study.outcome.horizon) is not None:
        steps, times = np.linspace(0, horizon, _CURVE_POINTS), phrases.landmarks()
        curves = list(rule.expectation.survival(x, steps)[0])
        chances = rule.expectation.survival(x, np.array(list(times.values())))[0]
        landmarks = [dict(zip(times, row.tolist(), strict=True)) for row in chances]
        for name, time in times.items():
            if (ends := rule.expectation.survival_range(x, time, found.blanks)) is not None:
                for own, (low, high) in zip(ranges, ends[:, 0].T.tolist(), strict=True):
                    own[name] = low, high
    remarks = {
        "ruled out": found.ruled_out,
        "not allocated": found.withheld[0],
        _UNSUPPORTED: found.rare[0],
    }
    return tuple(
        Option(
            cohort.arms[code],
            float(mean[code]),
            float(expected.low[0, code]),
            float(expected.high[0, code]),
            not closed[code],
            tuple(remark for remark, arms in remarks.items() if arms[code]),
            curves[code],
            landmarks[code],
            ranges[code],
            None if expected.chance_best is None else float(expected.chance_best[0, code]),
        )
        for code in found.order[0]
        if not found.closed[0, code]
    )


def _with_reasons(
    card: Card, rule: FittedRule, cohort: Cohort, x: Floats, patient: Floats, found: Decisions
) -> Card:
    """The first two arms of the headline are weighed, or its one arm and the next best. Pushes
    that are small beside the error are left out, and so are those of blank values."""
    order = found.order[0]
    pair = order[np.argsort(~found.leaders[0, order], kind="stable")[:2]].tolist()
    least = found.expected.margin(*np.array(pair)[:, None])[0] / 5
    reasons = reasons_between(rule, cohort, x, patient, pair, least)
    reasons = tuple(each for each in reasons if pd.notna([card.values[each.covariate]]).all())
    lead = cohort.sign * found.expected.mean[0, pair] @ np.array([1, -1])
    rest = float(lead) - sum(each.push for each in reasons)
    return replace(card, pair=tuple(cohort.arms[code] for code in pair), reasons=reasons, rest=rest)


def _sentence(options: tuple[Option, ...], phrases: Phrases) -> str:
    first, *others = options[:3]
    when = next(reversed(first.landmarks), "")
    start, figures = phrases.prognosis([o.landmarks.get(when, o.mean) for o in options[:3]], when)
    rest = [f"{figure} with {other.arm}" for figure, other in zip(figures, others, strict=True)]
    return f"{start} with {first.arm}" + (f", against {listed(rest)}." if rest else ".")
