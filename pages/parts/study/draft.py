"""The study as it stands on screen, before it is confirmed, and the questions that it raises."""

from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mlitr_core.analysis import Analysis
from mlitr_core.checks.registry import Examined, examine_data
from mlitr_core.checks.repeated_rows import ROW_CODES
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.outcome_columns import NegativeTimeError
from mlitr_core.cohort.units.counts import written_out
from mlitr_core.errors import InputError
from mlitr_core.findings import Finding, Remedy
from mlitr_core.outcomes import kind_named
from mlitr_core.reading.options import AmbiguityError, ReadOptions
from mlitr_core.reading.table import Table
from mlitr_core.study.definition import Study, make_study, parse_study
from mlitr_core.study.outcome_keys import listed
from mlitr_core.study.remedies import RemediableError
from pages.frame import state
from pages.frame.file_reading import ask, stated_options
from pages.frame.markdown import literal, show_error
from pages.frame.sections.remedies import offer_remedies, show_findings
from pages.parts.study.changes import plain
from pages.parts.study.forms.blanks_form import stated_answers
from pages.parts.study.forms.form import COUNT, StudyForm
from pages.parts.study.forms.further_form import seeded_names
from pages.parts.study.refinements import NewColumn
from pages.parts.study.session import Saved, begin, columns_used, open_session
from pages.parts.study.unchanged import as_stated
from pages.parts.study.unconfirmed import show_standing, take_in
from pages.parts.study.vocabulary import Vocabulary

_WANTED = {
    "treatment": "the treatment column and its arms",
    "column": "the outcome column",
    "time": "the time column",
    "start": "the start date",
    "end": "the last-contact date",
    "event": "the status column",
    "event_values": "which values mean the event",
    "better": "which outcome is better",
    "covariates": "at least one covariate",
    "probabilities": "each arm's probability",
}


class Draft:
    """Making one draws the form: the treatment and outcome in `side`, and the rest in place.

    Attributes
    ----------
    keys : those of the study; a choice not yet made is None.
    used : the columns that they name.
    fault : why `cohort` could not be built, if an error is the reason.
    findings : what the checks find in the data of that cohort.
    """

    def __init__(self, analysis: Analysis, side: DeltaGenerator) -> None:
        session = self.session = open_session(analysis)
        self._analysis, self.refinements = analysis, session.refinements
        self.fault: InputError | None = None
        self.findings: tuple[Finding, ...] = ()

        options = replace(stated_options(replace(analysis, study=session.study)), **session.read)
        self.words = self._vocabulary(options)
        form = StudyForm(self.words, session.seed, session.scope, session.picked)
        keys = form.draw(side, self.refinements, session.left_out)
        excluding = session.exclude or session.seed["outcome"].get("negative_times") == "exclude"
        if excluding and kind_named(keys["outcome"]["kind"]).is_timed:
            keys["outcome"]["negative_times"] = "exclude"
        self.used = columns_used(keys, self.words.columns.table)
        self.treatment = listed(keys["treatment"])
        options = self._with_missing(options, form.unknown)
        keys |= self.refinements.labels.study_keys(self.used) | {"read": asdict(options)}
        session.untouched = session.untouched or keys
        if session.study is not None and session.is_sound:
            keys = as_stated(
                keys, session.untouched, session.study.stated_keys(), seeded_names(session.picked)
            )
        self.keys, self._begun, self._questions = keys, form.begun, form.questions
        take_in(session, plain(keys), bool(self._unfinished), analysis)
        if session.read and st.button("Ask again about dates and decimals", type="tertiary"):
            session.read, session.asked = {}, session.asked + 1
            st.rerun()

    def cohort(self) -> Cohort | None:
        """The cohort that the form describes; None while a choice or an answer is awaited."""
        session = self.session
        try:
            return self._build()
        except AmbiguityError as question:
            if answer := ask(question, f"{session.scope}-{session.asked}"):
                session.read[question.key] = answer
                st.rerun()
        except NegativeTimeError as fault:
            st.warning(literal(fault.finding), icon=":material/warning:")
            if st.button("Leave these patients out"):
                session.exclude = True
                st.rerun()
        except InputError as fault:
            self.fault = fault
            show_error(fault)
            self.offer(fault.remedies if isinstance(fault, RemediableError) else [])
        return None

    def ask_worth(self, cohort: Cohort) -> None:
        for question in self._questions:
            question.ask(cohort)

    @property
    def obstacle(self) -> str:
        """What would be lost if the form's finished parts were saved; "" if nothing would."""
        if self.session.saved != Saved.of(self._analysis):
            return "First say what becomes of your changes, at the top."
        begun = self._unfinished
        return f"First finish or remove {' and '.join(begun)}." * bool(begun)

    def show_standing(self) -> None:
        show_standing(self.session, self._analysis, bool(self._unfinished))

    def confirm(self, study: Study) -> bool:
        """Save the study, unless another has been saved since the form was drawn."""
        seen = self.session.saved
        state.update(lambda now: now.with_study(study) if Saved.of(now) == seen else now)
        if (analysis := state.current()) is None or analysis.study != study:
            return False
        self.session.saved, self.session.base = Saved.of(analysis), self.session.latest
        take_in(self.session, plain(self.keys), False, analysis)
        return True

    def offer(self, remedies: list[Remedy]) -> None:
        """A remedy changes the form, and is confirmed with the rest of it."""
        start_from = partial(begin, self._analysis, base=self.session.base)
        offer_remedies(remedies, "draft", start_from, self.obstacle)

    def show_findings(self, is_asking: bool) -> None:
        """Less those that stand beside their formulas. While the screen `is_asking` about repeated
        rows, their buttons are with the question."""
        others = (each for each in self.findings if each not in self.words.shown)
        show_findings(
            (replace(e, remedies=()) if is_asking and e.code in ROW_CODES else e for e in others),
            self.offer,
        )

    def add_column(self, name: str, formula: str, is_covariate: bool) -> None:
        self.refinements.derived[name] = formula
        self.refinements.new_column = NewColumn()
        fields = self.session.picked
        fields["covariates"] = [*fields["covariates"], *[name] * is_covariate]

    def drop_column(self, name: str) -> None:
        """A formula that still uses the column is kept, and shows its error."""
        del self.refinements.derived[name]
        self.refinements.typed.discard(name)
        self.refinements.labels.forget(name)
        fields = self.session.picked
        for key, names in fields.items():
            if isinstance(names, list):
                fields[key] = [other for other in names if other != name]

    @property
    def _unfinished(self) -> list[str]:
        return self._begun + self.refinements.unfinished()

    def _build(self) -> Cohort | None:
        keys, analysis = self.keys, self._analysis
        choices = keys | keys["outcome"]
        if wanted := [text for key, text in _WANTED.items() if choices.get(key, "") is None]:
            if self.words.faults:  # a field is empty, too, when its column's formula fails
                raise next(iter(self.words.faults.values()))
            st.info(f"Choose {', '.join(wanted)}.", icon=":material/edit:")
            return None
        # Without a horizon the other faults, which stopped one being suggested, are still found.
        horizon = choices.get("horizon", 1.0)
        outcome = keys["outcome"] | ({} if horizon is not None else {"horizon": 1e9})
        text = make_study(keys | {"id": keys.get("id") or None, "outcome": outcome}).to_toml()
        if analysis.cohort is not None and text == analysis.cohort.study.to_toml():
            self.findings = tuple(each for each in analysis.checked if each.topic == "data")
            return analysis.cohort
        with st.spinner("Counting the patients"):
            cohort, findings = state.cached(_examined, analysis.table, text)
        if horizon is None:
            st.info("Choose the horizon.", icon=":material/edit:")
            return None
        self.findings = findings
        return cohort

    def _vocabulary(self, options: ReadOptions) -> Vocabulary:
        derived, labels = self.refinements.derived, self.refinements.labels
        picked, seed, table = self.session.picked, self.session.seed, self._analysis.table
        with suppress(InputError):  # told when the cohort is built
            table = written_out(table, picked.get(COUNT, seed.get("count")), options)
        return Vocabulary.of(table, options, dict(derived), labels, stated_answers(picked, seed))

    def _with_missing(self, options: ReadOptions, more: dict[str, list[str]]) -> ReadOptions:
        """Further codes join those that a column has, however its name is spelt there."""
        missing, find = dict(options.missing), self._analysis.table.find
        for column, codes in more.items():
            name = next((name for name in missing if find(name) == column), column)
            missing[name] = tuple(dict.fromkeys([*missing.get(name, ()), *codes]))
        return replace(options, missing=missing)


def _examined(table: Table, study: str) -> Examined:
    return examine_data(table, parse_study(study))
