"""The Recommend screen for a file of patients."""

from typing import Any

import pandas as pd
import streamlit as st

from mlitr_core.advice.overall.evidence import evidence_for
from mlitr_core.advice.patient.batch import recommend_table
from mlitr_core.advice.rule.fitted import FittedRule
from mlitr_core.advice.rule.quantities import quantities
from mlitr_core.analysis import Analysis
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.folds import guideline_rule
from mlitr_core.evaluation.value_words import net_meaning
from mlitr_core.findings import Audience
from mlitr_core.reading.any_format import EXTENSIONS
from mlitr_core.reading.table import Table
from mlitr_core.reporting.commands import recommend_command
from mlitr_core.reporting.tables.exports import to_csv, to_excel
from mlitr_core.validation.result import card_line
from mlitr_core.wording.grammar import as_text, counted, listed, set_off
from pages.frame import layout, state
from pages.frame.display import table_html
from pages.frame.downloads import download_button
from pages.frame.file_reading import read_other
from pages.frame.markdown import input_errors, literal, show_warnings
from pages.frame.server.access import is_demo

_ROWS_SHOWN = 1000
_LETTER_WIDTH = 7
_EXCEL = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def show_many_patients(analysis: Analysis, rule: FittedRule, cohort: Cohort) -> None:
    with input_errors():
        if (table := _chosen_table(analysis, cohort)) is None:
            return
        ruled_out = st.multiselect(
            "Rule out for all of them",
            cohort.arms,
            placeholder="Nothing ruled out",
            key=state.widget_key("batch-ruled-out"),
            persist_state="session",
            width=400,
        )
        verdict, elsewhere = analysis.verdict, card_line(analysis.validations)
        concerns = analysis.concerns
        advice = state.cached(
            recommend_table, rule, cohort, table, verdict, ruled_out, elsewhere, concerns
        )
        is_bad = any(each.is_bad_news for each in analysis.validations)
        evidence = evidence_for(rule, cohort, verdict, ruled_out)
        caution = " ".join(filter(None, [elsewhere * is_bad, evidence.caution, concerns.changed]))
        layout.finding(_counts(advice), caution, "caution" if caution else "neutral")
        show_warnings(filter(None, [concerns.gravest(Audience.DOCUMENT)]))
        if rule.cap is not None:
            st.caption(
                "The limit is a bar on each patient's expected gain, set in the cohort with the "
                "same treatments ruled out. In another file more or fewer may clear it."
            )
        _show_refusals(advice, table)
        if flags := _flags(advice):
            st.caption(literal(flags))
        _show_rows(advice, table, cohort)
        with st.container(horizontal=True):
            for label, write, suffix, kind in (
                ("Download CSV", to_csv, "csv", "text/csv"),
                ("Download Excel", to_excel, "xlsx", _EXCEL),
            ):
                download_button(
                    label,
                    lambda write=write: write(advice),  # type: ignore[misc]
                    f"recommendations.{suffix}",
                    kind,
                )
        with st.expander("The same from the command line"):
            st.caption("Download this analysis as analysis.mlitr from the menu above, then run:")
            st.code(recommend_command(table.name, ruled_out), None, wrap_lines=True)


def _chosen_table(analysis: Analysis, cohort: Cohort) -> Table | None:
    """The uploaded file, which is kept across screens, or the cohort's own table."""
    if is_demo():
        st.caption("This demo takes no files, so these are the example's own patients.")
        return analysis.table
    kept = state.widget_key("patients-file")
    upload = st.file_uploader(
        "File of patients, one to a row",
        EXTENSIONS,
        key=f"{kept}-field",
        on_change=_forget,
        args=(kept,),
    )
    if upload is not None:
        st.session_state[kept] = upload.name, upload.getvalue()
    with st.container(horizontal=True, vertical_alignment="center"):
        own = analysis.has_patients and st.toggle(
            "Use the study's own table", key=f"{kept}-own", persist_state="session"
        )
        download_button(
            "Empty file with the right columns",
            lambda: to_csv(pd.DataFrame(columns=["ID", *cohort.inputs])),
            "patients.csv",
            "text/csv",
            type="tertiary",
        )
    if own or kept not in st.session_state:
        return analysis.table if own else None
    name, content = st.session_state[kept]
    st.caption(literal(f"Showing {name}"))
    return read_other(content, name, f"patients-{hash(content)}")


def _forget(kept: str) -> None:
    st.session_state.pop(kept, None)
    st.session_state[f"{kept}-own"] = False


def _counts(advice: pd.DataFrame) -> str:
    counts = advice["recommended"][~advice["close_call"]].value_counts().drop("", errors="ignore")
    parts = [f"{set_off(str(arm))} for {count:,}" for arm, count in counts.items()]
    if undecided := advice["close_call"].sum():
        parts.append(f"an open choice for {undecided:,}")
    if refused := advice["problem"].ne("").sum():
        parts.append(f"no recommendation for {refused:,}")
    return f"{counted(len(advice), 'patient')}: {listed(parts, 14)}."


def _flags(advice: pd.DataFrame) -> str:
    counts = {
        "Little support for some treatment": advice["little_support"].ne("").sum(),
        "A value outside the cohort's range": advice["out_of_range"].ne("").sum(),
        "A blank filled in": advice["filled"].ne("").sum(),
        "A value such as <5 that had to be interpreted": advice["assumed"].ne("").sum(),
    }
    return " ".join(f"{flag}: {count:,}." for flag, count in counts.items() if count)


def _supported_figures(advice: pd.DataFrame, arm: str, column: str = "expected") -> pd.Series:
    """As on the card, an arm that such patients almost never had shows no figure."""
    rare = advice["little_support"].map(lambda arms: f"; {arm}; " in f"; {arms}; ")
    return advice[f"{column}:{arm}"].mask(rare)


def _other_figures(advice: pd.DataFrame, cohort: Cohort) -> dict[str, pd.Series]:
    """Those of causes and further outcomes, after the main one's own if they are weighed in."""
    return {
        f"{each.label}{' (%)' * each.is_chance}: {arm}": each.factor
        * _supported_figures(advice, arm, each.column())
        for each in quantities(cohort)[not cohort.study.is_weighed :]
        for arm in cohort.arms
    }


def _show_refusals(advice: pd.DataFrame, table: Table) -> None:
    """Each reason in full, with its rows. A cell of the grid below would cut it short."""
    refused = advice[advice["problem"].ne("")]
    if refused.empty:
        return
    names = [
        f"{table.lines[row]} ({as_text(first)})" if pd.notna(first) else str(table.lines[row])
        for row, first in zip(refused.index, refused.iloc[:, 0], strict=True)
    ]
    rows = pd.Series(names, refused["problem"]).groupby(level=0, sort=False).agg(list)
    shown = pd.DataFrame(
        {
            f"Row ({table.columns[0]})": rows.map(lambda own: listed(own, 4)),
            "Why there is no recommendation": rows.index,
        }
    )
    with st.container(height=300 if len(shown) > 6 else "content", border=False):
        st.html(table_html(shown[:_ROWS_SHOWN], "rows-without-a-recommendation"))


def _show_rows(advice: pd.DataFrame, table: Table, cohort: Cohort) -> None:
    """The answers. The downloads have every row and column."""
    first = advice[:_ROWS_SHOWN]
    shown = pd.DataFrame(
        {
            "Row": table.lines[first.index],
            "First column": first.iloc[:, 0],
            "Advice": first["headline"],
            **{f"Guideline: {name}": first[guideline_rule(name)] for name in cohort.guidelines},
            **{f"Expected: {arm}": _supported_figures(first, arm) for arm in cohort.arms},
            "Notes": (first["problem"] + first["leaning"] + " " + first["notes"]).str.strip(),
            **_other_figures(first, cohort),
        }
    )
    width = _LETTER_WIDTH * (3 + int(first["headline"].str.len().max()))
    labels: dict[str, Any] = {
        "First column": table.columns[0],
        "Advice": st.column_config.TextColumn(width=width),
    }
    st.dataframe(
        shown, hide_index=True, placeholder="", column_config=labels, alt="Recommendations"
    )
    more = f"The first {_ROWS_SHOWN:,} rows are shown. " * (len(advice) > _ROWS_SHOWN)
    weak = (
        " They also have figures for treatments with little support: do not choose by those."
    ) * bool(advice["little_support"].ne("").any())
    st.caption(
        f"Expected: {literal(cohort.phrases.names.heading)}. "
        f"{literal(net_meaning(cohort))} "
        f"{more}The downloads have every row, with the file's columns, and "
        f"add ranges and flags.{weak}"
    )
