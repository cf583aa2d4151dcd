"""What the study showed of the rule in use. A limit makes another rule, with its own evidence."""

from collections.abc import Collection
from dataclasses import dataclass, field

from mlitr_core.advice.overall.scarcity import gain_lines, limit_phrase
from mlitr_core.advice.rule.fitted import Cap, FittedRule
from mlitr_core.advice.rule.scarcity import allocation_curve, cap_without, limited_folds
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.estimates import is_clear
from mlitr_core.evaluation.guidelines import Contrast, contrasts
from mlitr_core.evaluation.value_words import guideline_phrase, net_meaning
from mlitr_core.evaluation.values import cross_fitted_values
from mlitr_core.evaluation.verdict import Verdict
from mlitr_core.wording.grammar import arms_listed, set_off

_UNTESTED = "This rule has not been tested against giving everyone the same treatment."
_NO_GAIN = (
    "The study found no clear gain from choosing patient by patient over giving everyone the best "
    "single treatment."
)
_BAR_STAYS = "Its bar was set with nothing ruled out, so more patients than that may clear it."
_WORSE = "In the study, this rule did worse than giving everyone the best single treatment."


@dataclass(frozen=True, eq=False)
class PrimaryVerdict(Verdict):
    """A verdict with its `comparison`, whose folds can value the same rule under any limit."""

    comparison: Comparison | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Evidence:
    """The `sentences` that state it, and why the rule may not help; "" where it was shown to."""

    sentences: tuple[str, ...]
    caution: str
    is_limited: bool = False

    @property
    def text(self) -> str:
        return " ".join(self.sentences)


@dataclass(frozen=True, eq=False)
class ExportedVerdict(Verdict):
    """A verdict that has left its comparison behind, with the evidence under the rule's limit."""

    limited: Evidence | None = None


def evidence_for(
    rule: FittedRule, cohort: Cohort, verdict: Verdict | None, ruled_out: Collection[str] = ()
) -> Evidence:
    """From the `verdict` on the rule without its limit. Nobody can have the arms `ruled_out`."""
    cap = cap_without(rule, cohort, ruled_out)
    if cap is not None and cap.least_gain is not None:
        return _under_limit(cap, cohort, verdict, ruled_out)
    if verdict is None:
        return Evidence((), _UNTESTED)
    cautions = _outdone(verdict.guidelines) + _doubts(verdict, cohort)
    sentences = (*verdict.beside_findings, *(each.text for each in verdict.guidelines))
    return Evidence(sentences, " ".join(cautions))


def _under_limit(
    cap: Cap, cohort: Cohort, verdict: Verdict | None, ruled_out: Collection[str]
) -> Evidence:
    """No gain of the rule without the limit is quoted, but a doubt about it still stands."""
    if isinstance(verdict, ExportedVerdict) and verdict.limited and not ruled_out:
        return verdict.limited
    start = f"With {limit_phrase(cap, cohort)}"
    doubts = _doubts(verdict, cohort) if verdict else []
    comparison = verdict.comparison if isinstance(verdict, PrimaryVerdict) else None
    if ruled_out or comparison is None or comparison.settings.protocol == "paper":
        start += f" and {arms_listed(ruled_out, 12)} ruled out" if ruled_out else ""
        doubts += [_BAR_STAYS] * bool(ruled_out and cohort.is_stand_in)
        return Evidence((), " ".join([f"{start}, this rule has not been tested.", *doubts]), True)

    [point] = allocation_curve(comparison, cap.arm, (cap.share,))
    folds, method = limited_folds(comparison, cap.arm, cap.share), comparison.primary
    guidelines = contrasts(cohort, folds, method, cross_fitted_values(cohort, folds, [method]))
    cautions = _outdone(guidelines)
    if not is_clear(point.over_observed, cohort.sign):
        is_worse = is_clear(point.over_observed, -cohort.sign)
        found = "did worse than" if is_worse else "showed no clear gain over"
        today = cohort.arm_sizes[cap.arm] / len(cohort)
        cautions.append(
            f"{start}, this rule {found} today's care, in which {today:.0%} have "
            f"{set_off(cohort.arms[cap.arm])}."
        )
    sentences = (
        f"The rule was tested with {limit_phrase(cap, cohort)}.",
        *gain_lines(point, cohort),
        *(each.text for each in guidelines),
        *["Guidelines were tested with no limit."] * bool(guidelines),
        *filter(None, [net_meaning(cohort)]),
    )
    return Evidence(sentences, " ".join([*cautions, *doubts]), True)


def _doubts(verdict: Verdict, cohort: Cohort) -> list[str]:
    if verdict.interval and is_clear(verdict.interval, -cohort.sign):
        return [_WORSE]
    return [_NO_GAIN] * (verdict.finding != "individualise")


def _outdone(guidelines: tuple[Contrast, ...]) -> list[str]:
    return [
        f"In the study, {guideline_phrase(each.name)} did better than this rule."
        for each in guidelines
        if each.finding == "guideline-better"
    ]
