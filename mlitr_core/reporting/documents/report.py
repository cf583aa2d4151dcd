"""The report of an analysis: a short paper, and its supplement. It holds no patient rows."""

from dataclasses import dataclass

from plotly.offline import get_plotlyjs

from mlitr_core.analysis import Analysis
from mlitr_core.cohort.named_patients import WITHHELD
from mlitr_core.errors import InputError
from mlitr_core.reporting.documents import report_methods, report_results, report_supplement
from mlitr_core.reporting.documents.report_abstract import abstract, is_good
from mlitr_core.reporting.documents.report_blocks import Block, numbered, paragraph
from mlitr_core.reporting.documents.report_subject import Subject
from mlitr_core.reporting.documents.templates import render, today

_NO_ROWS = "This file holds no patient rows."
_LEFT_OUT = f" Where the study picks out patients, as by their IDs, it says {WITHHELD}."


@dataclass(frozen=True)
class Report:
    """The `abstract` has each heading's sentences, and may be news that `is_good` for the rule."""

    title: str
    subtitle: str
    abstract: dict[str, list[str]]
    is_good: bool
    paper: dict[str, list[Block]]
    supplement: dict[str, list[Block]]

    @property
    def opening(self) -> list[str]:
        return [sentence for own in self.abstract.values() for sentence in own]

    @property
    def abstract_blocks(self) -> list[Block]:
        return [paragraph(*own, lead=title) for title, own in self.abstract.items()]

    @property
    def blocks(self) -> list[Block]:
        return [block for own in (self.paper | self.supplement).values() for block in own]


def render_report(analysis: Analysis) -> str:
    """One HTML file that opens offline and prints."""
    return render("report.html", report=compose_report(analysis), plotly=get_plotlyjs())


def compose_report(analysis: Analysis) -> Report:
    """The whole report of an analysis that has a current comparison."""
    analysis.require_patients("A report")
    cohort, comparison = analysis.cohort, analysis.comparison
    if cohort is None or comparison is None:
        raise InputError(
            "This analysis has no current comparison to report. Run one in the dashboard, or "
            "make an analysis with mlitr fit."
        )
    subject = Subject(analysis, cohort, comparison)
    paper = {
        "Methods": report_methods.methods(subject),
        "Results": report_results.results(subject),
        "Limitations": report_results.limitations(subject),
    }
    named, design = report_methods.treatments(cohort), report_methods.design(cohort)
    holds = _NO_ROWS + _LEFT_OUT * bool(subject.naming.rewordings)
    hide = subject.naming.withhold
    parts = (
        {name: [block.reworded(hide) for block in own] for name, own in part.items()}
        for part in (paper, report_supplement.sections(subject))
    )
    return Report(
        f"Choosing between {named} for each patient: {design}",
        f"{analysis.name}, {today()}. Research decision support. {holds}",
        {name: list(map(hide, own)) for name, own in abstract(subject).items()},
        is_good(subject),
        *numbered(*parts),
    )
