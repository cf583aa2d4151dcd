"""Validate: whether the rule's numbers come true, in these patients and in others."""

from pages.frame import layout, needs
from pages.frame.sections.report_buttons import report_buttons
from pages.parts.validate.centres import show_centres
from pages.parts.validate.other_cohort import show_other_cohort
from pages.parts.validate.own_patients import show_own_patients

layout.header("Validate", "Do the numbers come true, here and elsewhere?")
needs.need_rule(or_exported=True)
cohort, analysis = needs.need_cohort(or_exported=True), needs.need_analysis(or_exported=True)

if analysis.has_patients:
    show_own_patients(analysis, cohort)
show_other_cohort(analysis, cohort)
if analysis.has_patients:
    show_centres(analysis)
    report_buttons(analysis)

layout.next_step("Recommend", "advise on a patient")
