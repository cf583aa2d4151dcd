"""What a journal asks beyond the results: the target trial, and the authors' own part."""

from collections.abc import Iterator

import pandas as pd

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.value_words import guideline_phrase
from mlitr_core.reporting.documents.report_blocks import Block, paragraph
from mlitr_core.study.formula_words import in_words
from mlitr_core.study.outcome_words import horizon_text
from mlitr_core.wording.grammar import arms_listed, counted, listed, set_off

_TRIPOD = "TRIPOD+AI, for prediction models (Collins et al., BMJ 2024;385:e078378)"
_TARGET = (
    "TARGET, for observational studies that emulate a trial (Cashin et al., JAMA 2025, "
    "doi:10.1001/jama.2025.13350)"
)
_TO_ADD = {
    "Title and abstract": "Name the patients, the outcome, the setting and the source of the data "
    "in both, and any registration. Say that a model was developed, and whether it was validated.",
    "Introduction": "The clinical problem, and what is known already. Known inequalities in health "
    "between groups. Who is to use the rule, and at which point of care.",
    "Data": "The sources and sites, why they were collected, and whom they represent. How sources "
    "were linked. The dates on which accrual began and ended, and follow-up ended. Who was "
    "dropped, and what was cleaned or recoded, before the table was exported. How the number of "
    "patients was arrived at.",
    "Treatments and measurements": "What each treatment consisted of, and how often it was "
    "switched or stopped. Why this outcome, this horizon and these covariates were chosen. How and "
    "when they were measured, by whom, and how blindly. Why follow-up ended early, and why values "
    "are missing.",
    "The emulation": "Why a trial was not run. That eligibility, the choice of treatment and the "
    "start of follow-up coincide. Whether the recorded treatment is the one intended or the one "
    "completed. Which confounders went unrecorded. Where the emulation differs from the target "
    "trial, and how that could bias it.",
    "Performance": "Give every measure with its interval: this report has them for values, "
    "differences and calibration, but not for concordance or squared error. How any validation "
    "cohort differs in setting, eligibility, outcome and measurements. Whether the rule serves "
    "each sex, age, ethnic and social group equally well.",
    "Discussion": "How the findings sit with trials and other studies, and what should follow. "
    "What a user should do when an input is missing or poor, and what training they need.",
    "Declarations": "The protocol, its registration, and any departure from it. Ethical approval "
    "and consent. Funding, the funders' role, and competing interests. How others can get the "
    "data, the code and the rule. What part patients and the public had.",
}


def reminders(is_trial: bool) -> Iterator[Block]:
    """What the reporting guidelines ask, and no table of patients can tell."""
    which = f"Two reporting guidelines apply: {_TARGET}, and {_TRIPOD}."
    if is_trial:
        which = f"{_TRIPOD}, applies. TARGET does not: it is for observational studies only."
    yield paragraph(
        which,
        "Add what follows, which no table of patients can tell. It is a reminder in our words, "
        "and no substitute for a checklist.",
    )
    for title, text in _TO_ADD.items():
        yield paragraph("" if is_trial and title == "The emulation" else text, lead=title)


def target_trial_table(cohort: Cohort, comparison: Comparison) -> pd.DataFrame:
    """The trial that would answer the question, beside what was done in its place."""
    phrases = cohort.phrases
    what, methods = phrases.names.estimand, phrases.methods
    rows = {
        "Eligibility": _eligibility(cohort),
        "Strategies": _strategies(cohort),
        "Assignment": _assignment(cohort),
        "Time zero": ("When the patient is found eligible and is assigned.", methods.time_zero),
        "End of follow-up": _end(cohort),
        "Outcome": (
            f"{what[0].upper()}{what[1:]}; {phrases.outcome.better} is better.",
            methods.recorded,
        ),
        "Contrast": (
            "Intention to treat: the difference in that measure between being assigned one "
            "strategy and another, over all eligible patients.",
            "Its analogue, with the recorded treatment taken as the one assigned. It is not a "
            "per-protocol effect: later changes of treatment are not modelled.",
        ),
        "Analysis": ("A comparison of the randomised groups.", _analysis(cohort, comparison)),
    }
    return pd.DataFrame(
        [(part, *cells) for part, cells in rows.items()],
        columns=["Component", "The target trial", "In these data"],
    )


def _end(cohort: Cohort) -> tuple[str, str]:
    if not cohort.kind.is_timed:
        return "When the outcome is assessed.", "Not in the table. It is taken to be alike for all."
    when = horizon_text(cohort.shown_outcome)
    return (
        f"At the event or on loss to follow-up. Events count {when}.",
        "The same. The last recorded time stands for the loss.",
    )


def _eligibility(cohort: Cohort) -> tuple[str, str]:
    study = cohort.study
    criteria = "; ".join(in_words(each, study) for each in study.include)
    whom = "Patients who face this choice of treatment" + f", and for whom: {criteria}" * bool(
        criteria
    )
    left_out = sum(each.count for each in cohort.excluded)
    return (
        f"{whom}.",
        f"{counted(cohort.patients, 'patient')} with one of the treatments and a usable outcome."
        + f" {counted(left_out, 'row')} left out, as the patient flow shows." * bool(left_out),
    )


def _strategies(cohort: Cohort) -> tuple[str, str]:
    study = cohort.study
    guidelines = "".join(f"; follow {guideline_phrase(name)}" for name in study.guidelines)
    limits = "".join(
        f" {set_off(arm)} only if {in_words(criterion, study)}."
        for arm, criterion in study.eligible.items()
    )
    return (
        f"Follow the learned rule; give everyone {arms_listed(cohort.arms, 12, 'or')}"
        f"{guidelines}; or give usual care.{limits}",
        f"The treatment recorded in {listed(list(map(study.label, study.treatment_columns)))}. "
        "A patient counts towards each strategy that agrees with it.",
    )


def _assignment(cohort: Cohort) -> tuple[str, str]:
    if stated := cohort.study.probabilities:
        chances = listed([f"{chance:.3g} for {set_off(arm)}" for arm, chance in stated.items()], 12)
        return "At random.", f"Treatment was randomised, with probabilities of {chances}."
    covariates = listed(list(map(cohort.label, cohort.study.covariates)), 12)
    return "At random.", f"Taken to be as good as random among patients alike in {covariates}."


def _analysis(cohort: Cohort, comparison: Comparison) -> str:
    tested = "Rules were learned from some patients and valued on the others"
    if comparison.settings.protocol == "paper":
        return f"{tested}, by inverse-probability weighting, without intervals."
    censoring = " and for censoring" * cohort.kind.is_timed
    return f"{tested}, by doubly robust scores that allow for the covariates{censoring}."
