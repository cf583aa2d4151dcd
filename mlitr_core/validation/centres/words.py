"""What the centres showed, and what they could not show, in plain words."""

from collections.abc import Iterator

import numpy as np

from mlitr_core.checks.obstacles import NO_WINNER
from mlitr_core.evaluation.folds import BEST_SINGLE, OBSERVED, guideline_rule, treat_all
from mlitr_core.evaluation.value_words import difference, guideline_phrase, net_meaning, percent
from mlitr_core.learners.eligibility import may_have
from mlitr_core.validation.centres.plan import FEWEST_TESTED, Centre, Obstacle
from mlitr_core.validation.centres.summary import Summary
from mlitr_core.wording.grammar import arms_listed, capitalised, set_off

OBSTACLES: dict[Obstacle, str] = {
    "few-patients": "too few patients",
    "few-arms": "no two treatments to compare",
    "few-known": "too few with a weighed outcome",
    "short-follow-up": "follow-up too short",
}
_BEST_ELSEWHERE = "the treatment that did best in the other centres"


def centre_name(centre: Centre) -> str:
    """A bare code, such as 7 or B, is called a centre."""
    is_code = centre.name.isdecimal() or len(centre.name) == 1
    return f"centre {centre.name}" if is_code else centre.name


def why_untested(summary: Summary, centre: Centre) -> str:
    """In a few words; nothing if the centre was tested."""
    if centre.obstacle:
        return OBSTACLES[centre.obstacle]
    return "the method failed" * (centre in summary.failures)


def findings(summary: Summary) -> tuple[str, ...]:
    """The arms that could not be tested at all, and the verdict on the rest."""
    untested = " ".join(filter(None, (_untested_arm(summary, a) for a in summary.untested_arms)))
    doubt = NO_WINNER * (summary.is_withheld and bool(summary.tests))
    return tuple(filter(None, [doubt, untested, verdict_text(summary)]))


def verdict_text(summary: Summary) -> str:
    """The one sentence on the rule."""
    verdict, is_withheld = _verdict(summary), summary.is_withheld and bool(summary.tests)
    if summary.untested_arms and summary.tests:
        verdict = f"with only {arms_listed(summary.tested_arms)} to choose from, {verdict}"
    return capitalised("on the figures alone, " * is_withheld + verdict)


def particulars(summary: Summary) -> tuple[str, ...]:
    """The leading arm, and what is weighed into the figures."""
    net = net_meaning(summary.cohort) * bool(summary.tests)
    return tuple(filter(None, [_leader(summary), net]))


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


def _untested_arm(summary: Summary, arm: str) -> str:
    """Where no centre was tested at all, only an arm that one centre alone used is remarked on."""
    code, own = summary.cohort.arms.index(arm), set_off(arm)
    users = [centre for centre in summary.centres if centre.used[code]]
    if len(users) != 1 or users[0].obstacle == "few-patients":
        text = f"{own} could not be tested in any centre, so nothing here speaks for or against it."
        return text * bool(summary.tests)
    [home], name = users, centre_name(users[0])
    elsewhere = sum(centre.had[code] for centre in summary.centres if centre is not home)
    why = f"no other centre gave it to {FEWEST_TESTED} patients or more"
    text = (
        f"{own} cannot be tested outside {name}: {why if elsewhere else 'no other centre used it'}."
    )
    if not home.learned[code]:
        text += f" With {name} left out, nothing can be learned about it."
    return text


def _verdict(summary: Summary) -> str:
    outcome, tests = summary.cohort.shown_outcome, summary.tests
    if not tests:
        return "no centre could be tested."
    singles = {test.single for test in tests.values()}
    if summary.rival != BEST_SINGLE:
        singles = {summary.ranking[0]}
    gains = summary.gains(summary.method, summary.rival)
    rival = _everyone(summary, set_off(min(singles)) if len(singles) == 1 else _BEST_ELSEWHERE)
    if (pooled := summary.pooled(summary.method, summary.rival)) is None:
        [(centre, gain)] = gains.items()
        there = f"There the rule came to {rival}"
        if tests[centre].changed:
            there = f"The rule against {rival} there: {difference(gain.estimate, outcome)}"
        return f"{centre_name(centre)} alone could be tested, so there is no summary. {there}."

    where, figure = f"across the {len(gains)} centres tested", difference(pooled.estimate, outcome)
    changed = np.average([tests[centre].changed for centre in gains], weights=pooled.weights)
    direction = summary.direction(pooled.estimate)
    if not pooled.estimate.se:
        return f"{where}, there was nothing to gain: in each, the rule came to {rival}."
    beats = "gains over" if summary.is_withheld else "beats"
    if summary.finding == "individualise":
        return f"{where}, a rule learned without each one {beats} {rival}: {figure}."
    if direction < 0:
        return f"{where}, the rule does worse than {rival}: {figure}."
    if all(summary.direction(gain.estimate) > 0 for gain in gains.values()):
        return (
            f"the rule {beats} {rival} in each of the {len(gains)} centres tested. But they do "
            f"not settle its average gain in centres at large: {figure}."
        )
    if summary.rival == BEST_SINGLE:
        figure += f", from a rule that changes the choice for {percent(changed)} of patients"
    return f"{where}, there is no clear gain over {rival}: {figure}."


def _everyone(summary: Summary, arm: str) -> str:
    is_open = may_have(summary.cohort).all()
    return f"giving everyone {arm}" if is_open else f"giving {arm} to all who may have it"


def _leader(summary: Summary) -> str:
    """Which single arm leads across centres, and by how much; nothing if no two could be ranked."""
    if not summary.ranking:
        return ""
    cohort, (leader, *others) = summary.cohort, summary.ranking
    met = {arm: summary.pooled(treat_all(leader), treat_all(arm)) for arm in others}
    leads = {arm: found.estimate for arm, found in met.items() if found}
    unsure = [arm for arm in others if arm not in leads or summary.direction(leads[arm]) < 1]
    claim = f"{set_off(leader)} is the best single treatment"
    if unsure == others:
        claim = "no single treatment is clearly best"
    elif unsure:
        claim = (
            f"{set_off(leader)} is the leading single treatment, "
            f"if not clearly ahead of {arms_listed(unsure)}"
        )
    elif summary.is_withheld:
        claim = f"{set_off(leader)} leads, on the figures alone"
    scope = "Across centres"
    if len(summary.ranking) < len(cohort.arms):
        scope = "Among the treatments compared across centres"
    figures = [
        f"{set_off(leader)} against {set_off(arm)}: {difference(lead, cohort.shown_outcome)}."
        for arm, lead in leads.items()
    ]
    if not may_have(cohort).all():
        figures.append("A patient who may not have a treatment gets the best open one instead.")
    return " ".join([f"{scope}, {claim}.", *figures])
