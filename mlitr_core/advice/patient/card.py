"""Everything that is said about one patient."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from mlitr_core.advice.overall.evidence import Evidence, evidence_for
from mlitr_core.advice.patient.cautions import Cautions
from mlitr_core.advice.patient.certainty import tempered
from mlitr_core.advice.patient.decision import NO_ARM, Decisions, decide
from mlitr_core.advice.patient.guidelines import guideline_line
from mlitr_core.advice.patient.headline import Headline, headline
from mlitr_core.advice.patient.outlook import Outlook, outlook
from mlitr_core.advice.patient.reasons import Reason, reasons_between
from mlitr_core.advice.patient.similar import PastPatient, most_similar, what_matters
from mlitr_core.advice.patient.tipping import Tipping, tipping_point, tipping_text
from mlitr_core.advice.rule.fitted import FittedRule
from mlitr_core.advice.rule.tree_words import deciding_lines
from mlitr_core.advice.rule.worth import answered
from mlitr_core.arrays import Floats
from mlitr_core.checks.concerns import NO_CONCERNS, Concerns
from mlitr_core.cohort.blanks.answers import with_blanks_read
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.new_patients.reading import Patients, patient_from
from mlitr_core.evaluation.value_words import net_meaning
from mlitr_core.evaluation.verdict import Verdict
from mlitr_core.learners.questions import Tree
from mlitr_core.models.joint import MEAN
from mlitr_core.outcomes import Phrases
from mlitr_core.study.worth_words import weighing_sentence, worth_clause
from mlitr_core.wording.grammar import listed, set_off

_CURVE_POINTS = 61
_UNSUPPORTED = "little support"
_OWN_UNTESTED = "The study did not test advice that follows a patient's own answer."


@dataclass(frozen=True, eq=False)
class Option:
    """One arm for this patient.

    For survival, `curve` is the chance of no event at even steps from zero to the horizon, and
    `landmarks` is that chance at round times, with its `ranges`. A rule from file format 1 has
    neither those nor `chance_best`. All else is of the main outcome alone, but where others are
    weighed in, `chance_best` goes by the sum, which is `weighed`, with its range.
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
    weighed: tuple[float, float, float] | None = None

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
    worth : the patient's own answers, which the advice follows in place of the study's.
    weighing, trade_off : the answers in use, and the `tipping` point, in words.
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
    outlook: Outlook = field(default_factory=Outlook)
    worth: dict[str, float] = field(default_factory=dict)
    weighing: str = ""
    tipping: Tipping | None = None
    trade_off: str = ""

    @property
    def is_hypothetical(self) -> bool:
        """Whether its chances are of a world without a competing event, which the study censors."""
        return any(each.code == "censored-competing-event" for each in self.concerns.findings)


def make_card(
    rule: FittedRule,
    cohort: Cohort,
    values: dict[str, object] | Patients,
    verdict: Verdict | None,
    ruled_out: Collection[str] = (),
    position: int | None = None,
    concerns: Concerns = NO_CONCERNS,
    worth: Mapping[str, float] | None = None,
) -> Card:
    """Advise on a patient's raw `values`, by the columns of `cohort.inputs`; None is blank.

    They may also be one row of a table, already read. `position` is the patient's own place in the
    cohort, if they have one. `worth` has their own answers, by the keys of the study's.
    """
    if isinstance(values, Patients):
        read, raw = values, {str(name): own.iloc[0] for name, own in values.inputs.items()}
    else:
        read = patient_from(raw := with_blanks_read(values, cohort), cohort)
    covariates = read.covariates
    values = {str(name): column.iloc[0] for name, column in covariates.items()}
    values |= {name: np.nan if v is None else v for name, v in raw.items() if name not in values}
    if read.problems[0]:
        return Card(values, None, read.problems[0], ())
    tested, studied, worth = rule, cohort, dict(worth or {})
    if worth:
        rule, cohort = answered(rule, cohort, worth)
    found = decide(
        *(rule, cohort, covariates, read.eligible, ruled_out, concerns.comparable),
        is_exception=True,
        queued_by=tested if worth else None,
    )
    found = tempered(found, rule, cohort, None if worth else verdict, concerns)
    words = Cautions(tested, studied, covariates, found, concerns, bool(worth))
    head = headline(found, 0, cohort.arms)
    barred = {"ruled out": found.ruled_out, "not allocated": found.withheld[0]}
    lines = (guideline_line(read, n, 0, cohort.arms, head.arms, barred) for n in read.guidelines)
    card = Card(values, None, words.refusal(0), (*read.flags[0].values(), *words.notes(0)))
    card = replace(card, closed=read.reasons[0], guidelines=tuple(lines), concerns=concerns)
    if found.arm[0] == NO_ARM:
        return card

    patient = rule.encoder.transform(covariates)[0]
    x, phrases = rule.encoder.transform(cohort.covariates), cohort.unweighed.phrases
    options, second = _options(rule, cohort, patient, found, phrases), found.runner_up[0]
    if isinstance(rule.policy, Tree):
        card = replace(card, answers=deciding_lines(rule.policy, cohort, patient, values))
    elif found.is_open[0].sum() > 1:
        card = _with_reasons(card, rule, cohort, x, patient, found)
    shared = () if cohort.is_stand_in else what_matters(rule, cohort, covariates.iloc[0])
    evidence = Evidence((), _OWN_UNTESTED) if worth else evidence_for(rule, cohort, verdict)
    shown = [line for line in evidence.sentences if line != net_meaning(cohort)]  # in `weighing`
    tipping = tipping_point(rule, cohort, found, worth)
    left_out = found.closed[0] | found.rare[0]  # a few exceptions would be read as evidence
    return replace(
        card,
        arm=cohort.arms[found.arm[0]],
        headline=head,
        sentence=_sentence(options[: found.is_open[0].sum()], phrases, card.is_hypothetical),
        cautions=tuple(filter(None, [evidence.caution, *card.cautions])),
        runner_up=None if second == NO_ARM else cohort.arms[second],
        close_call=bool(found.close_call[0]),
        is_disputed=bool(found.disagree[0]),
        options=options,
        similar=most_similar(rule, cohort, x, patient, shared, position, left_out),
        shared=shared,
        evidence=" ".join([*shown, concerns.changed]).strip(),
        gain_shown=not worth
        and verdict is not None
        and verdict.finding == "individualise"
        and not verdict.withheld,
        outlook=outlook(rule, cohort, patient[None], found),
        worth=worth,
        weighing=_weighing(studied, worth),
        tipping=tipping,
        trade_off=tipping_text(tipping, cohort, len(head.arms) == 1) if tipping else "",
    )


def _weighing(cohort: Cohort, worth: dict[str, float]) -> str:
    """The patient's own answers, then those of the study that still count."""
    study, main = cohort.study, cohort.unweighed.shown_outcome
    if not worth:
        stated = weighing_sentence(study, main)
        return stated and f"{stated} The advice and the “net” figures weigh that in."
    rest = weighing_sentence(study.with_worth({n: study.neutral_worth[n] for n in worth}), main)
    what = "and the “net” figures follow" if study.with_worth(worth).is_weighed else "follows"
    own = f"The advice {what} this patient's own answer: {worth_clause(study, main, worth)}."
    return f"{own} {rest}".strip()


def _options(
    rule: FittedRule, cohort: Cohort, patient: Floats, found: Decisions, phrases: Phrases
) -> tuple[Option, ...]:
    expected, x = found.expected, patient[None]
    closed = found.ruled_out | found.withheld[0]
    mean, low, high = sums = np.array([expected.mean[0], expected.low[0], expected.high[0]])
    if cohort.study.is_weighed and (parts := expected.measures) is not None:
        mean, low, high = (each[0, :, 0, MEAN] for each in (parts.figure, parts.low, parts.high))
    curves: list[Floats | None] = [None] * len(mean)
    landmarks: list[dict[str, float]] = [{}] * len(mean)
    ranges: list[dict[str, tuple[float, float]]] = [{} for _ in mean]
    if (horizon := cohort.study.outcome.horizon) is not None:
        steps, times = np.linspace(0, horizon, _CURVE_POINTS), phrases.landmarks()
        both = rule.expectation.survival(x, np.append(steps, list(times.values())))[0]
        curves, chances = list(both[:, :_CURVE_POINTS]), both[:, _CURVE_POINTS:]
        landmarks = [dict(zip(times, row.tolist(), strict=True)) for row in chances]
        for name, time in times.items():
            if (ends := rule.expectation.survival_range(x, time, found.blanks)) is not None:
                for own, (least, most) in zip(ranges, ends[:, 0].T.tolist(), strict=True):
                    own[name] = least, most
    remarks = {
        "ruled out": found.ruled_out,
        "not allocated": found.withheld[0],
        _UNSUPPORTED: found.rare[0],
    }
    return tuple(
        Option(
            cohort.arms[code],
            float(mean[code]),
            float(low[code]),
            float(high[code]),
            not closed[code],
            tuple(remark for remark, arms in remarks.items() if arms[code]),
            curves[code],
            landmarks[code],
            ranges[code],
            None if expected.chance_best is None else float(expected.chance_best[0, code]),
            tuple(sums[:, code].tolist()) if cohort.study.is_weighed else None,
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


def _sentence(options: tuple[Option, ...], phrases: Phrases, is_hypothetical: bool) -> str:
    first, *others = options[:3]
    when = next(reversed(first.landmarks), "")
    chances = [o.landmarks.get(when, o.mean) for o in options[:3]]
    start, figures = phrases.prognosis(chances, when)
    if is_hypothetical:
        own, *figures = (f"{chance:.0%}" for chance in chances)
        start = (
            f"If nothing else could happen first, the chance of being {phrases.state} at {when}"
            f"{phrases.origin and f' from {phrases.origin}'} would be about {own}"
        )
    rest = [
        f"{figure} with {set_off(other.arm)}" for figure, other in zip(figures, others, strict=True)
    ]
    return f"{start} with {set_off(first.arm)}" + (f", against {listed(rest)}." if rest else ".")
