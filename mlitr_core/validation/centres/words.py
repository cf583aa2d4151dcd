"""What the centres showed, and what they could not, in plain words."""

from collections.abc import Iterable, Iterator
from itertools import compress

import numpy as np

from mlitr_core.evaluation.folds import BEST_SINGLE, OBSERVED, guideline_rule, treat_all
from mlitr_core.evaluation.value_words import difference, guideline_phrase, percent, rule_label
from mlitr_core.learners.eligibility import may_have
from mlitr_core.reading.text import counted
from mlitr_core.validation.centres.plan import FEWEST_TESTED, Centre, Obstacle
from mlitr_core.validation.centres.summary import Summary

OBSTACLES: dict[Obstacle, str] = {
    "few-patients": "too few patients",
    "few-arms": "no two treatments to compare",
    "short-follow-up": "follow-up too short",
}
_MOST_NAMED = 6
_FEW_CENTRES = 5
_MUCH_UNSUPPORTED = 0.1


def centre_name(centre: Centre, capital: bool = False) -> str:
    """A bare code, such as 7 or B, is called a centre."""
    is_code = centre.name.isdecimal() or len(centre.name) == 1
    return f"{'Centre' if capital else 'centre'} {centre.name}" if is_code else centre.name


def why_untested(summary: Summary, centre: Centre) -> str:
    """In a few words; nothing if the centre was tested."""
    if centre.obstacle:
        return OBSTACLES[centre.obstacle]
    return "the method failed" * (centre in summary.failures)


def headline(summary: Summary) -> str:
    """The arms that could not be tested at all, and then the verdict on the rest."""
    untested = summary.untested_arms
    said = [_untested_arm(summary, arm) for arm in untested]
    verdict = _verdict(summary)
    if untested and summary.tests:
        verdict = f"With only {_listed(summary.tested_arms)} to choose from, {verdict}"
    return " ".join(filter(None, [*said, _capital(verdict)]))


def leader_text(summary: Summary) -> str:
    """Which single arm leads across centres, and by how much; nothing if none can be said to."""
    if not summary.ranking:
        return ""
    cohort, (leader, *others) = summary.cohort, summary.ranking
    met = {arm: summary.pooled(treat_all(leader), treat_all(arm)) for arm in others}
    leads = {arm: found.estimate for arm, found in met.items() if found}
    unsure = [arm for arm in others if arm not in leads or summary.direction(leads[arm]) < 1]
    scope = "Across centres"
    if len(summary.ranking) < len(cohort.arms):
        scope = "Of the treatments that could be compared across centres"
    claim = f"{leader} is the best single treatment"
    if unsure:
        claim = (
            f"{leader} leads as a single treatment, but is not clearly ahead of {_listed(unsure)}"
        )
    outcome = cohort.shown_outcome
    figures = [f"Against {arm}: {difference(lead, outcome)}." for arm, lead in leads.items()]
    if not may_have(cohort).all():
        figures.append("A patient who may not have a treatment gets the best open one instead.")
    return " ".join([f"{scope}, {claim}.", *figures])


def rival_texts(summary: Summary) -> Iterator[str]:
    """The rule against observed care, and against each guideline."""
    cohort = summary.cohort
    rivals = {OBSERVED: "the care that was given"}
    rivals |= {guideline_rule(name): guideline_phrase(name) for name in cohort.guidelines}
    for rival, called in rivals.items():
        if found := summary.pooled(summary.method, rival):
            count = len(found.weights)
            where = f", in the {count} centres that could follow it" * (count < len(summary.tests))
            gain = difference(found.estimate, cohort.shown_outcome)
            yield (
                f"The rule against {called}{where}: {gain}."
                if found.estimate.se
                else f"The rule gave every patient the same treatment as {called}{where}."
            )
        elif len(summary.tests) > 1:
            yield f"Too few centres used every treatment of {called} to set the rule against it."


def cautions(summary: Summary) -> Iterator[str]:
    """What limits the result, the most serious first."""
    pooled = summary.pooled(summary.method, BEST_SINGLE)
    if pooled and pooled.varies:
        yield (
            "The rule's gain differs between centres by more than chance, so the average may not "
            "hold in a given one. Look at how the centres at either end differ before adopting it."
        )
    yield from _untested_centres(summary)
    yield from _unused_arms(summary)
    if thin := [c for c, test in summary.tests.items() if test.unsupported > _MUCH_UNSUPPORTED]:
        yield (
            f"In {_named(thin)}, the gain rests partly on the models: for over "
            f"{_MUCH_UNSUPPORTED:.0%} of patients it compares a treatment that almost nobody like "
            "them had there. Take it as rough."
        )
    if pooled and pooled.estimate.se and len(summary.tests) < _FEW_CENTRES:
        yield (
            f"{len(summary.tests)} centres say little about how much centres differ, so the "
            "summary's interval is wide. Read each centre's own line too."
        )
    if noted := {centre: test.note for centre, test in summary.tests.items() if test.note}:
        yield (
            f"{rule_label(summary.method)} had a caution without {_named(noted)}. The first: "
            f"{next(iter(noted.values()))}"
        )
    yield from _unplaced_patients(summary)


def _untested_arm(summary: Summary, arm: str) -> str:
    """Where no centre was tested at all, only an arm that one centre alone used is remarked on."""
    code = summary.cohort.arms.index(arm)
    users = [centre for centre in summary.centres if centre.used[code]]
    if len(users) != 1 or users[0].obstacle == "few-patients":
        text = f"{arm} could not be tested in any centre, so nothing here speaks for or against it."
        return text * bool(summary.tests)
    [home], name = users, centre_name(users[0])
    elsewhere = sum(centre.had[code] for centre in summary.centres if centre is not home)
    why = f"no other centre gave it to {FEWEST_TESTED} patients or more"
    text = (
        f"{arm} cannot be tested outside {name}: {why if elsewhere else 'no other centre used it'}."
    )
    if not home.learned[code]:
        text += f" With {name} left out, nothing can be learned about it."
    return text


def _verdict(summary: Summary) -> str:
    outcome, tests = summary.cohort.shown_outcome, summary.tests
    if not tests:
        return "no centre could be tested."
    singles = {test.single for test in tests.values()}
    rival = "the treatment that did best in the other centres"
    if len(singles) == 1:
        rival = min(singles)
    rival = f"giving everyone {rival}" + " where they may have it" * (
        not may_have(summary.cohort).all()
    )
    if (pooled := summary.pooled(summary.method, BEST_SINGLE)) is None:
        [(centre, gain)] = summary.gains(summary.method, BEST_SINGLE).items()
        there = f"the rule came to {rival}"
        if tests[centre].changed:
            there = f"the rule against {rival}: {difference(gain.estimate, outcome)}"
        return (
            f"{centre_name(centre)} alone could be tested, so there is no summary. There, {there}."
        )
    where, gain_text = f"in the {len(tests)} centres tested", difference(pooled.estimate, outcome)
    changed = np.average([test.changed for test in tests.values()], weights=pooled.weights)
    if not changed:
        return f"there was nothing to gain {where}: in each, the rule came to {rival}."
    if summary.finding == "individualise":
        return (
            f"the gain holds in centres that the rule had not seen. On average {where}, it beats "
            f"{rival}: {gain_text}."
        )
    if (direction := summary.direction(pooled.estimate)) < 0:
        return f"the rule does worse than {rival}, on average {where}: {gain_text}."
    if direction > 0:
        leader = summary.ranking[0]
        lead = summary.pooled(summary.method, treat_all(leader))
        assert lead is not None
        return (
            f"the rule shows no clear gain {where} over giving everyone {leader}: "
            f"{difference(lead.estimate, outcome)}. It does beat the single treatment picked from "
            "the other centres, but that was not always the best."
        )
    return (
        f"the rule shows no clear gain {where} over {rival}: {gain_text}. It changes the choice "
        f"for {percent(changed)} of patients."
    )


def _untested_centres(summary: Summary) -> Iterator[str]:
    def having(obstacle: Obstacle) -> list[Centre]:
        return [centre for centre in summary.centres if centre.obstacle == obstacle]

    if causes := list(summary.failures.values()):
        yield (
            f"{rule_label(summary.method)} learned no rule without {_named(summary.failures)}, "
            f"which the summary therefore lacks. The first cause: {causes[0]}"
        )
    if lacking := having("few-arms"):
        yield (
            f"{_capital(_named(lacking))} could not be tested. That takes two treatments, each "
            f"given to {FEWEST_TESTED} patients or more there, and used in other centres too."
        )
    if short := having("short-follow-up"):
        yield (
            f"{_capital(_named(short))} could not be tested, since nobody there was followed to "
            "the horizon. A shorter horizon would let them in."
        )
    if small := having("few-patients"):
        yield (
            f"{counted(len(small), 'centre')} with under {2 * FEWEST_TESTED} patients helped to "
            "learn the rule but could not be tested. To test them, group centres, as by region."
        )


def _unused_arms(summary: Summary) -> Iterator[str]:
    """The headline has said all that there is to say of an arm which was tested nowhere."""
    centres = [centre for centre in summary.centres if centre.obstacle != "few-patients"]
    for code, arm in enumerate(summary.cohort.arms):
        if summary.tests and arm not in summary.tested_arms:
            continue
        never = [c for c in centres if not c.had[code]]
        seldom = [c for c in centres if c.had[code] and not c.used[code]]
        alone = [c for c in summary.tests if c.used[code] and not c.learned[code]]
        eligible = "eligible " * (not may_have(summary.cohort)[:, code].all())
        clauses = [
            f"{_named(never)} never used {arm}",
            f"{_named(seldom)} gave {arm} to under {FEWEST_TESTED} {eligible}patients",
            f"too few had {arm} outside {_named(alone)} to learn from",
        ]
        if said := "; ".join(compress(clauses, [never, seldom, alone])):
            is_tested = any(centre in summary.tests for centre in (*never, *seldom, *alone))
            rest = ", and the rule chose among the other treatments" * is_tested
            yield f"{_capital(said)}. So it was not tested there{rest}."


def _unplaced_patients(summary: Summary) -> Iterator[str]:
    cohort = summary.cohort
    assert cohort.centre is not None
    if missing := int(np.sum(cohort.centre < 0)):
        rows = counted(missing, "patient" if cohort.patient is None else "row")
        yield (
            f'{rows} with "{cohort.label(summary.column)}" blank took no part here. '
            "Fill it in to include them."
        )
    if cohort.patient is not None:
        visits = np.unique(
            np.column_stack([cohort.patient, cohort.centre])[cohort.centre >= 0], axis=0
        )
        if shared := int(np.sum(np.unique(visits[:, 0], return_counts=True)[1] > 1)):
            yield (
                f"{counted(shared, 'patient')} had rows in several centres. They were tested in "
                "each, by a rule learned from none of their rows."
            )


def _named(centres: Iterable[Centre]) -> str:
    """As in "centres 2 and 3", or "Leeds, York and 12 more"."""
    centres = list(centres)
    names = [centre.name for centre in centres[:_MOST_NAMED]]
    if more := len(centres) - len(names):
        names.append(f"{more} more")
    if len(centres) > 1 and all(centre_name(centre) != centre.name for centre in centres):
        return f"centres {_listed(names)}"
    return _listed([*map(centre_name, centres[:_MOST_NAMED]), *names[_MOST_NAMED:]])


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]
