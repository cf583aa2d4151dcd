"""Patients who are left out for missing or unusable values, and on whom that falls."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.stats import hypergeom

from mlitr_core.arrays import Bools, Ints
from mlitr_core.cohort.building import INCOMPLETE, Selection
from mlitr_core.findings import Arm, Finding, Remedy, Rows, Term, finding, phrase
from mlitr_core.outcomes import kind_of
from mlitr_core.reading.columns import Columns
from mlitr_core.study.amendments import free_name, with_part
from mlitr_core.study.definition import Study
from mlitr_core.study.formulas.writing import write_column
from mlitr_core.study.outcome_words import event_noun
from mlitr_core.study.remedies import remedy

_MUCH = 0.1
_CHANCE, _CELL_CHANCE = 0.05, 0.01
"""Of so many in some group, if who is lost has nothing to do with the groups. The second is
for one outcome within one arm."""
_LEAST_EXCESS = 0.02
"""By which the share lost from a group exceeds that from the others, however large the cohort."""


@dataclass(frozen=True, eq=False)
class _Candidates:
    """The table's n rows, as far as they are known before any is left out.

    Attributes
    ----------
    wanted : (n,) the study does not leave the row out on purpose.
    arm : (n,) positions in `arms`, or -1.
    event : (n,) 1 for those who had the event, 0 for the others, and -1 where that is not known.
    untimed : (n,) the patient has an arm and had the event, but it is not known when.
    """

    wanted: Bools
    arms: tuple[str, ...]
    arm: Ints
    event: Ints
    untimed: Bools


def exclusions(selection: Selection) -> Iterator[Finding]:
    """Each reason for leaving rows out that falls on one arm, or on one kind of outcome. The
    reasons that do not are then judged together."""
    columns, study, everyone = selection.columns, selection.cohort.study, _candidates(selection)
    even: dict[str, Bools] = {}
    left = everyone.wanted.copy()
    for reason, rows in selection.unusable.items():
        if (lost := rows & left).any():
            if found := _about(columns, study, everyone, left, {reason: lost}):
                yield found
            else:
                even[reason] = lost
            left &= ~lost
    if len(even) > 1:
        among = left | np.any([*even.values()], axis=0)
        if found := _about(columns, study, everyone, among, even):
            yield found
    wanted = everyone.wanted.sum()
    if (gone := wanted - left.sum()) > _MUCH * wanted:
        yield finding("many-left-out", lost=gone, patients=wanted)


def _candidates(selection: Selection) -> _Candidates:
    """A row that has no arm for want of a criterion takes that of its treatment."""
    columns, study, treatment = selection.columns, selection.cohort.study, selection.treatment
    arm, outcomes = selection.arm, selection.outcomes
    given, parts = treatment.categories.codes, study.outcome.parts
    arm_of = np.full(len(treatment.counts) + 1, -1)
    arm_of[given[arm >= 0]] = arm[arm >= 0]
    has_arm, arm = arm >= 0, np.where(arm >= 0, arm, arm_of[given])
    unknown = np.full(len(arm), not kind_of(study.outcome).has_events)
    for part in parts:
        unknown |= columns.require(part.status, "the outcome").missing if part.status else False
    had_event = outcomes.value == 1 if kind_of(study.outcome).is_share else outcomes.event
    event = np.where(False if had_event is None else had_event, 1, np.where(unknown, -1, 0))
    untimed = has_arm & (event == 1) & np.isnan(outcomes.value)
    wanted = selection.wanted & ((arm >= 0) | treatment.missing)
    return _Candidates(wanted, selection.arms, arm, event, untimed)


def _about(
    columns: Columns, study: Study, everyone: _Candidates, among: Bools, reasons: dict[str, Bools]
) -> Finding | None:
    """What is uneven about losing the rows in `reasons` from `among` (n,) the others."""
    lost = np.any([*reasons.values()], axis=0)
    arm, event = (np.where(among, each, -1) for each in (everyone.arm, everyone.event))
    hit_arm, hit_event = _hardest_hit(lost, arm), _hardest_hit(lost, event)
    if hit_arm is None and hit_event is None:
        cell = _hardest_hit(
            lost, np.where((arm < 0) | (event < 0), -1, 2 * arm + event), _CELL_CHANCE
        )
        hit_arm, hit_event = (None, None) if cell is None else divmod(cell, 2)
    untimed = everyone.untimed & lost
    formula, remedies = _remedy(columns, study, lost, reasons)
    # One event without a time is left to the patient flow, unless there is a time to give it.
    if hit_arm is None and hit_event is None and untimed.sum() < (1 if remedies else 2):
        return None
    if (untimed == lost).all():  # they are lost because they had the event
        hit_event = 1
    codes = sorted(range(len(everyone.arms)), key=lambda code: code != hit_arm)
    by_arm = [
        phrase("share-in-arm", **_share(lost, arm == code), arm=Arm(everyone.arms[code]))
        for code in (codes if (arm[lost] >= 0).any() else ())
    ]
    noun, is_known = event_noun(study.outcome), (event[lost] >= 0).any()
    is_bad = (study.outcome.better == "higher") == kind_of(study.outcome).is_timed
    bias = "better" if is_bad == (hit_event == 1) else "worse"
    return finding(
        "uneven-exclusions",
        remedies,
        patients=lost.sum(),
        reasons=(Term(reason[0].lower() + reason[1:]) for reason in reasons),
        first_arm=by_arm[:1],
        other_arms=by_arm[1:],
        with_event=phrase("share", **_share(lost, event == 1)) if is_known else None,
        without_event=phrase("share", **_share(lost, event == 0)),
        had=Term("deaths" if noun == "death" else "patients with the event"),
        arm=None if hit_arm is None else Arm(everyone.arms[hit_arm]),
        bias=None if hit_event is None else Term(bias),
        rows=Rows.at(columns.table.lines[lost]),
        can_fill=INCOMPLETE in reasons,
        noun=Term(noun) if formula else None,
        formula=Term(formula),
    )


def _hardest_hit(lost: Bools, group: Ints, level: float = _CHANCE) -> int | None:
    """The `group` (n,) that has more of the `lost` (n,) than chance explains, by Fisher's test.
    Rows whose group is -1 do not count."""
    known = group >= 0
    sizes = np.bincount(group[known])
    hits = np.bincount(group[known & lost], minlength=len(sizes))
    if (sizes > 0).sum() < 2:
        return None
    chance = hypergeom.sf(hits - 1, sizes.sum(), hits.sum(), sizes) * (sizes > 0).sum()
    excess = hits / np.maximum(sizes, 1) - (hits.sum() - hits) / (sizes.sum() - sizes)
    chance[excess < _LEAST_EXCESS] = 1
    return int(chance.argmin()) if chance.min() < level else None


def _share(lost: Bools, group: Bools) -> dict[str, int]:
    return {"part": int((lost & group).sum()), "whole": int(group.sum())}


def _remedy(
    columns: Columns, study: Study, lost: Bools, reasons: Mapping[str, Bools]
) -> tuple[str, list[Remedy]]:
    """The remedy, after the formula that it takes, if any."""
    keys, spec = study.stated_keys(), study.outcome
    if INCOMPLETE in reasons:
        return "", remedy("Keep the patients who lack a covariate", keys | {"missing": "impute"})
    if not spec.last_contact:
        return "", []
    last = columns.require(spec.last_contact, "the last contact")
    for part in spec.parts:
        time, status = (columns.require(name, "the outcome") for name in (part.when, part.status))
        if (lost & time.missing & status.equals(part.values) & ~last.missing).any():
            own, new = write_column(time.name), free_name(columns, f"{time.name}_or_last_contact")
            formula = f"where(missing({own}), {write_column(last.name)}, {own})"
            keys["derived"] = study.derived | {new: formula}
            keys |= with_part(study, part, when=new)
            return formula, remedy(f"Place those {event_noun(spec)}s at the last contact", keys)
    return "", []
