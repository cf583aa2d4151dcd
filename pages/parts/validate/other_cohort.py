"""The rule tested on another cohort: the tests so far, and the upload of a new table."""

from collections.abc import Sequence
from pathlib import PurePath

import streamlit as st

from mlitr_core.analysis import Analysis
from mlitr_core.api import validate
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.read_back import read_back, read_back_further
from mlitr_core.findings import Audience, texts
from mlitr_core.reading.any_format import EXTENSIONS
from mlitr_core.reading.limits import MAX_BYTES
from mlitr_core.reading.options import AmbiguityError
from mlitr_core.reporting.commands import validate_command
from mlitr_core.storage.returned import SUFFIX, is_result_name
from mlitr_core.study.definition import parse_study
from mlitr_core.validation.doubts import doubts
from mlitr_core.validation.other_cohort import other_cohort
from mlitr_core.validation.result import Validation, earlier_account, removed_line
from mlitr_core.validation.together import pooled_text, together
from mlitr_core.validation.translation import Translation
from mlitr_core.wording.grammar import counted
from pages.frame import layout, state
from pages.frame.file_reading import ask, read_other
from pages.frame.markdown import input_errors, literal, show_warnings
from pages.frame.server.access import is_demo
from pages.parts.validate.distance import offer_result
from pages.parts.validate.mapping_form import mapping_form
from pages.parts.validate.other_result import offer_removal, show_result

_UPLOADS = "other-cohort-uploads"
_LEFT_OUT = ("further-outcome-untested", "causes-untested")


def show_other_cohort(analysis: Analysis, cohort: Cohort) -> None:
    st.subheader("Another cohort", anchor=False)
    _show_tests(analysis, cohort)
    if is_demo():
        st.caption("This demo takes no files, so the rule cannot be tested on other patients here.")
        return
    key = state.widget_key(f"other-cohort-{st.session_state.get(_UPLOADS, 0)}")
    file = st.file_uploader(
        "Test the rule, unchanged, on a table of other patients with their treatments and outcomes"
        + (", or add a result that another hospital sent back" if analysis.has_patients else ""),
        [*EXTENSIONS, SUFFIX] if analysis.has_patients else EXTENSIONS,
        key=key,
        max_upload_size=MAX_BYTES // 2**20,
    )
    if file is None:
        return
    with st.container(border=True), input_errors():
        if is_result_name(file.name):
            found = offer_result(analysis, file.name, file.getvalue())
        else:
            found = _offer_test(
                analysis, cohort, file.name, file.getvalue(), f"{key}-{file.file_id}"
            )
        if found is not None:
            state.update(lambda old: old.with_validation(found))
            st.session_state[_UPLOADS] = st.session_state.get(_UPLOADS, 0) + 1
            st.rerun()


def _show_tests(analysis: Analysis, cohort: Cohort) -> None:
    current, earlier = analysis.validations[::-1], analysis.earlier_validations[::-1]
    if earlier and not current:
        st.markdown("The rule has changed since it was tested, and has to be tested afresh.")
    if pooled := together(analysis.validations):
        headline, *detail = pooled.sentences
        layout.finding(headline, " ".join(detail), "good" if pooled.direction > 0 else "caution")
    elif why_not := pooled_text(current):
        st.caption(why_not)
    if current:
        place = _chosen(current)
        show_result(current[place], cohort, f"other-cohort-{place + 1}")
    for each in earlier:
        show = st.warning if each.is_bad_news else st.info
        show(literal(earlier_account(each, analysis.all_validations)), icon=":material/history:")
        offer_removal(each)
    if removed := removed_line(analysis.removed_validations, analysis.rule_basis):
        st.caption(literal(removed + " The report says so." * analysis.has_patients))


def _chosen(tests: Sequence[Validation]) -> int:
    """It starts afresh, at the latest, when the tests change. Tabs can stay where they were."""
    if len(tests) == 1:
        return 0
    return st.segmented_control(
        "Which test to show",
        range(len(tests)),
        default=0,
        required=True,
        format_func=_names(tests).__getitem__,
        label_visibility="collapsed",
        key=f"other-cohorts-{hash(tuple(each.key for each in tests))}",
    )


def _names(tests: Sequence[Validation]) -> list[str]:
    """The latest is first. Tables of one name are numbered in the order of their tests."""
    stems = [each.name if each.is_returned else PurePath(each.name).stem for each in tests]
    return [
        literal(f"{stem} ({stems[place:].count(stem)})" if stems.count(stem) > 1 else stem)
        for place, stem in enumerate(stems)
    ]


def _offer_test(
    analysis: Analysis, cohort: Cohort, name: str, content: bytes, key: str
) -> Validation | None:
    """Ask whatever the table leaves open, and then offer to run the test. Gives its result."""
    form, more = st.container(), st.expander("Change how columns, codes and units are matched")
    own = more.file_uploader(
        "A study file, if this table records the treatment or the outcome in another way",
        ["toml"],
        key=f"{key}-study",
    )
    study = state.cached(parse_study, own.getvalue()) if own else None
    answers = st.session_state.setdefault(f"{key}-answers", {})
    try:
        with form:
            if (table := read_other(content, name, key, study, **answers)) is None:
                return None
            translation = mapping_form(analysis, cohort, table, study, more, key)
        if translation is None:
            return None
        read = state.cached(other_cohort, translation)
    except AmbiguityError as question:
        if (answer := ask(question, key)) is not None and answers.get(question.key) != answer:
            answers[question.key] = answer
            st.rerun()
        return None
    with more:
        _show_command(translation)
    other = read.cohort
    here, first = (" ".join([read_back(c), *read_back_further(c)]) for c in (other, cohort))
    joint = "  \n" if cohort.study.full_worth else " "
    before = f"In the first cohort{', roughly' if cohort.is_stand_in else ''}: {first}"
    st.markdown(joint.join(map(literal, [f"Here: {here}", before])))
    show_warnings(texts([f for f in read.findings if f.code in _LEFT_OUT], Audience.SCREEN))
    is_sure = _is_confirmed(texts(state.cached(doubts, translation, other), Audience.SCREEN), key)
    label = f"Test the rule on {counted(other.patients, 'patient')}"
    # The click can also commit a field that raises a doubt, so the button's state is not enough.
    if st.button(label, type="primary", disabled=not is_sure) and is_sure:
        with st.spinner("Testing the rule"):
            return validate(analysis, table, study, mapping=translation.mapping, jobs=1)
    return None


def _is_confirmed(doubted: tuple[str, ...], key: str) -> bool:
    """Whether the user stands by a reading that looks wrong. Other doubts are asked afresh."""
    show_warnings(doubted)
    label = "I have checked, and the table is read correctly"
    return not doubted or st.checkbox(label, key=f"{key}-sure-{hash(doubted)}")


def _show_command(translation: Translation) -> None:
    mapping = translation.mapping.to_toml()
    st.caption(
        "The same from the command line: download this analysis as analysis.mlitr"
        f"{', save the lines below as mapping.toml' * bool(mapping)}, and run the command."
    )
    if mapping:
        st.code(mapping, "toml", wrap_lines=True)
    command = validate_command(translation.table.name, bool(translation.study), bool(mapping))
    st.code(command, None, wrap_lines=True)
