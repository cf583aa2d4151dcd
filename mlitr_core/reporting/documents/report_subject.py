"""What a report is about, worked out once for all of its sections."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from mlitr_core.advice.overall.evidence import evidence_for
from mlitr_core.analysis import Analysis
from mlitr_core.checks.obstacles import obstacles
from mlitr_core.checks.result import Check, check_cohort
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.named_patients import Naming
from mlitr_core.cohort.rare_categories import without_rare_names
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.verdict import Verdict
from mlitr_core.findings import Audience, Finding, texts
from mlitr_core.learners.training import train_on
from mlitr_core.reporting.tables.outcomes import OutcomeTables
from mlitr_core.reporting.tables.patients import WeightedTableOne


@dataclass(frozen=True, eq=False)
class Subject:
    analysis: Analysis
    cohort: Cohort
    comparison: Comparison

    @property
    def is_paper(self) -> bool:
        """Whether it was run by the paper's protocol, which gives no intervals."""
        return self.comparison.settings.protocol == "paper"

    @property
    def is_trial(self) -> bool:
        return self.cohort.study.probabilities is not None

    @property
    def verdict(self) -> Verdict | None:
        """On the rule in use, without any limit; None if it was not tested."""
        return self.analysis.verdict if self.analysis.rule else self.comparison.verdict

    @property
    def has_value(self) -> bool:
        """Whether the rule in use was valued, with or without its limit."""
        return self.verdict is not None and self.verdict.gain is not None

    @property
    def is_as_tested(self) -> bool:
        """Whether that verdict holds for the rule just as it is used."""
        rule = self.analysis.rule
        return self.verdict is not None and not (rule and rule.is_limited)

    @cached_property
    def tested(self) -> Comparison:
        """The comparison, with the rule in use as its primary one if that was tested."""
        found, rule = self.comparison, self.analysis.rule
        if rule is None or self.verdict is None or rule.method == found.primary:
            return found
        methods = tuple(dict.fromkeys([rule.method, *found.settings.methods]))
        return replace(
            found, settings=replace(found.settings, methods=methods), verdict=self.verdict
        )

    @cached_property
    def naming(self) -> Naming:
        """A block's texts pass through it. What is drawn or downloads must do so beforehand."""
        logged = (each for run in self.analysis.log if run.study for each in run.study.subgroups)
        return Naming(self.analysis.table, self.cohort.study, tuple(logged))

    @cached_property
    def outcomes(self) -> OutcomeTables:
        return OutcomeTables.of(self.tested, self.cohort)

    @cached_property
    def check(self) -> Check:
        unnamed, own = without_rare_names(self.cohort, pooled=False), self.analysis
        return check_cohort(unnamed, own.checked, self.comparison, own.edition.adaptive_matching)

    @cached_property
    def table_one(self) -> WeightedTableOne:
        """By the weights that gave the values."""
        cohort, settings = self.cohort, self.comparison.settings
        if self.is_paper:
            _, everyone = train_on(cohort, settings.seed, settings.options, every_row=True)
            weights = everyone.inverse_propensity
        else:
            weights = self.comparison.weights(cohort.arm).mean(axis=0)
        return WeightedTableOne(without_rare_names(cohort, pooled=True), weights * cohort.share)

    @cached_property
    def finding(self) -> list[str]:
        """The sentences of the verdict, after whatever withholds it."""
        rule, verdict = self.analysis.rule, self.verdict
        said = (
            list(verdict.beside_findings) if verdict else ["The rule in use has not been tested."]
        )
        if rule and (evidence := evidence_for(rule, self.cohort, verdict)).is_limited:
            said = [evidence.caution, *evidence.sentences]
        doubts = [*self.comparison.verdict.guarded[:1], *stated(obstacles(self.check.findings))]
        return list(dict.fromkeys(filter(None, [*doubts, *said])))


def stated(findings: Iterable[Finding]) -> tuple[str, ...]:
    """As a paper has them: without the advice to its authors."""
    return texts((replace(each, advice="") for each in findings), Audience.DOCUMENT)
