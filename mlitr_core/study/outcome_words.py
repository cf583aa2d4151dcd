"""What sentences call a study's event, and the times on its clock."""

from mlitr_core.meanings.vocabulary import ANY_DEATH, DAYS_IN, DIED, RECURS, YES, says
from mlitr_core.study.outcome_keys import StudyOutcome
from mlitr_core.wording.grammar import as_text, quoted, set_off


def is_any_death(spec: StudyOutcome) -> bool:
    """Whether the event is plainly death, whatever its cause."""
    if spec.kind == "continuous":
        return False
    names = []
    for part in spec.parts:
        values = [as_text(value) for value in part.values]
        names += [part.status or part.when] if all(says(YES, v) for v in values) else values
    return all(says(ANY_DEATH, n) for n in ([spec.name] if spec.name else names))


def event_noun(spec: StudyOutcome) -> str:
    """What is counted: "death" or "event"."""
    if is_any_death(spec):
        return "death"
    if spec.name or len(spec.parts) > 1:
        return "event"
    told = [str(spec.event), str(spec.event_date), *map(str, spec.event_values or ())]
    fatal, mixed = says(DIED, *told), says(rf"\bor\b|free|{RECURS}", *told)
    return "death" if fatal and not mixed and spec.better == "higher" else "event"


def state_before(spec: StudyOutcome) -> str:
    """What a patient is before the event: "alive" only where the event is plainly any death."""
    return "alive" if is_any_death(spec) else "event-free"


def with_event(spec: StudyOutcome) -> str:
    """Those who had the event, after "patients": "who died"."""
    return "who died" if is_any_death(spec) else f"with the event ({spec.name or spec.column})"


def name_in_brackets(spec: StudyOutcome) -> str:
    """What follows `event_noun` to say which event: " (recurrence or death)", or nothing."""
    return f" ({spec.name})" if spec.name and event_noun(spec) == "event" else ""


def where_recorded(spec: StudyOutcome, most_values: int = 6) -> str:
    """How the table shows the event: `status is "Dead"`."""
    marks = [
        f"{part.status} is {quoted(part.values, most_values)}"
        if part.status
        else f"there is a date in {part.when}"
        for part in spec.parts
    ]
    return " or ".join(marks) + ", whichever comes first" * (len(marks) > 1)


def point_in_time(spec: StudyOutcome, time: float | None) -> str:
    """A time on the study's clock: "day 2000"."""
    if spec.unit in ("hours", *DAYS_IN):
        return f"{spec.unit[:-1]} {as_text(time)}"
    return f"time {as_text(time)} {spec.unit}".strip()


def after_landmark(spec: StudyOutcome) -> str:
    """What follows a time to say where it counts from; nothing where that is the start."""
    return f" after the landmark at {point_in_time(spec, spec.landmark)}" if spec.landmark else ""


def horizon_text(spec: StudyOutcome) -> str:
    """When events count: "by day 2000"."""
    if spec.landmark:
        return (
            f"in the {as_text(spec.horizon)} {spec.unit or 'units of time'}{after_landmark(spec)}"
        )
    return f"by {point_in_time(spec, spec.horizon)}"


def time_axis(spec: StudyOutcome) -> str:
    """The title of an axis of follow-up."""
    return f"Time{after_landmark(spec)}" + f" ({spec.unit})" * bool(spec.unit)


def landmark_method(spec: StudyOutcome) -> str:
    """What the landmark did, for a methods paragraph; nothing without one."""
    if spec.landmark is None:
        return ""
    text = (
        f"Follow-up and the horizon were counted from a landmark at "
        f"{point_in_time(spec, spec.landmark)}; patients who had had the event or left follow-up "
        "by then were excluded."
    )
    if spec.treated_at is None:
        return f"{text} Every treatment was taken to have been given by then."
    fate = f"analysed under {set_off(spec.waiting_arm)}" if spec.waiting_arm else "excluded"
    return f"{text} Patients treated after it, according to {spec.treated_at}, were {fate}."
