"""What a journal asks beyond the results: the trial that is emulated, and the authors' own part."""

import pandas as pd

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.value_words import guideline_phrase
from mlitr_core.study.formula_words import in_words
from mlitr_core.wording.grammar import counted, listed

FOR_AUTHORS = (
    "Two reporting guidelines apply: TARGET, for studies that emulate a trial (Cashin et al., JAMA "
    "2025, doi:10.1001/jama.2025.13350), and TRIPOD+AI, for prediction models (Collins et al., BMJ "
    "2024;385:e078378). They ask for what follows, which no table of patients can tell. It is a "
    "reminder in our words, and no substitute for either checklist."
)
TO_ADD = [
    "The clinical problem, what is known already, and why a trial was not run.",
    "Where the records come from: the sites, the years, and why they were collected.",
    "How patients came to be in the table, and who was dropped before it was exported.",
    "What each treatment consisted of, and what was done about switching or stopping.",
    "That eligibility, the choice of treatment and the start of follow-up coincide.",
    "Why these covariates should be enough, and which confounders went unrecorded.",
    "How and when the outcome and the covariates were measured, by whom, and how blindly.",
    "Why follow-up ended early, and why values are missing.",
    "How the number of patients was arrived at.",
    "Whether the rule serves each sex, age, ethnic and social group equally well.",
    "Who is to use the rule, at which point of care, and with what training.",
    "How the findings sit with trials and other studies, and what should follow.",
    "The protocol, its registration, and any departure from it.",
    "Ethical approval, consent, funding and competing interests.",
    "How others can get the data, the code and the rule.",
    "What part patients and the public had.",
]


def target_trial_table(cohort: Cohort, comparison: Comparison) -> pd.DataFrame:
    """The trial that would answer the question, beside what was done in its place."""
    phrases = cohort.phrases
    what, methods = phrases.names.estimand, phrases.methods
    rows = {
        "Eligibility": _eligibility(cohort),
        "Strategies": _strategies(cohort),
        "Assignment": _assignment(cohort),
        "Time zero": ("When the patient is found eligible and is assigned.", methods.time_zero),
        "Outcome": (
            f"{what[0].upper()}{what[1:]}; {phrases.outcome.better} is better.",
            methods.recorded,
        ),
        "Contrast": (
            "The difference between strategies in that measure, over all eligible patients.",
            "The same, for the treatment as it was recorded. Later changes of treatment are not "
            "modelled.",
        ),
        "Analysis": ("A comparison of the randomised groups.", _analysis(cohort, comparison)),
    }
    return pd.DataFrame(
        [(part, *cells) for part, cells in rows.items()],
        columns=["Component", "The target trial", "In these data"],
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
        f" {arm} only if {in_words(criterion, study)}." for arm, criterion in study.eligible.items()
    )
    return (
        f"Follow the learned rule; give everyone {listed(cohort.arms, 12, 'or')}{guidelines}; or "
        f"give usual care.{limits}",
        f"The treatment recorded in {listed(list(map(study.label, study.treatment_columns)))}. "
        "A patient counts towards each strategy that agrees with it.",
    )


def _assignment(cohort: Cohort) -> tuple[str, str]:
    if stated := cohort.study.probabilities:
        chances = listed([f"{chance:.3g} for {arm}" for arm, chance in stated.items()], 12)
        return "At random.", f"Treatment was randomised, with probabilities of {chances}."
    covariates = listed(list(map(cohort.label, cohort.study.covariates)), 12)
    return "At random.", f"Taken to be as good as random among patients alike in {covariates}."


def _analysis(cohort: Cohort, comparison: Comparison) -> str:
    tested = "Rules were learned from some patients and valued on the others"
    if comparison.settings.protocol == "paper":
        return f"{tested}, by inverse-probability weighting, without intervals."
    censoring = " and for censoring" * cohort.kind.is_timed
    return f"{tested}, by doubly robust scores that allow for the covariates{censoring}."
