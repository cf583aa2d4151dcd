"""Patients who are left out for missing or unusable values, and on whom that falls."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.stats import hypergeom

from mlitr_core.arrays import Bools, Ints
from mlitr_core.checks.cells import listed_rows
from mlitr_core.cohort.outcome_columns import RowOutcomes
from mlitr_core.reading.columns import Column, Columns
from mlitr_core.study.amendments import free_name
from mlitr_core.study.definition import Study
from mlitr_core.study.formulas.writing import write_column
from mlitr_core.study.outcome_keys import keys_of_parts
from mlitr_core.study.outcome_words import event_noun
from mlitr_core.study.remedies import Findings, Remedy, remedy
from mlitr_core.wording.grammar import counted

INCOMPLETE = "A covariate is missing (complete cases only)"

_MUCH = 0.1
_CHANCE, _CELL_CHANCE = 0.05, 0.01
"""Of so many in some group, if who is lost has nothing to do with the groups. The second is
for one outcome within one arm."""
_LEAST_EXCESS = 0.02
"""By which the share lost from a group exceeds that from the others, however large the cohort."""


@dataclass(frozen=True, eq=False)
class Candidates:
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


def candidates(
    columns: Columns,
    study: Study,
    treatment: Column,
    arms: tuple[str, ...],
    arm: Ints,
    outcomes: RowOutcomes,
    wanted: Bools,
) -> Candidates:
    """A row that has no `arm` (n,) for want of a criterion takes that of its treatment."""
    given, parts = treatment.categories.codes, study.outcome.parts
    arm_of = np.full(len(treatment.counts) + 1, -1)
    arm_of[given[arm >= 0]] = arm[arm >= 0]
    has_arm, arm = arm >= 0, np.where(arm >= 0, arm, arm_of[given])
    unknown = np.full(len(arm), study.outcome.kind == "continuous")
    for part in parts:
        unknown |= columns.require(part.status, "the outcome").missing if part.status else False
    had_event = outcomes.value == 1 if study.outcome.kind == "binary" else outcomes.event
    event = np.where(False if had_event is None else had_event, 1, np.where(unknown, -1, 0))
    untimed = has_arm & (event == 1) & np.isnan(outcomes.value)
    return Candidates(wanted & ((arm >= 0) | treatment.missing), arms, arm, event, untimed)


def uneven_losses(
    columns: Columns, study: Study, everyone: Candidates, unusable: Mapping[str, Bools]
) -> Findings:
    """Each reason in `unusable` whose rows (n,) fall on one arm, or on one kind of outcome.
    The reasons that do not are then judged together."""
    found: Findings = {}
    even: dict[str, Bools] = {}
    left = everyone.wanted.copy()
    for reason, rows in unusable.items():
        if (lost := rows & left).any():
            finding = _about(columns, study, everyone, left, {reason: lost})
            found |= finding
            even |= {} if finding else {reason: lost}
            left &= ~lost
    if len(even) > 1:
        found |= _about(columns, study, everyone, left | np.any([*even.values()], axis=0), even)
    return found


def heavy_loss(everyone: Candidates, usable: Bools) -> list[str]:
    lost, wanted = int((everyone.wanted & ~usable).sum()), int(everyone.wanted.sum())
    if lost <= _MUCH * wanted:
        return []
    return [
        f"{lost:,} of {wanted:,} patients are left out for missing or unusable values. "
        "If they differ from the rest, the results will not hold for them."
    ]


def _about(
    columns: Columns, study: Study, everyone: Candidates, among: Bools, reasons: dict[str, Bools]
) -> Findings:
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
    advice, remedies = _remedy(columns, study, lost, reasons)
    # One event without a time is left to the patient flow, unless there is a time to give it.
    if hit_arm is None and hit_event is None and untimed.sum() < (1 if remedies else 2):
        return {}
    if (untimed == lost).all():  # they are lost because they had the event
        hit_event = 1
    facts = [_by_arm(everyone.arms, lost, arm, hit_arm), _by_event(study, lost, event)]
    why = " or ".join(reason[0].lower() + reason[1:] for reason in reasons)
    sentences = [
        f"{counted(lost.sum(), 'patient')} {'is' if lost.sum() == 1 else 'are'} left out ({why}).",
        *facts,
        _harm(study, None if hit_arm is None else everyone.arms[hit_arm], hit_event),
        f"If you can, correct {listed_rows(columns.table.lines[lost])}{advice}.",
    ]
    return {" ".join(filter(None, sentences)): remedies}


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


def _by_arm(arms: tuple[str, ...], lost: Bools, arm: Ints, hit: int | None) -> str:
    """The arm that is `hit` comes first."""
    if (arm[lost] < 0).all():
        return ""
    codes = sorted(range(len(arms)), key=lambda code: code != hit)
    shares = [f'{_share(lost, arm == code)} in the arm "{arms[code]}"' for code in codes]
    return f"That is {shares[0]}, against {' and '.join(shares[1:])}."


def _by_event(study: Study, lost: Bools, event: Ints) -> str:
    if (event[lost] < 0).all():
        return ""
    had = "deaths" if event_noun(study.outcome) == "death" else "patients with the event"
    return f"They include {_share(lost, event == 1)} {had}, and {_share(lost, event == 0)} others."


def _share(lost: Bools, group: Bools) -> str:
    return f"{(lost & group).sum():,} of the {group.sum():,}"


def _harm(study: Study, hit_arm: str | None, hit_event: int | None) -> str:
    if hit_event is None:
        return "" if hit_arm is None else "The arms may no longer be alike."
    is_bad = (study.outcome.better == "higher") == (study.outcome.kind == "survival")
    whom = "the outcome" if hit_arm is None else f'the arm "{hit_arm}"'
    return (
        f"That makes {whom} look {'better' if is_bad == (hit_event == 1) else 'worse'} than it is."
    )


def _remedy(
    columns: Columns, study: Study, lost: Bools, reasons: Mapping[str, Bools]
) -> tuple[str, list[Remedy]]:
    """The end of the sentence that gives the remedy, and its button."""
    keys, spec = study.stated_keys(), study.outcome
    if INCOMPLETE in reasons:
        advice = ', or keep them and have the gaps filled (in a study file, missing = "fill")'
        return advice, remedy("Keep the patients who lack a covariate", keys | {"missing": "fill"})
    if not spec.last_contact:
        return "", []
    last = columns.require(spec.last_contact, "the last contact")
    for place, part in enumerate(spec.parts):
        time, status = (columns.require(name, "the outcome") for name in (part.when, part.status))
        if (lost & time.missing & status.equals(part.values) & ~last.missing).any():
            own, new = write_column(time.name), free_name(columns, f"{time.name}_or_last_contact")
            formula = f"where(missing({own}), {write_column(last.name)}, {own})"
            parts = [*spec.parts[:place], part._replace(when=new), *spec.parts[place + 1 :]]
            keys["derived"] = study.derived | {new: formula}
            keys["outcome"] |= keys_of_parts(parts, dated=False)
            events = f"{event_noun(spec)}s"
            advice = (
                f", or place these {events} at the last contact, which may be too early (in a "
                f"study file, use a derived column {formula} as the time)"
            )
            return advice, remedy(f"Place those {events} at the last contact", keys)
    return "", []
