"""A first guess as a study file, which says what could not be told and will not run until the
event and the direction are settled."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import tomli_w

from mlitr_core.checks.registry import examine_data
from mlitr_core.checks.repeated_rows import ROW_CODES
from mlitr_core.cohort.derived import study_columns
from mlitr_core.cohort.horizon import guess_horizon
from mlitr_core.cohort.read_back import outcome_meaning, read_back
from mlitr_core.cohort.units.counts import written_out
from mlitr_core.cohort.unread_values import split_rows
from mlitr_core.errors import InputError
from mlitr_core.findings import Audience, Finding, Remedy, texts
from mlitr_core.guess.covariates import reasons_listed
from mlitr_core.guess.first import Guess, follow_up_of, guess_study
from mlitr_core.guess.outcome import recurrence_among
from mlitr_core.meanings.events import EventValues, guess_better, guess_events
from mlitr_core.meanings.timed_events import numbered_events
from mlitr_core.meanings.vocabulary import RECURS, says
from mlitr_core.outcomes import kind_named
from mlitr_core.reading.columns import Columns
from mlitr_core.reading.table import Table
from mlitr_core.reading.text import tidy
from mlitr_core.study.causes import propose_causes
from mlitr_core.study.definition import Study, make_study
from mlitr_core.study.outcome_keys import as_written, keys_of_causes, stated_parts
from mlitr_core.study.outcome_words import is_any_death
from mlitr_core.wording.grammar import counted, quoted

UNTOLD = "?"
_WIDTH = 100
_MOST_LISTED = 12
_JOINED = (
    "Each row is an interval of a patient's follow-up, so one_row_per joins them: the covariates "
    "are the first row's, and the time and the status the last's."
)
_MENDED = ("censored-competing-event", "start-stop-rows")
_TOLD = (*ROW_CODES, "late-entry", "sampling-weights")


@dataclass(frozen=True)
class GuessedFile:
    """`text` begins with the rest, as comments. `summary` is empty unless the study runs."""

    text: str
    summary: str
    doubts: tuple[str, ...]


def guess_file(table: Table, treatment: Sequence[str] = ()) -> GuessedFile:
    guess = guess_study(Columns(table), treatment)
    columns = guess.columns
    keys = {key: value for key, value in guess.keys.items() if value}
    outcome = keys["outcome"] = {key: value for key, value in keys["outcome"].items() if value}
    doubts = []
    if "treatment" not in keys:
        doubts.append('Could not tell which column is the treatment. Add treatment = "its name".')
    if "covariates" not in keys:
        doubts.append("Found no covariates. List what was known before treatment in covariates.")
    if "count" in keys:
        doubts.append(f'"{keys["count"]}" is taken for the number of patients in each row.')
    if outcome == {"kind": "continuous"}:
        doubts.append(
            "Could not tell which column is the outcome. Name it under [outcome], with its kind, "
            "and take it and whatever else came after treatment out of the covariates."
        )
    if status := outcome.get("event") or (
        kind_named(outcome["kind"]).is_share and outcome["column"]
    ):
        doubts += _add_events(columns, keys, status)
    doubts += _add_direction(columns, outcome)
    if kind_named(outcome["kind"]).is_timed:
        doubts += _add_horizon(columns, keys, guess)
        doubts += _add_causes(columns, outcome)
    summary, other = "", ""
    if not _is_open(keys):
        # Which way is better has no part in the counts, nor in the faults that they may meet.
        is_told = outcome["better"] != UNTOLD
        try:
            study = make_study(
                keys if is_told else keys | {"outcome": outcome | {"better": "higher"}}
            )
            cohort, found = examine_data(table, study)
            if mended := _mended(found):
                if mended.study.read.one_row_per:
                    doubts.append(_JOINED)
                stated = mended.study.stated_keys()
                keys = stated | {"outcome": stated["outcome"] | {"better": outcome["better"]}}
                cohort, found = examine_data(table, mended.study)
                doubts += [] if "causes" in outcome else _about_causes(stated["outcome"])
            other = (
                _first_event(columns, cohort.study) if kind_named(outcome["kind"]).is_timed else ""
            )
            summary = f"{read_back(cohort)} {outcome_meaning(cohort)}" * is_told
            doubts += texts((each for each in found if each.code in _TOLD), Audience.COMMAND)
        except InputError as error:
            doubts.append(f"This study cannot be run as it stands. {error}")
    heading = f"A first guess at a study of {table.name}. Check every line before you use it."
    comments = [heading, summary, *(f"CHECK: {doubt}" for doubt in doubts)]
    parts = [
        _commented(comments),
        tomli_w.dumps(keys),
        other,
        _commented([f"Left out: {line}" for line in reasons_listed(guess.left_out)]),
    ]
    return GuessedFile("\n".join(filter(None, parts)), summary, tuple(doubts))


def _add_events(columns: Columns, keys: dict[str, Any], name: str) -> list[str]:
    outcome, counts = keys["outcome"], columns[name].counts
    is_timed, time = kind_named(outcome["kind"]).is_timed, follow_up_of(columns, outcome)
    found, doubts = guess_events(columns, name, is_timed, time), []
    if is_timed and not found.event and (codes := numbered_events(columns, columns[name], time)):
        found = EventValues(codes)
        doubts.append(f'In "{name}", 0 is taken for no event, and each other code for an event.')
    outcome["event_values"] = [] if found.unclear else list(as_written(found.event))
    if not found.event:
        values = ", ".join(f'"{v}" ({n:,})' for v, n in [*counts.items()][:_MOST_LISTED])
        doubts.append(
            f'Could not tell which values of "{name}" mean the event. It has {values}. List them '
            "in event_values."
        )
    elif found.unclear:
        doubts.append(
            f'In "{name}", {quoted(found.event, _MOST_LISTED)} seems to mean the event, but could '
            f"not tell what {quoted(found.unclear, _MOST_LISTED)} means. List all that mean the "
            "event in event_values."
        )
    if found.unknown:
        keys["read"] = {"missing": {name: as_written(found.unknown)}}
        patients = counted(sum(counts[level] for level in found.unknown), "patient")
        doubts.append(
            f'Could not tell what {quoted(found.unknown)} means in "{name}" ({patients}). It is '
            "read as not known, so they are left out. If it means no event, take it out of "
            "[read.missing]; if it means the event, add it to event_values as well."
        )
    return doubts


def _add_causes(columns: Columns, outcome: dict[str, Any]) -> list[str]:
    if outcome["better"] == "lower" or not (
        causes := propose_causes(columns, stated_parts(outcome))
    ):
        return []
    outcome |= {k: v for k, v in keys_of_causes(causes, "start" in outcome).items() if v}
    return _about_causes(outcome)


def _about_causes(outcome: dict[str, Any]) -> list[str]:
    if "causes" not in outcome:
        return []
    return [
        f"The event is the first of {quoted(dict.fromkeys(outcome['causes']))}. Check these causes "
        "and what each includes; entries of one name count together."
    ]


def _mended(findings: Iterable[Finding]) -> Remedy | None:
    """A guess does not make a mistake that the checks can put right, and need no choice for."""
    plain = (each for each in findings if each.code in _MENDED and "changed" not in each.values)
    remedies = (remedy for each in plain for remedy in each.remedies)
    return next(remedies, None)


def _first_event(columns: Columns, study: Study) -> str:
    """Comments with the outcome that has a recurrence as a cause too, if the table shows one."""
    spec, taken = study.outcome, study.named_columns
    free = [c for c in columns.all() if c.name not in taken and says(RECURS, c.name)]
    if spec.causes or not is_any_death(spec) or not (part := recurrence_among(columns, free, spec)):
        return ""
    if not (causes := propose_causes(columns, [part, *spec.parts])):
        return ""
    own = study.stated_keys()["outcome"]
    first = own | keys_of_causes(causes, bool(spec.start))
    tables = {"outcome": {k: v for k, v in first.items() if v}, "also": {"Overall survival": own}}
    text = re.sub(r",\n *(?=\])|(?<=\[)\n +|(?<=,)\n +(?= )", "", tomli_w.dumps(tables))
    advice = f'To weigh "{part.status or part.when}" too, put these tables in place of [outcome].'
    return _commented([advice]) + "".join(f"# {line}\n" for line in text.split("\n") if line)


def _add_direction(columns: Columns, outcome: dict[str, Any]) -> list[str]:
    outcome["better"] = guess_better(columns, outcome) or UNTOLD
    if outcome["better"] != UNTOLD:
        return []
    more = {
        "continuous": "a higher value",
        "binary": "having the event",
        "survival": "a longer time",
    }
    name = outcome.get("column") or outcome.get("event") or outcome.get("event_date")
    return [
        "Could not tell which direction is better" + f' for "{name}"' * bool(name) + ". Set better "
        f'to "higher" if {more[outcome["kind"]]} is good for the patient, and otherwise to "lower".'
    ]


def _add_horizon(columns: Columns, keys: dict[str, Any], guess: Guess) -> list[str]:
    outcome, doubts = keys["outcome"], []
    if "unit" not in outcome:
        doubts.append(
            f'Could not tell the unit of "{outcome["time"]}". It changes no result; to have it '
            'shown, add unit = "days", or whichever it is, under [outcome].'
        )
    if outcome.get("event_values") == []:
        return [
            *doubts,
            "Once the event is settled, add a horizon: the time up to which it counts.",
        ]
    missing = keys.get("read", {}).get("missing", {})
    stated = replace(columns.options, missing={n: tuple(map(str, v)) for n, v in missing.items()})
    try:
        table = written_out(columns.table, keys.get("count"))
        arm = (
            guess.arm[columns.table.lines.searchsorted(table.lines)]
            if "count" in keys
            else guess.arm
        )
        horizon = guess_horizon(Columns(table, stated), outcome, arm)
    except InputError as error:
        cause = _split_rows(columns.table, keys) or error
        return [*doubts, f"Could not tell a horizon. {cause} Then add horizon under [outcome]."]
    outcome["horizon"] = int(horizon) if horizon.is_integer() else horizon
    return doubts


def _split_rows(table: Table, keys: dict[str, Any]) -> str:
    """That a patient's values are on several rows, if so, for a study that lacks its horizon."""
    with suppress(InputError):
        study = make_study(keys | {"outcome": keys["outcome"] | {"horizon": 1, "better": "higher"}})
        if found := split_rows(study_columns(table, study), study):
            return found.text(Audience.COMMAND)
    return ""


def _is_open(keys: dict[str, Any]) -> bool:
    """Whether a key other than `better` is lacking, as a doubt will have said."""
    outcome = keys["outcome"]
    lacks_horizon = kind_named(outcome["kind"]).is_timed and "horizon" not in outcome
    is_untold = outcome.keys() == {"kind", "better"} or outcome.get("event_values") == []
    return lacks_horizon or is_untold or not {"treatment", "covariates"} <= keys.keys()


def _commented(paragraphs: list[str]) -> str:
    """TOML allows no control character in a comment, and a table's text may have any."""
    printable = ("".join(filter(str.isprintable, tidy(text))) for text in paragraphs)
    lines = (
        textwrap.fill(t, _WIDTH, initial_indent="# ", subsequent_indent="#   ") for t in printable
    )
    return "".join(f"{line}\n" for line in lines if line)
