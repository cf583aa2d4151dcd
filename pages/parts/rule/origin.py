"""How the rule was learned, and what it takes to learn it again."""

from dataclasses import replace

import streamlit as st

from mlitr_core.advice.rule.fitted import FittedRule
from mlitr_core.analysis import Analysis
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.value_words import cited_label
from mlitr_core.reporting.commands import fit_command
from mlitr_core.reporting.script import SCRIPT, python_script, table_file
from mlitr_core.reporting.tables.exports import to_csv
from pages.frame.downloads import download_button
from pages.frame.markdown import literal


def show_origin(analysis: Analysis, rule: FittedRule, cohort: Cohort) -> None:
    learned = (
        f"{cited_label(rule.method)}, from all {cohort.patients:,} patients, seed {rule.seed}."
    )
    st.markdown(literal(learned))
    if analysis.comparison is not None:
        settings = replace(analysis.comparison.settings, repeats=analysis.comparison.repeats)
        command = fit_command(table_file(analysis.table), replace(settings, methods=(rule.method,)))
        st.code(f"{command}\nmlitr report analysis.mlitr -o report.html", None, wrap_lines=True)
        if rule.cap is not None:
            st.caption("These give the rule without its limit.")
    table = analysis.table
    with st.container(horizontal=True):
        download_button("Study file", cohort.study.to_toml, "study.toml")
        if analysis.comparison is not None:
            download_button("Python script", lambda: python_script(analysis), SCRIPT)
        if table.format == "data frame":
            name = table_file(table)
            download_button("The table of patients", lambda: to_csv(table.frame), name, "text/csv")
