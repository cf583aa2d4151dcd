"""The study as it stands on screen, before it is confirmed, and the questions that it raises."""

from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from uuid import uuid4

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mlitr_core.analysis import Analysis
from mlitr_core.errors import InputError
from mlitr_core.reading.options import AmbiguityError, ReadOptions
from mlitr_core.reading.table import Table
from mlitr_core.study.cohort import Cohort
from mlitr_core.study.definition import Study, make_study, parse_study
from mlitr_core.study.formulas.syntax import columns_in
from mlitr_core.study.guess.first import guess_study
from mlitr_core.study.outcome_columns import NegativeTimeError
from mlitr_core.study.outcome_keys import columns_named, listed
from mlitr_core.study.population import study_cohort
from mlitr_core.study.remedies import RemediableError, Remedy
from pages.frame import state
from pages.frame.file_reading import ask, stated_options, typed_columns
from pages.frame.markdown import literal, show_error
from pages.frame.remedies import offer_remedies
from pages.parts.study.event_form import unknown_statuses
from pages.parts.study.fields import Keys, picked
from pages.parts.study.form import StudyForm
from pages.parts.study.labels import Labels
from pages.parts.study.refinements import NewColumn, Refinements
from pages.parts.study.unchanged import as_stated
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
}


@dataclass
class _Session:
    """What outlasts a run of the screen. A change of data or study starts it afresh.

    Attributes
    ----------
    seed : the keys that the form starts from, of a guess or of `study`.
    left_out : why a guess took other columns for no covariates.
    is_sound : whether `study` fits the table, and so stands wherever the form is left alone.
    untouched : the form's keys before anything in it was changed.
    read, asked, exclude : the answers to questions that were put beside the form.
    """

    basis: str
    study: Study | None
    is_sound: bool
    seed: Keys
    refinements: Refinements
    left_out: dict[str, str]
    scope: str = field(default_factory=lambda: uuid4().hex)
    untouched: Keys | None = None
    read: Keys = field(default_factory=dict)
    asked: int = 0
    exclude: bool = False


class Draft:
    """Making one draws the form: the treatment and outcome in `side`, and the rest in place.

    Attributes
    ----------
    keys : those of the study; a choice not yet made is None.
    used : the columns that they name.
    fault : why `cohort` could not be built, if an error is the reason.
    """

    def __init__(self, analysis: Analysis, side: DeltaGenerator) -> None:
        if getattr(st.session_state.get("draft"), "basis", None) != _basis(analysis):
            _begin(analysis, analysis.study, is_sound=analysis.cohort is not None)
        session: _Session = st.session_state["draft"]
        self._analysis, self._session, self.refinements = analysis, session, session.refinements
        self.fault: InputError | None = None

        options = replace(stated_options(replace(analysis, study=session.study)), **session.read)
        self.words = self._vocabulary(options)
        form = StudyForm(self.words, session.seed, session.scope)
        keys = form.draw(side, self.refinements, session.left_out)
        excluding = session.exclude or session.seed["outcome"].get("negative_times") == "exclude"
        if excluding and keys["outcome"]["kind"] == "survival":
            keys["outcome"]["negative_times"] = "exclude"
        self.used = _columns_used(keys, self.words.columns.table)
        self.treatment = listed(keys["treatment"])
        options = self._with_unknown_statuses(options)
        self.keys = keys | self.refinements.labels.study_keys(self.used) | {"read": asdict(options)}
        session.untouched = session.untouched or self.keys
        if session.read and st.button("Ask again about dates and decimals", type="tertiary"):
            session.read, session.asked = {}, session.asked + 1
            st.rerun()

    def cohort(self) -> Cohort | None:
        """The cohort that the form describes; None while a choice or an answer is awaited."""
        session = self._session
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

    @property
    def obstacle(self) -> str:
        """What would be lost if the form gave way to its finished parts; "" if nothing would."""
        begun = self.refinements.unfinished()
        return f"First finish or remove {' and '.join(begun)}." * bool(begun)

    def offer(self, remedies: list[Remedy]) -> None:
        """A remedy changes the form, and is confirmed with the rest of it."""
        start_from = partial(_begin, self._analysis, is_sound=True)
        offer_remedies(remedies, "draft", start_from, self.obstacle)

    def add_column(self, name: str, formula: str, is_covariate: bool) -> None:
        self.refinements.derived[name] = formula
        self.refinements.new_column = NewColumn()
        fields = picked(self._session.scope)
        fields["covariates"] = [*fields["covariates"], *[name] * is_covariate]

    def drop_column(self, name: str) -> None:
        """A formula that still uses the column is kept, and shows its error."""
        del self.refinements.derived[name]
        self.refinements.typed.discard(name)
        self.refinements.labels.forget(name)
        fields = picked(self._session.scope)
        for key, names in fields.items():
            if isinstance(names, list):
                fields[key] = [other for other in names if other != name]

    def _build(self) -> Cohort | None:
        keys, session, analysis = self.keys, self._session, self._analysis
        if session.study is not None and session.is_sound and session.untouched is not None:
            keys = as_stated(keys, session.untouched, session.study.stated_keys())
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
            return analysis.cohort
        with st.spinner("Counting the patients"):
            cohort = state.cached(_cohort, analysis.table, text)
        if horizon is None:
            st.info("Choose the horizon.", icon=":material/edit:")
            return None
        return cohort

    def _vocabulary(self, options: ReadOptions) -> Vocabulary:
        derived, labels = self.refinements.derived, self.refinements.labels
        return Vocabulary.of(self._analysis.table, options, dict(derived), labels)

    def _with_unknown_statuses(self, options: ReadOptions) -> ReadOptions:
        missing = dict(options.missing)
        for name, codes in unknown_statuses(self._session.scope).items():
            missing[name] = (*missing.get(name, ()), *codes)
        return replace(options, missing=missing)


def forget_draft() -> None:
    st.session_state.pop("draft", None)


def _begin(analysis: Analysis, study: Study | None, is_sound: bool) -> None:
    table = analysis.table
    if study is None:
        guess = state.cached(guess_study, typed_columns(table, stated_options(analysis)))
        seed, left_out = guess.keys, guess.left_out
    else:
        seed, left_out = study.model_dump(exclude_none=True, by_alias=True), {}
    labels = Labels.of(seed, table, settled=_columns_used(seed, table) if study else [])
    basis, refinements = _basis(analysis), Refinements.of(seed, labels)
    st.session_state["draft"] = _Session(basis, study, is_sound, seed, refinements, left_out)


def _basis(analysis: Analysis) -> str:
    """The centre is chosen on another screen, and is no part of the analysis's own basis."""
    return state.widget_key(f"study-{analysis.study and analysis.study.centre}")


def _cohort(table: Table, study: str) -> Cohort:
    return study_cohort(table, parse_study(study))


def _columns_used(keys: Keys, table: Table) -> list[str]:
    """The table's columns that the keys name, but for the ID. The keys may be unfinished."""
    names = [*listed(keys["covariates"]), *keys["derived"]]
    lines = (line for lines in keys["guidelines"].values() for line in lines)
    formulas = [*keys["derived"].values(), *keys["include"], *keys["eligible"].values()]
    for formula in [*formulas, *(line["if"] for line in lines if "if" in line)]:
        with suppress(InputError):
            names += columns_in(formula)
    found = []
    for name in [*names, *listed(keys["treatment"]), *columns_named(keys["outcome"]).values()]:
        with suppress(InputError):
            found.append(table.find(name))
    return list(dict.fromkeys(filter(None, found)))
