"""Conditions that lead to an arm: who may have it, and what a guideline gives."""

import numpy as np
import streamlit as st

from mlitr_core.arrays import Floats
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.wording.grammar import counted
from pages.frame.markdown import literal, show_warnings
from pages.parts.study.bound import UNLABELLED, Binding, action, choose, type_in
from pages.parts.study.draft import Draft
from pages.parts.study.refine.condition_builder import build_condition, condition_footer, led_by
from pages.parts.study.refinements import ArmIf, Guideline


def edit_eligibility(draft: Draft, cohort: Cohort | None) -> None:
    limits, arms = draft.refinements.eligible, draft.refinements.arms
    st.caption(
        "Close a treatment to patients who would never be offered it, such as a transplant beyond "
        "the Milan criteria. No rule then gives it to them. Any other treatment is open to all."
    )
    for place, limit in enumerate(limits):
        free = [arm for arm in arms if arm not in (other.arm for other in limits[:place])]
        with st.container(border=True, key=f"limit-{limit.key}", gap="xsmall"):
            _pick_arm("Offer", free, limit.at("arm"))
            answers = build_condition(limit.condition, draft.words, "only if")
            count = ""
            if answers is not None and cohort is not None and limit.arm in free:
                count = _open_to(str(limit.arm), answers, cohort)
            with condition_footer(limit.condition, draft.words, count):
                action("Remove", "delete", limit.key, limits.remove, limit)
    st.button(
        "Limit a treatment",
        icon=":material/add:",
        on_click=lambda: limits.append(ArmIf()),
        disabled=len(limits) >= len(arms),
    )
    _offer_adjustment(draft)


def edit_guidelines(draft: Draft, cohort: Cohort | None) -> None:
    guidelines = draft.refinements.guidelines
    st.caption(
        "State the practice that a learned rule would replace, and Compare sets one against the "
        "other. A patient gets the treatment of the first line that holds."
    )
    for guideline in guidelines:
        with st.container(key=f"guideline-{guideline.key}", gap="xsmall"):
            _edit_guideline(guideline, draft, cohort)
        st.space("xsmall")
    name = f"Guideline {len(guidelines) + 1}" if guidelines else "Current guideline"
    st.button(
        "Add a guideline",
        icon=":material/add:",
        on_click=lambda: guidelines.append(Guideline(name)),
    )
    _offer_adjustment(draft)


def _offer_adjustment(draft: Draft) -> None:
    for found in draft.findings:
        if found.code == "unadjusted-steering":
            draft.words.warn_here([found])
            draft.offer(list(found.remedies))


def _edit_guideline(guideline: Guideline, draft: Draft, cohort: Cohort | None) -> None:
    refinements, lines = draft.refinements, guideline.lines
    with st.container(horizontal=True, vertical_alignment="bottom"):
        type_in("Name of the guideline", guideline.at("name"), width=400)
        guidelines = refinements.guidelines
        action("Remove the guideline", "delete", guideline.key, guidelines.remove, guideline)
    if not guideline.name.strip() or refinements.has_namesake(guideline):
        show_warnings(["Give the guideline a name of its own."])
    left = None if cohort is None else cohort.rows
    for place, line in enumerate(lines):
        with st.container(border=True, key=f"line-{line.key}", gap="xsmall"):
            answers = build_condition(line.condition, draft.words, "Else if" if place else "If")
            _pick_arm("give", refinements.arms, line.at("arm"))
            count = ""
            if answers is not None and left is not None:
                unknown = int(np.isnan(answers[left]).sum())
                count = f"Decides for {counted(int((answers[left] == 1).sum()), 'patient')}."
                count += f" Not known for {unknown:,}, who go on to the next line." * bool(unknown)
                left = left[answers[left] != 1]
            elif not line.is_blank:
                left = None
            with condition_footer(line.condition, draft.words, count):
                if place:
                    action("Move up", "arrow_upward", line.key, _move_up, lines, line)
                action("Remove", "delete", line.key, lines.remove, line)
    action("Add a line", "add", guideline.key, lambda: lines.append(ArmIf()))
    with st.container(border=True, gap="xsmall"):
        _pick_arm("Otherwise", refinements.arms, guideline.at("otherwise"))
        if left is not None and guideline.otherwise:
            st.markdown(f"**Decides for {counted(len(left), 'patient')}.**")


def _pick_arm(lead: str, arms: list[str], place: Binding) -> None:
    field, _, note, _ = led_by(lead)
    with field:
        label, options = f"{lead.capitalize()}: treatment", {arm: arm for arm in arms}
        hint = "Choose a treatment"
        choose(label, options, place, placeholder=hint, **UNLABELLED)
    if place.value not in (None, *arms):
        note.caption(literal(f"This was {place.value}. Choose again, or remove it."))


def _open_to(arm: str, answers: Floats, cohort: Cohort) -> str:
    may = answers[cohort.rows] == 1
    text = f"Open to {may.sum():,} of {counted(len(cohort), 'patient')}."
    if arm in cohort.arms and (others := int((cohort.arm[~may] == cohort.arms.index(arm)).sum())):
        text += f" {others:,} of the others had it all the same."
    return text + " Anyone for whom it is not known is left out." * bool(np.isnan(answers).any())


def _move_up(lines: list[ArmIf], line: ArmIf) -> None:
    place = lines.index(line)
    lines.insert(max(place - 1, 0), lines.pop(place))
