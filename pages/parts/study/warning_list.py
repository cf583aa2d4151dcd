"""A cohort's warnings, with the buttons that answer each one under it."""

from mlitr_core.checks.cells import with_labels
from mlitr_core.checks.repeated_rows import row_remedies
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.population import find_remedies
from mlitr_core.reading.table import Table
from pages.frame import state
from pages.frame.markdown import show_warnings
from pages.parts.study.draft import Draft


def show_cohort_warnings(cohort: Cohort, table: Table, draft: Draft, is_asking: bool) -> None:
    """A warning that stands beside its formula is not said again here, nor a button twice.

    While the screen `is_asking` about repeated rows, their buttons are with the question.
    """
    shown = {with_labels(str(message), cohort.study) for message in draft.words.shown}
    warnings = [warning for warning in cohort.warnings if warning not in shown]
    findings = state.cached(find_remedies, table, cohort) if warnings else {}
    plain: list[str] = []
    asked = state.cached(row_remedies, table, cohort) if is_asking else []
    offered = {each.label for each in asked}
    for warning in warnings:
        remedies = [each for each in findings.get(warning, ()) if each.label not in offered]
        if not remedies:
            plain.append(warning)
            continue
        show_warnings(plain)
        show_warnings([warning])
        draft.offer(remedies)
        offered.update(each.label for each in remedies)
        plain = []
    show_warnings(plain)
