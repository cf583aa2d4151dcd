"""An outcome that is stated against what its columns plainly say."""

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.meanings.events import BAD, GOOD, endpoint_named, life_or_death
from mlitr_core.meanings.vocabulary import DEATH, SINCE, says
from mlitr_core.reading.columns import Columns
from mlitr_core.study.remedies import Findings, Remedy
from mlitr_core.wording.grammar import quoted


def reversed_outcome(columns: Columns, cohort: Cohort) -> Findings:
    """A study in which dying is the better outcome. Of any other event, the user knows best."""
    study, spec = cohort.study, cohort.study.outcome
    if spec.kind == "continuous" or len(spec.parts) > 1 or not (part := spec.parts[0]).status:
        return {}
    status = columns.require(part.status, "the outcome")
    way, is_timed = life_or_death(columns, status.name, part.values), spec.kind == "survival"
    wanted = GOOD if (spec.better == "higher") != is_timed else BAD
    if way != -wanted:
        return {}
    if is_timed and way == GOOD:
        others = status.levels(~status.equals(part.values))
        label, key = f"Count {quoted(others)} as the event", "event_values"
        mended = spec.changed(event_values=others)
    else:
        label, key = "Reverse which is better", "better"
        mended = spec.changed(better="lower" if spec.better == "higher" else "higher")
    warning = (
        f'In "{status.name}", the event {quoted(part.values)} seems to mean that the patient '
        f"{'lived' if way == GOOD else 'died'}, so as the study stands, the arm in which more die "
        f"is the better one. If that is not meant, change it (in a study file, {key})."
    )
    return {warning: [Remedy(label, study.model_copy(update={"outcome": mended}))]}


def crossed_endpoints(columns: Columns, cohort: Cohort) -> Findings:
    """The time to recurrence with the status of death, or the reverse."""
    spec = cohort.study.outcome
    if spec.kind != "survival" or len(spec.parts) > 1:
        return {}
    when, status, _ = spec.parts[0]
    ends = endpoint_named(when), endpoint_named(status)
    if "death" not in ends or not {"recurrence", "progression"} & set(ends):
        return {}
    other = when if ends[1] == "death" else status
    if says(f"{DEATH}|{SINCE}", other):  # death from recurrence; survival after progression
        return {}
    warning = (
        f'By their names, "{when}" is a time to {ends[0]}, but "{status}" tells of {ends[1]}. '
        "Events would be placed at the wrong times. Choose a time and a status that go together."
    )
    return {warning: []}
