"""Data: what mlitr does, and where the patients come from."""

import streamlit as st

from mlitr_core.analysis import Analysis
from mlitr_core.reporting.tables.columns import column_summary
from mlitr_core.sharing.exported import ExportedRule
from mlitr_core.simulation.examples import EXAMPLES
from mlitr_core.wording.grammar import counted
from pages.frame import display, file_reading, layout, state
from pages.frame.markdown import literal, without_keys
from pages.frame.screens import go_to
from pages.frame.sections import saved_analyses
from pages.frame.sections.rule_note import show_note
from pages.frame.server.access import is_demo

_PREVIEW_ROWS, _PREVIEW_COLUMNS = 100, 200
_FEW_NOTES = 3
_QUESTIONS = (
    (
        "Are the patients comparable?",
        "See how the treatment groups differ, and match like with like.",
    ),
    (
        "Does choosing per patient help?",
        "Test it against giving everyone the best single treatment.",
    ),
    ("What about this patient?", "Get a recommendation, the reasons, and how far to trust it."),
)


def introduce() -> None:
    for number, (cell, (question, answer)) in enumerate(
        zip(st.columns(3), _QUESTIONS, strict=True)
    ):
        cell.markdown(f"**{number + 1}\\. {question}**  \n{answer}")


def offer_sources() -> None:
    own, examples = st.columns(2, gap="medium", border=True)
    with own:
        st.subheader("Use your own patients", anchor=False)
        if is_demo():
            st.write("This demonstration takes no uploads. Install mlitr to use your own table.")
        else:
            file_reading.upload_table()
            st.caption(
                "It needs the treatment given, the outcome, and what was known before treatment. "
                "Upload it as it was saved: titles, footnotes and odd spellings are dealt with."
            )
    with examples:
        st.subheader("Or try an example", anchor=False)
        for key, example in EXAMPLES.items():
            first = key == next(iter(EXAMPLES)) and state.open_key() is None
            with st.container(gap="xsmall"):
                if st.button(example.label, type="primary" if first else "secondary"):
                    table, study = example.load()
                    state.begin(Analysis(example.label, table).with_study(study))
                    go_to("Study")
                st.caption(literal(example.description))


def show_table(analysis: Analysis) -> None:
    table = analysis.table
    columns = file_reading.typed_columns(table, file_reading.stated_options(analysis))
    summary = state.cached(column_summary, columns)
    noted = summary[summary["Note"] != ""]
    layout.finding(
        f"Read {counted(len(table), 'row')} and {counted(len(table.columns), 'column')} "
        f"from {table.name}."
    )
    layout.particulars(map(without_keys, table.notes))
    file_reading.ask_about_cells(analysis, columns)
    preview = table.frame.iloc[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS]
    preview = preview.set_axis(table.lines[:_PREVIEW_ROWS]).rename_axis("Row")
    st.dataframe(preview, height=248, alt="The first rows of the table")
    if len(noted):
        label = f"{counted(len(noted), 'column')} worth a look"
        with st.expander(label, expanded=len(noted) <= _FEW_NOTES, icon=":material/flag:"):
            display.show_table(noted[["Column", "Note"]], "column-notes")
    with st.expander("Each column: type, missing count and values"):
        display.show_table(summary, "columns", summary.drop(columns="Note"))
    is_guess = any(without_keys(note) != note for note in table.notes)
    with st.expander("How the file was read", expanded=is_guess):
        file_reading.how_it_was_read(analysis)
    layout.next_step("Study", "define the study")


layout.header("Data", "Learn from past patients which treatment suits which patient.")
if (analysis := state.current()) is None:
    introduce()
elif isinstance(analysis, ExportedRule):
    show_note(analysis)
    layout.next_step("Recommend", "advise on a patient")
else:
    show_table(analysis)
offer_sources()
saved_analyses.saved_analyses()
