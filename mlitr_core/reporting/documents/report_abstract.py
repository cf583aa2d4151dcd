"""The structured abstract. It opens with the finding, and is never surer than the evidence."""

from collections.abc import Iterator

from mlitr_core.advice.overall.evidence import evidence_for
from mlitr_core.checks.concerns import Concerns
from mlitr_core.cohort.read_back import read_back
from mlitr_core.evaluation.calibration.findings import findings as calibration_findings
from mlitr_core.evaluation.estimates import is_clear
from mlitr_core.evaluation.folds import BEST_SINGLE, OBSERVED, treat_all
from mlitr_core.evaluation.run_log import changed_after_results
from mlitr_core.evaluation.value_words import difference
from mlitr_core.reporting.documents.report_methods import design, question
from mlitr_core.reporting.documents.report_subject import Subject, stated
from mlitr_core.reporting.tables.outcomes import between
from mlitr_core.reporting.tables.strategies import best_single_arm
from mlitr_core.validation.centres.words import verdict_text
from mlitr_core.validation.result import card_line, earlier_line
from mlitr_core.validation.together import together
from mlitr_core.wording.grammar import counted, listed, set_off


def abstract(subject: Subject) -> dict[str, list[str]]:
    """Each heading's sentences."""
    analysis, cohort = subject.analysis, subject.cohort
    robustness, centres = analysis.robustness, analysis.centres
    verdict, later = subject.verdict, ""
    if verdict and verdict.singles and verdict.finding == "individualise":
        later = verdict.singles.text if verdict.singles.text in subject.finding else ""
    tried = robustness.headline if robustness and analysis.rule_is_primary else analysis.turns_on
    parts = {
        "Main finding": [said for said in subject.finding if said != later],
        "Objective": [question(cohort)],
        "Design": [
            f"{design(cohort).capitalize()}, adjusted for "
            f"{counted(len(cohort.study.covariates), 'covariate')}. Rules were learned from some "
            "patients and tested on the others."
        ],
        "Results": [
            f"There were {read_back(cohort)}" if cohort.kind.has_events else read_back(cohort),
            *(_estimates(subject) if subject.is_as_tested else ()),
            later,
            *(["Other reasonable analyses were tried.", tried] if tried else []),
            card_line(analysis.validations),
            pooled.sentences[0] if (pooled := together(analysis.validations)) else "",
            earlier_line(analysis.earlier_validations),
            verdict_text(centres) if centres else "",
        ],
        "Limitations": [s for s in _limitations(subject) if s not in subject.finding],
        "Conclusion": [_conclusion(subject)],
    }
    said = {title: list(dict.fromkeys(filter(None, own))) for title, own in parts.items()}
    said["Limitations"] = [s for s in said["Limitations"] if s not in said["Results"]]
    return said


def _doubt(subject: Subject) -> str:
    """What keeps a gain from being good news, to follow "but"; "" if nothing."""
    analysis, verdict, centres = subject.analysis, subject.verdict, subject.analysis.centres
    tests, robustness = analysis.validations, analysis.robustness
    standings = {each.standing for each in tests if each.covers == "rule"}
    if (pooled := together(tests)) and not pooled.is_too_few:
        standings = standings - {"unclear"} | {("unclear", "better", "worse")[pooled.direction]}
    limited = None if subject.is_as_tested else analysis.rule
    is_turned = robustness and robustness.changing and not robustness.rule_holds
    doubts = {
        "no gain was shown with the limit": limited
        and evidence_for(limited, subject.cohort, verdict).caution,
        "a guideline did better still": verdict and verdict.outdone_by,
        "elsewhere it did worse than a single treatment": "worse" in standings,
        "that was not confirmed elsewhere": "worse" not in standings and standings - {"better"},
        "an earlier version failed in another cohort": any(
            each.is_bad_news for each in analysis.earlier_validations
        ),
        "another reasonable analysis changes that": is_turned,
        "the limitations above bear on all of its figures": Concerns(
            subject.check.findings
        ).bears_on_all,
        "its predictions did not all come true": _miscalibration(subject)
        or any(each.figures_failed for each in tests),
        "that was not confirmed centre by centre": centres and centres.finding != "individualise",
        "the analysis was changed after results were seen": changed_after_results(analysis.log),
        "the comparison is unfinished": analysis.unfinished,
    }
    return listed([said for said, holds in doubts.items() if holds], len(doubts))


def is_good(subject: Subject) -> bool:
    """Whether the abstract is plain good news for the rule in use."""
    verdict = subject.verdict
    return bool(verdict and verdict.is_good and not (_doubt(subject) or subject.analysis.turns_on))


def _estimates(subject: Subject) -> Iterator[str]:
    """The values behind the verdict, each guideline, and each further outcome's price."""
    found, tables, cohort = subject.tested, subject.outcomes, subject.cohort
    verdict, row, same = found.verdict, tables.judged, best_single_arm(found)
    pair = verdict.singles.pairs[0] if verdict.singles else None
    pair = None if verdict.finding == "individualise" else pair
    names = {found.primary: "the rule"} | (
        {} if same else {BEST_SINGLE: "the best single treatment"}
    )
    for arm in filter(None, [same, *([pair.arm, pair.over] if pair else [])]):
        is_open = found.eligible[:, found.arms.index(arm)].all()
        names[treat_all(arm)] = f"{set_off(arm)} {'for all' if is_open else 'where eligible'}"
    values = {value.rule: value for value in found.values}
    levels: list[str] = []
    for rule, name in (names | {OBSERVED: "observed care"}).items():
        if own := values.get(rule):
            number, unit = row.scale.number, row.scale.unit
            level = number(own.value) + (unit if unit == "%" else f" {unit}" * (not levels))
            ends = f" ({'95% CI ' * (not levels)}{number(own.low)} to {number(own.high)})"
            levels.append(f"{level.strip()}{ends * (own.low is not None)} with {name}")
    start = "On the figures alone, the" if verdict.withheld else "The estimated"
    yield f"{start} outcome was {listed(levels)}."
    yield from (each.text for each in verdict.guidelines)
    for row in (r for r in tables.rows if r.outcome in cohort.also and r.kind == "mean"):
        if pair:
            gain = between(row.measure, pair.arm, pair.over)
            whose = f"{set_off(pair.arm)} against {set_off(pair.over)}"
        else:
            gain = row.measure.of(found.primary).over_best_single
            whose = "the rule against the best single treatment"
        if gain:
            size = difference(gain, tables.further[row.outcome].outcome)
            yield f"In the further outcome {set_off(row.outcome)}, {whose} gave {size}."


def _limitations(subject: Subject) -> list[str]:
    analysis, found = subject.analysis, subject.check.findings
    grave = [each for each in found if each.bears_on_all]
    told = stated(grave or [each for each in found if each.severity == "warning"][:1])
    is_tested = any(each.covers != "nothing" for each in analysis.validations)
    where = "prospectively" if is_tested else "in another cohort, nor prospectively"
    return [
        *told,
        analysis.unfinished,
        changed_after_results(analysis.log),
        _miscalibration(subject),
        "Unmeasured confounding cannot be ruled out." * (not subject.is_trial),
        f"The rule in use has not been tested {where}." if subject.has_value else "",
    ]


def _miscalibration(subject: Subject) -> str:
    calibration = subject.comparison.calibration
    found = calibration and calibration_findings(calibration, subject.cohort.shown_outcome)
    return found.text if found and found.is_wrong else ""


def _conclusion(subject: Subject) -> str:
    verdict, sign = subject.verdict, subject.cohort.sign
    if subject.comparison.verdict.withheld:
        return "Until the serious doubt is resolved, these data favour no treatment and no rule."
    if verdict is None or subject.is_paper or not subject.has_value:
        return "This analysis cannot tell whether the rule does better than a single treatment."
    but = f", but {said}" if (said := _doubt(subject)) else ""
    if verdict.finding == "individualise":
        limit = "Without its limit, the" if not subject.is_as_tested else "In these data the"
        return f"{limit} rule did better than any single treatment{but}."
    start = "These data do not show that choosing for each patient helps."
    if verdict.interval and is_clear(verdict.interval, -sign):
        start = "The rule did worse than a single treatment."
    turns = "; some contrasts change under another analysis" * bool(subject.analysis.turns_on)
    if not (verdict.singles and verdict.singles.comes_first):
        return f"{start} By the main measure no single treatment was clearly the best{turns}."
    leader = set_off(verdict.singles.leader) + ", where eligible," * bool(
        subject.cohort.study.eligible
    )
    return f"{start} Of the single treatments, {leader} did best{turns}."
