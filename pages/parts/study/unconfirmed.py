"""Setting the form against the saved study, which another tab or screen may have changed."""

from contextlib import suppress

import streamlit as st

from mlitr_core.analysis import Analysis
from mlitr_core.errors import InputError
from mlitr_core.study.amendments import Keys
from mlitr_core.study.definition import make_study
from mlitr_core.wording.grammar import listed
from pages.frame.file_reading import stated_options
from pages.frame.markdown import literal
from pages.parts.study.changes import TOPICS, changed, combined, plain, worth_news
from pages.parts.study.session import Saved, Session, begin, keep

_NEWS = "draft-news"


def take_in(session: Session, keys: Keys, is_unfinished: bool, analysis: Analysis) -> None:
    """Note the `plain` keys that the form now has, and say if an edit changed several things.
    A form with nothing to lose gives way to a study that was saved elsewhere."""
    saved, before = Saved.of(analysis), session.latest
    if len(topics := changed(before or keys, keys)) > 1:
        st.toast(f"That changed {_in_words(topics)}.", duration="long")
    if news := worth_news(before or keys, keys):
        st.toast(literal(news), duration="long")
    if topics:
        st.session_state.pop(_NEWS, None)
    if keys == saved.keys and session.saved.data == saved.data:
        session.saved, session.base = saved, keys
    session.latest, session.base = keys, session.base or keys
    session.is_edited = keys != session.base or is_unfinished
    adds = is_unfinished or plain(combined(session.base, keys, saved.keys)) != saved.keys
    if session.saved != saved and not (session.is_edited and adds):
        st.session_state[_NEWS] = session.analysis, _news(session, saved)
        begin(analysis)
        st.rerun()
    keep(session)


def show_standing(session: Session, analysis: Analysis, is_unfinished: bool) -> None:
    """Say what is unconfirmed, and what has been saved elsewhere."""
    if session.saved != Saved.of(analysis):
        _ask_which(session, analysis, is_unfinished)
        return
    about, news = st.session_state.get(_NEWS, (None, ""))
    if about == session.analysis:
        st.info(f"{news} The form now shows that.", icon=":material/sync:")
    if topics := changed(session.base or {}, session.latest or {}):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(f"Not yet confirmed: your changes to {_in_words(topics)}.", width="content")
            with st.popover("Discard", type="tertiary", key=f"{session.scope}-discard"):
                _offer_discard(analysis)


def _ask_which(session: Session, analysis: Analysis, is_unfinished: bool) -> None:
    saved, base, ours = Saved.of(analysis), session.base or {}, session.latest or {}
    both, mine = None, changed(base, ours)
    if saved.keys and not is_unfinished:
        with suppress(InputError):
            both = make_study(combined(base, ours, saved.keys))
    text = f"{_news(session, saved)} This form has unconfirmed changes"
    text += f" to {_in_words(mine)}." if mine else "."
    if both is not None:
        theirs_first = plain(combined(base, saved.keys, ours))
        if clashes := changed(plain(combined(base, ours, saved.keys)), theirs_first):
            text += f" The two disagree on {_in_words(clashes)}: adding yours replaces the other's."
    st.warning(text, icon=":material/sync_problem:")
    with st.container(horizontal=True):
        if both is not None and st.button("Add my changes to the saved study", type="primary"):
            begin(analysis, both, saved.keys)
            st.rerun()
        if st.button("Keep this form as it is", help="Confirming it replaces the saved study."):
            if session.study is not None and session.saved.data != saved.data:
                session.study = session.study.model_copy(update={"read": stated_options(analysis)})
            session.saved, session.base = saved, saved.keys or base
            st.rerun()
        _offer_discard(analysis)


def _offer_discard(analysis: Analysis) -> None:
    if st.button("Discard my changes"):
        begin(analysis)
        st.rerun()


def _news(session: Session, saved: Saved) -> str:
    where = "in another tab or on another screen"
    if session.saved.data != saved.data:
        return f"The file was read again {where}."
    if not session.saved.keys:
        return f"A study was confirmed {where}."
    return f"The study was changed {where}: {_in_words(changed(session.saved.keys, saved.keys))}."


def _in_words(topics: list[str]) -> str:
    return listed(topics, len(TOPICS))
