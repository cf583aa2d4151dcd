"""All that has been entered in the Study form. Each tab works on a copy of its own."""

from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field
from uuid import uuid4

import streamlit as st

from mlitr_core.analysis import Analysis
from mlitr_core.errors import InputError
from mlitr_core.guess.first import guess_study
from mlitr_core.reading.table import Table
from mlitr_core.study.amendments import Keys
from mlitr_core.study.definition import Study
from mlitr_core.study.formulas.syntax import columns_in
from mlitr_core.study.outcome_keys import listed, outcome_columns
from pages.frame import drafts, state
from pages.frame.file_reading import stated_options, typed_columns
from pages.parts.study.changes import plain
from pages.parts.study.labels import Labels
from pages.parts.study.refinements import Refinements


@dataclass(frozen=True)
class Saved:
    """What an analysis holds: the digest of its table, and its study's keys, if it has a study."""

    data: str
    keys: Keys

    @classmethod
    def of(cls, analysis: Analysis) -> "Saved":
        study = analysis.study
        return cls(analysis.table.digest, plain(study.stated_keys()) if study else {})


@dataclass
class Session:
    """Plain values, so that it can be copied. No widget holds anything that is not here.

    Attributes
    ----------
    analysis : the key of the analysis.
    saved : what that held when the form last agreed with it, or was told to replace it.
    seed : the keys that the form starts from, of a guess or of `study`.
    is_sound : whether `study` fits the table, and so stands wherever the form is left alone.
    left_out : why a guess took other columns for no covariates.
    picked : what the fields hold, but for those of the `refinements`.
    orders : all that each field for several options has held, in order.
    untouched : the form's own keys before anything in it was changed.
    base, latest : the study's keys without the unconfirmed changes, and as last drawn.
    read, asked, exclude, rows_kept : the answers to questions that were put beside the form.
    """

    analysis: str
    saved: Saved
    study: Study | None
    is_sound: bool
    seed: Keys
    refinements: Refinements
    left_out: dict[str, str]
    scope: str = field(default_factory=lambda: uuid4().hex)
    picked: Keys = field(default_factory=dict)
    orders: dict[str, list] = field(default_factory=dict)
    untouched: Keys | None = None
    base: Keys | None = None
    latest: Keys | None = None
    is_edited: bool = False
    read: Keys = field(default_factory=dict)
    asked: int = 0
    exclude: bool = False
    rows_kept: tuple[str, int] | None = None


def open_session(analysis: Analysis) -> Session:
    """This tab's; or else a copy of the one last worked on, in any tab; or else a new one."""
    key = state.open_key() or ""
    if getattr(st.session_state.get(drafts.IN_TAB), "analysis", None) != key:
        if (kept := drafts.kept(key)) is None:
            begin(analysis)
        else:
            st.session_state[drafts.IN_TAB] = deepcopy(kept)
        st.session_state["draft-kept"] = kept, repr(kept)
    return st.session_state[drafts.IN_TAB]


def keep(session: Session) -> None:
    """Keep a copy for a reload. A tab that is only redrawn, or that has nothing unconfirmed,
    leaves in place what another has entered."""
    own, as_kept = st.session_state["draft-kept"]
    if (now := repr(session)) != as_kept:
        kept = drafts.kept(session.analysis)
        if session.is_edited or kept is None or kept is own or not kept.is_edited:
            drafts.keep(session.analysis, own := deepcopy(session))
        st.session_state["draft-kept"] = own, now


def begin(analysis: Analysis, proposal: Study | None = None, base: Keys | None = None) -> None:
    """Start this tab's form from the analysis's study or a guess, or from a `proposal`, which
    counts as unconfirmed changes to `base`."""
    key, table, study = state.open_key() or "", analysis.table, proposal or analysis.study
    if study is None:
        guess = state.cached(guess_study, typed_columns(table, stated_options(analysis)))
        seed, left_out = guess.keys, guess.left_out
    else:
        seed, left_out = study.model_dump(exclude_none=True, by_alias=True), {}
    labels = Labels.of(seed, table, settled=columns_used(seed, table) if study else [])
    is_sound, refinements = bool(proposal or analysis.cohort), Refinements.of(seed, labels)
    new = Session(key, Saved.of(analysis), study, is_sound, seed, refinements, left_out, base=base)
    if (old := st.session_state.get(drafts.IN_TAB)) and old.analysis == key:
        new.rows_kept = old.rows_kept
    st.session_state[drafts.IN_TAB] = new


def columns_used(keys: Keys, table: Table) -> list[str]:
    """The table's columns that the keys name, but for the ID. The keys may be unfinished."""
    subgroups = keys.get("subgroups", ())
    names = [*listed(keys["covariates"]), *keys["derived"], *subgroups]
    lines = (line for lines in keys["guidelines"].values() for line in lines)
    formulas = [*keys["derived"].values(), *keys["include"], *keys["eligible"].values()]
    for formula in [*formulas, *subgroups, *(line["if"] for line in lines if "if" in line)]:
        with suppress(InputError):
            names += columns_in(formula)
    found = []
    for name in [*names, *listed(keys["treatment"]), *outcome_columns(keys)]:
        with suppress(InputError):
            found.append(table.find(name))
    return list(dict.fromkeys(filter(None, found)))
