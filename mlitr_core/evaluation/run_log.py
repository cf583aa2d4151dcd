"""An analysis's runs, and what was changed between them once results had been seen."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from mlitr_core.evaluation.settings import Settings
from mlitr_core.evaluation.value_words import rule_label
from mlitr_core.learners.registry import suitable
from mlitr_core.study.definition import Study
from mlitr_core.wording.grammar import listed

_OTHER_METHODS = "the other methods"
_SUBGROUPS = "the subgroups"
_ONLY_WORDS = {"harmless", "labels", "levels", "name"}
_CALLED = {
    "id": "the patient ID",
    "centre": "whether centres are the units",
    "count": "how many patients a row stands for",
    "blank_means": "what a blank means",
    "treatment": "the treatments",
    "arms": "the treatments",
    "include": "who is included",
    "min_propensity": "who is included",
    "categorical": "how covariates are coded",
    "log": "how covariates are coded",
    "missing": "how missing values are handled",
    "probabilities": "the trial's probabilities",
    "derived": "the derived columns",
    "eligible": "who may have what",
    "guidelines": "the guidelines",
    "outcome": "the outcome",
    "also": "the further outcomes",
    "subgroups": _SUBGROUPS,
    "worth": "what the outcomes are worth",
    "read": "how the file is read",
    "folds": "the folds",
    "repeats": "the number of repeats",
    "seed": "the seed",
    "protocol": "the protocol",
    "options": "how rules are learned",
}


@dataclass(frozen=True, eq=False)
class LoggedRun:
    """A run that gave results on an ISO `day`, from the table with the digest `data`.

    File format 1 kept no log. Its last run has no day, and no study if that had since changed.
    The `study` names a centre only if centres were the units: otherwise that changes no number.
    """

    day: str
    data: str
    study: Study | None
    settings: Settings
    verdict: str


def with_run(log: tuple[LoggedRun, ...], run: LoggedRun) -> tuple[LoggedRun, ...]:
    """A run that changes nothing, as when more of its repeats finish, updates the last entry."""
    if log and log[-1].day and not changes(log[-1], run):
        return (*log[:-1], replace(run, day=log[-1].day))
    return (*log, run)


def changes(before: LoggedRun, after: LoggedRun) -> list[str]:
    """What differs, the weightiest first. Labels change no number, and do not count. Nor does
    giving up a method that cannot run on the new outcome."""
    old, new = before.settings, after.settings
    found = []
    survival = after.study is None or after.study.is_judged_by_time
    if old.methods[0] != new.methods[0] and suitable(old.methods[:1], survival):
        found.append(f"the primary method (it was {rule_label(old.methods[0])})")
    if before.study is None or after.study is None:
        found.append("the study or its data")
    else:
        found += _study_changes(before.study, after.study)
        found += ["the data"] * (before.data != after.data)
    found += _differing(vars(old), vars(new), "methods")
    found += [_OTHER_METHODS] * (set(old.methods) != set(new.methods) and len(found) == 0)
    return list(dict.fromkeys(found))


def changed_after_results(log: tuple[LoggedRun, ...]) -> str:
    """How the latest run departs from the first, if in more than the methods shown beside it."""
    if len(log) < 2 or not (
        found := [c for c in changes(log[0], log[-1]) if c not in (_OTHER_METHODS, _SUBGROUPS)]
    ):
        return ""
    return (
        f"Changed after results were seen: {listed(found, 20)}. This is run {len(log)} of the "
        "analysis, and trying several makes a verdict too hopeful."
    )


def added_after_results(log: tuple[LoggedRun, ...], study: Study) -> tuple[str, ...]:
    """The study's subgroups that its first run did not have."""
    first = log[0].study if log else study
    return tuple(each for each in study.subgroups if first is None or each not in first.subgroups)


def account(log: tuple[LoggedRun, ...]) -> str:
    """What the log can say of when the analysis's choices were made."""
    if changed := changed_after_results(log):
        return changed
    if not log or not log[0].day:
        return "The runs of an earlier mlitr were not logged, so changes then are not known."
    if len(log) == 1:
        return "This is the only run in the analysis's log, which knows of no work outside it."
    return f"This is run {len(log)} in its log, with the study and primary method of the first."


def _study_changes(old: Study, new: Study) -> Iterator[str]:
    added = [new.label(name) for name in new.covariates if name not in old.covariates]
    dropped = [old.label(name) for name in old.covariates if name not in new.covariates]
    ways = {"added": added, "removed": dropped}
    if told := "; ".join(f"{way} {listed(names, 4)}" for way, names in ways.items() if names):
        yield f"the covariates ({told})"
    if any(_differing(vars(old.outcome), vars(new.outcome), "horizon")):
        yield _CALLED["outcome"]
    elif old.outcome.horizon != new.outcome.horizon:
        yield f"the horizon (it was {old.outcome.horizon:,g})"
    follows_covariates = ("categorical", "log") * bool(told)
    yield from _differing(vars(old), vars(new), "covariates", "outcome", *follows_covariates)


def _differing(old: dict[str, Any], new: dict[str, Any], *skipped: str) -> list[str]:
    keys = (key for key in new if key not in _ONLY_WORDS and key not in skipped)
    return [_CALLED.get(key, key) for key in keys if old[key] != new[key]]
