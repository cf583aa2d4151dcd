"""A grave finding withholds the winner, unless the study gives a reason why it is harmless."""

from collections.abc import Iterable
from dataclasses import replace

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.guidelines import Contrast
from mlitr_core.evaluation.value_words import difference
from mlitr_core.evaluation.verdict import Verdict
from mlitr_core.findings import CATALOGUE, Audience, Finding, Term, phrase
from mlitr_core.study.definition import Study, make_study
from mlitr_core.wording.grammar import capitalised, in_sentence, set_off

NO_WINNER = "No winner can be named while a serious doubt stands."
_ALONE = "On the figures alone, "


def obstacles(findings: Iterable[Finding]) -> list[Finding]:
    grave = (each for each in findings if each.severity == "grave")
    return [each for each in grave if "spares_winner" not in CATALOGUE.get(each.code, {})]


def key_of(found: Finding) -> str:
    """What the study's `harmless` calls it. Its code alone stands for every column."""
    return ": ".join([found.code, *found.columns[:1]])


def can_be_harmless(found: Finding) -> bool:
    return bool(obstacles([found])) and found.code not in ("not-comparable", "saved-grave")


def judged(found: Finding, study: Study) -> Finding:
    """A finding that is judged harmless stays, as a warning, with the reason."""
    reason = study.harmless.get(key_of(found), study.harmless.get(found.code))
    if reason is None or not can_be_harmless(found):
        return found
    template = found.template + " {harmless}"
    values = {**found.values, "harmless": phrase("judged-harmless", reason=Term(reason.strip()))}
    return replace(found, severity="warning", template=template, advice="", values=values)


def judging(study: Study, found: Finding, reason: str | None) -> Study:
    """With that reason why it is harmless, or without any."""
    own = key_of(found), found.code
    others = {key: why for key, why in study.harmless.items() if key not in own}
    stated = others if reason is None else others | {key_of(found): reason}
    return make_study(study.stated_keys() | {"harmless": stated})


def withheld(verdict: Verdict, cohort: Cohort, findings: Iterable[Finding]) -> Verdict:
    """The verdict as the findings allow it to be told. Its figures stay."""
    found = obstacles(findings)
    return guarded(verdict, cohort, found[0].text(Audience.DOCUMENT) if found else "")


def guarded(verdict: Verdict, cohort: Cohort, obstacle: str) -> Verdict:
    """The same, given what stands in the way, if anything."""
    rivals = tuple(_hedged(each, bool(obstacle)) for each in verdict.guidelines)
    verdict = replace(verdict, guidelines=rivals)
    if not obstacle:
        return replace(verdict, obstacle="", guarded=())
    outcome, on_rule = cohort.shown_outcome, verdict.on_rule
    if verdict.finding == "individualise":
        gain = difference(verdict.interval or 0.0, outcome)
        on_rule = f"{_ALONE}choosing per patient gains over one treatment: {gain}."
    said = [on_rule]
    if singles := verdict.singles:
        first = singles.pairs[0]
        lead = f"{difference(first.interval or first.gain, outcome)} against {set_off(first.over)}"
        policy = "" if cohort.eligible is None else ", given to all who may have it,"
        text = f"{_ALONE}{set_off(first.arm)}{policy} leads: {lead}."
        said.insert(0 if singles.comes_first else 1, text)
    return replace(verdict, obstacle=obstacle, guarded=(NO_WINNER, *said))


def _hedged(rival: Contrast, is_withheld: bool) -> Contrast:
    """A guideline that beats the rule stays a caution, whatever stands."""
    if rival.finding != "rule-better":
        return rival
    text = capitalised(rival.text.removeprefix(_ALONE))
    return replace(rival, text=_ALONE + in_sentence(text) if is_withheld else text)
