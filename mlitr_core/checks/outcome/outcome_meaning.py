"""An outcome that is stated against what its columns plainly say."""

from collections.abc import Iterator

from mlitr_core.cohort.building import Selection
from mlitr_core.findings import ColumnName, Finding, Remedy, Term, finding
from mlitr_core.meanings.events import BAD, GOOD, endpoint_named, life_or_death
from mlitr_core.meanings.vocabulary import DEATH, SINCE, says
from mlitr_core.outcomes import kind_of
from mlitr_core.wording.grammar import as_text, quoted


def reversed_outcome(selection: Selection) -> Iterator[Finding]:
    """A study in which dying is the better outcome. Of any other event, the user knows best."""
    columns, study = selection.columns, selection.cohort.study
    spec = study.outcome
    if not kind_of(spec).has_events or len(spec.parts) > 1 or not (part := spec.parts[0]).status:
        return
    status = columns.require(part.status, "the outcome")
    way, is_timed = life_or_death(columns, status.name, part.values), kind_of(spec).is_timed
    wanted = GOOD if (spec.better == "higher") != is_timed else BAD
    if way != -wanted:
        return
    if is_timed and way == GOOD:
        others = status.levels(~status.equals(part.values))
        label, key = f"Count {quoted(others)} as the event", "event_values"
        mended = spec.changed(event_values=others)
    else:
        label, key = "Reverse which is better", "better"
        mended = spec.changed(better="lower" if spec.better == "higher" else "higher")
    yield finding(
        "reversed-outcome",
        [Remedy(label, study.model_copy(update={"outcome": mended}))],
        column=ColumnName(status.name),
        values=(Term(as_text(value)) for value in part.values),
        lived=way == GOOD,
        key=Term(key),
    )


def crossed_endpoints(selection: Selection) -> Iterator[Finding]:
    """The time to recurrence with the status of death, or the reverse."""
    spec = selection.cohort.study.outcome
    if not kind_of(spec).is_timed or len(spec.parts) > 1:
        return
    when, status, _ = spec.parts[0]
    ends = endpoint_named(when), endpoint_named(status)
    if "death" not in ends or not {"recurrence", "progression"} & set(ends):
        return
    other = when if ends[1] == "death" else status
    if says(f"{DEATH}|{SINCE}", other):  # death from recurrence; survival after progression
        return
    yield finding(
        "crossed-endpoints",
        time=ColumnName(when),
        timed=Term(ends[0]),
        status=ColumnName(status),
        told=Term(ends[1]),
    )
