"""The buttons that download the report."""

import streamlit as st

from mlitr_core.analysis import Analysis
from pages.frame.downloads import download_button

_WORD = "application/vnd.openxmlformats-officedocument.wordprocessingml.document"


def report_buttons(analysis: Analysis, label: str = "Download the report") -> None:
    def report() -> str:
        from mlitr_core.reporting.documents.report import render_report  # slow to import

        return render_report(analysis)

    def word() -> bytes:
        from mlitr_core.reporting.documents.word import render_word

        return render_word(analysis)

    with st.container(horizontal=True, width="content"):
        download_button(
            label,
            report,
            "mlitr-report.html",
            "text/html",
            icon=":material/description:",
            disabled=analysis.pending is not None,
            help="A short paper and its supplement, as one HTML file. It holds no patient rows.",
        )
        download_button(
            "Download for Word",
            word,
            "mlitr-report.docx",
            _WORD,
            disabled=analysis.pending is not None,
            help="The same, with its figures, to edit and submit. It takes some seconds to make.",
        )
