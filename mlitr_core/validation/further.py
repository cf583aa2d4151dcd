"""A rule's causes and further outcomes, among patients whose table may lack some.

What is lacking is left out of the test. What the rule weighs cannot be: its value would be of
another sum than the one that it was learned for.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.errors import InputError
from mlitr_core.findings import Cell, Finding, Term, finding
from mlitr_core.observed import Competing, Survival
from mlitr_core.reading.text import level_key
from mlitr_core.study.definition import Study
from mlitr_core.study.outcome_keys import Part, StudyOutcome, keys_of_causes, keys_of_parts
from mlitr_core.wording.grammar import as_text, quoted

UNKNOWN_CAUSE = "event of unknown cause"
"""What a value of another table's status stands for, if it does not tell the causes apart."""


def weighed(study: Study) -> list[str]:
    """The causes and further outcomes that the study's `worth` gives a weight of their own."""
    return list(study.weighed_worth)


def keeping(study: Study, names: Collection[str]) -> Study:
    """With no further outcomes but those of these `names`."""
    also = {name: spec for name, spec in study.also.items() if name in names}
    worth = {name: w for name, w in study.worth.items() if name in also or name not in study.also}
    return study.model_copy(update={"also": also, "worth": worth})


def only_with(cohort: Cohort, names: Collection[str]) -> Cohort:
    """The same for a cohort."""
    also = {name: own for name, own in cohort.also.items() if name in names}
    return replace(cohort, study=keeping(cohort.study, names), also=also)


def refusal(name: str, cause: str) -> InputError:
    return InputError(
        f'The rule weighs "{name}", so it cannot be tested without it. {cause} Otherwise, take '
        "that outcome's worth out of the study, learn the rule again, and test that one."
    )


def left_out(first: Study, name: str, cause: str) -> Finding:
    """That a further outcome is not tested. The `cause` has its remedy, and may quote a cell."""
    if name in weighed(first):
        raise refusal(name, cause)
    return finding("further-outcome-untested", outcome=Term(name), cause=Cell(cause))


def with_unknown_cause(study: Study) -> Study:
    """Without causes, and with `UNKNOWN_CAUSE` as an event. A further outcome that counts only
    some of the same status's events can no longer be told, and goes."""
    events = {p.status: _value_keys(p) for p in study.outcome.parts if p.status}

    def counted(part: Part) -> int:
        """Of the main outcome's events: 1 all of them, 0 none, -1 some."""
        shared = events.get(part.status, set()) & _value_keys(part)
        return 0 if not shared else 1 if shared == events[part.status] else -1

    def widened(spec: StudyOutcome) -> StudyOutcome:
        if not any(map(counted, spec.parts)):
            return spec
        parts = [p._replace(values=p.values + (UNKNOWN_CAUSE,) * counted(p)) for p in spec.parts]
        if spec.column:
            return spec.changed(event_values=parts[0].values)
        return _as_one(spec, parts)

    also = {n: widened(s) for n, s in study.also.items() if -1 not in map(counted, s.parts)}
    return study.model_copy(update={"outcome": widened(study.outcome), "also": also})


def with_causes_of(first: Study, cohort: Cohort) -> tuple[Cohort, list[Finding]]:
    """The causes under the `first` study's names, order and worth; or none, if they are others."""
    spec, times, names = cohort.study.outcome, cohort.outcome, first.outcome.cause_names
    keys = list(map(level_key, names))
    if isinstance(times, Competing) and sorted(map(level_key, spec.cause_names)) == sorted(keys):
        stated = zip(spec.causes, spec.cause_parts, strict=True)
        listed = sorted(((keys.index(level_key(n)), p) for n, p in stated), key=lambda e: e[0])
        code = np.array([keys.index(level_key(name)) for name in spec.cause_names])
        spec = spec.changed(**keys_of_causes([(names[c], p) for c, p in listed], bool(spec.start)))
        times = replace(times, cause=code[times.cause])
    elif isinstance(times, Competing):
        spec, times = _as_one(spec, spec.parts), Survival(times.time, times.event, times.horizon)
    worth = {n: w for n, w in first.worth.items() if n in (*spec.cause_names, *cohort.also)}
    study = cohort.study.model_copy(update={"outcome": spec, "worth": worth})
    cohort = replace(cohort, study=study, outcome=times)
    if spec.cause_names == names:
        return cohort, []
    if lost := [name for name in weighed(first) if name in names]:
        remedy = f"Every event here needs one of the causes {quoted(names)}, under those names."
        raise refusal(lost[0], remedy)
    return cohort, [finding("causes-untested", causes=map(Term, names))]


def _as_one(spec: StudyOutcome, parts: Sequence[Part]) -> StudyOutcome:
    """The time to the first of these `parts`, whatever its cause."""
    return spec.changed(**keys_of_parts(parts, bool(spec.start)), causes=())


def _value_keys(part: Part) -> set[str]:
    return {level_key(as_text(value)) for value in part.values}
